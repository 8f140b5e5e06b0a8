"""Choose the moves that the master starts with. If they suffice, it needs no round of pricing."""

import numpy as np

from larda.kernels.kernel import kernel
from larda.network.paths import (
    NO_PATHS,
    Paths,
    Routing,
    concat_paths,
    distinct,
    fingerprints,
    hop_counts,
    path_prices,
    take_paths,
)
from larda.solver.lagrangian.augmented import MULTIPLIER_WEIGHT, NEARLY_FEASIBLE
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.master import Master
from larda.solver.problem import Commodities
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.units import Flags, Floats, Ints

NEARLY_FULL = 0.97
FREE_MOVES_PER_ROW = 8
MIN_MOVES = 500
# A path that is dearer by less than this share counts as no dearer.
FREE_SURCHARGE = 1e-3
# Each nearly full row gets ways out for this multiple of its overflow, and for this share of its limit, which makes
# room for what other rows shed. They are at least this many.
RELIEF_PER_OVERFLOW = 3
RELIEF_PER_LIMIT = 0.05
RELIEVING_MOVES_PER_ROW = 10
# Detours are sought at prices that double an arc's cost for this much overflow, and rise with its root.
DOUBLING_OVERFLOW = 0.01
# The other full rows get dearer too, or the detours would only shift the overflow to them.
DETOUR_MARKUP = 1.5
# A small demand's detour relieves too little to be chosen, so only this share of the demands, the largest, get one.
DETOURED_SHARE = 0.25


def master_around(progress: Progress, rough: Routing) -> Master:
    """Base each demand on its fullest path.

    Offer the moves that are in use, large ones that cost nothing, and the cheapest that relieve each nearly full row.
    """
    problem = progress.problem
    class_index = progress.problem.demands.class_index
    base = _fullest(rough, problem.demand_count)
    master = Master(problem, take_paths(rough.paths, base))
    is_spare = np.ones(len(rough.kbps), np.bool_)
    is_spare[base] = False
    spare = take_paths(rough.paths, is_spare)
    bc_load_kbps = problem.bc_load_kbps(rough)
    nearly_full = (bc_load_kbps > NEARLY_FULL * problem.limit_kbps) & problem.is_open
    overflow_kbps = np.maximum(bc_load_kbps - problem.limit_kbps, 0)
    moves = concat_paths(spare, _detours(progress, master.base, overflow_kbps / np.maximum(problem.limit_kbps, 1)))

    price = problem.prices(progress.multipliers)
    demand_kbps = problem.demands.kbps[moves.demand]
    base_price = np.maximum(path_prices(master.base, class_index, price)[moves.demand], problem.cost.max() * 1e-9)
    surcharge = np.maximum(path_prices(moves, class_index, price) / base_price - 1, 0) + FREE_SURCHARGE
    promise = rough.kbps[is_spare] * 1e6 + (demand_kbps / surcharge)[: len(spare.demand)]
    relief_kbps = (RELIEF_PER_OVERFLOW * overflow_kbps + RELIEF_PER_LIMIT * problem.limit_kbps) * nearly_full
    left = _arcs_left(master.base, moves, nearly_full.sum(axis=0) > 0)
    useful = np.flatnonzero(hop_counts(left))
    order = useful[_ascending((surcharge * base_price / demand_kbps)[useful])]
    is_chosen = _relieving(left, order, problem.demands, relief_kbps)
    is_chosen[largest(promise, max(FREE_MOVES_PER_ROW * int(nearly_full.sum()), MIN_MOVES))] = True
    chosen = take_paths(moves, is_chosen)
    master.add_moves(take_paths(chosen, distinct(fingerprints(chosen))[0]))
    master.watch(nearly_full)
    return master


def largest(scores: Floats, count: int) -> Ints:
    """The positions of the `count` largest positive scores, in ascending order."""
    positive = np.flatnonzero(scores > 0)
    if count >= len(positive):
        return positive
    return positive[scores[positive] >= np.partition(scores[positive], -count)[-count]]


def _ascending(scores: Floats) -> Ints:
    """Like a stable argsort, and several times faster: the bits of positive floats sort as whole numbers do."""
    return np.sort(scores.astype(np.float32).view(np.int32).astype(np.int64) << 32 | np.arange(len(scores))) & 2**32 - 1


def _detours(progress: Progress, base: Paths, overflow: Floats) -> Paths:
    """Paths around the overflowing rows. A nearly feasible routing has found its own."""
    problem = progress.problem
    if overflow.max() < NEARLY_FEASIBLE:
        return NO_PATHS
    typical_price = problem.cost[: problem.real_arcs].mean() + MULTIPLIER_WEIGHT * progress.multipliers
    raised = DETOUR_MARKUP * progress.multipliers + typical_price * np.sqrt(overflow / DOUBLING_OVERFLOW)
    large = take_paths(
        base, largest(problem.demands.kbps, max(int(DETOURED_SHARE * problem.demand_count), FEW_DEMANDS))
    )
    to_beat = np.zeros(problem.demand_count)
    to_beat[large.demand] = path_prices(large, problem.demands.class_index, problem.prices(raised))
    return relax(problem, raised, to_beat).paths


@kernel
def _fullest(routing: Routing, demand_count: int) -> Ints:
    fullest = np.full(demand_count, -1)
    for path, demand in enumerate(routing.paths.demand):
        if fullest[demand] < 0 or routing.kbps[path] > routing.kbps[fullest[demand]]:
            fullest[demand] = path
    return fullest


@kernel
def _arcs_left(base: Paths, moves: Paths, matters: Flags) -> Paths:
    """Per move: the flagged arcs of its demand's base path that it does not use."""
    (_, base_start, base_arcs) = base
    (demand, start, arcs) = moves
    left_start = np.zeros(len(start), np.int64)
    last_user = np.full(len(matters), -1, np.int32)
    left = np.empty((base_start[demand + 1] - base_start[demand]).sum() + 1, np.int32)
    count = 0
    for move in range(len(demand)):
        for hop in range(np.uint64(start[move]), np.uint64(start[move + 1])):
            last_user[np.uint32(arcs[hop])] = move
        for hop in range(np.uint64(base_start[demand[move]]), np.uint64(base_start[demand[move] + 1])):
            arc = np.uint32(base_arcs[hop])
            left[count] = arc
            count += matters[arc] & (last_user[arc] != move)
        left_start[move + 1] = count
    return Paths(demand, left_start, left[:count])


@kernel
def _relieving(left: Paths, order: Ints, demands: Commodities, relief_kbps: Floats) -> Flags:
    """Take each move, in `order`, that leaves a row which still wants relief."""
    (demand, start, arcs) = left
    class_index = demands.class_index
    kbps = demands.kbps
    is_chosen = np.zeros(len(demand), np.bool_)
    wanted_kbps = relief_kbps.copy()
    for move in order:
        for hop in range(start[move], start[move + 1]):
            for y in range(class_index[demand[move]] + 1):
                if wanted_kbps[y, arcs[hop]] > 0:
                    most_kbps = relief_kbps[y, arcs[hop]] / RELIEVING_MOVES_PER_ROW
                    wanted_kbps[y, arcs[hop]] -= min(kbps[demand[move]], most_kbps)
                    is_chosen[move] = True
    return is_chosen
