"""Where to draw each router."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.network.model import Network
from larda.network.paths import rank_among_equals
from larda.units import Floats

# Kamada-Kawai untangles a small network, and takes many seconds on a large one.
_MAX_NODES_UNTANGLED = 120


def positions(network: Network) -> Floats:
    """Return [router, 2]: by coordinates if over half the routers have their own, and else by the links alone."""
    nodes = len(network.routers)
    places = np.array([(router.lon, router.lat) for router in network.routers], np.float64)
    known = ~np.isnan(places).any(axis=1)
    ends = (network.direction_tail, network.direction_head)
    adjacent = sparse.csr_array((np.ones(len(network.direction_tail)), ends), (nodes, nodes))
    if len(np.unique(places[known], axis=0)) <= nodes / 2:
        return _by_links(adjacent)
    if (np.abs(places[known]) <= [180, 90]).all():
        places[:, 0] *= max(np.cos(np.radians(places[known, 1].mean())), 0.2)
    # A router without coordinates goes between its neighbours, a little aside so that it hides none of them.
    aside = np.random.default_rng(0).normal(0, 0.01 * np.ptp(places[known]), (nodes, 2))
    places[~known] = places[known].mean(axis=0)
    for _ in range(20):
        places[~known] = ((adjacent @ places + places) / (adjacent.sum(axis=1)[:, None] + 1) + aside)[~known]
    return _spread(places)


def _spread(places: Floats) -> Floats:
    """Draw far routers in, so that one overseas does not shrink the rest, and part those that would overlap."""
    offsets = places - np.median(places, axis=0)
    radii = np.maximum(np.linalg.norm(offsets, axis=1), 1e-12)
    usual = np.quantile(radii, 0.85)
    places = offsets * np.where(radii > usual, usual * (1 + 0.3 * np.log(radii / usual)) / radii, 1)[:, None]
    least = 0.3 * np.ptp(places, axis=0).max() / len(places) ** 0.5
    places += np.random.default_rng(0).normal(0, least / 1000, places.shape)
    for _ in range(30 if len(places) <= _MAX_NODES_UNTANGLED else 0):
        apart = places[:, None] - places
        distances = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-12
        places += (apart * np.maximum(least / distances - 1, 0)).sum(axis=1) / 4
    return places


def _by_links(adjacent: sparse.csr_array) -> Floats:
    """Place the routers by classical multidimensional scaling of their hop distances, and then by Kamada-Kawai."""
    hops = csgraph.shortest_path(adjacent, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(axis=1, keepdims=True)) / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0))
    places = places + np.random.default_rng(0).normal(0, 0.15, (len(hops), 2))
    if len(hops) > _MAX_NODES_UNTANGLED:
        return places
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    import networkx as nx  # slow to import, and seldom needed

    untangled = nx.kamada_kawai_layout(nx.empty_graph(len(hops)), distances, dict(enumerate(places)))
    return np.array(list(untangled.values()))


def fitted(places: Floats) -> Floats:
    """Return the places as a screen has them: y runs down, and they span at most 900 by 700."""
    places = places * [1, -1]
    places -= places.min(axis=0)
    return places / max((places.max(axis=0) / [900, 700]).max(), 1e-12)


def link_curves(network: Network, places: Floats) -> Floats:
    """Return [link, 3, 2]: each link's ends, and between them a middle that bends parallel links apart."""
    ends = np.sort(network.link_ends, axis=1)
    pairs = ends[:, 0].astype(np.int64) * len(places) + ends[:, 1]
    bend = rank_among_equals(pairs) - (np.bincount(pairs)[pairs] - 1) / 2
    a, b = places[ends.T]
    across = (b - a)[:, ::-1] * [1, -1]
    return np.stack([a, (a + b) / 2 + 0.12 * bend[:, None] * across, b], axis=1)
