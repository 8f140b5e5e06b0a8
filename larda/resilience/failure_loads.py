"""Fail each risk in turn, move the trunks that it hits to their backups, and see what the links would carry."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.resilience.path_groups import Trunks
from larda.resilience.scenarios import NO_ROUTER, Damage, Groups
from larda.units import Flags, Floats, Indices, Ints

SWITCHES, STRANDED, ENDS_THERE = range(3)


class Scene(NamedTuple):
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
def new_scene(trunks: Trunks) -> Scene:
    count, (levels, arcs) = len(trunks.src), trunks.load_kbps.shape
    hit, fate, hit_by = np.empty(count + 1, np.int32), np.empty(count, np.int32), np.full(count, -1, np.int32)
    return Scene(hit, fate, hit_by, np.zeros(arcs, np.bool_), np.zeros((arcs, levels)))


@lean_kernel
def strike(trunks: Trunks, damage: Damage, failure: int, scene: Scene) -> int:
    """Take the trunks that a failure hits off their paths, decide their fates, and return how many they are."""
    count, router = _find_hit(trunks, damage.links, failure, scene), damage.router[failure]
    src, dst, is_exposed, (_, start, arcs) = trunks.src, trunks.dst, trunks.is_exposed, trunks.backup
    for entry, trunk in enumerate(scene.hit[:count]):
        scene.fate[entry] = SWITCHES
        if router != NO_ROUTER and (src[trunk] == router or dst[trunk] == router):
            scene.fate[entry] = ENDS_THERE
        elif is_exposed[trunk] and not _survives(arcs[start[trunk] : start[trunk + 1]], scene.is_down):
            scene.fate[entry] = STRANDED
    _load_without(trunks, scene.hit[:count], scene.load_kbps)
    return count


@lean_kernel
def _find_hit(trunks: Trunks, links: Groups, failure: int, scene: Scene) -> int:
    hit, hit_by, is_down = scene.hit, scene.hit_by, scene.is_down
    on_arc, arcs_per_link, count = trunks.on_arc, trunks.arcs_per_link, 0
    is_down[:] = False
    for link in links.members[links.start[failure] : links.start[failure + 1]]:
        is_down[link * arcs_per_link : (link + 1) * arcs_per_link] = True
    for arc in range(len(is_down)):
        for trunk in on_arc.members[on_arc.start[arc] : on_arc.start[arc + is_down[arc]]]:
            hit[count] = trunk
            count += hit_by[trunk] != failure
            hit_by[trunk] = failure
    return count


@lean_kernel
def _load_without(trunks: Trunks, hit: Indices, load_kbps: Floats) -> None:
    kbps, (_, start, arcs), intact_kbps = trunks.kbps, trunks.primary, trunks.load_kbps
    for arc in range(len(load_kbps)):
        for level in range(len(intact_kbps)):
            load_kbps[arc, level] = intact_kbps[level, arc]
    for trunk in hit:
        _add_trunk(start, arcs, trunk, -1.0, kbps, load_kbps)


@inlined
def _add_trunk(start: Ints, arcs: Indices, trunk: int, sign: float, kbps: Floats, load_kbps: Floats) -> None:
    """Two levels at a time, which halves the walks. A last, odd level is paired with itself and adds 0 there."""
    for level in range(0, kbps.shape[1], 2):
        lower, upper = np.uint32(level), np.uint32(min(level + 1, kbps.shape[1] - 1))
        lower_kbps, upper_kbps = sign * kbps[trunk, lower], sign * kbps[trunk, upper] * (upper > lower)
        if lower_kbps or upper_kbps:
            for hop in range(np.uint64(start[trunk]), np.uint64(start[trunk + 1])):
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
def offered_loads(trunks: Trunks, damage: Damage, first: int, stop: int) -> Floats:
    """[failure, level, arc]: the bandwidth of a level and above, if every backup that survives is admitted."""
    scene, nested_kbps = new_scene(trunks), np.zeros((stop - first, *trunks.load_kbps.shape))
    for failure in range(first, stop):
        _switch_all(trunks, scene, strike(trunks, damage, failure, scene), nested_kbps[failure - first])
    return nested_kbps


@lean_kernel
def _switch_all(trunks: Trunks, scene: Scene, count: int, nested_kbps: Floats) -> None:
    kbps, (_, start, arcs), load_kbps = trunks.kbps, trunks.backup, scene.load_kbps
    for entry, trunk in enumerate(scene.hit[:count]):
        if scene.fate[entry] == SWITCHES:
            _add_trunk(start, arcs, trunk, 1.0, kbps, load_kbps)
    for level in range(len(nested_kbps)):
        for y in range(level + 1):
            for arc in range(len(load_kbps)):
                nested_kbps[y, arc] += load_kbps[arc, level]
