"""A* search (Hart, Nilsson and Raphael, 1968) by a length per direction, towards one destination at a time.

One backward Dijkstra search from the destination gives every node's distance. Those never overestimate, so they steer
any number of searches in which some links are longer or gone. Ties fall by position, that is, by name.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.heap import drop_least, push
from larda.kernels.kernel import inner_kernel, kernel, lean_kernel
from larda.network.model import Adjacency
from larda.units import Flags, Floats, Indices

_NO_GOAL = -1


class Search(NamedTuple):
    """Per node: its distance, and the node and direction by which it was reached."""

    distance: Floats
    previous_node: Indices
    previous_direction: Indices
    is_settled: Flags
    heap_keys: Floats
    heap_nodes: Indices


@kernel
def new_search(graph: Adjacency) -> Search:
    nodes = len(graph.first_out) - 1
    slots = len(graph.out_node) + 2
    previous_node = np.empty(nodes, np.int32)
    previous_direction = np.empty(nodes, np.int32)
    is_settled = np.empty(nodes, np.bool_)
    heap_nodes = np.empty(slots, np.int32)
    return Search(np.empty(nodes), previous_node, previous_direction, is_settled, np.empty(slots), heap_nodes)


@kernel
def tree_towards(graph: Adjacency, length: Floats, destination: int, tree: Search) -> None:
    """Fill `tree` with all shortest paths to a destination. Its `previous_node` is then each node's next hop."""
    backwards = length[np.arange(len(length)) ^ 1]
    search(graph, backwards, destination, _NO_GOAL, np.zeros(len(tree.distance)), tree)


@lean_kernel
def search(graph: Adjacency, length: Floats, start: int, goal: int, estimate: Floats, found: Search) -> bool:
    """Settle nodes in order of distance + estimate until `goal` is reached. Return whether it was."""
    distance, previous_node, previous_direction, is_settled, keys, nodes = found
    first_out, out_node, _, out_direction = graph
    for other in range(len(distance)):
        distance[other] = np.inf
        is_settled[other] = False
    distance[start] = 0.0
    size = push(keys, nodes, 0, estimate[start], start)
    while size:
        node = np.uint32(nodes[0])
        if node == goal:
            return True
        size = drop_least(keys, nodes, size)
        if is_settled[node]:
            continue
        is_settled[node] = True
        for outbound in range(np.uint32(first_out[node]), np.uint32(first_out[node + 1])):
            neighbour = np.uint32(out_node[outbound])
            further = distance[node] + length[np.uint32(out_direction[outbound])]
            if further < distance[neighbour] and not is_settled[neighbour]:
                distance[neighbour] = further
                previous_node[neighbour] = node
                previous_direction[neighbour] = out_direction[outbound]
                size = push(keys, nodes, size, further + estimate[neighbour], out_node[outbound])
    return False


@inner_kernel
def directions_back(found: Search, node: int, start: int, directions: Indices) -> int:
    """Write the path from the search's start to `node` into `directions`, last hop first. Return its hop count."""
    count = 0
    while node != start:
        directions[count] = found.previous_direction[node]
        node = found.previous_node[node]
        count += 1
    return count
