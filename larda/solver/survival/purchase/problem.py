"""Survivable network loading:

minimise    the price of the modules added
subject to  bc_load[scenario, bc, arc] + kept[bc, arc] <= share[scenario, bc, arc] * (installed + added)[link of arc]

A pair is owed a path in a failure if the links that are built or for sale leave one. Otherwise a tree would survive.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from larda.config.classes import ClassType
from larda.network.model import Network
from larda.solver.capacity.problem import CapacityProblem
from larda.solver.survival.problem import INTACT, SurvivalProblem, survival_problem
from larda.units import Floats

_FLOAT_ERROR_KBPS = 1e-7


@dataclass(frozen=True)
class PurchaseProblem:
    network: Network
    classes: tuple[ClassType, ...]
    capacity: CapacityProblem
    hop_cost: float

    @cached_property
    def unit_price(self) -> Floats:
        """Per link: the price of a kbit/s in bulk, or the highest such price where nothing is sold."""
        modules = self.capacity.modules
        return np.where(modules.is_for_sale, modules.unit_price, modules.unit_price[modules.is_for_sale].max())

    @cached_property
    def uncapacitated(self) -> SurvivalProblem:
        """Return the problem in which every link that is for sale has ample capacity, and costs little."""
        capacity = self.capacity
        cost = capacity.with_slack_arcs(self.hop_cost * self.unit_price[None, capacity.arc_link])[0]
        intact = replace(capacity.uncapacitated, cost=cost)
        return survival_problem(intact, self.network_with(capacity.ample_kbps), self.classes)

    @cached_property
    def share(self) -> Floats:
        """Return [scenario, bc, arc]: the part of its link's capacity that a constraint may fill."""
        percent = np.array(self.capacity.routing_problem.model.ceiling_percent)
        share = np.broadcast_to(percent[:, None] / 100, self.uncapacitated.limit_kbps.shape).copy()
        share[INTACT] = self.capacity.share
        return share

    def network_with(self, added_kbps: Floats) -> Network:
        pairs = zip(self.network.links, added_kbps.tolist(), strict=True)
        links = tuple(replace(link, capacity_kbps=link.capacity_kbps + int(kbps)) for link, kbps in pairs)
        return replace(self.network, links=links)

    def with_cushion(self, gamma: Floats) -> "PurchaseProblem":
        """Return the problem under other weights, at the same prices."""
        return replace(self, capacity=replace(self.capacity, arc_gamma=gamma[self.capacity.arc_link]))

    def need_kbps(self, load_kbps: Floats, spare: float = 0.0) -> Floats:
        """Return what these loads need on each link beyond what is installed, with a share of each limit to spare."""
        held_kbps = load_kbps + self.capacity.kept_kbps
        arc_kbps = (held_kbps / self.share).max(axis=(0, 1), where=self.uncapacitated.applies[:, :, None], initial=0)
        link_kbps = arc_kbps.reshape(len(self.network.links), -1).max(axis=1)
        return np.maximum(np.ceil(link_kbps / (1 - spare) - _FLOAT_ERROR_KBPS) - self.capacity.installed_kbps, 0)
