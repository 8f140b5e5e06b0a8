"""Solve one routing problem with one method: find a plan, or prove that there is none."""

import contextlib
import math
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
from larda.solver.problem import Problem
from larda.solver.progress import FEW_DEMANDS, PROMISED_GAP, Clock, Progress
from larda.solver.routing.recovery import consolidate
from larda.units import Floats

# The relaxation sees neither max_paths nor steps. On a small network, this much branching settles most cases.
_MAX_BRANCHES = 500
_MAX_DEMANDS_POLISHED = 150
_MAX_DEMANDS_TRIED_ALONE = 100
MAX_OVERTIME_ROUNDS = 16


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
    shortest = _first_routing(progress, warm)
    if progress.is_infeasible:
        return None
    # With a void, the steps that are worth most depend on the unrounded demands, which only the shortfall knows.
    in_steps = problem.has_coarse_steps and not problem.has_open_slack
    solved = exact(progress, in_steps=in_steps) if method == "exact" else None
    if solved and (in_steps or progress.clock.is_up) and (whole := rounded_if_it_fits(problem, solved)):
        return whole
    rough = solved or shortest
    if method == "augmented":
        rough = augmented(progress, shortest, warm.multipliers if warm else None)
    elif method == "subgradient":
        rough = subgradient(progress, shortest)
    if progress.is_infeasible:
        return None
    routing = consolidate(progress, rough, keep_paths=solved is not None)
    lacks_paths = problem.has_path_count_limit.any() and method != "exact"
    lacks_steps = problem.has_coarse_steps and not problem.is_served_by(routing)
    if may_branch and (lacks_paths or lacks_steps) and not progress.is_infeasible:
        routing = _with_branching(progress, routing)
    return routing if problem.is_served_by(routing) else None


def fit_in_overtime(progress: Progress) -> Routing | None:
    """Spend a few more rounds on a routing or a proof, if the time ran out before there was either."""
    if progress.is_infeasible or not progress.clock.is_up:
        return None
    overtime = Progress(progress.problem, Clock(None), progress.history)
    rough = augmented(overtime, _first_routing(overtime, None), max_rounds=MAX_OVERTIME_ROUNDS)
    if overtime.bound > progress.bound:
        progress.bound = overtime.bound
        progress.multipliers = overtime.multipliers
    if progress.is_infeasible or progress.try_to_prove_infeasible(overtime.multipliers):
        return None
    routing = repair(progress.problem, rough, overtime.multipliers)
    return routing if progress.problem.is_served_by(routing) else None


def _first_routing(progress: Progress, warm: WarmStart | None) -> Routing:
    """The cheapest paths; or the earlier routing at today's sizes, with the cheapest paths for what it lacks."""
    problem = progress.problem
    if warm is None:
        return Routing(progress.relax(progress.multipliers).paths, problem.demands.kbps.copy())
    paths, kbps = warm.routing
    earlier_kbps = np.bincount(paths.demand, kbps, problem.demand_count)
    routing = Routing(paths, kbps * problem.demands.kbps[paths.demand] / earlier_kbps[paths.demand])
    if earlier_kbps.all() and not progress.clock.is_up:
        return routing
    lacking = progress.relax(warm.multipliers, np.where(earlier_kbps > 0, 0, np.inf)).paths
    return sum_routings(routing, Routing(lacking, problem.demands.kbps[lacking.demand]))


def _with_branching(progress: Progress, routing: Routing) -> Routing:
    """Under max_paths or coarse steps, try harder where the routing is incomplete or its gap is wide."""
    problem = progress.problem
    is_complete = problem.is_served_by(routing)
    if is_complete and progress.gap_of(problem.bc_load_kbps(routing)) <= PROMISED_GAP:
        return routing
    if not is_complete and _has_demand_too_wide(problem, routing):
        progress.bound = math.inf
    elif problem.demand_count <= (_MAX_DEMANDS_POLISHED if is_complete else FEW_DEMANDS):
        with contextlib.suppress(SolverGaveUpError):
            if solved := exact(progress, _MAX_BRANCHES, in_steps=problem.has_coarse_steps and not is_complete):
                other = rounded_if_it_fits(problem, solved) or consolidate(progress, solved, keep_paths=True)
                if problem.is_served_by(other) and not (
                    is_complete and problem.cost_of(routing) <= problem.cost_of(other)
                ):
                    return other
    return routing


def _has_demand_too_wide(problem: Problem, routing: Routing) -> bool:
    """Whether an unplaced demand exceeds max_paths times its widest path in the empty network."""
    placed_kbps = kbps_per_demand(routing, problem.demand_count)
    unplaced = np.flatnonzero((placed_kbps < problem.demands.kbps) & problem.has_path_count_limit)
    one_path = problem.path_limits._replace(max_paths=np.ones(problem.class_count, np.int64))
    for demand in unplaced[np.argsort(-problem.demands.kbps[unplaced])][:_MAX_DEMANDS_TRIED_ALONE]:
        alone = replace(problem.only(np.arange(problem.demand_count) == demand), path_limits=one_path)
        widest_kbps = repair(alone, NO_ROUTING, np.zeros_like(problem.limit_kbps)).kbps.sum()
        if (
            widest_kbps * problem.path_limits.max_paths[problem.demands.class_index[demand]]
            < problem.demands.kbps[demand]
        ):
            return True
    return False
