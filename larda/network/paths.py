"""Many paths in flat arrays, and a routing: such paths with a bandwidth on each."""

from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from larda.kernels.kernel import in_slices, inlined, kernel, lean_kernel
from larda.units import Flags, Floats, Indices, Ints

_MIN_SHARED_PATHS = 20_000


class Paths(NamedTuple):
    """Path p serves demand[p] over arcs[start[p]:start[p + 1]], in order from the source."""

    demand: Indices
    start: Ints
    arcs: Indices


class DirectedPaths(NamedTuple):
    """Path p leaves the router src[p] over directions[start[p]:start[p + 1]]. It belongs to no numbered demand."""

    src: Indices
    start: Ints
    directions: Indices


AnyPaths = TypeVar("AnyPaths", Paths, DirectedPaths)


class Routing(NamedTuple):
    paths: Paths
    kbps: Floats


def paths_of(demand: Indices, hops: Ints | Indices, arcs: Indices) -> Paths:
    start = np.zeros(len(demand) + 1, np.int64)
    np.cumsum(hops, out=start[1:])
    return Paths(demand.astype(np.int32, copy=False), start, arcs.astype(np.int32, copy=False))


def paths_from_lists(demands: list[int], arc_lists: list[list[int]]) -> Paths:
    hops = np.array([len(arcs) for arcs in arc_lists], np.int64)
    return paths_of(np.array(demands, np.int32), hops, np.array([a for arcs in arc_lists for a in arcs], np.int32))


NO_PATHS = paths_from_lists([], [])
NO_ROUTING = Routing(NO_PATHS, np.zeros(0))


def hop_counts(paths: Paths | DirectedPaths) -> Ints:
    return np.diff(paths.start)


@inlined
def arcs_of(paths: Paths, path: int) -> Indices:
    return paths.arcs[paths.start[path] : paths.start[path + 1]]


def take_paths(paths: AnyPaths, which: Ints | Indices | Flags) -> AnyPaths:
    chosen = np.flatnonzero(which) if which.dtype == np.bool_ else which.astype(np.int64, copy=False)
    owner, start, hops = paths
    return type(paths)(owner[chosen], *_gather(start, hops, chosen))


def take_routing(routing: Routing, which: Ints | Flags) -> Routing:
    return Routing(take_paths(routing.paths, which), routing.kbps[which])


def concat_paths(*parts: AnyPaths) -> AnyPaths:
    owners, _, hops = zip(*parts, strict=True)
    counts = np.concatenate([hop_counts(part) for part in parts])
    return type(parts[0])(*paths_of(np.concatenate(owners), counts, np.concatenate(hops)))


def sum_routings(*parts: Routing) -> Routing:
    """Add routings up. The result has each path once, sorted by demand and then by falling bandwidth."""
    paths = concat_paths(*(part.paths for part in parts))
    kbps = np.concatenate([part.kbps for part in parts])
    chosen, total_kbps = _summed(paths.demand, fingerprints(paths), kbps, np.argsort(paths.demand, kind="stable"))
    return Routing(take_paths(paths, chosen), total_kbps)


@kernel
def _summed(demand: Indices, fingerprint: Ints, kbps: Floats, by_demand: Ints) -> tuple[Ints, Floats]:
    """Return each path's first appearance and its total. A demand has few paths, so insertion sort will do."""
    chosen = np.empty(len(kbps), np.int64)
    total_kbps = np.zeros(len(kbps))
    count = first_of_demand = 0
    for path in by_demand:
        if count and demand[chosen[count - 1]] != demand[path]:
            first_of_demand = count
        slot = first_of_demand
        while slot < count and fingerprint[chosen[slot]] != fingerprint[path]:
            slot += 1
        if slot == count:
            chosen[slot] = path
            count += 1
        total_kbps[slot] += kbps[path]
    for last in range(1, count):
        slot = last
        while slot and demand[chosen[slot - 1]] == demand[chosen[slot]] and total_kbps[slot - 1] < total_kbps[slot]:
            chosen[slot - 1], chosen[slot] = chosen[slot], chosen[slot - 1]
            total_kbps[slot - 1], total_kbps[slot] = total_kbps[slot], total_kbps[slot - 1]
            slot -= 1
    return chosen[:count], total_kbps[:count]


def kbps_per_demand(routing: Routing, demand_count: int) -> Floats:
    return np.bincount(routing.paths.demand, routing.kbps, demand_count).astype(np.float64, copy=False)


def renumbered(routing: Routing, numbers: Indices | Ints) -> Routing:
    """Give demand d the number numbers[d]."""
    demand = numbers[routing.paths.demand].astype(np.int32, copy=False)
    return Routing(routing.paths._replace(demand=demand), routing.kbps)


def numbers_among(kept: Flags) -> Indices:
    """Number the kept demands from 0; the others get -1."""
    return np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)


def distinct(keys: Ints) -> tuple[Ints, Indices]:
    """Return where each key first appears, in that order; and for every key, which of those it is."""
    same = pa.array(keys).dictionary_encode().indices.to_numpy()
    return np.flatnonzero(np.diff(np.maximum.accumulate(same), prepend=-1)), same


def rank_in_demand(paths: Paths) -> Ints:
    """Number each demand's paths from 0. The paths must be sorted by demand."""
    positions = np.arange(len(paths.demand))
    return positions - np.maximum.accumulate(np.where(np.diff(paths.demand, prepend=-1) != 0, positions, 0))


@kernel
def _gather(old_start: Ints, old_arcs: Indices, chosen: Ints) -> tuple[Ints, Indices]:
    start = np.zeros(len(chosen) + 1, np.int64)
    for new, old in enumerate(chosen):
        start[new + 1] = start[new] + old_start[old + 1] - old_start[old]
    arcs = np.empty(start[-1], np.int32)
    for new, old in enumerate(chosen):
        at = start[new]
        for hop in range(old_start[old], old_start[old + 1]):
            arcs[np.uint64(at)] = old_arcs[np.uint64(hop)]
            at += 1
    return start, arcs


@kernel
def fingerprints(paths: Paths | DirectedPaths) -> Ints:
    """Hash each path and its demand or source to 64 bits, so that equal paths can be found by sorting."""
    owner, start, hops = paths
    hashes = np.empty(len(owner), np.int64)
    for path in range(len(owner)):
        mixed = (owner[path] + 1) * 0x2545F4914F6CDD1D
        for hop in range(start[path], start[path + 1]):
            mixed = (mixed ^ (mixed >> 29) ^ hops[hop]) * 0x5851F42D4C957F2D
        hashes[path] = mixed
    return hashes


def path_keys(paths: Paths) -> Ints:
    """Hash each LSP's path, and tell apart the LSPs of one demand that share it."""
    keys = fingerprints(paths)
    return keys ^ rank_among_equals(keys)


def rank_among_equals(values: Indices | Ints) -> Ints:
    """Number the appearances of each value from 0."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks


def path_prices(paths: Paths, demand_class: Indices, price: Floats) -> Floats:
    """Return each path's sum of price[class, arc] over its arcs."""
    totals = np.empty(len(paths.demand))
    in_slices(len(totals), partial(_sum_prices, paths, demand_class, price, totals), _MIN_SHARED_PATHS)
    return totals


@lean_kernel
def _sum_prices(paths: Paths, demand_class: Indices, price: Floats, totals: Floats, first: int, stop: int) -> None:
    demand, start, arcs = paths
    for path in range(first, stop):
        totals[path] = price_along(price[demand_class[demand[path]]], arcs, start[path], start[path + 1])


@inlined
def price_along(price: Floats, arcs: Indices, first: int, stop: int) -> float:
    """Sum the prices of arcs[first:stop]. In hot loops, unsigned indices spare numba's check for negative ones."""
    total = 0.0
    for hop in range(np.uint64(first), np.uint64(stop)):
        total += price[np.uint32(arcs[hop])]
    return total


@kernel
def least_per_demand(paths: Paths, values: Floats, demand_count: int) -> Floats:
    """Return the least of each demand's `values`, one per path, or infinity if it has no path."""
    least = np.full(demand_count, np.inf)
    for path, demand in enumerate(paths.demand):
        least[demand] = min(least[demand], values[path])
    return least


def renewed(routing: Routing, kept: Flags, new: Paths) -> Routing:
    """Merge the kept paths with new, unused ones. Both are sorted by demand, and so is the result."""
    origin, demand, start, kbps = _merge_order(routing, kept, new)
    arcs = np.empty(start[-1], np.int32)
    in_slices(len(origin), partial(_copy_runs, routing.paths, new, origin, start, arcs), _MIN_SHARED_PATHS)
    return Routing(Paths(demand, start, arcs), kbps)


@kernel
def _merge_order(routing: Routing, kept: Flags, new: Paths) -> tuple[Ints, Indices, Ints, Floats]:
    """Return each merged path's origin (an old path's number, or ~n for new path n), demand, start and bandwidth."""
    old = routing.paths
    count = kept.sum() + len(new.demand)
    origin = np.empty(count, np.int64)
    demand = np.empty(count, np.int32)
    start = np.zeros(count + 1, np.int64)
    kbps = np.zeros(count)
    next_old = next_new = 0
    for path in range(count):
        while next_old < len(kept) and not kept[next_old]:
            next_old += 1
        if next_new == len(new.demand) or (next_old < len(kept) and old.demand[next_old] <= new.demand[next_new]):
            origin[path] = next_old
            demand[path] = old.demand[next_old]
            kbps[path] = routing.kbps[next_old]
            start[path + 1] = start[path] + old.start[next_old + 1] - old.start[next_old]
            next_old += 1
        else:
            origin[path] = ~next_new
            demand[path] = new.demand[next_new]
            start[path + 1] = start[path] + new.start[next_new + 1] - new.start[next_new]
            next_new += 1
    return origin, demand, start, kbps


@lean_kernel
def _copy_runs(old: Paths, new: Paths, origin: Ints, start: Ints, arcs: Indices, first: int, stop: int) -> None:
    """Fill in the merged paths' arcs. Old paths that stay neighbours are copied in one go."""
    while first < stop:
        end = first + 1
        while end < stop and origin[first] >= 0 and origin[end] == origin[end - 1] + 1:
            end += 1
        source = old.arcs[old.start[origin[first]] :] if origin[first] >= 0 else new.arcs[new.start[~origin[first]] :]
        target = arcs[start[first] : start[end]]
        for hop in range(len(target)):
            target[hop] = source[hop]
        first = end


@kernel
def class_loads(routing: Routing, demand_class: Indices, class_count: int, arc_count: int) -> Floats:
    """Return [class, arc]: the bandwidth of that class alone."""
    demand, start, arcs = routing.paths
    load = np.zeros((class_count, arc_count))
    for path, kbps in enumerate(routing.kbps):
        class_index = demand_class[demand[path]]
        for hop in range(np.uint64(start[path]), np.uint64(start[path + 1])):
            load[np.uint32(class_index), np.uint32(arcs[hop])] += kbps
    return load


@kernel
def directions_of(start: Ints, links: Indices, source: Indices, direction_tail: Indices) -> Indices:
    """Turn paths given as links into directions, by following each from its source."""
    directions = np.empty(len(links), np.int32)
    for path, here in enumerate(source):
        for hop in range(start[path], start[path + 1]):
            directions[hop] = 2 * links[hop] + (direction_tail[2 * links[hop]] != here)
            here = direction_tail[directions[hop] ^ 1]
    return directions
