"""The Lagrangian subproblem: with the rows priced by multipliers w >= 0, every demand takes its cheapest path.

    L(w) = sum over demands of D * (price of its cheapest path) - sum over rows of w * limit

is at most the optimum for any w. Every lower bound and every proof of a shortfall comes from here.
"""

from dataclasses import dataclass, replace

import numpy as np

from larda.kernels.kernel import in_slices, kernel
from larda.network.model import Adjacency
from larda.network.paths import NO_PATHS, Paths, concat_paths, path_prices, paths_of, rank_in_demand, take_paths
from larda.solver.lagrangian.shortest_paths import grow, new_tree, trace
from larda.solver.problem import Commodities, PathLimits, Problem
from larda.units import Floats, Indices, Ints

# Two prices that differ by less than this share are the same price summed in another order.
SAME_PRICE = 1e-10


@dataclass(frozen=True)
class Relaxed:
    bound: float
    price: Floats
    """Per demand: what its cheapest path costs, or infinity if it has none."""
    paths: Paths
    """The cheapest paths that were asked for, sorted by demand."""


def relax(problem: Problem, multipliers: Floats, to_beat: Floats | float = np.inf) -> Relaxed:
    """Evaluate L(w). Return a demand's cheapest path only if its price is below `to_beat`."""
    price = problem.prices(multipliers)
    demands = problem.demands
    slack_price = price[demands.class_index, problem.real_arcs + demands.class_index]
    below = np.broadcast_to(to_beat * (1 - SAME_PRICE), problem.demand_count)
    real_below = np.minimum(below, slack_price)

    cheapest = np.full(problem.demand_count, np.inf)
    free_below = np.where(problem.is_listed, -np.inf, real_below)
    graph = problem.graph
    limits = problem.path_limits
    tree_start = problem.tree_start

    def search(first: int, stop: int) -> Paths:
        return paths_of(
            *_price_trees(graph, price, limits, demands, tree_start[first : stop + 1], free_below, cheapest)
        )

    found = in_slices(len(tree_start) - 1, search)
    listed = _price_listed(problem, price, real_below, cheapest)
    dropped = np.flatnonzero((slack_price <= cheapest) & (slack_price < below)).astype(np.int32)
    slack_paths = paths_of(dropped, np.ones(len(dropped), np.int64), problem.real_arcs + demands.class_index[dropped])
    paths = concat_paths(*found, listed, slack_paths)
    if len(listed.demand) or len(dropped):
        paths = take_paths(paths, np.argsort(paths.demand, kind="stable"))

    cheapest = np.minimum(cheapest, slack_price)
    return Relaxed(float((demands.kbps * cheapest).sum() - (multipliers * problem.limit_kbps).sum()), cheapest, paths)


def is_farkas_certificate(problem: Problem, multipliers: Floats) -> bool:
    """Farkas's certificate: if all arcs are free, every routing costs 0, so L(w) > 0 means that there is none."""
    bound = relax(replace(problem, cost=np.zeros_like(problem.cost)), multipliers, to_beat=0.0).bound
    return bound > 1e-12 * float((multipliers * problem.limit_kbps).sum())


def _price_listed(problem: Problem, price: Floats, below: Floats, cheapest: Floats) -> Paths:
    """Overwrite `cheapest` for the demands with listed routes, and return their best route if it is below `below`."""
    if not len(problem.listed.demand):
        return NO_PATHS
    prices = path_prices(problem.listed, problem.demands.class_index, price)
    best = np.lexsort((prices, problem.listed.demand))[rank_in_demand(problem.listed) == 0]
    demand = problem.listed.demand[best]
    cheapest[demand] = prices[best]
    return take_paths(problem.listed, best[prices[best] < below[demand]])


@kernel
def _price_trees(
    graph: Adjacency,
    price: Floats,
    limits: PathLimits,
    demands: Commodities,
    tree_start: Ints,
    below: Floats,
    cheapest: Floats,
) -> tuple[Indices, Indices, Indices]:
    """Fill in `cheapest` for these trees' demands. Return demand, hops and arcs of the paths priced below `below`."""
    tree = new_tree(graph, len(limits.max_hops))
    most_paths = tree_start[-1] - tree_start[0]
    max_hops = len(tree.distance)
    found = np.empty(most_paths, np.int32)
    hops = np.empty(most_paths, np.int32)
    arcs = np.empty(4 * most_paths + max_hops, np.int32)
    count = used = 0
    for index in range(len(tree_start) - 1):
        class_index = demands.class_index[tree_start[index]]
        tree = grow(graph, price[class_index], limits, class_index, demands.src[tree_start[index]], tree)
        distance = tree.distance
        for demand in range(tree_start[index], tree_start[index + 1]):
            cheapest[demand] = distance[demands.dst[demand]]
            if cheapest[demand] < below[demand]:
                if used + max_hops > len(arcs):
                    arcs = np.concatenate((arcs, arcs))
                found[count] = demand
                hops[count] = trace(tree, demands.dst[demand], arcs, used)
                used += hops[count]
                count += 1
    return found[:count], hops[:count], arcs[:used]
