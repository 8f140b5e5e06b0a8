"""What a backup has in common with its primary: risks, which are links and SRLGs, and transit routers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import in_slices, inlined, inner_kernel, kernel
from larda.network.model import Adjacency, Network
from larda.network.paths import DirectedPaths
from larda.network.platforms import platform_of
from larda.resilience.scenarios import Ragged, srlg_neighbours_of
from larda.units import Floats, Indices, Ints

# An overlap counts 1 for each shared router, and this for each link that shares a risk.
RISK = 2.0**20
NO_BACKUP = RISK**2


class Topology(NamedTuple):
    graph: Adjacency
    direction_head: Indices
    direction_arc: Indices
    srlg_neighbours: Ragged
    max_hops: Ints  # Per head end: what its platform can signal.


def topology_of(network: Network) -> Topology:
    max_hops = np.array([platform_of(router).max_hops or len(network.routers) for router in network.routers], np.int64)
    return Topology(network.graph, network.direction_head, network.direction_arc, srlg_neighbours_of(network), max_hops)


def overlaps(
    topology: Topology, primaries: DirectedPaths, primary: Ints, backups: DirectedPaths, backup: Ints
) -> Floats:
    """Return the overlap of each pair of paths, which are given by their numbers."""
    return np.concatenate(in_slices(len(primary), partial(_overlaps, topology, primaries, primary, backups, backup)))


@kernel
def _overlaps(
    topology: Topology,
    primaries: DirectedPaths,
    primary: Ints,
    backups: DirectedPaths,
    backup: Ints,
    first: int,
    stop: int,
) -> Floats:
    found = np.zeros(stop - first)
    zeros = np.zeros(len(topology.direction_head))
    marks = np.zeros(len(zeros))
    for pair in range(first, stop):
        own_primary = directions_along(primaries, primary[pair])
        own_backup = directions_along(backups, backup[pair])
        found[pair - first] = overlap_of(topology, own_primary, own_backup, zeros, marks)
    return found


@inlined
def directions_along(paths: DirectedPaths, path: int) -> Indices:
    return paths.directions[paths.start[path] : paths.start[path + 1]]


@inner_kernel
def overlap_of(topology: Topology, primary: Indices, backup: Indices, zeros: Floats, marks: Floats) -> float:
    """Return RISK * risks + routers. Both arrays have a zero per direction, before and after."""
    overlap = 0.0 if len(backup) else NO_BACKUP
    penalise(topology, primary, 1.0, RISK, zeros, marks)
    for direction in backup:
        overlap += marks[direction]
    penalise(topology, primary, 0.0, 0.0, zeros, marks)
    return overlap


@inner_kernel
def penalise(
    topology: Topology, primary: Indices, per_router: float, per_risk: float, plain: Floats, length: Floats
) -> None:
    """Make the directions that a backup should avoid longer than their plain length. Penalties of 0 undo that."""
    graph = topology.graph
    neighbours = topology.srlg_neighbours
    for direction in primary[:-1]:
        router = topology.direction_head[direction]
        for outbound in range(graph.first_out[router], graph.first_out[router + 1]):
            inbound = graph.out_direction[outbound] ^ 1
            length[inbound] = plain[inbound] + per_router
    for direction in primary:
        link = direction >> 1
        for neighbour in neighbours.members[neighbours.start[link] : neighbours.start[link + 1]]:
            for risky in (2 * neighbour, 2 * neighbour + 1):
                length[risky] = plain[risky] + per_risk
    # A link of the path itself fails with it more surely than an SRLG neighbour does.
    for direction in primary:
        length[direction] += per_router
