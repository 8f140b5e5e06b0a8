"""The limits on real traffic, which a router spreads over a demand's LSPs in proportion to their sizes.

A reservation may lag its demand, so a routing must keep to two sets of limits:

    bc_load of the reservations <= limit          the problem's constraints
    bc_load of the spread demands <= ceiling      the BC's percentage of the capacity

Switching demands heeds both at once on a problem with every arc twice, the second time for the spread demands.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from larda.network.paths import Routing, concat_paths, kbps_per_demand, take_routing
from larda.solver.problem import Problem
from larda.solver.reoptimisation.switch import relinked, switch_where_it_fits
from larda.units import Flags, Floats, Ints


@dataclass(frozen=True)
class Spread:
    problem: Problem
    demand_kbps: Floats
    """As measured, where the problem has the sizes to reserve."""
    is_short: Flags
    """Per demand: whether what it does not reserve is reported as unserved."""
    ceilings_kbps: Ints
    """[bc, real arc]"""

    def overflows(self, routing: Routing) -> bool:
        """Tell whether the reservations or the spread demands break a limit."""
        return bool(self.problem.overflow_kbps(routing).any()) or self._exceeds_a_ceiling(routing)

    def tightened(self, routing: Routing) -> Problem:
        """Return the problem with each limit lowered as far as the routing's lag there requires."""
        real = slice(self.problem.real_arcs)
        lag_kbps = self.problem.bc_load_kbps(Routing(routing.paths, self._spread(routing).kbps - routing.kbps))
        limit_kbps = self.problem.limit_kbps.copy()
        # A limit of 0 would close the arc.
        limit_kbps[:, real] = np.minimum(limit_kbps[:, real], np.maximum(self.ceilings_kbps - lag_kbps[:, real], 1))
        return replace(self.problem, limit_kbps=limit_kbps)

    def relinked(self, current: Routing, feasible: Routing) -> Routing:
        """Switch demands to a feasible routing that does not lag, until nothing overflows."""
        if not self.overflows(current):
            return current
        return self._reservations(relinked(self._doubled_problem, self._doubled(current), self._doubled(feasible)))

    def switch_where_it_fits(self, current: Routing, other: Routing, order: Ints, headroom: float) -> Routing:
        """Switch the demands in `order` for as long as both their reservations and their traffic fit."""
        routing = switch_where_it_fits(self.problem, current, other, order, headroom)
        if routing is current or not self._exceeds_a_ceiling(routing):
            return routing
        before = self._doubled(current)
        offered = self._doubled(take_routing(other, np.isin(other.paths.demand, order)))
        after = switch_where_it_fits(self._doubled_problem, before, offered, order, headroom)
        return current if after is before else self._reservations(after)

    def _exceeds_a_ceiling(self, routing: Routing) -> bool:
        bc_load_kbps = self.problem.bc_load_kbps(self._spread(routing))
        return bool((bc_load_kbps[:, : self.problem.real_arcs] > self.ceilings_kbps).any())

    def _spread(self, routing: Routing) -> Routing:
        """Give each LSP its share of the demand, rounded up so that sums are exact."""
        demand = routing.paths.demand
        reserved_kbps = kbps_per_demand(routing, self.problem.demand_count)
        served_kbps = np.where(self.is_short, np.minimum(self.demand_kbps, reserved_kbps), self.demand_kbps)
        share_kbps = np.ceil(routing.kbps / reserved_kbps[demand] * served_kbps[demand])
        lags = (served_kbps > reserved_kbps)[demand]
        return Routing(routing.paths, np.where(lags, share_kbps, np.minimum(share_kbps, routing.kbps)))

    @cached_property
    def _doubled_problem(self) -> Problem:
        real_kbps, slack_kbps = np.hsplit(self.problem.limit_kbps, [self.problem.real_arcs])
        limit_kbps = np.hstack([real_kbps, self.ceilings_kbps, slack_kbps])
        return replace(self.problem, limit_kbps=limit_kbps, cost=np.zeros(limit_kbps.shape[1]))

    def _doubled(self, routing: Routing) -> Routing:
        copies = routing.paths._replace(arcs=routing.paths.arcs + np.int32(self.problem.real_arcs))
        paths = concat_paths(routing.paths, copies)
        both = Routing(paths, np.append(routing.kbps, self._spread(routing).kbps))
        return take_routing(both, np.argsort(paths.demand, kind="stable"))

    def _reservations(self, doubled: Routing) -> Routing:
        return take_routing(doubled, doubled.paths.arcs[doubled.paths.start[:-1]] < self.problem.real_arcs)
