"""From any method's rough routing to a plan: few splits, whole kbit/s, no overflow, and within the target gap."""

import numpy as np

from larda.network.paths import Routing, least_per_demand, path_prices, rank_in_demand, take_paths, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.heuristics.rip_up_reroute import rip_up_and_reroute, without_surplus_paths
from larda.solver.heuristics.rounding import margins_kbps, round_nearest, round_within_limits
from larda.solver.lp.column_generation import MIN_MOVES, largest, master_around
from larda.solver.lp.master import NEGLIGIBLE_KBPS, Master
from larda.solver.problem import Problem
from larda.solver.progress import PROMISED_GAP, Progress

# How many paths the master gains in a round, per row that binds.
NEW_MOVES_PER_ROW = 4
MAX_PRICING_ROUNDS = 300
MAX_PINNING_ROUNDS = 4
MAX_MARGIN_ROUNDS = 4
# Rounding matters more than the last second of a time limit: a warm solve is short.
MAX_ROUNDING_OVERTIME_S = 1.0


def consolidate(progress: Progress, rough: Routing, *, keep_paths: bool = False) -> Routing:
    """Return a routing within all limits. It serves less than everything if no better one was found.

    With `keep_paths`, `rough` already obeys `max_paths`, and the demands under that limit stay on its paths.
    """
    problem = progress.problem
    if progress.clock.is_up:
        return repair(problem, rough, progress.multipliers)
    master = master_around(progress, rough)
    if keep_paths:
        master.pin(take_paths(rough.paths, problem.has_path_count_limit[rough.paths.demand]))
    if not _optimise(progress, master):
        return repair(problem, rough, progress.multipliers)
    candidates = [_whole(progress, master)]
    if not problem.has_path_count_limit.any():
        return candidates[0]
    for _ in range(MAX_PINNING_ROUNDS):
        if progress.is_infeasible or _is_good_enough(progress, candidates[-1]):
            break
        if not (_pin_oversplit(problem, master) and _optimise(progress, master)):
            break
        candidates.append(_whole(progress, master))
    return min(candidates, key=lambda routing: (not problem.is_served_by(routing), problem.cost_of(routing)))


def raise_bound(progress: Progress, routing: Routing) -> None:
    """Solve the master from a routing that is nearly optimal, only for its multipliers."""
    if not progress.clock.is_up:
        _optimise(progress, master_around(progress, routing))


def _is_good_enough(progress: Progress, routing: Routing) -> bool:
    problem = progress.problem
    return problem.is_served_by(routing) and progress.gap_of(problem.bc_load_kbps(routing)) <= PROMISED_GAP


def _optimise(progress: Progress, master: Master) -> bool:
    """Column generation. Return False if the time ran out before the master was solved once."""
    problem = progress.problem
    for round_number in range(MAX_PRICING_ROUNDS):
        if not master.solve(progress.clock):
            return round_number > 0
        progress.record("master", master.bc_load_kbps)
        if (master.bc_load_kbps > problem.limit_kbps + NEGLIGIBLE_KBPS).any():
            # A first master that overflows mostly just lacks paths.
            if round_number and progress.try_to_prove_infeasible(master.multipliers):
                break
        elif progress.gap_of(master.bc_load_kbps) <= progress.target_gap:
            break
        if progress.clock.is_up or not _add_cheaper_paths(progress, master):
            break
    if master.overflows and not progress.is_infeasible:
        progress.try_to_prove_infeasible(master.multipliers)
    return True


def _add_cheaper_paths(progress: Progress, master: Master) -> bool:
    problem = progress.problem
    class_index = progress.problem.demands.class_index
    price = problem.prices(master.multipliers)
    known = least_per_demand(master.moves, path_prices(master.moves, class_index, price), problem.demand_count)
    known = np.minimum(known, path_prices(master.base, class_index, price))
    relaxed = progress.relax(master.multipliers, to_beat=known)
    demand = relaxed.paths.demand
    saving = (known[demand] - relaxed.price[demand]) * problem.demands.kbps[demand]
    saving[master.is_pinned[demand] & ~problem.is_slack(relaxed.paths)] = 0
    count = max(NEW_MOVES_PER_ROW * int(np.count_nonzero(master.multipliers)), MIN_MOVES)
    return master.add_moves(take_paths(relaxed.paths, largest(saving, count))) > 0


def _pin_oversplit(problem: Problem, master: Master) -> bool:
    """Confine each demand that has more than `max_paths` paths to its fullest ones. Return whether there was one."""
    routing = master.routing()
    routing = take_routing(
        routing, ~problem.is_slack(routing.paths) & problem.has_path_count_limit[routing.paths.demand]
    )
    paths = take_paths(routing.paths, np.lexsort((-routing.kbps, routing.paths.demand)))
    surplus = rank_in_demand(paths) >= problem.path_limits.max_paths[problem.demands.class_index[paths.demand]]
    master.pin(take_paths(paths, np.isin(paths.demand, paths.demand[surplus]) & ~surplus))
    return bool(surplus.any())


def _whole(progress: Progress, master: Master) -> Routing:
    """Round the master's routing. Where that overflows, first make room, then search, and only then repair."""
    problem = progress.problem
    rounding_clock = progress.clock.extended(MAX_ROUNDING_OVERTIME_S)
    moved = master.routing(only_moved=True)
    for _ in range(MAX_MARGIN_ROUNDS):
        if master.overflows or not _overflows_when_rounded(master, moved):
            break
        master.keep_margins(margins_kbps(problem, moved))
        if not master.solve(rounding_clock):
            break
        moved = master.routing(only_moved=True)
    routing = master.routing()
    rounded = round_nearest(problem, routing)
    if not master.overflows and _overflows_when_rounded(master, moved):
        rounded = round_within_limits(problem, routing, rounding_clock) or rounded
    if problem.has_path_count_limit.any() and not progress.is_infeasible:
        fewer = without_surplus_paths(problem, rounded)
        rounded = rip_up_and_reroute(progress, fewer) if len(fewer.kbps) < len(rounded.kbps) else rounded
    return repair(problem, rounded, progress.multipliers)


def _overflows_when_rounded(master: Master, moved: Routing) -> bool:
    """Only demands that use a move can be split. The loads are then whole, so 0.5 absorbs the float error."""
    problem = master.problem
    change_kbps = problem.bc_load_kbps(round_nearest(problem, moved)) - problem.bc_load_kbps(moved)
    return bool((master.bc_load_kbps + change_kbps - np.floor(problem.limit_kbps))[:, : problem.real_arcs].max() > 0.5)
