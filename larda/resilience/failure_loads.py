"""The failure sweep: apply each single failure, move the LSPs that it hits to their backups, and find the loads."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_allocating_kernel, inner_kernel, kernel, on_threads
from larda.kernels.simd import LANES, add_lanes
from larda.network.bandwidth_model import BandwidthModel
from larda.resilience.path_groups import PathGroups
from larda.resilience.scenarios import NO_ROUTER, FailureSet, Ragged
from larda.units import Flags, Floats, Indices, Ints, Singles

SWITCHES, STRANDED, ENDS_THERE = range(3)
_FAILURES_AT_ONCE = 32


class FailureState(NamedTuple):
    """The network during one failure. The arrays are reused for the next."""

    hit: Indices  # The path groups that it hits.
    fate: Indices  # Per entry of `hit`: SWITCHES, STRANDED or ENDS_THERE.
    hit_by: Indices  # Per group: the last failure that hit it.
    is_down: Flags  # Per arc.
    load_kbps: Floats  # [arc, class], with idle classes up to a multiple of LANES.


class WorstLoads(NamedTuple):
    bc_load_kbps: Ints  # [bc, arc]: the most, intact or in a failure that the BC is to cover.
    total_kbps: Ints  # [failure, arc]: what all classes would carry.


def worst_loads(model: BandwidthModel, groups: PathGroups, failures: FailureSet, covers_routers: Flags) -> WorstLoads:
    """Router failures count only for the BCs that `covers_routers` flags."""
    worst_kbps = model.bc_loads(groups.load_kbps)
    count = len(failures.router)
    total_kbps = np.empty((count, worst_kbps.shape[1]), np.int64)

    def worst_of_batch(first: int) -> Floats:
        stop = min(first + _FAILURES_AT_ONCE, count)
        bc_load_kbps = offered_loads(groups, failures, model.counts, first, stop)
        total_kbps[first:stop] = bc_load_kbps[:, 0]
        is_covered = (failures.router[first:stop, None] == NO_ROUTER) | covers_routers
        return bc_load_kbps.max(axis=0, initial=0, where=is_covered[:, :, None])

    for bc_load_kbps in on_threads(worst_of_batch, range(0, count, _FAILURES_AT_ONCE)):
        worst_kbps = np.maximum(worst_kbps, bc_load_kbps)
    return WorstLoads(worst_kbps.astype(np.int64), total_kbps)


def room_in_failures(
    groups: PathGroups, failures: FailureSet, counts: Flags, ceilings_kbps: Floats, count: int
) -> Singles:
    """Return [bc, failure, arc]: the ceilings less the offered loads, in the first `count` failures."""
    room_kbps = np.empty((len(counts), count, ceilings_kbps.shape[1]), np.float32)

    def fill_batch(first: int) -> None:
        stop = min(first + _FAILURES_AT_ONCE, count)
        room_kbps[:, first:stop] = (ceilings_kbps - offered_loads(groups, failures, counts, first, stop)).swapaxes(0, 1)

    list(on_threads(fill_batch, range(0, count, _FAILURES_AT_ONCE)))
    return room_kbps


@kernel
def offered_loads(groups: PathGroups, failures: FailureSet, counts: Flags, first: int, stop: int) -> Floats:
    """Return bc_load[failure, bc, arc] for a range of failures, if every backup that survives is admitted."""
    state = new_failure_state(groups)
    bc_load_kbps = np.zeros((stop - first, len(counts), len(state.is_down)))
    for failure in range(first, stop):
        hits = apply_failure(groups, failures, failure, state)
        _switch_to_backups(groups, state, hits, counts, bc_load_kbps[failure - first])
    return bc_load_kbps


@inner_allocating_kernel
def new_failure_state(groups: PathGroups) -> FailureState:
    classes, arcs = groups.load_kbps.shape
    hit = np.empty(len(groups.src) + 1, np.int32)
    fate = np.empty(len(groups.src), np.int32)
    hit_by = np.full(len(groups.src), -1, np.int32)
    load_kbps = np.zeros((arcs, classes + -classes % LANES))
    return FailureState(hit, fate, hit_by, np.zeros(arcs, np.bool_), load_kbps)


@inner_kernel
def apply_failure(groups: PathGroups, failures: FailureSet, failure: int, state: FailureState) -> int:
    """Take the groups that a failure hits off their primaries, decide their fates, and return how many they are."""
    count = _find_hit(groups, failures.links, failure, state)
    router = failures.router[failure]
    start, arcs = groups.backup
    for entry, group in enumerate(state.hit[:count]):
        state.fate[entry] = SWITCHES
        if router != NO_ROUTER and (groups.src[group] == router or groups.dst[group] == router):
            state.fate[entry] = ENDS_THERE
        elif groups.can_strand[group] and not _survives(arcs[start[group] : start[group + 1]], state.is_down):
            state.fate[entry] = STRANDED
    _load_without(groups, state.hit[:count], state.load_kbps)
    return count


@inner_kernel
def _find_hit(groups: PathGroups, links: Ragged, failure: int, state: FailureState) -> int:
    """Mark the failure's arcs as down, list each group on them once, and return how many those are."""
    hit, _, hit_by, is_down, _ = state
    start, members = groups.on_arc
    count = 0
    is_down[:] = False
    for link in links.members[links.start[failure] : links.start[failure + 1]]:
        is_down[link * groups.arcs_per_link : (link + 1) * groups.arcs_per_link] = True
    for arc in range(len(is_down)):
        for group in members[start[arc] : start[arc + is_down[arc]]]:
            hit[count] = group
            count += hit_by[group] != failure
            hit_by[group] = failure
    return count


@inner_kernel
def _load_without(groups: PathGroups, hit: Indices, load_kbps: Floats) -> None:
    start, arcs = groups.primary
    for arc in range(len(load_kbps)):
        for class_index in range(len(groups.load_kbps)):
            load_kbps[arc, class_index] = groups.load_kbps[class_index, arc]
    for group in hit:
        _add_group(start, arcs, group, -1.0, groups.kbps, load_kbps)


@inner_kernel
def _switch_to_backups(groups: PathGroups, state: FailureState, hits: int, counts: Flags, bc_load_kbps: Floats) -> None:
    """Load the surviving backups of the groups that were hit, and add each class's load to the BCs that count it."""
    start, arcs = groups.backup
    for entry, group in enumerate(state.hit[:hits]):
        if state.fate[entry] == SWITCHES and not groups.is_reserved[group]:
            _add_group(start, arcs, group, 1.0, groups.kbps, state.load_kbps)
    for bc, class_index in np.ndindex(counts.shape):
        if counts[bc, class_index]:
            for arc in range(len(state.load_kbps)):
                bc_load_kbps[bc, arc] += state.load_kbps[arc, class_index]


@inner_kernel
def _add_group(start: Ints, arcs: Indices, group: int, sign: float, kbps: Floats, load_kbps: Floats) -> None:
    """Add a group's load, four classes per pass over its path."""
    for first in range(0, kbps.shape[1], LANES):
        signed_kbps = (
            sign * kbps[group, first],
            sign * _kbps_or_zero(kbps, group, first + 1),
            sign * _kbps_or_zero(kbps, group, first + 2),
            sign * _kbps_or_zero(kbps, group, first + 3),
        )
        for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
            add_lanes(load_kbps, arcs[hop], first, signed_kbps)


@inner_kernel
def _kbps_or_zero(kbps: Floats, group: int, class_index: int) -> float:
    return kbps[group, class_index] if class_index < kbps.shape[1] else 0.0


@inlined
def _survives(arcs: Indices, is_down: Flags) -> bool:
    is_hit = len(arcs) == 0
    for arc in arcs:
        is_hit |= is_down[arc]
    return not is_hit
