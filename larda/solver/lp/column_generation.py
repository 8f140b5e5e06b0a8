"""Dantzig-Wolfe column generation (1960): solve the master, price paths at its duals, and add those that are cheaper.

The first columns are chosen from a rough routing. If they suffice, the master needs no round of pricing.
"""

import numpy as np

from larda.kernels.kernel import kernel
from larda.network.paths import (
    NO_PATHS,
    Paths,
    Routing,
    arcs_of,
    concat_paths,
    distinct,
    fingerprints,
    hop_counts,
    least_per_demand,
    path_prices,
    take_paths,
)
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.master import NEGLIGIBLE_KBPS, Master
from larda.solver.problem import Commodities
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.units import Flags, Floats, Ints


def generate_columns(progress: Progress, master: Master) -> bool:
    """Solve and price in turn, up to the target gap. Return False if the time ran out before the first solution."""
    for round_number in range(progress.params.column_generation.max_rounds):
        if not master.solve(progress.clock):
            return round_number > 0
        progress.record("master", master.bc_load_kbps)
        if (master.bc_load_kbps > progress.problem.limit_kbps + NEGLIGIBLE_KBPS).any():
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
    """Solve the pricing problem, and add the paths that save most. Return whether any was new."""
    problem = progress.problem
    params = progress.params.column_generation
    price = problem.prices(master.multipliers)
    column_price = path_prices(master.column_paths, problem.demands.class_index, price)
    key_price = path_prices(master.key_paths, problem.demands.class_index, price)
    known = np.minimum(least_per_demand(master.column_paths, column_price, problem.demand_count), key_price)
    relaxed = progress.relax(master.multipliers, to_beat=known)
    demand = relaxed.paths.demand
    saving = (known[demand] - relaxed.price[demand]) * problem.demands.kbps[demand]
    saving[master.is_pinned[demand] & ~problem.is_slack(relaxed.paths)] = 0
    count = max(params.new_columns_per_row * int(np.count_nonzero(master.multipliers)), params.min_columns)
    return master.add_columns(take_paths(relaxed.paths, _largest(saving, count))) > 0


def master_around(progress: Progress, rough: Routing) -> Master:
    """Return a master whose key paths are the demands' fullest paths.

    Its columns are the paths in use, large ones that cost nothing, and the cheapest that relieve each nearly full row.
    """
    problem = progress.problem
    params = progress.params.column_generation
    demands = problem.demands
    fullest = _fullest(rough, problem.demand_count)
    key_paths = take_paths(rough.paths, fullest)
    spare = np.delete(np.arange(len(rough.kbps)), fullest)
    bc_load_kbps = problem.bc_load_kbps(rough)
    nearly_full = (bc_load_kbps > params.nearly_full * problem.limit_kbps) & problem.can_bind
    overflow_kbps = np.maximum(bc_load_kbps - problem.limit_kbps, 0)
    candidates = concat_paths(take_paths(rough.paths, spare), _detours(progress, key_paths, overflow_kbps))

    # What each candidate costs beyond its key path, as a share of that.
    price = problem.prices(progress.multipliers)
    demand_kbps = demands.kbps[candidates.demand]
    key_price = path_prices(key_paths, demands.class_index, price)[candidates.demand]
    key_price = np.maximum(key_price, problem.cost.max() * 1e-9)
    surcharge = np.maximum(path_prices(candidates, demands.class_index, price) / key_price - 1, 0)
    surcharge += params.free_surcharge

    # Relief that costs least per kbit/s comes first.
    relief_kbps = params.relief_per_overflow * overflow_kbps + params.relief_per_limit * problem.limit_kbps
    vacated = _vacated_arcs(key_paths, candidates, nearly_full.sum(axis=0) > 0)
    useful = np.flatnonzero(hop_counts(vacated))
    order = useful[_ascending((surcharge * key_price / demand_kbps)[useful])]
    max_credit_kbps = relief_kbps / params.min_relieving_columns
    is_chosen = _relieving(vacated, order, demands, problem.model.counts, relief_kbps * nearly_full, max_credit_kbps)
    # A path that is in use comes before any that is merely cheap.
    priority = rough.kbps[spare] * 1e6 + (demand_kbps / surcharge)[: len(spare)]
    free_columns = max(params.free_columns_per_row * int(nearly_full.sum()), params.min_columns)
    is_chosen[_largest(priority, free_columns)] = True

    chosen = take_paths(candidates, is_chosen)
    master = Master(problem, key_paths)
    master.add_columns(take_paths(chosen, distinct(fingerprints(chosen))[0]))
    master.add_rows(nearly_full)
    return master


def _largest(scores: Floats, count: int) -> Ints:
    """Return the positions of the `count` largest positive scores, in ascending order."""
    positive = np.flatnonzero(scores > 0)
    if count >= len(positive):
        return positive
    return positive[scores[positive] >= np.partition(scores[positive], -count)[-count]]


def _ascending(scores: Floats) -> Ints:
    """Sort like a stable argsort, but several times faster: the bits of positive floats sort as whole numbers do."""
    bits = scores.astype(np.float32).view(np.int32).astype(np.int64)
    return np.sort(bits << 32 | np.arange(len(scores))) & 2**32 - 1


def _detours(progress: Progress, key_paths: Paths, overflow_kbps: Floats) -> Paths:
    """Return paths around the overflowing rows. A nearly feasible routing has found its own."""
    problem = progress.problem
    params = progress.params.column_generation
    overflow = overflow_kbps / np.maximum(problem.limit_kbps, 1)
    if overflow.max() < progress.params.augmented.max_overflow:
        return NO_PATHS
    typical_price = problem.real_cost.mean() + progress.params.augmented.multiplier_weight * progress.multipliers
    raised = params.detour_markup * progress.multipliers + typical_price * np.sqrt(overflow / params.doubling_overflow)
    large = _largest(problem.demands.kbps, max(int(params.detoured_share * problem.demand_count), FEW_DEMANDS))
    to_beat = np.zeros(problem.demand_count)
    to_beat[large] = path_prices(take_paths(key_paths, large), problem.demands.class_index, problem.prices(raised))
    return relax(problem, raised, to_beat).paths


@kernel
def _fullest(routing: Routing, demand_count: int) -> Ints:
    fullest = np.full(demand_count, -1)
    for path, demand in enumerate(routing.paths.demand):
        if fullest[demand] < 0 or routing.kbps[path] > routing.kbps[fullest[demand]]:
            fullest[demand] = path
    return fullest


@kernel
def _vacated_arcs(key_paths: Paths, candidates: Paths, matters: Flags) -> Paths:
    """Return for each candidate the flagged arcs of its demand's key path that it does not use."""
    _, key_start, key_arcs = key_paths
    demand, start, arcs = candidates
    vacated_start = np.zeros(len(start), np.int64)
    last_user = np.full(len(matters), -1, np.int32)
    vacated = np.empty((key_start[demand + 1] - key_start[demand]).sum() + 1, np.int32)
    count = 0
    for path in range(len(demand)):
        for hop in range(np.uint64(start[path]), np.uint64(start[path + 1])):
            last_user[np.uint32(arcs[hop])] = path
        for hop in range(np.uint64(key_start[demand[path]]), np.uint64(key_start[demand[path] + 1])):
            arc = np.uint32(key_arcs[hop])
            vacated[count] = arc
            count += matters[arc] & (last_user[arc] != path)
        vacated_start[path + 1] = count
    return Paths(demand, vacated_start, vacated[:count])


@kernel
def _relieving(
    vacated: Paths, order: Ints, demands: Commodities, counts: Flags, wanted_kbps: Floats, max_credit_kbps: Floats
) -> Flags:
    """Choose each candidate, in `order`, that leaves a row which still wants relief. This uses up `wanted_kbps`."""
    is_chosen = np.zeros(len(vacated.demand), np.bool_)
    for path in order:
        demand = vacated.demand[path]
        for arc in arcs_of(vacated, path):
            for bc in range(len(counts)):
                if counts[bc, demands.class_index[demand]] and wanted_kbps[bc, arc] > 0:
                    wanted_kbps[bc, arc] -= min(demands.kbps[demand], max_credit_kbps[bc, arc])
                    is_chosen[path] = True
    return is_chosen
