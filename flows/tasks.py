"""Make each stage of a run a Prefect task."""

from collections.abc import Callable
from typing import TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE

from larda.pipeline.runner import Runner

Result = TypeVar("Result")


class TaskRunner(Runner):
    def execute(self, name: str, work: Callable[[], Result]) -> Result:
        # The stage's inputs travel in a closure, because Prefect would hash and walk every argument.
        def stage() -> Result:
            return work()

        return task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(stage)()
