"""A routing under repair: it gains the cheapest paths, and shifts its bandwidth towards them."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, lean_kernel, on_kept_threads
from larda.network.paths import Routing, least_per_demand, path_prices, renewed
from larda.solver.lagrangian.subproblem import Relaxed, relax
from larda.solver.problem import Problem
from larda.units import Flags, Floats, Indices, Ints

# An unused path is forgotten once it costs this share more than the demand's cheapest.
FORGOTTEN_ABOVE = 0.003
# Demands are shuffled in runs, which keeps a sweep's reads close together in memory.
SHUFFLED_RUN = 32
# A long sweep is divided into shares for the threads. Their number is fixed, so that any machine gives the same plan.
MIN_SHARED = 20_000
SHARES = 2


class PathFlows:
    """`routing` is sorted by demand, and `bc_load_kbps` is kept up to date in place."""

    def __init__(self, problem: Problem, routing: Routing) -> None:
        self.routing = Routing(routing.paths, routing.kbps.copy())
        self.bc_load_kbps = problem.bc_load_kbps(routing)
        self._random = np.random.default_rng(0)
        self._index(problem)

    def find_paths(self, problem: Problem, multipliers: Floats) -> Relaxed:
        """Give each demand its cheapest path, if it lacks it, and forget unused paths that have become dear."""
        paths = self.routing.paths
        prices = path_prices(paths, problem.demands.class_index, problem.prices(multipliers))
        relaxed = relax(problem, multipliers, to_beat=least_per_demand(paths, prices, problem.demand_count))
        kept = (self.routing.kbps > 0) | (prices <= relaxed.price[paths.demand] * (1 + FORGOTTEN_ABOVE))
        self.routing = renewed(self.routing, kept, relaxed.paths)
        self._index(problem)
        return relaxed

    def sweep(self, problem: Problem, shifted_multiplier: Floats, penalty: Floats, price_grain: float) -> None:
        """Visit once each demand that has a choice of paths. `shifted_multiplier` follows the load, in place."""
        rows = Rows(self.bc_load_kbps, shifted_multiplier, penalty, problem.prices(np.maximum(shifted_multiplier, 0)))
        order = self._shuffled()
        levels = problem.demands.class_index
        if len(order) < MIN_SHARED:
            gradient_projection(self.routing, self._first_path, order, levels, price_grain, rows)
            return

        # Random shares of many demands behave alike, so each acts as if the others moved as much as it does.
        def shift(share: Ints) -> Floats:
            own = Rows(
                np.zeros_like(shifted_multiplier), shifted_multiplier.copy(), SHARES * penalty, rows.price.copy()
            )
            gradient_projection(self.routing, self._first_path, share, levels, SHARES * price_grain, own)
            return own.bc_load_kbps

        shifted_kbps = sum(on_kept_threads(shift, np.array_split(order, SHARES)))
        self.bc_load_kbps += shifted_kbps
        shifted_multiplier += penalty * shifted_kbps

    def _index(self, problem: Problem) -> None:
        path_counts = np.bincount(self.routing.paths.demand, minlength=problem.demand_count)
        self._first_path = np.append(0, np.cumsum(path_counts))
        self._with_choice = np.flatnonzero(path_counts > 1)

    def _shuffled(self) -> Ints:
        count = len(self._with_choice)
        if count <= 50 * SHUFFLED_RUN:
            return self._random.permutation(self._with_choice)
        runs = self._random.permutation(-(-count // SHUFFLED_RUN))
        positions: Ints = (runs[:, None] * SHUFFLED_RUN + np.arange(SHUFFLED_RUN)).ravel()
        return self._with_choice[positions[positions < count]]


# The inner loop of the method of multipliers: shift bandwidth between the paths that each demand already has.
#
# It descends on the augmented Lagrangian
#
#     sum over arcs of cost * nested_0 + sum over rows of max(0, pressure)^2 / (2 * stiffness),
#     pressure = w + stiffness * (nested - target),
#
# whose gradient prices an arc for level n at cost + sum over y <= n of max(0, pressure_y).
class Rows(NamedTuple):
    """Each is [level, arc]. A shift keeps `bc_load_kbps`, `shifted_multiplier` and `price` up to date."""

    bc_load_kbps: Floats
    shifted_multiplier: Floats
    penalty: Floats
    price: Floats


def gradient_projection(
    routing: Routing, first_path: Ints, order: Ints, demand_class: Indices, price_grain: float, rows: Rows
) -> None:
    """Visit the demands in `order`, and move each from its dearer paths towards its cheapest, in place.

    Demand d owns the paths first_path[d] up to first_path[d + 1]. None is split into a piece so small that
    moving it would change prices by less than `price_grain`.
    """
    arc_count = rows.price.shape[1]
    buffers = np.zeros(arc_count, np.bool_), np.empty(arc_count, np.int32), np.empty(arc_count, np.int32)
    _sweep(routing, first_path, order, demand_class, price_grain, rows, buffers)


@lean_kernel
def _sweep(
    routing: Routing,
    first_path: Ints,
    order: Ints,
    demand_class: Indices,
    price_grain: float,
    rows: Rows,
    buffers: tuple[Flags, Indices, Indices],
) -> None:
    (_, start, arcs), kbps = routing
    marked, left, taken = buffers
    price = rows.price
    for demand in order:
        class_index = demand_class[demand]
        own_price = price[class_index]
        cheapest = first_path[demand]
        least_price = np.inf
        for path in range(first_path[demand], first_path[demand + 1]):
            total = 0.0
            for hop in range(np.uint64(start[path]), np.uint64(start[path + 1])):
                total += own_price[np.uint32(arcs[hop])]
            if total < least_price:
                cheapest = path
                least_price = total
        for path in range(first_path[demand], first_path[demand + 1]):
            if path == cheapest or kbps[path] == 0:
                continue
            old = arcs[start[path] : start[path + 1]]
            new = arcs[start[cheapest] : start[cheapest + 1]]
            leaving = _without(old, new, marked, left)
            taking = _without(new, old, marked, taken)
            saving, curvature = _slope_and_curvature(leaving, taking, class_index, kbps[path], rows)
            if saving <= 0:
                continue
            newton_kbps = min(saving / curvature, kbps[path])
            step_kbps = _without_slivers(newton_kbps, kbps[path], kbps[cheapest], price_grain / curvature)
            if step_kbps > 0:
                kbps[path] -= step_kbps
                kbps[cheapest] += step_kbps
                _add_load(leaving, class_index, -step_kbps, rows)
                _add_load(taking, class_index, step_kbps, rows)


@inlined
def _without(arcs: Indices, others: Indices, marked: Flags, buffer: Indices) -> Indices:
    """Return the arcs that are not among `others`, as a view of `buffer`."""
    for arc in others:
        marked[arc] = True
    count = 0
    for arc in arcs:
        buffer[count] = arc
        count += not marked[arc]
    for arc in others:
        marked[arc] = False
    return buffer[:count]


@inlined
def _slope_and_curvature(
    leaving: Indices, taking: Indices, class_index: int, most_kbps: float, rows: Rows
) -> tuple[float, float]:
    """The price that a shift saves, and the stiffness of the rows that push back or would start to."""
    _, shifted_multiplier, penalty, price = rows
    saving = curvature = 0.0
    for arc in leaving:
        saving += price[class_index, arc]
        for y in range(class_index + 1):
            curvature += penalty[y, arc] * (shifted_multiplier[y, arc] > 0)
    for arc in taking:
        saving -= price[class_index, arc]
        for y in range(class_index + 1):
            curvature += penalty[y, arc] * (shifted_multiplier[y, arc] + penalty[y, arc] * most_kbps > 0)
    return saving, curvature


@inlined
def _without_slivers(step_kbps: float, from_kbps: float, to_kbps: float, least_piece_kbps: float) -> float:
    """Move all or nothing where a part would be a tiny LSP. Rounding to the nearer end still descends."""
    if from_kbps - step_kbps < least_piece_kbps and 2 * step_kbps > from_kbps:
        return from_kbps
    return step_kbps if min(from_kbps - step_kbps, to_kbps + step_kbps) >= least_piece_kbps else 0.0


@inlined
def _add_load(arcs: Indices, class_index: int, kbps: float, rows: Rows) -> None:
    bc_load_kbps, shifted_multiplier, penalty, price = rows
    for arc in arcs:
        rise = 0.0
        for y in range(len(price)):
            if y <= class_index:
                before = max(shifted_multiplier[y, arc], 0.0)
                bc_load_kbps[y, arc] += kbps
                shifted_multiplier[y, arc] += penalty[y, arc] * kbps
                rise += max(shifted_multiplier[y, arc], 0.0) - before
            price[y, arc] += rise
