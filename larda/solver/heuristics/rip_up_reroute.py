"""Rip-up and reroute by negotiated congestion (PathFinder; McMurchie and Ebeling, 1995), for LSPs that stay whole.

An LSP under a violated constraint takes the path that minimises

    bandwidth * price + sum over constraints of history_cost * (overflow that it causes there),

and a constraint's history cost grows for as long as it is violated. So LSPs displace each other until all fit.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_kernel, kernel, plain_int
from larda.network.paths import Routing, paths_of, price_along, rank_in_demand, sum_routings, take_routing
from larda.network.residual import Residual, reserve, residual_along
from larda.solver.lagrangian.shortest_paths import cheapest_path, new_tree
from larda.solver.problem import PathSpace, Problem
from larda.solver.progress import Progress
from larda.units import Flags, Floats, Indices, Ints


class _Congestion(NamedTuple):
    price: Floats  # [class, arc]
    history_cost: Floats  # [bc, arc]
    residual: Residual


class _Lsps(NamedTuple):
    """LSP p runs over arcs[first[p]:stop[p]]. A new path is appended to `arcs`, so a move never shifts the others."""

    demand: Indices
    kbps: Floats
    move_penalty: Floats  # what the first move costs, in price times bandwidth
    first: Ints
    stop: Ints
    arcs: Indices


def without_surplus_paths(problem: Problem, routing: Routing) -> Routing:
    """Keep each demand's fullest `max_paths` paths, and give the rest of its bandwidth to the fullest."""
    order = np.lexsort((-routing.kbps, problem.is_slack(routing.paths), routing.paths.demand))
    paths, kbps = take_routing(routing, order)
    rank = rank_in_demand(paths)
    surplus = (rank >= problem.max_paths[paths.demand]) & ~problem.is_slack(paths)
    freed_kbps = np.bincount(paths.demand[surplus], kbps[surplus], problem.demand_count)
    return take_routing(Routing(paths, kbps + (rank == 0) * freed_kbps[paths.demand]), ~surplus)


def rip_up_and_reroute(progress: Progress, routing: Routing, is_deployed: Flags | None = None) -> Routing:
    """Move whole LSPs off overflowing arcs, and return the routing with the least overflow that was met.

    No demand gains a path. Deployed LSPs move as seldom as can be: at first only for a large relief, and later for any.
    It gives up early where the overflow only spreads.
    """
    problem = progress.problem
    params = progress.params.reroute
    random = np.random.default_rng(params.seed)
    residual = problem.residual(routing)
    is_slack = problem.is_slack(routing.paths)
    (demand, start, arcs), kbps = take_routing(routing, ~is_slack)
    if is_deployed is None:
        first_cost = problem.real_cost.mean() * params.first_history_cost
        move_penalty = np.zeros(len(kbps))
    else:
        first_cost = problem.real_cost.mean() * params.deployed_history_cost
        move_penalty = is_deployed[~is_slack] * first_cost * -residual.kbps.min()
    congestion = _Congestion(problem.prices(progress.multipliers), np.full_like(residual.kbps, first_cost), residual)
    lsps = best = _Lsps(demand, kbps, move_penalty, start[:-1].copy(), start[1:].copy(), arcs)
    least_overflow_kbps = np.inf
    used = len(arcs)
    is_contested = residual.kbps.min(axis=0) < 0
    max_contested_arcs = max(params.max_contested_share * len(is_contested), is_contested.sum())
    futile_tries = 0
    for _ in range(params.max_passes):
        overflow_kbps = -residual.kbps[residual.kbps < 0].sum()
        if overflow_kbps < least_overflow_kbps:
            best = lsps._replace(first=lsps.first.copy(), stop=lsps.stop.copy())
            least_overflow_kbps = overflow_kbps
        if overflow_kbps == 0 or futile_tries > params.max_futile_tries or progress.clock.is_up:
            break
        is_contested = residual.kbps.min(axis=0) < 0
        order = _lsps_on(lsps, is_contested)
        # With an open slack arc the network is full, and what overflows can go unserved.
        if problem.has_open_slack or is_contested.sum() > max_contested_arcs:
            futile_tries += min(len(order), params.tries_per_arc * int(is_contested.sum()))
        order = order[np.argsort(random.exponential(size=len(order)) / (1 if is_deployed is None else kbps[order]))]
        new = _one_pass(problem.path_space, congestion, lsps, used, order, params.tries_per_arc)
        if used + len(new) > len(lsps.arcs):
            lsps = lsps._replace(arcs=np.resize(lsps.arcs, used + used // 8 + len(new)))
        lsps.arcs[used : used + len(new)] = new
        used += len(new)
        move_penalty *= params.move_penalty_decay
        # History would make it cheap to push the overflow elsewhere, so it waits until good moves are used up.
        is_overdue = -residual.kbps * first_cost > params.history_threshold * move_penalty.max(initial=0)
        congestion.history_cost[is_overdue] *= params.history_growth
    hops = best.stop - best.first
    places = np.repeat(best.stop - np.cumsum(hops), hops) + np.arange(hops.sum())
    return sum_routings(Routing(paths_of(demand, hops, best.arcs[places]), kbps), take_routing(routing, is_slack))


@kernel
def _lsps_on(lsps: _Lsps, is_contested: Flags) -> Ints:
    _, _, _, first, stop, arcs = lsps
    is_on = np.zeros(len(first), np.bool_)
    for lsp in range(len(is_on)):
        found = False
        for hop in range(np.uint64(first[lsp]), np.uint64(stop[lsp])):
            found |= is_contested[np.uint32(arcs[hop])]
        is_on[lsp] = found
    return np.flatnonzero(is_on)


@kernel
def _one_pass(space: PathSpace, congestion: _Congestion, lsps: _Lsps, used: int, order: Ints, tries: int) -> Indices:
    """Offer a move to `tries` of the LSPs on each overflowing arc. Return the new paths, for lsps.arcs[used:]."""
    residual = congestion.residual
    tree = new_tree(space.graph, len(space.limits.max_hops))
    price = np.empty(residual.kbps.shape[1])
    tries_left = np.full(len(price), tries)
    appended = [np.int32(0)][:0]
    for lsp in order:
        class_index = space.demands.class_index[lsps.demand[lsp]]
        kbps = lsps.kbps[lsp]
        arcs = lsps.arcs[lsps.first[lsp] : lsps.stop[lsp]]
        if not _takes_a_try(residual, arcs, class_index, tries_left):
            continue
        reserve(residual, arcs, class_index, -kbps)
        _price_with_history(congestion, class_index, kbps, price)
        found = cheapest_path(space, price, plain_int(lsps.demand[lsp]), tree)
        price_of_moving = price_along(price, found, 0, len(found)) + lsps.move_penalty[lsp] / kbps
        if len(found) and price_of_moving < price_along(price, arcs, 0, len(arcs)):
            arcs = found
            lsps.move_penalty[lsp] = 0.0
            lsps.first[lsp] = used + len(appended)
            lsps.stop[lsp] = lsps.first[lsp] + len(found)
            appended.extend(found)
        reserve(residual, arcs, class_index, kbps)
    return np.array(appended)


@inner_kernel
def _takes_a_try(residual: Residual, arcs: Indices, class_index: int, tries_left: Ints) -> bool:
    for hop, arc in enumerate(arcs):
        if tries_left[arc] and residual_along(residual, arcs[hop : hop + 1], class_index) < 0:
            tries_left[arc] -= 1
            return True
    return False


@inner_kernel
def _price_with_history(congestion: _Congestion, class_index: int, kbps: float, price: Floats) -> None:
    base_price, history_cost, (residual_kbps, counts) = congestion
    for arc in range(len(price)):
        price[arc] = base_price[class_index, arc]
        for bc in range(len(counts)):
            if counts[bc, class_index]:
                price[arc] += history_cost[bc, arc] * min(max(1 - residual_kbps[bc, arc] / kbps, 0.0), 1.0)
