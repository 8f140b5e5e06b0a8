"""Gradient projection on path flows (Bertsekas and Gallager, Data Networks): the method of multipliers' inner loop.

Each demand shifts bandwidth from its dearer paths to its cheapest, by Newton steps on the augmented Lagrangian

    sum over arcs of cost * bc_load[0] + sum over constraints of max(0, shifted_multiplier)^2 / (2 * penalty),
    shifted_multiplier = w + penalty * (bc_load - limit),

whose gradient prices an arc for a class at its cost plus max(0, shifted_multiplier) for each of the class's BCs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from larda.kernels.kernel import inlined, lean_kernel, on_kept_threads
from larda.network.paths import Paths, Routing, least_per_demand, path_prices, price_along, renewed
from larda.solver.lagrangian.subproblem import Relaxed, relax
from larda.solver.params import DEFAULT_PARAMS, GradientProjectionParams
from larda.solver.problem import Problem
from larda.units import Flags, Floats, Indices, Ints

_Unsigned = NDArray[np.uint32]


class _Lagrangian(NamedTuple):
    """The augmented Lagrangian at the present flows. Each shift keeps it up to date."""

    counts: Flags  # [bc, class]
    bc_load_kbps: Floats  # [bc, arc]
    shifted_multiplier: Floats  # [bc, arc]
    penalty: Floats  # [bc, arc]
    price: Floats  # [class, arc]
    price_grain: float  # no demand is split into a piece so small that moving it would change prices by less


class _Scratch(NamedTuple):
    last_user: Ints  # per arc: the last path that was seen on it, or -1
    leaving: _Unsigned
    taking: _Unsigned
    bcs: _Unsigned
    rise: Floats  # per BC


class PathFlows:
    """A routing that gains the cheapest paths and shifts towards them. `bc_load_kbps` follows it in place."""

    def __init__(
        self,
        problem: Problem,
        routing: Routing,
        seed: int = 0,
        params: GradientProjectionParams = DEFAULT_PARAMS.gradient_projection,
    ) -> None:
        self.bc_load_kbps = problem.bc_load_kbps(routing)
        self._random = np.random.default_rng(seed)
        self._params = params
        self._adopt(problem, Routing(routing.paths, routing.kbps.copy()))

    def find_paths(self, problem: Problem, multipliers: Floats) -> Relaxed:
        """Give each demand its cheapest path, if it lacks it, and forget unused paths that have become dear."""
        paths, kbps = self.routing
        prices = path_prices(paths, problem.demands.class_index, problem.prices(multipliers))
        relaxed = relax(problem, multipliers, to_beat=least_per_demand(paths, prices, problem.demand_count))
        kept = (kbps > 0) | (prices <= relaxed.price[paths.demand] * (1 + self._params.max_surcharge))
        self._adopt(problem, renewed(self.routing, kept, relaxed.paths))
        return relaxed

    def sweep(self, problem: Problem, shifted_multiplier: Floats, penalty: Floats, price_grain: float) -> None:
        """Visit once each demand that has a choice of paths. `shifted_multiplier` follows the load, in place."""
        price = problem.prices(np.maximum(shifted_multiplier, 0))
        whole = _Lagrangian(problem.model.counts, self.bc_load_kbps, shifted_multiplier, penalty, price, price_grain)
        order = self._shuffled()
        batches = self._params.batches
        if len(order) < self._params.min_parallel_demands:
            self._visit(problem, order, whole)
            return

        # Random batches of many demands behave alike, so each acts as if the others moved as much as it does.
        def shift(batch: Ints) -> Floats:
            own = whole._replace(
                bc_load_kbps=np.zeros_like(shifted_multiplier),
                shifted_multiplier=shifted_multiplier.copy(),
                penalty=batches * penalty,
                price=price.copy(),
                price_grain=batches * price_grain,
            )
            self._visit(problem, batch, own)
            return own.bc_load_kbps

        shifted_kbps = sum(on_kept_threads(shift, np.array_split(order, batches)))
        self.bc_load_kbps += shifted_kbps
        shifted_multiplier += penalty * shifted_kbps

    def _visit(self, problem: Problem, order: Ints, at: _Lagrangian) -> None:
        leaving, taking = np.empty((2, len(problem.cost)), np.uint32)
        bcs = np.empty(problem.bc_count, np.uint32)
        scratch = _Scratch(np.full(len(problem.cost), -1), leaving, taking, bcs, np.empty(problem.bc_count))
        _project(self.routing, self._first_path, order, problem.demands.class_index, at, scratch)

    def _adopt(self, problem: Problem, routing: Routing) -> None:
        """Take over a routing that is sorted by demand."""
        self.routing = routing
        path_counts = np.bincount(routing.paths.demand, minlength=problem.demand_count)
        self._first_path = np.append(0, np.cumsum(path_counts))
        self._with_choice = np.flatnonzero(path_counts > 1)

    def _shuffled(self) -> Ints:
        count = len(self._with_choice)
        run = self._params.shuffled_run
        if count <= 50 * run:
            return self._random.permutation(self._with_choice)
        runs = self._random.permutation(-(-count // run))
        positions = (runs[:, None] * run + np.arange(run)).ravel()
        return self._with_choice[positions[positions < count]]


@lean_kernel
def _project(
    routing: Routing, first_path: Ints, order: Ints, demand_class: Indices, at: _Lagrangian, scratch: _Scratch
) -> None:
    """Move each demand in `order` from its dearer paths towards its cheapest, in place."""
    paths, kbps = routing
    for demand in order:
        class_index = demand_class[demand]
        bcs = _bcs_of(at.counts, class_index, scratch.bcs)
        own_price = at.price[class_index]
        cheapest = first_path[demand]
        least_price = np.inf
        for path in range(first_path[demand], first_path[demand + 1]):
            price = price_along(own_price, paths.arcs, paths.start[path], paths.start[path + 1])
            if price < least_price:
                cheapest = path
                least_price = price
        for path in range(first_path[demand], first_path[demand + 1]):
            if path == cheapest or kbps[path] == 0:
                continue
            leaving = _without(paths, path, cheapest, scratch.last_user, scratch.leaving)
            taking = _without(paths, cheapest, path, scratch.last_user, scratch.taking)
            saving, curvature = _slope_and_curvature(at, leaving, taking, bcs, own_price, kbps[path])
            if saving <= 0:
                continue
            newton_kbps = min(saving / curvature, kbps[path])
            step_kbps = _without_slivers(newton_kbps, kbps[path], kbps[cheapest], at.price_grain / curvature)
            if step_kbps > 0:
                kbps[path] -= step_kbps
                kbps[cheapest] += step_kbps
                _add_load(at, leaving, bcs, -step_kbps, scratch.rise)
                _add_load(at, taking, bcs, step_kbps, scratch.rise)


@inlined
def _bcs_of(counts: Flags, class_index: int, buffer: _Unsigned) -> _Unsigned:
    """Return the BCs that count a class, as a view of `buffer`."""
    count = 0
    for bc in range(len(counts)):
        buffer[count] = bc
        count += counts[bc, class_index]
    return buffer[:count]


@inlined
def _without(paths: Paths, path: int, other: int, last_user: Ints, buffer: _Unsigned) -> _Unsigned:
    """Return the arcs of a path that the other does not use, as a view of `buffer`."""
    _, start, arcs = paths
    for hop in range(np.uint64(start[other]), np.uint64(start[other + 1])):
        last_user[np.uint32(arcs[hop])] = other
    count = 0
    for hop in range(np.uint64(start[path]), np.uint64(start[path + 1])):
        buffer[np.uint64(count)] = arcs[hop]
        count += last_user[np.uint32(arcs[hop])] != other
    return buffer[:count]


@inlined
def _slope_and_curvature(
    at: _Lagrangian, leaving: _Unsigned, taking: _Unsigned, bcs: _Unsigned, price: Floats, max_kbps: float
) -> tuple[float, float]:
    """Return the price that a shift saves, and the penalties of the constraints that push back or would start to."""
    _, _, shifted_multiplier, penalty, _, _ = at
    saving = curvature = 0.0
    for arc in leaving:
        saving += price[arc]
        for bc in bcs:
            curvature += penalty[bc, arc] * (shifted_multiplier[bc, arc] > 0)
    for arc in taking:
        saving -= price[arc]
        for bc in bcs:
            curvature += penalty[bc, arc] * (shifted_multiplier[bc, arc] + penalty[bc, arc] * max_kbps > 0)
    return saving, curvature


@inlined
def _without_slivers(step_kbps: float, from_kbps: float, to_kbps: float, min_piece_kbps: float) -> float:
    """Move all or nothing where a part would be a tiny LSP. Rounding to the nearer end still descends."""
    if from_kbps - step_kbps < min_piece_kbps and 2 * step_kbps > from_kbps:
        return from_kbps
    return step_kbps if min(from_kbps - step_kbps, to_kbps + step_kbps) >= min_piece_kbps else 0.0


@inlined
def _add_load(at: _Lagrangian, arcs: _Unsigned, bcs: _Unsigned, kbps: float, rise: Floats) -> None:
    """Add load to the arcs, and reprice each class where max(0, shifted_multiplier) changes."""
    counts, bc_load_kbps, shifted_multiplier, penalty, price, _ = at
    for arc in arcs:
        is_repriced = False
        for bc in bcs:
            before = max(shifted_multiplier[bc, arc], 0.0)
            bc_load_kbps[bc, arc] += kbps
            shifted_multiplier[bc, arc] += penalty[bc, arc] * kbps
            rise[bc] = max(shifted_multiplier[bc, arc], 0.0) - before
            is_repriced |= rise[bc] != 0
        if is_repriced:
            for class_index in range(len(price)):
                total = 0.0
                for bc in bcs:
                    total += rise[bc] * counts[bc, class_index]
                price[class_index, arc] += total
