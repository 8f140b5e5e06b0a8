"""Find a routing that differs from the deployed one as little as the limits and the thresholds allow.

The free optimum serves as a guide: it places new LSPs, and it is the way out where no gentler one is found.
"""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Settings
from larda.network.model import Network
from larda.network.paths import Routing, combine, kbps_per_demand, numbers_among, path_prices, renumbered, select, take
from larda.solver.larra import checked_bound
from larda.solver.negotiate import negotiate, without_surplus_paths
from larda.solver.problem import Problem, routing_problem
from larda.solver.progress import Clock, Progress
from larda.solver.reachability import without_forbidden_routes
from larda.solver.relaxation import relax
from larda.solver.rounding import round_nearest
from larda.solver.solution import Solution
from larda.stability.deployed import Deployed
from larda.stability.sizes import sizes_kbps
from larda.stability.switch import retreat, switch_where_it_fits, switched
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Flags, Floats

# A move made only to save cost leaves this share of each limit free, or next week's drift would undo it.
_HEADROOM = 0.03
_MOST_OFFERS = 20


@dataclass(frozen=True)
class Stable:
    solution: Solution
    warnings: tuple[str, ...]


def stabilise(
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
        routing = _closest(problem, home, guide, is_short[numbers] & ~is_settled, clock)
        # Where nothing has changed, no saving is new.
        if not (
            deployed.has_same_terms
            and (kbps_per_demand(routing, len(numbers)) == deployed.reserved_kbps[numbers]).all()
        ):
            routing = _with_worthwhile_moves(problem, routing, settings.stability.move_saving_percent / 100)
        routing = renumbered(routing, numbers)

    reserved_kbps = kbps_per_demand(routing, len(wanted_kbps))
    cost = problem.cost_of(renumbered(routing, numbers_among(wanted_kbps > 0)))
    bound = _bound(problem, reserved_kbps[numbers], free.multipliers)
    solution = replace(
        free, routing=routing, objective=cost / KBPS_PER_MBPS, lower_bound=checked_bound(bound, cost) / KBPS_PER_MBPS
    )
    warnings = _silence_warnings(network, settings, demands, (demands.kbps == 0) & (wanted_kbps > 0), reserved_kbps)
    return Stable(solution, warnings)


def _closest(problem: Problem, home: Routing, guide: Routing, takes_guide: Flags, clock: Clock) -> Routing:
    has_home, has_guide = (np.bincount(r.paths.demand, minlength=problem.demand_count) > 0 for r in (home, guide))
    cheapest = relax(
        problem, np.zeros_like(problem.limit_kbps), np.where(has_home | has_guide | takes_guide, 0, np.inf)
    ).paths
    cheapest = take(cheapest, problem.permits(cheapest))
    placed = combine(_resized(problem, guide), Routing(cheapest, problem.demands.kbps[cheapest.demand]))
    home = switched(switched(home, placed, ~has_home), guide, takes_guide)
    routing = home
    if problem.overflow_kbps(home).any():
        progress = Progress(problem, clock)
        negotiated = negotiate(progress, home, is_reluctant=has_home[home.paths.demand])
        starts = [negotiated, home] if problem.overflow_kbps(negotiated).any() else [negotiated]
        routing = min(
            (_homewards(problem, retreat(problem, start, guide), home) for start in starts),
            key=lambda r: _changed(r, home).sum(),
        )
    return routing


def _with_worthwhile_moves(problem: Problem, routing: Routing, least_saving: float) -> Routing:
    """Offer each demand its cheapest path, and its cheapest over arcs with room, until none takes one."""
    reserved_kbps, no_prices = kbps_per_demand(routing, problem.demand_count), np.zeros_like(problem.limit_kbps)
    for _ in range(_MOST_OFFERS):
        before = routing
        has_room = problem.nested_kbps(routing) < (1 - _HEADROOM) * problem.limit_kbps
        for open_arcs in (problem, replace(problem, limit_kbps=problem.limit_kbps * has_room)):
            price_now = _costs(problem, routing) / np.maximum(reserved_kbps, 1)
            offer = relax(open_arcs, no_prices, to_beat=(1 - least_saving) * price_now)
            demands = offer.paths.demand.astype(np.int64)
            order = demands[np.argsort((offer.price - price_now)[demands] * reserved_kbps[demands], kind="stable")]
            routing = switch_where_it_fits(
                problem, routing, Routing(offer.paths, reserved_kbps[demands]), order, _HEADROOM
            )
        if routing is before:
            break
    return routing


def _usable(problem: Problem, routing: Routing, is_silent: Flags) -> Routing:
    """The deployed LSPs that may stay where they are, at their demands' new sizes. A silent pair keeps one."""
    routing = combine(select(routing, problem.permits(routing.paths)))
    is_first = np.diff(routing.paths.demand, prepend=-1) != 0
    return without_surplus_paths(
        problem, _resized(problem, select(routing, is_first | ~is_silent[routing.paths.demand]))
    )


def _resized(problem: Problem, routing: Routing) -> Routing:
    scale = (
        problem.demands.kbps[routing.paths.demand]
        / kbps_per_demand(routing, problem.demand_count)[routing.paths.demand]
    )
    return round_nearest(problem, Routing(routing.paths, routing.kbps * scale))


def _homewards(problem: Problem, routing: Routing, home: Routing) -> Routing:
    """Take back the changes that turned out not to be needed, smallest first."""
    changed = np.flatnonzero(_changed(routing, home, problem.demand_count))
    return switch_where_it_fits(
        problem, routing, home, changed[np.argsort(problem.demands.kbps[changed], kind="stable")], 0.0
    )


def _changed(one: Routing, other: Routing, demand_count: int = 0) -> Flags:
    difference = combine(one, Routing(other.paths, -other.kbps))
    return np.bincount(difference.paths.demand, difference.kbps != 0, demand_count) > 0


def _costs(problem: Problem, routing: Routing) -> Floats:
    path_costs = path_prices(routing.paths, problem.demands.level, np.tile(problem.cost, (problem.levels, 1)))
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
