"""Which backups are signalled in advance. On some platforms such a standby reserves, and then it needs room."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from larda.config.classes import ClassType, lowest_guarded
from larda.kernels.kernel import kernel
from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.network.paths import DirectedPaths, hop_counts
from larda.network.platforms import platform_of
from larda.network.residual import Residual, reserve, residual_along
from larda.resilience.failure_loads import offered_loads
from larda.resilience.lsps import Lsps
from larda.resilience.path_groups import PathGroups
from larda.resilience.scenarios import Failures
from larda.units import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class StandbyRequest:
    gamma: Floats
    was_standby: Flags
    """Per LSP. These get room first."""


@dataclass(frozen=True)
class Standbys:
    is_standby: Flags
    """Per LSP."""
    reserves: Flags
    """Per LSP."""
    load_kbps: Floats
    """[class, arc]"""
    without_room: int


def room_for_standbys(
    network: Network,
    classes: Sequence[ClassType],
    model: BandwidthModel,
    gamma: Floats,
    groups: PathGroups,
    failures: Failures,
) -> Floats:
    """Return [bc, arc]: what is free under the cushion, and in every guarded failure."""
    capacity_kbps = network.arc_capacity_kbps
    free_kbps = model.limits_kbps(capacity_kbps, gamma[network.arc_link]) - model.bc_loads(groups.load_kbps)
    room_kbps = model.room_kbps(capacity_kbps)
    guarded: dict[str, int] = dict(lowest_guarded(classes).items())
    for failure, kind in enumerate(failures.kinds):
        if kind in guarded:
            left_kbps = room_kbps - offered_loads(groups, failures.down, model.counts, failure, failure + 1)[0]
            applies = model.counts.argmax(axis=1) >= guarded[kind]
            free_kbps[applies] = np.minimum(free_kbps, left_kbps)[applies]
    return free_kbps


def choose_standbys(network: Network, lsps: Lsps, is_disjoint: Flags, was_standby: Flags, free: Residual) -> Standbys:
    """Make every backup a standby. One that reserves must be disjoint and fit; the higher and the larger go first."""
    has_backup = hop_counts(lsps.backups)[lsps.backup] > 0
    would_reserve = np.array([platform_of(router).standby_reserves for router in network.routers])
    would_reserve = would_reserve[lsps.primaries.src[lsps.primary]] & has_backup
    order = np.lexsort((-lsps.kbps, -lsps.class_index, ~was_standby))
    order = order[(would_reserve & is_disjoint)[order]]
    backups = lsps.backups._replace(directions=network.direction_arc[lsps.backups.directions])
    load_kbps = np.zeros((free.counts.shape[1], len(network.arc_link)))
    reserves = _admit(free, backups, lsps.backup, lsps.class_index, lsps.kbps, order, load_kbps)
    is_standby = has_backup & (reserves | ~would_reserve)
    return Standbys(is_standby, reserves, load_kbps, int((would_reserve & is_disjoint & ~reserves).sum()))


@kernel
def _admit(
    free: Residual,
    backups: DirectedPaths,
    backup: Ints,
    class_index: Indices,
    kbps: Floats,
    order: Ints,
    load_kbps: Floats,
) -> Flags:
    """Reserve each backup that fits, in turn, and add it to `load_kbps`. Flag those LSPs."""
    is_admitted = np.zeros(len(kbps), np.bool_)
    for lsp in order:
        arcs = backups.directions[backups.start[backup[lsp]] : backups.start[backup[lsp] + 1]]
        if residual_along(free, arcs, class_index[lsp]) >= kbps[lsp]:
            reserve(free, arcs, class_index[lsp], kbps[lsp])
            is_admitted[lsp] = True
            for arc in arcs:
                load_kbps[class_index[lsp], arc] += kbps[lsp]
    return is_admitted
