"""Links of capacity 0: keep them from the weekly solver, and make a purchase suffice once it has built some."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from larda.concerns import Concern
from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.model import Network
from larda.network.paths import Routing
from larda.plan.assembly.purchase import purchase_table, with_additions
from larda.plan.assembly.results import Purchase
from larda.resilience.cushion import cushion_weights
from larda.solver.capacity.solve import solve_capacity
from larda.solver.formulation import lacks_path, routing_problem, without_forbidden_routes
from larda.solver.lagrangian.subproblem import relax
from larda.solver.progress import Clock, Progress
from larda.solver.result import Addition, Solution
from larda.solver.routing.feasibility import solve_or_refute
from larda.traffic.demands import Demands
from larda.units import Flags, Floats, Ints

# Of a time limit, this is set aside where a purchase may change the weights.
_TOP_UP_SHARE = 0.2


@dataclass(frozen=True)
class Subnetwork:
    """The links that the weekly solver is shown. Its steps and ties depend on every one of them."""

    whole: Network
    has_link: Flags

    @cached_property
    def network(self) -> Network:
        if self.has_link.all():
            return self.whole
        part = self.whole.with_links(np.flatnonzero(self.has_link).tolist())
        min_cost = min((link.cost for link in part.links if link.capacity_kbps), default=1.0)
        links = tuple(link if link.capacity_kbps else replace(link, cost=min_cost) for link in part.links)
        return replace(part, links=links)

    def gamma(self, whole_gamma: Floats) -> Floats:
        return np.where(self.whole.is_built, whole_gamma, 1.0)[self.has_link]

    def on_whole(self, solution: Solution) -> Solution:
        """Number a solution's arcs as the whole network does. Slack arcs stay last."""
        if self.network is self.whole:
            return solution
        has_arc = self.has_link[self.whole.arc_link]
        paths = solution.routing.paths
        whole_arc = np.flatnonzero(has_arc).astype(np.int32)
        solution = replace(solution, routing=Routing(paths._replace(arcs=whole_arc[paths.arcs]), solution.routing.kbps))
        if guarantee := solution.guarantee:
            backups = guarantee.backups._replace(arcs=whole_arc[guarantee.backups.arcs])
            solution = replace(solution, guarantee=replace(guarantee, backups=backups))
        if solution.multipliers is not None:
            has_column = np.append(has_arc, np.ones(solution.multipliers.shape[1] - has_arc.sum(), np.bool_))
            multipliers = np.zeros((len(solution.multipliers), len(has_column)))
            multipliers[:, has_column] = solution.multipliers
            solution = replace(solution, multipliers=multipliers)
        if solution.shortfall:
            binding = np.zeros((len(solution.shortfall.binding), len(has_arc)), np.bool_)
            binding[:, has_arc] = solution.shortfall.binding
            solution = replace(solution, shortfall=replace(solution.shortfall, binding=binding))
        return solution


def without_unbuilt_links(network: Network, classes: tuple[ClassType, ...], demands: Demands) -> Subnetwork:
    """Leave out the unbuilt links, but for those that a demand cannot do without: its shortfall is to name them."""
    everything = Subnetwork(network, np.ones(len(network.links), np.bool_))
    if network.is_built.all() or not network.is_built.any():
        return everything
    # A silent pair counts too, or it could lose its list of routes.
    every_pair = replace(demands, kbps=np.ones_like(demands.kbps))
    problem = without_forbidden_routes(routing_problem(network, classes, every_pair, np.ones(len(network.links))))
    is_stranded = lacks_path(problem, network.is_built[network.arc_link])
    has_link = network.is_built.copy()
    if is_stranded.any():
        cheapest = relax(problem.only(is_stranded).with_open_arcs(True), np.zeros_like(problem.limit_kbps))
        if np.isinf(cheapest.price[demands.kbps[is_stranded] > 0]).any():
            return everything  # The solver refuses such a demand, and says why.
        has_link[network.arc_link[cheapest.paths.arcs]] = True
    return Subnetwork(network, has_link)


def sufficient_purchase(
    network: Network,
    classes: tuple[ClassType, ...],
    demands: Demands,
    gamma: Floats,
    solver: SolverSettings,
    earlier_kbps: Sequence[Ints] = (),
    effort: float = 1.0,
    clock: Clock | None = None,
) -> Purchase:
    """Buy under the given weights, and then more until the demand fits under those of the network as bought.

    Those count only the links that are built by then. The cost and the bound are by the given weights.
    """
    clock = clock or Clock(solver.time_limit_s)
    may_build = (network.can_exist & ~network.is_built).any()
    first = clock.shortened(1 - _TOP_UP_SHARE) if may_build else clock
    solution = solve_capacity(network, classes, demands, gamma, solver, earlier_kbps, effort, first)
    cushion = gamma  # what the solution's routing leaves
    concerns: tuple[Concern, ...] = ()
    # The weights change again only if a top-up builds another link, so this ends.
    while may_build:
        bought = with_additions(network, solution.additions)
        weekly_gamma = cushion_weights(bought, demands, bought.is_built).gamma
        if (weekly_gamma <= cushion).all() or _fits(bought, classes, demands, weekly_gamma, clock):
            break
        both = np.maximum(gamma, weekly_gamma)
        try:
            more = solve_capacity(bought, classes, demands, both, solver, earlier_kbps, effort, clock.shortened())
        except (InputError, SolverGaveUpError) as error:
            doubt = f"Once these modules are installed, the cushion weights change and the demand may not fit. {error}"
            concerns = (Concern("purchase_may_not_suffice", doubt),)
            break
        solution = _joined(solution, more, network, gamma)
        cushion = both
    return Purchase(solution, purchase_table(network, classes, demands, cushion, solution), concerns)


def _fits(network: Network, classes: tuple[ClassType, ...], demands: Demands, gamma: Floats, clock: Clock) -> bool:
    """Tell whether the weekly solver finds a routing."""
    built = without_unbuilt_links(network, classes, demands)
    problem = without_forbidden_routes(routing_problem(built.network, classes, demands, built.gamma(gamma)))
    return solve_or_refute(Progress(problem, clock.shortened(0.5)), "augmented") is not None


def _joined(first: Solution, more: Solution, network: Network, gamma: Floats) -> Solution:
    """Return a purchase with its top-up, which is priced by the given weights."""
    counts: Counter[tuple[int, int, int]] = Counter()
    for addition in (*first.additions, *more.additions):
        counts[addition.first_quarter, addition.link, addition.module] += addition.count
    additions = [Addition(link, module, count, quarter) for (quarter, link, module), count in sorted(counts.items())]
    extra_cost = sum(
        gamma[a.link] * network.links[a.link].cost * network.links[a.link].modules[a.module].cost * a.count
        for a in more.additions
    )
    return replace(
        first,
        routing=more.routing,
        objective=first.objective + float(extra_cost),
        timed_out=first.timed_out or more.timed_out,
        additions=tuple(additions),
    )
