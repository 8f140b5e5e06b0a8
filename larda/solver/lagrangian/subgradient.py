"""The projected subgradient method with Polyak steps (Polyak, 1969), as in Fig. 4 of the paper."""

import numpy as np

from larda.network.paths import Routing, sum_routings, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.params import DEFAULT_PARAMS, SubgradientParams
from larda.solver.problem import Problem
from larda.solver.progress import Progress
from larda.units import Floats


class PolyakSteps:
    """theta = lambda * (F_UB - L(w)) / |g|^2, where lambda is halved whenever L stalls."""

    def __init__(self, params: SubgradientParams = DEFAULT_PARAMS.subgradient) -> None:
        self._params = params
        self._lambda = params.first_lambda
        self._best_bound = -np.inf
        self._stalled = 0

    @property
    def have_died_out(self) -> bool:
        return self._lambda < self._params.min_lambda

    def theta(self, direction: Floats, bound: float, upper_bound: float) -> float:
        """Return the length of the next step. Call it once in each iteration."""
        self._stalled = 0 if bound > self._best_bound else self._stalled + 1
        self._best_bound = max(self._best_bound, bound)
        if self._stalled == self._params.patience:
            self._lambda /= 2
            self._stalled = 0
        return self._lambda * max(upper_bound - bound, 0) / max(float((direction**2).sum()), 1e-30)


def subgradient(progress: Progress, shortest: Routing) -> Routing:
    """Raise the bound, and return a blend of the late subproblems' paths."""
    problem = progress.problem
    params = progress.params.subgradient
    steps = PolyakSteps(params)
    first = repair(problem, shortest, progress.multipliers)
    upper_bound = problem.cost_of(first) if problem.is_served_by(first) else np.inf
    blend = shortest
    multipliers = np.zeros_like(problem.limit_kbps)
    for _ in range(params.max_iterations):
        relaxed = progress.relax(multipliers)
        newest = Routing(relaxed.paths, problem.demands.kbps)
        bc_load_kbps = problem.bc_load_kbps(newest)
        if progress.record("subgradient", bc_load_kbps).overflow == 0:
            upper_bound = min(upper_bound, problem.cost_of(newest))
        blend = blended(problem, blend, newest, params)
        if progress.bound >= upper_bound * (1 - 1e-9) or steps.have_died_out or progress.clock.is_up:
            break
        if upper_bound == np.inf and progress.try_to_prove_infeasible(multipliers):
            break
        # Until a feasible routing is known, aim a little above the best bound.
        aim = min(upper_bound, 1.1 * progress.bound)
        # The subgradient is each constraint's excess, less the part that keeping w >= 0 would undo.
        excess_kbps = bc_load_kbps - problem.limit_kbps
        direction = np.where(multipliers > 0, excess_kbps, np.maximum(excess_kbps, 0))
        multipliers = np.maximum(multipliers + steps.theta(direction, relaxed.bound, aim) * direction, 0)
    return blend


def blended(problem: Problem, blend: Routing, newest: Routing, params: SubgradientParams) -> Routing:
    """Add a routing to an exponential moving average, which forgets a path once it is long out of use."""
    blend = take_routing(blend, blend.kbps > params.min_weight * problem.demands.kbps[blend.paths.demand])
    scale = (1 - params.newest_weight) * problem.demands.kbps / np.bincount(blend.paths.demand, blend.kbps)
    older = Routing(blend.paths, blend.kbps * scale[blend.paths.demand])
    return sum_routings(older, Routing(newest.paths, newest.kbps * params.newest_weight))
