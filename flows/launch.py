"""Start a job from the command line: as a Prefect flow, or directly."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from larda.config.settings import Settings
from larda.errors import LardaError
from larda.pipeline import monthly, weekly
from larda.pipeline.backtest import backtest
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.backtest import Backtest, read_backtest
from larda.plan.model import Kind, Plan
from larda.plan.store.folder import read_plan
from larda.traffic.window import moment

from .environment import load_prefect, require_prefect_home

logger = logging.getLogger("larda")


def make_plan(kind: Kind, request: Request, *, direct: bool) -> Plan:
    if direct:
        return {"redimension": weekly.redimension, "dimension": monthly.dimension}[kind](request, Runner())
    settings = _before_prefect(request)
    from . import planning as flows

    try:
        folder = run_flow(
            getattr(flows, kind),
            config=str(request.config.absolute()),
            as_of=request.window_end(settings.timezone),
            growth=request.growth,
            method=request.method,
            time_limit_s=request.time_limit_s,
            baseline=request.baseline,
            out=request.out and str(request.out.absolute()),
        )
    except flows.ShortfallError as shortfall:
        folder = shortfall.folder
    return read_plan(Path(str(folder)))


def make_backtest(request: Request, start: str, end: str, *, direct: bool) -> Backtest:
    if direct:
        return backtest(request, start, end, Runner())
    zone = _before_prefect(request).timezone
    out = request.out and str(request.out.absolute())
    from . import backtest as flows

    folder = run_flow(
        flows.backtest, config=str(request.config.absolute()), start=moment(start, zone), end=moment(end, zone), out=out
    )
    return read_backtest(folder)


def _before_prefect(request: Request) -> Settings:
    settings = read_inputs(request).settings  # a slip in the config should not have to wait for a server to start
    logger.info("Starting Prefect")
    load_prefect()
    return settings


def run_flow(flow: Callable[..., Any], **parameters: Any) -> Any:
    """Return the flow's result, or raise what it raised."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise LardaError(f"The Prefect server at {url} does not answer ({error}). Start it, or use --direct.")
    else:
        require_prefect_home()
    return flow(**parameters)
