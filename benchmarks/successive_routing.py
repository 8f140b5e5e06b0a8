"""Successive survivable routing (Liu, Tipper and Siripongwutikorn), written without any of larda's solver.

One LSP at a time gives up its backup, and takes the one that adds the least capacity to what the others need.
`move_lsps` extends the method to the primaries.
"""

import heapq
from typing import NamedTuple

import numba
import numpy as np

from benchmarks.protection import END

# Among paths that add no capacity, the shortest is taken.
LENGTH_WEIGHT = 0.01
# The length of a link that fails with the primary, per kbit/s. It is finite, so that a trapped LSP gets some backup.
SHARED_RISK = 1e7
ATTEMPTS = 60
DISTORTION = 0.5

_kernel = numba.njit(cache=True)


class Graph(NamedTuple):
    first_out: np.ndarray
    out_direction: np.ndarray
    head: np.ndarray
    arc: np.ndarray
    cost: np.ndarray
    """Per direction, and infinite for a link that does not exist."""
    delay_ms: np.ndarray


class Ledger(NamedTuple):
    """The spare provision matrix. A row is one BC in one failure; the last failure is none at all."""

    link_fails_in: np.ndarray
    """[link, failure]"""
    is_down: np.ndarray
    component: np.ndarray
    row_failure: np.ndarray
    weight: np.ndarray
    """[class, row]: the capacity that one kbit/s takes."""
    row_kbps: np.ndarray
    """[arc, row]: the capacity needed."""
    gamma: np.ndarray
    normal_kbps: np.ndarray
    free_kbps: np.ndarray
    need_kbps: np.ndarray
    twin: np.ndarray
    """The arc that gets the same capacity, or else the arc itself."""


def graph_of(instance, exists):
    network = instance.network
    cost = np.where(np.repeat(exists, 2), instance.arc_cost[network.direction_arc], np.inf)
    delay_ms = np.repeat([float(link.delay_ms or 0) for link in network.links], 2)
    first_out = network.graph.first_out
    return Graph(first_out, network.out_direction, network.direction_head, network.direction_arc, cost, delay_ms)


def empty_ledger(instance, failures, free_kbps, sizes_links=True, every_bc=True):
    """Only capacity above an arc's `free_kbps` is paid for. Without `every_bc`, a failure has its outermost BC only."""
    network = instance.network
    percent = np.array([c.bc_percent for c in instance.classes])
    rows = [
        (failure, bc)
        for failure, lowest in enumerate([*failures.lowest_class, 0])
        for bc in range(lowest, len(percent) if every_bc else lowest + 1)
    ]
    row_failure, row_bc = np.array(rows).T.copy()
    is_down = np.vstack([failures.is_down, np.zeros(len(network.links), bool)])
    arcs = np.arange(len(network.arc_link))
    return Ledger(
        link_fails_in=is_down.T.copy(),
        is_down=is_down,
        component=np.vstack([failures.component, np.zeros(len(network.routers), np.int32)]),
        row_failure=row_failure,
        weight=(np.arange(len(percent))[:, None] >= row_bc) * 100 / percent[row_bc],
        row_kbps=np.zeros((len(arcs), len(rows))),
        gamma=instance.gamma[network.arc_link],
        normal_kbps=np.zeros(len(arcs)),
        free_kbps=free_kbps.astype(float),
        need_kbps=free_kbps.astype(float),
        twin=arcs ^ 1 if sizes_links and not network.shared else arcs,
    )


@_kernel
def book_all(graph, ledger, lsps):
    for lsp in range(len(lsps.kbps)):
        _book(graph, ledger, lsps, lsp, 1)


@_kernel
def move_backups(graph, ledger, lsps, order):
    """Give each booked LSP, in turn, its cheapest backup."""
    for lsp in order:
        _book(graph, ledger, lsps, lsp, -1)
        _choose_backup(graph, ledger, lsps, lsp)
        _book(graph, ledger, lsps, lsp, 1)


@_kernel
def route_lsps(graph, ledger, lsps, order, max_hops, max_delay_ms, random):
    """Give each LSP a primary within its class's limits and a backup that protects it, or else no path at all."""
    for lsp in order:
        for attempt in range(ATTEMPTS):
            # Short paths by each measure get their turn, since any of the limits may be what is in the way.
            measure = (graph.cost, np.ones(len(graph.cost)), graph.delay_ms + 1e-9)[attempt % 3]
            _distorted_path(graph, measure, 0.2 + attempt % 10 / 6 * (attempt > 2), lsps, lsp, random)
            if _is_allowed(graph, lsps, lsp, max_hops, max_delay_ms) and _choose_backup(graph, ledger, lsps, lsp):
                _book(graph, ledger, lsps, lsp, 1)
                break
        else:
            lsps.primary[lsp] = END
            lsps.backup[lsp] = END


@_kernel
def move_lsps(graph, ledger, lsps, order, max_hops, max_delay_ms, random):
    """Try each booked LSP on its own primary, its backup and a distorted shortest path. Keep the cheapest."""
    for lsp in order:
        least = -_book(graph, ledger, lsps, lsp, -1)
        primary = lsps.primary[lsp].copy()
        backup = lsps.backup[lsp].copy()
        for attempt in range(3):
            lsps.primary[lsp] = backup if attempt == 1 else primary
            if attempt == 2:
                _distorted_path(graph, graph.cost, DISTORTION, lsps, lsp, random)
            if _is_allowed(graph, lsps, lsp, max_hops, max_delay_ms) and _choose_backup(graph, ledger, lsps, lsp):
                cost = _book(graph, ledger, lsps, lsp, 1)
                _book(graph, ledger, lsps, lsp, -1)
                if cost <= least + 1e-6:
                    least = cost
                    primary[:] = lsps.primary[lsp]
                    backup[:] = lsps.backup[lsp]
        lsps.primary[lsp] = primary
        lsps.backup[lsp] = backup
        _book(graph, ledger, lsps, lsp, 1)


@_kernel
def _book(graph, ledger, lsps, lsp, sign):
    """Enter an LSP in the ledger, or with a sign of -1 take it out. Return the change in cost."""
    primary = _directions(lsps.primary[lsp])
    backup = _directions(lsps.backup[lsp])
    kbps = sign * lsps.kbps[lsp]
    row_kbps = kbps * ledger.weight[lsps.class_index[lsp]]
    is_hit = _is_hit(ledger, primary)
    staying_kbps = row_kbps * ~is_hit[ledger.row_failure]
    moving_rows = np.flatnonzero((is_hit & ~_is_hit(ledger, backup))[ledger.row_failure])
    cost = LENGTH_WEIGHT * kbps * graph.cost[primary].sum()
    for direction in primary:
        arc = graph.arc[direction]
        ledger.normal_kbps[arc] += kbps
        for row in range(len(row_kbps)):
            ledger.row_kbps[arc, row] += staying_kbps[row]
        cost += graph.cost[direction] * _resize(ledger, arc)
    for direction in backup:
        arc = graph.arc[direction]
        for row in moving_rows:
            ledger.row_kbps[arc, row] += row_kbps[row]
        cost += graph.cost[direction] * _resize(ledger, arc)
    return cost


@_kernel
def _resize(ledger, arc):
    """Bring an arc's need up to date, and return by how much its capacity grows."""
    before_kbps = _capacity_kbps(ledger, arc)
    need_kbps = max(ledger.free_kbps[arc], ledger.gamma[arc] * ledger.normal_kbps[arc])
    for kbps in ledger.row_kbps[arc]:
        need_kbps = max(need_kbps, kbps)
    ledger.need_kbps[arc] = need_kbps
    return _capacity_kbps(ledger, arc) - before_kbps


@numba.njit(cache=True, inline="always")
def _capacity_kbps(ledger, arc):
    return max(ledger.need_kbps[arc], ledger.need_kbps[ledger.twin[arc]])


@_kernel
def _choose_backup(graph, ledger, lsps, lsp):
    """Set the backup of an LSP that is not booked. Return whether it avoids every failure that it must."""
    kbps = lsps.kbps[lsp]
    weight = ledger.weight[lsps.class_index[lsp]]
    is_connected = ledger.component[:, lsps.src[lsp]] == ledger.component[:, lsps.dst[lsp]]
    calls_for_backup = _is_hit(ledger, _directions(lsps.primary[lsp])) & is_connected
    rows = np.flatnonzero(calls_for_backup[ledger.row_failure] & (weight > 0))
    if not len(rows):
        lsps.backup[lsp] = END
        return True
    is_risky = np.zeros(len(graph.cost) // 2, np.bool_)
    for row in rows:
        is_risky |= ledger.is_down[ledger.row_failure[row]]
    length = np.empty(len(graph.cost))
    for direction, arc in enumerate(graph.arc):
        worst_kbps = 0.0
        for row in rows:
            worst_kbps = max(worst_kbps, ledger.row_kbps[arc, row] + kbps * weight[row])
        added_share = max(0.0, worst_kbps - _capacity_kbps(ledger, arc)) / kbps
        length[direction] = graph.cost[direction] * (added_share + LENGTH_WEIGHT)
        length[direction] += SHARED_RISK * is_risky[direction // 2]
    return shortest_path(graph, length, lsps.src[lsp], lsps.dst[lsp], lsps.backup[lsp]) < SHARED_RISK


@_kernel
def _distorted_path(graph, measure, distortion, lsps, lsp, random):
    length = measure * np.exp(distortion * 3 * random.random(len(measure)))
    length[np.isinf(graph.cost)] = np.inf
    shortest_path(graph, length, lsps.src[lsp], lsps.dst[lsp], lsps.primary[lsp])


@_kernel
def _is_allowed(graph, lsps, lsp, max_hops, max_delay_ms):
    primary = _directions(lsps.primary[lsp])
    class_index = lsps.class_index[lsp]
    return 0 < len(primary) <= max_hops[class_index] and graph.delay_ms[primary].sum() <= max_delay_ms[class_index]


@_kernel
def _is_hit(ledger, directions):
    is_hit = np.zeros(len(ledger.is_down), np.bool_)
    for direction in directions:
        is_hit |= ledger.link_fails_in[direction // 2]
    return is_hit


@_kernel
def _directions(path):
    hops = 0
    while path[hops] != END:
        hops += 1
    return path[:hops]


@_kernel
def shortest_path(graph, length, src, dst, path):
    """Write the shortest path by Dijkstra's method, and return its length."""
    distance = np.full(len(path), np.inf)
    reached_by = np.full(len(path), END)
    distance[src] = 0
    queue = [(0.0, np.int64(src))]
    while queue:
        so_far, node = heapq.heappop(queue)
        if node == dst:
            break
        for entry in range(graph.first_out[node], graph.first_out[node + 1]):
            direction = graph.out_direction[entry]
            head = graph.head[direction]
            if so_far + length[direction] < distance[head]:
                distance[head] = so_far + length[direction]
                reached_by[head] = direction
                heapq.heappush(queue, (distance[head], np.int64(head)))
    path[:] = END
    hops = 0
    node = dst
    while reached_by[node] != END:
        path[hops] = reached_by[node]
        node = graph.head[path[hops] ^ 1]
        hops += 1
    path[:hops] = path[:hops][::-1].copy()
    return distance[dst]
