"""The flows that are deployed. Their parameters are the run forms, so none names a path on the server."""

import os
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.states import Completed, Failed

from larda.config.read import read_settings
from larda.config.settings import Method
from larda.errors import InputError, LardaError
from larda.pipeline.monthly import dimension
from larda.pipeline.request import Request
from larda.pipeline.stored import accept_last_plan, accept_plan
from larda.pipeline.weekly import redimension
from larda.plan.store.store import Store
from larda.traffic.window import moment

from ..backtest import backtest_and_publish
from ..environment import CONFIG_VARIABLE
from ..headroom import headroom_and_publish
from ..planning import plan_and_publish
from ..tasks import logging_to_run
from . import forms
from .notify import notify, notify_of_review

MISSED_SLOT_TAG = "missed-slot"
_BACKTEST_SPAN = timedelta(weeks=4)
# A run that is asked for "now" is stamped by the client, whose clock may differ from the server's.
_CLOCK_SKEW_S = 300
_UNATTENDED: dict[str, Any] = {"persist_result": False, "on_failure": [notify], "on_crashed": [notify]}


@flow(name="redimension", on_completion=[notify_of_review], **_UNATTENDED)
def weekly(
    as_of: forms.AsOf = None,
    growth: forms.Growth = None,
    method: forms.SolverMethod = None,
    time_limit_s: forms.TimeLimit = None,
    without: forms.Without = None,
) -> State[Path]:
    """Re-plan every LSP and bandwidth constraint on the installed capacity."""
    return _plainly(lambda: plan_and_publish(redimension, _request(as_of, without, growth, method, time_limit_s)))


@flow(name="dimension", on_completion=[notify_of_review], **_UNATTENDED)
def monthly(
    as_of: forms.AsOf = None,
    growth: forms.Growth = None,
    method: forms.SolverMethod = None,
    time_limit_s: forms.TimeLimit = None,
    without: forms.Without = None,
) -> State[Path]:
    """Find the cheapest capacity to add."""
    return _plainly(lambda: plan_and_publish(dimension, _request(as_of, without, growth, method, time_limit_s)))


@flow(name="headroom", **_UNATTENDED)
def headroom(as_of: forms.AsOf = None, without: forms.Without = None) -> State[Path]:
    """Find how far the traffic can grow on the installed capacity, and when it gets there."""
    return _plainly(lambda: headroom_and_publish(_request(as_of, without)))


@flow(name="accept", **_UNATTENDED)
def accept(plan: forms.PlanId = None) -> State[Path]:
    """Record a weekly plan as the deployed one. The next run starts from it."""
    with logging_to_run():
        return _plainly(lambda: _accept(plan))


@flow(name="backtest", **_UNATTENDED)
def backtest(start: forms.Start = None, end: forms.End = None) -> State[Path]:
    """Plan each past week with only the data before it, and replay the week that followed."""

    def run() -> State[Path]:
        zone = read_settings(_config()).timezone
        last = end or moment(datetime.now(UTC), zone).date()
        return backtest_and_publish(Request(_config()), start or moment(last, zone) - _BACKTEST_SPAN, last)

    return _plainly(run)


def slot_of(run: FlowRun) -> datetime | None:
    """Return the time for which a run was scheduled, or None if it was started by hand to run at once."""
    if run.expected_start_time is None:
        return None
    # Prefect hands out pendulum's kind of datetime, whose arithmetic differs.
    slot = datetime.fromtimestamp(run.expected_start_time.timestamp(), UTC)
    is_for_another_time = run.created and abs(slot.timestamp() - run.created.timestamp()) > _CLOCK_SKEW_S
    return slot if run.auto_scheduled or MISSED_SLOT_TAG in run.tags or is_for_another_time else None


def _request(
    as_of: date | None,
    without: list[str] | None,
    growth: float | None = None,
    method: Method | None = None,
    time_limit_s: float | None = None,
) -> Request:
    context = FlowRunContext.get()
    slot = slot_of(context.flow_run) if context and context.flow_run else None
    return Request(
        _config(),
        as_of or slot,
        growth,
        method,
        time_limit_s,
        is_scheduled=slot is not None,
        without=tuple(without or ()),
    )


def _accept(plan_id: str | None) -> State[Path]:
    store = Store(read_settings(_config()).output)
    chosen = (plan_id or "").strip()
    weekly_ids = [path.name for path in store.plan_folders() if path.name.startswith("redimension")]
    if chosen and chosen not in weekly_ids:
        remedy = f"The last one is {weekly_ids[-1]}." if weekly_ids else "Run the weekly deployment first."
        raise InputError(f"{chosen!r} is not a weekly plan of this store. {remedy}")
    standing = accept_plan(store.folder / chosen, _config()) if chosen else accept_last_plan(store)
    concerns = [f"Concern: {concern.text}" for concern in standing.summary_today.concerns]
    message = " ".join([f"The deployed plan is now {standing.summary.title}.", *concerns])
    return Completed(message=message, data=standing.folder)


def _config() -> Path:
    if not (path := os.environ.get(CONFIG_VARIABLE)):
        raise InputError(f"{CONFIG_VARIABLE} is not set. Set it to the config's absolute path, and deploy again.")
    return Path(path)


def _plainly(run: Callable[[], State[Path]]) -> State[Path]:
    """Run a job. A failure that is worded for the user becomes the run's message as it is."""
    try:
        return run()
    except LardaError as error:
        return Failed(message=str(error), data=error)
