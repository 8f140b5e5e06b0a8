"""What an operator must know before a rollout, or do by hand."""

from collections.abc import Iterator

from larda.config.classes import te_classes
from larda.routers.rollout.steps import Step
from larda.routers.state import State


def rollout_warnings(steps: list[Step], old: State, new: State) -> Iterator[str]:
    for number, step in enumerate(steps, 1):
        if names := step.disrupted:
            others = f" and {len(names) - 5:,} more" if names[5:] else ""
            yield f"Rollout step {number} is disruptive: it takes down {', '.join(names[:5])}{others}."
    if te_classes(old.classes) != te_classes(new.classes):
        yield (
            "The TE-class map has changed, and changing it drops tunnels. In a maintenance window, before any LSP is "
            "added, delete the old map on every router and apply its one-time file. To go back, do the same with the "
            "old plan's one-time files."
        )
    for name, router in new.routers.items():
        if name not in new.lacking and name not in old.routers:
            yield f"{name} is new: apply its one-time file before the first step."
        elif name not in new.lacking and (old.routers[name].platform != router.platform or name in old.lacking):
            yield f"{name} had no config in this dialect before: give it its full config in place of steps."
    moved = sum(
        bool(before and after and before.primary != after.primary)
        for step in steps
        for router, edit in step.edits.items()
        if router in new.routers and new.routers[router].platform == "sros"
        for before, after in edit.lsps
    )
    if moved:
        yield f"SR OS may re-signal an LSP whose path changes ({moved:,} here); its files give a hitless command."
