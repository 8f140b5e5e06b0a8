"""Plan each past week with only the data before it, and replay the week that followed."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial

from larda.errors import InputError
from larda.network.deployed import DeployedState
from larda.pipeline.advice import replay_model
from larda.pipeline.request import Request, publish_folder, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.plan.backtest import Backtest, Week, pooled, write_backtest
from larda.plan.baseline import deployed_state, retired_routers
from larda.plan.model import Inputs, Plan
from larda.plan.store.store import Store
from larda.solver.reoptimisation.numbered import NumberedState
from larda.traffic.archive.scan import EmptyWindowError, lenient_archive
from larda.traffic.quality.strays import read_window, start_of_data_us
from larda.traffic.replay import replay
from larda.traffic.window import Window, from_us, moment, to_us

Moment = date | datetime | str


def backtest(request: Request, start: Moment, end: Moment, runner: Runner) -> Backtest:
    """Plan and replay each week, starting from the plan of the week before as it would have in service."""
    inputs = runner.stage("read", lambda: read_inputs(request))
    settings = inputs.settings
    span = Window(moment(start, settings.timezone), moment(end, settings.timezone))
    if not settings.traffic.measurements:
        raise InputError(f"{request.config}: has a demand table, and a backtest needs traffic.measurements.")
    if span.start >= span.end:
        raise InputError(f"The backtest runs from {span}, which is backwards or empty. Put --to after --from.")
    # A week with thin data is part of what is being tested.
    traffic = settings.traffic.model_copy(update={"max_age_hours": None, "min_coverage_percent": None})
    retired = runner.stage("baseline", lambda: retired_routers(Store(settings.output).deployed(), inputs.network))
    inputs = replace(inputs, settings=settings.model_copy(update={"traffic": traffic}))
    weeks, skipped = _weeks(inputs, span, retired, runner)
    if not weeks:
        raise InputError(
            f"{settings.traffic.source}: no week from {span} has samples both in it and before it. Choose other dates."
        )
    result = pooled(settings, span, weeks, skipped)
    digest = hashlib.sha256(result.model_dump_json().encode()).hexdigest()[:8]
    name = f"backtest-{span.start:%Y-%m-%d}-{span.end:%Y-%m-%d}-{digest}"
    folder = runner.stage("write", lambda: publish_folder(request, settings, name, partial(write_backtest, result)))
    return result.model_copy(update={"folder": folder})


def _weeks(inputs: Inputs, span: Window, retired: frozenset[str], runner: Runner) -> tuple[list[Week], list[str]]:
    """Return the weeks that could be planned and replayed, and the dates of the others."""
    archive = lenient_archive(inputs.settings, inputs.network, runner.mapper)
    history = timedelta(days=inputs.settings.traffic.window_days)
    try:
        archive = read_window(archive.until(to_us(span.end) + 1), None, datetime.now(UTC)).archive
    except EmptyWindowError:
        return [], []
    data_start_us = start_of_data_us(archive, to_us(span.start - history))
    if data_start_us is None:
        return [], []

    def replayed(plan: Plan, deployed: DeployedState, week: Window) -> Week | None:
        model = replay_model(NumberedState(deployed, inputs.network, inputs.settings.classes))
        outcome = runner.stage("replay", lambda: replay(archive, week, model))
        alphas = [totals.alpha for totals in plan.summary.classes]
        return Week(status=plan.status, alphas=alphas, churn=plan.summary.churn, outcome=outcome) if outcome else None

    weeks: list[Week] = []
    skipped: list[str] = []
    deployed = None
    next_row_us = data_start_us
    # Weeks that are further than a window from all data are not worth a mention.
    start = span.start + timedelta(weeks=max((from_us(data_start_us) - history - span.start) // timedelta(weeks=1), 0))
    while start < span.end and to_us(start - history) <= archive.last_us:
        if next_row_us < to_us(start - history):
            next_row_us = archive.oldest_from(to_us(start - history)) or archive.last_us
        week = None
        if next_row_us < to_us(start):
            with suppress(EmptyWindowError):
                plan = weekly_plan(inputs, start, deployed, runner, with_advice=False, retired=retired)
                deployed = deployed_state(plan)
                week = replayed(plan, deployed, Window(start, min(start + timedelta(weeks=1), span.end)))
        if week:
            weeks.append(week)
        else:
            skipped.append(f"{start:%Y-%m-%d}")
        start += timedelta(weeks=1)
    return weeks, skipped
