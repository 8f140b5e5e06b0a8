"""A rollout's files: a folder per step, the same for its undoing, and the instructions."""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic_core import to_json

from larda.network.model import Router
from larda.plan.model import RolloutStep, Summary
from larda.plan.store.bundle import File
from larda.routers.edit import Edit
from larda.routers.parts import Interface, Lsp
from larda.routers.render.dialects import Dialects
from larda.routers.render.file_names import NEUTRAL_ENDING, NEUTRAL_FORMAT_VERSION, file_stems
from larda.routers.rollout.steps import MAP_CHANGE, Step
from larda.routers.state import RouterView, State

Item = TypeVar("Item", Interface, Lsp)


def rollout_steps(steps: list[Step]) -> list[RolloutStep]:
    """Return the steps as plan.json lists them."""
    listed = []
    for number, step in enumerate(steps, 1):
        words = re.sub("[^a-z]+", "-", step.title.casefold())
        folder = f"rollout/{number:02}-{'DISRUPTIVE-' if step.disrupted else ''}{words}"
        entry = RolloutStep(
            number=number,
            title=step.title,
            folder=folder,
            routers=sorted(step.edits),
            disrupted_lsps=step.disrupted,
            lapses=step.lapses,
            newly_survived=step.newly_survived,
        )
        listed.append(entry)
    return listed


def rollout_files(steps: list[Step], old: RouterView, new: State, dialects: Dialects) -> Iterator[File]:
    routers = old.routers | new.routers
    listed = rollout_steps(steps)
    stems = file_stems(old.network.router_names) | file_stems(new.network.router_names)
    can_undo = can_be_undone(steps, new.plan.summary)
    what_if = new.plan.summary.what_if
    label = f" ({what_if.label})" if what_if else ""
    for step, entry in zip(steps, listed, strict=True):
        undo = f"rollout/undo/{len(steps) + 1 - entry.number:02}-undo-step-{entry.number:02}"
        undoing = {name: edit.undone() for name, edit in step.edits.items()}
        ways = (entry.folder, "step", step.edits), (undo, "undoing step", undoing)
        for folder, verb, edits in ways[: 1 + can_undo]:
            heading = f"{verb} {entry.number} of {len(steps)}: {'DISRUPTIVE: ' if step.disrupted else ''}{step.title}"
            heading += label
            for name, edit in edits.items():
                yield f"{folder}/{stems[name]}{NEUTRAL_ENDING}", _neutral_edit(routers[name], edit, heading)
                for ending, text in (
                    dialects.files(routers[name], edit, heading) if _keeps_dialect(name, old, new) else ()
                ):
                    yield f"{folder}/{stems[name]}{ending}", text


def can_be_undone(steps: list[Step], summary: Summary) -> bool:
    """Tell whether all that the steps change or remove was larda's own."""
    return bool(summary.baseline) and not any(edit.replaced for step in steps for edit in step.edits.values())


def _keeps_dialect(name: str, old: RouterView, new: State) -> bool:
    """Tell whether a router has a config in one dialect on each side that knows it. Its steps join the two."""
    sides = [state for state in (old, new) if name in state.routers]
    return len({state.routers[name].platform for state in sides}) == 1 and not any(name in s.lacking for s in sides)


def _neutral_edit(router: Router, edit: Edit, heading: str) -> memoryview:
    content: dict[str, Any] = {
        "format_version": NEUTRAL_FORMAT_VERSION,
        "router": router.name,
        "step": heading,
        "interfaces": _differing(_neutral_interface, edit.interfaces),
        "lsps": _differing(_neutral_lsp, [*edit.lsps, *((lsp, None) for lsp in edit.replaced)]),
    }
    if edit.map_change:
        before, after = ([{"ct": ct, "priority": priority} for ct, priority in pairs] for pairs in edit.map_change)
        content["te_classes"] = {"before": before, "after": after}
    for was, now in edit.lsps:
        if was and now and was.options != now.options:
            content.setdefault("lsp_options", {})[f"ct{now.ct}"] = now.options._asdict()
    return memoryview(to_json(content) + b"\n")


def _differing(neutral: Callable[[Item], object], pairs: list[tuple[Item | None, Item | None]]) -> list[object]:
    """Return the pairs that differ in neutral form. A new address or capacity changes only a dialect's lines."""
    forms = ([neutral(item) if item else None for item in pair] for pair in pairs)
    return [{"before": before, "after": after} for before, after in forms if before != after]


def _neutral_interface(interface: Interface) -> object:
    bcs_kbps = {f"bc{ct}": kbps for ct, kbps in enumerate(interface.bcs_kbps)}
    return {"link": interface.link, "interface": interface.name or None, "bc_kbps": bcs_kbps}


def _neutral_lsp(lsp: Lsp) -> object:
    demand = {"ct": lsp.ct, "dst": lsp.tail, "bandwidth_kbps": lsp.bandwidth_kbps}
    paths = {"path": lsp.primary.links, "backup_path": lsp.backup.links if lsp.backup else []}
    standby = {"is_standby": True} if lsp.is_standby else {}
    return {"name": lsp.name, **demand, **paths, "tunnel": None if lsp.tunnel < 0 else lsp.tunnel, **standby}


def instructions_file(summary: Summary, headline: str, remarks: list[str], *, can_undo: bool) -> File:
    start = f"plan {summary.baseline}" if summary.baseline else "the routers as they are"
    way_back = "do the folders of undo/ in order, starting with the one that undoes the last step that you began."
    lines = [
        headline,
        *(f"Concern: {concern.text}" for concern in summary.concerns),
        "",
        f"From {start} to plan {summary.title}.",
        "",
        "Do the steps in order. Within a step, the routers may be done in any order. Before the next step, see that",
        "every changed LSP is up on its new path and that its old instance is gone, which may take a minute.",
        "Begin with every LSP on its primary path. After a failure, Cisco returns there only at reoptimisation, which",
        'is hourly: run "mpls traffic-eng reoptimize all" on IOS XR, and "mpls traffic-eng reoptimize" on IOS XE.',
        f"To go back, {way_back if can_undo else 'restore the configs that the routers have now. Save them first.'}",
        "",
    ]
    for step in summary.rollout:
        lines.append(f"{step.number}. {step.title} ({len(step.routers)} routers)")
        if step.title == MAP_CHANGE:
            lines.append("   DISRUPTIVE: every tunnel is down until all routers on its path have the new map, and BCs")
        else:
            lines += [
                f"   DISRUPTIVE: {name} is down until a later step adds it, if any does" for name in step.disrupted_lsps
            ]
        lines += [f"   GUARANTEE LAPSES: a failure of {name} is not survived during this step" for name in step.lapses]
    return "rollout/README.txt", "\n".join([*lines, "", *remarks, ""])
