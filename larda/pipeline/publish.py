"""Write everything that a plan's folder holds."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from larda.plan.assemble import Inputs
from larda.plan.atomic import staged
from larda.plan.folder import read_plan, write_bundle, write_summary, write_tables
from larda.plan.model import Plan
from larda.plan.store import Store
from larda.report.page import write_report
from larda.routers.dialects import Dialects
from larda.routers.neutral import write_neutral_files
from larda.routers.rollout import plan_rollout
from larda.routers.state import State
from larda.routers.write import write_configs, write_rollout


def publish(plan: Plan, inputs: Inputs, deployed: Plan | None, out: Path | None, seconds: dict[str, float]) -> Plan:
    """Write to `out`, or else to the store, whose lock is held. A plan that the store already has is left as it is."""
    settings = inputs.settings
    folder = (out or settings.output / plan.summary.id).absolute()
    if out is None and folder.exists():
        return read_plan(folder)
    started = time.perf_counter()
    with staged(folder) as staging:
        write_tables(plan, staging)
        with _without_cycle_collection():
            plan = _with_router_files(plan, Dialects(settings), deployed, staging)
        write_report(plan, staging)
        all_seconds = seconds | {"write": round(time.perf_counter() - started, 3)}
        summary = plan.summary.model_copy(update={"seconds": all_seconds})
        write_summary(summary, staging)
        write_bundle(staging)
    if out is None and settings.service.keep_plans:
        Store(settings.output).prune(settings.service.keep_plans, spared=plan.summary.id)
    return replace(plan, summary=summary, folder=folder)


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Templates see millions of small objects, none in a cycle, and the collector would walk them over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _with_router_files(plan: Plan, dialects: Dialects, deployed: Plan | None, folder: Path) -> Plan:
    """A monthly plan is for capacity that is not there yet, so it gets nothing that a router would take."""
    state, configs = State(plan), folder / "configs"
    configs.mkdir()
    write_neutral_files(state, configs)
    if plan.summary.kind == "dimension":
        return plan
    warnings, steps = [*plan.summary.warnings, *write_configs(state, dialects, configs)], []
    if deployed:
        old = State(deployed)
        written = write_rollout(plan_rollout(old, state), old, state, dialects, folder / "rollout")
        warnings, steps = written.warnings + warnings, written.rollout
    return replace(plan, summary=plan.summary.model_copy(update={"warnings": warnings, "rollout": steps}))
