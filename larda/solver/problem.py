"""The routing problem in flat arrays: a minimum-cost multicommodity flow.

    minimise    sum over arcs of cost[arc] * bc_load[0, arc]
    subject to  bc_load[bc, arc] <= limit[bc, arc]        (one *constraint* for each BC and arc)

After the network's *real* arcs comes one artificial *slack arc* per class. A demand that takes it is unserved, so
leaving demand out needs no code of its own: the arc's cost is the penalty, and its limit is how much may be left out.
"""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Adjacency
from larda.network.paths import (
    Paths,
    Routing,
    class_loads,
    fingerprints,
    hop_counts,
    kbps_per_demand,
    numbers_among,
    path_prices,
    paths_of,
    take_paths,
)
from larda.network.residual import Residual
from larda.units import Flags, Floats, Indices, Ints

UNLIMITED = 2**31 - 1


class PathLimits(NamedTuple):
    max_paths: Ints  # per class
    max_hops: Ints  # per class
    max_delay_ms: Floats  # per class
    arc_delay_ms: Floats
    source_max_hops: Ints  # per router: what its platform can signal


class Commodities(NamedTuple):
    """The demands, sorted by (class, src, dst). None is zero."""

    class_index: Indices
    src: Indices
    dst: Indices
    kbps: Floats
    step_kbps: Floats  # each LSP's bandwidth is a multiple of this, and so is `kbps`


class PathSpace(NamedTuple):
    """The parts of a problem that a kernel needs to search for paths."""

    graph: Adjacency
    demands: Commodities
    limits: PathLimits
    listed: Paths


@dataclass(frozen=True)
class Problem:
    graph: Adjacency
    demands: Commodities
    model: BandwidthModel
    allowed: Flags
    """[class, real arc]: where a class may go, given capacity."""
    cost: Floats
    """Per arc, slack arcs included."""
    limit_kbps: Floats
    """[bc, arc]. A limit of 0 closes the arc to the classes that the BC counts. The slack arcs start closed."""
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

    @property
    def real_cost(self) -> Floats:
        return self.cost[: self.real_arcs]

    @property
    def is_slack_arc(self) -> Flags:
        return np.arange(len(self.cost)) >= self.real_arcs

    @property
    def path_space(self) -> PathSpace:
        return PathSpace(self.graph, self.demands, self.path_limits, self.listed)

    @cached_property
    def is_open(self) -> Flags:
        """[class, arc]: whether the class may use the arc at all."""
        is_open = self.model.class_residuals(self.limit_kbps) > 0
        is_open[:, : self.real_arcs] &= self.allowed
        return is_open

    @property
    def can_bind(self) -> Flags:
        """[bc, arc]: whether the constraint counts a class that may use the arc."""
        return self.model.counts @ self.is_open

    @cached_property
    def is_listed(self) -> Flags:
        return np.bincount(self.listed.demand, minlength=self.demand_count) > 0

    @cached_property
    def max_paths(self) -> Ints:
        return self.path_limits.max_paths[self.demands.class_index]

    @cached_property
    def has_path_count_limit(self) -> Flags:
        return self.max_paths < UNLIMITED

    @property
    def has_coarse_steps(self) -> bool:
        return bool((self.demands.step_kbps > 1).any())

    @property
    def has_open_slack(self) -> bool:
        return bool(self.is_open[:, self.real_arcs :].any())

    @cached_property
    def tree_start(self) -> Ints:
        """Demands of one class and source share a shortest-path tree; tree t serves tree_start[t:t + 2]."""
        key = self.demands.class_index.astype(np.int64) * len(self.graph.first_out) + self.demands.src
        return np.append(np.flatnonzero(np.diff(key, prepend=-1)), len(key))

    def prices(self, multipliers: Floats) -> Floats:
        """Return [class, arc]: the cost plus the multipliers of the class's BCs, or infinity on a closed arc."""
        return np.where(self.is_open, self.cost + self.model.class_prices(multipliers), np.inf)

    def bc_load_kbps(self, routing: Routing) -> Floats:
        """Return [bc, arc]: the bandwidth of the classes that each BC counts."""
        load = class_loads(routing, self.demands.class_index, self.class_count, len(self.cost))
        return self.model.bc_loads(load)

    def residual(self, routing: Routing) -> Residual:
        """Return what the routing leaves of each limit on the real arcs. It is negative where they overflow."""
        residual_kbps = self.limit_kbps - self.bc_load_kbps(routing)
        return Residual(residual_kbps[:, : self.real_arcs].copy(), self.model.counts)

    def overflow_kbps(self, routing: Routing) -> Floats:
        """Return [bc, real arc]: how far the routing is above each limit."""
        return np.maximum(-self.residual(routing).kbps, 0)

    def cost_of(self, routing: Routing) -> float:
        return float((self.bc_load_kbps(routing)[0] * self.cost).sum())

    def is_served_by(self, routing: Routing) -> bool:
        """Tell whether every demand's paths, slack arcs included, add up to it."""
        return bool((kbps_per_demand(routing, self.demand_count) == self.demands.kbps).all())

    def is_solved_by(self, routing: Routing) -> bool:
        """Tell whether the routing serves every demand and overflows no real arc."""
        return self.is_served_by(routing) and not self.overflow_kbps(routing).any()

    def has_too_many_paths(self, paths: Paths) -> Flags:
        """Tell for each demand whether it has more real paths than `max_paths`."""
        return np.bincount(paths.demand, ~self.is_slack(paths), self.demand_count) > self.max_paths

    def is_slack(self, paths: Paths) -> Flags:
        return paths.arcs[paths.start[:-1]] >= self.real_arcs

    def slack_paths(self, of_demands: Flags) -> Paths:
        """Return the path over its slack arc for each of these demands, if that arc is open."""
        is_open = self.is_open[:, self.real_arcs :].diagonal()
        demand = np.flatnonzero(of_demands).astype(np.int32)
        demand = demand[is_open[self.demands.class_index[demand]]]
        return paths_of(demand, np.ones(len(demand), np.int64), self.real_arcs + self.demands.class_index[demand])

    def sum_along(self, paths: Paths, values: Floats | Flags) -> Floats:
        """Return each path's sum of values[real arc], or of values[its class, real arc]."""
        padded = np.zeros((self.class_count, len(self.cost)))
        padded[:, : self.real_arcs] = values
        return path_prices(paths, self.demands.class_index, padded)

    def within_path_limits(self, paths: Paths) -> Flags:
        """Tell for each path whether it keeps to its limits on hops and delay."""
        limits = self.path_limits
        class_index = self.demands.class_index[paths.demand]
        delay_ms = self.sum_along(paths, limits.arc_delay_ms) if np.isfinite(limits.max_delay_ms).any() else 0.0
        max_hops = np.minimum(limits.max_hops[class_index], limits.source_max_hops[self.demands.src[paths.demand]])
        return (hop_counts(paths) <= max_hops) & (delay_ms <= limits.max_delay_ms[class_index])

    def permits(self, paths: Paths) -> Flags:
        """Tell for each path whether its arcs are open, it keeps to its limits, and it is on its demand's list."""
        price = self.prices(np.zeros_like(self.limit_kbps))
        permitted = np.isfinite(path_prices(paths, self.demands.class_index, price))
        if len(self.listed.demand):
            permitted &= ~self.is_listed[paths.demand] | np.isin(fingerprints(paths), fingerprints(self.listed))
        return permitted & self.within_path_limits(paths)

    def with_costs(self, cost: Floats) -> "Problem":
        """Replace the costs. It is cheap enough for every round, since what was derived from the rest is kept."""
        for derived in ("is_open", "is_listed", "tree_start"):
            getattr(self, derived)  # cached before the copy, so that all copies share it
        changed = copy.copy(self)
        object.__setattr__(changed, "cost", cost)
        return changed

    def with_slack(self, class_index: int, cost: float, limit_kbps: float) -> "Problem":
        """Let up to `limit_kbps` of a class go unserved, at `cost` for each kbit/s."""
        changed = replace(self, cost=self.cost.copy(), limit_kbps=self.limit_kbps.copy())
        changed.cost[self.real_arcs + class_index] = cost
        changed.limit_kbps[:, self.real_arcs + class_index] = limit_kbps
        return changed

    def with_open_arcs(self, is_open: Flags | bool) -> "Problem":
        """Give these real arcs a limit of 1 and close all others, for a search that disregards capacity."""
        limit_kbps = np.zeros_like(self.limit_kbps)
        limit_kbps[:, : self.real_arcs] = is_open
        return replace(self, limit_kbps=limit_kbps)

    def only(self, kept: Flags) -> "Problem":
        """Keep some demands. They are numbered afresh, in the same order."""
        listed = take_paths(self.listed, kept[self.listed.demand])
        listed = listed._replace(demand=numbers_among(kept)[listed.demand])
        return replace(self, demands=Commodities._make(column[kept] for column in self.demands), listed=listed)

    def with_demands(self, kbps: Floats) -> "Problem":
        """Give the demands other sizes, rounded up to their steps."""
        step_kbps = self.demands.step_kbps
        return replace(self, demands=self.demands._replace(kbps=np.ceil(kbps / step_kbps) * step_kbps))
