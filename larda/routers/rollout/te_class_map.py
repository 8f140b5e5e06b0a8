"""The step that changes the TE-class map, which drops every tunnel that is up."""

from larda.config.classes import te_classes
from larda.routers.edit import Edit
from larda.routers.rollout.steps import Step
from larda.routers.state import State

TITLE = "change the TE-class map"


def with_map_change(steps: list[Step], old: State, new: State) -> list[Step]:
    """Return the steps with the change of the map, if there is one.

    It comes once the LSPs that the new map lacks are gone, and before any is signalled that the old one lacks.
    """
    if te_classes(old.classes) == te_classes(new.classes):
        return steps
    removals = [number for number, step in enumerate(steps, 1) if _removes_lsps(step)]
    signalling = [number for number, step in enumerate(steps) if _adds_lsps(step)]
    position = min([max(removals, default=0), *signalling])
    gone = {
        before.name
        for step in steps[:position]
        for edit in step.edits.values()
        for before, after in edit.lsps
        if before and not after
    }
    edits = {name: Edit(class_change=(old.classes, new.classes)) for name in new.routers if name in old.routers}
    dropped = sorted(set(old.plan.lsps["name"].to_pylist()) - gone)
    return [*steps[:position], Step(TITLE, edits, dropped), *steps[position:]]


def _removes_lsps(step: Step) -> bool:
    return any(after is None for edit in step.edits.values() for _, after in edit.lsps)


def _adds_lsps(step: Step) -> bool:
    return any(before is None for edit in step.edits.values() for before, _ in edit.lsps)
