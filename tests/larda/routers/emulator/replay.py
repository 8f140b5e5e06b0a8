"""Carry out a rollout, and then its undoing, on emulated routers."""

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


def replay(old, new, neutral=False):
    """Check every step there and back, and return what was seen on the way there."""
    steps = [new.folder / step.folder for step in new.summary.rollout]
    undoing = sorted((new.folder / "rollout" / "undo").glob("*"))
    assert steps == sorted((new.folder / "rollout").glob("[0-9]*"))
    assert len(undoing) == len(steps)
    routers = fleet.blank_routers(new, neutral) | fleet.configured_routers(old, neutral)
    check_at_rest(observe(routers, Wiring(old)))
    announced = {name for step in new.summary.rollout for name in step.disrupted_lsps}
    fleet.rename_links(routers, old, new)
    seen = _carry_out(routers, old, new, fleet.configured_routers(new, neutral), steps, Wiring(old, new), announced)
    assert seen.dropped <= announced
    assert all(found <= set(step.lapses) for found, step in zip(seen.lapses, new.summary.rollout, strict=True))
    # Going back needs the old links, but nobody takes out capacity for it.
    back = Wiring(new, old)
    for port in back.ports:
        port.exists = True
        port.bps = max(
            [port.bps, *(1000 * r["capacity_kbps"] for r in new.links.to_pylist() if r["link"] == port.link)]
        )
    as_before = fleet.configured_routers(old, neutral)
    fleet.rename_links(as_before, old, new)
    assert _carry_out(routers, new, old, as_before, undoing, back, announced).dropped <= announced
    return seen


def _carry_out(routers, start, goal, wanted, folders, wiring, announced):
    stems = fleet.stems(start) | fleet.stems(goal)
    for name, model in wanted.items():
        if name not in fleet.stems(start):
            routers[name].modes, routers[name].te_classes = set(model.modes), dict(model.te_classes)
        if hasattr(model, "priorities"):
            routers[name].priorities = model.priorities
    moments = [observe(routers, wiring)]
    for folder in folders:
        assert {file.stem for file in folder.glob("*.json")} <= set(stems.values())
        for name, router in routers.items():
            fleet.load(router, folder, stems[name])
        moments.append(observe(routers, wiring))
        try:
            check_step(*moments[-2:])
        except AssertionError as error:
            error.add_note(f"in {folder}")
            raise
        check_te_classes(routers, *moments[-2:])
    for name, router in routers.items():
        if name in wanted:
            assert router.configuration() == wanted[name].configuration(), name
            assert router.te_classes == wanted[name].te_classes, name
        else:
            assert not any(entries for part, entries in router.configuration().items() if part != "options"), name
    _check_demands_stay_served(moments, announced)
    return _seen(moments, goal)


def _check_demands_stay_served(moments, announced):
    """Replacing all of a demand's LSPs leaves its traffic without one, unless the new come first."""
    served = [defaultdict(set) for _ in moments]
    for demands, moment in zip(served, moments, strict=True):
        for (head, name), lsp in moment.lsps.items():
            demands[head, moment.ports[head, name][-1].dst, lsp.ct].add(name)
    for demand in served[0].keys() & served[-1].keys():
        names = served[0][demand] | served[-1][demand]
        require(all(demands[demand] for demands in served) or names & announced, f"{demand} is left without an LSP")


def _seen(moments, goal):
    seen, first, last = Seen(lapses=lapses(goal, moments)), moments[0], moments[-1]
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
