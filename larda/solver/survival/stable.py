"""Minimal-change reoptimisation with guarded classes: repair the deployed primaries and backups until they survive.

A change has a price, so few LSPs make one. Where kept reservations lag, the traffic must survive as well as they do.
"""

from dataclasses import replace

import numpy as np

from larda.config.settings import Stability
from larda.network.paths import (
    Paths,
    Routing,
    fingerprints,
    hop_counts,
    kbps_per_demand,
    numbers_among,
    paths_of,
    renumbered,
    take_routing,
)
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.solver.reoptimisation.numbered import NumberedState
from larda.solver.reoptimisation.solve import Reoptimised, reoptimise
from larda.solver.result import Guarantee, Solution
from larda.solver.survival.lsps import (
    Lsps,
    in_whole_steps,
    merged,
    renumbered_lsps,
    routing_of,
    take_lsps,
    without_backups,
)
from larda.solver.survival.multipliers import Multipliers, Standing, standing_of
from larda.solver.survival.params import DEFAULT_PARAMS, SurvivalParams
from larda.solver.survival.problem import SurvivalProblem
from larda.solver.survival.rows import Penalty
from larda.solver.survival.search import Search, replay
from larda.solver.survival.solve import Protected, guarantee_of, lose_least, problem_of_reservations, solution_with
from larda.solver.survival.sweep import ALL_OFFERS
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Flags, Floats, Ints


def reoptimise_survival(
    state: NumberedState,
    demands: Demands,
    gamma: Floats,
    thresholds: Stability,
    from_scratch: Protected,
    clock: Clock,
    params: SurvivalParams = DEFAULT_PARAMS,
) -> Reoptimised:
    """Return LSPs that fare as well as those from scratch. Keep sizes and paths, or else paths, or else neither."""
    exact_sizes = thresholds.model_copy(update={"resize_percent": 0.0, "resize_mbps": 0.0})
    for own in (thresholds, exact_sizes):
        stable = reoptimise(state, demands, gamma, own, from_scratch.solution, clock, may_improve=False)
        if solution := _repaired(state, demands, gamma, own, stable, from_scratch, clock, params):
            return replace(stable, solution=replace(solution, timed_out=solution.timed_out or clock.has_cut_work))
    warning = "No small change to the deployed LSPs survives the guarded failures as well, so they are planned afresh."
    return Reoptimised(from_scratch.solution, from_scratch.solution, (warning,), has_news=True)


def _repaired(
    state: NumberedState,
    demands: Demands,
    gamma: Floats,
    thresholds: Stability,
    stable: Reoptimised,
    from_scratch: Protected,
    clock: Clock,
    params: SurvivalParams,
) -> Solution | None:
    """Give backups to a routing that fits the intact network, and repair them. Return None if they fare worse."""
    routed = stable.solution
    reserved, is_served = problem_of_reservations(state.network, state.classes, demands, gamma, routed)
    if not is_served.any():
        return replace(routed, guarantee=Guarantee(routed.routing.paths, is_met=True))
    problem = replace(reserved, traffic_kbps=_traffic_kbps(demands, routed)[is_served])
    number = np.append(numbers_among(is_served), -1)
    start = _with_known_backups(problem, renumbered(routed.routing, number), _deployed(state, demands, problem, number))
    search = Search(problem, start, params.sweep)
    search.costs = search.costs._replace(
        moved_factor=1 / max(1 - thresholds.move_saving_percent / 100, 1e-3),
        change=params.stability.change * search.mean_cost,
        change_charge=params.stability.change_charge * search.mean_demand_cost,
    )
    rounds = Multipliers(search, clock, params.multipliers)
    _repair(rounds, from_scratch.standing, params, is_full=routed.shortfall is not None)
    if stable.has_news and rounds.best_standing.survives:
        _improve(rounds, thresholds.move_saving_percent / 100, params.stability.headroom)

    survives = rounds.best_standing.survives
    # Reservations that survive only by lagging their traffic would be a false promise.
    if not survives and standing_of(reserved, replay(reserved, rounds.best.lsps)).survives:
        return None
    if not _fares_as_well(rounds.best_standing, from_scratch.standing, params.stability.tolerated_loss):
        return None
    solution = solution_with(routed, reserved, rounds.best.lsps, is_served)
    is_impossible = guarantee_of(from_scratch.solution).is_proved_impossible and not survives
    lower_bound = _lower_bound(routed, from_scratch) if survives else min(routed.lower_bound, solution.objective)
    guarantee = Guarantee(guarantee_of(solution).backups, survives, is_impossible)
    return replace(solution, lower_bound=min(lower_bound, solution.objective), guarantee=guarantee)


def _traffic_kbps(demands: Demands, routed: Solution) -> Floats:
    """Return each demand, without the part that is reported as unserved."""
    reserved_kbps = kbps_per_demand(routed.routing, len(demands.kbps))
    is_short = routed.shortfall.is_short if routed.shortfall else False
    return np.where(is_short, np.minimum(demands.kbps, reserved_kbps), demands.kbps).astype(np.float64)


def _deployed(state: NumberedState, demands: Demands, problem: SurvivalProblem, number: Ints) -> Lsps:
    """Return the deployed LSPs whose primaries may stay. A backup that may not, or is not guarded, is left out."""
    intact = problem.intact
    paths, kbps = state.lsps(demands)
    lsps = renumbered_lsps(Lsps(paths, state.backups(demands), kbps, np.ones(len(kbps), np.bool_)), number)
    lsps = take_lsps(lsps, (lsps.primary.demand >= 0) & _is_whole(lsps.primary))
    lsps = take_lsps(lsps, intact.permits(lsps.primary))
    demand, _, arcs = backup = lsps.backup
    hops = hop_counts(backup)
    is_kept = _is_whole(backup) & problem.is_guarded_class[intact.demands.class_index[demand]]
    is_kept &= intact.sum_along(backup._replace(arcs=np.maximum(arcs, 0)), ~problem.is_open_to_backups) == 0
    is_kept &= hops <= intact.path_limits.source_max_hops[intact.demands.src[demand]]
    return lsps._replace(backup=paths_of(demand, hops * is_kept, arcs[np.repeat(is_kept, hops)]))


def _is_whole(paths: Paths) -> Flags:
    """Tell for each path whether all its arcs still exist."""
    return np.diff(np.append(0, np.cumsum(paths.arcs < 0))[paths.start]) == 0


def _with_known_backups(problem: SurvivalProblem, routing: Routing, deployed: Lsps) -> Lsps:
    """Divide each path's bandwidth among the deployed LSPs on it, as before. The other paths get no backup yet."""
    intact = problem.intact
    keys, path = np.unique(np.append(fingerprints(routing.paths), fingerprints(deployed.primary)), return_inverse=True)
    routed_path, deployed_path = np.split(path, [len(routing.kbps)])
    path_kbps = np.bincount(routed_path, routing.kbps, len(keys)).astype(np.float64)
    step_kbps = intact.demands.step_kbps[deployed.primary.demand]
    deployed = deployed._replace(kbps=in_whole_steps(path_kbps[deployed_path], step_kbps, deployed.kbps, deployed_path))
    is_known = np.isin(routed_path, deployed_path)
    is_misfit = _breaks_size_rules(
        intact, routing_of(merged(deployed, without_backups(take_routing(routing, ~is_known))))
    )
    deployed = deployed._replace(kbps=deployed.kbps * ~is_misfit[deployed.primary.demand])
    return merged(deployed, without_backups(take_routing(routing, ~is_known | is_misfit[routing.paths.demand])))


def _breaks_size_rules(problem: Problem, routing: Routing) -> Flags:
    """Tell for each demand whether it has too many LSPs, or one too large for its platform."""
    demand = routing.paths.demand
    is_too_large = routing.kbps > problem.source_max_lsp_kbps[problem.demands.src[demand]]
    has_too_many = np.bincount(demand, routing.kbps > 0, problem.demand_count) > problem.max_paths
    return has_too_many | (np.bincount(demand, is_too_large, problem.demand_count) > 0)


def _fares_as_well(own: Standing, other: Standing | None, tolerance: float) -> bool:
    tolerated_kbps = tuple(kbps * (1 + tolerance) for kbps in other.loss_kbps) if other else own.loss_kbps
    return not own.intact_overflow_kbps and own.loss_kbps <= tolerated_kbps


def _repair(rounds: Multipliers, from_scratch: Standing | None, params: SurvivalParams, *, is_full: bool) -> None:
    """Move only the LSPs that cross a full constraint, and then take back the moves that were not needed."""
    search = rounds.search
    search.tactics = search.tactics._replace(
        settled_price=np.full_like(search.cheapest_cost, search.mean_cost * params.sweep.stranded / 2)
    )
    rounds.restart(params.multipliers.margin, params.stability.first_penalty, keeps_intact=is_full)
    if _fares_as_well(rounds.best_standing, from_scratch, params.stability.tolerated_loss):
        return
    rounds.add_backups()
    if from_scratch is None or from_scratch.survives:
        rounds.repair()
    elif not _fares_as_well(rounds.best_standing, from_scratch, params.stability.tolerated_loss):
        lose_least(rounds, params, is_full=is_full)
    lsps = rounds.best.lsps
    search.tactics = search.tactics._replace(offers=0)
    _sweep_within(rounds, params.multipliers.margin, np.unique(lsps.primary.demand[~lsps.is_deployed]).astype(np.int64))


def _improve(rounds: Multipliers, saving: float, headroom: float) -> None:
    """Offer a move to the demands that their cheapest path would save enough."""
    search = rounds.search
    intact = rounds.problem.intact
    primary, _, kbps, _ = rounds.best.lsps
    saves = search.cheapest_cost[primary.demand] < (1 - saving) * intact.sum_along(primary, intact.real_cost)
    search.tactics = search.tactics._replace(offers=ALL_OFFERS, settled_price=np.zeros_like(search.cheapest_cost))
    search.costs = search.costs._replace(change_charge=0.0, change=search.costs.change / 10)
    _sweep_within(rounds, headroom, np.unique(primary.demand[saves & (kbps > 0)]).astype(np.int64))


def _sweep_within(rounds: Multipliers, headroom: float, visits: Ints) -> None:
    """Visit demands of the best LSPs, and let them move only where that leaves this share of each limit free."""
    if not len(visits) or rounds.clock.is_up:
        return
    search = rounds.search
    search.now = rounds.best
    limit_kbps = np.maximum(rounds.problem.limit_kbps * (1 - headroom), rounds.best.load_kbps)
    search.sweep(Penalty(limit_kbps, np.ones(1), hard_limit_kbps=limit_kbps), visits, watches_all=True)
    standing = standing_of(rounds.problem, search.now)
    if replace(standing, cost=0.0) <= rounds.best_standing:
        rounds.best = search.now
        rounds.best_standing = standing


def _lower_bound(routed: Solution, from_scratch: Protected) -> float:
    """Return the lesser of the bounds on surviving with these reservations, and with the demands themselves."""
    if from_scratch.price is None:
        return routed.lower_bound
    reserved_kbps = kbps_per_demand(routed.routing, len(from_scratch.price))
    own = (float(reserved_kbps @ from_scratch.price) - from_scratch.limits_worth) / KBPS_PER_MBPS
    return max(routed.lower_bound, min(own, from_scratch.solution.lower_bound))
