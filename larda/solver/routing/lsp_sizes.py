"""Carry a path's bandwidth in several LSPs where it is more than the head end can signal in one."""

import numpy as np

from larda.errors import SolverGaveUpError
from larda.network.paths import Routing, sum_routings, take_paths, take_routing
from larda.solver.heuristics.greedy import reserve, residual_along
from larda.solver.problem import Problem
from larda.units import Floats, Ints, mbps_text


def split_large_lsps(problem: Problem, routing: Routing) -> Routing:
    """Divide each oversized path evenly among the fewest LSPs that hold it. The routing must not use the voids."""
    if routing.kbps.max(initial=0) <= problem.source_max_lsp_kbps.min():
        return routing
    routing = sum_routings(routing)
    totals = np.bincount(routing.paths.demand, _lsp_counts(problem, routing), problem.demand_count)
    for demand in np.flatnonzero(totals > problem.path_limits.max_paths[problem.demands.class_index]).tolist():
        routing = _within_max_paths(problem, routing, demand)
    counts = _lsp_counts(problem, routing)
    path = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(path)) - np.searchsorted(path, path)
    step_kbps = problem.demands.step_kbps[routing.paths.demand[path]]
    steps, spare_steps = np.divmod(routing.kbps[path] / step_kbps, counts[path])
    return Routing(take_paths(routing.paths, path), (steps + (rank < spare_steps)) * step_kbps)


def _max_kbps(problem: Problem, routing: Routing) -> Floats:
    return problem.source_max_lsp_kbps[problem.demands.src[routing.paths.demand]]


def _lsp_counts(problem: Problem, routing: Routing) -> Ints:
    return np.ceil(routing.kbps / _max_kbps(problem, routing)).astype(np.int64)


def _within_max_paths(problem: Problem, routing: Routing, demand: int) -> Routing:
    """Empty a demand's smallest LSPs into its others, until it has few enough."""
    max_paths = problem.path_limits.max_paths[problem.demands.class_index[demand]]
    max_kbps = problem.source_max_lsp_kbps[problem.demands.src[demand]]
    while _lsp_counts(problem, routing)[routing.paths.demand == demand].sum() > max_paths:
        own = np.flatnonzero(routing.paths.demand == demand)
        smallest_first = own[np.argsort((routing.kbps[own] - 1) % max_kbps, kind="stable")]
        fewer = next(filter(None, (_without_one_lsp(problem, routing, path) for path in smallest_first)), None)
        if fewer is None:
            raise SolverGaveUpError(
                f"The solver found no way to carry a demand of {mbps_text(problem.demands.kbps[demand])} Mbit/s in "
                f"{max_paths} LSPs of at most {mbps_text(max_kbps)} Mbit/s. Raise max_paths."
            )
        routing = fewer
    return routing


def _without_one_lsp(problem: Problem, routing: Routing, path: int) -> Routing | None:
    """Move what a path has beyond its full LSPs to its demand's other LSPs. Return None if they lack the room."""
    demand, start, arcs = routing.paths
    class_index = int(problem.demands.class_index[demand[path]])
    max_kbps = _max_kbps(problem, routing)[path]
    residual_kbps = (problem.limit_kbps - problem.bc_load_kbps(routing))[:, : problem.real_arcs].copy()
    kbps = routing.kbps.copy()
    owed_kbps = (kbps[path] - 1) % max_kbps + 1
    kbps[path] -= owed_kbps
    reserve(arcs[start[path] : start[path + 1]], class_index, -owed_kbps, residual_kbps)
    for other in np.flatnonzero(demand == demand[path]):
        hops = arcs[start[other] : start[other + 1]]
        moved_kbps = min(owed_kbps, -kbps[other] % max_kbps, residual_along(hops, class_index, residual_kbps))
        moved_kbps -= moved_kbps % problem.demands.step_kbps[demand[path]]
        reserve(hops, class_index, moved_kbps, residual_kbps)
        kbps[other] += moved_kbps
        owed_kbps -= moved_kbps
    return None if owed_kbps else take_routing(Routing(routing.paths, kbps), kbps > 0)
