"""A *trunk* is the LSPs that follow one path, at most one per class. They share a backup, and every failure's blow.

The classes of a pair mostly take the same path, so there are far fewer trunks than LSPs.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel
from larda.network.model import Network
from larda.network.paths import Paths, Routing, class_loads, directions_of, distinct, fingerprints, take_paths
from larda.resilience.backups import Backups, find_backups
from larda.resilience.scenarios import Groups
from larda.traffic.demands import Demands
from larda.units import Flags, Floats, Indices, Ints


class PathGroups(NamedTuple):
    """Sorted by source and `_branch_keys`. Paths run over arcs."""

    src: Indices
    dst: Indices
    kbps: Floats
    """[trunk, level]"""
    primary: Paths
    backup: Paths
    is_exposed: Flags
    """Whether some failure hits the backup as well, or there is none."""
    on_arc: Groups
    """For each arc: the trunks on it, in order."""
    arcs_per_link: int
    load_kbps: Floats
    """[level, arc], each class alone."""


def path_groups_of(
    network: Network, levels: int, demands: Demands, routing: Routing
) -> tuple[PathGroups, Backups, Ints]:
    """Also return the trunks' backups, and each LSP's trunk."""
    demand = routing.paths.demand
    from_source = routing.paths._replace(demand=demands.src[demand])
    first, same = distinct(fingerprints(from_source))
    paths = take_paths(from_source, first)
    directions = paths._replace(
        arcs=directions_of(paths.start, network.arc_link[paths.arcs], paths.demand, network.direction_tail)
    )
    # Backups are admitted in this order, so unbuilt links must not shift it.
    built_first = network.out_direction[np.argsort(~network.is_built[network.out_direction // 2], kind="stable")]
    order = np.lexsort((_branch_keys(directions, built_first), paths.demand))
    primary = take_paths(paths, order)
    backups = find_backups(network, take_paths(directions, order))
    group = np.argsort(order)[same]
    kbps = np.bincount(group * levels + demands.class_index[demand], routing.kbps, len(order) * levels)
    groups = PathGroups(
        primary.demand,
        demands.dst[demand[first[order]]],
        kbps.astype(np.float64).reshape(-1, levels),
        primary,
        backups.directions._replace(arcs=network.direction_arc[backups.directions.arcs]),
        backups.shares_anything,
        _index_by_arc(primary, len(network.arc_link)),
        1 if network.shared else 2,
        class_loads(routing, demands.class_index, levels, len(network.arc_link)),
    )
    return groups, backups, group


@kernel
def _branch_keys(paths: Paths, out_direction: Indices) -> Ints:
    """Sorted by these, one source's paths that begin alike lie together, so a failure's trunks are read in long runs.

    A key holds three bits for each of the first 21 hops, which tell a router's exits apart.
    """
    _, start, directions = paths
    exit_bits = np.empty(len(out_direction), np.int64)
    keys = np.zeros(len(start) - 1, np.int64)
    for position, direction in enumerate(out_direction):
        exit_bits[direction] = position & 7
    for path in range(len(keys)):
        for hop in range(min(start[path + 1] - start[path], 21)):
            keys[path] |= exit_bits[directions[start[path] + hop]] << (60 - 3 * hop)
    return keys


@kernel
def _index_by_arc(primary: Paths, arc_count: int) -> Groups:
    start = np.zeros(arc_count + 1, np.int64)
    for arc in primary.arcs:
        start[arc + 1] += 1
    start = np.cumsum(start)
    next_slot = start[:-1].copy()
    groups = np.empty(len(primary.arcs), np.int32)
    for group in range(len(primary.demand)):
        for hop in range(primary.start[group], primary.start[group + 1]):
            groups[next_slot[primary.arcs[hop]]] = group
            next_slot[primary.arcs[hop]] += 1
    return Groups(start, groups)
