"""Cushion weights, Fig. 2 of the paper: gamma(l) = 1 + (second paths on l) / (demands)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from larda.kernels.kernel import in_slices, kernel
from larda.network.model import Adjacency, Network
from larda.resilience.astar import directions_back, new_search, search, tree_towards
from larda.traffic.demands import Demands
from larda.units import Flags, Floats, Ints


@dataclass(frozen=True)
class Cushion:
    gamma: Floats  # Per link.
    warnings: tuple[str, ...]


def cushion_weights(network: Network, demands: Demands, exists: Flags | None = None) -> Cushion:
    """Weigh each link, by paths over those that exist: all, unless `exists` says which.

    A link's own `gamma`, where it has one, replaces the computed value.
    """
    node_count = len(network.routers)
    wanted = demands.kbps > 0
    # The classes of a pair share both paths, so each pair is searched once and counted once per class.
    pair = demands.dst[wanted].astype(np.int64) * node_count + demands.src[wanted]
    demands_to_from = np.bincount(pair, minlength=node_count**2).reshape(node_count, node_count)
    metric = network.direction_metric
    if exists is not None:
        metric = np.where(np.repeat(exists, 2), metric, np.inf)
    unprotected = np.zeros(demands_to_from.shape, dtype=np.bool_)
    parts = in_slices(node_count, partial(_count_second_paths, network.graph, metric, demands_to_from, unprotected))
    computed = 1 + np.sum(parts, axis=0) / max(len(pair), 1)
    gamma = np.array([link.gamma or value for link, value in zip(network.links, computed, strict=True)], np.float64)

    count = int(demands_to_from[unprotected].sum())
    if not count:
        return Cushion(gamma, ())
    src, dst = (network.router_names[end] for end in np.argwhere(unprotected.T)[0])
    warning = (
        f"{count:,} of {len(pair):,} demands, such as {src} to {dst}, have no second path once their shortest one "
        "is removed; they add nothing to the cushion."
    )
    return Cushion(gamma, (warning,))


@kernel
def _count_second_paths(
    graph: Adjacency, metric: Floats, demands_to_from: Ints, unprotected: Flags, first_dst: int, stop_dst: int
) -> Ints:
    """Count, per link, the demands to these destinations whose second path uses it; flag the pairs that have none."""
    second_paths = np.zeros(len(metric) // 2, np.int64)
    tree = new_search(graph)
    detour = new_search(graph)
    directions = np.empty(len(tree.distance), np.int32)
    pruned = metric.copy()
    for dst in range(first_dst, stop_dst):
        tree_towards(graph, metric, dst, tree)
        for src in range(len(directions)):
            if demands_to_from[dst, src] == 0 or tree.distance[src] == np.inf:
                continue
            hops = directions_back(tree, src, dst, directions)
            for hop in range(hops):
                pruned[directions[hop]] = pruned[directions[hop] ^ 1] = np.inf
            unprotected[dst, src] = not search(graph, pruned, src, dst, tree.distance, detour)
            for hop in range(hops):
                pruned[directions[hop]] = metric[directions[hop]]
                pruned[directions[hop] ^ 1] = metric[directions[hop] ^ 1]
            if not unprotected[dst, src]:
                for hop in range(directions_back(detour, dst, src, directions)):
                    second_paths[directions[hop] >> 1] += demands_to_from[dst, src]
    return second_paths
