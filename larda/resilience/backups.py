"""A maximally disjoint backup for each primary path, as the shortest path under lexicographic penalties.

It has as few links as can be that are on the primary or share an SRLG with it; then as few of its routers; then
the least IGP metric. So it depends only on the primary and the topology, and changes only when they do.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import in_slices, kernel, lean_kernel
from larda.network.model import Adjacency, Network
from larda.network.paths import DirectedPaths, take_paths
from larda.network.platforms import platform_of
from larda.resilience.astar import directions_back, new_search, search, tree_towards
from larda.resilience.scenarios import Ragged, srlg_neighbours_of
from larda.units import Flags, Floats, Indices, Ints


class Backups(NamedTuple):
    paths: DirectedPaths  # One per primary, in order. It is empty where there is no other path that can be signalled.
    lacks_disjoint_backup: Flags  # A link or an SRLG.
    shares_anything: Flags  # That, or a transit router.


class _Topology(NamedTuple):
    graph: Adjacency
    metric: Floats
    direction_head: Indices
    srlg_neighbours: Ragged


def find_backups(network: Network, primaries: DirectedPaths) -> Backups:
    metric = np.where(np.repeat(network.is_built, 2), network.direction_metric, np.inf)
    topology = _Topology(network.graph, metric, network.direction_head, srlg_neighbours_of(network))
    by_dst = np.argsort(network.direction_head[primaries.directions[primaries.start[1:] - 1]], kind="stable")
    ordered = take_paths(primaries, by_dst)
    parts = in_slices(len(by_dst), partial(_search_backups, topology, ordered))
    hops, directions, overlap = (np.concatenate(column) for column in zip(*parts, strict=True))

    max_hops = np.array([platform_of(router).max_hops or len(network.routers) for router in network.routers])
    fits = hops <= max_hops[ordered.src]
    found = DirectedPaths(ordered.src, np.append(0, np.cumsum(hops * fits)), directions[np.repeat(fits, hops)])
    overlap[~fits] = 2
    position = np.argsort(by_dst)
    return Backups(take_paths(found, position), overlap[position] > 1, overlap[position] > 0)


@kernel
def _search_backups(topology: _Topology, primaries: DirectedPaths, first: int, stop: int) -> tuple[Ints, Indices, Ints]:
    """Return the hop counts, directions and overlaps of the backups of some primaries, which are sorted by destination.

    The overlap is 1 where a backup shares a router with its primary, and 2 where it shares a risk.
    """
    graph, metric, direction_head, _ = topology
    tree = new_search(graph)
    detour = new_search(graph)
    length = metric.copy()
    back = np.empty(len(tree.distance), np.int32)
    router_penalty = metric[np.isfinite(metric)].sum() + 1
    risk_penalty = router_penalty * (len(back) + 1)
    hops = np.zeros(stop - first, np.int64)
    overlap = np.zeros(stop - first, np.int64)
    directions = np.empty(2 * len(back), np.int32)
    used = 0
    dst = -1
    for path in range(first, stop):
        primary = primaries.directions[primaries.start[path] : primaries.start[path + 1]]
        src = np.int64(primaries.src[path])
        if dst != direction_head[primary[-1]]:
            dst = direction_head[primary[-1]]
            tree_towards(graph, metric, dst, tree)
        _penalise(topology, primary, router_penalty, risk_penalty, length)
        search(graph, length, src, dst, tree.distance, detour)  # type: ignore[arg-type]
        _penalise(topology, primary, 0.0, 0.0, length)
        count = directions_back(detour, dst, src, back)  # type: ignore[arg-type]
        overlap[path - first] = (detour.distance[dst] >= router_penalty) + (detour.distance[dst] >= risk_penalty)
        if used + count > len(directions):
            directions = np.concatenate((directions, directions))
        is_same = count == len(primary)
        for hop in range(count):
            directions[used + hop] = back[count - 1 - hop]
            is_same = is_same and directions[used + hop] == primary[hop]
        hops[path - first] = 0 if is_same else count
        used += hops[path - first]
    return hops, directions[:used], overlap


@lean_kernel
def _penalise(topology: _Topology, primary: Indices, per_router: float, per_risk: float, length: Floats) -> None:
    """Lengthen the directions that a backup should avoid. Penalties of 0 undo that."""
    graph, metric, direction_head, neighbours = topology
    for direction in primary[:-1]:
        router = direction_head[direction]
        for outbound in range(graph.first_out[router], graph.first_out[router + 1]):
            inbound = graph.out_direction[outbound] ^ 1
            length[inbound] = metric[inbound] + per_router
    for direction in primary:
        link = direction >> 1
        for neighbour in neighbours.members[neighbours.start[link] : neighbours.start[link + 1]]:
            for risky in (2 * neighbour, 2 * neighbour + 1):
                length[risky] = metric[risky] + per_risk
    # A link of the path itself fails with it more surely than an SRLG neighbour does.
    for direction in primary:
        length[direction] += per_router
