"""Shortest paths from one source: Dijkstra (1959), or label setting under limits (Desrochers and Soumis, 1988)."""

from typing import NamedTuple

import numpy as np

from larda.kernels.heap import drop_least, push
from larda.kernels.kernel import inner_allocating_kernel, inner_kernel, kernel, lean_kernel, plain_int
from larda.network.model import Adjacency
from larda.network.paths import arcs_of, price_along
from larda.solver.problem import PathSpace
from larda.units import Floats, Indices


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
    """Allocate a tree with this multiple of the labels that a search without limits can need."""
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


@inner_allocating_kernel
def grow(space: PathSpace, price: Floats, demand: int, tree: Tree) -> Tree:
    """Find the cheapest paths for a demand's class and source. Return `tree`, or a larger one if it ran full."""
    graph, demands, limits, _ = space
    source = demands.src[demand]
    max_hops = min(limits.max_hops[demands.class_index[demand]], limits.source_max_hops[source])
    max_delay_ms = limits.max_delay_ms[demands.class_index[demand]]
    # A hop limit seldom bites, and the plain search is several times faster.
    if max_delay_ms == np.inf and dijkstra(graph, price, source, tree) <= max_hops:
        return tree
    while not _label_setting(space, price, max_hops, max_delay_ms, source, tree):
        tree = new_tree(graph, 2 * len(tree.label_arc) // (len(graph.first_out) + len(graph.out_node)))
    return tree


@inner_allocating_kernel
def cheapest_path(space: PathSpace, price: Floats, demand: int, tree: Tree) -> Indices:
    """Return the arcs of one demand's cheapest permitted path, which are none if it has no path."""
    listed = space.listed
    cheapest = listed.arcs[:0]
    first = np.searchsorted(listed.demand, demand)
    stop = np.searchsorted(listed.demand, demand + 1)
    if first == stop:
        tree = grow(space, price, plain_int(demand), tree)
        dst = space.demands.dst[demand]
        arcs = np.empty(len(tree.distance), np.int32)
        return arcs[: trace(tree, dst, arcs, 0) if tree.distance[dst] < np.inf else 0]
    least_price = np.inf
    for path in range(first, stop):
        path_price = price_along(price, listed.arcs, listed.start[path], listed.start[path + 1])
        if path_price < least_price:
            cheapest = arcs_of(listed, path)
            least_price = path_price
    return cheapest


@inner_kernel
def trace(tree: Tree, node: int, arcs: Indices, at: int) -> int:
    """Write the path to `node` into arcs[at:], and return its number of hops."""
    label = tree.best_label[node]
    hops = tree.label_hops[label]
    for hop in range(hops - 1, -1, -1):
        arcs[at + hop] = tree.label_arc[label]
        label = tree.label_parent[label]
    return hops


@lean_kernel
def dijkstra(graph: Adjacency, price: Floats, source: int, tree: Tree) -> int:
    """Search without limits, and return the longest path's hops. Each node has one label, which takes its number."""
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
        for edge in range(np.uint32(first_out[node]), np.uint32(first_out[node + 1])):
            neighbour = np.uint32(out_node[edge])
            further = reached + price[np.uint32(out_arc[edge])]
            if further < distance[neighbour]:
                distance[neighbour] = further
                parent[neighbour] = node
                last_arc[neighbour] = out_arc[edge]
                hops[neighbour] = hops[node] + 1
                size = push(keys, items, size, further, out_node[edge])
    return max_hops_seen


@inner_allocating_kernel
def _label_setting(
    space: PathSpace, price: Floats, max_hops: int, max_delay_ms: float, source: int, tree: Tree
) -> bool:
    """Search exactly under the limits, as a true bound needs. Return False if the tree has too few labels.

    Labels are settled in order of price. One is dropped if an earlier one at its node has no more hops and no more
    delay, which also rules out loops. least_delay[node, h] is the least delay settled there within h hops.
    """
    first_out, out_node, out_arc, _ = space.graph
    distance, best_label, parent, last_arc, label_node, hops, delay_ms, keys, items = tree
    hops_told_apart = max_hops if max_hops < len(distance) else 0
    least_delay = np.full((len(distance), hops_told_apart + 1), np.inf)
    distance[:] = np.inf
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
        for edge in range(first_out[node], first_out[node + 1]):
            neighbour = out_node[edge]
            arc = out_arc[edge]
            later_ms = delay_ms[label] + space.limits.arc_delay_ms[arc] if max_delay_ms < np.inf else 0.0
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
