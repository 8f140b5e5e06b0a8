"""Run a job's stages as Prefect tasks, with the run's log, and its traffic scans on Dask if there is a cluster."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.logging.handlers import APILogHandler

from larda.config.service import ServiceSettings
from larda.errors import InputError, LardaError, StorageError
from larda.kernels.kernel import on_threads
from larda.pipeline.runner import Runner
from larda.traffic.archive.scan import Mapper

from .environment import listening

Result = TypeVar("Result")

_STAGES_ON_MEASUREMENTS = {"demands", "forecast", "review", "replay"}
_SECONDS_BETWEEN_STEPS = 10


class TaskRunner(Runner):
    def __init__(self, service: ServiceSettings, mapper: Mapper) -> None:
        super().__init__(mapper)
        self._delays_s = [service.retry_delay_s * 2**attempt for attempt in range(service.read_retries)]

    def execute(self, name: str, work: Callable[[], Result]) -> Result:
        # The stage's inputs travel in a closure, because Prefect would hash and walk every argument.
        def stage() -> Result:
            return work()

        delays_s = self._delays_s if name in _STAGES_ON_MEASUREMENTS else []
        as_task = task(
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(delays_s),
            retry_delay_seconds=delays_s or 0,
            retry_condition_fn=_storage_failed,
        )
        return as_task(stage)()


class _RunLogHandler(logging.Handler):
    """Passes on every stage, and of its steps the first and then one every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        # The solver's own threads know neither the run nor its server.
        self._run_logger = get_run_logger()
        self._context = copy_context()
        self._last_step_at = -math.inf

    def emit(self, record: logging.LogRecord) -> None:
        is_step = record.levelno < logging.INFO
        if is_step and record.created - self._last_step_at < _SECONDS_BETWEEN_STEPS:
            return
        self._last_step_at = record.created if is_step else -math.inf
        self._context.run(self._run_logger.log, max(record.levelno, logging.INFO), record.getMessage())


@contextmanager
def logging_to_run() -> Iterator[None]:
    """Show what the library logs in the UI. This needs no setting, so it holds on any worker."""
    library = logging.getLogger("larda")
    # With larda in PREFECT_LOGGING_EXTRA_LOGGERS, Prefect would send every stage again, and every step.
    library.handlers = [handler for handler in library.handlers if not isinstance(handler, APILogHandler)]
    with listening(_RunLogHandler()):
        yield


@contextmanager
def task_runner(service: ServiceSettings) -> Iterator[TaskRunner]:
    """Yield the runner of a flow's stages, while the library logs to the flow's run."""
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_without_needless_traceback)
    mapping = nullcontext(on_threads) if service.dask_scheduler is None else _dask_mapper(service.dask_scheduler)
    with logging_to_run(), mapping as mapper:
        yield TaskRunner(service, mapper)


def _storage_failed(task: Any, task_run: Any, state: State[Any]) -> bool:  # noqa: ARG001
    return isinstance(state.data, StorageError)


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], LardaError):
        record.exc_info = None
    return True


@task(name="scan", cache_policy=NO_CACHE, persist_result=False)
def _scan(work: Callable[[], Any]) -> Callable[[], Any]:
    # The work and its result each travel inside a callable, which Prefect neither walks nor rebuilds.
    result = work()
    return lambda: result


@contextmanager
def _dask_mapper(scheduler: str) -> Iterator[Mapper]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError(
            "service.dask_scheduler needs the dask extra. Run 'pip install \".[dask]\"' in larda's folder."
        ) from None
    with ExitStack() as stack:
        try:
            cluster = stack.enter_context(DaskTaskRunner(address=scheduler))
            cluster.client.scheduler_info()
        except OSError as error:
            raise LardaError(f"The Dask scheduler at {scheduler} does not answer ({error}).") from None

        # Prefect sends its context with each task. A stage's context would bring along all that the stage holds.
        outside_stages = copy_context()

        def mapper(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
            futures = [outside_stages.run(cluster.submit, _scan, {"work": partial(work, item)}) for item in items]
            while futures:  # a part is let go as soon as it is merged
                yield futures.pop(0).result()()

        yield mapper
