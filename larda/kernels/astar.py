"""Shortest paths by a length per direction, towards one destination at a time.

One backward search from the destination gives every node's distance. Those then steer any number of searches in
which some links are longer or gone (A*): they never overestimate. Ties fall by position, that is, by name.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.heap import drop_least, push
from larda.kernels.kernel import kernel, lean_kernel
from larda.units import Flags, Floats, Indices

EVERYWHERE = -1


class Search(NamedTuple):
    """Per node: its distance, and the node and direction by which it was reached."""

    distance: Floats
    previous_node: Indices
    previous_way: Indices
    is_settled: Flags
    heap_keys: Floats
    heap_nodes: Indices


class Exits(NamedTuple):
    """The ways out of node n are first[n] up to first[n + 1]. A link's two directions are the ways 2l and 2l + 1."""

    first: Indices
    node: Indices
    way: Indices


@kernel
def new_search(exits: Exits) -> Search:
    nodes, slots = len(exits.first) - 1, len(exits.node) + 2
    previous_node, previous_way = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    return Search(
        np.empty(nodes),
        previous_node,
        previous_way,
        np.empty(nodes, np.bool_),
        np.empty(slots),
        np.empty(slots, np.int32),
    )


@kernel
def tree_towards(exits: Exits, length: Floats, destination: int, tree: Search) -> None:
    """Afterwards `previous_node` is each node's next hop, and `previous_way` the reverse of the way to it."""
    backwards = length[np.arange(len(length)) ^ 1]
    search(exits, backwards, destination, EVERYWHERE, np.zeros(len(tree.distance)), tree)


@lean_kernel
def search(exits: Exits, length: Floats, start: int, goal: int, estimate: Floats, found: Search) -> bool:
    """Settle nodes in order of distance + estimate until `goal` is reached. Return whether it was."""
    distance, previous_node, previous_way, is_settled, keys, nodes = found
    first_exit, exit_node, exit_way = exits
    for node in range(len(distance)):
        distance[node], is_settled[node] = np.inf, False
    distance[start] = 0.0
    size = push(keys, nodes, 0, estimate[start], start)
    while size:
        node = nodes[0]
        if node == goal:
            return True
        size = drop_least(keys, nodes, size)
        if is_settled[node]:
            continue
        is_settled[node] = True
        for way_out in range(first_exit[node], first_exit[node + 1]):
            neighbour, further = exit_node[way_out], distance[node] + length[exit_way[way_out]]
            if further < distance[neighbour] and not is_settled[neighbour]:
                distance[neighbour] = further
                previous_node[neighbour], previous_way[neighbour] = node, exit_way[way_out]
                size = push(keys, nodes, size, further + estimate[neighbour], neighbour)
    return False


@lean_kernel
def ways_back(found: Search, node: int, start: int, ways: Indices) -> int:
    """Write the ways from `node` back to the search's start into `ways`, and return how many they are."""
    count = 0
    while node != start:
        ways[count] = found.previous_way[node]
        node = found.previous_node[node]
        count += 1
    return count
