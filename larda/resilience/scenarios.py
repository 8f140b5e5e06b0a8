"""The single failures: each built link, each shared-risk link group (SRLG) and each router."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.network.model import Network
from larda.units import Flags, Indices, Ints

NO_ROUTER = -1


class Ragged(NamedTuple):
    """Lists in flat arrays: list g is members[start[g]:start[g + 1]]."""

    start: Ints
    members: Indices


class FailureSet(NamedTuple):
    """Per failure: the links that it takes down, and the router or NO_ROUTER."""

    links: Ragged
    router: Indices


class Failures(NamedTuple):
    kinds: list[str]
    names: list[str]
    down: FailureSet


def single_failures(network: Network) -> Failures:
    srlgs = _srlgs(network)
    built = np.flatnonzero(network.is_built).tolist()
    links = [[index] for index in built] + list(srlgs.values())
    routers = [NO_ROUTER] * len(links) + list(range(len(network.routers)))
    links += [own.tolist() for own in np.split(network.graph.out_direction // 2, network.graph.first_out[1:-1])]
    kinds = ["link"] * len(built) + ["srlg"] * len(srlgs) + ["node"] * len(network.routers)
    names = [*(network.link_names[index] for index in built), *srlgs, *network.router_names]
    return Failures(kinds, names, FailureSet(_ragged(links), np.array(routers, np.int32)))


def islands(network: Network, is_up: Flags) -> Indices:
    """Return a number per router, which is the same for those that these links join."""
    shape = (len(network.routers),) * 2
    graph = sparse.coo_array((np.ones(is_up.sum()), tuple(network.link_ends[is_up].T)), shape=shape)
    return csgraph.connected_components(graph, directed=False)[1]


def srlg_neighbours_of(network: Network) -> Ragged:
    """Return, for each link, itself and the links with which it shares an SRLG."""
    start, links = _ragged(list(_srlgs(network).values()))
    member = sparse.csr_array((np.ones(len(links)), links, start), (len(start) - 1, len(network.links)))
    neighbours = sparse.csr_array(member.T @ member + sparse.eye_array(len(network.links)))
    return Ragged(neighbours.indptr.astype(np.int64), neighbours.indices.astype(np.int32))


def transposed(lists: Ragged, member_count: int) -> Ragged:
    """Return, for each member, the lists that have it, in order."""
    entries = np.ones(len(lists.members), np.bool_)
    start = lists.start.astype(np.int32)  # or scipy would widen the members
    columns = sparse.csr_array((entries, lists.members, start), (len(start) - 1, member_count)).tocsc()
    return Ragged(columns.indptr.astype(np.int64), columns.indices.astype(np.int32, copy=False))


def _ragged(lists: list[list[int]]) -> Ragged:
    return Ragged(np.cumsum([0, *map(len, lists)]), np.array([member for own in lists for member in own], np.int32))


def _srlgs(network: Network) -> dict[str, list[int]]:
    """Return the built links of each SRLG, sorted by its name."""
    groups: dict[str, list[int]] = {}
    for index, link in enumerate(network.links):
        for name in link.srlgs if link.capacity_kbps else ():
            groups.setdefault(name, []).append(index)
    return dict(sorted(groups.items()))
