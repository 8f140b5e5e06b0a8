"""The linear relaxation by the method of multipliers (Hestenes, 1969; Powell, 1969), and a diving heuristic on it.

Capacity may be bought in any amount at the bulk price. For given loads, each link buys what makes it worth no more
than that price under the shifted multipliers. Those are then dual feasible, so every round also gives a true bound.
"""

import numpy as np

from larda.network.paths import take_routing
from larda.solver.capacity.modules import ModuleCatalogue
from larda.solver.capacity.params import DiveParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.path_flows import PathFlows
from larda.units import Floats


class LinearRelaxation:
    def __init__(self, problem: CapacityProblem, progress: CapacityProgress, params: DiveParams) -> None:
        self._problem = problem
        self._progress = progress
        self._params = params
        self._random = np.random.default_rng(params.seed)
        self._flow = PathFlows(problem.uncapacitated, progress.best.routing)
        self._multipliers = np.zeros_like(problem.share)
        self._unit_price = problem.modules.unit_price
        is_for_sale = problem.modules.is_for_sale
        finite_price = np.where(is_for_sale, self._unit_price, self._unit_price[is_for_sale].max())
        load_kbps = self._flow.bc_load_kbps[0, : len(problem.arc_link)]
        self._penalty = finite_price[problem.arc_link] / problem.share**2 / (load_kbps + load_kbps.mean())

    def solve(self) -> Floats:
        """Raise the bound to nearly that of the linear relaxation, and return the multipliers that prove it."""
        problem = self._problem
        progress = self._progress
        is_for_sale = problem.modules.is_for_sale
        best_multipliers = problem.with_slack_arcs(self._multipliers)
        for _ in range(self._params.max_rounds):
            multipliers, paid = self._round(problem.installed_kbps, self._penalty)
            bound = (
                paid
                + problem.kept_cost(multipliers)
                - float((problem.link_prices(multipliers) * problem.installed_kbps).sum())
            )
            if bound > progress.bound:
                progress.bound = bound
                best_multipliers = multipliers
            progress.record("multipliers")
            need_kbps = problem.need_kbps(self._flow.bc_load_kbps)
            cost = (need_kbps[is_for_sale] * problem.modules.unit_price[is_for_sale]).sum()
            fits = not need_kbps[~is_for_sale].any()
            if progress.is_done or (fits and cost - progress.bound <= self._params.gap * cost):
                break
        progress.consider("multipliers", self._rounded_up())
        return best_multipliers

    def dive(self, *, is_randomised: bool = False) -> CapacitySolution:
        """Buy for the links that are nearest their next module, let the traffic use what is spare, and repeat."""
        problem = self._problem
        params = self._params
        modules = problem.modules
        bought_kbps = np.zeros_like(problem.installed_kbps)
        noise = self._random.lognormal(0, params.price_noise, len(bought_kbps)) if is_randomised else 1
        self._unit_price = modules.unit_price * noise
        clock = self._progress.clock.shortened(1 if is_randomised else params.time_share)
        best = None
        for _ in range(params.max_steps):
            owned_kbps = (problem.installed_kbps + bought_kbps) * (1 - params.margin)
            for _ in range(params.rounds_per_step):
                self._round(owned_kbps, params.penalty_factor * self._penalty)
            solution = self._rounded_up()
            if solution and (best is None or solution.cost < best.cost):
                best = solution
            need_kbps = problem.need_kbps(self._flow.bc_load_kbps)
            if self._progress.is_done or not buy_for_fullest(modules, need_kbps, bought_kbps, params.fixed_per_step):
                break
            if clock.is_up:
                break
        self._progress.consider("dive", best)
        return best or self._progress.best

    def _rounded_up(self) -> CapacitySolution | None:
        return self._problem.buy_for(take_routing(self._flow.routing, self._flow.routing.kbps > 0))

    def _round(self, owned_kbps: Floats, penalty: Floats) -> tuple[Floats, float]:
        """Price and shift every demand once. Return the multipliers used, and a lower bound on what all demands pay."""
        problem = self._problem
        self._progress.work += problem.round_work
        multipliers = problem.with_slack_arcs(np.maximum(self._shifted_multiplier(owned_kbps, penalty), 0))
        hop_cost = self._params.hop_cost * float(problem.modules.unit_price.min())
        priced = problem.uncapacitated.with_costs(np.full(multipliers.shape[1], hop_cost))
        paid = float((priced.demands.kbps * self._flow.find_paths(priced, multipliers).price).sum())
        for _ in range(self._params.sweeps_per_round):
            shifted_multiplier = problem.with_slack_arcs(self._shifted_multiplier(owned_kbps, penalty))
            self._flow.sweep(priced, shifted_multiplier, problem.with_slack_arcs(penalty), 0.0)
            self._multipliers = np.maximum(self._shifted_multiplier(owned_kbps, penalty), 0)
        return multipliers, paid - hop_cost * len(priced.graph.first_out) * float(priced.demands.kbps.sum())

    def _shifted_multiplier(self, owned_kbps: Floats, penalty: Floats) -> Floats:
        """Return w + penalty * (bc_load - share * C), for the least C >= owned at which no link is above its price."""
        problem = self._problem
        slope = penalty * problem.share
        at_zero = self._multipliers + penalty * (
            self._flow.bc_load_kbps[:, : len(problem.arc_link)] + problem.kept_kbps
        )
        capacity_kbps = owned_kbps.copy()
        # Newton's method on a convex function with a piece per constraint: each step ends, or passes a piece.
        for _ in range(2 * len(slope) + 1):
            shifted = at_zero - slope * capacity_kbps[problem.arc_link]
            excess = problem.link_prices(np.maximum(shifted, 0)) - self._unit_price * (1 - 1e-9)
            too_dear = excess > 1e-10 * self._unit_price
            if not too_dear.any():
                break
            capacity_kbps[too_dear] += excess[too_dear] / problem.link_prices(slope * (shifted > 0))[too_dear]
        return shifted


def buy_for_fullest(modules: ModuleCatalogue, need_kbps: Floats, bought_kbps: Floats, share: float) -> bool:
    """Raise `bought_kbps` on this share of the links that lack capacity, the fullest first. Return whether any did."""
    short = np.flatnonzero((need_kbps > bought_kbps) & modules.is_for_sale)
    cover_kbps = modules.cover(need_kbps)
    floor_kbps = np.maximum(modules.cheaper(cover_kbps), bought_kbps)
    filled = (need_kbps - floor_kbps)[short] / (cover_kbps - floor_kbps)[short]
    fixed = short[np.argsort(-filled, kind="stable")[: max(int(share * len(short)), 1)]]
    bought_kbps[fixed] = cover_kbps[fixed]
    return len(short) > 0
