"""Fail each risk in turn, move the trunks that it hits to their backups, and see what the links would carry."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.resilience.path_groups import PathGroups
from larda.resilience.scenarios import NO_ROUTER, FailureSet, Groups
from larda.units import Flags, Floats, Indices, Ints

SWITCHES, STRANDED, ENDS_THERE = range(3)


class FailureState(NamedTuple):
    """One failure's state."""

    hit: Indices
    """The trunks that it hits."""
    fate: Indices
    """Per entry of `hit`."""
    hit_by: Indices
    """Per trunk: the last failure that hit it."""
    is_down: Flags
    load_kbps: Floats
    """[arc, level], each class alone."""


@kernel
def new_failure_state(groups: PathGroups) -> FailureState:
    count = len(groups.src)
    (levels, arcs) = groups.load_kbps.shape
    hit = np.empty(count + 1, np.int32)
    fate = np.empty(count, np.int32)
    hit_by = np.full(count, -1, np.int32)
    return FailureState(hit, fate, hit_by, np.zeros(arcs, np.bool_), np.zeros((arcs, levels)))


@lean_kernel
def apply_failure(groups: PathGroups, damage: FailureSet, failure: int, state: FailureState) -> int:
    """Take the trunks that a failure hits off their paths, decide their fates, and return how many they are."""
    count = _find_hit(groups, damage.links, failure, state)
    router = damage.router[failure]
    src = groups.src
    dst = groups.dst
    is_exposed = groups.is_exposed
    (_, start, arcs) = groups.backup
    for entry, group in enumerate(state.hit[:count]):
        state.fate[entry] = SWITCHES
        if router != NO_ROUTER and (src[group] == router or dst[group] == router):
            state.fate[entry] = ENDS_THERE
        elif is_exposed[group] and not _survives(arcs[start[group] : start[group + 1]], state.is_down):
            state.fate[entry] = STRANDED
    _load_without(groups, state.hit[:count], state.load_kbps)
    return count


@lean_kernel
def _find_hit(groups: PathGroups, links: Groups, failure: int, state: FailureState) -> int:
    hit = state.hit
    hit_by = state.hit_by
    is_down = state.is_down
    on_arc = groups.on_arc
    arcs_per_link = groups.arcs_per_link
    count = 0
    is_down[:] = False
    for link in links.members[links.start[failure] : links.start[failure + 1]]:
        is_down[link * arcs_per_link : (link + 1) * arcs_per_link] = True
    for arc in range(len(is_down)):
        for group in on_arc.members[on_arc.start[arc] : on_arc.start[arc + is_down[arc]]]:
            hit[count] = group
            count += hit_by[group] != failure
            hit_by[group] = failure
    return count


@lean_kernel
def _load_without(groups: PathGroups, hit: Indices, load_kbps: Floats) -> None:
    kbps = groups.kbps
    (_, start, arcs) = groups.primary
    intact_kbps = groups.load_kbps
    for arc in range(len(load_kbps)):
        for class_index in range(len(intact_kbps)):
            load_kbps[arc, class_index] = intact_kbps[class_index, arc]
    for group in hit:
        _add_group(start, arcs, group, -1.0, kbps, load_kbps)


@inlined
def _add_group(start: Ints, arcs: Indices, group: int, sign: float, kbps: Floats, load_kbps: Floats) -> None:
    """Two levels at a time, which halves the walks. A last, odd level is paired with itself and adds 0 there."""
    for class_index in range(0, kbps.shape[1], 2):
        lower = np.uint32(class_index)
        upper = np.uint32(min(class_index + 1, kbps.shape[1] - 1))
        lower_kbps = sign * kbps[group, lower]
        upper_kbps = sign * kbps[group, upper] * (upper > lower)
        if lower_kbps or upper_kbps:
            for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
                arc = np.uint32(arcs[hop])
                load_kbps[arc, lower] += lower_kbps
                load_kbps[arc, upper] += upper_kbps


@inlined
def _survives(arcs: Indices, is_down: Flags) -> bool:
    is_hit = len(arcs) == 0
    for arc in arcs:
        is_hit |= is_down[arc]
    return not is_hit


@kernel
def offered_loads(groups: PathGroups, damage: FailureSet, first: int, stop: int) -> Floats:
    """[failure, level, arc]: the bandwidth of a level and above, if every backup that survives is admitted."""
    state = new_failure_state(groups)
    bc_load_kbps = np.zeros((stop - first, *groups.load_kbps.shape))
    for failure in range(first, stop):
        _switch_all(groups, state, apply_failure(groups, damage, failure, state), bc_load_kbps[failure - first])
    return bc_load_kbps


@lean_kernel
def _switch_all(groups: PathGroups, state: FailureState, count: int, bc_load_kbps: Floats) -> None:
    kbps = groups.kbps
    (_, start, arcs) = groups.backup
    load_kbps = state.load_kbps
    for entry, group in enumerate(state.hit[:count]):
        if state.fate[entry] == SWITCHES:
            _add_group(start, arcs, group, 1.0, kbps, load_kbps)
    for class_index in range(len(bc_load_kbps)):
        for y in range(class_index + 1):
            for arc in range(len(load_kbps)):
                bc_load_kbps[y, arc] += load_kbps[arc, class_index]
