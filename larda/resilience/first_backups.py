"""Each LSP's backup before load is looked at: the planned one, or else the deployed one, or else the shortest."""

from typing import NamedTuple

import numpy as np

from larda.network.model import Network
from larda.network.name_columns import numbers_of
from larda.network.paths import DirectedPaths, Paths, Routing, hop_counts, path_keys, take_paths
from larda.resilience.disjointness import RISK, Topology, overlaps
from larda.resilience.lsps import Lsps, distinct_paths, sorted_primaries, with_backups
from larda.resilience.shortest_backups import shortest_backups
from larda.traffic.demands import Demands
from larda.units import Flags, Floats, Ints


class DeployedPaths(NamedTuple):
    """The LSPs that the routers hold. A demand or an arc that is gone has the number -1."""

    primaries: Paths
    backups: Paths
    has_news: bool
    """Without any, no backup moves for room, so that a repeated run changes nothing."""


def with_shortest_backups(
    network: Network, topology: Topology, metric: Floats, demands: Demands, routing: Routing
) -> Lsps:
    """Search once for all the classes that have the same metric[class, direction]."""
    primaries, primary = sorted_primaries(network, demands, routing.paths)
    class_index = demands.class_index[routing.paths.demand]
    none_yet = DirectedPaths(primaries.src[:0], primaries.start[:1], primaries.directions[:0])
    lsps = Lsps(class_index, routing.kbps, primary, np.zeros_like(primary), primaries, none_yet)
    for shared_metric in np.unique(metric, axis=0):
        which = np.flatnonzero((metric == shared_metric).all(axis=1)[class_index])
        is_wanted = np.bincount(primary[which], minlength=len(primaries.src)) > 0
        found = shortest_backups(topology, shared_metric, primaries, np.flatnonzero(is_wanted))
        lsps = with_backups(lsps, which, found, np.cumsum(is_wanted)[primary[which]] - 1)
    return lsps


def with_planned_backups(network: Network, demands: Demands, lsps: Lsps, planned: Paths) -> Lsps:
    which = np.flatnonzero(hop_counts(planned))
    return with_backups(lsps, which, *distinct_paths(network, demands, take_paths(planned, which)))


def with_deployed_backups(
    network: Network,
    topology: Topology,
    is_open: Flags,
    demands: Demands,
    primaries: Paths,
    shortest: Lsps,
    deployed: DeployedPaths,
) -> tuple[Lsps, Flags]:
    """Keep the backups of kept primaries, if they are valid and share as few risks as can be. Flag those LSPs."""
    origin = numbers_of(path_keys(primaries), path_keys(deployed.primaries))
    which = np.flatnonzero(origin >= 0)
    hops = hop_counts(deployed.backups)[origin[which]]
    is_valid = (hops > 0) & (hops <= topology.max_hops[demands.src[primaries.demand[which]]])
    is_valid &= ~_has_closed_arc(deployed.backups, demands, is_open)[origin[which]]
    which = which[is_valid]
    paths, number = distinct_paths(network, demands, take_paths(deployed.backups, origin[which]))

    primary = shortest.primary[which]
    overlap = overlaps(topology, shortest.primaries, primary, paths, number)
    risks = overlap // RISK
    is_disjoint = risks == 0
    doubtful = np.flatnonzero(~is_disjoint)
    least = overlaps(
        topology, shortest.primaries, primary[doubtful], shortest.backups, shortest.backup[which[doubtful]]
    )
    is_disjoint[doubtful] = risks[doubtful] <= least // RISK
    is_kept = np.zeros(len(origin), np.bool_)
    is_kept[which[is_disjoint]] = True
    return with_backups(shortest, which[is_disjoint], paths, number[is_disjoint]), is_kept


def _has_closed_arc(paths: Paths, demands: Demands, is_open: Flags) -> Flags:
    """Flag the paths over an arc that is gone, or that is_open[class, arc] denies them."""
    is_closed = np.pad(~is_open, ((0, 0), (0, 1)), constant_values=True)
    hop = np.flatnonzero((is_closed.sum(axis=0) > 0)[paths.arcs])
    path: Ints = np.searchsorted(paths.start, hop, side="right") - 1
    class_index = np.append(demands.class_index, 0)[paths.demand[path]]
    return np.bincount(path[is_closed[class_index, paths.arcs[hop]]], minlength=len(paths.demand)) > 0
