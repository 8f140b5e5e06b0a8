"""A maximally disjoint backup for each primary path, as the shortest path under lexicographic penalties.

It has as few links as can be that are on the primary or share an SRLG with it; then as few of its routers; then
the least IGP metric. It does not look at load.
"""

from functools import partial

import numpy as np

from larda.kernels.kernel import in_slices, kernel, plain_int
from larda.network.paths import DirectedPaths, take_paths
from larda.resilience.astar import directions_back, new_search, search, tree_towards
from larda.resilience.disjointness import Topology, directions_along, penalise
from larda.units import Floats, Indices, Ints


def shortest_backups(topology: Topology, metric: Floats, primaries: DirectedPaths, wanted: Ints) -> DirectedPaths:
    """Return a backup for each wanted primary. It is empty where there is no other path that can be signalled."""
    dst = topology.direction_head[primaries.directions[primaries.start[wanted + 1] - 1]]
    by_dst = np.argsort(dst, kind="stable")
    ordered = take_paths(primaries, wanted[by_dst])
    parts = in_slices(len(by_dst), partial(_search_backups, topology, metric, ordered))
    hops, directions = (np.concatenate(column) for column in zip(*parts, strict=True))
    return take_paths(DirectedPaths(ordered.src, np.append(0, np.cumsum(hops)), directions), np.argsort(by_dst))


@kernel
def _search_backups(
    topology: Topology, metric: Floats, primaries: DirectedPaths, first: int, stop: int
) -> tuple[Ints, Indices]:
    """Return the hop counts and directions of the backups of some primaries, which are sorted by destination."""
    graph = topology.graph
    tree = new_search(graph)
    detour = new_search(graph)
    length = metric.copy()
    back = np.empty(len(tree.distance), np.int32)
    router_penalty = metric[np.isfinite(metric)].sum() + 1
    risk_penalty = router_penalty * (len(back) + 1)
    hops = np.zeros(stop - first, np.int64)
    directions = np.empty(2 * len(back), np.int32)
    used = 0
    dst = plain_int(-1)
    for path in range(first, stop):
        primary = directions_along(primaries, path)
        src = plain_int(primaries.src[path])
        if dst != topology.direction_head[primary[-1]]:
            dst = plain_int(topology.direction_head[primary[-1]])
            tree_towards(graph, metric, dst, tree)
        penalise(topology, primary, router_penalty, risk_penalty, metric, length)
        is_found = search(graph, length, src, dst, tree.distance, detour)
        penalise(topology, primary, 0.0, 0.0, metric, length)
        count = directions_back(detour, dst, src, back) if is_found else 0
        if used + count > len(directions):
            directions = np.concatenate((directions, directions))
        is_same = count == len(primary)
        for hop in range(count):
            directions[used + hop] = back[count - 1 - hop]
            is_same = is_same and directions[used + hop] == primary[hop]
        hops[path - first] = 0 if is_same or count > topology.max_hops[src] else count
        used += hops[path - first]
    return hops, directions[:used]
