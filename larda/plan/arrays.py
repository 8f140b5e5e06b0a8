"""A stored plan's network and paths as numbers again."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.network.paths import Paths, directions_of
from larda.network.stored import network_from_tables, with_stored_routes
from larda.plan.model import Plan, classes_of, is_shared
from larda.plan.path_columns import coded
from larda.units import Indices


def network_of(plan: Plan, *, with_routes: bool = False) -> Network:
    network = network_from_tables(plan.tables["routers"], plan.links, is_shared(plan))
    return with_stored_routes(network, plan.tables.get("routes"), classes_of(plan)) if with_routes else network


def numbers_of(names: pa.ChunkedArray, among: list[str] | list[int]) -> Indices:
    """-1 where a name is not among the others."""
    return pc.index_in(names, pa.array(among)).fill_null(-1).to_numpy().astype(np.int32)


def directed_paths(lsps: pa.Table, column: str, network: Network) -> Paths:
    """A column of paths as directions of the plan's own network. The `demand` field holds each LSP's head end."""
    src = numbers_of(lsps["src"], network.router_names)
    paths = coded(lsps[column])
    links = numbers_of(paths.values.dictionary, network.link_names)[paths.values.indices.to_numpy()]
    start = paths.offsets.to_numpy().astype(np.int64)
    return Paths(src, start, directions_of(start, links, src, network.direction_tail))


def directions_today(then: Network, today: Network) -> Indices:
    """Per way of an earlier network: today's, or -1.

    A way is known by its next hop, which is what routers follow; else by its interface; else by its link's name.
    """
    before = _directions_by_mark(then)
    now = _directions_by_mark(today)
    directions = np.full(len(then.direction_tail), -1, np.int32)
    for mark in sorted(before.keys() & now.keys(), reverse=True):
        if len(before[mark]) == len(now[mark]) == 1:
            directions[before[mark]] = now[mark]
    return directions


def _directions_by_mark(network: Network) -> dict[tuple[int, str, str, str], list[int]]:
    """A mark is its rank, the routers left and reached, and a text."""
    names = network.router_names
    directions = defaultdict(list)
    for direction, (tail, head) in enumerate(zip(network.direction_tail, network.direction_head, strict=True)):
        link = network.links[direction // 2]
        ends = (link.a_address, link.b_interface) if direction % 2 else (link.b_address, link.a_interface)
        for rank, text in enumerate((*ends, link.name)):
            if text:
                directions[rank, names[tail], names[head], text].append(direction)
    return directions


def arcs_today(then: Network, today: Network) -> Indices:
    """Per way of an earlier network: today's arc, or -1."""
    return np.append(today.direction_arc, np.int32(-1))[directions_today(then, today)]
