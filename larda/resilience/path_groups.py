"""A path group is LSPs with the same primary and the same backup, at most one of each class. They fail together.

The classes of a pair mostly take the same paths, so there are far fewer groups than LSPs.
"""

from typing import NamedTuple

import numpy as np

from larda.network.model import Network
from larda.network.paths import DirectedPaths, distinct, fingerprints, rank_among_equals, take_paths
from larda.resilience.disjointness import Topology, overlaps
from larda.resilience.lsps import Lsps
from larda.resilience.scenarios import Ragged, transposed
from larda.units import Flags, Floats, Indices, Ints


class PathGroups(NamedTuple):
    """In the order of their primaries."""

    src: Indices
    dst: Indices
    kbps: Floats  # [group, class]
    primary: Ragged  # Each group's arcs.
    backup: Ragged  # Likewise.
    can_strand: Flags  # Whether some failure hits the backup as well, or there is none.
    on_arc: Ragged  # For each arc: the groups whose primary uses it, in order.
    arcs_per_link: int
    load_kbps: Floats  # [class, arc]
    is_reserved: Flags  # Whether the backup holds its bandwidth already, and so is part of `load_kbps`.


def group_lsps(
    network: Network, topology: Topology, lsps: Lsps, load_kbps: Floats, is_reserved: Flags | None = None
) -> tuple[PathGroups, Floats]:
    """Return the path groups, and the overlap of each LSP's two paths."""
    class_count = len(load_kbps)
    is_reserved = np.zeros(len(lsps.kbps), np.bool_) if is_reserved is None else is_reserved
    member, group = _groups(lsps, class_count, is_reserved)
    primary = lsps.primary[member]
    backup = lsps.backup[member]
    overlap = overlaps(topology, lsps.primaries, primary, lsps.backups, backup)
    kbps = np.zeros((len(member), class_count))
    kbps[group, lsps.class_index] = lsps.kbps
    primary_arcs = _arcs(network, lsps.primaries, primary)
    groups = PathGroups(
        lsps.primaries.src[primary],
        network.direction_head[lsps.primaries.directions[lsps.primaries.start[primary + 1] - 1]],
        kbps,
        primary_arcs,
        _arcs(network, lsps.backups, backup),
        overlap > 0,
        transposed(primary_arcs, len(network.arc_link)),
        1 if network.shared else 2,
        load_kbps,
        is_reserved[member],
    )
    return groups, overlap[group]


def _groups(lsps: Lsps, class_count: int, is_reserved: Flags) -> tuple[Ints, Ints]:
    """Return an LSP of each group, and each LSP's group."""
    _, same_backup = distinct(fingerprints(lsps.backups))
    first, same = distinct((lsps.primary * len(same_backup) + same_backup[lsps.backup]) * 2 + is_reserved)
    same_in_class = same.astype(np.int64) * class_count + lsps.class_index
    if np.bincount(same_in_class).max(initial=0) > 1:
        # Routers admit and preempt the LSPs of one demand one by one, even on the same paths.
        first, same = distinct(rank_among_equals(same_in_class) * len(first) + same)
    order = np.argsort(lsps.primary[first], kind="stable")
    return first[order], np.argsort(order)[same]


def _arcs(network: Network, paths: DirectedPaths, which: Ints) -> Ragged:
    _, start, directions = take_paths(paths, which)
    return Ragged(start, network.direction_arc[directions] if network.shared else directions)
