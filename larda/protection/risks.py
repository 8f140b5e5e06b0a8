"""The single failures: each link, each shared-risk link group (SRLG) and each router."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from larda.network.model import Network
from larda.solver.paths import Paths, paths_from_lists

NO_ROUTER = -1


@dataclass(frozen=True)
class Failures:
    kinds: list[str]
    names: list[str]
    links: Paths
    """What each takes down, in the form of paths. The `demand` field holds the failed router, or NO_ROUTER."""


def _srlgs(network: Network) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for index, link in enumerate(network.links):
        for name in link.srlgs:
            groups.setdefault(name, []).append(index)
    return dict(sorted(groups.items()))


def single_failures(network: Network) -> Failures:
    srlgs, graph = _srlgs(network), network.graph
    links = [[index] for index in range(len(network.links))] + list(srlgs.values())
    routers = [NO_ROUTER] * len(links) + list(range(len(network.routers)))
    links += [own.tolist() for own in np.split(graph.exit_link, graph.first_exit[1:-1])]
    kinds = ["link"] * len(network.links) + ["srlg"] * len(srlgs) + ["node"] * len(network.routers)
    return Failures(kinds, [*network.link_names, *srlgs, *network.router_names], paths_from_lists(routers, links))


def fellow_links(network: Network) -> Paths:
    """For each link, in the form of a path: itself, and the links with which it shares an SRLG."""
    groups = paths_from_lists([0] * len(srlgs := _srlgs(network)), list(srlgs.values()))
    member = sparse.csr_array((np.ones(len(groups.arcs)), groups.arcs, groups.start), (len(srlgs), len(network.links)))
    fellows = sparse.csr_array(member.T @ member + sparse.eye_array(len(network.links)))
    return Paths(
        np.arange(len(network.links), dtype=np.int32), fellows.indptr.astype(np.int64), fellows.indices.astype(np.int32)
    )
