"""The cheapest modules with which a plan survives, and on which the weekly run finds that plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.network.model import Network
from larda.network.paths import NO_PATHS, numbers_among
from larda.solver.capacity.solve import capacity_problem
from larda.solver.progress import PROMISED_GAP, Clock, Iteration
from larda.solver.result import Guarantee, Solution
from larda.solver.routing.solve import checked_bound
from larda.solver.survival.purchase.bound import cut_set_bound
from larda.solver.survival.purchase.descent import Candidate, Descent
from larda.solver.survival.purchase.params import DEFAULT_PARAMS, PurchaseParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.purchase.schedule import schedule
from larda.solver.survival.purchase.weekly_run import WeeklyRun
from larda.solver.survival.solve import guarantee_of, lsps_of, solution_with, solve_survival
from larda.traffic.demands import Demands
from larda.units import Floats, Ints


@dataclass(frozen=True)
class SurvivingPurchase:
    solution: Solution
    cushion: Floats
    """The weights that its routing leaves room for."""
    suits_weekly_run: bool = True


def solve_surviving_purchase(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    unguarded: Solution,
    solver: SolverSettings,
    earlier_kbps: Sequence[Ints],
    effort: float,
    clock: Clock,
    params: PurchaseParams = DEFAULT_PARAMS,
) -> SurvivingPurchase:
    """Start from the purchase that ignores failures, whose bound holds here too."""
    is_wanted = demands.kbps > 0
    if not is_wanted.any():
        return SurvivingPurchase(replace(unguarded, guarantee=Guarantee(NO_PATHS, is_met=True)), gamma)
    capacity = capacity_problem(network, classes, demands, gamma)
    problem = PurchaseProblem(network, classes, capacity, params.relaxation.hop_cost)
    is_small = is_wanted.sum() <= params.few_demands
    weekly = WeeklyRun(problem, demands, solver, clock, params.patient_weekly if is_small else params.weekly)

    best = _cheapest_if_it_survives(replace(weekly, clock=clock.shortened(0.3)), gamma, unguarded)
    found = _Found(best, gamma) if best else _search(weekly, gamma, unguarded, effort, params, is_small=is_small)
    earlier = [kbps[is_wanted].astype(np.float64) for kbps in earlier_kbps]
    idle_quarters = _idle_quarters(weekly, gamma, unguarded, earlier_kbps) if found.best.cost else len(earlier)
    additions = schedule(problem.with_cushion(found.cushion), found.best, earlier, idle_quarters, clock, params)

    bound = checked_bound(max(found.bound, unguarded.lower_bound), found.best.cost)
    history = [replace(step, lower_bound=unguarded.lower_bound) for step in found.history]
    solution = solution_with(unguarded, problem.uncapacitated, found.best.lsps, is_wanted)
    solution = replace(
        solution,
        objective=found.best.cost,
        lower_bound=bound,
        history=(*history, Iteration("cut-sets", found.best.cost, bound, 0.0)),
        timed_out=unguarded.timed_out or clock.has_cut_work,
        additions=additions,
        guarantee=Guarantee(guarantee_of(solution).backups, found.best.survives, found.is_impossible),
    )
    return SurvivingPurchase(solution, found.cushion, found.suits_weekly_run)


def _cheapest_if_it_survives(weekly: WeeklyRun, gamma: Floats, unguarded: Solution) -> Candidate | None:
    """Try the purchase that ignores failures, if it is at its bound. No search could then find a cheaper one."""
    if unguarded.objective > unguarded.lower_bound * (1 + PROMISED_GAP):
        return None
    size_kbps = weekly.problem.capacity.modules.size_kbps
    added_kbps = np.zeros(len(size_kbps))
    for addition in unguarded.additions:
        added_kbps[addition.link] += addition.count * size_kbps[addition.link, addition.module]
    return weekly.on_proposal(added_kbps, gamma)


@dataclass(frozen=True)
class _Found:
    best: Candidate
    cushion: Floats
    bound: float = 0.0
    history: Sequence[Iteration] = ()
    is_impossible: bool = False
    suits_weekly_run: bool = True


def _search(
    weekly: WeeklyRun, gamma: Floats, unguarded: Solution, effort: float, params: PurchaseParams, *, is_small: bool
) -> _Found:
    problem = weekly.problem
    demands = weekly.demands
    clock = weekly.clock.shortened(params.search_time_share)
    # With ample capacity wherever any is sold, the weekly solver settles whether anything survives at all.
    ample = problem.network_with(problem.capacity.ample_kbps)
    routed = replace(unguarded, lower_bound=np.inf)  # so that no time goes into cheaper paths
    first = solve_survival(ample, problem.classes, demands, gamma, routed, clock.shortened(0.5)).solution
    descent = Descent(problem, lsps_of(first, numbers_among(demands.kbps > 0)), clock, params)
    descent.relax_and_dive(params.descent)
    descent.improve(params.descent, effort)
    best = descent.best
    assert best  # The first LSPs fit the intact network.
    assert descent.tightest
    found = _Found(best, gamma, 0.0, descent.history, guarantee_of(first).is_proved_impossible)
    if not best.survives:
        return _topped_up(weekly, found, params)

    bound, proposed_kbps = cut_set_bound(problem, best, weekly.clock.shortened(params.bound_time_share), params.bound)
    found = replace(found, bound=bound)
    trial = replace(weekly, clock=weekly.clock.shortened(0.4))
    for added_kbps in _proposals(problem, proposed_kbps, best.cost, params):
        if not trial.clock.is_up and (proposed := trial.on_proposal(added_kbps, gamma)):
            return replace(found, best=proposed)
    if is_small and descent.tightest.cost < best.cost and weekly.succeeds(descent.tightest):
        return replace(found, best=descent.tightest)
    return _topped_up(weekly, found, params)


def _proposals(
    problem: PurchaseProblem, relaxed_kbps: Floats | None, cost_to_beat: float, params: PurchaseParams
) -> list[Floats]:
    """Return the cheapest purchase that meets the cuts; and if trials are quick, the same with one more module."""
    if relaxed_kbps is None:
        return []
    capacity = problem.capacity
    more = (capacity.modules.cover(relaxed_kbps + one) for one in np.diag(capacity.modules.is_for_sale))
    count = params.proposal_work // (capacity.routing_problem.demand_count * len(relaxed_kbps))
    proposals = [relaxed_kbps, *sorted(more, key=capacity.cost)[:count]]
    return [kbps for kbps in proposals if capacity.cost(kbps) < cost_to_beat]


def _topped_up(weekly: WeeklyRun, found: _Found, params: PurchaseParams) -> _Found:
    """Buy more until the weekly run succeeds: what its weights ask for, and ever more to spare."""
    if weekly.succeeds(found.best):
        return found
    cushion = found.cushion
    spare = params.relaxation.spare
    best = found.best
    for _ in range(params.max_top_ups):
        if weekly.clock.is_up:
            break
        spare *= 2
        cushion = np.maximum(cushion, weekly.gamma(best.added_kbps))
        problem = weekly.problem.with_cushion(cushion)
        more_spare = replace(params, relaxation=replace(params.relaxation, spare=spare))
        descent = Descent(problem, best.lsps, weekly.clock.shortened(0.4), more_spare, best.added_kbps)
        descent.relax_and_dive(params.schedule)
        if descent.best and descent.best.cost > best.cost:
            best = descent.best
            if weekly.succeeds(best):
                return replace(found, best=best, cushion=cushion)
    return replace(found, suits_weekly_run=False)


def _idle_quarters(weekly: WeeklyRun, gamma: Floats, unguarded: Solution, earlier_kbps: Sequence[Ints]) -> int:
    """Count the first quarters that the installed network survives, as the weekly run finds."""
    first_needed = min((addition.first_quarter for addition in unguarded.additions), default=len(earlier_kbps))
    weekly = replace(weekly, clock=weekly.clock.shortened(0.5))
    nothing = np.zeros(len(gamma))
    # A silent pair keeps a kbit/s, so that the demands keep their numbers.
    sizes = (np.maximum(kbps, 1) * (weekly.demands.kbps > 0) for kbps in earlier_kbps[:first_needed])
    runs = (replace(weekly, demands=replace(weekly.demands, kbps=kbps)) for kbps in sizes)
    return len(list(takewhile(lambda run: run.on_proposal(nothing, gamma), runs)))
