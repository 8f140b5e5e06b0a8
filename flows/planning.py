"""The planning flows."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import cast

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from larda.config.read import read_settings
from larda.config.settings import Method
from larda.errors import LardaError
from larda.pipeline import monthly, weekly
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner
from larda.plan.model import Plan
from larda.report.digest import digest_of

from .artifacts import publish_artifacts
from .tasks import task_runner

_SUMMARY_ROWS = 10


class FlawedPlanError(LardaError):
    """What a flow raises to its caller when the plan's status is not "ok". The plan is written all the same."""

    def __init__(self, message: str, folder: Path | None = None) -> None:
        super().__init__(message)
        self.folder = folder


class ShortfallError(FlawedPlanError):
    """Some demand does not fit."""


class ExposedError(FlawedPlanError):
    """All demand fits, but some guarded failure is not survived."""


@flow(name="redimension", persist_result=False)
def redimension(
    config: str,
    as_of: date | datetime | None = None,
    growth: float | None = None,
    method: Method | None = None,
    time_limit_s: float | None = None,
    baseline: str | None = None,
    out: str | None = None,
    without: list[str] | None = None,
) -> State[Path]:
    """Re-plan every LSP and bandwidth constraint on the installed capacity.

    Args:
        config: The path of the config file.
        as_of: The day at whose start the traffic window ends. By default it ends at the newest sample.
        growth: A factor on every demand, in place of the config's.
        method: The solver's method, in place of the config's.
        time_limit_s: Seconds after which the solver returns its best plan.
        baseline: A plan to start from in place of the deployed one, or "none" to plan afresh.
        out: A folder for the plan, in place of the store.
        without: Links, SRLGs or routers to take out.
    """
    request = Request(Path(config), as_of, growth, method, time_limit_s, Path(out) if out else None, baseline)
    return plan_and_publish(weekly.redimension, replace(request, without=tuple(without or ())))


@flow(name="dimension", persist_result=False)
def dimension(
    config: str,
    as_of: date | datetime | None = None,
    growth: float | None = None,
    method: Method | None = None,
    time_limit_s: float | None = None,
    baseline: str | None = None,
    out: str | None = None,
    without: list[str] | None = None,
) -> State[Path]:
    """Find the cheapest capacity to add.

    Args:
        config: The path of the config file.
        as_of: The day at whose start the traffic window ends. By default it ends at the newest sample.
        growth: A factor on every demand, in place of the config's.
        method: The solver's method, in place of the config's.
        time_limit_s: Seconds after which the solver returns its best plan.
        baseline: A plan from which to learn the retired routers, in place of the deployed one.
        out: A folder for the plan, in place of the store.
        without: Links, SRLGs or routers to take out.
    """
    request = Request(Path(config), as_of, growth, method, time_limit_s, Path(out) if out else None, baseline)
    return plan_and_publish(monthly.dimension, replace(request, without=tuple(without or ())))


def plan_and_publish(job: Callable[[Request, Runner], Plan], request: Request) -> State[Path]:
    """Run a job and publish its plan. A shortfall or an exposed plan fails the run."""
    settings = read_settings(request.config)
    with task_runner(settings.service) as runner:
        plan = job(request, runner)
        folder = cast(Path, plan.folder)
        digest = digest_of(plan, _SUMMARY_ROWS)
        earlier = runner.execute("publish", lambda: publish_artifacts(plan, digest, folder, settings))
    message = " ".join(filter(None, [digest.headline, digest.failures, digest.survival, *digest.concerns]))
    if not earlier:
        message += f" The plan is {plan.summary.id}."
    else:
        message += f" The run {earlier} made the same plan, {plan.summary.id}, and has its artifacts."
    if plan.status == "shortfall":
        return Failed(name="Shortfall", message=message, data=ShortfallError(message, folder))
    if plan.status == "exposed":
        return Failed(name="Exposed", message=message, data=ExposedError(message, folder))
    return Completed(message=message, data=folder)
