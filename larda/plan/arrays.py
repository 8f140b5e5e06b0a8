"""A stored plan's network and paths as numbers again."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.network.paths import Paths, ways_of
from larda.network.stored import network_from_tables
from larda.plan.model import Plan, is_shared
from larda.plan.path_columns import coded
from larda.units import Indices


def network_of(plan: Plan) -> Network:
    return network_from_tables(plan.tables["routers"], plan.links, is_shared(plan))


def numbers_of(names: pa.ChunkedArray, among: list[str] | list[int]) -> Indices:
    """-1 where a name is not among the others."""
    return pc.index_in(names, pa.array(among)).fill_null(-1).to_numpy().astype(np.int32)


def ways_in(lsps: pa.Table, column: str, network: Network) -> Paths:
    """A column of paths as directions of the plan's own network. The `demand` field holds each LSP's head end."""
    src, paths = numbers_of(lsps["src"], network.router_names), coded(lsps[column])
    links = numbers_of(paths.values.dictionary, network.link_names)[paths.values.indices.to_numpy()]
    start = paths.offsets.to_numpy().astype(np.int64)
    return Paths(src, start, ways_of(start, links, src, network.way_tail))


def ways_today(then: Network, today: Network) -> Indices:
    """Per way of an earlier network: today's, or -1. A link that was renamed is known by its interface or address."""

    def marks(network: Network) -> list[list[tuple[str, str, int, str]]]:
        names = network.router_names
        return [
            [(names[tail], names[head], kind, text) for kind, text in enumerate((link.name, interface, hop)) if text]
            for link in network.links
            for tail, head, interface, hop in (
                (link.a, link.b, link.a_interface, link.b_address),
                (link.b, link.a, link.b_interface, link.a_address),
            )
        ]

    way_of = {mark: way for way, own in enumerate(marks(today)) for mark in own}
    return np.array([next((way_of[mark] for mark in own if mark in way_of), -1) for own in marks(then)], np.int32)


def arcs_today(then: Network, today: Network) -> Indices:
    """Per way of an earlier network: today's arc, or -1."""
    return np.append(today.way_arc, np.int32(-1))[ways_today(then, today)]
