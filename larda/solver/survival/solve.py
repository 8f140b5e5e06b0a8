"""LaRRA with guarded classes: the cheapest routing that survives, or else the one that loses least."""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.classes import ClassType
from larda.network.model import Network
from larda.network.paths import NO_PATHS, hop_counts, kbps_per_demand, numbers_among, paths_of, renumbered
from larda.solver.formulation import routing_problem, without_forbidden_routes
from larda.solver.progress import Clock, Iteration
from larda.solver.result import Guarantee, Solution
from larda.solver.routing.solve import checked_bound
from larda.solver.survival.bounds import Bound, has_hopeless_failure, is_farkas_certificate, lagrangian_bound
from larda.solver.survival.column_generation import generate_columns, suits_column_generation
from larda.solver.survival.lsps import Lsps, loads_of, renumbered_lsps, routing_of, take_lsps, without_backups
from larda.solver.survival.multipliers import Multipliers, Standing
from larda.solver.survival.params import DEFAULT_PARAMS, SurvivalParams
from larda.solver.survival.problem import INTACT, SurvivalProblem, survival_problem
from larda.solver.survival.search import Search
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Flags, Floats, Indices


@dataclass(frozen=True)
class Protected:
    """A solution with its backups, and what a search from the deployed state is held against."""

    solution: Solution
    standing: Standing | None = None
    """None if there is no traffic."""
    price: Floats | None = None
    """Per demand, as the traffic stage numbers them: with `limits_worth`, the terms of the Lagrangian bound."""
    limits_worth: float = 0.0


def solve_survival(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    routed: Solution,
    clock: Clock,
    params: SurvivalParams = DEFAULT_PARAMS,
) -> Protected:
    """Plan primaries and backups together, from the cheapest routing. What that leaves unserved stays so."""
    problem, is_served = problem_of_reservations(network, classes, demands, gamma, routed)
    if not is_served.any():
        return Protected(replace(routed, guarantee=Guarantee(NO_PATHS, is_met=True)))
    start = without_backups(renumbered(routed.routing, numbers_among(is_served)))
    search = Search(problem, start, params.sweep)
    # Under max_paths the routing may be far from the cheapest, and then a surviving plan can undercut it.
    search.least_cost = min(search.now.cost, routed.lower_bound * KBPS_PER_MBPS * (1 + params.master.min_gap))
    rounds = Multipliers(search, clock.shortened(1 - params.bound.time_share), params.multipliers)
    is_full = routed.shortfall is not None
    bound, is_impossible = _seek_survival(rounds, clock, params, is_full=is_full)
    if params.loss.is_minimised and not rounds.best_standing.survives:
        lose_least(rounds, params, is_full=is_full)

    solution = solution_with(routed, problem, rounds.best.lsps, is_served)
    survives = rounds.best_standing.survives
    lower_bound = routed.lower_bound
    price = None
    # Every plan's cost is bounded by the routing's, and only a surviving one's by the failures' multipliers.
    if bound and survives and not routed.shortfall:
        proved = checked_bound(bound.of(problem.intact.demands.kbps), rounds.best.cost) / KBPS_PER_MBPS
        lower_bound = max(lower_bound, proved)
        price = np.zeros(len(is_served))
        price[is_served] = bound.price
    history = [replace(step, lower_bound=routed.lower_bound) for step in rounds.history]
    history.append(Iteration("bound", solution.objective, lower_bound, 0.0))
    solution = replace(
        solution,
        lower_bound=min(lower_bound, solution.objective),
        history=(*routed.history, *history),
        timed_out=routed.timed_out or clock.has_cut_work,
        guarantee=Guarantee(guarantee_of(solution).backups, survives, is_impossible and not survives),
    )
    return Protected(solution, rounds.best_standing, price, bound.limits_worth if bound else 0.0)


def problem_of_reservations(
    network: Network, classes: tuple[ClassType, ...], demands: Demands, gamma: Floats, routed: Solution
) -> tuple[SurvivalProblem, Flags]:
    """Return the problem of carrying what a solution reserves, and which demands it has."""
    reserved_kbps = kbps_per_demand(routed.routing, len(demands.kbps)).astype(np.int64)
    intact = without_forbidden_routes(routing_problem(network, classes, replace(demands, kbps=reserved_kbps), gamma))
    return survival_problem(intact, network, classes), reserved_kbps > 0


def solution_with(routed: Solution, problem: SurvivalProblem, lsps: Lsps, is_served: Flags) -> Solution:
    """Return a solution with these LSPs. A backup that no guarded failure uses is left for a later stage to choose."""
    lsps = take_lsps(lsps, lsps.kbps > 0)
    is_used = loads_of(problem.scenarios, problem.intact.demands, lsps).switches_in > 0
    cost = problem.intact.cost_of(routing_of(lsps))
    lsps = renumbered_lsps(lsps, np.flatnonzero(is_served))
    hops = hop_counts(lsps.backup)
    backups = paths_of(lsps.backup.demand, hops * is_used, lsps.backup.arcs[np.repeat(is_used, hops)])
    return replace(
        routed, routing=routing_of(lsps), objective=cost / KBPS_PER_MBPS, guarantee=Guarantee(backups, False)
    )


def lsps_of(solution: Solution, numbers: Indices) -> Lsps:
    """Return a solution's LSPs with their backups, in which demand d has the number numbers[d]."""
    return renumbered_lsps(without_backups(solution.routing)._replace(backup=guarantee_of(solution).backups), numbers)


def guarantee_of(solution: Solution) -> Guarantee:
    assert solution.guarantee
    return solution.guarantee


def _seek_survival(
    rounds: Multipliers, clock: Clock, params: SurvivalParams, *, is_full: bool
) -> tuple[Bound | None, bool]:
    """Search until the best LSPs survive, or that is futile. Return a bound, and whether survival is impossible."""
    tuning = params.multipliers
    problem = rounds.problem
    rounds.restart(tuning.margin, tuning.first_penalty, keeps_intact=is_full)
    rounds.add_backups()
    rounds.settle(tuning.max_settling_rounds)
    bound = None
    if rounds.average.any() and not clock.is_up:
        bound = lagrangian_bound(problem, rounds.average, params.bound)
        rounds.search.tactics = rounds.search.tactics._replace(suggested=bound.primaries)
    is_impossible = bool(bound and np.isinf(bound.price).any())
    if not is_impossible and _is_worth_generating(rounds, bound, params):
        generated = generate_columns(problem, rounds.best.lsps, rounds.clock, params)
        bound = max(
            filter(None, [bound, generated.bound]), key=lambda b: b.of(problem.intact.demands.kbps), default=None
        )
        if generated.surviving:
            rounds.offer(generated.surviving)
        is_impossible = not rounds.best_standing.survives and is_farkas_certificate(
            problem, generated.multipliers, params.bound
        )
    for margin in (None, *tuning.retry_margins):
        if rounds.best_standing.survives or is_impossible or rounds.clock.is_up:
            break
        if is_impossible := _is_refuted(rounds, params):
            break
        if margin is not None:
            rounds.restart(margin, tuning.first_penalty, keeps_intact=is_full or margin == 0)
            rounds.settle(tuning.max_settling_rounds)
        rounds.repair()
    return bound, is_impossible


def _is_worth_generating(rounds: Multipliers, bound: Bound | None, params: SurvivalParams) -> bool:
    least_cost = max(rounds.search.least_cost, bound.of(rounds.problem.intact.demands.kbps) if bound else 0.0)
    is_good_enough = rounds.best_standing.survives and least_cost >= rounds.best.cost * (1 - params.master.min_gap)
    return not is_good_enough and suits_column_generation(rounds.problem, rounds.best, params)


def _is_refuted(rounds: Multipliers, params: SurvivalParams) -> bool:
    problem = rounds.problem
    return has_hopeless_failure(
        problem, rounds.search.now, params.loss.failures_refuted, rounds.clock
    ) or is_farkas_certificate(problem, rounds.average, params.bound)


def lose_least(rounds: Multipliers, params: SurvivalParams, *, is_full: bool) -> None:
    """Let the failures' limits be broken at a price, which is far higher for each higher class: an exact penalty."""
    tuning = params.multipliers
    applies = rounds.problem.applies
    rank = np.maximum(np.cumsum(applies[1:].any(axis=0)) - 1, 0)
    max_price = np.tile(params.loss.price * params.loss.class_ratio**rank * rounds.search.mean_cost, (len(applies), 1))
    max_price[INTACT] = np.inf
    if not is_full:
        rounds.restart(tuning.margin, tuning.max_penalty, max_price[:, :, None])
        rounds.settle(params.loss.rounds)
        rounds.repair(intact_only=True)
    rounds.restart(0.0, tuning.max_repair_penalty, max_price[:, :, None], keeps_intact=True)
    rounds.polish(params.loss.polishing_rounds)
