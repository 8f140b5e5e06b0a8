"""The paper's method, Fig. 4: subgradient steps of Polyak's length on the multipliers."""

import numpy as np

from larda.network.paths import Routing, sum_routings, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.problem import Problem
from larda.solver.progress import Progress
from larda.units import Floats

MAX_ITERATIONS = 150
FIRST_LAMBDA = 2.0
PATIENCE = 4
EPSILON = 1e-4
# The weight of the newest subproblem's paths in the running blend that stands in for a primal solution.
NEWEST_WEIGHT = 0.1
FORGOTTEN_WEIGHT = 0.02


class PolyakSteps:
    """theta = lambda * (F_UB - L(w)) / |g|^2. Lambda is halved after PATIENCE iterations without a better L."""

    def __init__(self) -> None:
        self._lambda = FIRST_LAMBDA
        self._best_bound = -np.inf
        self._stalled = 0

    @property
    def have_died_out(self) -> bool:
        return self._lambda < EPSILON

    def theta(self, direction: Floats, bound: float, upper_bound: float) -> float:
        self._stalled = 0 if bound > self._best_bound else self._stalled + 1
        self._best_bound = max(self._best_bound, bound)
        if self._stalled == PATIENCE:
            self._lambda = self._lambda / 2
            self._stalled = 0
        return self._lambda * max(upper_bound - bound, 0) / max(float((direction**2).sum()), 1e-30)


def subgradient(progress: Progress, shortest: Routing) -> Routing:
    """Return a blend of the late subproblems' paths."""
    problem = progress.problem
    steps = PolyakSteps()
    first = repair(problem, shortest, progress.multipliers)
    upper_bound = problem.cost_of(first) if problem.is_served_by(first) else np.inf
    blend = shortest
    multipliers = np.zeros_like(problem.limit_kbps)
    for _ in range(MAX_ITERATIONS):
        relaxed = progress.relax(multipliers)
        newest = Routing(relaxed.paths, problem.demands.kbps)
        bc_load_kbps = problem.bc_load_kbps(newest)
        if progress.record("subgradient", bc_load_kbps).overflow == 0:
            upper_bound = min(upper_bound, problem.cost_of(newest))
        blend = blended(problem, blend, newest)
        if progress.bound >= upper_bound * (1 - 1e-9) or steps.have_died_out or progress.clock.is_up:
            break
        if upper_bound == np.inf and progress.try_to_prove_infeasible(multipliers):
            break
        # Until a feasible routing is known, aim a little above the best bound.
        aim = min(upper_bound, 1.1 * progress.bound)
        # The subgradient is each row's excess, less the part that keeping w >= 0 would undo.
        excess_kbps = bc_load_kbps - problem.limit_kbps
        direction = np.where(multipliers > 0, excess_kbps, np.maximum(excess_kbps, 0))
        multipliers = np.maximum(multipliers + steps.theta(direction, relaxed.bound, aim) * direction, 0)
    return blend


def blended(problem: Problem, blend: Routing, newest: Routing) -> Routing:
    """An average that fades, and that forgets a path once it is long out of use."""
    blend = take_routing(blend, blend.kbps > FORGOTTEN_WEIGHT * problem.demands.kbps[blend.paths.demand])
    scale = (1 - NEWEST_WEIGHT) * problem.demands.kbps / np.bincount(blend.paths.demand, blend.kbps)
    older = Routing(blend.paths, blend.kbps * scale[blend.paths.demand])
    return sum_routings(older, Routing(newest.paths, newest.kbps * NEWEST_WEIGHT))
