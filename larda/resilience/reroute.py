"""One pass of successive survivable routing: take each backup off the network, and put it where it loses least.

    loss = shortage + worth * (failures that hit both paths + ROUTER_WEIGHT * routers that they share)

`worth` is the shortage of finding no room in one failure. A shortest path cannot take the least room along itself, so
the search adds up the arcs' shortages instead. Its path is then judged by the loss.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel, lean_kernel, plain_int
from larda.network.paths import DirectedPaths
from larda.resilience.astar import Search, directions_back, search
from larda.resilience.disjointness import RISK, Topology, directions_along, overlap_of, penalise
from larda.resilience.scenarios import Ragged
from larda.resilience.shortage import Room, arc_shortages, path_shortage, reserve
from larda.units import Flags, Floats, Indices, Ints, Singles

# Routers fail less often than links, so a backup may share one with its primary to get room in a link failure.
ROUTER_WEIGHT = 0.5


class Routes(NamedTuple):
    topology: Topology
    primaries: DirectedPaths
    backups: DirectedPaths
    metric: Floats  # [class, direction]; infinite where the class may not go.
    distance: Floats  # [dst, node]: at most that by the metric.
    longest: float  # More than any path's metric.
    link_failures: Ragged  # For each link: the failures that take it down.


class Turns(NamedTuple):
    """The backups to try, in order. One may serve the LSPs of several classes."""

    primary: Ints
    backup: Ints
    class_index: Indices
    size_kbps: Singles  # [turn, bc]
    worth: Floats
    least_saving: Floats


class Moves(NamedTuple):
    """Per turn, the hops of the new backup or 0; and those backups, one after another."""

    hops: Ints
    directions: Indices


class Scratch(NamedTuple):
    found: Search
    path: Indices
    failures: Indices
    is_listed: Flags  # Per failure.
    shortage: Singles  # Per arc.
    plain: Floats  # Per direction, like the rest.
    length: Floats
    zeros: Floats
    marks: Floats


@lean_kernel
def reroute(
    routes: Routes, room: Room, is_overloaded: Flags, turns: Turns, max_searches: int, moves: Moves, scratch: Scratch
) -> int:
    """Try the backups that cross a flagged arc. Fill in `moves`, update `room`, and return the number of searches."""
    searches = used = 0
    for turn in range(len(turns.primary)):
        if searches == max_searches or used + len(scratch.path) > len(moves.directions):
            break
        old = directions_along(routes.backups, turns.backup[turn])
        is_suspect = False
        for direction in old:
            is_suspect |= is_overloaded[room.direction_arc[direction]]
        if not is_suspect:
            continue
        primary = directions_along(routes.primaries, turns.primary[turn])
        failures = scratch.failures[: _list_served(routes.link_failures, primary, old, scratch)]
        shortage = path_shortage(room, failures, old, turns.size_kbps[turn], 1.0)
        if shortage > turns.least_saving[turn]:
            searches += 1
            moves.hops[turn] = _move(routes, room, turns, turn, len(failures), shortage, scratch)
            for direction in scratch.path[: moves.hops[turn]]:
                moves.directions[used] = direction
                used += 1
    return searches


@inner_kernel
def _move(routes: Routes, room: Room, turns: Turns, turn: int, served: int, shortage: float, scratch: Scratch) -> int:
    """Replace a backup, whose failures are listed in `scratch`, if that saves enough. Return the new hops, or 0."""
    size_kbps = turns.size_kbps[turn]
    primary = directions_along(routes.primaries, turns.primary[turn])
    old = directions_along(routes.backups, turns.backup[turn])
    overlap = overlap_of(routes.topology, primary, old, scratch.zeros, scratch.marks)
    reserve(room, scratch.failures[:served], old, size_kbps, -1.0)
    new = scratch.path[: _search(routes, room, turns, turn, scratch.failures[:served], overlap < RISK, scratch)]
    less_overlap = overlap - overlap_of(routes.topology, primary, new, scratch.zeros, scratch.marks)
    failures = scratch.failures[: _list_served(routes.link_failures, primary, new, scratch)]
    saving = shortage - path_shortage(room, failures, new, size_kbps, 0.0)
    saving += turns.worth[turn] * (len(failures) - served + ROUTER_WEIGHT * less_overlap)
    if less_overlap > -RISK / 2 and saving > turns.least_saving[turn]:
        reserve(room, failures, new, size_kbps, 1.0)
        return len(new)
    failures = scratch.failures[: _list_served(routes.link_failures, primary, old, scratch)]
    reserve(room, failures, old, size_kbps, 1.0)
    return 0


@inner_kernel
def _list_served(link_failures: Ragged, primary: Indices, backup: Indices, scratch: Scratch) -> int:
    """List in `scratch` the failures that hit the primary and not the backup, and count them."""
    start, members = link_failures
    count = 0
    _mark(link_failures, backup, scratch.is_listed, True)
    for direction in primary:
        for failure in members[start[direction >> 1] : start[(direction >> 1) + 1]]:
            scratch.failures[count] = failure
            count += not scratch.is_listed[failure]
            scratch.is_listed[failure] = True
    _mark(link_failures, backup, scratch.is_listed, False)
    _mark(link_failures, primary, scratch.is_listed, False)
    return count


@inlined
def _mark(link_failures: Ragged, path: Indices, flags: Flags, value: bool) -> None:
    start, members = link_failures
    for direction in path:
        for entry in range(start[direction >> 1], start[(direction >> 1) + 1]):
            flags[members[entry]] = value


@inner_kernel
def _search(
    routes: Routes, room: Room, turns: Turns, turn: int, failures: Indices, avoids_risks: bool, scratch: Scratch
) -> int:
    """Put in `scratch` the path with the fewest risks, then the least loss and metric. Return its hops, or 0."""
    topology = routes.topology
    primary = directions_along(routes.primaries, turns.primary[turn])
    src = plain_int(topology.direction_head[primary[0] ^ 1])
    dst = plain_int(topology.direction_head[primary[-1]])
    arc_shortages(room, failures, turns.size_kbps[turn], scratch.shortage)
    # The least shortage must outweigh any detour.
    per_shortage = routes.longest / min(turns.size_kbps[turn, 0], room.grain_kbps[0])
    for direction, metric in enumerate(routes.metric[turns.class_index[turn]]):
        shortage = scratch.shortage[np.uint32(room.direction_arc[direction])]
        scratch.plain[direction] = scratch.length[direction] = metric + per_shortage * shortage
    per_failure = per_shortage * turns.worth[turn]
    per_risk = np.inf if avoids_risks else 4 * per_failure * (len(failures) + 1) * len(scratch.path)
    penalise(topology, primary, ROUTER_WEIGHT * per_failure, per_risk, scratch.plain, scratch.length)
    if not search(topology.graph, scratch.length, src, dst, routes.distance[dst], scratch.found):
        return 0
    path = scratch.path
    hops = directions_back(scratch.found, dst, src, path)
    for hop in range(hops // 2):
        path[hop], path[hops - 1 - hop] = path[hops - 1 - hop], path[hop]
    return hops if hops <= topology.max_hops[src] else 0
