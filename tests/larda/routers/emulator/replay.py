"""Carry out a rollout, and then its undoing, on emulated routers."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from tests.larda.routers.emulator import fleet
from tests.larda.routers.emulator.admission import check_at_rest, check_step, check_te_classes, observe
from tests.larda.routers.emulator.failures import lapses
from tests.larda.routers.emulator.router import require
from tests.larda.routers.emulator.wiring import Wiring


@dataclass
class Seen:
    """What the LSPs did. `parked` has the third path by LSP name, and `dropped` has names."""

    waves: int = 0
    parked: dict = field(default_factory=dict)
    dropped: set = field(default_factory=set)
    lapses: list = field(default_factory=list)
    """Per step: the guarded failures that it does not survive, although the old and the new plan do."""


def replay_first(plan, neutral=False):
    """Check every step from the routers as they are. Return them as they end, and what was seen."""
    routers = fleet.live_routers(plan, neutral)
    return routers, _roll_out(routers, plan, plan, Wiring(plan), neutral)


def _roll_out(routers, old, new, wiring, neutral):
    steps = [new.folder / step.folder for step in new.summary.rollout]
    assert steps == sorted((new.folder / "rollout").glob("[0-9]*"))
    announced = {folder: set(step.disrupted_lsps) for folder, step in zip(steps, new.summary.rollout, strict=True)}
    seen = _carry_out(routers, old, new, fleet.configured_routers(new, neutral), announced, wiring)
    assert all(found <= set(step.lapses) for found, step in zip(seen.lapses, new.summary.rollout, strict=True))
    return seen


def replay(old, new, neutral=False):
    """Check every step there and back, and return what was seen on the way there."""
    routers = fleet.blank_routers(new, neutral) | fleet.configured_routers(old, neutral)
    check_at_rest(observe(routers, Wiring(old)))
    fleet.rename_links(routers, old, new)
    gone = {(row["src"], row["name"]) for row in fleet.existing_lsps(old) if row["action"] == "replace"}
    existing = [row for row in fleet.existing_lsps(new) if (row["src"], row["name"]) not in gone]
    fleet.add_existing_lsps(routers, existing)
    seen = _roll_out(routers, old, new, Wiring(old, new), neutral)
    undoing = sorted((new.folder / "rollout" / "undo").glob("*"))
    if any(row["action"] == "replace" for row in existing):
        assert not undoing
        return seen
    announced = {own: set(step.disrupted_lsps) for own, step in zip(undoing, new.summary.rollout[::-1], strict=True)}
    # Going back needs the old links, but nobody takes out capacity for it.
    back = Wiring(new, old)
    for port in back.ports:
        port.exists = True
        port.bps = max(
            [port.bps, *(1000 * r["capacity_kbps"] for r in new.links.to_pylist() if r["link"] == port.link)]
        )
    as_before = fleet.configured_routers(old, neutral)
    fleet.rename_links(as_before, old, new)
    _carry_out(routers, new, old, as_before, announced, back)
    return seen


def _carry_out(routers, start, goal, wanted, disrupted_by_folder, wiring):
    announced = set().union(*disrupted_by_folder.values())
    stems = fleet.stems(start) | fleet.stems(goal)
    for name, model in wanted.items():
        if name not in fleet.stems(start):
            routers[name].modes, routers[name].te_classes = set(model.modes), dict(model.te_classes)
        if hasattr(model, "priorities"):
            routers[name].priorities = model.priorities
    moments = [observe(routers, wiring)]
    admitted = moments[0]
    outage = _outage(start, goal, disrupted_by_folder)
    for folder, disrupted in disrupted_by_folder.items():
        assert {file.stem for file in folder.glob("*.json")} <= set(stems.values())
        drops_all = False
        for name, router in routers.items():
            had = set(router.modes), dict(router.te_classes)
            fleet.load(router, folder, stems[name])
            drops_all |= had != (router.modes, router.te_classes)
        moments.append(observe(routers, wiring))
        try:
            if drops_all or folder in outage:
                _check_all_are_announced_down(*moments[-2:], disrupted)
            if folder not in outage[:1]:
                check_step(admitted, moments[-1])
                admitted = moments[-1]
        except AssertionError as error:
            error.add_note(f"in {folder}")
            raise
        check_te_classes(routers, *moments[-2:])
    for name, router in routers.items():
        if name in wanted:
            # Lines that the operator may have had as well are never taken back.
            held, model = router.configuration(), wanted[name].configuration()
            assert held.pop("options", set()) >= model.pop("options", set()), name
            assert held == model, name
            assert (router.modes, router.te_classes) == (wanted[name].modes, wanted[name].te_classes), name
            assert router.foreign.keys() == wanted[name].foreign.keys(), name
        else:
            assert not any(entries for part, entries in router.configuration().items() if part != "options"), name
    _check_demands_stay_served(moments, announced)
    seen = _seen(moments, start, goal)
    assert seen.dropped <= announced
    return seen


def _outage(start, goal, folders):
    """The two steps that change the mode and give its BCs. Nothing is up between them, so they are checked as one."""
    is_set_up = start is not goal or start.summary.settings["routers"]["te_classes"]
    if bool(is_set_up and start.summary.te_classes) == bool(goal.summary.te_classes):
        return []
    pairs = (list(pair) for pair in pairwise(folders))
    return next((pair for pair in pairs if all(map(_changes_no_lsp, pair)) and all(map(folders.get, pair))), [])


def _changes_no_lsp(folder):
    return not any(json.loads(file.read_text())["lsps"] for file in folder.glob("*.json"))


def _check_all_are_announced_down(before, after, disrupted):
    require(before.reservations() == after.reservations(), "LSPs change while all are down")
    require({name for _, name in after.lsps} <= disrupted, "LSPs go down unannounced")


def _check_demands_stay_served(moments, announced):
    """Replacing all of a demand's LSPs leaves its traffic without one, unless the new come first."""
    gone = [key for key, lsp in moments[0].lsps.items() if lsp.is_foreign and key not in moments[-1].lsps]
    replaced = {(key[0], moments[0].ports[key][-1].dst) for key in gone}
    served = [defaultdict(set) for _ in moments]
    for demands, moment in zip(served, moments, strict=True):
        for (head, name), lsp in moment.lsps.items():
            if not lsp.is_foreign:
                demands[head, moment.ports[head, name][-1].dst, lsp.ct].add(name)
            is_kept = lsp.is_foreign and (head, name) in moments[-1].lsps
            if (head, moment.ports[head, name][-1].dst) in replaced and not is_kept:
                demands[head, moment.ports[head, name][-1].dst].add(name)
    for demand in served[0].keys() & served[-1].keys():
        names = {name for own in served for name in own[demand]}
        require(all(demands[demand] for demands in served) or names & announced, f"{demand} is left without an LSP")


def _seen(moments, start, goal):
    seen, first, last = Seen(lapses=lapses(start, goal, moments)), moments[0], moments[-1]
    for before, after in pairwise(moments):
        kept = before.lsps.keys() & after.lsps.keys()
        seen.waves += any(before.ports[k] != after.ports[k] or before.lsps[k].bps < after.lsps[k].bps for k in kept)
        for key in first.lsps.keys() & last.lsps.keys():
            if key not in kept or _session(before.lsps[key]) != _session(after.lsps[key]):
                seen.dropped.add(key[1])
            elif after.ports[key] not in (first.ports[key], last.ports[key]):
                seen.parked[key[1]] = [port.link for port in after.ports[key]]
    return seen


def _session(lsp):
    """A change to any of these breaks an LSP."""
    return lsp.number, lsp.to, lsp.ct, lsp.priorities
