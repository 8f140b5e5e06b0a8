"""Fail each risk in turn, move the LSPs that it hits to their backups, and see what the links would carry."""

from typing import NamedTuple

import numpy as np

from larda.compiled.kernel import kernel, lean_kernel
from larda.protection.risks import NO_ROUTER
from larda.solver.paths import Paths
from larda.units import Flags, Floats, Indices

UNHARMED, SWITCHES, STRANDED, ENDS_THERE, PREEMPTED = range(5)


class Lsps(NamedTuple):
    """`primary` and `backup` run over arcs."""

    level: Indices
    src: Indices
    dst: Indices
    kbps: Floats
    primary: Paths
    backup: Paths
    on_arc: Paths
    """For each arc, in the form of a path: the LSPs on it, in order. The `demand` field holds the arc's link."""
    load_kbps: Floats
    """[level, arc], each class alone."""


class Scene(NamedTuple):
    """One failure's state."""

    fate: np.ndarray[tuple[int], np.dtype[np.int8]]
    touched: Indices
    """The LSPs whose fate is not UNHARMED."""
    is_down: Flags
    load_kbps: Floats


@kernel
def index_by_arc(primary: Paths, arc_link: Indices) -> Paths:
    start = np.zeros(len(arc_link) + 1, np.int64)
    for arc in primary.arcs:
        start[arc + 1] += 1
    start = np.cumsum(start)
    next_slot, lsps = start[:-1].copy(), np.empty(len(primary.arcs), np.int32)
    for lsp in range(len(primary.demand)):
        for hop in range(primary.start[lsp], primary.start[lsp + 1]):
            lsps[next_slot[primary.arcs[hop]]] = lsp
            next_slot[primary.arcs[hop]] += 1
    return Paths(arc_link, start, lsps)


@kernel
def new_scene(lsps: Lsps) -> Scene:
    count = len(lsps.kbps)
    return Scene(
        np.zeros(count, np.int8),
        np.empty(count, np.int32),
        np.zeros(lsps.load_kbps.shape[1], np.bool_),
        lsps.load_kbps.copy(),
    )


@lean_kernel
def add_load(paths: Paths, lsp: int, kbps: float, load_kbps: Floats) -> None:
    arcs = paths.arcs
    for hop in range(paths.start[lsp], paths.start[lsp + 1]):
        load_kbps[np.uint32(arcs[hop])] += kbps


@lean_kernel
def strike(lsps: Lsps, failures: Paths, failure: int, scene: Scene) -> int:
    """Take the LSPs that a failure hits off their paths, decide their fates, and return how many they are."""
    fate, touched, is_down, load_kbps = scene
    arcs_per_link, router, count = len(is_down) // (lsps.on_arc.demand[-1] + 1), failures.demand[failure], 0
    for arc in range(len(is_down)):
        is_down[arc] = False
        for level in range(len(load_kbps)):
            load_kbps[level, arc] = lsps.load_kbps[level, arc]
    for link in failures.arcs[failures.start[failure] : failures.start[failure + 1]]:
        for arc in range(link * arcs_per_link, (link + 1) * arcs_per_link):
            is_down[arc] = True
    for arc in range(len(is_down)):
        if not is_down[arc]:
            continue
        for lsp in lsps.on_arc.arcs[lsps.on_arc.start[arc] : lsps.on_arc.start[arc + 1]]:
            if fate[lsp] == UNHARMED:
                add_load(lsps.primary, lsp, -lsps.kbps[lsp], load_kbps[lsps.level[lsp]])
                ends_there = router != NO_ROUTER and (lsps.src[lsp] == router or lsps.dst[lsp] == router)
                fate[lsp] = ENDS_THERE if ends_there else SWITCHES if _survives(lsps.backup, lsp, is_down) else STRANDED
                touched[count] = lsp
                count += 1
    return count


@lean_kernel
def _survives(backup: Paths, lsp: int, is_down: Flags) -> bool:
    is_hit = False
    for hop in range(backup.start[lsp], backup.start[lsp + 1]):
        is_hit |= is_down[np.uint32(backup.arcs[hop])]
    return backup.start[lsp] < backup.start[lsp + 1] and not is_hit


@kernel
def offered_loads(lsps: Lsps, failures: Paths, first: int, stop: int) -> Floats:
    """[failure, level, arc]: the bandwidth of a level and above, if every backup that survives is admitted."""
    scene, nested_kbps = new_scene(lsps), np.zeros((stop - first, *lsps.load_kbps.shape))
    for failure in range(first, stop):
        for lsp in scene.touched[: strike(lsps, failures, failure, scene)]:
            if scene.fate[lsp] == SWITCHES:
                add_load(lsps.backup, lsp, lsps.kbps[lsp], scene.load_kbps[lsps.level[lsp]])
            scene.fate[lsp] = UNHARMED
        for level in range(len(scene.load_kbps)):
            for y in range(level + 1):
                for arc in range(len(scene.is_down)):
                    nested_kbps[failure - first, y, arc] += scene.load_kbps[level, arc]
    return nested_kbps
