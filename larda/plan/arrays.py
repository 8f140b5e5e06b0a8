"""A stored plan's network and paths as numbers again."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.network.tables import network_from_tables
from larda.plan.model import Plan, is_shared
from larda.solver.paths import Paths, paths_of, ways_of
from larda.units import Indices


def network_of(plan: Plan) -> Network:
    return network_from_tables(plan.tables["routers"], plan.links, is_shared(plan))


def numbers_of(names: pa.ChunkedArray, among: list[str] | list[int]) -> Indices:
    """-1 where a name is not among the others."""
    return pc.index_in(names, pa.array(among)).fill_null(-1).to_numpy().astype(np.int32)


def ways_in(lsps: pa.Table, column: str, network: Network) -> Paths:
    """A column of paths as directions of the plan's own network. The `demand` field holds each LSP's head end."""
    src, hops = numbers_of(lsps["src"], network.router_names), pc.list_value_length(lsps[column]).to_numpy()
    links = paths_of(src, hops, numbers_of(pc.list_flatten(lsps[column]), network.link_names))
    return links._replace(arcs=ways_of(links.start, links.arcs, src, network.way_tail))


def arcs_today(then: Network, today: Network) -> Indices:
    """Per direction of a link of an earlier network: today's arc, or -1 if no such link joins those routers now."""

    def directions(network: Network) -> list[tuple[str, str, str]]:
        names, ends = network.router_names, zip(network.way_tail, network.way_head, strict=True)
        return [(network.link_names[way // 2], names[tail], names[head]) for way, (tail, head) in enumerate(ends)]

    arc_of = dict(zip(directions(today), today.way_arc.tolist(), strict=True))
    return np.array([arc_of.get(direction, -1) for direction in directions(then)], np.int32)
