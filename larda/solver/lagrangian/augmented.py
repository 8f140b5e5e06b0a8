"""The method of multipliers (augmented Lagrangian; Hestenes, 1969; Powell, 1969). It is the default.

Each round prices every demand in parallel, which gives a bound and new paths. Then a few sweeps of gradient projection
shift bandwidth between each demand's paths, with a step on the multipliers after each.
"""

import numpy as np

from larda.network.paths import Routing
from larda.solver.lagrangian.path_flows import PathFlows
from larda.solver.progress import TARGET_GAP, Progress
from larda.units import Floats


def augmented(progress: Progress, start: Routing, known: Floats | None, max_rounds: int) -> Routing:
    """Return a nearly feasible and nearly optimal routing, together with its unused but nearly cheapest paths.

    `start` has the cheapest paths, unless it comes from a similar problem along with its multipliers, `known`.
    """
    problem = progress.problem
    params = progress.params.augmented
    flows = PathFlows(problem, start, params.seed, progress.params.gradient_projection)
    if progress.record("multipliers", flows.bc_load_kbps).overflow == 0 and known is None:
        return start
    multipliers = np.zeros_like(problem.limit_kbps) if known is None else known
    first_rho = params.first_penalty if known is None else params.warm_penalty
    mean_cost = float(problem.real_cost.mean())
    bounds = []
    for round_number in range(max_rounds):
        if progress.clock.is_up:
            break
        rho = min(first_rho * params.penalty_growth**round_number, params.max_penalty)
        typical_price = mean_cost + params.multiplier_weight * float(multipliers.sum()) / len(problem.real_cost)
        penalty = rho * (typical_price + params.multiplier_weight * multipliers) / np.maximum(problem.limit_kbps, 1)
        shifted_multiplier = multipliers + penalty * (flows.bc_load_kbps - problem.limit_kbps)
        priced_by = multipliers if multipliers.any() else np.maximum(shifted_multiplier, 0)
        progress.keep(flows.find_paths(problem, priced_by).bound, priced_by)
        if known is not None and round_number == 0 and _is_still_optimal(progress, flows.bc_load_kbps, known):
            break
        for _ in range(params.sweeps_per_round):
            shifted_multiplier = multipliers + penalty * (flows.bc_load_kbps - problem.limit_kbps)
            flows.sweep(problem, shifted_multiplier, penalty, params.min_piece * rho * typical_price)
            multipliers = multipliers + params.multiplier_step * (np.maximum(shifted_multiplier, 0) - multipliers)
        overflow = progress.record("multipliers", flows.bc_load_kbps).overflow
        gap = progress.gap_of(flows.bc_load_kbps)
        bounds.append(progress.bound)
        gain = bounds[-1] - bounds[-1 - params.patience] if len(bounds) > params.patience else np.inf
        has_converged = overflow < params.max_overflow and abs(gap) < 0.8 * TARGET_GAP
        has_stalled = rho == params.max_penalty and gap > 0 and gain < params.min_gain * progress.bound
        if has_converged or has_stalled:
            break
        # A bound above the iterate's cost is the sign of multipliers that are running off to infinity.
        if gap < 0 and round_number % params.rounds_per_proof == 0 and progress.try_to_prove_infeasible(multipliers):
            break
    return flows.routing


def _is_still_optimal(progress: Progress, bc_load_kbps: Floats, multipliers: Floats) -> bool:
    """Tell whether a load would be within the gap if it just filled the priced constraints, as the master sees to."""
    problem = progress.problem
    cost = (bc_load_kbps[0] * problem.cost).sum() + (multipliers * (bc_load_kbps - problem.limit_kbps)).sum()
    return bool(cost - progress.bound < TARGET_GAP * cost)
