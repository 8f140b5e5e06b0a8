"""The linear relaxation by the method of multipliers, and a dive from it to whole modules.

Capacity may be bought in any amount at the bulk price. For given loads, each link buys what makes its rows' pressure
worth no more than that price. That pressure is then a feasible dual, so every round also gives a true bound.
"""

import numpy as np

from larda.network.paths import take_routing
from larda.solver.capacity.problem import CapacitySolution, Expansion, solution_for
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.path_flows import PathFlows
from larda.units import Floats

MAX_ROUNDS = 150
SWEEPS_PER_ROUND = 3
# Soft rows let the multipliers settle quickly; in a dive, firm ones make the traffic respect what was bought.
DIVING_FIRMNESS = 30.0
PRICE_NOISE = 0.03
RELAXATION_GAP = 5e-4
ROUNDS_PER_STEP = 4
FIXED_PER_STEP = 0.1
MAX_STEPS = 150
MARGIN = 1e-3
HOP_COST = 1e-7


class Relaxation:
    def __init__(self, expansion: Expansion, progress: CapacityProgress) -> None:
        self._expansion = expansion
        self._progress = progress
        self._flow = PathFlows(expansion.free, progress.best.routing)
        self._multipliers = np.zeros_like(expansion.share)
        self._unit_price = expansion.offer.unit_price
        self.best_multipliers = expansion.with_slack_arcs(self._multipliers)
        offer = expansion.offer
        load_kbps = self._flow.bc_load_kbps[0, : len(expansion.arc_link)]
        unit_price = np.where(offer.is_for_sale, offer.unit_price, offer.unit_price[offer.is_for_sale].max())
        self._penalty = self._unit_penalty = (
            unit_price[expansion.arc_link] / expansion.share**2 / (load_kbps + load_kbps.mean())
        )

    def solve(self) -> None:
        """Raise the ledger's bound to nearly that of the linear relaxation."""
        expansion = self._expansion
        progress = self._progress
        offer = self._expansion.offer
        for _ in range(MAX_ROUNDS):
            multipliers, paid = self._round(expansion.installed_kbps, 1.0)
            bound = paid - float((expansion.per_link(multipliers) * expansion.installed_kbps).sum())
            if bound > progress.bound:
                progress.bound = bound
                self.best_multipliers = multipliers
            need_kbps = expansion.need_kbps(self._flow.bc_load_kbps)
            cost = (need_kbps[offer.is_for_sale] * offer.unit_price[offer.is_for_sale]).sum()
            progress.record("multipliers")
            fits = not need_kbps[~offer.is_for_sale].any()
            if progress.is_settled or (fits and cost - progress.bound <= RELAXATION_GAP * cost):
                break
        progress.consider("multipliers", self._design())

    def dive(self, random: np.random.Generator | None = None) -> CapacitySolution:
        """Buy for the links that are nearest their next module, let the traffic use the slack, and repeat.

        With `random`, prices are disturbed a little, so that each dive takes another way.
        """
        expansion = self._expansion
        offer = self._expansion.offer
        bought_kbps = np.zeros_like(expansion.installed_kbps)
        designs: list[CapacitySolution] = []
        self._unit_price = offer.unit_price * (random.lognormal(0, PRICE_NOISE, len(bought_kbps)) if random else 1)
        for _ in range(MAX_STEPS):
            for _ in range(ROUNDS_PER_STEP):
                self._round((expansion.installed_kbps + bought_kbps) * (1 - MARGIN), DIVING_FIRMNESS)
            if design := self._design():
                designs = [min([*designs, design], key=lambda design: design.cost)]
            need_kbps = expansion.need_kbps(self._flow.bc_load_kbps)
            short = np.flatnonzero((need_kbps > bought_kbps) & offer.is_for_sale)
            if not len(short) or self._progress.is_settled:
                break
            cover_kbps = offer.cover(need_kbps)
            floor_kbps = np.maximum(offer.cheaper(cover_kbps), bought_kbps)
            filled = (need_kbps - floor_kbps)[short] / (cover_kbps - floor_kbps)[short]
            chosen = short[np.argsort(-filled, kind="stable")[: max(int(FIXED_PER_STEP * len(short)), 1)]]
            bought_kbps[chosen] = cover_kbps[chosen]
        found = designs[0] if designs else self._progress.best
        self._progress.consider("dive", found)
        return found

    def _design(self) -> CapacitySolution | None:
        return solution_for(self._expansion, take_routing(self._flow.routing, self._flow.routing.kbps > 0))

    def _round(self, owned_kbps: Floats, firmness: float) -> tuple[Floats, float]:
        """Return the multipliers that priced the paths, and at most what all demands pay on their cheapest."""
        expansion = self._expansion
        flow = self._flow
        free = self._expansion.free
        self._progress.work += expansion.round_work
        self._penalty = firmness * self._unit_penalty
        penalty = expansion.with_slack_arcs(self._penalty)
        priced_by = expansion.with_slack_arcs(np.maximum(self._shifted_multiplier(owned_kbps), 0))
        # On links with capacity to spare every path is free, so a hair of cost keeps them short.
        hop_cost = HOP_COST * float(expansion.offer.unit_price.min())
        problem = free.with_costs(np.full(len(free.cost), hop_cost))
        paid = float((free.demands.kbps * flow.find_paths(problem, priced_by).price).sum())
        for _ in range(SWEEPS_PER_ROUND):
            flow.sweep(problem, expansion.with_slack_arcs(self._shifted_multiplier(owned_kbps)), penalty, 0.0)
            self._multipliers = np.maximum(self._shifted_multiplier(owned_kbps), 0)
        return priced_by, paid - hop_cost * len(free.graph.first_out) * float(free.demands.kbps.sum())

    def _shifted_multiplier(self, owned_kbps: Floats) -> Floats:
        """w + stiffness * (nested - share * C), for the least C >= owned at which a link is worth at most its price."""
        expansion = self._expansion
        arcs = len(self._expansion.arc_link)
        slope = self._penalty * expansion.share
        at_zero = self._multipliers + self._penalty * self._flow.bc_load_kbps[:, :arcs]
        capacity_kbps = owned_kbps.copy()
        # Newton's method on a convex function with a piece per row: each step ends, or passes a piece.
        for _ in range(2 * len(slope) + 1):
            shifted_multiplier: Floats = at_zero - slope * capacity_kbps[expansion.arc_link]
            excess = expansion.per_link(np.maximum(shifted_multiplier, 0)) - self._unit_price * (1 - 1e-9)
            too_dear = excess > 1e-10 * self._unit_price
            if not too_dear.any():
                break
            capacity_kbps[too_dear] += excess[too_dear] / expansion.per_link(slope * (shifted_multiplier > 0))[too_dear]
        return shifted_multiplier
