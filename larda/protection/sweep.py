"""Fail each risk in turn, move the LSPs that it hits to their backups, and see what the links would carry."""

from typing import NamedTuple

import numpy as np

from larda.compiled.kernel import inlined, kernel, lean_kernel
from larda.protection.risks import NO_ROUTER
from larda.solver.paths import Paths
from larda.units import Flags, Floats, Indices, Ints

UNHARMED, SWITCHES, STRANDED, ENDS_THERE, PREEMPTED = range(5)


class Lsps(NamedTuple):
    """Sorted by level, source and `branch_keys`. Paths run over arcs."""

    level: Indices
    src: Indices
    dst: Indices
    kbps: Floats
    primary: Paths
    backup: Paths
    is_exposed: Flags
    """Whether some failure hits the backup as well, or there is none."""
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
def branch_keys(ways: Indices, start: Ints, exit_way: Indices) -> Ints:
    """Sorted by these, one source's paths that begin alike lie together, so a failure's LSPs are read in long runs.

    A key holds three bits for each of the first 21 hops, which tell a router's exits apart.
    """
    exit_bits, keys = np.empty(len(exit_way), np.int64), np.zeros(len(start) - 1, np.int64)
    for position, way in enumerate(exit_way):
        exit_bits[way] = position & 7
    for path in range(len(keys)):
        for hop in range(min(start[path + 1] - start[path], 21)):
            keys[path] |= exit_bits[ways[start[path] + hop]] << (60 - 3 * hop)
    return keys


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
        np.empty(count + 1, np.int32),
        np.zeros(lsps.load_kbps.shape[1], np.bool_),
        lsps.load_kbps.copy(),
    )


@inlined
def add_load(start: Ints, arcs: Indices, lsp: int, kbps: float, load_kbps: Floats) -> None:
    for hop in range(np.uint64(start[lsp]), np.uint64(start[lsp + 1])):
        load_kbps[np.uint32(arcs[hop])] += kbps


@lean_kernel
def strike(lsps: Lsps, failures: Paths, failure: int, scene: Scene) -> int:
    """Take the LSPs that a failure hits off their paths, decide their fates, and return how many they are."""
    fate, touched, is_down, load_kbps = scene
    level, src, dst, kbps, (_, start, arcs), backup, is_exposed, on_arc, intact_kbps = lsps
    arcs_per_link, router, count = len(is_down) // (on_arc.demand[-1] + 1), failures.demand[failure], 0
    for arc in range(len(is_down)):
        is_down[arc] = False
        for own_level in range(len(load_kbps)):
            load_kbps[own_level, arc] = intact_kbps[own_level, arc]
    for link in failures.arcs[failures.start[failure] : failures.start[failure + 1]]:
        for arc in range(link * arcs_per_link, (link + 1) * arcs_per_link):
            is_down[arc] = True
    for arc in range(len(is_down)):
        for lsp in on_arc.arcs[on_arc.start[arc] : on_arc.start[arc + is_down[arc]]]:
            touched[count] = lsp
            count += fate[lsp] == UNHARMED
            fate[lsp] = SWITCHES
    for lsp in touched[:count]:
        add_load(start, arcs, lsp, -kbps[lsp], load_kbps[level[lsp]])
        if router != NO_ROUTER and (src[lsp] == router or dst[lsp] == router):
            fate[lsp] = ENDS_THERE
        elif is_exposed[lsp] and not _survives(backup.arcs[backup.start[lsp] : backup.start[lsp + 1]], is_down):
            fate[lsp] = STRANDED
    return count


@inlined
def _survives(arcs: Indices, is_down: Flags) -> bool:
    is_hit = len(arcs) == 0
    for arc in arcs:
        is_hit |= is_down[arc]
    return not is_hit


@kernel
def offered_loads(lsps: Lsps, failures: Paths, first: int, stop: int) -> Floats:
    """[failure, level, arc]: the bandwidth of a level and above, if every backup that survives is admitted."""
    scene, nested_kbps = new_scene(lsps), np.zeros((stop - first, *lsps.load_kbps.shape))
    for failure in range(first, stop):
        _switch_all(lsps, scene, strike(lsps, failures, failure, scene), nested_kbps[failure - first])
    return nested_kbps


@lean_kernel
def _switch_all(lsps: Lsps, scene: Scene, hit: int, nested_kbps: Floats) -> None:
    fate, touched, _, load_kbps = scene
    level, kbps, (_, start, arcs) = lsps.level, lsps.kbps, lsps.backup
    for lsp in touched[:hit]:
        if fate[lsp] == SWITCHES:
            add_load(start, arcs, lsp, kbps[lsp], load_kbps[level[lsp]])
        fate[lsp] = UNHARMED
    for own_level in range(len(load_kbps)):
        for y in range(own_level + 1):
            for arc in range(load_kbps.shape[1]):
                nested_kbps[y, arc] += load_kbps[own_level, arc]
