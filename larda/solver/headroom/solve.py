"""The largest growth at which the weekly solver finds a plan with the status ok, and a proven limit on it.

The maximum concurrent flow gives the limit and the first growth to try. Where that fails, under max_paths, whole Mbit/s
or guarded classes, bisection follows. The failures that a trial does not survive each give a limit of their own.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from larda.config.classes import ClassType, lowest_guarded
from larda.config.settings import SolverSettings
from larda.errors import SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import numbers_among
from larda.solver.formulation import routing_problem, with_usable_routes
from larda.solver.headroom.concurrent_flow import max_concurrent_flow
from larda.solver.problem import Problem
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.result import Solution
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.routing.solve import solve_routing
from larda.solver.survival.bounds import owed_demands, rerouting_problem
from larda.solver.survival.lsps import loads_of
from larda.solver.survival.params import STARTING_PARAMS, LossParams, MultiplierParams, SurvivalParams
from larda.solver.survival.problem import SurvivalProblem, survival_problem
from larda.solver.survival.search import Replayed, replay
from larda.solver.survival.solve import guarantee_of, lsps_of, solve_survival
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Flags, Floats

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeadroomParams:
    digits: int = 4  # Significant ones, of each growth that is tried.
    first_margin: float = 5e-4  # Below the limit. It grows eightfold with each trial that fails.
    flow_gap: float = 2e-3
    # On a large network the limit is mostly right long before the flow shows it, and a trial shows it sooner.
    rough_flow_gap: float = 0.15
    gap: float = 4.5e-3  # Between a growth that works and one that does not, at which the search ends.
    max_trials: int = 16
    least_growth: float = 1e-3
    failures_tried: int = 4  # For a limit, after each trial that does not survive.
    binding_share: float = 0.02  # Of the dearest constraint's worth.
    far_below: float = 0.1  # If a plan is found only this share below the flow's limit, other links hold it back.
    # The weekly run's first attempt, so what succeeds here succeeds there.
    survival: SurvivalParams = SurvivalParams(
        multipliers=MultiplierParams(retry_margins=()), loss=LossParams(is_minimised=False)
    )


@dataclass(frozen=True)
class Limit:
    growth: float
    worth: Floats
    """[bc, arc]: how much each constraint has to do with it."""
    scenario: int = 0
    reached: float = math.inf
    """What a routing that splits demands freely reaches, or is likely to."""
    stranded: tuple[int, int] | None = None
    """The ends of an LSP that the scenario leaves without a backup."""


@dataclass(frozen=True)
class Headroom:
    growth: float
    """0 if no plan with the status ok was found at all."""
    bound: float
    binding: list[tuple[int, int]]
    """(bc, arc), the most telling first."""
    failure: int | None
    """Its place among the single failures, if one sets the limit."""
    trials: int
    stranded: tuple[int, int] | None = None
    """The ends of an LSP, if the limit is set by its having no backup in that failure."""


class HeadroomSearch:
    def __init__(
        self,
        network: Network,
        classes: tuple[ClassType, ...],
        demands: Demands,
        gamma: Floats,
        solver: SolverSettings,
        clock: Clock,
    ) -> None:
        """Some demand must be above zero."""
        self._given = network, classes
        self._demands = demands
        self._gamma = gamma
        self._solver = solver
        self._clock = clock
        self._params = HeadroomParams()
        self._is_wanted = demands.estimates.base_mbps > 0
        rounded = replace(demands, kbps=self._is_wanted.astype(np.int64))
        problem = with_usable_routes(routing_problem(network, classes, rounded, gamma), network, classes)
        base_kbps = demands.estimates.base_mbps[self._is_wanted] * KBPS_PER_MBPS
        self._base = replace(problem, demands=problem.demands._replace(kbps=base_kbps))
        self._survival = survival_problem(self._base, network, classes) if lowest_guarded(classes) else None
        self._scenarios_tried: set[int] = set()
        self._is_rough = problem.demand_count > FEW_DEMANDS
        self._limit = self._intact_limit()
        self._refuted_at = math.inf
        self._obstacle: Limit | None = None  # What the least growth that failed ran into.

    def solve(self) -> Headroom:
        params = self._params
        found = 0.0
        failed = math.inf
        margin = params.first_margin
        trials = 0
        while trials < params.max_trials and not (found and self._clock.is_up):
            high = min(self._limit.growth, failed)
            if found >= high * (1 - params.gap) or high <= params.least_growth:
                break
            if self._limit.growth < failed:
                margin = params.first_margin
            below = min(high, self._limit.reached) * (1 - margin) if margin < 1 else params.least_growth
            growth = _rounded_down(max(below, math.sqrt(found * high)), params.digits)
            trials += 1
            logger.debug("trying a growth of %g", growth)
            if self._works_at(growth):
                found = growth
            else:
                failed = growth
            if self._is_rough and not found and self._survival is None:
                self._is_rough = False
                self._limit = self._intact_limit()
            margin = min(8 * margin, 1.0) if not found else 1.0
        bound = max(min(self._limit.growth, self._refuted_at), found)
        limit = self._cause_of(bound, found)
        worth = limit.worth.ravel()
        binding = [k for k in np.argsort(-worth, kind="stable") if worth[k] > params.binding_share * worth.max()]
        failure = int(self._survival.scenarios.failure[limit.scenario]) if self._survival and limit.scenario else None
        constraints = [divmod(int(k), limit.worth.shape[1]) for k in binding]
        return Headroom(found, bound, constraints, failure, trials, limit.stranded)

    def _cause_of(self, bound: float, found: float) -> Limit:
        """Return the flow's limit, unless the trials were stopped well below it, and so by something else."""
        flow = self._limit
        is_proved_lower = bound < flow.growth * (1 - self._params.gap)
        is_far_lower = found <= flow.growth * (1 - self._params.far_below)
        return self._obstacle if self._obstacle and (is_proved_lower or is_far_lower) else flow

    def _intact_limit(self) -> Limit:
        return self._limit_of(self._base, np.ones(self._base.demand_count, np.bool_), 0)

    def _limit_of(self, problem: Problem, has_demand: Flags, scenario: int) -> Limit:
        """Return the limit that some demands set. What the kept LSPs carry of them needs no room."""
        shape = (problem.bc_count, problem.real_arcs)
        if not problem.demand_count:
            return Limit(math.inf, np.zeros(shape), scenario)
        kept_kbps = self._demands.estimates.on_kept_lsps_kbps[self._is_wanted][has_demand]
        gap = self._params.rough_flow_gap if self._is_rough else self._params.flow_gap
        flow = max_concurrent_flow(problem, gap, self._clock.shortened(0.3))
        if flow is None:
            growth = math.inf if kept_kbps.any() else 0.0
            return Limit(growth, (problem.limit_kbps[:, : problem.real_arcs] == 0).astype(np.float64), scenario)
        growth = (flow.limits_worth + float(kept_kbps @ flow.price)) / float(problem.demands.kbps @ flow.price)
        reached = growth * (1 - self._params.flow_gap) if self._is_rough or kept_kbps.any() else flow.growth
        return Limit(growth, flow.worth, scenario, reached)

    def _works_at(self, growth: float) -> bool:
        demands = self._demands.at_growth(growth)
        given = *self._given, demands, self._gamma
        problem = with_usable_routes(routing_problem(*given), *self._given)
        if not problem.demand_count:
            return True
        clock = self._clock.shortened(0.5)
        if self._survival is None:
            attempt = Progress(problem, clock)
            fits = solve_or_refute(attempt, self._solver.method) is not None
            return self._outcome(growth, works=fits, is_refuted=attempt.is_infeasible)
        try:
            routed = solve_routing(*given, self._solver, clock=clock, params=STARTING_PARAMS)
        except SolverGaveUpError:
            return False
        if routed.shortfall:
            self._obstacle = Limit(growth, routed.shortfall.binding.astype(np.float64))
            return self._outcome(growth, works=False, is_refuted=True)
        solution = solve_survival(*given, routed, clock, self._params.survival).solution
        guarantee = guarantee_of(solution)
        if not guarantee.is_met:
            self._learn_from(solution, growth)
        return self._outcome(growth, works=guarantee.is_met, is_refuted=guarantee.is_proved_impossible)

    def _outcome(self, growth: float, *, works: bool, is_refuted: bool) -> bool:
        if is_refuted:
            self._refuted_at = min(self._refuted_at, growth)
        return works

    def _learn_from(self, exposed: Solution, growth: float) -> None:
        """Lower the limit by the worst failures, even if each could route all guarded traffic anew."""
        assert self._survival
        problem = self._survival
        replayed = replay(problem, lsps_of(exposed, numbers_among(self._is_wanted)))
        self._obstacle = _obstacle_in(problem, replayed, growth)
        congestion = (replayed.load_kbps / np.maximum(problem.limit_kbps, 1)).max(axis=(1, 2))
        worst = [int(own) for own in np.argsort(-congestion, kind="stable") if own and own not in self._scenarios_tried]
        for scenario in worst[: self._params.failures_tried]:
            self._scenarios_tried.add(scenario)
            limit = self._limit_of(rerouting_problem(problem, scenario), owed_demands(problem, scenario), scenario)
            if limit.growth < self._limit.growth * (1 - self._params.gap / 2):
                self._limit = limit


def _obstacle_in(problem: SurvivalProblem, exposed: Replayed, growth: float) -> Limit:
    """Return the largest loss for lack of a backup; or else what the worst failure overloads."""
    if exposed.stranded_kbps.any():
        demands = problem.intact.demands
        scenario, class_index = divmod(int(exposed.stranded_kbps.argmax()), exposed.stranded_kbps.shape[1])
        lsp = loads_of(problem.scenarios, demands, exposed.lsps).largest_stranded[scenario, class_index]
        demand = exposed.lsps.primary.demand[lsp]
        ends = int(demands.src[demand]), int(demands.dst[demand])
        return Limit(growth, np.zeros_like(problem.ceilings_kbps), scenario, stranded=ends)
    overflow = np.maximum(exposed.load_kbps / np.maximum(problem.limit_kbps, 1) - 1, 0)
    scenario = int(overflow.max(axis=(1, 2)).argmax())
    return Limit(growth, overflow[scenario], scenario)


def _rounded_down(value: float, digits: int) -> float:
    places = digits - 1 - math.floor(math.log10(value))
    return round(math.floor(value * 10**places) / 10**places, places)
