"""Lagrangian bounds on a shortfall: what a routing leaves unserved, and what any routing must.

Both are measured against the demands as they are, not as rounded up to steps. A demand's last step takes a whole
step of capacity, but serves only what is left of the demand.

Under any multipliers w >= 0, a routing within the limits pays at most sum(w * limit) for its paths. The least that
a class can pay for serving a given amount is a fractional knapsack (Dantzig, 1957): it takes the steps that are
cheapest per kbit/s served. That bounds both the unserved bandwidth and the cost.
"""

from dataclasses import dataclass

import numpy as np

from larda.network.paths import Routing, kbps_per_demand, take_routing
from larda.solver.lagrangian.subproblem import relax
from larda.solver.problem import Problem
from larda.units import Flags, Floats

# No bound is trusted to its last digits.
MAX_FLOAT_ERROR_SHARE = 1e-12
MAX_FLOAT_ERROR_KBPS = 0.05


@dataclass(frozen=True)
class Assessment:
    routing: Routing
    """Its unserved bandwidth is on the slack arcs."""
    unserved_kbps: Floats
    """Per class."""
    least_unserved_kbps: Floats
    """Per class: no routing that serves the higher classes as well leaves less."""
    bound: float
    """No routing that serves every class as well costs less."""
    rounding_kbps: float
    """What rounding to whole kbit/s may cost a class."""

    @property
    def is_proven(self) -> Flags:
        """Per class: whether all that is unserved has to be."""
        return self.unserved_kbps <= self.least_unserved_kbps + self.rounding_kbps


@dataclass(frozen=True)
class Assessor:
    problem: Problem
    """Its slack arcs are closed."""
    wanted_kbps: Floats
    """Per demand, before rounding."""
    multipliers: dict[int, list[Floats]]
    """Sets to try for each class with demand. The first of them also prices the arcs' costs."""

    def unserved_kbps(self, routing: Routing) -> Floats:
        """Return each class's demand beyond its LSPs."""
        problem = self.problem
        reserved_kbps = kbps_per_demand(take_routing(routing, ~problem.is_slack(routing.paths)), problem.demand_count)
        short_kbps = np.maximum(self.wanted_kbps - reserved_kbps, 0)
        return np.bincount(problem.demands.class_index, short_kbps, problem.class_count).astype(np.float64)

    def assess(self, routing: Routing) -> Assessment:
        """Bound what any routing can do better."""
        problem = self.problem
        unserved_kbps = self.unserved_kbps(routing)
        is_real = ~problem.is_slack_arc
        least_kbps = np.zeros(problem.class_count)
        for class_index in np.flatnonzero(unserved_kbps).tolist():
            tried = self.multipliers[class_index]
            least_kbps[class_index] = max(
                self._least_unserved_kbps(class_index, unserved_kbps, w * is_real) for w in tried
            )
        tried = [self.multipliers[min(self.multipliers)][0], np.zeros_like(problem.limit_kbps)]
        bound = max(self._least_cost(unserved_kbps, w * is_real) for w in tried)
        # A vertex splits at most one demand per full constraint, and each may lose a kbit/s.
        rounding_kbps = float(problem.real_arcs) if (problem.demands.step_kbps == 1).any() else 0.0
        return Assessment(routing, unserved_kbps, least_kbps, bound, rounding_kbps)

    def _least_unserved_kbps(self, class_index: int, unserved_kbps: Floats, multipliers: Floats) -> float:
        """Bound a class by what the limits are worth once the higher classes have paid."""
        problem = self.problem
        price = relax(problem.with_costs(np.zeros_like(problem.cost)), multipliers, to_beat=0.0).price
        worth = float((multipliers * problem.limit_kbps).sum()) * (1 + MAX_FLOAT_ERROR_SHARE)
        for higher in range(class_index + 1, problem.class_count):
            worth -= self._least_paid(higher, unserved_kbps[higher], price)
        served_kbps, paid = self._cheapest_first(class_index, price)
        # np.interp needs distinct payments, so start from the last of the free steps.
        start = np.searchsorted(paid, 0, side="right") - 1
        max_served_kbps = np.interp(worth, paid[start:], served_kbps[start:])
        return whole_bound_kbps(self._total_kbps(class_index) - float(max_served_kbps))

    def _least_cost(self, unserved_kbps: Floats, multipliers: Floats) -> float:
        """Evaluate L(w) for the problem that may leave this much of each class unserved."""
        price = relax(self.problem, multipliers, to_beat=0.0).price
        paid = sum(self._least_paid(class_index, kbps, price) for class_index, kbps in enumerate(unserved_kbps))
        return paid - float((multipliers * self.problem.limit_kbps).sum()) * (1 + MAX_FLOAT_ERROR_SHARE)

    def _least_paid(self, class_index: int, unserved_kbps: float, price: Floats) -> float:
        served_kbps = self._total_kbps(class_index) - unserved_kbps
        return float(np.interp(served_kbps, *self._cheapest_first(class_index, price)))

    def _total_kbps(self, class_index: int) -> float:
        return float(self.wanted_kbps[self.problem.demands.class_index == class_index].sum())

    def _cheapest_first(self, class_index: int, price: Floats) -> tuple[Floats, Floats]:
        """Return running totals, from 0, of the kbit/s that a class serves and of what it pays for them."""
        own = (self.problem.demands.class_index == class_index) & np.isfinite(price)
        step_kbps = self.problem.demands.step_kbps[own]
        rest_kbps = self.wanted_kbps[own] % step_kbps
        whole_kbps = self.wanted_kbps[own] - rest_kbps
        served_kbps = np.append(whole_kbps, rest_kbps)
        paid = np.append(whole_kbps * price[own], step_kbps * price[own])
        pieces = np.flatnonzero(served_kbps)
        pieces = pieces[np.argsort(paid[pieces] / served_kbps[pieces], kind="stable")]
        return np.append(0.0, np.cumsum(served_kbps[pieces])), np.append(0.0, np.cumsum(paid[pieces]))


def whole_bound_kbps(bound_kbps: float) -> float:
    """Round a lower bound up, since plans are in whole kbit/s."""
    return max(float(np.ceil(bound_kbps - MAX_FLOAT_ERROR_KBPS)), 0.0)
