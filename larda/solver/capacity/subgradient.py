"""The paper's method, Fig. 4: projected subgradient ascent on the Lagrangian dual, with Polyak's step length (1969)."""

import numpy as np

from larda.network.paths import Routing
from larda.solver.capacity.cuts import shortest_path_cost
from larda.solver.capacity.mip import cutting_planes
from larda.solver.capacity.params import CapacityParams
from larda.solver.capacity.problem import CapacityProblem
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.subgradient import PolyakSteps, blended
from larda.solver.lagrangian.subproblem import relax
from larda.units import Floats


def subgradient(problem: CapacityProblem, progress: CapacityProgress, params: CapacityParams) -> None:
    """Raise the bound, and as step 6 buy the modules for each subproblem's routing and for a running blend of them."""
    uncapacitated = problem.uncapacitated
    unit_price = problem.modules.unit_price
    steps = PolyakSteps(params.subgradient)
    # Start with each link's bulk price spread over its BC 0 constraints. A link with capacity to spare loses it again.
    multipliers = np.zeros_like(problem.share)
    multipliers[0] = np.nan_to_num(unit_price, posinf=0)[problem.arc_link] / problem.share[0]
    multipliers = best_multipliers = _project(problem, problem.with_slack_arcs(multipliers))
    blend = progress.best.routing
    limit_kbps = problem.with_slack_arcs(problem.share * problem.installed_kbps[problem.arc_link])
    with_hop_costs = uncapacitated.with_costs(np.full(len(uncapacitated.cost), 1e-9 * float(unit_price.min())))
    for _ in range(params.subgradient.max_iterations):
        bound = shortest_path_cost(problem, multipliers) - float((multipliers * limit_kbps).sum())
        if bound > progress.bound:
            progress.bound = bound
            best_multipliers = multipliers
        newest = Routing(relax(with_hop_costs, multipliers).paths, uncapacitated.demands.kbps)
        blend = blended(uncapacitated, blend, newest, params.subgradient)
        solutions = filter(None, [problem.buy_for(newest), problem.buy_for(blend)])
        if not progress.consider("subgradient", min(solutions, key=lambda solution: solution.cost, default=None)):
            progress.record("subgradient")
        if progress.is_done or steps.have_died_out:
            break
        # The direction is the subgradient, less the part that the projection would undo.
        excess_kbps = uncapacitated.bc_load_kbps(newest) + problem.with_slack_arcs(problem.kept_kbps) - limit_kbps
        tiny_step = 1e-6 * max(float(multipliers.max()), unit_price.min()) / np.abs(excess_kbps).max()
        direction = (_project(problem, multipliers + tiny_step * excess_kbps) - multipliers) / tiny_step
        multipliers = _project(problem, multipliers + steps.theta(direction, bound, progress.best.cost) * direction)
    if not progress.is_done:
        cutting_planes(problem, progress, best_multipliers, params)


def _project(problem: CapacityProblem, multipliers: Floats) -> Floats:
    """Return the nearest w >= 0 under which no link is worth more than its bulk price. Elsewhere L(w) is -infinity."""
    share = problem.with_slack_arcs(problem.share)
    lowered = multipliers.copy()
    for _ in range(2 * len(share) + 1):
        excess = np.maximum(problem.link_prices(np.maximum(lowered, 0)) - problem.modules.unit_price, 0)
        drop = excess / np.maximum(problem.link_prices(share * (lowered > 0)), 1e-300)
        lowered -= problem.with_slack_arcs(problem.share * drop[problem.arc_link])
    return np.maximum(lowered, 0)
