"""Fail each guarded link, SRLG and router at the worst moment of each step of a rollout."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx


def lapses(start, plan, moments):
    """Return, per step, the failures that are survived before the first step and after the last, but not in it."""
    failures = list(_guarded_failures(start, plan))
    kept = [f for f in failures if _survives(*f[1:], moments[:1]) and _survives(*f[1:], moments[-1:])]
    return [{name for name, *failure in kept if not _survives(*failure, step)} for step in pairwise(moments)]


def _guarded_failures(start, plan):
    """Yield each failure's name, its lowest guarded CT, the links still up, and what is left of the plan's graph."""
    own = [row for row in plan.links.to_pylist() if row["capacity_kbps"]]
    is_drain = plan.summary.what_if and plan.summary.what_if.without
    rows = own + [row for row in start.links.to_pylist() if is_drain and row["capacity_kbps"]]
    down = defaultdict(set)
    for row in rows:
        srlgs = [("srlg", name) for name in (row["srlg"] or "").split()]
        for failure in (("link", row["link"]), ("node", row["src"]), ("node", row["dst"]), *srlgs):
            down[failure].add(row["link"])
    for (kind, name), links in down.items():
        if cts := [c["ct"] for c in plan.summary.settings["classes"] if kind in c["survives"]]:
            graph = nx.Graph((row["src"], row["dst"]) for row in own if row["link"] not in links)
            yield f"{kind} {name}", min(cts), {row["link"] for row in rows} - links, graph


def _survives(lowest_ct, links_up, graph, moments):
    """Each LSP may be as it is in any of the moments, and so may each BC."""
    reservations = defaultdict(int)
    for moment in moments:
        for key, lsp in moment.lsps.items():
            if lsp.ct < lowest_ct:
                continue
            paths = moment.ports[key], moment.backup_ports[key]
            path = next((ports for ports in paths if ports and all(port.link in links_up for port in ports)), [])
            # larda takes an LSP of the operator's to stay on its links.
            path = paths[0] if lsp.is_foreign else path
            ends = key[0], paths[0][-1].dst
            if not path and all(end in graph for end in ends) and nx.has_path(graph, *ends):
                return False
            for port in path:
                # Only one instance of an LSP takes its backup, so the two directions of a shared link do not add up.
                pool = min(port, port.twin or port, key=id)
                reservations[pool, lsp.ct, key] = max(reservations[pool, lsp.ct, key], lsp.bps)
    return all(
        bps <= moment.bcs_bps[port][doll]
        for (port, doll), bps in moments[0].bc_loads(reservations).items()
        for moment in moments
        if doll >= lowest_ct
    )
