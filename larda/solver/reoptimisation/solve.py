"""Find a routing that differs from the deployed one as little as the limits and the thresholds allow.

The free optimum serves as a guide: it places new LSPs, and it is the way out where no gentler one is found.
"""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Settings, Stability
from larda.network.deployed import Deployed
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
from larda.solver.problem import Problem
from larda.solver.progress import Clock, Progress
from larda.solver.reoptimisation.spread import Spread
from larda.solver.reoptimisation.switch import switched
from larda.solver.result import Solution
from larda.solver.routing.lsp_sizes import split_large_lsps
from larda.solver.routing.solve import checked_bound
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Flags, Floats, Ints

# A move made only to save cost leaves this share of each limit free, or next week's drift would undo it.
_HEADROOM = 0.03
_MAX_OFFERS = 20
_MAX_NEGOTIATIONS = 8


@dataclass(frozen=True)
class Stable:
    solution: Solution
    warnings: tuple[str, ...]


def reoptimise(
    network: Network,
    settings: Settings,
    demands: Demands,
    gamma: Floats,
    free: Solution,
    deployed: Deployed,
    clock: Clock,
) -> Stable:
    wanted_kbps = sizes_kbps(demands.kbps, deployed, settings.stability)
    numbers = np.flatnonzero(wanted_kbps).astype(np.int32)
    problem = routing_problem(network, settings.classes, replace(demands, kbps=wanted_kbps.astype(np.int64)), gamma)
    problem = without_forbidden_routes(problem)
    is_short = free.shortfall.is_short if free.shortfall else np.zeros(len(wanted_kbps), np.bool_)
    routing = free.routing
    if len(numbers):
        guide, home = (renumbered(r, numbers_among(wanted_kbps > 0)) for r in (free.routing, deployed.routing))
        # A demand that does not fit gets what the free optimum gives it; on its own paths, if it has just that.
        guide_kbps = kbps_per_demand(guide, len(numbers))
        is_settled = is_short[numbers] & (guide_kbps > 0) & (guide_kbps == deployed.reserved_kbps[numbers])
        sized = problem.with_demands(np.where(is_settled, guide_kbps, problem.demands.kbps))
        home = _usable(sized, home, demands.kbps[numbers] == 0)
        is_settled &= kbps_per_demand(home, len(numbers)) > 0
        ceilings_kbps = problem.model.ceilings_kbps(network.arc_capacity_kbps)
        spread = Spread(problem, demands.kbps[numbers].astype(np.float64), is_short[numbers], ceilings_kbps)
        routing = _closest(spread, home, guide, is_short[numbers] & ~is_settled, clock)
        # Where nothing has changed, no saving is new.
        if not (
            deployed.has_same_terms
            and (kbps_per_demand(routing, len(numbers)) == deployed.reserved_kbps[numbers]).all()
        ):
            routing = _with_worthwhile_moves(spread, routing, settings.stability.move_saving_percent / 100, clock)
        routing = renumbered(split_large_lsps(problem, routing), numbers)
    timed_out = free.timed_out or clock.has_cut_work

    reserved_kbps = kbps_per_demand(routing, len(wanted_kbps))
    cost = problem.cost_of(renumbered(routing, numbers_among(wanted_kbps > 0)))
    bound = _bound(problem, reserved_kbps[numbers], free.multipliers)
    # Where kept reservations exceed their demands, a plan made afresh may cost less than any routing of them.
    lower_bound = min(checked_bound(bound, cost) / KBPS_PER_MBPS, free.lower_bound)
    solution = replace(
        free, routing=routing, objective=cost / KBPS_PER_MBPS, lower_bound=lower_bound, timed_out=timed_out
    )
    warnings = _silence_warnings(network, settings, demands, (demands.kbps == 0) & (wanted_kbps > 0), reserved_kbps)
    return Stable(solution, warnings)


def _closest(spread: Spread, home: Routing, guide: Routing, takes_guide: Flags, clock: Clock) -> Routing:
    problem = spread.problem
    has_home, has_guide = (np.bincount(r.paths.demand, minlength=problem.demand_count) > 0 for r in (home, guide))
    cheapest = relax(
        problem, np.zeros_like(problem.limit_kbps), np.where(has_home | has_guide | takes_guide, 0, np.inf)
    ).paths
    cheapest = take_paths(cheapest, problem.permits(cheapest))
    placed = sum_routings(_resized(problem, guide), Routing(cheapest, problem.demands.kbps[cheapest.demand]))
    home = switched(switched(home, placed, ~has_home), guide, takes_guide)
    if not spread.overflows(home):
        return home
    negotiated = _negotiated(spread, home, has_home, clock)
    starts = [negotiated, home] if spread.overflows(negotiated) and not clock.is_up else [negotiated]
    return min(
        (_homewards(spread, spread.retreat(start, guide), home) for start in starts),
        key=lambda r: _changed(r, home).sum(),
    )


def _negotiated(spread: Spread, routing: Routing, has_home: Flags, clock: Clock) -> Routing:
    """Move whole LSPs off the overflowing rows. They take their lag along, so that may have to be repeated."""
    for _ in range(_MAX_NEGOTIATIONS):
        tightened = spread.tightened(routing)
        routing = rip_up_and_reroute(Progress(tightened, clock), routing, is_deployed=has_home[routing.paths.demand])
        if clock.is_up or tightened.overflow_kbps(routing).any() or not spread.overflows(routing):
            break
    return routing


def _with_worthwhile_moves(spread: Spread, routing: Routing, least_saving: float, clock: Clock) -> Routing:
    """Offer each demand its cheapest path, and its cheapest over arcs with room, until none takes one.

    The first offer is made even if the clock is up, or an edited cost might never take effect.
    """
    problem = spread.problem
    reserved_kbps = kbps_per_demand(routing, problem.demand_count)
    no_prices = np.zeros_like(problem.limit_kbps)
    for _ in range(_MAX_OFFERS):
        before = routing
        has_room = problem.bc_load_kbps(routing) < (1 - _HEADROOM) * problem.limit_kbps
        for open_arcs in (problem, replace(problem, limit_kbps=problem.limit_kbps * has_room)):
            price_now = _costs(problem, routing) / np.maximum(reserved_kbps, 1)
            offer = relax(open_arcs, no_prices, to_beat=(1 - least_saving) * price_now)
            demands = offer.paths.demand.astype(np.int64)
            order = demands[np.argsort((offer.price - price_now)[demands] * reserved_kbps[demands], kind="stable")]
            offered = Routing(offer.paths, reserved_kbps[demands])
            routing = spread.switch_where_it_fits(routing, offered, order, _HEADROOM)
        if routing is before or clock.is_up:
            break
    return routing


def _usable(problem: Problem, routing: Routing, is_silent: Flags) -> Routing:
    """The deployed LSPs that may stay where they are, at their demands' new sizes. A silent pair keeps one."""
    routing = sum_routings(take_routing(routing, problem.permits(routing.paths)))
    is_first = np.diff(routing.paths.demand, prepend=-1) != 0
    return without_surplus_paths(
        problem, _resized(problem, take_routing(routing, is_first | ~is_silent[routing.paths.demand]))
    )


def _resized(problem: Problem, routing: Routing) -> Routing:
    scale = (
        problem.demands.kbps[routing.paths.demand]
        / kbps_per_demand(routing, problem.demand_count)[routing.paths.demand]
    )
    return round_nearest(problem, Routing(routing.paths, routing.kbps * scale))


def _homewards(spread: Spread, routing: Routing, home: Routing) -> Routing:
    """Take back the changes that turned out not to be needed, smallest first."""
    problem = spread.problem
    changed = np.flatnonzero(_changed(routing, home, problem.demand_count))
    order = changed[np.argsort(problem.demands.kbps[changed], kind="stable")]
    return spread.switch_where_it_fits(routing, home, order, 0.0)


def _changed(one: Routing, other: Routing, demand_count: int = 0) -> Flags:
    difference = sum_routings(one, Routing(other.paths, -other.kbps))
    return np.bincount(difference.paths.demand, difference.kbps != 0, demand_count) > 0


def _costs(problem: Problem, routing: Routing) -> Floats:
    path_costs = path_prices(
        routing.paths, problem.demands.class_index, np.tile(problem.cost, (problem.class_count, 1))
    )
    return kbps_per_demand(Routing(routing.paths, routing.kbps * path_costs), problem.demand_count)


def _bound(problem: Problem, reserved_kbps: Floats, multipliers: Floats | None) -> float:
    """No routing of these same reservations costs less."""
    kept = problem.only(reserved_kbps > 0).with_demands(reserved_kbps[reserved_kbps > 0])
    candidates = [np.zeros_like(problem.limit_kbps), *([] if multipliers is None else [multipliers])]
    return max(relax(kept, w, to_beat=0.0).bound for w in candidates)


def _silence_warnings(
    network: Network, settings: Settings, demands: Demands, is_silent: Flags, reserved_kbps: Floats
) -> tuple[str, ...]:
    warnings = []
    for flagged, fate in (
        (is_silent & (reserved_kbps > 0), f"keep an LSP at the floor of {settings.stability.floor_mbps:g} Mbit/s"),
        (is_silent & (reserved_kbps == 0), "lose their LSPs, for which there is no path or no room"),
    ):
        if flagged.any():
            src, dst = (network.router_names[end[flagged][0]] for end in (demands.src, demands.dst))
            warnings.append(f"{flagged.sum():,} demands, such as {src} to {dst}, have gone silent and {fate}.")
    return tuple(warnings)


# How much to reserve for each demand, given what is reserved today.
def sizes_kbps(demand_kbps: Ints, deployed: Deployed, thresholds: Stability) -> Floats:
    """Keep a reservation until the demand is off it by more than both thresholds; so a slow drift adds up.

    A pair that has gone silent shrinks to the floor.
    """
    reserved_kbps = deployed.reserved_kbps
    off_kbps = np.abs(demand_kbps - reserved_kbps)
    has_moved = (100 * off_kbps > thresholds.resize_percent * reserved_kbps) & (
        off_kbps > thresholds.resize_mbps * KBPS_PER_MBPS
    )
    sizes = np.where(has_moved | deployed.was_short | (reserved_kbps == 0), demand_kbps, reserved_kbps)
    return np.where(demand_kbps == 0, np.minimum(reserved_kbps, round(thresholds.floor_mbps * KBPS_PER_MBPS)), sizes)
