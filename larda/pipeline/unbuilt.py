"""Keep links of capacity 0 from the weekly solver, whose steps and ties depend on every arc that it is shown."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from larda.config.classes import ClassType
from larda.network.model import Network
from larda.network.paths import Routing
from larda.solver.formulation import lacks_path, routing_problem, without_forbidden_routes
from larda.solver.lagrangian.subproblem import relax
from larda.solver.result import Solution
from larda.traffic.demands import Demands
from larda.units import Flags, Floats


@dataclass(frozen=True)
class Subnetwork:
    whole: Network
    has_link: Flags

    @cached_property
    def network(self) -> Network:
        if self.has_link.all():
            return self.whole
        part = self.whole.with_links(np.flatnonzero(self.has_link).tolist())
        least_cost = min((link.cost for link in part.links if link.capacity_kbps), default=1.0)
        links = tuple(link if link.capacity_kbps else replace(link, cost=least_cost) for link in part.links)
        return replace(part, links=links)

    def gamma(self, whole_gamma: Floats) -> Floats:
        return np.where(self.whole.is_built, whole_gamma, 1.0)[self.has_link]

    def on_whole(self, solution: Solution) -> Solution:
        """Number a solution's arcs as the whole network does."""
        if self.network is self.whole:
            return solution
        has_arc = self.has_link[self.whole.arc_link]
        paths = solution.routing.paths
        arcs = np.flatnonzero(has_arc).astype(np.int32)[paths.arcs]
        solution = replace(solution, routing=Routing(paths._replace(arcs=arcs), solution.routing.kbps))
        if solution.multipliers is not None:
            levels = len(solution.multipliers)
            multipliers = np.zeros((levels, len(has_arc) + levels))
            multipliers[:, np.append(has_arc, np.ones(levels, np.bool_))] = solution.multipliers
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
        limit_kbps = np.zeros_like(problem.limit_kbps)
        limit_kbps[:, : problem.real_arcs] = 1
        cheapest = relax(replace(problem.only(is_stranded), limit_kbps=limit_kbps), np.zeros_like(limit_kbps))
        if np.isinf(cheapest.price[demands.kbps[is_stranded] > 0]).any():
            return everything  # The solver refuses such a demand, and says why.
        has_link[network.arc_link[cheapest.paths.arcs]] = True
    return Subnetwork(network, has_link)
