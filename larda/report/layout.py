"""Where to draw each router."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.network.model import Network
from larda.units import Floats

# Kamada-Kawai untangles a small network, and takes many seconds on a large one.
_MOST_NODES_UNTANGLED = 120


def positions(network: Network) -> Floats:
    """[router, 2]: by coordinates if at least half the routers have their own, and else by the links alone."""
    nodes = len(network.routers)
    places = np.array([(router.lon, router.lat) for router in network.routers], np.float64)
    known = ~np.isnan(places).any(axis=1)
    adjacent = sparse.csr_array((np.ones(len(network.way_tail)), (network.way_tail, network.way_head)), (nodes, nodes))
    if len(np.unique(places[known], axis=0)) <= nodes / 2:
        return _by_links(adjacent)
    if (np.abs(places[known]) <= [180, 90]).all():
        places[:, 0] *= max(np.cos(np.radians(places[known, 1].mean())), 0.2)
    # A router without coordinates goes between its neighbours, a little aside so that it hides none of them.
    aside = np.random.default_rng(0).normal(0, 0.01 * np.ptp(places[known]), (nodes, 2))
    places[~known] = places[known].mean(axis=0)
    for _ in range(20):
        places[~known] = ((adjacent @ places + places) / (adjacent.sum(axis=1)[:, None] + 1) + aside)[~known]
    return places


def _by_links(adjacent: sparse.csr_array) -> Floats:
    """Classical scaling: the two main axes of the hop distances."""
    hops = csgraph.shortest_path(adjacent, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0)) + np.random.default_rng(0).normal(
        0, 0.15, (len(hops), 2)
    )
    if len(hops) > _MOST_NODES_UNTANGLED:
        return places
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    return np.array(
        list(nx.kamada_kawai_layout(nx.empty_graph(len(hops)), distances, dict(enumerate(places))).values())
    )
