"""Run the stages one by one, and time them."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from larda.kernels.kernel import on_threads
from larda.traffic.archive.scan import Mapper

logger = logging.getLogger(__name__)

Result = TypeVar("Result")

_DOING = {
    "read": "Reading the config and the network",
    "baseline": "Reading the deployed plan",
    "stabilise": "Keeping close to the deployed plan",
    "review": "Looking at the last week",
    "protect": "Finding backup paths",
    "failures": "Trying each failure",
    "replay": "Replaying the week that followed",
    "demands": "Estimating the demands",
    "cushion": "Computing the cushion weights",
    "solve": "Solving",
    "survive": "Planning primaries and backups together",
    "forecast": "Measuring the trend",
    "remedy": "Finding additions that make the plan hold",
    "allocate": "Choosing the bandwidth constraints",
    "assemble": "Putting the plan together",
    "validate": "Validating",
    "write": "Writing the plan",
}


class Runner:
    """Runs each stage in this process. The flows replace `execute`, to make each stage a task."""

    def __init__(self, mapper: Mapper = on_threads) -> None:
        self.mapper = mapper
        self.seconds: dict[str, float] = {}

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        logger.info(_DOING[name])
        started = time.perf_counter()
        result = self.execute(name, work)
        self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - started, 3)
        return result

    def execute(self, name: str, work: Callable[[], Result]) -> Result:  # noqa: ARG002
        return work()
