"""What each failure loses once routers admit the backups under the BCs, with preemption (RFC 4124 and 4127).

An LSP may preempt those whose hold priority is weaker than its setup priority. So bandwidth is handed out in order of
priority: to a class's unharmed LSPs at its hold priority, and to its backups at its setup priority.
"""

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.resilience.failure_loads import (
    ENDS_THERE,
    STRANDED,
    SWITCHES,
    FailureState,
    apply_failure,
    new_failure_state,
)
from larda.resilience.path_groups import PathGroups
from larda.resilience.scenarios import FailureSet
from larda.units import Floats, Indices, Ints

OUTCOMES = ("hit", "stranded", "refused", "preempted", "ends_there")
_HIT, _STRANDED, _REFUSED, _PREEMPTED, _ENDS_THERE = range(len(OUTCOMES))


def turns_by_priority(priorities: list[tuple[int, int]]) -> Ints:
    """Rows of (level, whether it is the turn of its backups). At equal priority, what is up stays up."""
    turns = [
        (pair[not moves], moves, -class_index) for class_index, pair in enumerate(priorities) for moves in (False, True)
    ]
    return np.array([(-class_index, moves) for _, moves, class_index in sorted(turns)], np.int64)


@kernel
def losses(groups: PathGroups, damage: FailureSet, first: int, stop: int, bcs_kbps: Floats, turns: Ints) -> Floats:
    """[failure, outcome, level] in kbit/s, with the outcomes as in OUTCOMES."""
    state = new_failure_state(groups)
    kbps = np.zeros((stop - first, len(OUTCOMES), len(bcs_kbps)))
    class_residual_kbps = np.empty(bcs_kbps.shape[1])
    preempted_by = np.full(groups.kbps.shape, -1, np.int32)
    for failure in range(first, stop):
        outcome = kbps[failure - first]
        residual_kbps = bcs_kbps.copy()
        count = apply_failure(groups, damage, failure, state)
        _tally(groups, state, count, outcome)
        for turn in range(len(turns)):
            # A class draws on all dolls up to its own alike, so during its turn only the tightest need be followed.
            class_index = turns[turn, 0]
            own_dolls = residual_kbps[: turns[turn, 0] + 1]
            _least_of(own_dolls, class_residual_kbps)
            before_kbps = class_residual_kbps.copy()
            if turns[turn, 1]:
                outcome[_REFUSED, class_index] = _admit_backups(groups, state, count, class_index, class_residual_kbps)
            else:
                class_residual_kbps -= state.load_kbps[:, class_index]
                outcome[_PREEMPTED, class_index] = _preempt(
                    groups, state, failure, class_index, class_residual_kbps, preempted_by
                )
            own_dolls -= before_kbps - class_residual_kbps
    return kbps


@lean_kernel
def _least_of(residual_kbps: Floats, least_kbps: Floats) -> None:
    for arc in range(len(least_kbps)):
        least_kbps[arc] = residual_kbps[0, arc]
        for y in range(1, len(residual_kbps)):
            least_kbps[arc] = min(least_kbps[arc], residual_kbps[y, arc])


@inlined
def _book(start: Ints, arcs: Indices, group: int, kbps: float, residual_kbps: Floats) -> None:
    for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
        residual_kbps[np.uint32(arcs[hop])] -= kbps


@lean_kernel
def _admit_backups(
    groups: PathGroups, state: FailureState, count: int, class_index: int, residual_kbps: Floats
) -> float:
    """Each LSP is admitted whole or not at all. Return the bandwidth refused."""
    (_, start, arcs) = groups.backup
    refused_kbps = 0.0
    for entry, group in enumerate(state.hit[:count]):
        kbps = groups.kbps[group, class_index]
        if kbps == 0 or state.fate[entry] != SWITCHES:
            continue
        for hop in range(np.uint64(start[group]), np.uint64(start[group + 1])):
            if residual_kbps[np.uint32(arcs[hop])] < kbps:
                refused_kbps += kbps
                break
        else:
            _book(start, arcs, group, kbps, residual_kbps)
    return refused_kbps


@lean_kernel
def _preempt(
    groups: PathGroups,
    state: FailureState,
    failure: int,
    class_index: int,
    residual_kbps: Floats,
    preempted_by: Indices,
) -> float:
    """Where stronger LSPs took the room of a class's unharmed ones, take some down. Return their bandwidth."""
    (_, start, arcs) = groups.primary
    on_arc = groups.on_arc
    preempted_kbps = 0.0
    for arc in range(len(residual_kbps)):
        for group in on_arc.members[on_arc.start[arc] : on_arc.start[arc + 1]]:
            if residual_kbps[arc] >= 0:
                break
            kbps = groups.kbps[group, class_index]
            if kbps > 0 and state.hit_by[group] != failure and preempted_by[group, class_index] != failure:
                _book(start, arcs, group, -kbps, residual_kbps)
                preempted_by[group, class_index] = failure
                preempted_kbps += kbps
    return preempted_kbps


@lean_kernel
def _tally(groups: PathGroups, state: FailureState, count: int, outcome: Floats) -> None:
    for entry, group in enumerate(state.hit[:count]):
        for class_index in range(outcome.shape[1]):
            outcome[_ENDS_THERE if state.fate[entry] == ENDS_THERE else _HIT, class_index] += groups.kbps[
                group, class_index
            ]
            if state.fate[entry] == STRANDED:
                outcome[_STRANDED, class_index] += groups.kbps[group, class_index]
