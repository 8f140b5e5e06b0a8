"""What a solver run keeps as it goes: the clock, the history, and the best proof so far."""

import logging
import math
from dataclasses import dataclass, field

import numpy as np

from larda.kernels.stopwatch import running_time_s
from larda.network.paths import Routing
from larda.solver.lagrangian.subproblem import Relaxed, is_farkas_certificate, relax
from larda.solver.params import DEFAULT_PARAMS, RoutingParams
from larda.solver.problem import Problem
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
    """One entry of the history. `cost` is that of the iterate, which is a plan only if `overflow` is 0."""

    phase: str
    cost: float
    lower_bound: float
    overflow: float


class Clock:
    """A time limit. Compiling does not count towards it."""

    def __init__(self, limit_s: float | None, whole: "Clock | None" = None) -> None:
        self._deadline_s = running_time_s() + (math.inf if limit_s is None else limit_s)
        self._whole = whole
        self.has_cut_work = False
        """Whether any work found this clock up, or the clock of one of its parts."""

    @property
    def seconds_left(self) -> float:
        return max(self._deadline_s - running_time_s(), 0.0)

    def shortened(self, share: float = 1.0, less_s: float = 0.0) -> "Clock":
        """Return a clock for one part of the work: a share of what is left once `less_s` is set aside."""
        return Clock(share * (self.seconds_left - less_s), self)

    def extended(self, more_s: float) -> "Clock":
        """Return a clock for a last step, without which the work so far would be lost."""
        return Clock(self.seconds_left + more_s, self)

    @property
    def is_up(self) -> bool:
        """Whether the time has run out. Ask only where work is left undone if it has."""
        if self.seconds_left > 0:
            return False
        self.record_cut()
        return True

    def record_cut(self) -> None:
        self.has_cut_work = True
        if self._whole:
            self._whole.record_cut()


@dataclass
class Progress:
    """The state of the work on one problem."""

    problem: Problem
    clock: Clock
    history: list[Iteration] = field(default_factory=list)
    params: RoutingParams = DEFAULT_PARAMS
    bound: float = -math.inf
    multipliers: Floats = field(init=False)
    """Those that gave the best Lagrangian bound."""

    def __post_init__(self) -> None:
        self.multipliers = np.zeros_like(self.problem.limit_kbps)

    @property
    def target_gap(self) -> float:
        return SMALL_PROBLEM_GAP if self.problem.demand_count <= FEW_DEMANDS else TARGET_GAP

    @property
    def is_infeasible(self) -> bool:
        return self.bound == math.inf

    def relax(self, multipliers: Floats, to_beat: Floats | float = np.inf) -> Relaxed:
        """Solve the subproblem, and keep its bound if it is the best."""
        relaxed = relax(self.problem, multipliers, to_beat)
        self.keep(relaxed.bound, multipliers)
        return relaxed

    def keep(self, bound: float, multipliers: Floats) -> None:
        """Keep a bound and its multipliers if it is the best."""
        if bound > self.bound:
            self.bound = bound
            self.multipliers = multipliers.copy()

    def try_to_prove_infeasible(self, multipliers: Floats) -> bool:
        if is_farkas_certificate(self.problem, multipliers):
            self.bound = math.inf
            self.multipliers = multipliers.copy()
        return self.is_infeasible

    def gap_of(self, bc_load_kbps: Floats) -> float:
        """Return how far a load's cost is above the bound, as a share of that cost."""
        costs = bc_load_kbps[0] * self.problem.cost
        is_slack = self.problem.is_slack_arc
        # In full, the penalty for unserved demand would hide a wasteful routing of the rest.
        scale = costs[~is_slack].sum() + 0.01 * costs[is_slack].sum()
        return float((costs.sum() - self.bound) / max(scale, 1e-9))

    def is_good_enough(self, routing: Routing) -> bool:
        """Tell whether a routing serves every demand within the promised gap."""
        return self.problem.is_served_by(routing) and self.gap_of(self.problem.bc_load_kbps(routing)) <= PROMISED_GAP

    def record(self, phase: str, bc_load_kbps: Floats) -> Iteration:
        """Add an iterate to the history, and return its entry."""
        limit_kbps = self.problem.limit_kbps
        overflow = float((np.maximum(bc_load_kbps - limit_kbps, 0) / np.maximum(limit_kbps, 1)).max())
        cost = float((bc_load_kbps[0] * self.problem.cost).sum()) / KBPS_PER_MBPS
        bound = self.bound / KBPS_PER_MBPS
        self.history.append(Iteration(phase, cost, bound, overflow))
        logger.debug(
            "%s %d: cost %.6g, bound %.6g, overflow %.2f%%", phase, len(self.history), cost, bound, 100 * overflow
        )
        return self.history[-1]
