"""Write the routers' files: full configs, and the rollout with its undoing."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from larda.config.classes import te_classes
from larda.network.model import Router
from larda.plan.model import FORMAT_VERSION, RolloutStep
from larda.routers.dialects import Dialects
from larda.routers.edit import Edit, from_nothing
from larda.routers.files import file_stems
from larda.routers.rollout import Step
from larda.routers.state import Interface, Lsp, State


@dataclass(frozen=True)
class Written:
    rollout: list[RolloutStep]
    warnings: list[str]


def write_configs(state: State, dialects: Dialects, folder: Path) -> list[str]:
    """Write a config for each router that can have one. Return warnings about the others."""
    stems, lacking = file_stems(state.network.router_names), {}
    for router in state.network.routers:
        if missing := state.lacks(router):
            lacking[router.name] = missing
            continue
        edit = from_nothing(state.interfaces[router.name], state.lsps(state.rows_of[router.name]))
        for ending, text in dialects.files(
            router, edit, f"full config of plan {state.plan.summary.id}", with_setup=True
        ):
            (folder / f"{stems[router.name]}{ending}").write_text(text, encoding="utf-8")
    if not lacking:
        return []
    by_cause = {missing.split(" of ")[0]: f"{name} lacks {missing}" for name, missing in reversed(lacking.items())}
    return [f"{len(lacking):,} of {len(stems):,} routers get only neutral JSON: {'; '.join(by_cause.values())}."]


def write_rollout(steps: list[Step], old: State, new: State, dialects: Dialects, folder: Path) -> Written:
    routers, written = old.routers | new.routers, []
    stems = file_stems(old.network.router_names) | file_stems(new.network.router_names)
    speakers = {name for name in {name for step in steps for name in step.edits} if _speaks(name, old, new)}
    for number, step in enumerate(steps, 1):
        name = f"{number:02}-{'DISRUPTIVE-' if step.disrupted else ''}{re.sub('[^a-z]+', '-', step.title.casefold())}"
        undo = f"undo/{len(steps) + 1 - number:02}-undo-step-{number:02}"
        for place, verb, edits in (
            (name, "step", step.edits),
            (undo, "undoing step", {r: e.undone() for r, e in step.edits.items()}),
        ):
            (folder / place).mkdir(parents=True)
            heading = f"{verb} {number} of {len(steps)}: {'DISRUPTIVE: ' if step.disrupted else ''}{step.title}"
            for router, edit in edits.items():
                files = [(".json", _neutral_edit(routers[router], edit, heading))]
                if router in speakers:
                    files += dialects.files(routers[router], edit, heading)
                for ending, text in files:
                    (folder / place / f"{stems[router]}{ending}").write_text(text, encoding="utf-8")
        written.append(
            RolloutStep(
                number=number,
                title=step.title,
                folder=f"{folder.name}/{name}",
                routers=sorted(step.edits),
                disrupted_lsps=step.disrupted,
            )
        )
    warnings = list(_warnings(steps, old, new))
    if steps:
        (folder / "README.txt").write_text(_instructions(written, old, new, warnings), encoding="utf-8")
    return Written(written, warnings)


def _speaks(name: str, old: State, new: State) -> bool:
    """Whether a router has a config in one dialect in each plan that knows it. Its steps lead from one to the other."""
    sides = [(state, state.routers[name]) for state in (old, new) if name in state.routers]
    return len({router.platform for _, router in sides}) == 1 and not any(state.lacks(own) for state, own in sides)


def _neutral_edit(router: Router, edit: Edit, heading: str) -> str:
    def interface(own: Interface | None) -> dict[str, Any] | None:
        if own is None:
            return None
        return {
            "link": own.link,
            "interface": own.name or None,
            "bc_kbps": {f"bc{ct}": kbps for ct, kbps in enumerate(own.bcs_kbps)},
        }

    def lsp(own: Lsp | None) -> dict[str, Any] | None:
        if own is None:
            return None
        paths = {"path": own.primary.links, "backup_path": own.backup.links if own.backup else []}
        return {
            "name": own.name,
            "ct": own.ct,
            "dst": own.tail,
            "bandwidth_kbps": own.bandwidth_kbps,
            **paths,
            "tunnel": own.tunnel,
        }

    def differing(pairs: Iterable[tuple[object, object]]) -> list[dict[str, object]]:
        """A new address or capacity changes a dialect's lines, but nothing here."""
        return [{"before": before, "after": after} for before, after in pairs if before != after]

    content = {
        "format_version": FORMAT_VERSION,
        "router": router.name,
        "step": heading,
        "interfaces": differing((interface(before), interface(after)) for before, after in edit.interfaces),
        "lsps": differing((lsp(before), lsp(after)) for before, after in edit.lsps),
    }
    return json.dumps(content, ensure_ascii=False) + "\n"


def _warnings(steps: list[Step], old: State, new: State) -> Iterator[str]:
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
        if not new.lacks(router) and (name not in old.routers):
            yield f"{name} is new: apply its one-time file before the first step."
        elif not new.lacks(router) and (old.routers[name].platform != router.platform or old.lacks(old.routers[name])):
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


def _instructions(steps: list[RolloutStep], old: State, new: State, warnings: list[str]) -> str:
    lines = [
        f"From plan {old.plan.summary.id} to plan {new.plan.summary.id}.",
        "",
        "Do the steps in order. Within a step, the routers may be done in any order. Before the next step, see that",
        "every changed LSP is up on its new path and that its old instance is gone, which may take a minute.",
        "To go back, do the folders of undo/ in order, starting with the one that undoes the last step that you began.",
        "",
    ]
    for step in steps:
        lines.append(f"{step.number}. {step.title} ({len(step.routers)} routers)")
        lines += [f"   DISRUPTIVE: {name} is down until a later step adds it again" for name in step.disrupted_lsps]
    return "\n".join([*lines, "", *warnings, ""])
