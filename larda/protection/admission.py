"""What each failure loses once routers admit the backups under the BCs, with preemption (RFC 4124 and 4127).

An LSP may preempt those whose hold priority is weaker than its setup priority. So bandwidth is handed out in order of
priority: to a class's unharmed LSPs at its hold priority, and to its backups at its setup priority.
"""

import numpy as np

from larda.compiled.kernel import kernel, lean_kernel
from larda.protection.sweep import ENDS_THERE, PREEMPTED, SWITCHES, UNHARMED, Lsps, Scene, new_scene, strike
from larda.solver.paths import Paths
from larda.solver.repair import reserve
from larda.units import Floats, Indices, Ints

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
    for failure in range(first, stop):
        outcome, room_kbps = kbps[failure - first], bcs_kbps.copy()
        touched = hit = strike(lsps, failures, failure, scene)
        for turn in range(len(turns)):
            level = turns[turn, 0]
            if turns[turn, 1]:
                outcome[_REFUSED, level] = _admit_backups(lsps, scene, scene.touched[:hit], level, room_kbps)
            else:
                touched = _keep_unharmed(lsps, scene, touched, level, room_kbps)
        for lsp in scene.touched[:touched]:
            fate, level = scene.fate[lsp], lsps.level[lsp]
            outcome[_PREEMPTED if fate == PREEMPTED else _ENDS_THERE if fate == ENDS_THERE else _HIT, level] += (
                lsps.kbps[lsp]
            )
            outcome[_STRANDED, level] += lsps.kbps[lsp] * (
                fate != PREEMPTED and fate != ENDS_THERE and fate != SWITCHES
            )
            scene.fate[lsp] = UNHARMED
    return kbps


@lean_kernel
def _admit_backups(lsps: Lsps, scene: Scene, hit: Indices, level: int, room_kbps: Floats) -> float:
    """Each is admitted whole or not at all. Return the bandwidth refused."""
    refused_kbps = 0.0
    for lsp in hit:
        if lsps.level[lsp] == level and scene.fate[lsp] == SWITCHES:
            arcs = lsps.backup.arcs[lsps.backup.start[lsp] : lsps.backup.start[lsp + 1]]
            if _fits(arcs, level, lsps.kbps[lsp], room_kbps):
                reserve(arcs, level, lsps.kbps[lsp], room_kbps)
            else:
                refused_kbps += lsps.kbps[lsp]
    return refused_kbps


@lean_kernel
def _fits(arcs: Indices, level: int, kbps: float, room_kbps: Floats) -> bool:
    for arc in arcs:
        for y in range(level + 1):
            if room_kbps[y, arc] < kbps:
                return False
    return True


@lean_kernel
def _keep_unharmed(lsps: Lsps, scene: Scene, touched: int, level: int, room_kbps: Floats) -> int:
    """Book a class's unharmed LSPs, and preempt some where stronger ones took their room. Return the new `touched`."""
    on_arc, primary = lsps.on_arc, lsps.primary
    for y in range(level + 1):
        for arc in range(room_kbps.shape[1]):
            room_kbps[y, arc] -= scene.load_kbps[level, arc]
    for arc in range(room_kbps.shape[1]):
        slot = on_arc.start[arc]
        while slot < on_arc.start[arc + 1] and _overflows(arc, level, room_kbps):
            lsp = on_arc.arcs[slot]
            slot += 1
            if lsps.level[lsp] == level and scene.fate[lsp] == UNHARMED:
                reserve(primary.arcs[primary.start[lsp] : primary.start[lsp + 1]], level, -lsps.kbps[lsp], room_kbps)
                scene.fate[lsp], scene.touched[touched] = PREEMPTED, lsp
                touched += 1
    return touched


@lean_kernel
def _overflows(arc: int, level: int, room_kbps: Floats) -> bool:
    overflows = False
    for y in range(level + 1):
        overflows |= room_kbps[y, arc] < 0
    return overflows
