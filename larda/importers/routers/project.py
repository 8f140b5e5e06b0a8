"""From saved configs to the files of a project."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from larda.config.limits import MAX_LINKS, MAX_NODES, check_count
from larda.errors import InputError
from larda.importers.parsing.fields import printable
from larda.importers.routers import nodes
from larda.importers.routers.capacity import Capacity, own_capacities, share_ports
from larda.importers.routers.classes import DsTe, ds_te_of
from larda.importers.routers.findings import FINDINGS_FILE, Findings
from larda.importers.routers.links import link_names, links_of
from larda.importers.routers.lsps import Row, load_kbps, rows_of
from larda.importers.routers.pairing import pairs_of
from larda.importers.write import CONFIG_FILE, config_heading, counted, csv_bytes, decimal, quoted
from larda.network.model import Link, Network, Router
from larda.routers.saved.folder import read_configs
from larda.routers.saved.model import SavedRouter


@dataclass(frozen=True)
class Project:
    files: dict[str, bytes]
    """The config comes last."""
    summary: str
    assumptions: tuple[str, ...]
    has_links: bool
    has_demands: bool


def project_of(sources: Sequence[Path], *, adopt: bool) -> Project:
    findings = Findings()
    saved = read_configs(sources)
    findings.about_each((path.name for path in saved.skipped), "A file that is no router's config is skipped.")
    routers = nodes.te_routers(saved.routers, findings)
    if len(routers) < 2:
        raise InputError(
            f"{sources[0]}: a network needs at least two routers that run RSVP, and these files have {len(routers)}. "
            f"Name the folder with the configs of all of them. {' '.join(findings.sentences())}".rstrip()
        )
    check_count(sources[0], len(routers), MAX_NODES, "routers")
    pairs = pairs_of(routers, findings)
    check_count(sources[0], len(pairs), MAX_LINKS, "links")
    # In the order of their names, as the planner has them, so that its guess of a path is ours.
    named = sorted(zip(link_names(pairs, routers), pairs, strict=True), key=lambda own: own[0])
    names, pairs = [name for name, _ in named], [pair for _, pair in named]
    capacities = own_capacities(pairs, names, routers, findings)
    links = links_of(pairs, names, capacities, routers, findings)
    network = Network(tuple(Router(own.name, router_id=own.router_id or None) for own in routers), tuple(links))
    rows = rows_of(network, pairs, routers, findings, adopt=adopt)
    load = load_kbps(network, rows)
    ds_te = ds_te_of(routers, pairs, rows, load / np.maximum(network.arc_capacity_kbps, 1), findings)
    needed_kbps = ds_te.needed_kbps(load)
    share_ports(capacities, pairs, needed_kbps, names, findings)
    findings.about_each(
        (name for name, own, kbps in zip(names, capacities, needed_kbps, strict=True) if kbps > own.kbps),
        "The LSPs ask for more than a link or its port has, so some are down, or a guess is wrong. No plan can keep "
        "them all: correct lsps.csv or links.csv.",
    )
    demands = _demands(rows, routers)
    has_demands = bool(demands)
    if adopt and not has_demands:
        findings.add("No LSP that reserves bandwidth can be replaced, so demands.csv has 0 for each pair with an LSP.")
        names_of = network.router_names
        demands = sorted({(row.lsp.ct, names_of[row.lsp.src], names_of[row.lsp.dst], 0.0) for row in rows})
    settings = list(_router_settings(routers, ds_te, nodes.first_tunnel(routers, rows, findings)))
    reserved_mbps = sum(row.lsp.kbps for row in rows) / 1000
    summary = (
        f"{counted(len(routers), 'router')}, {counted(len(links), 'link')}, {counted(len(rows), 'LSP')} with "
        f"{reserved_mbps:,.12g} Mbit/s reserved"
    )
    name = printable(sources[0].resolve().name[:200]) or "network"
    origin = f"Imported from {name} (routers): {summary}. {FINDINGS_FILE} has the list below in full."
    lines = [*config_heading(origin, findings.sentences()), "", *_config(name, ds_te, has_demands), "", *settings]
    files = {
        "nodes.csv": _nodes_table(routers, ds_te, findings),
        "links.csv": _links_table(links, capacities, network.router_names),
        "lsps.csv": _lsps_table(rows, network),
        "demands.csv": csv_bytes("ct src dst demand_mbps", demands),
        FINDINGS_FILE: findings.in_full().encode(),
        CONFIG_FILE: "\n".join([*lines, ""]).encode(),
    }
    return Project(files, summary, findings.sentences(), bool(links), has_demands)


def _demands(rows: Sequence[Row], routers: Sequence[SavedRouter]) -> list[tuple[int, str, str, float]]:
    kbps: Counter[tuple[int, str, str]] = Counter()
    for lsp in (row.lsp for row in rows if not row.lsp.is_kept):
        kbps[lsp.ct, routers[lsp.src].name, routers[lsp.dst].name] += lsp.kbps
    return [(*key, kbps[key] / 1000) for key in sorted(kbps)]


def _nodes_table(routers: Sequence[SavedRouter], ds_te: DsTe, findings: Findings) -> bytes:
    remarks = [
        ["see import notes"] * bool(own.doubts or own.place.path in findings.doubted_files)
        + ["other DS-TE set-up"] * (own.name in ds_te.set_up_otherwise)
        for own in routers
    ]
    rows = [(own.name, own.router_id, own.platform) for own in routers]
    return csv_bytes("name router_id platform", rows, remark=list(map("; ".join, remarks)))


def _links_table(links: Sequence[Link], capacities: Sequence[Capacity], router_names: Sequence[str]) -> bytes:
    links = [replace(link, capacity_kbps=own.kbps) for link, own in zip(links, capacities, strict=True)]
    plain = ("igp_metric", "igp_metric_ba", "a_interface", "b_interface", "a_address", "b_address")
    return csv_bytes(
        "name a b capacity_mbps",
        [(link.name, router_names[link.a], router_names[link.b], link.capacity_kbps / 1000) for link in links],
        **{column: [getattr(link, column) for link in links] for column in plain},
        srlg=[" ".join(link.srlgs) for link in links],
        admin_groups=[" ".join(link.admin_groups) for link in links],
        remark=["; ".join(own.remarks) for own in capacities],
    )


def _lsps_table(rows: Sequence[Row], network: Network) -> bytes:
    cells = [
        (
            *(lsp.name, network.router_names[lsp.src], network.router_names[lsp.dst], lsp.kbps / 1000, lsp.ct),
            "" if lsp.is_guess else " ".join(network.link_names[link] for link in lsp.links),
            *(lsp.setup_priority, lsp.hold_priority, "keep" if lsp.is_kept else "replace"),
        )
        for lsp in (row.lsp for row in rows)
    ]
    return csv_bytes(
        "name src dst bandwidth_mbps ct links setup_priority hold_priority action",
        cells,
        tunnel=[row.lsp.tunnel for row in rows],
        remark=["; ".join(row.remarks) for row in rows],
    )


def _config(name: str, ds_te: DsTe, has_demands: bool) -> Iterator[str]:
    yield from (f"name: {quoted(name)}", "", "network:", "  nodes: nodes.csv", "  links: links.csv")
    yield "  # The LSPs that run today. 'keep' plans around one; 'replace' has the first rollout remove it."
    yield from ("  lsps: lsps.csv", f"  bc_model: {ds_te.bc_model}")
    yield "  # 'larda dimension' needs the modules that you can buy, such as:"
    yield from ("  # modules: [{capacity_mbps: 10000, cost: 1}]", "", "traffic:")
    if has_demands:
        yield "  # What the replaced LSPs reserve, by class and pair."
    else:
        yield "  # ADD THE TRAFFIC that larda is to plan: a row for each class and pair, in Mbit/s. Leave out what the"
        yield "  # kept LSPs carry. To plan an LSP's traffic anew, mark it 'replace' in lsps.csv and add it here."
    yield "  demands: demands.csv"
    yield "  # To plan from measured traffic, give these in the place of 'demands', and give each class an alpha."
    yield from ("  # measurements: traffic", "  # includes_kept_lsps: true", "")
    yield "# The class types in use, with the priorities of most of their LSPs. A higher ct is the more important."
    yield "classes:"
    for ct, percent, setup, hold in ds_te.classes:
        priorities = f"setup_priority: {setup}, hold_priority: {hold}"
        yield f"  - {{ct: {ct}, name: ct{ct}, bc_percent: {decimal(percent)}, {priorities}}}"


def _router_settings(routers: Sequence[SavedRouter], ds_te: DsTe, first_tunnel: int) -> Iterator[str]:
    yield "routers:"
    yield "  # New tunnels attract no traffic without this. Turn it on before a rollout replaces LSPs that carry some."
    yield from ("  # steering: by_class", f"  first_tunnel: {first_tunnel}")
    if ds_te.te_classes:
        yield "  # The (class type, priority) pairs that the routers need, by index. A change drops every tunnel."
        yield f"  te_classes: {[list(pair) for pair in ds_te.te_classes]}"
    yield from _loopback(nodes.loopbacks(routers))


def _loopback(loopbacks: Mapping[str, str]) -> Iterator[str]:
    if len(set(loopbacks.values())) == 1:
        yield f"  loopback: {quoted(next(iter(loopbacks.values())))}"
    elif loopbacks:
        yield "  loopback:"
        yield from (f"    {quoted(router)}: {quoted(interface)}" for router, interface in loopbacks.items())
