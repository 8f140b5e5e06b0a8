"""The default method: the relaxation, with the method of multipliers.

Each round prices every demand in parallel, which gives a bound and new paths. Then a few sweeps over the demands that
have a choice shift bandwidth between their paths, with a step on the multipliers after each.
"""

import numpy as np

from larda.network.paths import Routing
from larda.solver.lagrangian.path_flows import PathFlows
from larda.solver.progress import TARGET_GAP, Progress
from larda.units import Floats

MAX_ROUNDS = 80
SWEEPS_PER_ROUND = 2
# A stiffness of 1 makes an arc dearer by the mean arc's cost when its load rises by its limit.
FIRST_STIFFNESS = 1
WARM_STIFFNESS = 12
STIFFNESS_GROWTH = 1.3
MAX_STIFFNESS = 30
MULTIPLIER_STEP = 0.5
# No demand is split into a piece below about this share of the limits that it presses on.
MIN_PIECE = 3e-3
NEARLY_FEASIBLE = 0.02
ROUNDS_PER_PROOF = 4
# Multipliers count towards the cost that stiffness is measured in, so that large ones are reached in a few steps.
MULTIPLIER_WEIGHT = 0.2
# At full stiffness, the master takes over once this many rounds raise the bound by less than this share.
PATIENCE = 4
STALLED = 2e-5


def augmented(progress: Progress, start: Routing, known: Floats | None = None, max_rounds: int = MAX_ROUNDS) -> Routing:
    """Return a nearly feasible and nearly optimal routing, together with its unused but nearly cheapest paths.

    `start` has the cheapest paths, unless it comes from a similar problem along with its multipliers, `known`.
    """
    problem = progress.problem
    flow = PathFlows(progress.problem, start)
    bc_load_kbps = flow.bc_load_kbps
    multipliers = np.zeros_like(flow.bc_load_kbps) if known is None else known
    first_firmness = FIRST_STIFFNESS if known is None else WARM_STIFFNESS
    if progress.record("multipliers", bc_load_kbps).overflow == 0 and known is None:
        return start
    mean_cost = float(problem.cost[: problem.real_arcs].mean())
    bounds = []
    for round_number in range(max_rounds):
        if progress.clock.is_up:
            break
        firmness = min(first_firmness * STIFFNESS_GROWTH**round_number, MAX_STIFFNESS)
        typical_price = mean_cost + MULTIPLIER_WEIGHT * float(multipliers.sum()) / problem.real_arcs
        penalty = firmness * (typical_price + MULTIPLIER_WEIGHT * multipliers) / np.maximum(problem.limit_kbps, 1)
        shifted_multiplier = multipliers + penalty * (bc_load_kbps - problem.limit_kbps)
        priced_by = multipliers if multipliers.any() else np.maximum(shifted_multiplier, 0)
        progress.keep(flow.find_paths(problem, priced_by), priced_by)
        if known is not None and round_number == 0 and _is_still_optimal(progress, bc_load_kbps, known):
            break
        for _ in range(SWEEPS_PER_ROUND):
            shifted_multiplier = multipliers + penalty * (bc_load_kbps - problem.limit_kbps)
            flow.sweep(problem, shifted_multiplier, penalty, MIN_PIECE * firmness * typical_price)
            multipliers = multipliers + MULTIPLIER_STEP * (np.maximum(shifted_multiplier, 0) - multipliers)
        overflow = progress.record("multipliers", bc_load_kbps).overflow
        gap = progress.gap_of(bc_load_kbps)
        if overflow < NEARLY_FEASIBLE and abs(gap) < 0.8 * TARGET_GAP:
            break
        bounds.append(progress.bound)
        if (
            firmness == MAX_STIFFNESS
            and len(bounds) > PATIENCE
            and gap > 0
            and bounds[-1] - bounds[-1 - PATIENCE] < STALLED * bounds[-1]
        ):
            break
        # A bound above the iterate's cost is the sign of multipliers that are running off to infinity.
        if gap < 0 and round_number % ROUNDS_PER_PROOF == 0 and progress.try_to_prove_infeasible(multipliers):
            break
    return flow.routing


def _is_still_optimal(progress: Progress, bc_load_kbps: Floats, multipliers: Floats) -> bool:
    """Whether a routing would be within the gap if it filled the priced rows exactly. The master can see to that."""
    problem = progress.problem
    cost = (bc_load_kbps[0] * problem.cost).sum() + (multipliers * (bc_load_kbps - problem.limit_kbps)).sum()
    return bool(cost - progress.bound < TARGET_GAP * cost)
