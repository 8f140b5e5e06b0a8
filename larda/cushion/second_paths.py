"""The kernel behind the cushion weights."""

import numpy as np

from larda.compiled.astar import Exits, new_search, search, tree_towards, ways_back
from larda.compiled.kernel import kernel
from larda.units import Flags, Floats, Ints


@kernel
def count_second_paths(
    exits: Exits, metric: Floats, demands_to_from: Ints, first_dst: int, stop_dst: int, unprotected: Flags
) -> Ints:
    """Count, per link, the demands to these destinations whose second path uses it; flag the pairs that have none."""
    second_paths = np.zeros(len(metric) // 2, np.int64)
    tree, detour = new_search(exits), new_search(exits)
    ways, pruned = np.empty(len(tree.distance), np.int32), metric.copy()
    for dst in range(first_dst, stop_dst):
        tree_towards(exits, metric, dst, tree)
        for src in range(len(ways)):
            if demands_to_from[dst, src] == 0 or tree.distance[src] == np.inf:
                continue
            hops = ways_back(tree, src, dst, ways)
            for hop in range(hops):
                pruned[ways[hop]] = pruned[ways[hop] ^ 1] = np.inf
            unprotected[dst, src] = not search(exits, pruned, src, dst, tree.distance, detour)
            for hop in range(hops):
                pruned[ways[hop]], pruned[ways[hop] ^ 1] = metric[ways[hop]], metric[ways[hop] ^ 1]
            if not unprotected[dst, src]:
                for hop in range(ways_back(detour, dst, src, ways)):
                    second_paths[ways[hop] >> 1] += demands_to_from[dst, src]
    return second_paths
