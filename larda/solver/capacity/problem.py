"""LaRDA's problem, known as network loading (Magnanti, Mirchandani and Vachani, 1995):

minimise    the price of the modules added
subject to  bc_load[bc, arc] + kept[bc, arc] <= share[bc, arc] * (installed + added)[link of arc]
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from larda.network.paths import Routing
from larda.solver.capacity.modules import ModuleCatalogue
from larda.solver.problem import Problem
from larda.units import Floats, Indices


@dataclass(frozen=True)
class CapacitySolution:
    """A purchase, with a routing that fits it. The routing may have fractions of a kbit/s, and too many paths."""

    added_kbps: Floats
    cost: float
    routing: Routing


@dataclass(frozen=True)
class CapacityProblem:
    routing_problem: Problem  # On what is installed.
    link_ends: Indices
    arc_link: Indices
    arc_gamma: Floats
    installed_kbps: Floats  # Per link.
    modules: ModuleCatalogue

    @cached_property
    def share(self) -> Floats:
        """Return [bc, arc]: the part of its link's capacity that a constraint may fill."""
        return self.routing_problem.model.shares(self.arc_gamma)

    @cached_property
    def kept_kbps(self) -> Floats:
        """Return [bc, arc]: what the kept LSPs hold. Where nothing is sold, they can do no more than fill a limit."""
        kept_kbps = self.routing_problem.model.kept_kbps
        full_kbps = np.minimum(kept_kbps, np.floor(self.share * self.installed_kbps[self.arc_link]))
        return np.where(self.modules.is_for_sale[self.arc_link], kept_kbps, full_kbps)

    @cached_property
    def least_kbps(self) -> Floats:
        """Return what the kept LSPs alone need on each link beyond what is installed."""
        return self.need_kbps(np.zeros_like(self.share))

    @cached_property
    def ample_kbps(self) -> Floats:
        """Return an addition that carries all demand at once, on every link that is for sale."""
        most_kbps = self.routing_problem.demands.kbps.sum() + self.kept_kbps.max()
        return self.modules.is_for_sale * np.ceil(most_kbps / self.share.min() + 2)

    @cached_property
    def uncapacitated(self) -> Problem:
        """Return the routing problem in which every arc that has or can get capacity is open, and costs nothing."""
        return replace(self.at(self.ample_kbps), cost=np.zeros_like(self.routing_problem.cost))

    @cached_property
    def round_work(self) -> float:
        """Return the work that it takes to price and shift every demand once."""
        return 5e-4 + 5e-7 * self.routing_problem.demand_count + 2e-8 * self.flow_variables

    @property
    def flow_variables(self) -> int:
        return (len(self.routing_problem.tree_start) - 1) * len(self.routing_problem.graph.out_arc)

    def at(self, added_kbps: Floats) -> Problem:
        """Return the routing problem after a purchase."""
        capacity_kbps = (self.installed_kbps + added_kbps).astype(np.int64)[self.arc_link]
        limit_kbps = self.routing_problem.model.limits_kbps(capacity_kbps, self.arc_gamma)
        return replace(self.routing_problem, limit_kbps=self.with_slack_arcs(limit_kbps))

    def with_slack_arcs(self, values: Floats) -> Floats:
        """Widen [bc, arc] with zeros for the routing problem's slack arcs."""
        return np.hstack([values, np.zeros((len(values), self.routing_problem.class_count))])

    def link_prices(self, multipliers: Floats) -> Floats:
        """Return what a kbit/s of each link's capacity is worth: the sum of share * multiplier over its constraints."""
        arc_prices = (self.share * multipliers[:, : len(self.arc_link)]).sum(axis=0)
        return np.bincount(self.arc_link, arc_prices).astype(np.float64)

    def kept_cost(self, multipliers: Floats) -> float:
        """Return what the kept LSPs pay at these prices."""
        return float((self.kept_kbps * multipliers[:, : len(self.arc_link)]).sum())

    def digraph(self, lengths: Floats) -> sparse.csr_array:
        """Return the network as a graph for SciPy, given a length for each entry of its adjacency."""
        graph = self.routing_problem.graph
        return sparse.csr_array((lengths, graph.out_node, graph.first_out), shape=(len(graph.first_out) - 1,) * 2)

    def need_kbps(self, bc_load_kbps: Floats) -> Floats:
        """Return what this load needs on each link beyond what is installed."""
        arc_need = np.ceil((bc_load_kbps[:, : len(self.arc_link)] + self.kept_kbps) / self.share - 1e-5).max(axis=0)
        return np.maximum(arc_need.reshape(len(self.installed_kbps), -1).max(axis=1) - self.installed_kbps, 0)

    def cost(self, added_kbps: Floats) -> float:
        return float(self.modules.cost(added_kbps).sum())

    def solution(self, added_kbps: Floats, routing: Routing) -> CapacitySolution:
        return CapacitySolution(added_kbps, self.cost(added_kbps), routing)

    def buy_for(self, routing: Routing) -> CapacitySolution | None:
        """Buy what a routing needs. Return None if it overflows a link for which nothing is sold."""
        need_kbps = self.need_kbps(self.routing_problem.bc_load_kbps(routing))
        if need_kbps[~self.modules.is_for_sale].any():
            return None
        return self.solution(self.modules.cover(need_kbps), routing)
