"""Remove overflow by moving whole LSPs, for demands that may not be split any further.

An LSP on an overflowing row takes the path that minimises

    bandwidth * price + sum over rows of grudge * (overflow that it causes there),

and a row's grudge grows for as long as it overflows. So LSPs displace each other until all have found room.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel, lean_kernel
from larda.network.model import Adjacency
from larda.network.paths import Paths, Routing, paths_of, rank_in_demand, sum_routings, take_routing
from larda.solver.heuristics.greedy import cheapest_path, price_along, reserve
from larda.solver.lagrangian.shortest_paths import new_tree
from larda.solver.problem import Commodities, PathLimits, Problem
from larda.solver.progress import Progress
from larda.units import Flags, Floats, Indices, Ints

MAX_PASSES = 600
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
    history_cost: Floats
    residual_kbps: Floats


def without_surplus_paths(problem: Problem, routing: Routing) -> Routing:
    """Keep each demand's fullest `max_paths` paths, and give the rest of its bandwidth to the fullest."""
    is_slack = problem.is_slack(routing.paths)
    ordered = take_routing(routing, np.lexsort((-routing.kbps, is_slack, routing.paths.demand)))
    demand = ordered.paths.demand
    rank = rank_in_demand(ordered.paths)
    surplus = (rank >= problem.path_limits.max_paths[problem.demands.class_index[demand]]) & ~problem.is_slack(
        ordered.paths
    )
    freed_kbps = np.bincount(demand[surplus], ordered.kbps[surplus], problem.demand_count)
    return take_routing(Routing(ordered.paths, ordered.kbps + (rank == 0) * freed_kbps[demand]), ~surplus)


def rip_up_and_reroute(progress: Progress, routing: Routing, is_reluctant: Flags | None = None) -> Routing:
    """Return the routing with the least overflow that was met. No demand gains a path.

    LSPs flagged as reluctant move as seldom as can be: at first only for a large relief, and later for any.
    It gives up early where the overflow only spreads.
    """
    problem = progress.problem
    random = np.random.default_rng(0)
    real = slice(progress.problem.real_arcs)
    residual_kbps = (problem.limit_kbps - problem.bc_load_kbps(routing))[:, real].copy()
    first_grudge = problem.cost[real].mean() * (FIRST_GRUDGE if is_reluctant is None else RELUCTANT_GRUDGE)
    contest = Contest(
        problem.prices(progress.multipliers)[:, real].copy(), np.full(residual_kbps.shape, first_grudge), residual_kbps
    )
    is_slack = problem.is_slack(routing.paths)
    (demand, start, arcs), kbps = take_routing(routing, ~is_slack)
    move_penalty = (
        np.zeros(len(kbps)) if is_reluctant is None else is_reluctant[~is_slack] * first_grudge * -residual_kbps.min()
    )
    slots = best = _Slots(demand, kbps, move_penalty, start[:-1].copy(), start[1:].copy(), arcs)
    least_overflow_kbps = np.inf
    used = len(arcs)
    max_contested_arcs = max(MAX_CONTESTED_SHARE * problem.real_arcs, (residual_kbps.min(axis=0) < 0).sum())
    futile_tries = 0
    for _ in range(MAX_PASSES):
        overflow_kbps = -residual_kbps[residual_kbps < 0].sum()
        if overflow_kbps < least_overflow_kbps:
            best = slots._replace(first=slots.first.copy(), stop=slots.stop.copy())
            least_overflow_kbps = overflow_kbps
        if overflow_kbps == 0 or futile_tries > MAX_FUTILE_TRIES or progress.clock.is_up:
            break
        is_contested = residual_kbps.min(axis=0) < 0
        order = _on_overflowing_rows(slots, is_contested)
        # With an open void the network is full, and what overflows can go unserved.
        if problem.has_open_slack or is_contested.sum() > max_contested_arcs:
            futile_tries += min(len(order), TRIES_PER_ROW * int(is_contested.sum()))
        order = order[np.argsort(random.exponential(size=len(order)) / (1 if is_reluctant is None else kbps[order]))]
        new = _one_pass(
            problem.graph, problem.path_limits, problem.listed, problem.demands, slots, used, order, contest
        )
        if used + len(new) > len(slots.arcs):
            slots = slots._replace(arcs=np.resize(slots.arcs, used + used // 8 + len(new)))
        slots.arcs[used : used + len(new)] = new
        used = used + len(new)
        move_penalty *= RELUCTANCE_DECAY
        # A grudge would make it cheap to push the overflow elsewhere, so it waits until good moves are used up.
        contest.history_cost[-residual_kbps * first_grudge > PATIENCE * move_penalty.max(initial=0)] *= GRUDGE_GROWTH
    hops = best.stop - best.first
    places = np.repeat(best.stop - np.cumsum(hops), hops) + np.arange(hops.sum())
    return sum_routings(Routing(paths_of(demand, hops, best.arcs[places]), kbps), take_routing(routing, is_slack))


class _Slots(NamedTuple):
    """LSP p runs over arcs[first[p]:stop[p]]. A new path is appended to `arcs`, so a move never shifts the others."""

    demand: Indices
    kbps: Floats
    move_penalty: Floats
    """What the first move costs, in price times bandwidth."""
    first: Ints
    stop: Ints
    arcs: Indices


@kernel
def _on_overflowing_rows(lsps: _Slots, overflows: Flags) -> Ints:
    is_on = np.zeros(len(lsps.kbps), np.bool_)
    first = lsps.first
    stop = lsps.stop
    arcs = lsps.arcs
    for lsp in range(len(is_on)):
        found = False
        for hop in range(np.uint64(first[lsp]), np.uint64(stop[lsp])):
            found |= overflows[np.uint32(arcs[hop])]
        is_on[lsp] = found
    return np.flatnonzero(is_on)


@kernel
def _one_pass(
    graph: Adjacency,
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
    buffer = np.empty(len(tree.distance), np.int32)
    price = np.empty(contest.price.shape[1])
    tries_left = np.full(len(price), TRIES_PER_ROW)
    appended = [np.int32(0)][:0]
    for lsp in order:
        class_index = demands.class_index[lsps.demand[lsp]]
        kbps = lsps.kbps[lsp]
        arcs = lsps.arcs[lsps.first[lsp] : lsps.stop[lsp]]
        if not _takes_a_try(arcs, class_index, contest.residual_kbps, tries_left):
            continue
        reserve(arcs, class_index, -kbps, contest.residual_kbps)
        _price_with_grudges(class_index, kbps, contest, price)
        found = cheapest_path(graph, price, limits, listed, demands, lsps.demand[lsp], tree, buffer)
        if len(found) and price_along(price, found) + lsps.move_penalty[lsp] / kbps < price_along(price, arcs):
            arcs = found
            lsps.move_penalty[lsp] = 0.0
            lsps.first[lsp] = used + len(appended)
            lsps.stop[lsp] = lsps.first[lsp] + len(found)
            appended.extend(found)
        reserve(arcs, class_index, kbps, contest.residual_kbps)
    return np.array(appended)


@lean_kernel
def _takes_a_try(arcs: Indices, class_index: int, residual_kbps: Floats, tries_left: Ints) -> bool:
    for arc in arcs:
        for y in range(class_index + 1):
            if residual_kbps[y, arc] < 0 and tries_left[arc]:
                tries_left[arc] -= 1
                return True
    return False


@lean_kernel
def _price_with_grudges(class_index: int, kbps: float, contest: Contest, price: Floats) -> None:
    for arc in range(len(price)):
        price[arc] = contest.price[class_index, arc]
        for y in range(class_index + 1):
            price[arc] += contest.history_cost[y, arc] * min(max(1 - contest.residual_kbps[y, arc] / kbps, 0.0), 1.0)
