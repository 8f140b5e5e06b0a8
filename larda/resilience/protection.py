"""Give each LSP a backup, and find the worst load that any single failure puts on each arc."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from larda.concerns import Concern
from larda.config.classes import ClassType, lowest_guarded
from larda.network.bandwidth_model import allowed_arcs, bandwidth_model
from larda.network.model import Network
from larda.network.paths import Paths, Routing, class_loads, hop_counts, take_paths
from larda.network.residual import Residual
from larda.resilience.disjointness import RISK, topology_of
from larda.resilience.failure_loads import worst_loads
from larda.resilience.first_backups import (
    DeployedPaths,
    with_deployed_backups,
    with_planned_backups,
    with_shortest_backups,
)
from larda.resilience.path_groups import PathGroups, group_lsps
from larda.resilience.scenarios import Failures, single_failures
from larda.resilience.standby import StandbyRequest, Standbys, choose_standbys, room_for_standbys
from larda.resilience.survivable_routing import SurvivableRouting
from larda.traffic.demands import Demands
from larda.units import Floats, Ints


@dataclass(frozen=True)
class Protection:
    backups: Paths  # In the routing's order.
    load_kbps: Floats  # [class, arc]: of the primaries.
    groups: PathGroups  # Their load has the standbys too.
    failures: Failures
    worst_bc_load_kbps: Ints  # [bc, arc]: the most, intact or if a link, an SRLG or, where guarded, a router fails.
    worst_kbps: Ints  # Per arc: the most that all classes would carry, in any failure.
    worst_failure: list[str | None]
    failure_load_percent: NDArray[np.int16]  # [failure, arc]: of the capacity.
    warnings: tuple[str, ...]
    standbys: Standbys | None = None
    concerns: tuple[Concern, ...] = ()


def protect(
    network: Network,
    classes: Sequence[ClassType],
    demands: Demands,
    routing: Routing,
    planned: Paths | None = None,
    deployed: DeployedPaths | None = None,
    standby: StandbyRequest | None = None,
    *,
    looks_at_load: bool = True,
) -> Protection:
    """Protect a routing. An LSP whose `planned` backup is not empty gets just that, and the others make way."""
    model = bandwidth_model(network, classes)
    topology = topology_of(network)
    failures = single_failures(network)
    is_open = allowed_arcs(network, classes) & network.is_built[network.arc_link]
    metric = np.where(is_open[:, network.direction_arc], network.direction_metric, np.inf)
    load_kbps = class_loads(routing, demands.class_index, len(classes), len(network.arc_link))

    lsps = with_shortest_backups(network, topology, metric, demands, routing)
    is_kept = is_planned = np.zeros(len(routing.kbps), np.bool_)
    if deployed:
        lsps, is_kept = with_deployed_backups(network, topology, is_open, demands, routing.paths, lsps, deployed)
    if planned:
        lsps = with_planned_backups(network, demands, lsps, planned)
        is_planned = hop_counts(planned) > 0
    is_free = ~is_planned & ~is_kept if deployed and not deployed.has_news else ~is_planned
    if looks_at_load and is_free.any():
        rerouting = SurvivableRouting(network, model, topology, metric, failures.down, lsps, load_kbps)
        rerouting.improve(is_free, is_kept)
        lsps = rerouting.lsps

    groups, overlap = group_lsps(network, topology, lsps, load_kbps)
    standbys = None
    if standby:
        free = Residual(room_for_standbys(network, classes, model, standby.gamma, groups, failures), model.counts)
        standbys = choose_standbys(network, lsps, overlap < RISK, standby.was_standby, free)
        groups, _ = group_lsps(network, topology, lsps, load_kbps + standbys.load_kbps, standbys.reserves)
    unguarded = lowest_guarded(classes).get("node", len(classes))
    covers_routers = model.counts.argmax(axis=1) >= unguarded
    worst_bc_load_kbps, total_kbps = worst_loads(model, groups, failures.down, covers_routers)
    total_kbps = np.vstack([groups.load_kbps.sum(axis=0).astype(np.int64), total_kbps]) + model.kept_kbps[0]
    labels = [None, *map(" ".join, zip(failures.kinds, failures.names, strict=True))]
    names = [labels[index] for index in total_kbps.argmax(axis=0)]
    percent = np.minimum(np.round(100 * total_kbps[1:] / np.maximum(network.arc_capacity_kbps, 1)), 9999).astype(
        np.int16
    )
    backup_arcs = lsps.backups._replace(directions=network.direction_arc[lsps.backups.directions])
    backups = Paths(routing.paths.demand, *take_paths(backup_arcs, lsps.backup)[1:])
    worst = worst_bc_load_kbps, total_kbps.max(axis=0), names, percent
    warnings = _warnings(backups, overlap)
    return Protection(backups, load_kbps, groups, failures, *worst, warnings, standbys, _concerns(standbys))


def _concerns(standbys: Standbys | None) -> tuple[Concern, ...]:
    if not (standbys and standbys.without_room):
        return ()
    text = (
        f"{standbys.without_room:,} LSPs get no standby: on their platform it would reserve, and there is no room for "
        "that. Their backups are signalled only after a failure. Add capacity, or turn routers.standby off."
    )
    return (Concern("missing_standby", text),)


def _warnings(backups: Paths, overlap: Floats) -> tuple[str, ...]:
    at_risk = int((overlap >= RISK).sum())
    warning = (
        f"{at_risk:,} of {len(overlap):,} LSPs have no backup that avoids all their links and SRLGs; "
        f"{(hop_counts(backups) == 0).sum():,} of them have no backup at all."
    )
    return (warning,) if at_risk else ()
