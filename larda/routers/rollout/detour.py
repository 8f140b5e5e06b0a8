"""A third path on which to park an LSP, so that another can take its place."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from larda.config.classes import ClassType
from larda.network.name_columns import directed_paths
from larda.network.platforms import platform_of
from larda.routers.parts import Lsp
from larda.routers.rollout.moves import Placement
from larda.routers.state import State
from larda.units import Flags


def detour(state: State, placement: Placement, is_open: Flags) -> Placement | None:
    """Return the LSP with its primary on open directions of the plan, within its limits and with known addresses."""
    if not (lsp := placement.lsp):
        return None
    links = state.network.links
    class_type = next(c for c in state.classes if c.ct == lsp.ct)
    is_open = is_open[: 2 * len(links)] & np.repeat([class_type.may_use(link.admin_groups) for link in links], 2)
    if all(lsp.primary.hops):
        is_open = is_open & np.array([bool(hop) for hop in state.hops])
    hop_limits = [limit for limit in (class_type.max_hops, platform_of(state.routers[lsp.head]).max_hops) if limit]
    for directions in _listed_routes(state, lsp) or _shortest_paths(state, lsp, class_type, is_open):
        delay_ms = sum(links[direction // 2].delay_ms or 0 for direction in directions)
        if (
            is_open[directions].all()
            and all(len(directions) <= limit for limit in hop_limits)
            and delay_ms <= (class_type.max_delay_ms or delay_ms)
        ):
            return replace(placement, lsp=lsp._replace(primary=state.path(directions)), primary=directions)
    return None


def _listed_routes(state: State, lsp: Lsp) -> list[list[int]]:
    """Return the only paths that the LSP may take, cheapest first; none if it is free."""
    if (routes := state.plan.tables.get("routes")) is None:
        return []
    own = routes.filter((pc.field("ct") == lsp.ct) & (pc.field("src") == lsp.head) & (pc.field("dst") == lsp.tail))
    if not len(own):
        return []
    _, start, directions = directed_paths(own, "path", state.network)
    paths = [directions[first:stop].tolist() for first, stop in pairwise(start.tolist())]
    return sorted(paths, key=lambda path: sum(state.network.links[direction // 2].cost for direction in path))


def _shortest_paths(state: State, lsp: Lsp, class_type: ClassType, is_open: Flags) -> Iterator[list[int]]:
    """Yield the cheapest path, or the fastest where delay is bounded; then the one of fewest hops."""
    network = state.network
    lengths = [(link.delay_ms or 0) if class_type.max_delay_ms else link.cost for link in network.links]
    import networkx as nx  # slow to import, and seldom needed

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(network.router_names)
    # Of parallel links, the one added last stays.
    for direction in sorted(np.flatnonzero(is_open).tolist(), key=lambda direction: -lengths[direction // 2]):
        ends = (network.router_names[end[direction]] for end in (network.direction_tail, network.direction_head))
        graph.add_edge(*ends, direction=direction, length=lengths[direction // 2])
    if nx.has_path(graph, lsp.head, lsp.tail):
        for weight in ("length", None):
            routers = nx.shortest_path(graph, lsp.head, lsp.tail, weight)
            yield [graph.edges[edge]["direction"] for edge in pairwise(routers)]
