"""Primaries with backups, the guarded failures, and what capacity the two need. None of it uses larda's solver."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

END = -1


class Lsps(NamedTuple):
    """A path is a row of directions, which stops at the first END."""

    class_index: np.ndarray
    src: np.ndarray
    dst: np.ndarray
    kbps: np.ndarray
    primary: np.ndarray
    backup: np.ndarray


class GuardedFailures(NamedTuple):
    lowest_class: np.ndarray
    is_down: np.ndarray
    """[failure, link]"""
    component: np.ndarray
    """[failure, router]. A failed router is a component of its own, so its own traffic is excused like a cut pair."""


def unrouted_lsps(instance, per_demand=1):
    """Split each demand evenly into LSPs that have no paths yet."""
    demands = instance.demands
    demand = np.repeat(np.arange(len(demands.kbps)), per_demand)
    kbps = (demands.kbps[demand] + np.arange(len(demand)) % per_demand) // per_demand
    demand = demand[kbps > 0]
    primary, backup = np.full((2, len(demand), len(instance.network.routers)), END, np.int16)
    return Lsps(demands.class_index[demand], demands.src[demand], demands.dst[demand], kbps[kbps > 0], primary, backup)


def guarded_failures(instance, exists):
    """List the failures that some class is guarded against, in the graph of the links that exist."""
    network = instance.network
    nodes = len(network.routers)
    srlgs = sorted({name for index in np.flatnonzero(exists) for name in network.links[index].srlgs})
    of_kind = {
        "link": np.eye(len(exists), dtype=bool)[exists],
        "srlg": [[name in link.srlgs for link in network.links] for name in srlgs],
        "node": [(network.link_ends == node).any(axis=1) for node in range(nodes)],
    }
    lowest_class = []
    is_down = []
    for kind, failures in of_kind.items():
        if naming := [index for index, c in enumerate(instance.classes) if kind in c.survives]:
            lowest_class += [naming[0]] * len(failures)
            is_down += list(failures)
    is_down = np.array(is_down, bool).reshape(-1, len(exists)) & exists
    component = np.zeros((len(is_down), nodes), np.int32)
    for failure, down in enumerate(is_down):
        a, b = network.link_ends[exists & ~down].T
        graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(nodes, nodes))
        component[failure] = connected_components(graph, directed=False)[1]
    return GuardedFailures(np.array(lowest_class, np.int64), is_down, component)


class Replay(NamedTuple):
    normal_kbps: np.ndarray
    """[bc, arc]"""
    failure_kbps: np.ndarray
    """[bc, failure, arc], and 0 for the BCs of unguarded classes."""
    is_stranding: np.ndarray
    """Per failure: whether it hits both paths of a guarded LSP whose ends stay connected."""


def replay(instance, failures, lsps):
    network = instance.network
    class_count = len(instance.classes)
    arc_count = len(network.arc_link)
    normal_kbps = np.zeros((class_count, arc_count), np.int64)
    failure_kbps = np.zeros((class_count, len(failures.is_down), arc_count), np.int64)
    is_stranding = np.zeros(len(failures.is_down), bool)
    downs_arc = sparse.csr_array(failures.is_down[:, network.arc_link].astype(np.int64))
    for class_index in range(class_count):
        own = Lsps(*(column[lsps.class_index == class_index] for column in lsps))
        primary = _arc_incidence(network, own.primary)
        backup = _arc_incidence(network, own.backup)
        hit = (downs_arc @ primary.T).sign()
        moved = (hit - hit * (downs_arc @ backup.T).sign()) * (own.backup[:, 0] != END)
        own_kbps = own.kbps @ primary
        normal_kbps[: class_index + 1] += own_kbps
        failure_kbps[: class_index + 1] += own_kbps + ((moved * own.kbps) @ backup - (hit * own.kbps) @ primary)
        failure, lsp = (hit - moved).nonzero()
        is_connected = failures.component[failure, own.src[lsp]] == failures.component[failure, own.dst[lsp]]
        is_stranding[failure[is_connected & (failures.lowest_class[failure] <= class_index)]] = True
    failure_kbps[np.arange(class_count)[:, None] < failures.lowest_class] = 0
    return Replay(normal_kbps, failure_kbps, is_stranding)


def link_need_kbps(instance, replayed):
    """Return the least capacity of each link that holds the cushion, and every ceiling in every failure."""
    network = instance.network
    worst_kbps = np.maximum(replayed.normal_kbps, replayed.failure_kbps.max(axis=1, initial=0))
    for_ceilings = worst_kbps * 100 / np.array([[c.bc_percent] for c in instance.classes])
    for_cushion = replayed.normal_kbps[0] * instance.gamma[network.arc_link]
    arc_kbps = np.maximum(for_ceilings.max(axis=0), for_cushion)
    return np.ceil(arc_kbps.reshape(len(network.links), -1).max(axis=1)).astype(np.int64)


def is_survived(instance, replayed):
    """Flag the failures that are survived within the ceilings of the installed capacity."""
    percent = np.array([[c.bc_percent] for c in instance.classes])
    ceiling_kbps = np.floor(percent * instance.network.arc_capacity_kbps / 100 + 1e-6)
    return ~replayed.is_stranding & (replayed.failure_kbps <= ceiling_kbps[:, None]).all(axis=(0, 2))


def _arc_incidence(network, paths):
    lsp, hop = np.nonzero(paths != END)
    entries = (np.ones(len(lsp), np.int64), (lsp, network.direction_arc[paths[lsp, hop]]))
    return sparse.csr_array(entries, shape=(len(paths), len(network.arc_link)))
