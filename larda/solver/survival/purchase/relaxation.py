"""The linear relaxation, by the alternating direction method of multipliers (Gabay and Mercier, 1976).

Capacity beyond what is owned may be bought in any amount at the bulk price. A round sweeps over the demands with the
capacities fixed; then each link buys what makes it worth no more than that price, and the multipliers follow.
"""

import numpy as np

from larda.solver.survival.problem import INTACT
from larda.solver.survival.purchase.params import RelaxationParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.rows import Penalty
from larda.solver.survival.search import Search
from larda.units import Floats

_MAX_NEWTON_STEPS = 50


class Relaxation:
    def __init__(self, problem: PurchaseProblem, search: Search, params: RelaxationParams) -> None:
        """The search's LSPs must have their backups."""
        self.problem = problem
        self.search = search
        self.params = params
        self.multipliers = np.zeros_like(problem.share)
        self.most_kbps = np.full_like(problem.unit_price, np.inf)
        """What may be added to each link at most."""
        arc_link = problem.capacity.arc_link
        load_kbps = search.now.load_kbps[INTACT, 0]
        typical_kbps = load_kbps + load_kbps.mean()
        self._slope = params.penalty * problem.unit_price[arc_link] / problem.share[-1] ** 2 / typical_kbps
        is_sold = problem.capacity.modules.is_for_sale[arc_link]
        unsold_price = np.where(is_sold, np.inf, params.unsold_price * problem.unit_price.max())
        self._max_price = np.where(np.arange(len(problem.share))[:, None, None] == INTACT, np.inf, unsold_price)
        search.reach_kbps = np.maximum(
            search.params.reach * typical_kbps, problem.uncapacitated.intact.demands.kbps.max()
        )

    def round(self, bought_kbps: Floats, penalty_factor: float = 1.0) -> int:
        """Return the number of demands visited."""
        visits = self.search.sample()
        self.search.sweep(self._penalty(bought_kbps, penalty_factor), visits)
        self.multipliers = self._penalty(bought_kbps, penalty_factor).prices(self.search.now.load_kbps)
        return len(visits)

    def _penalty(self, bought_kbps: Floats, penalty_factor: float) -> Penalty:
        problem = self.problem
        slope = penalty_factor * self._slope
        usable = 1 - self.params.spare * (1 + self.params.margin)
        owned_kbps, most_kbps = (usable * (problem.capacity.installed_kbps + k) for k in (bought_kbps, self.most_kbps))
        capacity_kbps = np.minimum(self._capacity_kbps(owned_kbps, slope), most_kbps)[problem.capacity.arc_link]
        threshold_kbps = problem.share * capacity_kbps - problem.capacity.kept_kbps - self.multipliers / slope
        threshold_kbps[~problem.uncapacitated.applies] = np.inf
        return Penalty(threshold_kbps, slope, self._max_price)

    def _capacity_kbps(self, owned_kbps: Floats, slope: Floats) -> Floats:
        """Return the least C >= owned at which no link is worth more than its price, by Newton's method.

        A link is worth the sum over its constraints of share * max(0, w + slope * (bc_load - share * C)).
        """
        problem = self.problem
        arc_link = problem.capacity.arc_link
        held_kbps = self.search.now.load_kbps + problem.capacity.kept_kbps
        at_owned = self.multipliers + slope * (held_kbps - problem.share * owned_kbps[arc_link])
        _, bc, arc = where = np.nonzero((at_owned > 0) & problem.uncapacitated.applies[:, :, None])
        link = arc_link[arc]
        worth = problem.share[where] * at_owned[where]
        fall = problem.share[where] ** 2 * slope[bc, arc]
        unit_price = problem.capacity.modules.unit_price
        more_kbps = np.zeros_like(owned_kbps)
        for _ in range(_MAX_NEWTON_STEPS):
            left = worth - fall * more_kbps[link]
            excess = np.bincount(link, np.maximum(left, 0), len(owned_kbps)) - unit_price
            is_too_dear = excess > 1e-6 * unit_price
            if not is_too_dear.any():
                break
            more_kbps[is_too_dear] += (
                excess[is_too_dear] / np.bincount(link, fall * (left > 0), len(excess))[is_too_dear]
            )
        return owned_kbps + more_kbps
