"""Spread the traffic stage over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from larda.errors import InputError, LardaError
from larda.traffic.archive.scan import Mapper


@task(name="scan", cache_policy=NO_CACHE, persist_result=False)
def _scan(work: Callable[[], Any]) -> Callable[[], Any]:
    # Both ways a value travels inside a callable, which Prefect neither walks nor rebuilds.
    result = work()
    return lambda: result


@contextmanager
def dask_mapper(scheduler: str) -> Iterator[Mapper]:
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
