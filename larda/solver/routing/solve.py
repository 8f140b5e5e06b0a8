"""LaRRA: the cheapest routing on the installed capacity, by Lagrangian relaxation."""

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import NO_ROUTING, Routing, kbps_per_demand, numbers_among, renumbered, take_routing
from larda.solver.formulation import routing_problem, with_usable_routes
from larda.solver.params import DEFAULT_PARAMS, RoutingParams
from larda.solver.problem import Problem
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.result import Shortfall, Solution
from larda.solver.routing.feasibility import WarmStart, fit_in_overtime, solve_or_refute
from larda.solver.routing.lsp_sizes import split_large_lsps
from larda.solver.routing.shortfall import serve_by_priority
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Floats


def solve_routing(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    solver: SolverSettings,
    earlier: WarmStart | None = None,
    clock: Clock | None = None,
    params: RoutingParams = DEFAULT_PARAMS,
) -> Solution:
    """Route the demands, or as much of them as fits. A shortfall is returned only with a proof.

    `earlier` numbers the demands as `demands` does. It only saves time, and so is used only on a large problem.
    """
    clock = clock or Clock(solver.time_limit_s)
    problem = with_usable_routes(routing_problem(network, classes, demands, gamma), network, classes)
    if problem.demand_count == 0:
        return Solution(NO_ROUTING, 0.0, 0.0, ())
    progress = Progress(problem, clock, params=params)
    may_start_warm = solver.method == "augmented" and problem.demand_count > FEW_DEMANDS
    warm = _usable_part(problem, demands, earlier) if earlier and may_start_warm else None
    routing = solve_or_refute(progress, solver.method, warm=warm) or fit_in_overtime(progress)
    if routing:
        return _solution(progress, demands, routing, max(progress.bound, 0.0), None)
    if not progress.is_infeasible:
        raise SolverGaveUpError(_why_given_up(progress))

    # It is proven not to fit, so the lowest classes yield.
    best, binding = serve_by_priority(progress, solver.method, demands.kbps[demands.kbps > 0].astype(np.float64))
    routing = take_routing(best.routing, ~problem.is_slack(best.routing.paths))
    is_short = kbps_per_demand(numbered_as(demands, routing), len(demands.kbps)) < demands.kbps
    shortfall = Shortfall(binding, is_short, tuple(best.least_unserved_kbps.tolist()), gave_up=not best.is_proven.all())
    return _solution(progress, demands, routing, best.bound, shortfall)


def _solution(
    progress: Progress, demands: Demands, routing: Routing, bound: float, shortfall: Shortfall | None
) -> Solution:
    routing = split_large_lsps(progress.problem, routing)
    cost = progress.problem.cost_of(routing)
    return Solution(
        numbered_as(demands, routing),
        objective=cost / KBPS_PER_MBPS,
        lower_bound=checked_bound(bound, cost) / KBPS_PER_MBPS,
        history=tuple(progress.history),
        shortfall=shortfall,
        timed_out=progress.clock.has_cut_work,
        multipliers=None if shortfall else progress.multipliers,
    )


def _usable_part(problem: Problem, demands: Demands, earlier: WarmStart) -> WarmStart:
    routing = renumbered(earlier.routing, numbers_among(demands.kbps > 0))
    paths = routing.paths
    is_kept = (paths.demand >= 0) & problem.permits(paths)
    if not (is_kept.all() and (np.diff(paths.demand) >= 0).all()):
        kept = np.flatnonzero(is_kept)
        routing = take_routing(routing, kept[np.argsort(paths.demand[kept], kind="stable")])
    return WarmStart(routing, earlier.multipliers * problem.can_bind)


def numbered_as(demands: Demands, routing: Routing) -> Routing:
    """Number a routing's demands as `demands` does. The solver numbers only those that are not zero."""
    return renumbered(routing, np.flatnonzero(demands.kbps > 0))


def checked_bound(bound: float, cost: float) -> float:
    """Cap a bound at the plan's cost. Float error may lift it a hair above; more is a fault, and is not hidden."""
    if bound > cost * (1 + 1e-6) + 1e-6:
        raise SolverGaveUpError(f"The solver's bound {bound} is above its plan's cost {cost}. Please report this.")
    return min(bound, cost)


def _why_given_up(progress: Progress) -> str:
    if progress.clock.is_up:
        cause = "The solver reached its time limit"
        remedy = "Allow it more time."
    elif progress.problem.has_path_count_limit.any():
        cause = "The solver gave up under max_paths"
        remedy = "Raise max_paths, or try --method exact."
    else:
        cause = "The solver gave up at the very edge of the capacity"
        remedy = "Try --method exact."
    return f"{cause}, with neither a plan nor a proof that there is none. The demand may well fit. {remedy}"
