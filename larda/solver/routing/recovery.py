"""Primal recovery by column generation and LP rounding: from any method's rough routing to a plan.

The plan has few splits, whole kbit/s and no overflow, and is within the target gap.
"""

import numpy as np

from larda.network.paths import Routing, rank_in_demand, take_paths, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.heuristics.rip_up_reroute import rip_up_and_reroute, without_surplus_paths
from larda.solver.heuristics.rounding import margins_kbps, round_nearest, round_within_limits
from larda.solver.lp.column_generation import generate_columns, master_around
from larda.solver.lp.master import Master
from larda.solver.progress import Progress


def recover_primal(progress: Progress, rough: Routing, *, keep_paths: bool = False) -> Routing:
    """Return a routing within all limits. It serves less than everything if no better one was found.

    With `keep_paths`, `rough` already obeys `max_paths`, and the demands under that limit stay on its paths.
    """
    problem = progress.problem
    if progress.clock.is_up:
        return repair(problem, rough, progress.multipliers)
    master = master_around(progress, rough)
    if keep_paths:
        master.pin(take_paths(rough.paths, problem.has_path_count_limit[rough.paths.demand]))
    if not generate_columns(progress, master):
        return repair(problem, rough, progress.multipliers)
    candidates = [_rounded(progress, master)]
    if not problem.has_path_count_limit.any():
        return candidates[0]
    for _ in range(progress.params.rounding.max_pinning_rounds):
        if progress.is_infeasible or progress.is_good_enough(candidates[-1]):
            break
        if not (_pin_oversplit(master) and generate_columns(progress, master)):
            break
        candidates.append(_rounded(progress, master))
    return min(candidates, key=lambda routing: (not problem.is_served_by(routing), problem.cost_of(routing)))


def _pin_oversplit(master: Master) -> bool:
    """Confine each demand that has more than `max_paths` paths to its fullest ones. Return whether there was one."""
    problem = master.problem
    routing = master.routing()
    is_oversplit = problem.has_too_many_paths(routing.paths)
    paths, kbps = take_routing(routing, is_oversplit[routing.paths.demand] & ~problem.is_slack(routing.paths))
    paths = take_paths(paths, np.lexsort((-kbps, paths.demand)))
    master.pin(take_paths(paths, rank_in_demand(paths) < problem.max_paths[paths.demand]))
    return bool(is_oversplit.any())


def _rounded(progress: Progress, master: Master) -> Routing:
    """Round the master's routing. Where that overflows, first keep margins, then search, and only then repair."""
    problem = progress.problem
    params = progress.params.rounding
    clock = progress.clock.extended(params.max_overtime_s)
    moved = master.routing(only_moved=True)
    for _ in range(params.max_margin_rounds):
        if not _only_rounding_overflows(master, moved):
            break
        master.keep_margins(margins_kbps(problem, moved))
        if not master.solve(clock):
            break
        moved = master.routing(only_moved=True)
    routing = master.routing()
    rounded = round_nearest(problem, routing)
    if _only_rounding_overflows(master, moved):
        rounded = round_within_limits(problem, routing, clock, params) or rounded
    if problem.has_path_count_limit.any() and not progress.is_infeasible:
        fewer = without_surplus_paths(problem, rounded)
        rounded = rip_up_and_reroute(progress, fewer) if len(fewer.kbps) < len(rounded.kbps) else rounded
    return repair(problem, rounded, progress.multipliers)


def _only_rounding_overflows(master: Master, moved: Routing) -> bool:
    """Tell whether the master's routing fits until it is rounded. Only the `moved` demands can be split."""
    if master.overflows:
        return False
    problem = master.problem
    change_kbps = problem.bc_load_kbps(round_nearest(problem, moved)) - problem.bc_load_kbps(moved)
    excess_kbps = (master.bc_load_kbps + change_kbps - np.floor(problem.limit_kbps))[:, ~problem.is_slack_arc]
    return bool(excess_kbps.max() > 0.5)  # the loads are whole, but for float error
