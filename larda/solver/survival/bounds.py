"""What is proved: a Lagrangian bound on the cost of any surviving plan, or that there is no such plan."""

from dataclasses import dataclass, replace

import numpy as np

from larda.network.paths import Paths
from larda.solver.problem import UNLIMITED, Problem
from larda.solver.progress import Clock, Progress
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.survival.params import BoundParams
from larda.solver.survival.pricing import least_prices
from larda.solver.survival.problem import SurvivalProblem
from larda.solver.survival.search import Replayed
from larda.units import Flags, Floats

# A certificate must hold by more than float error.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Bound:
    """L(w) = sum over demands of D * price - w * limit. It holds for demands of any size."""

    price: Floats
    limits_worth: float
    primaries: Paths
    """The best that were found at these prices."""

    def of(self, demand_kbps: Floats) -> float:
        return float((demand_kbps[demand_kbps > 0] * self.price[demand_kbps > 0]).sum()) - self.limits_worth


def lagrangian_bound(problem: SurvivalProblem, multipliers: Floats, params: BoundParams) -> Bound:
    max_labels = min(params.max_labels, params.max_total_labels // problem.intact.demand_count)
    is_priced = multipliers > params.negligible * multipliers.max()
    price, primaries = least_prices(problem, multipliers * is_priced, max_labels)
    return Bound(price, float((multipliers[is_priced] * problem.limit_kbps[is_priced]).sum()), primaries)


def is_farkas_certificate(problem: SurvivalProblem, multipliers: Floats, params: BoundParams) -> bool:
    """Tell whether w proves that no plan survives. On free arcs every plan costs 0, so L(w) > 0 means there is none."""
    free = replace(problem, intact=problem.intact.with_costs(np.zeros_like(problem.intact.cost)))
    bound = lagrangian_bound(free, multipliers, params)
    return bound.of(problem.intact.demands.kbps) > _TOLERANCE * bound.limits_worth


def has_hopeless_failure(problem: SurvivalProblem, replayed: Replayed, count: int, clock: Clock) -> bool:
    """Tell whether one of the worst failures is too much even if all guarded traffic is routed anew for it."""
    overflow = (replayed.load_kbps[1:] / np.maximum(problem.limit_kbps[1:], 1) - 1).max(axis=(1, 2), initial=0)
    for scenario in np.argsort(-overflow, kind="stable")[: min(count, int((overflow > 0).sum()))] + 1:
        attempt = Progress(rerouting_problem(problem, scenario), clock)
        solve_or_refute(attempt, "augmented", may_branch=False)
        if attempt.is_infeasible:
            return True
    return False


def rerouting_problem(problem: SurvivalProblem, scenario: int | np.intp) -> Problem:
    """Return the routing problem of one failure alone: the traffic that must survive it, on any paths that are left."""
    intact = problem.intact
    demands = intact.demands
    start, down = problem.scenarios.down
    limit_kbps = np.minimum(problem.limit_kbps[scenario], problem.ceilings_kbps[0])
    limit_kbps[:, down[start[scenario] : start[scenario + 1]]] = 0
    space = problem.backup_space
    rerouted = replace(
        intact,
        demands=demands._replace(step_kbps=np.ones_like(demands.step_kbps)),
        limit_kbps=np.pad(limit_kbps, ((0, 0), (0, intact.class_count))),
        path_limits=space.limits._replace(max_paths=np.full(intact.class_count, UNLIMITED)),
        listed=space.listed,
    )
    return rerouted.only(owed_demands(problem, scenario))


def owed_demands(problem: SurvivalProblem, scenario: int | np.intp) -> Flags:
    """Flag the demands that must survive a failure."""
    demands = problem.intact.demands
    island = problem.scenarios.island[scenario]
    return problem.scenarios.is_guarded[scenario, demands.class_index] & (island[demands.src] == island[demands.dst])
