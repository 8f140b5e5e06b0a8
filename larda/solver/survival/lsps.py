"""LSPs with their backups, and the loads that they cause in each scenario."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel, lean_kernel
from larda.network.paths import Paths, Routing, arcs_of, concat_paths, paths_of, take_paths
from larda.solver.problem import Commodities
from larda.solver.survival.problem import INTACT, Scenarios
from larda.units import Flags, Floats, Indices, Ints

# The path that an LSP takes in a scenario, as a bit.
LOST, ON_PRIMARY, ON_BACKUP = 0, 1, 2
Routes = np.ndarray[tuple[int, ...], np.dtype[np.uint8]]


class Lsps(NamedTuple):
    """Sorted by demand. A deployed LSP stays in the list when it has no bandwidth, so that it can get some back."""

    primary: Paths
    backup: Paths
    kbps: Floats
    is_deployed: Flags


class Loads(NamedTuple):
    kbps: Floats  # [scenario, class, arc]. In a failure, only the guarded classes are right.
    stranded_kbps: Floats  # [scenario, class]: what has no working path, although its ends are connected.
    stranded_in: Indices  # Per LSP: how many guarded failures strand it.
    switches_in: Indices  # Per LSP: in how many it takes its backup.
    largest_stranded: Ints  # [scenario, class]: the LSP, or -1.


def without_backups(routing: Routing) -> Lsps:
    demand = routing.paths.demand
    none = paths_of(demand, np.zeros(len(demand), np.int64), np.zeros(0, np.int32))
    return Lsps(routing.paths, none, routing.kbps, np.zeros(len(demand), np.bool_))


def routing_of(lsps: Lsps) -> Routing:
    return Routing(lsps.primary, lsps.kbps)


def take_lsps(lsps: Lsps, which: Ints | Flags) -> Lsps:
    primary, backup, kbps, is_deployed = lsps
    return Lsps(take_paths(primary, which), take_paths(backup, which), kbps[which], is_deployed[which])


def joined(*parts: Lsps) -> Lsps:
    primaries, backups, kbps, is_deployed = zip(*parts, strict=True)
    return Lsps(concat_paths(*primaries), concat_paths(*backups), np.concatenate(kbps), np.concatenate(is_deployed))


def merged(*parts: Lsps) -> Lsps:
    """Join lists of LSPs, without the new ones that have no bandwidth. Those of one demand keep their order."""
    lsps = joined(*parts)
    kept = np.flatnonzero((lsps.kbps > 0) | lsps.is_deployed)
    return take_lsps(lsps, kept[np.argsort(lsps.primary.demand[kept], kind="stable")])


def renumbered_lsps(lsps: Lsps, numbers: Indices | Ints) -> Lsps:
    """Give demand d the number numbers[d]."""
    demand = numbers[lsps.primary.demand].astype(np.int32)
    return lsps._replace(primary=lsps.primary._replace(demand=demand), backup=lsps.backup._replace(demand=demand))


def in_whole_steps(total_kbps: Floats, step_kbps: Floats, weight: Floats, group: Indices | Ints) -> Floats:
    """Divide each group's total among its members by weight, by rounding the running sums. Each array is per member."""
    order = np.argsort(group, kind="stable")
    first = np.searchsorted(group[order], group[order])
    running = np.append(0, np.cumsum(weight[order]))
    scale = (total_kbps / step_kbps / np.maximum(np.bincount(group, weight)[group], 1e-9))[order]
    steps = np.empty(len(group))
    steps[order] = np.round((running[1:] - running[first]) * scale) - np.round((running[:-1] - running[first]) * scale)
    return steps * step_kbps


def loads_of(scenarios: Scenarios, demands: Commodities, lsps: Lsps) -> Loads:
    """Replay the intact network and each guarded failure."""
    shape = (scenarios.is_guarded.any(axis=1).sum(), scenarios.is_guarded.shape[1])
    loads = Loads(
        np.zeros((*shape, len(scenarios.of_arc.start) - 1)),
        np.zeros(shape),
        np.zeros(len(lsps.kbps), np.int32),
        np.zeros(len(lsps.kbps), np.int32),
        np.full(shape, -1),
    )
    count = len(scenarios.is_guarded)
    _add_changes(scenarios, demands, lsps, loads, np.full(count, ON_PRIMARY, np.uint8), np.empty(count, np.int32))
    loads.kbps[1:] += loads.kbps[INTACT]
    return loads


def bc_loads(loads: Loads, counts: Flags) -> Floats:
    """Return [scenario, bc, arc]."""
    return counts.astype(np.float64) @ loads.kbps


@lean_kernel
def _add_changes(
    scenarios: Scenarios, demands: Commodities, lsps: Lsps, loads: Loads, route: Routes, hit: Indices
) -> None:
    """Add up the intact loads, and for each failure how its loads differ from those."""
    for lsp, kbps in enumerate(lsps.kbps):
        demand = lsps.primary.demand[lsp]
        class_index = demands.class_index[demand]
        primary = arcs_of(lsps.primary, lsp)
        backup = arcs_of(lsps.backup, lsp)
        _add(loads.kbps[INTACT, class_index], primary, kbps)
        for scenario in hit[: mark_routes(scenarios, primary, backup, route, hit)]:
            if scenarios.is_guarded[scenario, class_index] and kbps > 0:
                _add(loads.kbps[scenario, class_index], primary, -kbps)
                if route[scenario] == ON_BACKUP:
                    _add(loads.kbps[scenario, class_index], backup, kbps)
                    loads.switches_in[lsp] += 1
                elif is_connected(scenarios, scenario, demands, demand):
                    loads.stranded_kbps[scenario, class_index] += kbps
                    loads.stranded_in[lsp] += 1
                    largest = loads.largest_stranded[scenario, class_index]
                    if largest < 0 or kbps > lsps.kbps[largest]:
                        loads.largest_stranded[scenario, class_index] = lsp
            route[scenario] = ON_PRIMARY


@inner_kernel
def mark_routes(scenarios: Scenarios, primary: Indices, backup: Indices, route: Routes, hit: Indices) -> int:
    """List the scenarios that hit a primary, set their `route`, and count them. All routes start as ON_PRIMARY."""
    start, members = scenarios.of_arc
    count = 0
    for arc in primary:
        for scenario in members[start[arc] : start[arc + 1]]:
            if route[scenario] == ON_PRIMARY:
                route[scenario] = ON_BACKUP if len(backup) else LOST
                hit[count] = scenario
                count += 1
    for arc in backup:
        for scenario in members[start[arc] : start[arc + 1]]:
            if route[scenario] == ON_BACKUP:
                route[scenario] = LOST
    return count


@inlined
def is_connected(scenarios: Scenarios, scenario: int, demands: Commodities, demand: int) -> bool:
    return scenarios.island[scenario, demands.src[demand]] == scenarios.island[scenario, demands.dst[demand]]


@inlined
def _add(load_kbps: Floats, arcs: Indices, kbps: float) -> None:
    for arc in arcs:
        load_kbps[np.uint32(arc)] += kbps
