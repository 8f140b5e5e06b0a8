"""Divide the change from the deployed plan into steps.

First BCs are raised and new paths defined; then LSPs change, in waves; last, BCs are lowered and old paths deleted.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import ClassType, priorities
from larda.network.bandwidth_model import (
    BandwidthModel,
    bandwidth_model,
)
from larda.network.paths import Paths, Routing, class_loads, take_paths
from larda.network.platforms import platform_of
from larda.plan.arrays import arcs_today, directions_today
from larda.plan.changes import BC
from larda.routers.edit import Edit
from larda.routers.rollout.detour import detour
from larda.routers.rollout.waves import Move, Scheduler, Wave
from larda.routers.state import Interface, Path, State
from larda.units import Indices, Ints


@dataclass(frozen=True)
class Step:
    title: str
    edits: dict[str, Edit]
    """By router."""
    disrupted: list[str]


def plan_rollout(old: State, new: State) -> list[Step]:
    direction_today = directions_today(old.network, new.network)
    direction_arc = new.network.direction_arc
    load_kbps = _bc_load_kbps(old, arcs_today(old.network, new.network), len(new.network.arc_link))
    scheduler = Scheduler(load_kbps, _model_by_ct(new).ceilings_kbps(new.network.arc_capacity_kbps), direction_arc)
    waves = list(scheduler.waves(_moves(old, new, direction_today), partial(detour, new)))
    first: defaultdict[str, Edit] = defaultdict(Edit)
    last: defaultdict[str, Edit] = defaultdict(Edit)
    _change_interfaces(old, new, scheduler.peak_kbps, first, last)
    _change_paths(waves, old, new, first, last)
    for router in first.keys() - old.routers.keys():
        first[router].is_first = True
    steps = [
        Step("raise BCs and define paths", first, []),
        *map(_step_of, waves),
        Step("lower BCs and delete paths", last, []),
    ]
    return [step for step in steps if step.edits]


def _step_of(wave: Wave) -> Step:
    edits: defaultdict[str, Edit] = defaultdict(Edit)
    for before, after in wave.changes:
        for head in {lsp.head for lsp in (before, after) if lsp}:
            edits[head].lsps.append((before, after))
    return Step(wave.title, edits, sorted(wave.disrupted))


def _bc_load_kbps(state: State, arc_today: Indices, arc_count: int) -> Ints:
    """[ct, today's arc]"""
    lsps = state.plan.lsps
    (_, start, directions) = state.primary
    by_ct = Routing(
        Paths(np.arange(len(lsps), dtype=np.int32), start, directions),
        lsps["bandwidth_kbps"].to_numpy().astype(np.float64),
    )
    direction_kbps = class_loads(by_ct, lsps["ct"].to_numpy().astype(np.int32), 8, len(arc_today))[:, arc_today >= 0]
    return _model_by_ct(state).bc_loads(
        np.array([np.bincount(arc_today[arc_today >= 0], kbps, arc_count) for kbps in direction_kbps], np.int64)
    )


def _model_by_ct(state: State) -> BandwidthModel:
    """Return the model over all eight class types. One that the plan lacks has the next higher one's ceiling."""
    percents = [next((c.bc_percent for c in state.classes if c.ct >= ct), 100) for ct in range(8)]
    return bandwidth_model([ClassType(ct=ct, name=f"ct{ct}", bc_percent=percents[ct]) for ct in range(8)])


def _moves(old: State, new: State, direction_today: Indices) -> list[Move]:
    """One for each LSP that differs in anything that a router is told."""
    changes = new.plan.tables["changes"]
    names = changes.filter(pc.field("change") != BC)["name"].combine_chunks()
    sides = []
    for state, today in ((old, direction_today), (new, np.arange(len(new.network.direction_arc), dtype=np.int32))):
        may_differ = pc.is_in(state.plan.lsps["name"], names).to_numpy() | (_addressing(old) != _addressing(new))
        rows = np.flatnonzero(may_differ)
        sides.append(
            {
                (lsp.head, lsp.name): (lsp, directions)
                for lsp, directions in zip(
                    state.lsps(rows), _direction_lists(take_paths(state.primary, rows), today), strict=True
                )
            }
        )
    absent: tuple[None, list[int]] = (None, [])
    moves = []
    for key, (lsp, _) in sorted((sides[0] | sides[1]).items()):
        (now, now_directions), (goal, goal_directions) = (side.get(key, absent) for side in sides)
        moves.append(Move(now, now_directions, goal, goal_directions, lsp.ct))
    return moves


def _addressing(state: State) -> tuple[object, ...]:
    """If this differs, even an LSP that keeps its links and bandwidth may need other lines."""
    built = state.plan.links.filter(pc.field("capacity_kbps") > 0)
    links: pa.Table = built.select(["link", "src", "src_address", "dst_address"])
    return links, [(r.name, r.router_id) for r in state.network.routers], priorities(state.classes)


def _direction_lists(paths: Paths, direction_today: Indices) -> list[list[int]]:
    directions = direction_today[paths.arcs].tolist()
    return [
        [direction for direction in directions[first:stop] if direction >= 0]
        for first, stop in pairwise(paths.start.tolist())
    ]


def _change_interfaces(old: State, new: State, peak_kbps: Ints, first: dict[str, Edit], last: dict[str, Edit]) -> None:
    """In between, a BC is the largest of its old value, its new one, and the most that is ever reserved.

    A link that gets another interface has that on both, since either may be the one in use.
    """
    before = _interfaces_by_name(old)
    after = _interfaces_by_name(new)
    by_link = {(i.router, i.link): i for i in after.values()}
    for key in sorted(before.keys() | after.keys()):
        was = before.get(key)
        wanted = after.get(key)
        successor = wanted or (was and by_link.get((was.router, was.link)))
        between = replace(_raised(was, successor, peak_kbps, new), name=key[1]) if successor else was
        for edits, pair in ((first, (was, between)), (last, (between, wanted))):
            if pair[0] != pair[1]:
                edits[key[0]].interfaces.append(pair)


def _interfaces_by_name(state: State) -> dict[tuple[str, str, str], Interface]:
    """Only a router with a platform must name its interfaces apart. Where one does not, the link tells them apart."""
    interfaces = [interface for own in state.interfaces.values() for interface in own]
    uses = Counter((i.router, i.name) for i in interfaces)
    return {(i.router, i.name, "" if i.name and uses[i.router, i.name] == 1 else i.link): i for i in interfaces}


def _raised(was: Interface | None, wanted: Interface, peak_kbps: Ints, state: State) -> Interface:
    ends = [own for own in (was, wanted) if own]
    count = max(len(own.bcs_kbps) for own in ends)
    needs_kbps = np.array(
        [*(own.bcs_kbps + (0,) * (count - len(own.bcs_kbps)) for own in ends), peak_kbps[:count, wanted.arc]]
    )
    if not platform_of(state.routers[wanted.router]).has_percent_bcs:
        return replace(wanted, bcs_kbps=tuple(needs_kbps.max(axis=0).tolist()))
    # The router applies a percentage to whichever capacity the link has at the time, so it must do for both.
    capacities_kbps = np.array([[own.capacity_kbps] for own in (*ends, wanted)])
    percents = np.minimum(-(-100 * needs_kbps // capacities_kbps), 100).max(axis=0)
    capacity_kbps = int(capacities_kbps.max())
    return replace(wanted, capacity_kbps=capacity_kbps, bcs_kbps=tuple((percents * capacity_kbps // 100).tolist()))


def _change_paths(waves: list[Wave], old: State, new: State, first: dict[str, Edit], last: dict[str, Edit]) -> None:
    """Every path exists from the first step to the last, so that none is deleted under an LSP that still uses it."""
    touched: defaultdict[str, dict[str, Path]] = defaultdict(dict)
    for before, after in (change for wave in waves for change in wave.changes):
        if not (before and after and before.paths == after.paths):
            for lsp in filter(None, (before, after)):
                touched[lsp.head] |= {path.name: path for path in lsp.paths}
    for head, paths in touched.items():
        at_first = old.path_names(head)
        at_last = new.path_names(head)
        for name, path in paths.items():
            if name not in at_first:
                first[head].new_paths.append(path)
            if name not in at_last:
                last[head].old_paths.append(path)
