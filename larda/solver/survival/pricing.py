"""The Lagrangian subproblem with failures: each demand's cheapest primary and backup, by best-first branch and bound.

    price = cost(primary) + sum over guarded failures f of w_f(the backup if f hits the primary, else the primary)

The search extends primaries hop by hop. In failure f a demand pays at least its distance d_f under w_f, which is the
relaxation by complete rerouting. A search that is cut short gives the least bound of its open branches, so a price
is never too high.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.kernels.heap import drop_least, push
from larda.kernels.kernel import in_slices, inner_kernel, lean_kernel, plain_int
from larda.network.model import Adjacency
from larda.network.paths import Paths, arcs_of, price_along
from larda.solver.lagrangian.shortest_paths import Tree, dijkstra, new_tree
from larda.solver.lagrangian.subproblem import relax
from larda.solver.problem import PathSpace
from larda.solver.survival.lsps import ON_PRIMARY, Routes, is_connected, mark_routes
from larda.solver.survival.problem import INTACT, Scenarios, SurvivalProblem
from larda.units import Floats, Indices, Ints

# What a leaf counts for in the budget of labels, since it takes a search for the backup.
_LABELS_PER_LEAF = 8


class _Prices(NamedTuple):
    """For one class. Failures that put no price on any arc are *idle*, and the others are numbered afresh."""

    intact: Floats  # Per arc: the cost and the intact network's multipliers.
    intact_distance: Floats  # [router, router]
    in_scenario: Floats  # [scenario, arc]; infinite where the arc is down or closed.
    priced: Ints  # The failures that are not idle.
    by_arc: Floats  # [arc, priced failure]
    towards: Adjacency  # The graph with every arc reversed.
    direction_tail: Indices  # Per entry of the adjacency.


class _Labels(NamedTuple):
    """A label is the start of a primary: the label that it extends, and by which arc."""

    parent: Indices
    arc: Indices
    node: Indices
    hops: Indices
    delay_ms: Floats
    cost: Floats
    paid: Floats  # [label, priced failure]; infinite once the failure hits it.
    heap_keys: Floats
    heap_items: Indices


class _Room(NamedTuple):
    labels: _Labels
    tree: Tree
    distance: Floats  # [router, priced failure]: d_f to the destination.
    detour: Floats  # [router, priced failure]: the least extra cost of a primary from there that the failure hits.
    path: Indices
    length: Floats
    route: Routes
    hit: Indices


def least_prices(problem: SurvivalProblem, multipliers: Floats, max_labels: int) -> tuple[Floats, Paths]:
    """Return a lower bound on each demand's price, and the best primary found for it, which may be empty."""
    intact = problem.intact
    demands = intact.demands
    at_rest = np.pad(multipliers[INTACT], ((0, 0), (0, intact.class_count)))
    price = relax(intact, at_rest, to_beat=0.0).price
    intact_price = intact.prices(at_rest)[:, : intact.real_arcs]
    hops = np.zeros(intact.demand_count, np.int64)
    best = np.empty((intact.demand_count, min(len(intact.graph.first_out), 64)), np.int32)
    for class_index in np.flatnonzero(problem.is_guarded_class):
        own = np.flatnonzero(demands.class_index == class_index)
        own = own[np.argsort(demands.dst[own], kind="stable")]
        prices = _prices_of(problem, class_index, intact_price[class_index].copy(), multipliers)
        in_slices(len(own), partial(_price_slice, problem, prices, own, max_labels, price, hops, best))
    arcs = best[np.arange(best.shape[1]) < hops[:, None]]
    return price, Paths(np.arange(len(hops), dtype=np.int32), np.append(0, np.cumsum(hops)), arcs)


def _prices_of(problem: SurvivalProblem, class_index: np.intp, intact_price: Floats, multipliers: Floats) -> _Prices:
    graph = problem.intact.graph
    start, down = problem.scenarios.down
    in_scenario = multipliers[:, problem.intact.model.counts[:, class_index]].sum(axis=1)
    priced = np.flatnonzero(in_scenario[1:].any(axis=1)) + 1
    in_scenario[:, ~problem.is_open_to_backups[class_index]] = np.inf
    count = len(in_scenario)
    in_scenario[np.repeat(np.arange(count), np.diff(start[: count + 1])), down[: start[count]]] = np.inf
    # SciPy reads a zero as "no arc", and takes the shorter of parallel ones.
    lengths = (intact_price[graph.out_arc] + 1e-300, graph.out_node, graph.first_out)
    distance = csgraph.dijkstra(sparse.csr_array(lengths, shape=(len(graph.first_out) - 1,) * 2))
    direction_arc = np.empty_like(graph.out_arc)
    direction_arc[graph.out_direction] = graph.out_arc
    towards = graph._replace(out_arc=direction_arc[graph.out_direction ^ 1])
    tails = np.repeat(np.arange(len(distance), dtype=np.int32), np.diff(graph.first_out))
    return _Prices(intact_price, distance, in_scenario, priced, in_scenario[priced].T.copy(), towards, tails)


def _price_slice(
    problem: SurvivalProblem,
    prices: _Prices,
    own: Ints,
    max_labels: int,
    price: Floats,
    hops: Ints,
    best: Indices,
    first: int,
    stop: int,
) -> None:
    graph = problem.intact.graph
    scenario_count, routers = problem.scenarios.island.shape
    slots = max_labels + len(graph.out_arc) + 2
    labels = _Labels(
        np.zeros(slots, np.int32),
        np.zeros(slots, np.int32),
        np.zeros(slots, np.int32),
        np.zeros(slots, np.int32),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros((slots, len(prices.priced))),
        np.empty(slots),
        np.empty(slots, np.int32),
    )
    room = _Room(
        labels,
        new_tree(graph, 1),
        np.empty((routers, len(prices.priced))),
        np.empty((routers, len(prices.priced))),
        np.empty(routers, np.int32),
        np.empty(len(prices.intact)),
        np.full(scenario_count, ON_PRIMARY, np.uint8),
        np.empty(scenario_count, np.int32),
    )
    space = problem.intact.path_space
    _price_demands(space, problem.scenarios, prices, own[first:stop], max_labels, room, price, hops, best)


@lean_kernel
def _price_demands(
    space: PathSpace,
    scenarios: Scenarios,
    prices: _Prices,
    own: Ints,
    max_labels: int,
    room: _Room,
    price: Floats,
    hops: Ints,
    best: Indices,
) -> None:
    """Raise `price` for demands of one class, which are sorted by destination, and fill in their best primaries."""
    destination = plain_int(-1)
    for demand in own:
        if space.demands.dst[demand] != destination:
            destination = space.demands.dst[demand]
            _measure_towards(space.graph, prices, destination, room)
        first = np.searchsorted(space.listed.demand, demand)
        least = np.inf
        while first < len(space.listed.demand) and space.listed.demand[first] == demand:
            least = min(least, _exact_price(space, scenarios, prices, demand, arcs_of(space.listed, first), room))
            first += 1
        if first == 0 or space.listed.demand[first - 1] != demand:
            least, label = _branch_and_bound(space, scenarios, prices, demand, max_labels, room)
            if room.labels.hops[label] <= best.shape[1]:
                hops[demand] = _trace(room.labels, label, best[demand])
        price[demand] = max(price[demand], least)


@inner_kernel
def _measure_towards(graph: Adjacency, prices: _Prices, destination: int, room: _Room) -> None:
    """Fill in `distance` and `detour` for a destination."""
    between = prices.intact_distance
    for index, scenario in enumerate(prices.priced):
        dijkstra(prices.towards, prices.in_scenario[scenario], np.int32(destination), room.tree)  # type: ignore[arg-type]
        for node, distance in enumerate(room.tree.distance):
            room.distance[node, index] = distance
            room.detour[node, index] = np.inf
        for edge, arc in enumerate(graph.out_arc):
            if prices.in_scenario[scenario, arc] == np.inf:
                onward = prices.intact[arc] + between[graph.out_node[edge], destination]
                for node in range(len(between)):
                    extra = between[node, prices.direction_tail[edge]] + onward - between[node, destination]
                    if extra < room.detour[node, index]:
                        room.detour[node, index] = max(extra, 0.0)


@inner_kernel
def _branch_and_bound(
    space: PathSpace, scenarios: Scenarios, prices: _Prices, demand: int, max_labels: int, room: _Room
) -> tuple[float, int]:
    """Return a lower bound on a demand's price, and the label of its best primary; 0 if none was found."""
    labels = room.labels
    src = plain_int(space.demands.src[demand])
    dst = space.demands.dst[demand]
    rerouted = 0.0
    for distance in room.distance[src]:
        rerouted += distance if distance < np.inf else 0.0
    labels.node[0] = src
    size = push(labels.heap_keys, labels.heap_items, 0, prices.intact_distance[src, dst], 0)
    count = spent = plain_int(1)
    best_price = np.inf
    best_label = plain_int(0)
    while size and labels.heap_keys[0] + rerouted < best_price:
        if spent > max_labels:
            return labels.heap_keys[0] + rerouted, best_label
        key = labels.heap_keys[0]
        label = plain_int(labels.heap_items[0])
        size = drop_least(labels.heap_keys, labels.heap_items, size)
        if labels.node[label] == dst:
            spent += _LABELS_PER_LEAF
            primary = room.path[: _trace(labels, label, room.path)]
            price = _exact_price(space, scenarios, prices, demand, primary, room)
            if price < best_price:
                best_price = price
                best_label = label
            continue
        for edge in range(space.graph.first_out[labels.node[label]], space.graph.first_out[labels.node[label] + 1]):
            if _extend(space, prices, demand, label, edge, count, labels):
                ahead = prices.intact_distance[labels.node[count], dst] + _least_excess(room, count, src)
                size = push(labels.heap_keys, labels.heap_items, size, max(key, labels.cost[count] + ahead), count)
                count += 1
                spent += 1
    return best_price, best_label


@inner_kernel
def _extend(space: PathSpace, prices: _Prices, demand: int, label: int, edge: int, new: int, labels: _Labels) -> bool:
    """Make the label `new` by adding a hop. Return False if that is a loop, or breaks a limit."""
    graph, demands, limits, _ = space
    class_index = demands.class_index[demand]
    arc = graph.out_arc[edge]
    labels.parent[new] = label
    labels.arc[new] = arc
    labels.node[new] = graph.out_node[edge]
    labels.hops[new] = labels.hops[label] + 1
    labels.delay_ms[new] = labels.delay_ms[label] + limits.arc_delay_ms[arc]
    labels.cost[new] = labels.cost[label] + prices.intact[arc]
    earlier = label
    while earlier and labels.node[earlier] != labels.node[new]:
        earlier = labels.parent[earlier]
    is_too_long = labels.hops[new] > min(limits.max_hops[class_index], limits.source_max_hops[demands.src[demand]])
    is_too_slow = labels.delay_ms[new] > limits.max_delay_ms[class_index]
    if labels.node[earlier] == labels.node[new] or is_too_long or is_too_slow or labels.cost[new] == np.inf:
        return False
    for index in range(labels.paid.shape[1]):
        labels.paid[new, index] = labels.paid[label, index] + prices.by_arc[arc, index]
    return True


@inner_kernel
def _least_excess(room: _Room, label: int, src: int) -> float:
    """Return a lower bound on what any primary from this label pays beyond the distances.

    In failure f it pays the excess e_f over d_f, unless it goes on to be hit by f, for which it must make a detour.
    With E the sum of the e_f, either way it pays at least the sum of e_f * min(1, detour_f / E).
    """
    node = room.labels.node[label]
    total = unavoidable = 0.0
    for index, paid in enumerate(room.labels.paid[label]):
        excess = paid + room.distance[node, index] - room.distance[src, index]
        total += excess if 0 < excess < np.inf else 0.0
    if total == 0 or room.labels.hops[label] == 0:
        return 0.0
    for index, paid in enumerate(room.labels.paid[label]):
        excess = paid + room.distance[node, index] - room.distance[src, index]
        unavoidable += excess * min(total, room.detour[node, index]) if 0 < excess < np.inf else 0.0
    return unavoidable / total


@inner_kernel
def _trace(labels: _Labels, label: int, arcs: Indices) -> int:
    hops = labels.hops[label]
    for hop in range(hops - 1, -1, -1):
        arcs[hop] = labels.arc[label]
        label = labels.parent[label]
    return hops


@inner_kernel
def _exact_price(
    space: PathSpace, scenarios: Scenarios, prices: _Prices, demand: int, primary: Indices, room: _Room
) -> float:
    """Return the price of a primary with its cheapest backup, which is infinite if every backup can be stranded."""
    demands = space.demands
    price = price_along(prices.intact, primary, 0, len(primary))
    hits = mark_routes(scenarios, primary, primary[:0], room.route, room.hit)
    for scenario in prices.priced:
        if room.route[scenario] == ON_PRIMARY:
            price += price_along(prices.in_scenario[scenario], primary, 0, len(primary))
    for arc in range(len(room.length)):
        room.length[arc] = 0.0
    for scenario in room.hit[:hits]:
        room.route[scenario] = ON_PRIMARY
        is_guarded = scenarios.is_guarded[scenario, demands.class_index[demand]]
        if is_guarded and is_connected(scenarios, scenario, demands, demand):
            for arc in range(len(room.length)):
                room.length[arc] += prices.in_scenario[scenario, arc]
    dijkstra(space.graph, room.length, demands.src[demand], room.tree)
    return price + room.tree.distance[demands.dst[demand]]
