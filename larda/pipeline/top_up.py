"""Make a purchase suffice for the weekly run, whose cushion weights count only the links that are built by then."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from larda.concerns import Concern
from larda.config.classes import ClassType
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.model import Network
from larda.pipeline.unbuilt import without_unbuilt_links
from larda.plan.build.purchase import with_additions
from larda.resilience.cushion import cushion_weights
from larda.solver.capacity.solve import solve_capacity
from larda.solver.formulation import routing_problem, without_forbidden_routes
from larda.solver.progress import Clock, Progress
from larda.solver.result import Addition, Solution
from larda.solver.routing.feasibility import solve_or_refute
from larda.traffic.demands import Demands
from larda.units import Floats, Ints

# Of a time limit, this is set aside where a purchase may change the weights.
_TOP_UP_SHARE = 0.2


@dataclass(frozen=True)
class Purchase:
    solution: Solution
    """Its cost and its bound are by the given weights."""
    gamma: Floats
    """Per link: the cushion that its routing leaves, which is at least the given one."""
    concerns: tuple[Concern, ...] = ()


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
    """Buy under the given weights, and then more until the demand fits under those of the network as bought."""
    clock = clock or Clock(solver.time_limit_s)
    if not (network.can_exist & ~network.is_built).any():
        return Purchase(solve_capacity(network, classes, demands, gamma, solver, earlier_kbps, effort, clock), gamma)
    first = clock.shortened(1 - _TOP_UP_SHARE)
    purchase = Purchase(solve_capacity(network, classes, demands, gamma, solver, earlier_kbps, effort, first), gamma)
    # The weights change again only if a top-up builds another link, so this ends.
    while True:
        bought = with_additions(network, purchase.solution.additions)
        weekly_gamma = cushion_weights(bought, demands, bought.is_built).gamma
        if (weekly_gamma <= purchase.gamma).all() or _fits(bought, classes, demands, weekly_gamma, clock):
            return purchase
        both = np.maximum(gamma, weekly_gamma)
        try:
            more = solve_capacity(bought, classes, demands, both, solver, earlier_kbps, effort, clock.shortened())
        except (InputError, SolverGaveUpError) as error:
            doubt = f"Once these modules are installed, the cushion weights change and the demand may not fit. {error}"
            return replace(purchase, concerns=(Concern("purchase_may_not_suffice", doubt),))
        purchase = Purchase(_joined(purchase.solution, more, network, gamma), both)


def _fits(network: Network, classes: tuple[ClassType, ...], demands: Demands, gamma: Floats, clock: Clock) -> bool:
    """Tell whether the weekly solver finds a routing."""
    built = without_unbuilt_links(network, classes, demands)
    problem = without_forbidden_routes(routing_problem(built.network, classes, demands, built.gamma(gamma)))
    return solve_or_refute(Progress(problem, clock.shortened(0.5)), "augmented") is not None


def _joined(first: Solution, more: Solution, network: Network, gamma: Floats) -> Solution:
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
