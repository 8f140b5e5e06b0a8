"""Fig. 2 of the paper in networkx: the peer and the tests' oracle for the cushion weights."""

from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np


def networkx_gamma(network, demands):
    graph = nx.MultiDiGraph()
    for index, link in enumerate(network.links):
        graph.add_edge(link.a, link.b, index, weight=link.igp_metric)
        graph.add_edge(link.b, link.a, index, weight=link.igp_metric_ba or link.igp_metric)

    def edges_of(nodes):
        return [(a, b, min(graph[a][b], key=lambda key: graph[a][b][key]["weight"])) for a, b in pairwise(nodes)]

    wanted = demands.kbps > 0
    second_paths = np.zeros(len(network.links))
    first_paths = dict(nx.all_pairs_dijkstra_path(graph))
    pairs = Counter(zip(demands.src[wanted].tolist(), demands.dst[wanted].tolist(), strict=True))
    for (src, dst), count in pairs.items():
        first = edges_of(first_paths[src][dst])
        removed = [(a, b, key, graph[a][b][key]) for one, other, key in first for a, b in ((one, other), (other, one))]
        graph.remove_edges_from(removed)
        try:
            second_paths[[key for _, _, key in edges_of(nx.bidirectional_dijkstra(graph, src, dst)[1])]] += count
        except nx.NetworkXNoPath:
            pass
        finally:
            graph.add_edges_from(removed)
    return 1 + second_paths / wanted.sum()
