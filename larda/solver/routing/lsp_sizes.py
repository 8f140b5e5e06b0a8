"""LSP splitting: carry a path's bandwidth in several LSPs where it is more than the head end can signal in one."""

import numpy as np

from larda.errors import SolverGaveUpError
from larda.network.paths import Routing, arcs_of, sum_routings, take_paths, take_routing
from larda.network.residual import reserve, residual_along
from larda.solver.problem import Problem
from larda.units import Ints, mbps_text


def split_large_lsps(problem: Problem, routing: Routing) -> Routing:
    """Divide each oversized path evenly among the fewest LSPs that hold it. The routing must use no slack arc."""
    if routing.kbps.max(initial=0) <= problem.source_max_lsp_kbps.min():
        return routing
    routing = sum_routings(routing)
    totals = np.bincount(routing.paths.demand, _lsp_counts(problem, routing), problem.demand_count)
    for demand in np.flatnonzero(totals > problem.max_paths).tolist():
        routing = _within_max_paths(problem, routing, demand)
    counts = _lsp_counts(problem, routing)
    path = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(path)) - np.searchsorted(path, path)
    step_kbps = problem.demands.step_kbps[routing.paths.demand[path]]
    steps, spare_steps = np.divmod(routing.kbps[path] / step_kbps, counts[path])
    return Routing(take_paths(routing.paths, path), (steps + (rank < spare_steps)) * step_kbps)


def _lsp_counts(problem: Problem, routing: Routing) -> Ints:
    max_kbps = problem.source_max_lsp_kbps[problem.demands.src[routing.paths.demand]]
    return np.ceil(routing.kbps / max_kbps).astype(np.int64)


def _within_max_paths(problem: Problem, routing: Routing, demand: int) -> Routing:
    """Empty a demand's smallest LSPs into its others, until it has few enough."""
    max_paths = problem.max_paths[demand]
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
    """Move what a path has beyond its full LSPs to its demand's other LSPs. Return None if it does not fit."""
    demand = routing.paths.demand[path]
    class_index = int(problem.demands.class_index[demand])
    max_kbps = problem.source_max_lsp_kbps[problem.demands.src[demand]]
    residual = problem.residual(routing)
    kbps = routing.kbps.copy()
    owed_kbps = (kbps[path] - 1) % max_kbps + 1
    kbps[path] -= owed_kbps
    reserve(residual, arcs_of(routing.paths, path), class_index, -owed_kbps)
    for other in np.flatnonzero(routing.paths.demand == demand).tolist():
        arcs = arcs_of(routing.paths, other)
        moved_kbps = min(owed_kbps, -kbps[other] % max_kbps, residual_along(residual, arcs, class_index))
        moved_kbps -= moved_kbps % problem.demands.step_kbps[demand]
        reserve(residual, arcs, class_index, moved_kbps)
        kbps[other] += moved_kbps
        owed_kbps -= moved_kbps
    return None if owed_kbps else take_routing(Routing(routing.paths, kbps), kbps > 0)
