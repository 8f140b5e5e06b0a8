"""What each failure loses once routers admit the backups under the BCs, with preemption (RFC 4124 and 4127).

An LSP may preempt those whose hold priority is weaker than its setup priority. So bandwidth is handed out in order of
priority: to a class's unharmed LSPs at its hold priority, and to its backups at its setup priority.
"""

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.resilience.failure_loads import ENDS_THERE, STRANDED, SWITCHES, Scene, new_scene, strike
from larda.resilience.path_groups import Trunks
from larda.resilience.scenarios import Damage
from larda.units import Floats, Indices, Ints

OUTCOMES = ("hit", "stranded", "refused", "preempted", "ends_there")
_HIT, _STRANDED, _REFUSED, _PREEMPTED, _ENDS_THERE = range(len(OUTCOMES))


def turns_by_priority(priorities: list[tuple[int, int]]) -> Ints:
    """Rows of (level, whether it is the turn of its backups). At equal priority, what is up stays up."""
    turns = [(pair[not moves], moves, -level) for level, pair in enumerate(priorities) for moves in (False, True)]
    return np.array([(-level, moves) for _, moves, level in sorted(turns)], np.int64)


@kernel
def losses(trunks: Trunks, damage: Damage, first: int, stop: int, bcs_kbps: Floats, turns: Ints) -> Floats:
    """[failure, outcome, level] in kbit/s, with the outcomes as in OUTCOMES."""
    scene, kbps = new_scene(trunks), np.zeros((stop - first, len(OUTCOMES), len(bcs_kbps)))
    class_room_kbps, preempted_by = np.empty(bcs_kbps.shape[1]), np.full(trunks.kbps.shape, -1, np.int32)
    for failure in range(first, stop):
        outcome, room_kbps = kbps[failure - first], bcs_kbps.copy()
        count = strike(trunks, damage, failure, scene)
        _tally(trunks, scene, count, outcome)
        for turn in range(len(turns)):
            # A class draws on all dolls up to its own alike, so during its turn only the tightest need be followed.
            level, own_dolls = turns[turn, 0], room_kbps[: turns[turn, 0] + 1]
            _least_of(own_dolls, class_room_kbps)
            before_kbps = class_room_kbps.copy()
            if turns[turn, 1]:
                outcome[_REFUSED, level] = _admit_backups(trunks, scene, count, level, class_room_kbps)
            else:
                class_room_kbps -= scene.load_kbps[:, level]
                outcome[_PREEMPTED, level] = _preempt(trunks, scene, failure, level, class_room_kbps, preempted_by)
            own_dolls -= before_kbps - class_room_kbps
    return kbps


@lean_kernel
def _least_of(room_kbps: Floats, least_kbps: Floats) -> None:
    for arc in range(len(least_kbps)):
        least_kbps[arc] = room_kbps[0, arc]
        for y in range(1, len(room_kbps)):
            least_kbps[arc] = min(least_kbps[arc], room_kbps[y, arc])


@inlined
def _book(start: Ints, arcs: Indices, trunk: int, kbps: float, room_kbps: Floats) -> None:
    for hop in range(np.uint64(start[trunk]), np.uint64(start[trunk + 1])):
        room_kbps[np.uint32(arcs[hop])] -= kbps


@lean_kernel
def _admit_backups(trunks: Trunks, scene: Scene, count: int, level: int, room_kbps: Floats) -> float:
    """Each LSP is admitted whole or not at all. Return the bandwidth refused."""
    (_, start, arcs), refused_kbps = trunks.backup, 0.0
    for entry, trunk in enumerate(scene.hit[:count]):
        kbps = trunks.kbps[trunk, level]
        if kbps == 0 or scene.fate[entry] != SWITCHES:
            continue
        for hop in range(np.uint64(start[trunk]), np.uint64(start[trunk + 1])):
            if room_kbps[np.uint32(arcs[hop])] < kbps:
                refused_kbps += kbps
                break
        else:
            _book(start, arcs, trunk, kbps, room_kbps)
    return refused_kbps


@lean_kernel
def _preempt(trunks: Trunks, scene: Scene, failure: int, level: int, room_kbps: Floats, preempted_by: Indices) -> float:
    """Where stronger LSPs took the room of a class's unharmed ones, take some down. Return their bandwidth."""
    (_, start, arcs), on_arc, preempted_kbps = trunks.primary, trunks.on_arc, 0.0
    for arc in range(len(room_kbps)):
        for trunk in on_arc.members[on_arc.start[arc] : on_arc.start[arc + 1]]:
            if room_kbps[arc] >= 0:
                break
            kbps = trunks.kbps[trunk, level]
            if kbps > 0 and scene.hit_by[trunk] != failure and preempted_by[trunk, level] != failure:
                _book(start, arcs, trunk, -kbps, room_kbps)
                preempted_by[trunk, level] = failure
                preempted_kbps += kbps
    return preempted_kbps


@lean_kernel
def _tally(trunks: Trunks, scene: Scene, count: int, outcome: Floats) -> None:
    for entry, trunk in enumerate(scene.hit[:count]):
        for level in range(outcome.shape[1]):
            outcome[_ENDS_THERE if scene.fate[entry] == ENDS_THERE else _HIT, level] += trunks.kbps[trunk, level]
            if scene.fate[entry] == STRANDED:
                outcome[_STRANDED, level] += trunks.kbps[trunk, level]
