"""LaRDA: the cheapest modules to add, and a routing that proves that they suffice."""

from collections.abc import Sequence

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import NO_ROUTING, sum_routings
from larda.solver.capacity.matheuristic import dive_and_search
from larda.solver.capacity.mip import branch_and_bound
from larda.solver.capacity.modules import ModuleCatalogue
from larda.solver.capacity.params import DEFAULT_PARAMS, CapacityParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.schedule import additions_in, schedule
from larda.solver.capacity.subgradient import subgradient
from larda.solver.formulation import lacks_path, routing_problem, with_usable_routes
from larda.solver.heuristics.rip_up_reroute import rip_up_and_reroute, without_surplus_paths
from larda.solver.heuristics.rounding import round_nearest
from larda.solver.progress import Clock, Progress
from larda.solver.result import Solution
from larda.solver.routing.feasibility import fit_in_overtime, solve_or_refute
from larda.solver.routing.lsp_sizes import split_large_lsps
from larda.solver.routing.solve import checked_bound, numbered_as
from larda.traffic.demands import Demands
from larda.units import Floats, Ints


def solve_capacity(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    solver: SolverSettings,
    earlier_kbps: Sequence[Ints] = (),
    effort: float = 1.0,
    clock: Clock | None = None,
    params: CapacityParams = DEFAULT_PARAMS,
) -> Solution:
    """Return the modules for the horizon's `demands`, dated by `earlier_kbps`, their sizes in each quarter before."""
    clock = clock or Clock(solver.time_limit_s)
    check_offer(network)
    problem = capacity_problem(network, classes, demands, gamma)
    if problem.routing_problem.demand_count == 0:
        for_kept = problem.solution(problem.modules.cover(problem.least_kbps), NO_ROUTING)
        additions = tuple(additions_in(problem.modules.counts(for_kept.added_kbps), 0))
        return Solution(NO_ROUTING, for_kept.cost, for_kept.cost, (), additions=additions)

    first = _first_solution(problem, network, clock)
    time_share = 1 - params.final_time_share - (params.schedule.time_share if earlier_kbps else 0)
    final_routing_s = min(params.final_rounds * problem.round_work, clock.seconds_left / 3)
    progress = CapacityProgress(clock.shortened(time_share, final_routing_s), [first])
    if first.cost and not _try_buying_nothing(problem, progress):
        if solver.method == "exact":
            branch_and_bound(problem, progress)
        elif solver.method == "subgradient":
            subgradient(problem, progress, params)
        else:
            dive_and_search(problem, progress, effort, params)
    best = _cheapest_routable(problem, progress.incumbents, clock, params.max_top_ups)
    earlier = [kbps[demands.kbps > 0].astype(np.float64) for kbps in earlier_kbps]
    additions = schedule(problem, best, earlier, clock, params)
    return Solution(
        numbered_as(demands, split_large_lsps(problem.at(best.added_kbps), best.routing)),
        objective=best.cost,
        lower_bound=checked_bound(progress.bound, best.cost),
        history=tuple(progress.history),
        timed_out=clock.has_cut_work,
        additions=additions,
    )


def capacity_problem(
    network: Network, classes: tuple[ClassType, ...], demands: Demands, gamma: Floats
) -> CapacityProblem:
    installed = with_usable_routes(routing_problem(network, classes, demands, gamma), network, classes)
    link_kbps = np.array([link.capacity_kbps for link in network.links], np.float64)
    modules = ModuleCatalogue(network, gamma)
    return CapacityProblem(installed, network.link_ends, network.arc_link, gamma[network.arc_link], link_kbps, modules)


def check_offer(network: Network) -> None:
    """Raise if no link has a module to buy."""
    if not any(link.modules for link in network.links):
        raise InputError(
            "No modules are on offer, so there is nothing to buy. List them under network.modules, "
            "as in '- {capacity_mbps: 10000, cost: 1}'."
        )


def _first_solution(problem: CapacityProblem, network: Network, clock: Clock) -> CapacitySolution:
    """Route with ample capacity wherever any can be bought, and buy what that needs. Raise if that fails."""
    ample = problem.at(problem.ample_kbps)
    attempt = Progress(ample, clock)
    routing = solve_or_refute(attempt, "augmented") or fit_in_overtime(attempt)
    if routing is not None and (solution := problem.buy_for(routing)):
        return solution
    if not attempt.is_infeasible and clock.is_up:
        raise SolverGaveUpError("The solver reached its time limit before it had any routing. Allow it more time.")
    if not attempt.is_infeasible:
        raise SolverGaveUpError(
            "The solver found no routing over the links for which nothing is sold. Offer modules for them."
        )
    remedy = "Offer modules for more links in network.modules."
    stranded = np.flatnonzero(lacks_path(ample, ample.limit_kbps[0, : ample.real_arcs] > 0))
    if len(stranded):
        src, dst = (network.router_names[end[stranded[0]]] for end in (ample.demands.src, ample.demands.dst))
        raise InputError(
            f"No purchase can connect {src} to {dst} ({len(stranded):,} demands in all): each path has a link "
            f"with no capacity and no module on offer. {remedy}"
        )
    is_fixed = ~problem.modules.is_for_sale
    prices = problem.link_prices(attempt.multipliers) * is_fixed
    full = ", ".join(
        network.link_names[link] for link in np.flatnonzero(is_fixed & (prices >= 0.1 * prices.max()))[:10]
    )
    raise InputError(f"No purchase can carry the demand: it overflows {full}, for which nothing is sold. {remedy}")


def _try_buying_nothing(problem: CapacityProblem, progress: CapacityProgress) -> bool:
    """Return whether the installed capacity suffices. It often does, and the routing solver is quickest to show it."""
    if problem.least_kbps.any():
        return False
    nothing = np.zeros_like(problem.installed_kbps)
    attempt = Progress(problem.at(nothing), progress.clock.shortened(0.3))
    routing = solve_or_refute(attempt, "augmented", may_branch=False)
    return routing is not None and progress.consider("routing", CapacitySolution(nothing, 0.0, routing))


def _cheapest_routable(
    problem: CapacityProblem, incumbents: list[CapacitySolution], clock: Clock, max_top_ups: int
) -> CapacitySolution:
    """Return the cheapest purchase on which the weekly run will find a routing, with that routing.

    An incumbent's own routing may split demands too finely. Where the routing solver finds none, that routing is
    rounded, and what it then lacks is bought.
    """
    best = incumbents[0]
    for solution in reversed(incumbents):
        for _ in range(max_top_ups):
            if solution.cost > best.cost:
                break
            built = problem.at(solution.added_kbps)
            if routing := solve_or_refute(Progress(built, clock), "augmented"):
                return problem.solution(solution.added_kbps, routing)
            rounded = without_surplus_paths(built, round_nearest(built, sum_routings(solution.routing)))
            rounded = rip_up_and_reroute(Progress(built, clock), rounded)
            topped_up = problem.buy_for(rounded)
            if topped_up is None or not built.is_served_by(rounded):
                break
            if clock.is_up:
                best = topped_up if topped_up.cost < best.cost else best
                break
            added_kbps = problem.modules.cover(np.maximum(topped_up.added_kbps, solution.added_kbps))
            if (added_kbps == solution.added_kbps).all():  # It fits, but too tightly for the routing solver.
                need_kbps = problem.need_kbps(built.bc_load_kbps(rounded))
                added_kbps = _upgrade_tightest_link(problem.modules, added_kbps, need_kbps)
            solution = problem.solution(added_kbps, rounded)
    return best


def _upgrade_tightest_link(modules: ModuleCatalogue, added_kbps: Floats, need_kbps: Floats) -> Floats:
    """Return the purchase with the next larger capacity on the upgraded link that has least to spare."""
    spare_kbps = np.where(added_kbps > 0, added_kbps - need_kbps, np.inf)
    wanted_kbps = added_kbps.copy()
    wanted_kbps[spare_kbps.argmin()] += 1  # cover() rounds this up to whole modules.
    return modules.cover(wanted_kbps)
