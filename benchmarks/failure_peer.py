"""Single-link failures in NetGraph, on pinned paths: the peer and the tests' oracle for the failure sweep."""

import time
from collections import Counter

import netgraph_core
import numpy as np
from ngraph import Link, Network, Node
from ngraph.analysis.functions import build_demand_placement_inputs
from ngraph.analysis.placement import place_demands


def netgraph_loads(network, groups):
    """Return load[failed link, arc] in kbit/s, and the seconds that the sweep took. For simple duplex networks.

    NetGraph does not re-route a pinned path, so each backup is a demand of its own, which gets its volume only in the
    failures that hit its primary. Like larda, it gets the LSPs that share a path as one group.
    """
    graph = Network()
    kbps = groups.kbps.sum(axis=1)
    for name in network.router_names:
        graph.add_node(Node(name))
    links = [Link(network.router_names[k.a], network.router_names[k.b], capacity=1e12, cost=1) for k in network.links]
    for link in links:
        graph.add_link(link)

    pinned = []
    roles = []
    seen = Counter()
    for is_backup, paths in enumerate((groups.primary, groups.backup)):
        for group, arcs in enumerate(np.split(paths.members, paths.start[1:-1])):
            if len(arcs):
                nodes = [network.router_names[node] for node in (groups.src[group], *network.arc_dst[arcs])]
                seen[nodes[0], nodes[-1]] += 1  # two demands of one pair need different priorities
                ends = {"source": f"^{nodes[0]}$", "target": f"^{nodes[-1]}$", "priority": seen[nodes[0], nodes[-1]]}
                pinned.append(
                    ends | {"volume": len(pinned) + 1, "mode": "pairwise", "static_paths": [{"nodes": nodes}]}
                )
                roles.append((group, is_backup))
    context, expanded, _ = build_demand_placement_inputs(graph, pinned)
    given = np.array([round(demand.volume) - 1 for demand in expanded.demands])
    owner, is_backup = np.array(roles)[given].T
    position = {link.id: index for index, link in enumerate(links)}
    edges = [context.edge_mapper.decode_ext_id(int(edge)) for edge in context.multidigraph.ext_edge_ids_view()]
    arc_of_edge = [2 * position[edge.link_id] + (edge.direction != "fwd") for edge in edges]
    hop_group = np.repeat(np.arange(len(kbps)), np.diff(groups.primary.start))

    loads = np.zeros((len(links), 2 * len(links)))
    seconds = 0.0
    for index, link in enumerate(links):
        is_hit = np.bincount(hop_group[groups.primary.members // 2 == index], minlength=len(kbps)) > 0
        active = np.flatnonzero((is_backup == 0) | is_hit[owner])
        demands = [expanded.demands[k] for k in active]
        volumes = kbps[owner[active]].tolist()
        started = time.perf_counter()
        flows = netgraph_core.FlowGraph(context.multidigraph)
        place_demands(demands, volumes, flows, context, context.build_node_mask(), context.build_edge_mask({link.id}))
        seconds += time.perf_counter() - started
        loads[index, arc_of_edge] = flows.edge_flow_view()
    return loads, seconds
