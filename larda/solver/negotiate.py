"""Remove overflow by moving whole LSPs, for demands that may not be split any further.

An LSP on an overflowing row takes the path that minimises

    bandwidth * price + sum over rows of grudge * (overflow that it causes there),

and a row's grudge grows for as long as it overflows. So LSPs displace each other until all have found room.
"""

from typing import NamedTuple

import numpy as np

from larda.compiled.kernel import kernel, lean_kernel
from larda.network.model import Graph
from larda.solver.paths import Paths, Routing, combine, paths_of, rank_in_demand, select
from larda.solver.problem import Commodities, PathLimits, Problem
from larda.solver.progress import Progress
from larda.solver.repair import cheapest_path, price_along, reserve
from larda.solver.trees import new_tree
from larda.units import Floats, Indices, Ints

MOST_PASSES = 600
TRIES_PER_ROW = 30
FIRST_GRUDGE = 0.05
GRUDGE_GROWTH = 1.15


class Contest(NamedTuple):
    """Each is [level, arc]."""

    price: Floats
    grudge: Floats
    room_kbps: Floats


def without_surplus_paths(problem: Problem, routing: Routing) -> Routing:
    """Keep each demand's fullest `max_paths` paths, and give the rest of its bandwidth to the fullest."""
    is_void = problem.is_void(routing.paths)
    ordered = select(routing, np.lexsort((-routing.kbps, is_void, routing.paths.demand)))
    demand, rank = ordered.paths.demand, rank_in_demand(ordered.paths)
    surplus = (rank >= problem.path_limits.max_paths[problem.demands.level[demand]]) & ~problem.is_void(ordered.paths)
    freed_kbps = np.bincount(demand[surplus], ordered.kbps[surplus], problem.demand_count)
    return select(Routing(ordered.paths, ordered.kbps + (rank == 0) * freed_kbps[demand]), ~surplus)


def negotiate(progress: Progress, routing: Routing) -> Routing:
    """Return the routing with the least overflow that was met. No demand gains a path."""
    problem, random = progress.problem, np.random.default_rng(0)
    room_kbps = (problem.limit_kbps - problem.nested_kbps(routing))[:, : problem.real_arcs].copy()
    price = problem.prices(progress.multipliers)[:, : problem.real_arcs].copy()
    contest = Contest(price, np.full(price.shape, FIRST_GRUDGE * problem.cost[: problem.real_arcs].mean()), room_kbps)
    lsps, voids = select(routing, ~problem.is_void(routing.paths)), select(routing, problem.is_void(routing.paths))
    slots = _Slots(
        lsps.paths.demand, lsps.kbps, lsps.paths.start[:-1].copy(), lsps.paths.start[1:].copy(), lsps.paths.arcs
    )
    best, least_overflow_kbps = slots, np.inf
    for _ in range(MOST_PASSES):
        overflow_kbps = -room_kbps[room_kbps < 0].sum()
        if overflow_kbps < least_overflow_kbps:
            best, least_overflow_kbps = slots._replace(first=slots.first.copy(), stop=slots.stop.copy()), overflow_kbps
        if overflow_kbps == 0 or progress.clock.is_up:
            break
        order = random.permutation(len(slots.kbps))
        arcs = _one_pass(problem.graph, problem.path_limits, problem.listed, problem.demands, slots, order, contest)
        slots = slots._replace(arcs=arcs)
        contest.grudge[room_kbps < 0] *= GRUDGE_GROWTH
    hops = best.stop - best.first
    places = np.repeat(best.stop - np.cumsum(hops), hops) + np.arange(hops.sum())
    return combine(Routing(paths_of(best.demand, hops, best.arcs[places]), best.kbps), voids)


class _Slots(NamedTuple):
    """LSP p runs over arcs[first[p]:stop[p]]. A new path is appended to `arcs`, so a move never shifts the others."""

    demand: Indices
    kbps: Floats
    first: Ints
    stop: Ints
    arcs: Indices


@kernel
def _one_pass(
    graph: Graph, limits: PathLimits, listed: Paths, demands: Commodities, lsps: _Slots, order: Ints, contest: Contest
) -> Indices:
    """Offer a move to some of the LSPs on each overflowing row. Return `lsps.arcs` with the new paths appended."""
    tree = new_tree(graph, len(limits.max_hops))
    buffer, price = np.empty(len(tree.distance), np.int32), np.empty(contest.price.shape[1])
    tries_left = np.full(len(price), TRIES_PER_ROW)
    appended = [np.int32(0)][:0]
    for lsp in order:
        level, kbps, arcs = demands.level[lsps.demand[lsp]], lsps.kbps[lsp], lsps.arcs[lsps.first[lsp] : lsps.stop[lsp]]
        if not _takes_a_try(arcs, level, contest.room_kbps, tries_left):
            continue
        reserve(arcs, level, -kbps, contest.room_kbps)
        _price_with_grudges(level, kbps, contest, price)
        found = cheapest_path(graph, price, limits, listed, demands, lsps.demand[lsp], tree, buffer)
        if len(found) and price_along(price, found) < price_along(price, arcs):
            arcs = found
            lsps.first[lsp] = len(lsps.arcs) + len(appended)
            lsps.stop[lsp] = lsps.first[lsp] + len(found)
            appended.extend(found)
        reserve(arcs, level, kbps, contest.room_kbps)
    return np.concatenate((lsps.arcs, np.array(appended)))


@lean_kernel
def _takes_a_try(arcs: Indices, level: int, room_kbps: Floats, tries_left: Ints) -> bool:
    for arc in arcs:
        for y in range(level + 1):
            if room_kbps[y, arc] < 0 and tries_left[arc]:
                tries_left[arc] -= 1
                return True
    return False


@lean_kernel
def _price_with_grudges(level: int, kbps: float, contest: Contest, price: Floats) -> None:
    for arc in range(len(price)):
        price[arc] = contest.price[level, arc]
        for y in range(level + 1):
            price[arc] += contest.grudge[y, arc] * min(max(1 - contest.room_kbps[y, arc] / kbps, 0.0), 1.0)
