"""LaRRA: the cheapest routing on the installed capacity."""

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import NO_ROUTING, Routing, kbps_per_demand, numbers_among, renumbered, take_routing
from larda.solver.problem import Problem, routing_problem
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.reachability import with_usable_routes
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
) -> Solution:
    """Route the demands, or as much of them as fits. A shortfall is returned only with a proof.

    `earlier` numbers the demands as `demands` does. It only saves time, and so is used only on a large problem.
    """
    clock = clock or Clock(solver.time_limit_s)
    problem = with_usable_routes(routing_problem(network, classes, demands, gamma), network, classes)
    if problem.demand_count == 0:
        return Solution(NO_ROUTING, 0.0, 0.0, ())
    progress = Progress(problem, clock)
    is_warm = earlier and solver.method == "augmented" and problem.demand_count > FEW_DEMANDS
    warm = _usable(problem, demands, earlier) if earlier and is_warm else None
    routing = solve_or_refute(progress, solver.method, warm=warm) or fit_in_overtime(progress)
    shortfall = None
    bound = max(progress.bound, 0.0)
    if routing is None:
        if not progress.is_infeasible:
            raise SolverGaveUpError(_why_given_up(progress))
        outcome = serve_by_priority(progress, solver.method, demands.kbps[demands.kbps > 0].astype(np.float64))
        routing = take_routing(outcome.routing, ~problem.is_slack(outcome.routing.paths))
        bound = outcome.bound
        reserved_kbps = kbps_per_demand(numbered_as(demands, routing), len(demands.kbps))
        shortfall = Shortfall(
            outcome.binding, reserved_kbps < demands.kbps, outcome.least_unserved_kbps, outcome.gave_up
        )
    routing = split_large_lsps(problem, routing)
    cost = problem.cost_of(routing)
    return Solution(
        numbered_as(demands, routing),
        objective=cost / KBPS_PER_MBPS,
        lower_bound=checked_bound(bound, cost) / KBPS_PER_MBPS,
        history=tuple(progress.history),
        shortfall=shortfall,
        timed_out=clock.has_cut_work,
        multipliers=None if shortfall else progress.multipliers,
    )


def _usable(problem: Problem, demands: Demands, earlier: WarmStart) -> WarmStart:
    paths = renumbered(earlier.routing, numbers_among(demands.kbps > 0)).paths
    routing = Routing(paths, earlier.routing.kbps)
    is_kept = (paths.demand >= 0) & problem.permits(paths)
    if not (is_kept.all() and (np.diff(paths.demand) >= 0).all()):
        kept = np.flatnonzero(is_kept)
        routing = take_routing(routing, kept[np.argsort(paths.demand[kept], kind="stable")])
    return WarmStart(routing, earlier.multipliers * problem.is_open)


def numbered_as(demands: Demands, routing: Routing) -> Routing:
    """The solver numbers only the demands that are not zero."""
    return renumbered(routing, np.flatnonzero(demands.kbps > 0).astype(np.int32))


def checked_bound(bound: float, cost: float) -> float:
    """Float error may lift a bound a hair above the plan's cost. Anything more is a fault, and must not be hidden."""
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
