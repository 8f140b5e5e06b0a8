"""LaRDA: the cheapest modules to add, and a routing that proves that they suffice."""

from collections.abc import Sequence

import numpy as np

from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import NO_ROUTING, sum_routings
from larda.solver.capacity import methods
from larda.solver.capacity.modules import catalogue_of
from larda.solver.capacity.problem import CapacitySolution, Expansion, solution_for
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.schedule import schedule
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

_METHODS = {"augmented": methods.augmented, "subgradient": methods.subgradient, "exact": methods.exact}
# Of a time limit, these are set aside for the final routing and for the quarters.
_FINAL_ROUNDS = 150
_FINAL_SHARE = 0.04
_QUARTERS_SHARE = 0.2
_MAX_TOP_UPS = 20


def solve_capacity(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    solver: SolverSettings,
    earlier_kbps: Sequence[Ints] = (),
    effort: float = 1.0,
    clock: Clock | None = None,
) -> Solution:
    """`demands` are those at the horizon, and `earlier_kbps` their sizes in each quarter before it."""
    clock = clock or Clock(solver.time_limit_s)
    check_offer(network)
    problem = with_usable_routes(routing_problem(network, classes, demands, gamma), network, classes)
    if problem.demand_count == 0:
        return Solution(NO_ROUTING, 0.0, 0.0, ())
    installed_kbps = np.array([link.capacity_kbps for link in network.links], np.float64)
    expansion = Expansion(
        problem,
        classes,
        network.link_ends,
        network.arc_link,
        gamma[network.arc_link],
        installed_kbps,
        catalogue_of(network, gamma),
    )
    first = _first_design(expansion, network, clock)
    share = 1 - _FINAL_SHARE - (_QUARTERS_SHARE if earlier_kbps else 0)
    ledger = CapacityProgress(
        clock.shortened(share, min(_FINAL_ROUNDS * expansion.round_work, clock.seconds_left / 3)), [first]
    )
    if first.cost and not _fits_installed(expansion, ledger):
        _METHODS[solver.method](expansion, ledger, effort)
    design = _routed(expansion, ledger.designs, clock)
    earlier = [kbps[demands.kbps > 0].astype(np.float64) for kbps in earlier_kbps]
    additions = tuple(schedule(expansion, design, earlier, clock))
    return Solution(
        numbered_as(demands, split_large_lsps(expansion.at(design.added_kbps), design.routing)),
        objective=design.cost,
        lower_bound=checked_bound(ledger.bound, design.cost),
        history=tuple(ledger.history),
        timed_out=clock.has_cut_work,
        additions=additions,
    )


def check_offer(network: Network) -> None:
    if not any(link.modules for link in network.links):
        raise InputError(
            "No modules are on offer, so there is nothing to buy. List them under network.modules, "
            "as in '- {capacity_mbps: 10000, cost: 1}'."
        )


def _first_design(expansion: Expansion, network: Network, clock: Clock) -> CapacitySolution:
    """Route with ample capacity wherever any can be bought, and buy what that needs."""
    progress = Progress(expansion.at(expansion.ample_kbps), clock)
    routing = solve_or_refute(progress, "augmented") or fit_in_overtime(progress)
    if routing is not None and (design := solution_for(expansion, routing)):
        return design
    if not progress.is_infeasible and clock.is_up:
        raise SolverGaveUpError("The solver reached its time limit before it had any routing. Allow it more time.")
    if not progress.is_infeasible:
        raise SolverGaveUpError(
            "The solver found no routing over the links for which nothing is sold. Offer modules for them."
        )
    problem = progress.problem
    remedy = "Offer modules for more links in network.modules."
    stranded = np.flatnonzero(lacks_path(problem, problem.is_open[0, : problem.real_arcs]))
    if len(stranded):
        src, dst = (network.router_names[end[stranded[0]]] for end in (problem.demands.src, problem.demands.dst))
        raise InputError(
            f"No purchase can connect {src} to {dst} ({len(stranded):,} demands in all): each path has a link "
            f"with no capacity and no module on offer. {remedy}"
        )
    blame = expansion.per_link(progress.multipliers) * ~expansion.offer.is_for_sale
    full = [
        network.link_names[link] for link in np.flatnonzero(~expansion.offer.is_for_sale & (blame >= 0.1 * blame.max()))
    ]
    raise InputError(
        f"No purchase can carry the demand: it overflows {', '.join(full[:10])}, for which nothing is sold. {remedy}"
    )


def _fits_installed(expansion: Expansion, ledger: CapacityProgress) -> bool:
    """Often nothing need be bought, and the weekly solver is the quickest to show that."""
    nothing = np.zeros_like(expansion.installed_kbps)
    routing = solve_or_refute(
        Progress(expansion.at(nothing), ledger.clock.shortened(0.3)), "augmented", may_branch=False
    )
    return routing is not None and ledger.consider("routing", CapacitySolution(nothing, 0.0, routing))


def _routed(expansion: Expansion, designs: list[CapacitySolution], clock: Clock) -> CapacitySolution:
    """The cheapest design, with the routing that the weekly run will find on it.

    A design's own routing may split demands too finely. Where the weekly solver finds none, that routing is made
    whole, and what it then lacks is bought.
    """
    best = designs[0]
    for design in reversed(designs):
        for _ in range(_MAX_TOP_UPS):
            if design.cost > best.cost:
                break
            progress = Progress(expansion.at(design.added_kbps), clock)
            if routing := solve_or_refute(progress, "augmented"):
                return CapacitySolution(design.added_kbps, design.cost, routing)
            whole = round_nearest(progress.problem, sum_routings(design.routing))
            whole = rip_up_and_reroute(
                Progress(progress.problem, clock), without_surplus_paths(progress.problem, whole)
            )
            topped_up = solution_for(expansion, whole)
            if topped_up is None or not progress.problem.is_served_by(whole):
                break
            if clock.is_up:
                best = min(best, topped_up, key=lambda design: design.cost)
                break
            added_kbps = expansion.offer.cover(np.maximum(topped_up.added_kbps, design.added_kbps))
            if (added_kbps == design.added_kbps).all():  # it fits, but too tightly for the weekly solver
                fullest = int(
                    np.argmin(
                        np.where(
                            added_kbps > 0,
                            added_kbps - expansion.need_kbps(progress.problem.bc_load_kbps(whole)),
                            np.inf,
                        )
                    )
                )
                added_kbps = expansion.offer.cover(added_kbps + (np.arange(len(added_kbps)) == fullest))
            design = CapacitySolution(added_kbps, expansion.cost(added_kbps), whole)
    return best
