"""The backtest flow."""

from datetime import date, datetime
from pathlib import Path

from prefect import flow

from larda.pipeline import backtest as job
from larda.pipeline.request import Request

from .artifacts import publish_backtest
from .tasks import TaskRunner


@flow(name="backtest", persist_result=False)
def backtest(config: str, start: date | datetime, end: date | datetime, out: str | None = None) -> Path:
    """Plan each past week with only the data before it, and replay the week that followed.

    Args:
        config: The path of the config file.
        start: The day on which the first week starts.
        end: The day at whose start the last week ends.
        out: A folder for the result, in place of the store.
    """
    runner = TaskRunner()
    result, folder = job.backtest(Request(Path(config), out=Path(out) if out else None), start, end, runner)
    runner.execute("publish", lambda: publish_backtest(result, folder))
    return folder
