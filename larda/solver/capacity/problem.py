"""LaRDA's problem:

minimise    the price of the modules added
subject to  nested_y <= share_y * (installed + added) on every arc, for every level y
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from larda.config.classes import ClassType
from larda.network.paths import Routing
from larda.solver.capacity.modules import ModuleCatalogue
from larda.solver.problem import Problem
from larda.units import Floats, Indices


@dataclass(frozen=True)
class Expansion:
    routing_problem: Problem
    """LaRRA's problem on what is installed."""
    classes: tuple[ClassType, ...]
    link_ends: Indices
    arc_link: Indices
    arc_gamma: Floats
    installed_kbps: Floats
    """Per link."""
    offer: ModuleCatalogue

    @cached_property
    def share(self) -> Floats:
        """[level, arc]: the part of its link's capacity that a row may fill."""
        return self.routing_problem.model.shares(self.arc_gamma)

    @cached_property
    def ample_kbps(self) -> Floats:
        """An addition that carries all demand at once, on every link that is for sale."""
        return self.offer.is_for_sale * np.ceil(self.routing_problem.demands.kbps.sum() / self.share.min() + 2)

    @cached_property
    def free(self) -> Problem:
        """Every arc that has or can get capacity is open, and costs nothing."""
        ample = self.at(self.ample_kbps)
        return replace(ample, cost=np.zeros_like(ample.cost))

    @cached_property
    def round_work(self) -> float:
        """What it takes to price and shift every demand once, in the ledger's units."""
        problem = self.routing_problem
        return 5e-4 + 5e-7 * problem.demand_count + 2e-8 * self.flow_variables

    @property
    def flow_variables(self) -> int:
        return (len(self.routing_problem.tree_start) - 1) * len(self.routing_problem.graph.out_arc)

    def at(self, added_kbps: Floats) -> Problem:
        """LaRRA's problem after a purchase."""
        capacity_kbps = (self.installed_kbps + added_kbps).astype(np.int64)[self.arc_link]
        limit_kbps = self.routing_problem.model.limits_kbps(capacity_kbps, self.arc_gamma)
        return replace(self.routing_problem, limit_kbps=self.with_slack_arcs(limit_kbps))

    def with_slack_arcs(self, rows: Floats) -> Floats:
        """Widen [level, arc] to the routing problem's arcs."""
        return np.hstack([rows, np.zeros((len(rows), len(rows)))])

    def per_link(self, rows: Floats) -> Floats:
        """Sum share * rows over each link's rows: what a kbit/s of its capacity is worth under these multipliers."""
        return np.bincount(self.arc_link, (self.share * rows[:, : len(self.arc_link)]).sum(axis=0)).astype(np.float64)

    def need_kbps(self, bc_load_kbps: Floats) -> Floats:
        """Per link: what this load needs beyond what is installed."""
        arc_need = np.ceil(bc_load_kbps[:, : len(self.arc_link)] / self.share - 1e-5).max(axis=0)
        return np.maximum(arc_need.reshape(len(self.installed_kbps), -1).max(axis=1) - self.installed_kbps, 0)

    def cost(self, added_kbps: Floats) -> float:
        return float(self.offer.cost(added_kbps).sum())


@dataclass(frozen=True)
class CapacitySolution:
    """A purchase, with a routing that fits it. The routing may have fractions of a kbit/s, and too many paths."""

    added_kbps: Floats
    cost: float
    routing: Routing


def solution_for(expansion: Expansion, routing: Routing) -> CapacitySolution | None:
    """Buy what a routing needs. Return None if it overflows a link for which nothing is sold."""
    need_kbps = expansion.need_kbps(expansion.routing_problem.bc_load_kbps(routing))
    if need_kbps[~expansion.offer.is_for_sale].any():
        return None
    added_kbps = expansion.offer.cover(need_kbps)
    return CapacitySolution(added_kbps, expansion.cost(added_kbps), routing)
