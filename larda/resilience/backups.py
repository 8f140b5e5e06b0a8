"""A backup path for each LSP.

It has as few links as can be that are on the LSP's path or share an SRLG with it; then as few of its routers; then
the least IGP metric. So it depends only on the LSP's path and the topology, and changes only when they do.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.astar import Exits, new_search, search, tree_towards, ways_back
from larda.kernels.kernel import in_slices, kernel, lean_kernel
from larda.network.model import Network
from larda.network.paths import Paths, hop_counts, join, paths_of, take
from larda.network.platforms import platform_of
from larda.resilience.scenarios import Groups, fellow_links
from larda.units import Flags, Floats, Indices, Ints


class Backups(NamedTuple):
    ways: Paths
    """One per primary, in order. It is empty where the primary is the only path."""
    shares_a_risk: Flags
    """A link or an SRLG."""
    shares_anything: Flags
    """That, or a router on the way."""


class _Terrain(NamedTuple):
    exits: Exits
    metric: Floats
    way_head: Indices
    fellows: Groups


def find_backups(network: Network, primary_ways: Paths) -> Backups:
    """Paths are given and returned as directions of links."""
    is_built = np.repeat(network.is_built, 2)
    exits = Exits(network.graph.first_exit, network.graph.exit_node, network.exit_way)
    terrain = _Terrain(exits, np.where(is_built, network.way_metric, np.inf), network.way_head, fellow_links(network))
    by_destination = np.argsort(network.way_head[primary_ways.arcs[primary_ways.start[1:] - 1]], kind="stable")
    in_order, shares = take(primary_ways, by_destination), np.zeros(len(by_destination), np.int64)
    found = join(
        *in_slices(len(shares), lambda start, stop: paths_of(*_backups(terrain, in_order, start, stop, shares)))
    )
    own = np.argsort(by_destination)
    ways = take(found, own)._replace(demand=primary_ways.demand)

    max_hops = np.array([platform_of(router).max_hops or len(network.routers) for router in network.routers])
    hops = hop_counts(ways)
    is_too_long = hops > max_hops[network.way_tail[primary_ways.arcs[primary_ways.start[:-1]]]]
    if is_too_long.any():
        ways = paths_of(ways.demand, hops * ~is_too_long, ways.arcs[np.repeat(~is_too_long, hops)])
    return Backups(ways, (shares[own] > 1) | is_too_long, (shares[own] > 0) | is_too_long)


@kernel
def _backups(terrain: _Terrain, primaries: Paths, first: int, stop: int, shares: Ints) -> tuple[Indices, Ints, Indices]:
    """The primaries are sorted by destination. Return the backups of some as demand, hops and ways.

    `shares` becomes 1 where a backup shares a router with its primary, and 2 where it shares a risk.
    """
    exits, metric, way_head, _ = terrain
    tree, detour = new_search(exits), new_search(exits)
    length, back = metric.copy(), np.empty(len(tree.distance), np.int32)
    router_penalty = metric[np.isfinite(metric)].sum() + 1
    risk_penalty = router_penalty * (len(back) + 1)
    hops, ways, used, destination = np.zeros(stop - first, np.int64), np.empty(2 * len(back), np.int32), 0, -1
    for lsp in range(first, stop):
        primary = primaries.arcs[primaries.start[lsp] : primaries.start[lsp + 1]]
        source = np.int64(way_head[primary[0] ^ 1])
        if destination != way_head[primary[-1]]:
            destination = way_head[primary[-1]]
            tree_towards(exits, metric, destination, tree)
        _penalise(terrain, primary, router_penalty, risk_penalty, length)
        search(exits, length, source, destination, tree.distance, detour)  # type: ignore[arg-type]
        _penalise(terrain, primary, 0.0, 0.0, length)
        count = ways_back(detour, destination, source, back)  # type: ignore[arg-type]
        shares[lsp] = (detour.distance[destination] >= router_penalty) + (detour.distance[destination] >= risk_penalty)
        if used + count > len(ways):
            ways = np.concatenate((ways, ways))
        is_same = count == len(primary)
        for hop in range(count):
            ways[used + hop] = back[count - 1 - hop]
            is_same = is_same and ways[used + hop] == primary[hop]
        hops[lsp - first] = 0 if is_same else count
        used += hops[lsp - first]
    return np.zeros(stop - first, np.int32), hops, ways[:used]


@lean_kernel
def _penalise(terrain: _Terrain, primary: Indices, router_penalty: float, risk_penalty: float, length: Floats) -> None:
    """Set the lengths of the ways that a backup should avoid. Penalties of 0 undo that."""
    exits, metric, way_head, fellows = terrain
    for way in primary[:-1]:
        for way_out in range(exits.first[way_head[way]], exits.first[way_head[way] + 1]):
            way_in = exits.way[way_out] ^ 1
            length[way_in] = metric[way_in] + router_penalty
    for way in primary:
        for link in fellows.members[fellows.start[way >> 1] : fellows.start[(way >> 1) + 1]]:
            for risky in (2 * link, 2 * link + 1):
                length[risky] = metric[risky] + risk_penalty
    # A link of the path itself fails with it more surely than a fellow does.
    for way in primary:
        length[way] += router_penalty
