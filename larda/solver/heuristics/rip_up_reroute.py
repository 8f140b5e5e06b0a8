"""Remove overflow by moving whole LSPs, for demands that may not be split any further.

An LSP on an overflowing row takes the path that minimises

    bandwidth * price + sum over rows of grudge * (overflow that it causes there),

and a row's grudge grows for as long as it overflows. So LSPs displace each other until all have found room.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel, lean_kernel
from larda.network.model import Graph
from larda.network.paths import Paths, Routing, combine, paths_of, rank_in_demand, select
from larda.solver.heuristics.greedy import cheapest_path, price_along, reserve
from larda.solver.lagrangian.shortest_paths import new_tree
from larda.solver.problem import Commodities, PathLimits, Problem
from larda.solver.progress import Progress
from larda.units import Flags, Floats, Indices, Ints

MOST_PASSES = 600
TRIES_PER_ROW = 30
FIRST_GRUDGE = 0.05
GRUDGE_GROWTH = 1.15
RELUCTANT_GRUDGE = 20.0
RELUCTANCE_DECAY = 0.85
PATIENCE = 10
# Where there is room, overflow retreats to a few arcs. Where there is none, it spreads beyond this share of them.
MAX_CONTESTED_SHARE = 0.1
MAX_FUTILE_TRIES = 100_000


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


def negotiate(progress: Progress, routing: Routing, is_reluctant: Flags | None = None) -> Routing:
    """Return the routing with the least overflow that was met. No demand gains a path.

    LSPs flagged as reluctant move as seldom as can be: at first only for a large relief, and later for any.
    It gives up early where the overflow only spreads.
    """
    problem, random, real = progress.problem, np.random.default_rng(0), slice(progress.problem.real_arcs)
    room_kbps = (problem.limit_kbps - problem.nested_kbps(routing))[:, real].copy()
    first_grudge = problem.cost[real].mean() * (FIRST_GRUDGE if is_reluctant is None else RELUCTANT_GRUDGE)
    contest = Contest(
        problem.prices(progress.multipliers)[:, real].copy(), np.full(room_kbps.shape, first_grudge), room_kbps
    )
    is_void = problem.is_void(routing.paths)
    (demand, start, arcs), kbps = select(routing, ~is_void)
    reluctance = (
        np.zeros(len(kbps)) if is_reluctant is None else is_reluctant[~is_void] * first_grudge * -room_kbps.min()
    )
    slots = best = _Slots(demand, kbps, reluctance, start[:-1].copy(), start[1:].copy(), arcs)
    least_overflow_kbps, used = np.inf, len(arcs)
    max_contested_arcs = max(MAX_CONTESTED_SHARE * problem.real_arcs, (room_kbps.min(axis=0) < 0).sum())
    futile_tries = 0
    for _ in range(MOST_PASSES):
        overflow_kbps = -room_kbps[room_kbps < 0].sum()
        if overflow_kbps < least_overflow_kbps:
            best, least_overflow_kbps = slots._replace(first=slots.first.copy(), stop=slots.stop.copy()), overflow_kbps
        if overflow_kbps == 0 or futile_tries > MAX_FUTILE_TRIES or progress.clock.is_up:
            break
        is_contested = room_kbps.min(axis=0) < 0
        order = _on_overflowing_rows(slots, is_contested)
        # With an open void the network is full, and what overflows can go unserved.
        if problem.has_open_void or is_contested.sum() > max_contested_arcs:
            futile_tries += min(len(order), TRIES_PER_ROW * int(is_contested.sum()))
        order = order[np.argsort(random.exponential(size=len(order)) / (1 if is_reluctant is None else kbps[order]))]
        new = _one_pass(
            problem.graph, problem.path_limits, problem.listed, problem.demands, slots, used, order, contest
        )
        if used + len(new) > len(slots.arcs):
            slots = slots._replace(arcs=np.resize(slots.arcs, used + used // 8 + len(new)))
        slots.arcs[used : used + len(new)], used = new, used + len(new)
        reluctance *= RELUCTANCE_DECAY
        # A grudge would make it cheap to push the overflow elsewhere, so it waits until good moves are used up.
        contest.grudge[-room_kbps * first_grudge > PATIENCE * reluctance.max(initial=0)] *= GRUDGE_GROWTH
    hops = best.stop - best.first
    places = np.repeat(best.stop - np.cumsum(hops), hops) + np.arange(hops.sum())
    return combine(Routing(paths_of(demand, hops, best.arcs[places]), kbps), select(routing, is_void))


class _Slots(NamedTuple):
    """LSP p runs over arcs[first[p]:stop[p]]. A new path is appended to `arcs`, so a move never shifts the others."""

    demand: Indices
    kbps: Floats
    reluctance: Floats
    """What the first move costs, in price times bandwidth."""
    first: Ints
    stop: Ints
    arcs: Indices


@kernel
def _on_overflowing_rows(lsps: _Slots, overflows: Flags) -> Ints:
    is_on = np.zeros(len(lsps.kbps), np.bool_)
    first, stop, arcs = lsps.first, lsps.stop, lsps.arcs
    for lsp in range(len(is_on)):
        found = False
        for hop in range(np.uint64(first[lsp]), np.uint64(stop[lsp])):
            found |= overflows[np.uint32(arcs[hop])]
        is_on[lsp] = found
    return np.flatnonzero(is_on)


@kernel
def _one_pass(
    graph: Graph,
    limits: PathLimits,
    listed: Paths,
    demands: Commodities,
    lsps: _Slots,
    used: int,
    order: Ints,
    contest: Contest,
) -> Indices:
    """Offer a move to some of the LSPs on each overflowing row. Return the new paths, for lsps.arcs[used:]."""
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
        if len(found) and price_along(price, found) + lsps.reluctance[lsp] / kbps < price_along(price, arcs):
            arcs, lsps.reluctance[lsp] = found, 0.0
            lsps.first[lsp] = used + len(appended)
            lsps.stop[lsp] = lsps.first[lsp] + len(found)
            appended.extend(found)
        reserve(arcs, level, kbps, contest.room_kbps)
    return np.array(appended)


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
