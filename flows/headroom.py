"""The headroom flow."""

from datetime import date, datetime
from pathlib import Path
from typing import cast

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.states import Completed

from larda.config.read import read_settings
from larda.pipeline import headroom as job
from larda.pipeline.request import Request
from larda.report.headroom import headroom_digest

from .artifacts import publish_summary
from .tasks import task_runner


@flow(name="headroom", persist_result=False)
def headroom(
    config: str, as_of: date | datetime | None = None, without: list[str] | None = None, out: str | None = None
) -> State[Path]:
    """Find how far the traffic can grow on the installed capacity, and when it gets there.

    Args:
        config: The path of the config file.
        as_of: The day at whose start the traffic window ends. By default it ends at the newest sample.
        without: Links, SRLGs or routers to take out.
        out: A folder for the result, in place of the store.
    """
    request = Request(Path(config), as_of, out=Path(out) if out else None, without=tuple(without or ()))
    return headroom_and_publish(request)


def headroom_and_publish(request: Request) -> State[Path]:
    settings = read_settings(request.config)
    with task_runner(settings.service) as runner:
        result = job.headroom(request, runner)
        folder = cast(Path, result.folder)
        digest = headroom_digest(result)
        repeat = runner.execute("publish", lambda: publish_summary("headroom", digest, folder, settings))
    return Completed(message=digest.headline + repeat, data=folder)
