"""The maximum concurrent flow (Shahrokhi and Matula, 1990), by the method of multipliers on the least congestion:

    minimise congestion   subject to   bc_load[bc, arc] <= congestion * limit[bc, arc]

Under any multipliers w, a demand that has grown by g must pay for its cheapest path. So g <= w * limit / (D * price).
"""

from dataclasses import dataclass

import numpy as np

from larda.network.paths import Routing
from larda.solver.headroom.sweep_cuts import SweepCuts
from larda.solver.lagrangian.path_flows import PathFlows
from larda.solver.lagrangian.subproblem import relax
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.units import Floats


@dataclass(frozen=True)
class ConcurrentFlowParams:
    max_rounds: int = 400
    sweeps_per_round: int = 3
    rounds_per_cut: int = 4
    penalty: float = 4.0  # At 1, a multiplier rises by its even share as its constraint's congestion doubles.
    penalty_growth: float = 1.02  # Per round,
    max_penalty: float = 60.0  # up to this.
    min_piece: float = 1e-3  # As in the weekly solver, it keeps demands from splitting into crumbs.
    hop_cost: float = 1e-7  # As a share of the largest multiplier. It keeps paths short where nothing is priced.


@dataclass(frozen=True)
class ConcurrentFlow:
    growth: float
    """By which some routing that splits demands freely still fits."""
    limits_worth: float
    """w * limit"""
    price: Floats
    """Per demand, under w."""
    worth: Floats
    """[bc, real arc]: each constraint's share of w * limit."""


def max_concurrent_flow(
    problem: Problem, gap: float, clock: Clock, params: ConcurrentFlowParams | None = None
) -> ConcurrentFlow | None:
    """Stop once a routing is within `gap` of the limit. Return None if some demand has no path at all."""
    params = params or ConcurrentFlowParams()
    limit_kbps = problem.limit_kbps
    per_kbps = np.divide(problem.can_bind, limit_kbps, out=np.zeros_like(limit_kbps), where=limit_kbps > 0)
    free = problem.with_costs(np.zeros_like(problem.cost))
    multipliers = best = per_kbps / max(np.count_nonzero(per_kbps), 1)
    first = relax(free, multipliers)
    if np.isinf(first.price).any():
        return None
    flow = PathFlows(free, Routing(first.paths, problem.demands.kbps))
    cuts = SweepCuts(problem)
    most_paid = 0.0
    least_congestion = np.inf
    for turn in range(params.max_rounds):
        priced = free.with_costs(np.full(len(problem.cost), params.hop_cost * multipliers.max()))
        paid = float(problem.demands.kbps @ flow.find_paths(priced, multipliers).price)
        if paid > most_paid:
            most_paid, best = paid, multipliers
        if turn % params.rounds_per_cut == 1:
            cut = cuts.sparsest(multipliers) * problem.can_bind
            cut /= max((cut * limit_kbps).sum(), 1)
            if (paid := float(problem.demands.kbps @ relax(free, cut, to_beat=0.0).price)) >= most_paid * (1 - 1e-9):
                most_paid, best = paid, cut
        if most_paid >= least_congestion * (1 - gap) or (turn and clock.is_up):
            break
        strength = min(params.penalty * params.penalty_growth**turn, params.max_penalty)
        penalty = strength * per_kbps**2 / (most_paid * np.count_nonzero(multipliers))
        grain = params.min_piece * strength * float(multipliers[multipliers > 0].mean())
        for _ in range(params.sweeps_per_round):
            flow.sweep(priced, _shifted(multipliers, penalty, flow.bc_load_kbps, limit_kbps), penalty, grain)
        multipliers = np.maximum(_shifted(multipliers, penalty, flow.bc_load_kbps, limit_kbps), 0)
        least_congestion = min(least_congestion, float((flow.bc_load_kbps * per_kbps).max()))
    worth = (best * limit_kbps)[:, : problem.real_arcs]
    price = relax(free, best, to_beat=0.0).price
    return ConcurrentFlow(1 / least_congestion, float(worth.sum()), price, worth / worth.sum())


def _shifted(multipliers: Floats, penalty: Floats, load_kbps: Floats, limit_kbps: Floats) -> Floats:
    """Return w + penalty * (bc_load - congestion * limit), for the congestion at which the limits are worth 1."""
    at_zero = multipliers + penalty * load_kbps
    slope = penalty * limit_kbps
    congestion = 0.0
    # Newton's method on a convex function with a piece per constraint.
    for _ in range(at_zero.size):
        shifted = at_zero - slope * congestion
        excess = float((np.maximum(shifted, 0) * limit_kbps).sum()) - 1
        if excess < 1e-9:
            break
        congestion += excess / float((slope * limit_kbps)[shifted > 0].sum())
    return shifted
