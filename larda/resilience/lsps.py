"""LSPs with a primary and a backup each. The classes of a pair mostly take the same paths, which are stored once."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel
from larda.network.model import Network
from larda.network.paths import DirectedPaths, Paths, concat_paths, directions_of, distinct, fingerprints, take_paths
from larda.traffic.demands import Demands
from larda.units import Floats, Indices, Ints


class Lsps(NamedTuple):
    """In the routing's order. `primary` and `backup` are numbers among `primaries` and `backups`."""

    class_index: Indices
    kbps: Floats
    primary: Ints
    backup: Ints
    primaries: DirectedPaths
    backups: DirectedPaths


def with_backups(lsps: Lsps, which: Ints, paths: DirectedPaths, number: Ints) -> Lsps:
    """Give the LSP which[i] the path number[i] as its backup."""
    backup = lsps.backup.copy()
    backup[which] = len(lsps.backups.src) + number
    return lsps._replace(backup=backup, backups=concat_paths(lsps.backups, paths))


def distinct_paths(network: Network, demands: Demands, paths: Paths) -> tuple[DirectedPaths, Ints]:
    """Return each path once, whatever classes take it, and the number that each has among those."""
    pair = demands.src * len(network.routers) + demands.dst
    first, number = distinct(fingerprints(paths._replace(demand=pair[paths.demand])))
    demand, start, arcs = take_paths(paths, first)
    src = demands.src[demand]
    directions = directions_of(start, network.arc_link[arcs], src, network.direction_tail)
    return DirectedPaths(src, start, directions), number.astype(np.int64)


def sorted_primaries(network: Network, demands: Demands, paths: Paths) -> tuple[DirectedPaths, Ints]:
    """Return the distinct paths, sorted by source and `_branch_keys`."""
    primaries, number = distinct_paths(network, demands, paths)
    # Backups are admitted in this order, so unbuilt links must not shift it.
    built_first = network.out_direction[np.argsort(~network.is_built[network.out_direction // 2], kind="stable")]
    order = np.lexsort((_branch_keys(primaries, built_first), primaries.src))
    return take_paths(primaries, order), np.argsort(order)[number]


@kernel
def _branch_keys(paths: DirectedPaths, out_direction: Indices) -> Ints:
    """Return keys that sort paths which begin alike together, so that a failure's groups are read in long runs.

    A key holds three bits for each of the first 21 hops, which tell a router's outgoing links apart.
    """
    _, start, directions = paths
    bits = np.empty(len(out_direction), np.int64)
    keys = np.zeros(len(start) - 1, np.int64)
    for position, direction in enumerate(out_direction):
        bits[direction] = position & 7
    for path in range(len(keys)):
        for hop in range(min(start[path + 1] - start[path], 21)):
            keys[path] |= bits[directions[start[path] + hop]] << (60 - 3 * hop)
    return keys
