"""A purchase that suffices for the weekly run, whose cushion weights change once links are built."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from larda.concerns import Concern
from larda.config.classes import ClassType, lowest_guarded
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.model import Network
from larda.plan.assembly.purchase import purchase_table, with_additions
from larda.plan.assembly.results import Purchase
from larda.resilience.cushion import cushion_weights
from larda.solver.capacity.solve import solve_capacity
from larda.solver.formulation import routing_problem, without_forbidden_routes
from larda.solver.progress import Clock, Progress
from larda.solver.result import Addition, Solution
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.survival.purchase.solve import solve_surviving_purchase
from larda.solver.unbuilt import without_unbuilt_links
from larda.traffic.demands import Demands
from larda.units import Floats, Ints

# Of a time limit, this is set aside where a purchase may change the weights.
_TOP_UP_SHARE = 0.3
# The first purchase gets only this share, where there may be a second one under the new weights.
_FIRST_OF_TWO_SHARE = 0.45
# A purchase that nearly fits takes long to refute, and the second one needs that time more.
_FIRST_TRIAL_SHARE = 0.15
# With guarded classes, the purchase that ignores failures is only a start, and the measure of what survival adds.
_UNGUARDED_TIME_SHARE = 0.2
_UNGUARDED_EFFORT = 0.1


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
    """Return modules on which the weekly run serves all demand, and survives what the classes ask for.

    The cost and the bound are by the given weights.
    """
    clock = clock or Clock(solver.time_limit_s)
    inputs = network, classes, demands, gamma
    buyer = _Buyer(*inputs, solver, earlier_kbps, effort)
    if not lowest_guarded(classes):
        return _unguarded_purchase(buyer, clock)
    brief = clock.shortened(_UNGUARDED_TIME_SHARE)
    unguarded = _unguarded_purchase(replace(buyer, effort=effort * _UNGUARDED_EFFORT), brief)
    guarded = solve_surviving_purchase(*inputs, unguarded.solution, solver, earlier_kbps, effort, clock)
    doubt = "The plan's own LSPs fit these modules, but a trial of the weekly run found none that do as well. " + (
        "Allow more time." if clock.has_cut_work else "Offer modules for more links."
    )
    concerns = () if guarded.suits_weekly_run else (Concern("purchase_may_not_suffice", doubt),)
    table = purchase_table(network, classes, demands, guarded.cushion, guarded.solution)
    return Purchase(guarded.solution, table, concerns, unguarded)


def _unguarded_purchase(buyer: "_Buyer", clock: Clock) -> Purchase:
    """Buy under the given weights, and then so that the demand fits under those of the links that are then built."""
    network = buyer.network
    gamma = buyer.gamma
    has_computed_weights = any(link.gamma is None for link in network.links)
    if not (has_computed_weights and (network.can_exist & ~network.is_built).any()):
        return buyer.topped_up(buyer.solve(network, gamma, clock), gamma, lacking=None, clock=clock)
    may_buy_anew = buyer.effort >= 1
    first = buyer.solve(network, gamma, clock.shortened(_FIRST_OF_TWO_SHARE if may_buy_anew else 1 - _TOP_UP_SHARE))
    lacking = buyer.weights_not_met(first, gamma, clock.shortened(_FIRST_TRIAL_SHARE if may_buy_anew else 1))
    purchases = []
    # Links are filled to the brim, so a top-up takes a whole module wherever a weight rises at all.
    if may_buy_anew and lacking is not None and clock.seconds_left:
        with suppress(InputError, SolverGaveUpError):
            second = buyer.anew(first, lacking, clock.shortened(1 - _TOP_UP_SHARE))
            purchases.append(buyer.topped_up(second, lacking, buyer.weights_not_met(second, lacking, clock), clock))
    if not purchases or math.isinf(clock.seconds_left):
        purchases.append(buyer.topped_up(first, gamma, lacking, clock))
    return min(purchases, key=lambda own: (len(own.concerns), own.solution.objective))


@dataclass(frozen=True)
class _Buyer:
    """Whatever cushion a purchase leaves, it is priced by `gamma`."""

    network: Network
    classes: tuple[ClassType, ...]
    demands: Demands
    gamma: Floats
    solver: SolverSettings
    earlier_kbps: Sequence[Ints]
    effort: float

    def solve(self, network: Network, cushion: Floats, clock: Clock) -> Solution:
        how = self.solver, self.earlier_kbps, self.effort, clock
        return solve_capacity(network, self.classes, self.demands, cushion, *how)

    def weights_not_met(self, solution: Solution, cushion: Floats, clock: Clock) -> Floats | None:
        """Return the weights to buy for, unless the demand fits under those of the network as bought."""
        bought = with_additions(self.network, solution.additions)
        weekly_gamma = cushion_weights(bought, self.demands, bought.is_built).gamma
        if (weekly_gamma <= cushion).all() or _fits(bought, self.classes, self.demands, weekly_gamma, clock):
            return None
        return np.maximum(self.gamma, weekly_gamma)

    def anew(self, first: Solution, cushion: Floats, clock: Clock) -> Solution:
        """Return another purchase on the links that the first one builds. The bound stays the first one's."""
        is_built = with_additions(self.network, first.additions).is_built
        links = (
            link if own else replace(link, modules=()) for link, own in zip(self.network.links, is_built, strict=True)
        )
        second = self.solve(replace(self.network, links=tuple(links)), cushion, clock)
        return _joined(replace(first, additions=(), objective=0.0), second, self.network, self.gamma)

    def topped_up(self, solution: Solution, cushion: Floats, lacking: Floats | None, clock: Clock) -> Purchase:
        """Add modules until no weights are lacking. They change again only if a top-up builds a link, so this ends."""
        concerns: tuple[Concern, ...] = ()
        while lacking is not None:
            try:
                more = self.solve(with_additions(self.network, solution.additions), lacking, clock.shortened())
            except (InputError, SolverGaveUpError) as error:
                doubt = "Once these modules are installed, the cushion weights change and the demand may not fit."
                concerns = (Concern("purchase_may_not_suffice", f"{doubt} {error}"),)
                break
            solution = _joined(solution, more, self.network, self.gamma)
            cushion = lacking
            lacking = self.weights_not_met(solution, cushion, clock)
        return Purchase(solution, purchase_table(self.network, self.classes, self.demands, cushion, solution), concerns)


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
