"""What a solver run keeps as it goes: the clock, the history, and the best proof so far."""

import logging
import math
import time
from dataclasses import dataclass, field

import numpy as np

from larda.solver.problem import Problem
from larda.solver.relaxation import Relaxed, proves_overload, relax
from larda.units import KBPS_PER_MBPS, Floats

logger = logging.getLogger(__name__)

PROMISED_GAP = 1e-3
# The other half is for rounding to whole kbit/s.
TARGET_GAP = PROMISED_GAP / 2
# Up to this many demands, the optimum itself costs no noticeable time.
FEW_DEMANDS = 3000
SMALL_PROBLEM_GAP = 1e-7


@dataclass(frozen=True)
class Iteration:
    """One row of the history. `cost` is that of the iterate, which is a plan only if `overflow` is 0."""

    phase: str
    cost: float
    lower_bound: float
    overflow: float


class Clock:
    def __init__(self, limit_s: float | None) -> None:
        self._deadline = time.monotonic() + (limit_s or math.inf)

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def shortened(self, share: float = 1.0, less_s: float = 0.0) -> "Clock":
        """A clock for one part of the work: a share of what is left once `less_s` is set aside."""
        return Clock(max(share * (self.seconds_left - less_s), 1e-9))

    @property
    def is_up(self) -> bool:
        return self.seconds_left == 0


@dataclass
class Progress:
    """The state of the work on one problem."""

    problem: Problem
    clock: Clock
    history: list[Iteration] = field(default_factory=list)
    bound: float = -math.inf
    multipliers: Floats = field(init=False)
    """Those that gave the best Lagrangian bound."""

    def __post_init__(self) -> None:
        self.multipliers = np.zeros_like(self.problem.limit_kbps)

    @property
    def target_gap(self) -> float:
        return SMALL_PROBLEM_GAP if self.problem.demand_count <= FEW_DEMANDS else TARGET_GAP

    @property
    def is_impossible(self) -> bool:
        return self.bound == math.inf

    def relax(self, multipliers: Floats, to_beat: Floats | float = np.inf) -> Relaxed:
        """Solve the subproblem, and keep its bound if it is the best."""
        relaxed = relax(self.problem, multipliers, to_beat)
        self.keep(relaxed, multipliers)
        return relaxed

    def keep(self, relaxed: Relaxed, multipliers: Floats) -> None:
        if relaxed.bound > self.bound:
            self.bound, self.multipliers = relaxed.bound, multipliers.copy()

    def try_to_prove_overload(self, multipliers: Floats) -> bool:
        if proves_overload(self.problem, multipliers):
            self.bound, self.multipliers = math.inf, multipliers.copy()
        return self.is_impossible

    def gap_of(self, nested_kbps: Floats) -> float:
        """How far a load's cost is above the bound, as a share of that cost."""
        costs, real_arcs = nested_kbps[0] * self.problem.cost, self.problem.real_arcs
        # In full, the penalty for unserved demand would hide a wasteful routing of the rest.
        scale = costs[:real_arcs].sum() + 0.01 * costs[real_arcs:].sum()
        return float((costs.sum() - self.bound) / max(scale, 1e-9))

    def record(self, phase: str, nested_kbps: Floats) -> Iteration:
        limit_kbps = self.problem.limit_kbps
        overflow = float((np.maximum(nested_kbps - limit_kbps, 0) / np.maximum(limit_kbps, 1)).max())
        cost = float((nested_kbps[0] * self.problem.cost).sum())
        step = Iteration(phase, cost / KBPS_PER_MBPS, self.bound / KBPS_PER_MBPS, overflow)
        self.history.append(step)
        logger.debug(
            "%s %d: cost %.6g, bound %.6g, overflow %.2f%%",
            phase,
            len(self.history),
            step.cost,
            step.lower_bound,
            100 * overflow,
        )
        return step
