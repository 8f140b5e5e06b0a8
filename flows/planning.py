"""The planning flows."""

from datetime import date, datetime
from pathlib import Path

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from larda.config.settings import Method
from larda.pipeline import monthly, weekly
from larda.pipeline.request import Request
from larda.plan.model import Plan
from larda.report.digest import digest_of

from .artifacts import publish_artifacts
from .tasks import TaskRunner


class ShortfallError(Exception):
    """What a flow raises to its caller when demand does not fit. The plan is written all the same."""

    def __init__(self, message: str, folder: Path | None = None) -> None:
        super().__init__(message)
        self.folder = folder


@flow(name="redimension", persist_result=False)
def redimension(
    config: str,
    as_of: date | datetime | None = None,
    growth: float | None = None,
    method: Method | None = None,
    time_limit_s: float | None = None,
    baseline: str | None = None,
    out: str | None = None,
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
    """
    runner = TaskRunner()
    plan = weekly.redimension(
        Request(Path(config), as_of, growth, method, time_limit_s, Path(out) if out else None, baseline), runner
    )
    runner.execute("publish", lambda: publish_artifacts(plan))
    return _final_state(plan)


@flow(name="dimension", persist_result=False)
def dimension(
    config: str,
    as_of: date | datetime | None = None,
    growth: float | None = None,
    method: Method | None = None,
    time_limit_s: float | None = None,
    baseline: str | None = None,
    out: str | None = None,
) -> State[Path]:
    """Find the cheapest capacity to add.

    Args:
        config: The path of the config file.
        as_of: The day at whose start the traffic window ends. By default it ends at the newest sample.
        growth: A factor on every demand, in place of the config's.
        method: The solver's method, in place of the config's.
        time_limit_s: Seconds after which the solver returns its best plan.
        baseline: A plan to start from in place of the deployed one, or "none" to plan afresh.
        out: A folder for the plan, in place of the store.
    """
    runner = TaskRunner()
    plan = monthly.dimension(
        Request(Path(config), as_of, growth, method, time_limit_s, Path(out) if out else None, baseline), runner
    )
    runner.execute("publish", lambda: publish_artifacts(plan))
    return _final_state(plan)


def _final_state(plan: Plan) -> State[Path]:
    verdict = digest_of(plan, 0).verdict
    if plan.status == "shortfall":
        return Failed(name="Shortfall", message=verdict, data=ShortfallError(verdict, plan.folder))
    return Completed(message=verdict, data=plan.folder)
