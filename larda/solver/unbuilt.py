"""Links of capacity 0 do not exist for the weekly solver, so it is shown the network without them."""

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
