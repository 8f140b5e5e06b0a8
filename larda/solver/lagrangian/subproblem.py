"""The Lagrangian subproblem (Geoffrion, 1974): under multipliers w >= 0, every demand takes its cheapest path.

    L(w) = sum over demands of D * (price of its cheapest path) - sum over constraints of w * limit

is at most the optimum for any w. Every Lagrangian bound and every Farkas certificate of a shortfall comes from here.
"""

from dataclasses import dataclass

import numpy as np

from larda.kernels.kernel import in_slices, kernel
from larda.network.paths import NO_PATHS, Paths, concat_paths, path_prices, paths_of, rank_in_demand, take_paths
from larda.solver.lagrangian.shortest_paths import grow, new_tree, trace
from larda.solver.problem import PathSpace, Problem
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
    slack_price = price[:, problem.is_slack_arc].diagonal()[demands.class_index]
    below = np.broadcast_to(to_beat * (1 - SAME_PRICE), problem.demand_count)
    real_below = np.minimum(below, slack_price)
    unlisted_below = np.where(problem.is_listed, -np.inf, real_below)
    cheapest = np.full(problem.demand_count, np.inf)

    def search(first: int, stop: int) -> Paths:
        tree_start = problem.tree_start[first : stop + 1]
        return paths_of(*_price_trees(problem.path_space, price, tree_start, unlisted_below, cheapest))

    found = in_slices(len(problem.tree_start) - 1, search)
    listed = _price_listed(problem, price, real_below, cheapest)
    unserved = problem.slack_paths((slack_price <= cheapest) & (slack_price < below))
    paths = concat_paths(*found, listed, unserved)
    if len(listed.demand) or len(unserved.demand):
        paths = take_paths(paths, np.argsort(paths.demand, kind="stable"))
    cheapest = np.minimum(cheapest, slack_price)
    return Relaxed(float((demands.kbps * cheapest).sum() - (multipliers * problem.limit_kbps).sum()), cheapest, paths)


def is_farkas_certificate(problem: Problem, multipliers: Floats) -> bool:
    """Tell whether w proves infeasibility. On free arcs every routing costs 0, so L(w) > 0 means that there is none."""
    bound = relax(problem.with_costs(np.zeros_like(problem.cost)), multipliers, to_beat=0.0).bound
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
    space: PathSpace, price: Floats, tree_start: Ints, below: Floats, cheapest: Floats
) -> tuple[Indices, Indices, Indices]:
    """Fill in `cheapest` for these trees' demands. Return demand, hops and arcs of the paths priced below `below`."""
    demands = space.demands
    tree = new_tree(space.graph, len(space.limits.max_hops))
    max_hops = len(tree.distance)
    found = np.empty(tree_start[-1] - tree_start[0], np.int32)
    hops = np.empty_like(found)
    arcs = np.empty(4 * len(found) + max_hops, np.int32)
    count = used = 0
    for index, first in enumerate(tree_start[:-1]):
        tree = grow(space, price[demands.class_index[first]], first, tree)
        distance = tree.distance
        for demand in range(first, tree_start[index + 1]):
            cheapest[demand] = distance[demands.dst[demand]]
            if cheapest[demand] < below[demand]:
                if used + max_hops > len(arcs):
                    arcs = np.concatenate((arcs, arcs))
                found[count] = demand
                hops[count] = trace(tree, demands.dst[demand], arcs, used)
                used += hops[count]
                count += 1
    return found[:count], hops[:count], arcs[:used]
