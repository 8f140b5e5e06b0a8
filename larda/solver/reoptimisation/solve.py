"""Minimal-change reoptimisation: repair the deployed routing, and then improve it by local search.

Reservations follow their demands with hysteresis. Overloads are repaired by rip-up and reroute, or failing that by
path relinking towards the optimum from scratch, which also places new LSPs. Other moves must save enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import Stability
from larda.network.bandwidth_model import allowed_arcs
from larda.network.model import Network
from larda.network.paths import (
    Routing,
    kbps_per_demand,
    numbers_among,
    path_prices,
    renumbered,
    sum_routings,
    take_paths,
    take_routing,
)
from larda.solver.formulation import routing_problem, without_forbidden_routes
from larda.solver.heuristics.rip_up_reroute import rip_up_and_reroute, without_surplus_paths
from larda.solver.heuristics.rounding import round_nearest
from larda.solver.lagrangian.subproblem import relax
from larda.solver.params import DEFAULT_PARAMS, ReoptimisationParams
from larda.solver.problem import Problem
from larda.solver.progress import Clock, Progress
from larda.solver.reoptimisation.numbered import NumberedState
from larda.solver.reoptimisation.spread import Spread
from larda.solver.reoptimisation.switch import switched
from larda.solver.result import Solution
from larda.solver.routing.lsp_sizes import split_large_lsps
from larda.solver.routing.solve import checked_bound
from larda.traffic.demands import Demands, demand_keys
from larda.units import KBPS_PER_MBPS, Flags, Floats, Ints


@dataclass(frozen=True)
class Reoptimised:
    solution: Solution
    from_scratch: Solution
    warnings: tuple[str, ...]
    has_news: bool
    """Whether any size or input has changed. Where none has, no saving is new."""


def reoptimise(
    state: NumberedState,
    demands: Demands,
    gamma: Floats,
    thresholds: Stability,
    from_scratch: Solution,
    clock: Clock,
    params: ReoptimisationParams = DEFAULT_PARAMS.reoptimisation,
    *,
    may_improve: bool = True,
) -> Reoptimised:
    """Return a routing that differs from the deployed one as little as the limits and the thresholds allow."""
    held_kbps = state.reserved_kbps(demands)
    wanted_kbps = _wanted_kbps(state, demands, held_kbps, thresholds)
    is_wanted = wanted_kbps > 0
    problem = routing_problem(state.network, state.classes, replace(demands, kbps=wanted_kbps.astype(np.int64)), gamma)
    problem = without_forbidden_routes(problem)
    is_short = from_scratch.shortfall.is_short if from_scratch.shortfall else np.zeros_like(is_wanted)
    ceilings_kbps = problem.model.room_kbps(state.network.arc_capacity_kbps)
    spread = Spread(problem, demands.kbps[is_wanted].astype(np.float64), is_short[is_wanted], ceilings_kbps)

    routing = optimum = renumbered(from_scratch.routing, numbers_among(is_wanted))
    has_news = not _has_same_inputs(state, gamma, thresholds)
    if is_wanted.any():
        deployed = renumbered(state.intact_lsps(demands), numbers_among(is_wanted))
        deployed, is_deployed = _with_every_demand(spread, deployed, optimum, held_kbps[is_wanted])
        routing = _repaired(spread, deployed, is_deployed, optimum, clock, params)
        has_news |= (kbps_per_demand(routing, problem.demand_count) != held_kbps[is_wanted]).any()
        if has_news and may_improve:
            routing = _improved(spread, routing, thresholds.move_saving_percent / 100, clock, params)
        routing = split_large_lsps(problem, routing)

    solution = _solution(problem, routing, is_wanted, from_scratch, clock)
    warnings = _silence_warnings(state.network, demands, is_wanted, solution.routing, thresholds)
    return Reoptimised(solution, from_scratch, warnings, has_news)


def _wanted_kbps(state: NumberedState, demands: Demands, held_kbps: Floats, thresholds: Stability) -> Floats:
    """Keep a reservation until the demand is off it by more than both thresholds; so a slow drift adds up.

    A demand that was short is tried in full again, and a pair that has gone silent shrinks to the floor.
    """
    off_kbps = np.abs(demands.kbps - held_kbps)
    is_off_in_percent = 100 * off_kbps > thresholds.resize_percent * held_kbps
    is_resized = (is_off_in_percent & (off_kbps > thresholds.resize_mbps * KBPS_PER_MBPS)) | (held_kbps == 0)
    if plan := state.named.plan:
        short_keys = state.demand_keys(plan.demands)[plan.demands["unserved_kbps"].to_numpy() > 0]
        is_resized |= np.isin(demand_keys(demands.class_index, demands.src, demands.dst), short_keys)
    floor_kbps = np.minimum(held_kbps, round(thresholds.floor_mbps * KBPS_PER_MBPS))
    return np.where(demands.kbps == 0, floor_kbps, np.where(is_resized, demands.kbps, held_kbps))


def _with_every_demand(spread: Spread, deployed: Routing, optimum: Routing, held_kbps: Floats) -> tuple[Routing, Flags]:
    """Resize the deployed LSPs, and place the demands that have none. Also return which demands had one.

    A demand that does not fit gets what the optimum gives it; on its own paths, if it holds just that.
    """
    problem = spread.problem
    optimum_kbps = kbps_per_demand(optimum, problem.demand_count)
    is_settled = spread.is_short & (optimum_kbps > 0) & (optimum_kbps == held_kbps)
    sized = problem.with_demands(np.where(is_settled, optimum_kbps, problem.demands.kbps))
    deployed = _usable(sized, deployed, spread.demand_kbps == 0)
    is_settled &= kbps_per_demand(deployed, problem.demand_count) > 0
    takes_optimum = spread.is_short & ~is_settled
    is_deployed, in_optimum = (
        np.bincount(r.paths.demand, minlength=problem.demand_count) > 0 for r in (deployed, optimum)
    )
    to_beat = np.where(is_deployed | in_optimum | takes_optimum, 0, np.inf)
    cheapest = relax(problem, np.zeros_like(problem.limit_kbps), to_beat).paths
    cheapest = take_paths(cheapest, problem.permits(cheapest))
    placed = sum_routings(_resized(problem, optimum), Routing(cheapest, problem.demands.kbps[cheapest.demand]))
    return switched(switched(deployed, placed, ~is_deployed), optimum, takes_optimum), is_deployed


def _usable(problem: Problem, routing: Routing, is_silent: Flags) -> Routing:
    """Return the deployed LSPs that may stay where they are, at their demands' new sizes. A silent pair keeps one."""
    routing = sum_routings(take_routing(routing, problem.permits(routing.paths)))
    is_first = np.diff(routing.paths.demand, prepend=-1) != 0
    routing = take_routing(routing, is_first | ~is_silent[routing.paths.demand])
    return without_surplus_paths(problem, _resized(problem, routing))


def _resized(problem: Problem, routing: Routing) -> Routing:
    demand = routing.paths.demand
    scale = problem.demands.kbps[demand] / kbps_per_demand(routing, problem.demand_count)[demand]
    return round_nearest(problem, Routing(routing.paths, routing.kbps * scale))


def _repaired(
    spread: Spread, deployed: Routing, is_deployed: Flags, optimum: Routing, clock: Clock, params: ReoptimisationParams
) -> Routing:
    """Return a routing within the limits that changes few demands."""
    if not spread.overflows(deployed):
        return deployed
    rerouted = deployed
    # LSPs take their lag along when they move, so one round may not be enough.
    for _ in range(params.max_reroute_rounds):
        tightened = spread.tightened(rerouted)
        rerouted = rip_up_and_reroute(
            Progress(tightened, clock), rerouted, is_deployed=is_deployed[rerouted.paths.demand]
        )
        if clock.is_up or tightened.overflow_kbps(rerouted).any() or not spread.overflows(rerouted):
            break
    starts = [rerouted, deployed] if spread.overflows(rerouted) and not clock.is_up else [rerouted]
    repairs = (_without_needless_changes(spread, spread.relinked(start, optimum), deployed) for start in starts)
    return min(repairs, key=lambda repair: len(_changed_demands(repair, deployed)))


def _without_needless_changes(spread: Spread, routing: Routing, deployed: Routing) -> Routing:
    """Take back the changes that turned out not to be needed, smallest first."""
    changed = _changed_demands(routing, deployed)
    order = changed[np.argsort(spread.problem.demands.kbps[changed], kind="stable")]
    return spread.switch_where_it_fits(routing, deployed, order, 0.0)


def _changed_demands(one: Routing, other: Routing) -> Ints:
    difference = sum_routings(one, Routing(other.paths, -other.kbps))
    return np.flatnonzero(np.bincount(difference.paths.demand, difference.kbps != 0))


def _has_same_inputs(state: NumberedState, gamma: Floats, thresholds: Stability) -> bool:
    """Tell whether a plan made the state on the same links, weights, classes and threshold for moves.

    Computed weights depend on which pairs have demand and not on how much, so they do not drift by themselves.
    """
    then = state.named
    if not then.plan or then.plan.move_saving_percent != thresholds.move_saving_percent:
        return False
    then_gamma = np.array([link.gamma for link in then.network.links])
    today = _routing_inputs(state.network, gamma, state.classes)
    return _routing_inputs(then.network, then_gamma, then.classes) == today


def _routing_inputs(network: Network, gamma: Floats, classes: tuple[ClassType, ...]) -> tuple[object, ...]:
    """Return all that makes one path better than another, or allowed. Unbuilt links have no part in that."""
    built = network.with_links(np.flatnonzero(network.is_built).tolist())
    return (
        network.shared,
        [(router.name, router.platform) for router in network.routers],
        [(link.name, link.a, link.b, link.cost, link.delay_ms, link.capacity_kbps) for link in built.links],
        gamma[network.is_built].tolist(),
        built.routes,
        [(c.ct, c.bc_percent, c.max_paths, c.max_hops, c.max_delay_ms) for c in classes],
        allowed_arcs(built, classes).tolist(),
        built.kept_kbps([c.ct for c in classes]).tolist(),
    )


def _improved(spread: Spread, routing: Routing, saving: float, clock: Clock, params: ReoptimisationParams) -> Routing:
    """Offer each demand its cheapest path, and its cheapest over arcs with headroom, until none takes one.

    It must save the share `saving`. The first offer comes even if time is up, or an edited cost might never act.
    """
    problem = spread.problem
    reserved_kbps = kbps_per_demand(routing, problem.demand_count)
    arc_costs = np.tile(problem.cost, (problem.class_count, 1))
    for _ in range(params.max_improvement_rounds):
        before = routing
        has_headroom = problem.bc_load_kbps(routing) < (1 - params.headroom) * problem.limit_kbps
        for open_arcs in (problem, replace(problem, limit_kbps=problem.limit_kbps * has_headroom)):
            lsp_costs = routing.kbps * path_prices(routing.paths, problem.demands.class_index, arc_costs)
            price_now = np.bincount(routing.paths.demand, lsp_costs, len(reserved_kbps)) / np.maximum(reserved_kbps, 1)
            offer = relax(open_arcs, np.zeros_like(problem.limit_kbps), to_beat=(1 - saving) * price_now)
            demands = offer.paths.demand.astype(np.int64)
            order = demands[np.argsort((offer.price - price_now)[demands] * reserved_kbps[demands], kind="stable")]
            offered = Routing(offer.paths, reserved_kbps[demands])
            routing = spread.switch_where_it_fits(routing, offered, order, params.headroom)
        if routing is before or clock.is_up:
            break
    return routing


def _solution(problem: Problem, routing: Routing, is_wanted: Flags, from_scratch: Solution, clock: Clock) -> Solution:
    """Return the routing with its cost, and with a Lagrangian bound on any routing of the same reservations."""
    cost = problem.cost_of(routing)
    reserved_kbps = kbps_per_demand(routing, problem.demand_count)
    kept = problem.only(reserved_kbps > 0).with_demands(reserved_kbps[reserved_kbps > 0])
    candidates = (np.zeros_like(problem.limit_kbps), from_scratch.multipliers)
    bound = max(relax(kept, multipliers, to_beat=0.0).bound for multipliers in candidates if multipliers is not None)
    return replace(
        from_scratch,
        routing=renumbered(routing, np.flatnonzero(is_wanted).astype(np.int32)),
        objective=cost / KBPS_PER_MBPS,
        # Where kept reservations exceed their demands, a plan from scratch may cost less than any routing of them.
        lower_bound=min(checked_bound(bound, cost) / KBPS_PER_MBPS, from_scratch.lower_bound),
        timed_out=from_scratch.timed_out or clock.has_cut_work,
    )


def _silence_warnings(
    network: Network, demands: Demands, is_wanted: Flags, routing: Routing, thresholds: Stability
) -> tuple[str, ...]:
    is_silent = is_wanted & (demands.kbps == 0)
    has_lsp = kbps_per_demand(routing, len(demands.kbps)) > 0
    warnings = []
    for flagged, fate in (
        (is_silent & has_lsp, f"keep an LSP at the floor of {thresholds.floor_mbps:g} Mbit/s"),
        (is_silent & ~has_lsp, "lose their LSPs, for which there is no path or no room"),
    ):
        if flagged.any():
            src, dst = (network.router_names[end[flagged][0]] for end in (demands.src, demands.dst))
            warnings.append(f"{flagged.sum():,} demands, such as {src} to {dst}, have gone silent and {fate}.")
    return tuple(warnings)
