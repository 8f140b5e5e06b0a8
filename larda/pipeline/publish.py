"""Write everything that a plan's folder holds."""

import gc
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from larda.config.settings import Settings
from larda.network.deployed import DeployedState
from larda.plan.baseline import before_any_plan
from larda.plan.model import Plan
from larda.plan.store.atomic import staged
from larda.plan.store.bundle import File, bundled
from larda.plan.store.folder import read_plan, summary_file, table_files
from larda.plan.store.store import Store
from larda.plan.verdict import with_rollout
from larda.report.headline import headline
from larda.report.page import report_files
from larda.report.survival import onset_facts
from larda.routers.concerns import router_concerns, router_warnings
from larda.routers.render.configs import config_files
from larda.routers.render.dialects import Dialects
from larda.routers.render.neutral import neutral_files
from larda.routers.render.own_templates import template_concerns
from larda.routers.rollout.concerns import rollout_concerns, rollout_warnings
from larda.routers.rollout.files import can_be_undone, instructions_file, rollout_files, rollout_steps
from larda.routers.rollout.steps import plan_rollout
from larda.routers.state import RouterView, State
from larda.routers.steering import check_splits


def publish(
    plan: Plan, settings: Settings, deployed: DeployedState | None, out: Path | None, seconds: dict[str, float]
) -> Plan:
    """Write a plan to `out`, or else to the store, whose lock is held. A whole copy there is left as it is."""
    plan = _with_summary(plan, seconds=dict(seconds))
    if out:
        return _write(plan, settings, deployed, out.absolute(), restores=False)
    store = Store(settings.output)
    folder = (store.folder / plan.summary.id).absolute()
    is_stored = store.has_whole(plan.summary.id)
    plan = read_plan(folder) if is_stored else _write(plan, settings, deployed, folder, restores=folder.exists())
    store.record_run(plan.summary.id)
    if settings.service.keep_plans:
        store.prune(settings.service.keep_plans, spared=plan.summary.id)
    return plan


def _write(plan: Plan, settings: Settings, deployed: DeployedState | None, folder: Path, *, restores: bool) -> Plan:
    started = time.perf_counter()
    state = State(plan)
    if plan.summary.kind == "redimension":
        check_splits(state)
    with (
        staged(folder, restores=restores) as staging,
        _without_cycle_collection(),
        bundled(staging) as save,
        ThreadPoolExecutor(1) as beside,
    ):
        # Arrow makes these without the interpreter, which the templates and the charts keep busy.
        tables = beside.submit(list, map(save, chain(table_files(plan), neutral_files(state))))
        # A monthly plan is for capacity that is not there yet, so it gets nothing that a router would take.
        if plan.summary.kind == "redimension":
            plan = _save_router_files(state, _start_of(state, deployed), settings, save)
        for file in report_files(plan):
            save(file)
        tables.result()
        plan = _with_summary(plan, seconds=plan.summary.seconds | {"write": round(time.perf_counter() - started, 3)})
        save(summary_file(plan.summary))
    return replace(plan, folder=folder)


def _start_of(state: State, deployed: DeployedState | None) -> RouterView | None:
    """Return where the rollout starts. On an empty network there is none, since the full configs are all it takes."""
    if deployed:
        return RouterView(deployed.in_names_of(state.network))
    return RouterView(before_any_plan(state.plan)) if state.network.existing else None


def _save_router_files(state: State, old: RouterView | None, settings: Settings, save: Callable[[File], None]) -> Plan:
    """Save the configs and the rollout. Return the plan with that rollout, and with what these files give to say."""
    dialects = Dialects(settings, state.te_classes)
    stated = settings.routers
    for file in config_files(state, dialects):
        save(file)
    warnings = [*state.plan.summary.warnings, *router_warnings(state, stated)]
    concerns = [*router_concerns(old, state, stated), *template_concerns(state, dialects, stated)]
    if old is None:
        return with_rollout(_with_summary(state.plan, warnings=warnings), [], concerns)
    steps = plan_rollout(old, state)
    of_rollout = list(rollout_warnings(steps, old, state))
    plan = _with_summary(state.plan, warnings=of_rollout + warnings)
    concerns = [*rollout_concerns(steps, old, state, hitless_moves=stated.hitless_moves), *concerns]
    plan = with_rollout(plan, rollout_steps(steps), concerns)
    for file in rollout_files(steps, old, state, dialects):
        save(file)
    if steps:
        remarks = [*(f"{fact}." for fact in onset_facts(plan.summary)), *of_rollout]
        save(
            instructions_file(
                plan.summary, headline(plan.summary), remarks, can_undo=can_be_undone(steps, plan.summary)
            )
        )
    return plan


def _with_summary(plan: Plan, **fields: object) -> Plan:
    return replace(plan, summary=plan.summary.model_copy(update=fields))


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Pause the collector, which would walk the templates' millions of objects, none in a cycle, over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
