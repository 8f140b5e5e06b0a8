"""Make each stage of a run a Prefect task."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from larda.compiled.kernel import on_threads
from larda.config.service import ServiceSettings
from larda.errors import LardaError, StorageError
from larda.pipeline.runner import Runner
from larda.traffic.archive.scan import Mapper

from .cluster import dask_mapper

Result = TypeVar("Result")

_STAGES_ON_MEASUREMENTS = {"demands", "forecast", "review", "replay"}


class TaskRunner(Runner):
    def __init__(self, service: ServiceSettings, mapper: Mapper = on_threads) -> None:
        super().__init__(mapper)
        self._delays_s = [service.retry_delay_s * 2**attempt for attempt in range(service.read_retries)]

    def execute(self, name: str, work: Callable[[], Result]) -> Result:
        # The stage's inputs travel in a closure, because Prefect would hash and walk every argument.
        def stage() -> Result:
            return work()

        delays_s = self._delays_s if name in _STAGES_ON_MEASUREMENTS else []
        return task(
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(delays_s),
            retry_delay_seconds=delays_s or 0,
            retry_condition_fn=_storage_failed,
        )(stage)()


@contextmanager
def task_runner(service: ServiceSettings) -> Iterator[TaskRunner]:
    for name in ("prefect.flow_runs", "prefect.task_runs"):
        logging.getLogger(name).addFilter(_without_needless_traceback)
    if service.dask_scheduler is None:
        yield TaskRunner(service)
        return
    with dask_mapper(service.dask_scheduler) as mapper:
        yield TaskRunner(service, mapper)


def _storage_failed(task: Any, task_run: Any, state: State[Any]) -> bool:  # noqa: ARG001
    return isinstance(state.data, StorageError)


def _without_needless_traceback(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], LardaError):
        record.exc_info = None
    return True
