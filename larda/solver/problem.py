"""The routing problem in flat arrays:

    minimise    sum over arcs of cost * nested_0
    subject to  nested_y <= limit_y on every arc, for every level y        (one *row* each)

After the network's arcs comes one *void* arc per level. A demand that takes it is unserved, so leaving demand out
needs no code of its own: the void's cost is the penalty, and its row bounds how much may be left out.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from larda.config.classes import ClassType
from larda.errors import InputError
from larda.network.bandwidth_model import (
    BandwidthModel,
    allowed_arcs,
    bandwidth_model,
)
from larda.network.model import Adjacency, Network
from larda.network.paths import (
    Paths,
    Routing,
    class_loads,
    fingerprints,
    hop_counts,
    kbps_per_demand,
    path_prices,
    paths_from_lists,
    take_paths,
)
from larda.network.platforms import ANY_PLATFORM, platform_of
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.units import Flags, Floats, Indices, Ints, mbps_text

UNLIMITED = 2**31 - 1
# Sums and quotients that are exact on paper must not fail by a float's last digit.
DELAY_SLACK_MS = 1e-9


class PathLimits(NamedTuple):
    """The first three are per level."""

    max_paths: Ints
    max_hops: Ints
    max_delay_ms: Floats
    arc_delay_ms: Floats
    source_max_hops: Ints
    """Per router: what its platform can signal."""


class Commodities(NamedTuple):
    """The demands, sorted by (level, src, dst). None is zero."""

    class_index: Indices
    src: Indices
    dst: Indices
    kbps: Floats
    step_kbps: Floats
    """Each LSP's bandwidth is a multiple of this, and so is `kbps`."""


@dataclass(frozen=True)
class Problem:
    graph: Adjacency
    demands: Commodities
    model: BandwidthModel
    allowed: Flags
    """[class, real arc]: where a class may go, given capacity."""
    cost: Floats
    """Per arc, voids included."""
    limit_kbps: Floats
    """[level, arc]. A limit of 0 closes the arc to that level and those above; the voids start closed."""
    path_limits: PathLimits
    listed: Paths
    """The only paths that their demands may take, sorted by demand."""
    source_max_lsp_kbps: Floats
    """Per router: the largest LSP that its platform can signal. A path may carry several."""

    @property
    def class_count(self) -> int:
        return len(self.allowed)

    @property
    def bc_count(self) -> int:
        return len(self.limit_kbps)

    @property
    def real_arcs(self) -> int:
        return len(self.cost) - self.class_count

    @property
    def demand_count(self) -> int:
        return len(self.demands.kbps)

    @cached_property
    def is_open(self) -> Flags:
        """[level, arc]: whether the class may use the arc at all."""
        is_open = self.model.class_residuals(self.limit_kbps) > 0
        is_open[:, : self.real_arcs] &= self.allowed
        return is_open

    @cached_property
    def is_listed(self) -> Flags:
        return np.bincount(self.listed.demand, minlength=self.demand_count) > 0

    @cached_property
    def has_path_count_limit(self) -> Flags:
        limited: Flags = self.path_limits.max_paths[self.demands.class_index] < UNLIMITED
        return limited

    @property
    def has_coarse_steps(self) -> bool:
        return bool((self.demands.step_kbps > 1).any())

    @property
    def has_open_slack(self) -> bool:
        return bool(self.is_open[:, self.real_arcs :].any())

    @cached_property
    def tree_start(self) -> Ints:
        """Demands of one level and source share a shortest-path tree; tree t serves tree_start[t:t + 2]."""
        key = self.demands.class_index.astype(np.int64) * len(self.graph.first_out) + self.demands.src
        return np.append(np.flatnonzero(np.diff(key, prepend=-1)), len(key))

    def prices(self, multipliers: Floats) -> Floats:
        """price[n, arc] = cost + sum over y <= n of w[y, arc], or infinity where the arc is closed."""
        return np.where(self.is_open, self.cost + self.model.class_prices(multipliers), np.inf)

    def bc_load_kbps(self, routing: Routing) -> Floats:
        """nested[y, arc]: the bandwidth of level y and above."""
        load = class_loads(routing, self.demands.class_index, self.class_count, len(self.cost))
        return self.model.bc_loads(load)

    def overflow_kbps(self, routing: Routing) -> Floats:
        """[level, real arc]: how far the routing is above each limit."""
        return np.maximum(self.bc_load_kbps(routing) - self.limit_kbps, 0)[:, : self.real_arcs]

    def cost_of(self, routing: Routing) -> float:
        return float((self.bc_load_kbps(routing)[0] * self.cost).sum())

    def is_served_by(self, routing: Routing) -> bool:
        """Whether every demand's paths, voids included, add up to it."""
        return bool((kbps_per_demand(routing, self.demand_count) == self.demands.kbps).all())

    def is_slack(self, paths: Paths) -> Flags:
        return paths.arcs[paths.start[:-1]] >= self.real_arcs

    def within_path_limits(self, paths: Paths) -> Flags:
        """Per path: whether it keeps to its class's max_hops and max_delay_ms."""
        limits = self.path_limits
        class_index = self.demands.class_index[paths.demand]
        delays = np.tile(np.append(limits.arc_delay_ms, np.zeros(self.class_count)), (self.class_count, 1))
        delay_ms = (
            path_prices(paths, self.demands.class_index, delays) if np.isfinite(limits.max_delay_ms).any() else 0.0
        )
        max_hops = np.minimum(limits.max_hops[class_index], limits.source_max_hops[self.demands.src[paths.demand]])
        return (hop_counts(paths) <= max_hops) & (delay_ms <= limits.max_delay_ms[class_index])

    def permits(self, paths: Paths) -> Flags:
        """Per path: whether it uses only open arcs, keeps to its limits, and is listed if its demand has a list."""
        permitted = np.isfinite(
            path_prices(paths, self.demands.class_index, self.prices(np.zeros_like(self.limit_kbps)))
        )
        if len(self.listed.demand):
            permitted &= ~self.is_listed[paths.demand] | np.isin(fingerprints(paths), fingerprints(self.listed))
        return permitted & self.within_path_limits(paths)

    def with_costs(self, cost: Floats) -> "Problem":
        """Cheap enough for every round: what was derived from the rest of the problem is kept."""
        _ = self.is_open, self.is_listed, self.tree_start
        changed = copy.copy(self)
        object.__setattr__(changed, "cost", cost)
        return changed

    def with_slack(self, class_index: int, cost: float, limit_kbps: float) -> "Problem":
        """Let up to `limit_kbps` of a class go unserved, at `cost` for each kbit/s."""
        costs = self.cost.copy()
        limits = self.limit_kbps.copy()
        costs[self.real_arcs + class_index] = cost
        limits[:, self.real_arcs + class_index] = limit_kbps
        return replace(self, cost=costs, limit_kbps=limits)

    def only(self, kept: Flags) -> "Problem":
        """Keep some demands; they are numbered afresh, in the same order."""
        listed = take_paths(self.listed, kept[self.listed.demand])
        listed = listed._replace(demand=(np.cumsum(kept) - 1).astype(np.int32)[listed.demand])
        class_index, src, dst, kbps, step_kbps = self.demands
        return replace(
            self,
            demands=Commodities(class_index[kept], src[kept], dst[kept], kbps[kept], step_kbps[kept]),
            listed=listed,
        )

    def with_demands(self, kbps: Floats) -> "Problem":
        """Give the demands other sizes, rounded up to their steps."""
        step_kbps = self.demands.step_kbps
        return replace(self, demands=self.demands._replace(kbps=np.ceil(kbps / step_kbps) * step_kbps))


def routing_problem(network: Network, classes: Sequence[ClassType], demands: Demands, gamma: Floats) -> Problem:
    """LaRRA's problem, on the demands that are not zero. `gamma` is per link."""
    wanted = demands.kbps > 0
    platforms = [platform_of(router) for router in network.routers]
    step_kbps = np.array([platform.step_kbps for platform in platforms], np.float64)[demands.src[wanted]]
    kbps = np.ceil(demands.kbps[wanted] / step_kbps) * step_kbps
    commodities = Commodities(demands.class_index[wanted], demands.src[wanted], demands.dst[wanted], kbps, step_kbps)
    arc_gamma = gamma[network.arc_link]
    path_limits = PathLimits(
        np.array([c.max_paths or UNLIMITED for c in classes], np.int64),
        np.array([c.max_hops or UNLIMITED for c in classes], np.int64),
        np.array([(c.max_delay_ms or math.inf) + DELAY_SLACK_MS for c in classes]),
        network.per_arc(link.delay_ms or 0.0 for link in network.links),
        np.array([platform.max_hops or UNLIMITED for platform in platforms], np.int64),
    )
    model = bandwidth_model(classes)
    problem = Problem(
        network.graph,
        commodities,
        model,
        allowed_arcs(network, classes),
        np.append(arc_gamma * network.per_arc(link.cost for link in network.links), np.zeros(len(classes))),
        np.pad(model.limits_kbps(network.arc_capacity_kbps, arc_gamma), ((0, 0), (0, len(classes)))),
        path_limits,
        _listed_paths(network, commodities),
        np.array([platform.max_lsp_kbps for platform in platforms], np.float64),
    )
    _refuse_oversized_demands(problem, network)
    return problem


def _refuse_oversized_demands(problem: Problem, network: Network) -> None:
    """Raise if a demand is beyond any network, or beyond the LSPs that `max_paths` allows it."""
    demands = problem.demands
    if demands.kbps.max(initial=0) <= problem.source_max_lsp_kbps.min():
        return
    max_paths = problem.path_limits.max_paths[demands.class_index]
    max_kbps = np.minimum(max_paths * problem.source_max_lsp_kbps[demands.src], ANY_PLATFORM.max_lsp_kbps)
    for demand in np.flatnonzero(demands.kbps > max_kbps)[:1]:
        src, dst = (network.router_names[end[demand]] for end in (demands.src, demands.dst))
        platform = platform_of(network.routers[demands.src[demand]])
        size = f"The demand from {src} to {dst} is {mbps_text(demands.kbps[demand])} Mbit/s"
        if demands.kbps[demand] > ANY_PLATFORM.max_lsp_kbps:
            raise InputError(f"{size}, and a demand can have {mbps_text(ANY_PLATFORM.max_lsp_kbps)}. Check the unit.")
        raise InputError(
            f"{size}, an LSP on {platform.title} can have {mbps_text(platform.max_lsp_kbps)}, and max_paths is "
            f"{max_paths[demand]}. Check the unit, or raise max_paths."
        )


def _listed_paths(network: Network, demands: Commodities) -> Paths:
    keys = np.array([(route.class_index, route.src, route.dst) for route in network.routes], np.int32).reshape(-1, 3)
    demand = positions_of(demand_keys(*keys.T), demand_keys(demands.class_index, demands.src, demands.dst))
    paths = paths_from_lists(demand.tolist(), [network.arcs_along(route.src, route.links) for route in network.routes])
    return take_paths(paths, demand >= 0)
