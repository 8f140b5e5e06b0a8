"""Cheapest paths from one source to every node, with or without limits on hops and delay."""

from typing import NamedTuple

import numpy as np

from larda.kernels.heap import drop_least, push
from larda.kernels.kernel import kernel, lean_kernel
from larda.network.model import Adjacency
from larda.solver.problem import PathLimits
from larda.units import Floats, Indices

ROOT = -1


class Tree(NamedTuple):
    """A *label* is a path from the source: the label it extends, and by which arc. Each node has a best one."""

    distance: Floats
    best_label: Indices
    label_parent: Indices
    label_arc: Indices
    label_node: Indices
    label_hops: Indices
    label_delay_ms: Floats
    heap_keys: Floats
    heap_items: Indices


@kernel
def new_tree(graph: Adjacency, times_larger: int) -> Tree:
    nodes = len(graph.first_out) - 1
    labels = (nodes + len(graph.out_node) + 2) * times_larger
    return Tree(
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(labels, np.int32),
        np.empty(labels, np.int32),
        np.empty(labels, np.int32),
        np.empty(labels, np.int32),
        np.empty(labels),
        np.empty(labels),
        np.empty(labels, np.int32),
    )


@kernel
def grow(graph: Adjacency, price: Floats, limits: PathLimits, class_index: int, source: int, tree: Tree) -> Tree:
    """Find the cheapest paths that a class may take. Use the returned tree: it is a larger one if `tree` ran full."""
    max_hops = min(limits.max_hops[class_index], limits.source_max_hops[source])
    # A hop limit seldom bites, and the plain search is several times faster.
    if limits.max_delay_ms[class_index] == np.inf and _dijkstra(graph, price, source, tree) <= max_hops:
        return tree
    while not _label_setting(graph, price, limits, max_hops, limits.max_delay_ms[class_index], source, tree):
        tree = new_tree(graph, 2 * len(tree.label_arc) // (len(graph.first_out) + len(graph.out_node)))
    return tree


@lean_kernel
def trace(tree: Tree, node: int, arcs: Indices, at: int) -> int:
    """Write the path to `node` into arcs[at:], and return its number of hops."""
    label = tree.best_label[node]
    hops = tree.label_hops[label]
    for hop in range(hops - 1, -1, -1):
        arcs[at + hop] = tree.label_arc[label]
        label = tree.label_parent[label]
    return hops


@lean_kernel
def _dijkstra(graph: Adjacency, price: Floats, source: int, tree: Tree) -> int:
    """Without limits a node needs one label, which takes the node's number. Return the longest path's hops."""
    first_out, out_node, out_arc, _ = graph
    distance, best_label, parent, last_arc, _, hops, _, keys, items = tree
    for label in range(len(distance)):
        distance[label] = np.inf
        best_label[label] = label
    distance[source] = 0.0
    hops[source] = 0
    max_hops_seen = 0
    size = push(keys, items, 0, 0.0, source)
    while size:
        reached = keys[0]
        node = np.uint32(items[0])
        size = drop_least(keys, items, size)
        if reached > distance[node]:
            continue
        max_hops_seen = max(max_hops_seen, int(hops[node]))
        for direction in range(np.uint32(first_out[node]), np.uint32(first_out[node + 1])):
            neighbour = np.uint32(out_node[direction])
            further = reached + price[np.uint32(out_arc[direction])]
            if further < distance[neighbour]:
                distance[neighbour] = further
                parent[neighbour] = node
                last_arc[neighbour] = out_arc[direction]
                hops[neighbour] = hops[node] + 1
                size = push(keys, items, size, further, out_node[direction])
    return max_hops_seen


@kernel
def _label_setting(
    graph: Adjacency, price: Floats, limits: PathLimits, max_hops: int, max_delay_ms: float, source: int, tree: Tree
) -> bool:
    """Exact search under limits, as a true bound needs. Return False if the tree has too few labels.

    Labels are settled in order of price. One is dropped if an earlier one at its node has no more hops and no more
    delay, which also rules out loops. least_delay[node, h] is the least delay settled there within h hops.
    """
    first_out, out_node, out_arc, _ = graph
    distance, best_label, parent, last_arc, label_node, hops, delay_ms, keys, items = tree
    hops_told_apart = max_hops if max_hops < len(distance) else 0
    least_delay = np.full((len(distance), hops_told_apart + 1), np.inf)
    distance[:] = np.inf
    parent[0] = ROOT
    label_node[0] = source
    hops[0] = 0
    delay_ms[0] = 0.0
    labels = 1
    size = push(keys, items, 0, 0.0, 0)
    while size:
        reached = keys[0]
        label = items[0]
        size = drop_least(keys, items, size)
        node = label_node[label]
        column = min(hops[label], hops_told_apart)
        if delay_ms[label] >= least_delay[node, column]:
            continue
        for within in range(column, hops_told_apart + 1):
            least_delay[node, within] = min(least_delay[node, within], delay_ms[label])
        if distance[node] == np.inf:
            distance[node] = reached
            best_label[node] = label
        if hops[label] == max_hops:
            continue
        for direction in range(first_out[node], first_out[node + 1]):
            neighbour = out_node[direction]
            arc = out_arc[direction]
            later_ms = delay_ms[label] + limits.arc_delay_ms[arc] if max_delay_ms < np.inf else 0.0
            dominated = later_ms >= least_delay[neighbour, min(column + 1, hops_told_apart)]
            if dominated or later_ms > max_delay_ms or price[arc] == np.inf:
                continue
            if labels == len(parent) - 1:
                return False
            parent[labels] = label
            last_arc[labels] = arc
            label_node[labels] = neighbour
            hops[labels] = hops[label] + 1
            delay_ms[labels] = later_ms
            size = push(keys, items, size, reached + price[arc], labels)
            labels += 1
    return True
