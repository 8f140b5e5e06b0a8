"""A backup path for each LSP.

It has as few links as can be that are on the LSP's path or share an SRLG with it; then as few of its routers; then
the least IGP metric. So it depends only on the LSP's path and the topology, and changes only when they do.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import in_slices, kernel, lean_kernel
from larda.network.model import Adjacency, Network
from larda.network.paths import Paths, concat_paths, hop_counts, paths_of, take_paths
from larda.network.platforms import platform_of
from larda.resilience.astar import directions_back, new_search, search, tree_towards
from larda.resilience.scenarios import Groups, srlg_neighbours_of
from larda.units import Flags, Floats, Indices, Ints


class Backups(NamedTuple):
    directions: Paths
    """One per primary, in order. It is empty where the primary is the only path."""
    shares_a_risk: Flags
    """A link or an SRLG."""
    shares_anything: Flags
    """That, or a router on the way."""


class _Terrain(NamedTuple):
    graph: Adjacency
    metric: Floats
    direction_head: Indices
    srlg_neighbours: Groups


def find_backups(network: Network, primary_directions: Paths) -> Backups:
    """Paths are given and returned as directions of links."""
    is_built = np.repeat(network.is_built, 2)
    graph = network.graph
    terrain = _Terrain(
        graph, np.where(is_built, network.direction_metric, np.inf), network.direction_head, srlg_neighbours_of(network)
    )
    by_destination = np.argsort(
        network.direction_head[primary_directions.arcs[primary_directions.start[1:] - 1]], kind="stable"
    )
    in_order = take_paths(primary_directions, by_destination)
    shares = np.zeros(len(by_destination), np.int64)
    found = concat_paths(
        *in_slices(len(shares), lambda start, stop: paths_of(*_backups(terrain, in_order, start, stop, shares)))
    )
    own = np.argsort(by_destination)
    directions = take_paths(found, own)._replace(demand=primary_directions.demand)

    max_hops = np.array([platform_of(router).max_hops or len(network.routers) for router in network.routers])
    hops = hop_counts(directions)
    is_too_long = hops > max_hops[network.direction_tail[primary_directions.arcs[primary_directions.start[:-1]]]]
    if is_too_long.any():
        directions = paths_of(directions.demand, hops * ~is_too_long, directions.arcs[np.repeat(~is_too_long, hops)])
    return Backups(directions, (shares[own] > 1) | is_too_long, (shares[own] > 0) | is_too_long)


@kernel
def _backups(terrain: _Terrain, primaries: Paths, first: int, stop: int, shares: Ints) -> tuple[Indices, Ints, Indices]:
    """The primaries are sorted by destination. Return the backups of some as demand, hops and ways.

    `shares` becomes 1 where a backup shares a router with its primary, and 2 where it shares a risk.
    """
    graph, metric, direction_head, _ = terrain
    tree = new_search(graph)
    detour = new_search(graph)
    length = metric.copy()
    back = np.empty(len(tree.distance), np.int32)
    router_penalty = metric[np.isfinite(metric)].sum() + 1
    risk_penalty = router_penalty * (len(back) + 1)
    hops = np.zeros(stop - first, np.int64)
    directions = np.empty(2 * len(back), np.int32)
    used = 0
    destination = -1
    for lsp in range(first, stop):
        primary = primaries.arcs[primaries.start[lsp] : primaries.start[lsp + 1]]
        source = np.int64(direction_head[primary[0] ^ 1])
        if destination != direction_head[primary[-1]]:
            destination = direction_head[primary[-1]]
            tree_towards(graph, metric, destination, tree)
        _penalise(terrain, primary, router_penalty, risk_penalty, length)
        search(graph, length, source, destination, tree.distance, detour)  # type: ignore[arg-type]
        _penalise(terrain, primary, 0.0, 0.0, length)
        count = directions_back(detour, destination, source, back)  # type: ignore[arg-type]
        shares[lsp] = (detour.distance[destination] >= router_penalty) + (detour.distance[destination] >= risk_penalty)
        if used + count > len(directions):
            directions = np.concatenate((directions, directions))
        is_same = count == len(primary)
        for hop in range(count):
            directions[used + hop] = back[count - 1 - hop]
            is_same = is_same and directions[used + hop] == primary[hop]
        hops[lsp - first] = 0 if is_same else count
        used += hops[lsp - first]
    return np.zeros(stop - first, np.int32), hops, directions[:used]


@lean_kernel
def _penalise(terrain: _Terrain, primary: Indices, router_penalty: float, risk_penalty: float, length: Floats) -> None:
    """Set the lengths of the ways that a backup should avoid. Penalties of 0 undo that."""
    graph, metric, direction_head, srlg_neighbours = terrain
    for direction in primary[:-1]:
        for outbound in range(
            graph.first_out[direction_head[direction]], graph.first_out[direction_head[direction] + 1]
        ):
            inbound = graph.out_direction[outbound] ^ 1
            length[inbound] = metric[inbound] + router_penalty
    for direction in primary:
        for link in srlg_neighbours.members[
            srlg_neighbours.start[direction >> 1] : srlg_neighbours.start[(direction >> 1) + 1]
        ]:
            for risky in (2 * link, 2 * link + 1):
                length[risky] = metric[risky] + risk_penalty
    # A link of the path itself fails with it more surely than a fellow does.
    for direction in primary:
        length[direction] += router_penalty
