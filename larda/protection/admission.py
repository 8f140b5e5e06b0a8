"""What each failure loses once routers admit the backups under the BCs, with preemption (RFC 4124 and 4127).

An LSP may preempt those whose hold priority is weaker than its setup priority. So bandwidth is handed out in order of
priority: to a class's unharmed LSPs at its hold priority, and to its backups at its setup priority.
"""

import numpy as np

from larda.compiled.kernel import kernel, lean_kernel
from larda.protection.sweep import (
    ENDS_THERE,
    PREEMPTED,
    STRANDED,
    SWITCHES,
    UNHARMED,
    Lsps,
    Scene,
    add_load,
    new_scene,
    strike,
)
from larda.solver.paths import Paths
from larda.units import Floats, Ints

OUTCOMES = ("hit", "stranded", "refused", "preempted", "ends_there")
_HIT, _STRANDED, _REFUSED, _PREEMPTED, _ENDS_THERE = range(len(OUTCOMES))


def turns_by_priority(priorities: list[tuple[int, int]]) -> Ints:
    """Rows of (level, whether it is the turn of its backups). At equal priority, what is up stays up."""
    turns = [(pair[not moves], moves, -level) for level, pair in enumerate(priorities) for moves in (False, True)]
    return np.array([(-level, moves) for _, moves, level in sorted(turns)], np.int64)


@kernel
def losses(lsps: Lsps, failures: Paths, first: int, stop: int, bcs_kbps: Floats, turns: Ints) -> Floats:
    """[failure, outcome, level] in kbit/s, with the outcomes as in OUTCOMES."""
    scene, kbps = new_scene(lsps), np.zeros((stop - first, len(OUTCOMES), len(bcs_kbps)))
    class_room_kbps = np.empty(bcs_kbps.shape[1])
    for failure in range(first, stop):
        outcome, room_kbps = kbps[failure - first], bcs_kbps.copy()
        touched = hit = strike(lsps, failures, failure, scene)
        for turn in range(len(turns)):
            # A class draws on all dolls up to its own alike, so during its turn only the tightest need be followed.
            level, own_dolls = turns[turn, 0], room_kbps[: turns[turn, 0] + 1]
            _least_of(own_dolls, class_room_kbps)
            before_kbps = class_room_kbps.copy()
            if turns[turn, 1]:
                outcome[_REFUSED, level] = _admit_backups(lsps, scene, hit, level, class_room_kbps)
            else:
                touched = _keep_unharmed(lsps, scene, touched, level, class_room_kbps)
            own_dolls -= before_kbps - class_room_kbps
        _tally(lsps, scene, touched, outcome)
    return kbps


@lean_kernel
def _least_of(room_kbps: Floats, least_kbps: Floats) -> None:
    for arc in range(len(least_kbps)):
        least_kbps[arc] = room_kbps[0, arc]
        for y in range(1, len(room_kbps)):
            least_kbps[arc] = min(least_kbps[arc], room_kbps[y, arc])


@lean_kernel
def _admit_backups(lsps: Lsps, scene: Scene, hit: int, level: int, room_kbps: Floats) -> float:
    """Each is admitted whole or not at all. Return the bandwidth refused."""
    fate, levels, kbps, (_, start, arcs) = scene.fate, lsps.level, lsps.kbps, lsps.backup
    refused_kbps = 0.0
    for lsp in scene.touched[:hit]:
        if levels[lsp] == level and fate[lsp] == SWITCHES:
            least_kbps = np.inf
            for hop in range(np.uint64(start[lsp]), np.uint64(start[lsp + 1])):
                least_kbps = min(least_kbps, room_kbps[np.uint32(arcs[hop])])
            if least_kbps >= kbps[lsp]:
                add_load(start, arcs, lsp, -kbps[lsp], room_kbps)
            else:
                refused_kbps += kbps[lsp]
    return refused_kbps


@lean_kernel
def _keep_unharmed(lsps: Lsps, scene: Scene, touched: int, level: int, room_kbps: Floats) -> int:
    """Book a class's unharmed LSPs, and preempt some where stronger ones took their room. Return the new `touched`."""
    fate, levels, kbps, (_, start, arcs), on_arc = scene.fate, lsps.level, lsps.kbps, lsps.primary, lsps.on_arc
    for arc in range(len(room_kbps)):
        room_kbps[arc] -= scene.load_kbps[level, arc]
    for arc in range(len(room_kbps)):
        for lsp in on_arc.arcs[on_arc.start[arc] : on_arc.start[arc + 1]]:
            if room_kbps[arc] >= 0:
                break
            if levels[lsp] == level and fate[lsp] == UNHARMED:
                add_load(start, arcs, lsp, kbps[lsp], room_kbps)
                fate[lsp], scene.touched[touched] = PREEMPTED, lsp
                touched += 1
    return touched


@lean_kernel
def _tally(lsps: Lsps, scene: Scene, touched: int, outcome: Floats) -> None:
    """Add up the fates, and leave the scene ready for the next failure."""
    fate, levels, kbps = scene.fate, lsps.level, lsps.kbps
    for lsp in scene.touched[:touched]:
        own = fate[lsp]
        outcome[_PREEMPTED if own == PREEMPTED else _ENDS_THERE if own == ENDS_THERE else _HIT, levels[lsp]] += kbps[
            lsp
        ]
        if own == STRANDED:
            outcome[_STRANDED, levels[lsp]] += kbps[lsp]
        fate[lsp] = UNHARMED
