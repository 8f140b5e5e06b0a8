"""What a dimensioning run keeps as it goes: its incumbents, its bound, its history and the work done."""

import logging
from dataclasses import dataclass, field

from larda.solver.capacity.problem import CapacitySolution
from larda.solver.progress import Clock, Iteration

logger = logging.getLogger(__name__)

_PROVEN_GAP = 1e-6


@dataclass
class CapacityProgress:
    """Work is counted from the sizes of the steps taken, so that a run stops at the same point on any machine."""

    clock: Clock
    incumbents: list[CapacitySolution]  # Each is cheaper than the one before.
    bound: float = 0.0
    history: list[Iteration] = field(default_factory=list)
    work: float = 0.0  # A unit is roughly a second on one core.
    work_at_best: float = 0.0
    is_stopped: bool = False

    @property
    def best(self) -> CapacitySolution:
        return self.incumbents[-1]

    @property
    def is_done(self) -> bool:
        return self.best.cost <= self.bound * (1 + _PROVEN_GAP) or self.clock.is_up or self.is_stopped

    def consider(self, phase: str, solution: CapacitySolution | None) -> bool:
        """Keep and record a solution if it is the cheapest so far. Return whether it is."""
        if solution is None or solution.cost >= self.best.cost * (1 - 1e-10):
            return False
        # The first always has a routing that obeys every rule; the last few are fallbacks for each other.
        self.incumbents = [self.incumbents[0], *self.incumbents[1:][-3:], solution]
        self.work_at_best = self.work
        self.record(phase)
        return True

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def record(self, phase: str) -> None:
        self.history.append(Iteration(phase, self.best.cost, self.bound, 0.0))
        logger.debug("%s: cost %.7g, bound %.7g", phase, self.best.cost, self.bound)
