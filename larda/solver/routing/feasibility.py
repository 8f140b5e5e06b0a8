"""Lagrangian relaxation with primal recovery, on one problem: find a plan, or a Farkas certificate that none exists."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Method
from larda.errors import SolverGaveUpError
from larda.network.paths import NO_ROUTING, Routing, kbps_per_demand, sum_routings
from larda.solver.heuristics.greedy import repair
from larda.solver.heuristics.rounding import rounded_if_it_fits
from larda.solver.lagrangian.augmented import augmented
from larda.solver.lagrangian.subgradient import subgradient
from larda.solver.lp.exact import exact
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.routing.recovery import recover_primal
from larda.units import Floats


@dataclass(frozen=True)
class WarmStart:
    """Where the run on a similar problem ended. Its paths are permitted, sorted by demand, and need not serve all."""

    routing: Routing
    multipliers: Floats


def solve_or_refute(
    progress: Progress, method: Method, *, may_branch: bool = True, warm: WarmStart | None = None
) -> Routing | None:
    """Return a routing in whole kbit/s within every limit, or None. None is a proof only if `is_infeasible`."""
    problem = progress.problem
    start = _first_routing(progress, warm)
    if progress.is_infeasible:
        return None

    # Find good multipliers, and a rough routing that may overflow and split freely.
    solved = None
    if method == "augmented":
        rough = augmented(progress, start, warm.multipliers if warm else None, progress.params.augmented.max_rounds)
    elif method == "subgradient":
        rough = subgradient(progress, start)
    else:
        # With a slack arc, the steps worth most depend on the unrounded demands, which only the shortfall knows.
        in_steps = problem.has_coarse_steps and not problem.has_open_slack
        solved = exact(progress, in_steps=in_steps)
        if solved and (in_steps or progress.clock.is_up) and (whole := rounded_if_it_fits(problem, solved)):
            return whole
        rough = solved or start
    if progress.is_infeasible:
        return None

    # Make it feasible and whole. Branch only on what the relaxation does not see.
    routing = recover_primal(progress, rough, keep_paths=solved is not None)
    lacks_paths = problem.has_path_count_limit.any() and method != "exact"
    lacks_steps = problem.has_coarse_steps and not problem.is_served_by(routing)
    if may_branch and (lacks_paths or lacks_steps) and not (progress.is_infeasible or progress.is_good_enough(routing)):
        routing = _with_branching(progress, routing)
    return routing if problem.is_served_by(routing) else None


def fit_in_overtime(progress: Progress) -> Routing | None:
    """Spend a few more rounds on a routing or a proof, if the time ran out before there was either."""
    if progress.is_infeasible or not progress.clock.is_up:
        return None
    overtime = Progress(progress.problem, Clock(None), progress.history, progress.params)
    rough = augmented(overtime, _first_routing(overtime, None), None, progress.params.augmented.max_overtime_rounds)
    progress.keep(overtime.bound, overtime.multipliers)
    if progress.is_infeasible or progress.try_to_prove_infeasible(overtime.multipliers):
        return None
    routing = repair(progress.problem, rough, overtime.multipliers)
    return routing if progress.problem.is_served_by(routing) else None


def _first_routing(progress: Progress, warm: WarmStart | None) -> Routing:
    """Return the cheapest paths, or the earlier routing at today's sizes with the cheapest paths for what it lacks."""
    problem = progress.problem
    if warm is None:
        return Routing(progress.relax(progress.multipliers).paths, problem.demands.kbps.copy())
    paths, kbps = warm.routing
    earlier_kbps = kbps_per_demand(warm.routing, problem.demand_count)
    routing = Routing(paths, kbps * problem.demands.kbps[paths.demand] / earlier_kbps[paths.demand])
    if earlier_kbps.all() and not progress.clock.is_up:
        return routing
    lacking = progress.relax(warm.multipliers, np.where(earlier_kbps > 0, 0, np.inf)).paths
    return sum_routings(routing, Routing(lacking, problem.demands.kbps[lacking.demand]))


def _with_branching(progress: Progress, routing: Routing) -> Routing:
    """Try branch and bound on a routing that max_paths or coarse steps left incomplete, or with a wide gap."""
    problem = progress.problem
    params = progress.params.branching
    is_complete = problem.is_served_by(routing)
    if not is_complete and _has_demand_too_wide(progress, routing):
        progress.bound = np.inf
    elif problem.demand_count <= (params.max_demands_polished if is_complete else FEW_DEMANDS):
        cost_to_beat = problem.cost_of(routing) if is_complete else np.inf
        with contextlib.suppress(SolverGaveUpError):
            if solved := exact(progress, params.max_branches, in_steps=problem.has_coarse_steps and not is_complete):
                other = rounded_if_it_fits(problem, solved) or recover_primal(progress, solved, keep_paths=True)
                if problem.is_served_by(other) and problem.cost_of(other) < cost_to_beat:
                    return other
    return routing


def _has_demand_too_wide(progress: Progress, routing: Routing) -> bool:
    """Tell whether an unplaced demand exceeds max_paths times its widest path in the empty network."""
    problem = progress.problem
    kbps = problem.demands.kbps
    unplaced = np.flatnonzero((kbps_per_demand(routing, problem.demand_count) < kbps) & problem.has_path_count_limit)
    one_path = problem.path_limits._replace(max_paths=np.ones(problem.class_count, np.int64))
    for demand in unplaced[np.argsort(-kbps[unplaced])][: progress.params.branching.max_demands_tried_alone]:
        alone = replace(problem.only(np.arange(problem.demand_count) == demand), path_limits=one_path)
        widest_kbps = repair(alone, NO_ROUTING, np.zeros_like(problem.limit_kbps)).kbps.sum()
        if widest_kbps * problem.max_paths[demand] < kbps[demand]:
            return True
    return False
