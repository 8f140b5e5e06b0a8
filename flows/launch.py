"""Start a job from the command line: as a Prefect flow, or directly."""

import logging
from pathlib import Path

from larda.config.classes import lowest_guarded
from larda.config.settings import Settings
from larda.errors import LardaError
from larda.kernels.kernel import is_cache_empty
from larda.pipeline import monthly, weekly
from larda.pipeline.backtest import backtest
from larda.pipeline.headroom import headroom
from larda.pipeline.precompile import compile_ahead
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.plan.backtest import Backtest, read_backtest
from larda.plan.headroom import Headroom, read_headroom
from larda.plan.model import Kind, Plan
from larda.plan.store.folder import read_plan
from larda.traffic.window import moment

from .environment import load_prefect, require_prefect_home


def make_plan(kind: Kind, request: Request, *, direct: bool) -> Plan:
    """Run a planning job, and return its plan even if that has a shortfall or is exposed."""
    _compile_ahead(request)
    if direct:
        job = weekly.redimension if kind == "redimension" else monthly.dimension
        return job(request, Runner())
    timezone = _load_prefect_for(request).timezone
    from . import planning

    _require_server()
    try:
        folder = getattr(planning, kind)(
            config=str(request.config.absolute()),
            as_of=request.window_end(timezone),
            growth=request.growth,
            method=request.method,
            time_limit_s=request.time_limit_s,
            baseline=request.baseline,
            out=request.out and str(request.out.absolute()),
            without=list(request.without),
        )
    except planning.FlawedPlanError as flawed:
        folder = flawed.folder
    return read_plan(Path(str(folder)))


def find_headroom(request: Request, *, direct: bool) -> Headroom:
    if direct:
        return headroom(request, Runner())
    timezone = _load_prefect_for(request).timezone
    from .headroom import headroom as flow

    out = str(request.out.absolute()) if request.out else None
    _require_server()
    folder = flow(str(request.config.absolute()), request.window_end(timezone), list(request.without), out)
    return read_headroom(Path(str(folder)))


def make_backtest(request: Request, start: str, end: str, *, direct: bool) -> Backtest:
    if direct:
        return backtest(request, start, end, Runner())
    timezone = _load_prefect_for(request).timezone
    from .backtest import backtest as flow

    start_at = moment(start, timezone)
    end_at = moment(end, timezone)
    out = str(request.out.absolute()) if request.out else None
    _require_server()
    folder = flow(str(request.config.absolute()), start_at, end_at, out)
    return read_backtest(Path(str(folder)))


def _compile_ahead(request: Request) -> None:
    if is_cache_empty():
        compile_ahead(is_guarded=bool(lowest_guarded(read_inputs(request).settings.classes)))


def _load_prefect_for(request: Request) -> Settings:
    settings = read_inputs(request).settings  # a slip in the config should not have to wait for a server to start
    logging.getLogger("larda").info("Starting Prefect")
    load_prefect()
    return settings


def _require_server() -> None:
    """Fail unless the configured Prefect server answers, or an embedded one can start."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise LardaError(f"The Prefect server at {url} does not answer ({error}). Start it, or use --direct.")
    else:
        require_prefect_home()
