"""What an operator must know before a rollout, or do by hand."""

from collections.abc import Iterator

from larda.concerns import Concern
from larda.errors import some
from larda.routers.rollout.steps import Step
from larda.routers.state import RouterView


def rollout_concerns(old: RouterView, new: RouterView) -> Iterator[Concern]:
    """Yield what the steps' files alone do not settle."""
    if old.te_classes != new.te_classes:
        yield Concern(
            "te_class_map",
            "The TE-class map changes, which drops every tunnel, yours too. Do that step on all routers together, "
            "in a maintenance window.",
        )
    configured = [name for name in new.routers if name not in new.lacking]
    if added := [name for name in configured if name not in old.routers]:
        yield Concern("manual_step", f"New routers: {some(added)}. Apply their one-time files before the first step.")
    known = [name for name in configured if name in old.routers]
    if converted := [n for n in known if n in old.lacking or old.routers[n].platform != new.routers[n].platform]:
        yield Concern(
            "manual_step",
            f"{some(converted)} had no config in today's dialect before. Apply the full config there, in place of "
            "steps.",
        )


def rollout_warnings(steps: list[Step], new: RouterView) -> Iterator[str]:
    moved = sum(
        bool(before and after and before.primary != after.primary)
        for step in steps
        for router, edit in step.edits.items()
        if router in new.routers and new.routers[router].platform == "sros"
        for before, after in edit.lsps
    )
    if moved:
        yield f"SR OS may re-signal an LSP whose path changes ({moved:,} here); its files give a hitless command."
