"""Greedy repair: admit LSPs by class and then by size, and place the rest by constrained shortest path first (CSPF).

It makes any routing obey every limit. It is quick, and it proves nothing about what it cannot place.
"""

import numpy as np

from larda.kernels.kernel import inner_allocating_kernel, inner_kernel, kernel, lean_kernel
from larda.network.paths import NO_ROUTING, Routing, arcs_of, kbps_per_demand, paths_of, sum_routings, take_routing
from larda.network.residual import Residual, reserve, residual_along
from larda.solver.lagrangian.shortest_paths import Tree, cheapest_path, new_tree
from larda.solver.problem import Commodities, PathSpace, Problem
from larda.units import Floats, Indices, Ints


def repair(problem: Problem, routing: Routing, multipliers: Floats) -> Routing:
    """Admit the LSPs that fit, then find paths for the rest. Higher classes and larger LSPs go first.

    What finds no path takes its slack arc if that is open, and is otherwise missing from the result.
    """
    if _needs_no_repair(problem, routing):
        return routing
    demands = problem.demands
    paths, kbps = routing
    residual = problem.residual(NO_ROUTING)
    paths_left = problem.max_paths.copy()
    admitted = Routing(paths, np.where(problem.is_slack(paths), 0, kbps - kbps % demands.step_kbps[paths.demand]))
    order = np.lexsort((-admitted.kbps, -demands.class_index[paths.demand]))
    _admit(admitted, order, demands.class_index, residual, paths_left)
    admitted = take_routing(admitted, admitted.kbps > 0)

    owed_kbps = demands.kbps - kbps_per_demand(admitted, problem.demand_count)
    _top_up(admitted, demands, residual, owed_kbps)
    waiting = np.flatnonzero(owed_kbps > 0)
    waiting = waiting[np.lexsort((-owed_kbps[waiting], -demands.class_index[waiting]))]
    price = problem.prices(multipliers)
    demand, hops, arcs, placed_kbps = _place(problem.path_space, price, waiting, residual, paths_left, owed_kbps)
    placed = Routing(paths_of(demand, hops, arcs), placed_kbps)
    unserved = problem.slack_paths(owed_kbps > 0)
    return sum_routings(admitted, placed, Routing(unserved, owed_kbps[unserved.demand]))


def _needs_no_repair(problem: Problem, routing: Routing) -> bool:
    steps = routing.kbps / problem.demands.step_kbps[routing.paths.demand]
    is_whole = bool(((steps > 0) & (steps == np.floor(steps))).all())
    return is_whole and not problem.has_too_many_paths(routing.paths).any() and problem.is_solved_by(routing)


@lean_kernel
def _admit(routing: Routing, order: Ints, demand_class: Indices, residual: Residual, paths_left: Ints) -> None:
    """Admit each path whole, or set its bandwidth to 0."""
    paths, kbps = routing
    for path in order:
        demand = paths.demand[path]
        arcs = arcs_of(paths, path)
        if paths_left[demand] and 0 < kbps[path] <= residual_along(residual, arcs, demand_class[demand]):
            reserve(residual, arcs, demand_class[demand], kbps[path])
            paths_left[demand] -= 1
        else:
            kbps[path] = 0.0


@lean_kernel
def _top_up(routing: Routing, demands: Commodities, residual: Residual, owed_kbps: Floats) -> None:
    """Put what a demand is owed on the paths that it already has, as far as it fits."""
    for path in range(len(routing.kbps) - 1, -1, -1):
        demand = routing.paths.demand[path]
        if owed_kbps[demand] > 0:
            routing.kbps[path] += _serve(demands, demand, arcs_of(routing.paths, path), residual, owed_kbps)


@inner_kernel
def _serve(demands: Commodities, demand: int, arcs: Indices, residual: Residual, owed_kbps: Floats) -> float:
    """Reserve as many whole steps of what a demand is owed as fit on a path, and return their bandwidth."""
    kbps = min(owed_kbps[demand], residual_along(residual, arcs, demands.class_index[demand]))
    kbps -= kbps % demands.step_kbps[demand]
    reserve(residual, arcs, demands.class_index[demand], kbps)
    owed_kbps[demand] -= kbps
    return kbps


@kernel
def _place(
    space: PathSpace, price: Floats, waiting: Ints, residual: Residual, paths_left: Ints, owed_kbps: Floats
) -> tuple[Indices, Indices, Indices, Floats]:
    """Give each waiting demand new paths, as wide as can be found. Return their demand, hops, arcs and bandwidth."""
    tree = new_tree(space.graph, len(space.limits.max_hops))
    placed = [np.int32(0)][:0]
    hops = [np.int32(0)][:0]
    arcs = [np.int32(0)][:0]
    kbps = [0.0][:0]
    for demand in waiting:
        while owed_kbps[demand] > 0 and paths_left[demand]:
            path = _widest(space, price, demand, residual, owed_kbps[demand], tree)
            piece_kbps = _serve(space.demands, demand, path, residual, owed_kbps) if len(path) else 0.0
            if piece_kbps == 0:
                break
            paths_left[demand] -= 1
            placed.append(np.int32(demand))
            hops.append(np.int32(len(path)))
            kbps.append(piece_kbps)
            arcs.extend(path)
    return np.array(placed), np.array(hops), np.array(arcs), np.array(kbps)


@inner_allocating_kernel
def _widest(space: PathSpace, price: Floats, demand: int, residual: Residual, kbps: float, tree: Tree) -> Indices:
    """Return the cheapest path on which `kbps` fit; failing that, the widest; failing that, an empty one."""
    class_index = space.demands.class_index[demand]
    widest = np.empty(0, np.int32)
    width_kbps = 0.0
    asked_kbps = kbps
    while width_kbps < kbps:
        pruned_price = price[class_index].copy()
        for bc in range(len(residual.counts)):
            for arc in range(residual.kbps.shape[1]):
                if residual.counts[bc, class_index] and residual.kbps[bc, arc] < asked_kbps:
                    pruned_price[arc] = np.inf
        found = cheapest_path(space, pruned_price, demand, tree)
        if len(found):
            widest = found
            width_kbps = residual_along(residual, found, class_index)
        elif asked_kbps == width_kbps + 1:
            break
        asked_kbps = width_kbps + 1
    return widest
