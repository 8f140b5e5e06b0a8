"""Divide the change from the deployed state into steps.

First BCs are raised and new paths defined; then LSPs change, in waves; last, BCs are lowered and old paths deleted.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from larda.config.classes import MAX_CLASSES, lowest_guarded, priorities
from larda.network.model import Network
from larda.network.paths import DirectedPaths, Routing, class_loads, hop_counts, paths_of, take_paths
from larda.network.renames import arcs_today, directions_today
from larda.plan.changes import BC
from larda.routers.bundles import Bundles
from larda.routers.edit import Edit, Edits
from larda.routers.parts import Path
from larda.routers.rollout.by_class_type import model_by_ct
from larda.routers.rollout.drained import with_drained_links
from larda.routers.rollout.guarded_waves import guarded_waves
from larda.routers.rollout.interfaces import change_interfaces
from larda.routers.rollout.moves import ABSENT, Move, Placement, Wave
from larda.routers.rollout.option_changes import changes_mode, option_changes
from larda.routers.rollout.replaced import due_for_removal, removals
from larda.routers.rollout.reservations import Reservations
from larda.routers.rollout.waves import Scheduler
from larda.routers.state import RouterView, State
from larda.units import Indices, Ints

MAP_CHANGE = "change the TE-class map"
MODE_BCS = "raise BCs in the new mode and define paths"
_RAISE = "raise BCs and define paths"


@dataclass(frozen=True)
class Step:
    title: str
    edits: Edits
    disrupted: list[str]
    lapses: list[str] = field(default_factory=list)
    newly_survived: int = 0


def plan_rollout(old: RouterView, new: State) -> list[Step]:
    """Return the steps to a plan from the state that it started from, which has the plan's link names."""
    options = option_changes(old, new)
    waves, peak_kbps, newly_survived = _waves(options.start, options.goal)
    steps = _steps_around([*options.opening, *waves, *options.closing], peak_kbps, old, new)
    _change_bundles(steps, old, new)
    return [*steps[:-1], *(replace(last, newly_survived=newly_survived) for last in steps[-1:])]


def _waves(old: RouterView, new: State) -> tuple[list[Wave], Ints, int]:
    """Return the waves, the BCs that they need by [ct, arc], and how many failures only the plan survives."""
    network = with_drained_links(new.network, old.deployed)
    model = model_by_ct(old, new, network)
    moves = _moves(old, new, network)
    replaced = removals(old, new, moves)
    reservations = Reservations(network, model, _load_kbps(old, network, replaced)[: model.counts.shape[1]])
    moves += replaced
    if lowest_guarded(new.classes):
        guarded = guarded_waves(old, new, moves, reservations)
        return guarded.waves, model.class_needs_kbps(guarded.peak_kbps), guarded.newly_survived
    scheduler = Scheduler(new, reservations, "move, grow and add LSPs")
    waves = [*scheduler.releases(moves), *scheduler.waves(moves)]
    return waves, model.class_needs_kbps(reservations.peak_kbps), 0


def _steps_around(waves: list[Wave], peak_kbps: Ints, old: RouterView, new: State) -> list[Step]:
    """Return a step for each wave, between those that change BCs, paths and the lines that stand once."""
    first: Edits = defaultdict(Edit)
    last: Edits = defaultdict(Edit)
    change_interfaces(old, new, peak_kbps, first, last)
    _change_paths(waves, old, new, first, last)
    _change_router_options(old, new, first, last)
    for router in first.keys() - (old.routers.keys() if old.deployed.is_set_up else set()):
        first[router].is_first = True
    steps = [Step(_RAISE, first, []), *map(_step_of, waves), Step("lower BCs and delete paths", last, [])]
    steps = [step for step in steps if step.edits]
    return steps if old.te_classes == new.te_classes else _with_map_change(steps, old, new)


def _with_map_change(steps: list[Step], old: RouterView, new: State) -> list[Step]:
    """Add the step that changes the TE-class map, which drops every tunnel that is up.

    It comes once the LSPs that the new map lacks are gone, and before any is signalled that the old one lacks.
    """
    changes = [[change for edit in step.edits.values() for change in edit.lsps] for step in steps]
    removals = [number for number, own in enumerate(changes, 1) if any(after is None for _, after in own)]
    additions = [number for number, own in enumerate(changes) if any(before is None for before, _ in own)]
    position = min([max(removals, default=0), *additions])
    gone = {before.name for own in changes[:position] for before, after in own if before and not after}
    edits = {name: Edit(map_change=(old.te_classes, new.te_classes)) for name in new.routers if name in old.routers}
    others = [lsp.name for lsp in (*due_for_removal(old, new), *(k for k in new.network.existing if k.is_kept))]
    change = Step(MAP_CHANGE, edits, sorted({*old.deployed.lsps["name"].to_pylist(), *others} - gone))
    # A router under plain TE takes no BCs, and one under DS-TE may admit nothing without. So the outage lasts through
    # that step, and on the way back it begins there.
    if changes_mode(old, new) and steps and steps[0].title == _RAISE:
        bcs = replace(steps[0], title=MODE_BCS, disrupted=change.disrupted)
        return [*steps[1:position], change, bcs, *steps[max(position, 1) :]]
    return [*steps[:position], change, *steps[position:]]


def _change_router_options(old: RouterView, new: State, first: Edits, last: Edits) -> None:
    for router in old.routers | new.routers:
        was = old.router_options(router)
        wanted = new.router_options(router)
        between = was.on_the_way_to(wanted) if router in new.routers else was
        for edits, before, after in ((first, was, between), (last, between, wanted)):
            if before != after:
                edits[router].old_options = before
                edits[router].options = after


def _change_bundles(steps: list[Step], old: RouterView, new: State) -> None:
    tunnel_of = old.setup.bundle_tunnels | new.setup.bundle_tunnels
    for name, router in (old.routers | new.routers).items():
        if router.platform == "iosxe" and tunnel_of:
            bundles = Bundles(tunnel_of)
            bundles.change((None, lsp) for lsp in (old.lsps(old.rows_of[name]) if name in old.routers else ()))
            for edit in (step.edits[name] for step in steps if name in step.edits):
                edit.bundles = bundles.change(edit.lsps)


def _step_of(wave: Wave) -> Step:
    edits: Edits = defaultdict(Edit)
    for before, after in wave.changes:
        if before and before.is_foreign:
            edits[before.head].replaced.append(before)
            continue
        for head in {lsp.head for lsp in (before, after) if lsp}:
            edits[head].lsps.append((before, after))
    return Step(wave.title, edits, sorted(wave.disrupted), wave.lapses)


def _load_kbps(old: RouterView, network: Network, replaced: list[Move]) -> Ints:
    """Return [ct, today's arc]: what the deployed LSPs reserve, and those that are to be replaced."""
    cts = old.deployed.lsps["ct"].to_numpy().astype(np.int32)
    kbps = old.deployed.lsps["bandwidth_kbps"].to_numpy().astype(np.float64)
    gone = len(network.arc_link)  # a spare arc takes the hops that no longer exist
    arc_today = arcs_today(old.network, network)
    load_kbps = np.zeros((MAX_CLASSES, gone + 1))
    for paths, own_kbps in ((old.primary, kbps), (old.backup, kbps * old.standby_reserves)):
        arcs = np.where(arc_today < 0, gone, arc_today)[paths.directions]
        routing = Routing(paths_of(np.arange(len(cts), dtype=np.int32), hop_counts(paths), arcs), own_kbps)
        load_kbps += class_loads(routing, cts, MAX_CLASSES, gone + 1)
    for move in replaced:
        load_kbps[move.ct, network.direction_arc[move.now.primary]] += move.now.kbps
    return load_kbps[:, :gone].astype(np.int64)


def _moves(old: RouterView, new: State, network: Network) -> list[Move]:
    """Return a move for each LSP that may differ in anything that a router is told."""
    changes = new.plan.tables.get("changes")
    names = (new.plan.lsps if changes is None else changes.filter(pc.field("change") != BC))["name"].combine_chunks()
    # Paths under other names give way to the plan's, so that the routers end up holding just the plan.
    all_may_differ = old.has_path_names or _addressing(old) != _addressing(new)
    old_rows, new_rows = (
        np.flatnonzero(pc.is_in(side.deployed.lsps["name"], names).to_numpy() | all_may_differ) for side in (old, new)
    )
    before = _placements(old, old_rows, directions_today(old.network, network))
    after = _placements(new, new_rows, np.arange(len(new.network.direction_arc), dtype=np.int32))
    deployed_row = dict(zip(before, old_rows.tolist(), strict=True))
    return [
        Move(before.get(key, ABSENT), after.get(key, ABSENT), either.lsp.ct, deployed_row.get(key))
        for key, either in sorted((before | after).items())
        if either.lsp
    ]


def _addressing(side: RouterView) -> tuple[object, ...]:
    """Return what, if it differs, may give other lines even to an LSP that keeps its links and bandwidth."""
    network = side.network
    links = zip(network.links, side.hops[::2], side.hops[1::2], strict=True)
    built = [(link.name, link.a, link.b, *hops) for link, *hops in links if link.capacity_kbps]
    router_ids = [(router.name, router.router_id) for router in network.routers]
    return network.shared, built, router_ids, priorities(side.classes), bool(side.te_classes)


def _placements(side: RouterView, rows: Ints, direction_today: Indices) -> dict[tuple[str, str], Placement]:
    """Return some LSPs by head end and name."""
    primaries, backups = (_in_lists(take_paths(paths, rows), direction_today) for paths in (side.primary, side.backup))
    lsps = side.lsps(rows)
    placements = map(Placement, lsps, primaries, backups, side.standby_reserves[rows].tolist())
    return {(lsp.head, lsp.name): placement for lsp, placement in zip(lsps, placements, strict=True)}


def _in_lists(paths: DirectedPaths, direction_today: Indices) -> list[list[int]]:
    directions = direction_today[paths.directions].tolist()
    return [directions[first:stop] for first, stop in pairwise(paths.start.tolist())]


def _change_paths(waves: list[Wave], old: RouterView, new: State, first: Edits, last: Edits) -> None:
    """Define paths in the first step and delete them in the last, so that none goes while an LSP still uses it."""
    touched: defaultdict[str, dict[str, Path]] = defaultdict(dict)
    for before, after in (change for wave in waves for change in wave.changes):
        if not (before and (before.is_foreign or (after and before.paths == after.paths))):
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
