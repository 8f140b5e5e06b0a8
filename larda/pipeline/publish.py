"""Write everything that a plan's folder holds."""

import gc
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from larda.plan.atomic import staged
from larda.plan.bundle import File, bundled
from larda.plan.folder import read_plan, summary_file, table_files
from larda.plan.inputs import Inputs
from larda.plan.model import Plan
from larda.plan.store import Store
from larda.report.page import report_files
from larda.routers.configs import config_files, config_warnings
from larda.routers.dialects import Dialects
from larda.routers.neutral import neutral_files
from larda.routers.rollout.files import rollout_files, rollout_steps
from larda.routers.rollout.steps import plan_rollout
from larda.routers.rollout.warnings import rollout_warnings
from larda.routers.state import State


def publish(plan: Plan, inputs: Inputs, deployed: Plan | None, out: Path | None, seconds: dict[str, float]) -> Plan:
    """Write to `out`, or else to the store, whose lock is held. A plan that the store already has is left as it is."""
    settings = inputs.settings
    folder = (out or settings.output / plan.summary.id).absolute()
    if out is None and folder.exists():
        return read_plan(folder)
    started, state = time.perf_counter(), State(plan)
    with (
        staged(folder) as staging,
        _without_cycle_collection(),
        bundled(staging) as save,
        ThreadPoolExecutor(1) as beside,
    ):
        # Arrow makes these without the interpreter, which the templates and the charts keep busy.
        tables = beside.submit(list, map(save, chain(table_files(plan), neutral_files(state))))
        # A monthly plan is for capacity that is not there yet, so it gets nothing that a router would take.
        if plan.summary.kind == "redimension":
            plan = _save_router_files(state, Dialects(settings), deployed, save)
        for file in report_files(plan):
            save(file)
        tables.result()
        plan = _with_summary(plan, seconds=seconds | {"write": round(time.perf_counter() - started, 3)})
        save(summary_file(plan.summary))
    if out is None and settings.service.keep_plans:
        Store(settings.output).prune(settings.service.keep_plans, spared=plan.summary.id)
    return replace(plan, folder=folder)


def _save_router_files(state: State, dialects: Dialects, deployed: Plan | None, save: Callable[[File], None]) -> Plan:
    """Return the plan with its rollout, and with the warnings about these files."""
    for file in config_files(state, dialects):
        save(file)
    warnings = [*state.plan.summary.warnings, *config_warnings(state)]
    if deployed is None:
        return _with_summary(state.plan, warnings=warnings)
    old = State(deployed)
    steps = plan_rollout(old, state)
    of_rollout = list(rollout_warnings(steps, old, state))
    for file in rollout_files(steps, old, state, dialects, of_rollout):
        save(file)
    return _with_summary(state.plan, warnings=of_rollout + warnings, rollout=rollout_steps(steps))


def _with_summary(plan: Plan, **fields: object) -> Plan:
    return replace(plan, summary=plan.summary.model_copy(update=fields))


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
