"""The backtest flow."""

from datetime import date, datetime
from pathlib import Path
from typing import cast

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed

from larda.config.read import read_settings
from larda.pipeline import backtest as job
from larda.pipeline.request import Request
from larda.report.digest import backtest_digest

from .artifacts import publish_summary
from .tasks import task_runner


@flow(name="backtest", persist_result=False)
def backtest(config: str, start: date | datetime, end: date | datetime, out: str | None = None) -> State[Path]:
    """Plan each past week with only the data before it, and replay the week that followed.

    Args:
        config: The path of the config file.
        start: The day on which the first week starts.
        end: The day at whose start the last week ends.
        out: A folder for the result, in place of the store.
    """
    return backtest_and_publish(Request(Path(config), out=Path(out) if out else None), start, end)


def backtest_and_publish(request: Request, start: date | datetime, end: date | datetime) -> State[Path]:
    settings = read_settings(request.config)
    with task_runner(settings.service) as runner:
        result = job.backtest(request, start, end, runner)
        folder = cast(Path, result.folder)
        digest = backtest_digest(result)
        repeat = runner.execute("publish", lambda: publish_summary("backtest", digest, folder, settings))
    return Completed(message=digest.headline + repeat, data=folder)
