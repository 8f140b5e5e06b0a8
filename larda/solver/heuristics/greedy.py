"""Make any routing obey every limit, greedily. It is quick, and it proves nothing about what it cannot place."""

import numpy as np

from larda.kernels.kernel import kernel, lean_kernel
from larda.network.model import Adjacency
from larda.network.paths import Paths, Routing, kbps_per_demand, paths_of, sum_routings, take_routing
from larda.solver.lagrangian.shortest_paths import Tree, grow, new_tree, trace
from larda.solver.problem import Commodities, PathLimits, Problem
from larda.units import Floats, Indices, Ints


def repair(problem: Problem, routing: Routing, multipliers: Floats) -> Routing:
    """Admit the LSPs that fit, then find room for the rest; higher classes and larger LSPs go first.

    What finds no room takes its void if that is open, and is otherwise missing from the result.
    """
    if _needs_no_repair(problem, routing):
        return routing
    demands = problem.demands
    paths = routing.paths
    wanted_kbps = np.where(problem.is_slack(paths), 0, routing.kbps - routing.kbps % demands.step_kbps[paths.demand])
    residual_kbps = problem.limit_kbps[:, : problem.real_arcs].copy()
    paths_left = problem.path_limits.max_paths[demands.class_index]
    order = np.lexsort((-wanted_kbps, -demands.class_index[paths.demand]))
    admitted = Routing(
        paths, _admit(Routing(paths, wanted_kbps), order, demands.class_index, residual_kbps, paths_left)
    )
    admitted = take_routing(admitted, admitted.kbps > 0)

    owed_kbps = demands.kbps - kbps_per_demand(admitted, problem.demand_count)
    _top_up(admitted, demands, residual_kbps, owed_kbps)
    waiting = np.flatnonzero(owed_kbps > 0)
    waiting = waiting[np.lexsort((-owed_kbps[waiting], -demands.class_index[waiting]))]
    price = problem.prices(multipliers)
    demand, hops, arcs, kbps = _place(
        problem.graph,
        price,
        problem.path_limits,
        problem.listed,
        demands,
        waiting,
        residual_kbps,
        paths_left,
        owed_kbps,
    )
    slack_arc = problem.real_arcs + demands.class_index
    dropped = np.flatnonzero((owed_kbps > 0) & problem.is_open[demands.class_index, slack_arc]).astype(np.int32)
    unserved = Routing(paths_of(dropped, np.ones(len(dropped), np.int64), slack_arc[dropped]), owed_kbps[dropped])
    return sum_routings(admitted, Routing(paths_of(demand, hops, arcs), kbps), unserved)


def _needs_no_repair(problem: Problem, routing: Routing) -> bool:
    lsp_counts = np.bincount(routing.paths.demand, ~problem.is_slack(routing.paths), problem.demand_count)
    steps = routing.kbps / problem.demands.step_kbps[routing.paths.demand]
    return bool(
        ((routing.kbps > 0) & (steps == np.floor(steps))).all()
        and (lsp_counts <= problem.path_limits.max_paths[problem.demands.class_index]).all()
        and problem.is_served_by(routing)
        and not problem.overflow_kbps(routing).any()
    )


@lean_kernel
def residual_along(arcs: Indices, class_index: int, residual_kbps: Floats) -> float:
    """The most that a class can add to a path: the least room in any of its dolls on any of the arcs."""
    least = np.inf
    for arc in arcs:
        for y in range(class_index + 1):
            least = min(least, residual_kbps[y, arc])
    return least


@lean_kernel
def reserve(arcs: Indices, class_index: int, kbps: float, residual_kbps: Floats) -> None:
    for arc in arcs:
        for y in range(class_index + 1):
            residual_kbps[y, arc] -= kbps


@kernel
def _admit(wanted: Routing, order: Ints, demand_class: Indices, residual_kbps: Floats, paths_left: Ints) -> Floats:
    """Admit each path whole or not at all, and return the bandwidths admitted."""
    (demand, start, arcs), kbps = wanted
    admitted_kbps = np.zeros(len(kbps))
    for path in order:
        class_index = demand_class[demand[path]]
        hops = arcs[start[path] : start[path + 1]]
        if (
            kbps[path] > 0
            and paths_left[demand[path]]
            and kbps[path] <= residual_along(hops, class_index, residual_kbps)
        ):
            reserve(hops, class_index, kbps[path], residual_kbps)
            admitted_kbps[path] = kbps[path]
            paths_left[demand[path]] -= 1
    return admitted_kbps


@lean_kernel
def _top_up(routing: Routing, demands: Commodities, residual_kbps: Floats, owed_kbps: Floats) -> None:
    """Put what a demand is owed on the paths that it already has, as far as they have room."""
    (demand, start, arcs), kbps = routing
    for path in range(len(kbps) - 1, -1, -1):
        if owed_kbps[demand[path]] > 0:
            class_index = demands.class_index[demand[path]]
            hops = arcs[start[path] : start[path + 1]]
            extra_kbps = min(owed_kbps[demand[path]], residual_along(hops, class_index, residual_kbps))
            extra_kbps -= extra_kbps % demands.step_kbps[demand[path]]
            reserve(hops, class_index, extra_kbps, residual_kbps)
            kbps[path] += extra_kbps
            owed_kbps[demand[path]] -= extra_kbps


@kernel
def _place(
    graph: Adjacency,
    price: Floats,
    limits: PathLimits,
    listed: Paths,
    demands: Commodities,
    waiting: Ints,
    residual_kbps: Floats,
    paths_left: Ints,
    owed_kbps: Floats,
) -> tuple[Indices, Indices, Indices, Floats]:
    """Give each waiting demand new paths, as wide as can be found. Return their demand, hops, arcs and bandwidth."""
    tree = new_tree(graph, len(limits.max_hops))
    buffer = np.empty(len(tree.distance), np.int32)
    placed = [np.int32(0)][:0]
    hops = [np.int32(0)][:0]
    arcs = [np.int32(0)][:0]
    kbps = [0.0][:0]
    for demand in waiting:
        class_index = demands.class_index[demand]
        while owed_kbps[demand] > 0 and paths_left[demand]:
            path = _widest(
                graph,
                price[class_index],
                limits,
                listed,
                demands,
                demand,
                residual_kbps,
                owed_kbps[demand],
                tree,
                buffer,
            )
            piece_kbps = min(owed_kbps[demand], residual_along(path, class_index, residual_kbps))
            piece_kbps -= piece_kbps % demands.step_kbps[demand]
            if len(path) == 0 or piece_kbps == 0:
                break
            reserve(path, class_index, piece_kbps, residual_kbps)
            owed_kbps[demand] -= piece_kbps
            paths_left[demand] -= 1
            placed.append(np.int32(demand))
            hops.append(np.int32(len(path)))
            kbps.append(piece_kbps)
            arcs.extend(path)
    return np.array(placed), np.array(hops), np.array(arcs), np.array(kbps)


@kernel
def _widest(
    graph: Adjacency,
    price: Floats,
    limits: PathLimits,
    listed: Paths,
    demands: Commodities,
    demand: int,
    residual_kbps: Floats,
    enough_kbps: float,
    tree: Tree,
    buffer: Indices,
) -> Indices:
    """The cheapest path with `enough_kbps` of room; failing that, the one with most room; failing that, nothing."""
    class_index = demands.class_index[demand]
    widest = buffer[:0]
    width_kbps = 0.0
    asked_kbps = enough_kbps
    roomy_price = price.copy()
    while width_kbps < enough_kbps:
        for arc in range(residual_kbps.shape[1]):
            roomy_price[arc] = price[arc]
            for y in range(class_index + 1):
                if residual_kbps[y, arc] < asked_kbps:
                    roomy_price[arc] = np.inf
        found = cheapest_path(graph, roomy_price, limits, listed, demands, demand, tree, buffer)
        if len(found):
            widest = found
            width_kbps = residual_along(found, class_index, residual_kbps)
        elif asked_kbps == width_kbps + 1:
            break
        asked_kbps = width_kbps + 1
    return widest


@kernel
def cheapest_path(
    graph: Adjacency,
    price: Floats,
    limits: PathLimits,
    listed: Paths,
    demands: Commodities,
    demand: int,
    tree: Tree,
    buffer: Indices,
) -> Indices:
    """One demand's cheapest permitted path, as a view of `buffer` or `listed`. It is empty if there is none."""
    first = np.searchsorted(listed.demand, demand)
    stop = np.searchsorted(listed.demand, demand + 1)
    if first == stop:
        tree = grow(graph, price, limits, demands.class_index[demand], demands.src[demand], tree)
        if tree.distance[demands.dst[demand]] == np.inf:
            return buffer[:0]
        return buffer[: trace(tree, demands.dst[demand], buffer, 0)]
    cheapest = listed.arcs[:0]
    least_price = np.inf
    for path in range(first, stop):
        arcs = listed.arcs[listed.start[path] : listed.start[path + 1]]
        if price_along(price, arcs) < least_price:
            cheapest = arcs
            least_price = price_along(price, arcs)
    return cheapest


@lean_kernel
def price_along(price: Floats, arcs: Indices) -> float:
    total = 0.0
    for arc in arcs:
        total += price[arc]
    return total
