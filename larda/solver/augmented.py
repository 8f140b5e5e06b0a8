"""The default method: the relaxation, with the method of multipliers.

Each round prices every demand in parallel, which gives a bound and new paths. Then a few sweeps over the demands that
have a choice shift bandwidth between their paths, with a step on the multipliers after each.
"""

import numpy as np

from larda.solver.balance import Rows, balance
from larda.solver.paths import Routing, least_per_demand, path_prices, renewed
from larda.solver.problem import Problem
from larda.solver.progress import TARGET_GAP, Progress
from larda.units import Floats, Ints

MOST_ROUNDS = 80
SWEEPS_PER_ROUND = 2
# A stiffness of 1 makes an arc dearer by the mean arc's cost when its load rises by its limit.
FIRST_STIFFNESS = 1
STIFFNESS_GROWTH = 1.3
MOST_STIFFNESS = 30
MULTIPLIER_STEP = 0.5
# An unused path is forgotten once it costs this share more than the demand's cheapest.
FORGOTTEN_ABOVE = 0.003
# No demand is split into a piece below about this share of the limits that it presses on.
LEAST_PIECE = 3e-3
NEARLY_FEASIBLE = 5e-3
ROUNDS_PER_PROOF = 4
# Multipliers count towards the cost that stiffness is measured in, so that large ones are reached in a few steps.
MULTIPLIER_WEIGHT = 0.2
# At full stiffness, the master takes over once this many rounds raise the bound by less than this share.
PATIENCE = 4
STALLED = 2e-5
# Demands are shuffled in runs, which keeps a sweep's reads close together in memory.
SHUFFLED_RUN = 16


def augmented(progress: Progress, shortest: Routing) -> Routing:
    """Return a nearly feasible and nearly optimal routing, together with its unused but nearly cheapest paths."""
    problem, routing = progress.problem, shortest
    nested_kbps = problem.nested_kbps(routing)
    if progress.record("multipliers", nested_kbps).overflow == 0:
        return routing
    random = np.random.default_rng(0)
    multipliers = np.zeros_like(nested_kbps)
    mean_cost = float(problem.cost[: problem.real_arcs].mean())
    bounds = []
    for round_number in range(MOST_ROUNDS):
        if progress.clock.is_up:
            break
        firmness = min(FIRST_STIFFNESS * STIFFNESS_GROWTH**round_number, MOST_STIFFNESS)
        typical_price = mean_cost + MULTIPLIER_WEIGHT * float(multipliers.sum()) / problem.real_arcs
        stiffness = firmness * (typical_price + MULTIPLIER_WEIGHT * multipliers) / np.maximum(problem.limit_kbps, 1)
        rows = _rows(problem, nested_kbps, multipliers, stiffness)
        routing = _with_new_paths(progress, routing, multipliers if multipliers.any() else np.maximum(rows.pressure, 0))
        path_counts = np.bincount(routing.paths.demand, minlength=problem.demand_count)
        first_path, with_choice = np.append(0, np.cumsum(path_counts)), np.flatnonzero(path_counts > 1)
        for _ in range(SWEEPS_PER_ROUND):
            order = _shuffled(with_choice, random)
            balance(routing, first_path, order, problem.demands.level, LEAST_PIECE * firmness * typical_price, rows)
            multipliers = multipliers + MULTIPLIER_STEP * (np.maximum(rows.pressure, 0) - multipliers)
            rows = _rows(problem, nested_kbps, multipliers, stiffness)
        overflow, gap = progress.record("multipliers", nested_kbps).overflow, progress.gap_of(nested_kbps)
        if overflow < NEARLY_FEASIBLE and abs(gap) < TARGET_GAP / 2:
            break
        bounds.append(progress.bound)
        if firmness == MOST_STIFFNESS and gap > 0 and bounds[-1] - bounds[-1 - PATIENCE] < STALLED * bounds[-1]:
            break
        # A bound above the iterate's cost is the sign of multipliers that are running off to infinity.
        if gap < 0 and round_number % ROUNDS_PER_PROOF == 0 and progress.try_to_prove_overload(multipliers):
            break
    return routing


def _rows(problem: Problem, nested_kbps: Floats, multipliers: Floats, stiffness: Floats) -> Rows:
    pressure = multipliers + stiffness * (nested_kbps - problem.limit_kbps)
    return Rows(nested_kbps, pressure, stiffness, problem.prices(np.maximum(pressure, 0)))


def _with_new_paths(progress: Progress, routing: Routing, multipliers: Floats) -> Routing:
    """Give each demand its cheapest path, if it lacks it, and forget unused paths that have become dear."""
    problem, paths = progress.problem, routing.paths
    prices = path_prices(paths, problem.demands.level, problem.prices(multipliers))
    relaxed = progress.relax(multipliers, to_beat=least_per_demand(paths, prices, problem.demand_count))
    kept = (routing.kbps > 0) | (prices <= relaxed.price[paths.demand] * (1 + FORGOTTEN_ABOVE))
    return renewed(routing, kept, relaxed.paths)


def _shuffled(demands: Ints, random: np.random.Generator) -> Ints:
    run = SHUFFLED_RUN if len(demands) > 100 * SHUFFLED_RUN else 1
    positions: Ints = (random.permutation(-(-len(demands) // run))[:, None] * run + np.arange(run)).ravel()
    return demands[positions[positions < len(demands)]]
