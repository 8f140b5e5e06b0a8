"""Tell the user what to run next."""

import shlex
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np

from larda.importers.model import Topology
from larda.importers.notes import Notes
from larda.importers.traffic import Traffic


def next_command(config: Path, topology: Topology, traffic: Traffic, notes: Notes) -> str:
    has_offer = bool(topology.modules) or any(link.modules for link in topology.links)
    job = "dimension" if has_offer and not _fits_on_fewest_hops(topology, traffic) else "redimension"
    command = f"larda {job} {shlex.quote(str(config))}"
    lacking = []
    if not topology.links:
        lacking.append(f"links to {config.with_name('links.csv')}")
    elif _has_stranded_traffic(topology, traffic, notes):
        lacking.append(f"links that join the network's parts to {config.with_name('links.csv')}")
    if not traffic.mbps.any():
        lacking.append(f"traffic to {config.with_name('traffic' if traffic.times else 'demands.csv')}")
    return f"First add {' and '.join(lacking)}. Then run: {command}" if lacking else command


def _capacities_mbps(topology: Topology) -> "nx.Graph[int]":
    """Parallel links become one edge."""
    position = {node.key: index for index, node in enumerate(topology.nodes)}
    graph: nx.Graph[int] = nx.empty_graph(len(position))
    for link in topology.links:
        a, b = position[link.a.node], position[link.b.node]
        graph.add_edge(a, b, mbps=graph.get_edge_data(a, b, {"mbps": 0})["mbps"] + link.capacity_mbps)
    return graph


def _has_stranded_traffic(topology: Topology, traffic: Traffic, notes: Notes) -> bool:
    parts = sorted(nx.connected_components(_capacities_mbps(topology)), key=len, reverse=True)
    notes.about_each(
        (topology.nodes[node].name for part in parts[1:] for node in sorted(part)),
        "Nodes with no path to the main part of the network are kept, but no traffic between the parts can be planned.",
    )
    part_of = np.empty(len(topology.nodes), np.int32)
    for index, part in enumerate(parts):
        part_of[list(part)] = index
    return bool(traffic.mbps[part_of[traffic.src] != part_of[traffic.dst]].any())


def _fits_on_fewest_hops(topology: Topology, traffic: Traffic) -> bool:
    """A quick test, with a series at its mean. It errs towards dimensioning, which buys nothing if all fits."""
    graph = _capacities_mbps(topology)
    graph.remove_edges_from([edge for edge in graph.edges if not graph.edges[edge]["mbps"]])
    if not graph.number_of_edges():
        return False
    load_mbps: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for root in np.unique(traffic.src).tolist():
        rows = traffic.src == root
        beyond_mbps = np.bincount(traffic.dst[rows], traffic.mbps[rows], len(graph)) / max(len(traffic.times), 1)
        for parent, child in reversed(list(nx.bfs_edges(graph, root))):
            arc = tuple(sorted((parent, child))) if topology.capacity == "shared" else (parent, child)
            load_mbps[arc] += beyond_mbps[child]
            if load_mbps[arc] > graph[parent][child]["mbps"]:
                return False
            beyond_mbps[parent] += beyond_mbps[child]
            beyond_mbps[child] = 0
        if np.delete(beyond_mbps, root).any():
            return False
    return True
