"""A path group is the LSPs that follow one path. They share a backup, and fail together.

The classes of a pair mostly take the same path, so there are far fewer groups than LSPs.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from larda.kernels.kernel import kernel
from larda.network.model import Network
from larda.network.paths import (
    DirectedPaths,
    Paths,
    Routing,
    class_loads,
    concat_paths,
    directions_of,
    distinct,
    fingerprints,
    take_paths,
)
from larda.resilience.backups import Backups, find_backups
from larda.resilience.scenarios import Ragged
from larda.traffic.demands import Demands
from larda.units import Flags, Floats, Indices, Ints


class PathGroups(NamedTuple):
    """Sorted by source and `_branch_keys`."""

    src: Indices
    dst: Indices
    kbps: Floats  # [group, class]
    primary: Ragged  # Each group's arcs.
    backup: Ragged  # Likewise.
    is_exposed: Flags  # Whether some failure hits the backup as well, or there is none.
    on_arc: Ragged  # For each arc: the groups whose primary uses it, in order.
    arcs_per_link: int
    load_kbps: Floats  # [class, arc]


def group_lsps(
    network: Network, class_count: int, demands: Demands, routing: Routing, planned: Paths | None = None
) -> tuple[PathGroups, Backups, Ints]:
    """Return the path groups of a routing, their backups, and each LSP's group."""
    demand = routing.paths.demand
    # With the classes of a router pair taken as one demand, equal paths get equal fingerprints.
    pair_demand = demands.src * len(network.routers) + demands.dst
    keys = fingerprints(routing.paths._replace(demand=pair_demand[demand]))
    first, same = distinct(keys + 3 * fingerprints(planned._replace(demand=pair_demand[demand])) if planned else keys)
    paths = take_paths(routing.paths, first)
    src = demands.src[paths.demand]
    directions = directions_of(paths.start, network.arc_link[paths.arcs], src, network.direction_tail)
    directed = DirectedPaths(src, paths.start, directions)
    # Backups are admitted in this order, so unbuilt links must not shift it.
    built_first = network.out_direction[np.argsort(~network.is_built[network.out_direction // 2], kind="stable")]
    order = np.lexsort((_branch_keys(directed, built_first), src))
    backups = find_backups(network, take_paths(directed, order))
    if planned:
        own = take_paths(planned, first[order])
        own_directions = directions_of(own.start, network.arc_link[own.arcs], src[order], network.direction_tail)
        both = concat_paths(Paths(*backups.paths), Paths(src[order], own.start, own_directions))
        is_planned = np.diff(own.start) > 0
        chosen = DirectedPaths(*take_paths(both, np.arange(len(order)) + len(order) * is_planned))
        backups = backups._replace(paths=chosen, shares_anything=backups.shares_anything | is_planned)
    primary = Ragged(*take_paths(paths, order)[1:])
    group = np.argsort(order)[same]
    kbps = np.bincount(group * class_count + demands.class_index[demand], routing.kbps, len(order) * class_count)
    groups = PathGroups(
        src[order],
        demands.dst[paths.demand[order]],
        kbps.astype(np.float64).reshape(-1, class_count),
        primary,
        Ragged(backups.paths.start, network.direction_arc[backups.paths.directions]),
        backups.shares_anything,
        _index_by_arc(primary, len(network.arc_link)),
        1 if network.shared else 2,
        class_loads(routing, demands.class_index, class_count, len(network.arc_link)),
    )
    return groups, backups, group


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


def _index_by_arc(primary: Ragged, arc_count: int) -> Ragged:
    """Return the groups on each arc, by transposing the incidence matrix."""
    entries = np.ones(len(primary.members), np.bool_)
    by_arc = sparse.csr_array((entries, primary.members, primary.start), (len(primary.start) - 1, arc_count)).tocsc()
    return Ragged(by_arc.indptr.astype(np.int64), by_arc.indices.astype(np.int32))
