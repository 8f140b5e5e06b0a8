"""The kernel behind the cushion weights.

One tree towards a destination holds every source's first path. Its distances also steer the search for each second
path (A*): removing links only lengthens paths, so they never overestimate. Ties fall by position, that is, by name.
"""

from typing import NamedTuple

import numpy as np

from larda.compiled.heap import drop_least, push
from larda.compiled.kernel import kernel
from larda.network.model import Graph
from larda.units import Flags, Floats, Indices, Ints

NOWHERE = -1


class Search(NamedTuple):
    """A search's result per node: its distance, and the node and link by which it was reached."""

    distance: Floats
    previous_node: Indices
    previous_link: Indices
    heap_keys: Floats
    heap_nodes: Indices


@kernel
def _new_search(graph: Graph) -> Search:
    nodes, heap_slots = len(graph.first_exit) - 1, len(graph.exit_node) + 2
    return Search(
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.empty(heap_slots),
        np.empty(heap_slots, np.int32),
    )


@kernel
def _search(graph: Graph, metric: Floats, start: int, goal: int, estimate: Floats, search: Search) -> bool:
    """Settle nodes in order of distance + estimate until `goal` is reached. Return whether it was."""
    distance, previous_node, previous_link, keys, nodes = search
    first_exit, exit_node, _, exit_link = graph
    distance[:] = np.inf
    distance[start] = 0.0
    settled = np.zeros(len(distance), np.bool_)
    size = push(keys, nodes, 0, estimate[start], start)
    while size:
        node = nodes[0]
        if node == goal:
            return True
        size = drop_least(keys, nodes, size)
        if settled[node]:
            continue
        settled[node] = True
        for way in range(first_exit[node], first_exit[node + 1]):
            neighbour, further = exit_node[way], distance[node] + metric[exit_link[way]]
            if further < distance[neighbour] and not settled[neighbour]:
                distance[neighbour] = further
                previous_node[neighbour], previous_link[neighbour] = node, exit_link[way]
                size = push(keys, nodes, size, further + estimate[neighbour], neighbour)
    return False


@kernel
def _links_back(search: Search, node: int, start: int, links: Indices) -> Indices:
    """Return the links from `node` back to the search's start, as a view of the buffer `links`."""
    count = 0
    while node != start:
        links[count] = search.previous_link[node]
        node = search.previous_node[node]
        count += 1
    return links[:count]


@kernel
def count_second_paths(
    graph: Graph, metric: Floats, demands_to_from: Ints, first_dst: int, stop_dst: int, unprotected: Flags
) -> Ints:
    """Count, per link, the demands to these destinations whose second path uses it; flag the pairs that have none."""
    second_paths = np.zeros(len(metric), np.int64)
    tree, detour = _new_search(graph), _new_search(graph)
    no_estimate, buffer = np.zeros(len(tree.distance)), np.empty(len(tree.distance), np.int32)
    pruned = metric.copy()
    for dst in range(first_dst, stop_dst):
        _search(graph, metric, dst, np.int64(NOWHERE), no_estimate, tree)  # type: ignore[arg-type]
        for src in range(len(no_estimate)):
            if demands_to_from[dst, src] == 0 or tree.distance[src] == np.inf:
                continue
            first_path = _links_back(tree, src, dst, buffer)
            for link in first_path:
                pruned[link] = np.inf
            unprotected[dst, src] = not _search(graph, pruned, src, dst, tree.distance, detour)
            for link in first_path:
                pruned[link] = metric[link]
            if not unprotected[dst, src]:
                for link in _links_back(detour, dst, src, buffer):
                    second_paths[link] += demands_to_from[dst, src]
    return second_paths
