"""The quarter in which each module is first needed, by a backward greedy (drop) heuristic.

Going back from the horizon, each quarter gives up the modules that its smaller demand can do without. So what is
bought early is never wasted, and every quarter has a routing on the modules up to it.
"""

from dataclasses import replace

import numpy as np

from larda.network.paths import Routing
from larda.solver.capacity.params import CapacityParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.separation import SeparationOracle
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.result import Addition
from larda.solver.routing.feasibility import solve_or_refute
from larda.units import Floats, Ints


def schedule(
    problem: CapacityProblem, final: CapacitySolution, earlier_kbps: list[Floats], clock: Clock, params: CapacityParams
) -> tuple[Addition, ...]:
    """Date the modules. `earlier_kbps[q]` has the demands at the end of quarter q, from today (0) until the horizon."""
    counts = problem.modules.counts(final.added_kbps)
    routing = final.routing
    additions = []
    for quarter, demand_kbps in reversed(list(enumerate(earlier_kbps))):
        earlier = problem.routing_problem.with_demands(demand_kbps)
        scale = earlier.demands.kbps / problem.routing_problem.demands.kbps
        problem = replace(problem, routing_problem=earlier)
        routing = Routing(routing.paths, routing.kbps * scale[routing.paths.demand])
        fewer, rerouted = _drop_modules(problem, counts, routing, clock, params, len(earlier_kbps))
        if (fewer < counts).any() and _fits_in_steps(problem, fewer, clock):
            additions += additions_in(counts - fewer, quarter + 1)
            counts = fewer
            routing = rerouted
    return in_order(additions + additions_in(counts, 0))


def in_order(additions: list[Addition]) -> tuple[Addition, ...]:
    return tuple(sorted(additions, key=lambda a: (a.first_quarter, a.link, a.module)))


def _fits_in_steps(problem: CapacityProblem, counts: Ints, clock: Clock) -> bool:
    """Return whether the modules suffice on platforms with coarse steps. The oracle splits demands at will."""
    if not problem.routing_problem.has_coarse_steps:
        return True
    added_kbps = (counts * problem.modules.size_kbps).sum(axis=1)
    return solve_or_refute(Progress(problem.at(added_kbps), clock), "augmented") is not None


def additions_in(counts: Ints, quarter: int) -> list[Addition]:
    return [Addition(link, module, int(counts[link, module]), quarter) for link, module in np.argwhere(counts).tolist()]


def without_unused(counts: Ints, size_kbps: Floats, need_kbps: Floats) -> Ints:
    """Return counts[link, module], less the modules that each link's need can do without."""
    counts = counts.copy()
    for module in reversed(range(counts.shape[1])):
        spare_kbps = (counts * size_kbps).sum(axis=1) - need_kbps
        unused = np.clip(spare_kbps // np.maximum(size_kbps[:, module], 1), 0, counts[:, module])
        counts[:, module] -= unused.astype(np.int64)
    return counts


def _drop_modules(
    problem: CapacityProblem, counts: Ints, routing: Routing, clock: Clock, params: CapacityParams, quarters: int
) -> tuple[Ints, Routing]:
    """Drop what the routing does not use. Then, while work remains, drop what re-routing can free, least used first."""
    size_kbps = problem.modules.size_kbps
    uncapacitated = problem.uncapacitated
    progress = CapacityProgress(clock, [])
    max_work = params.schedule.max_work / quarters
    oracle = SeparationOracle(problem, progress, routing, params.separation)
    is_needed = np.zeros(counts.shape, np.bool_)
    may_reroute = uncapacitated.demand_count <= FEW_DEMANDS or not uncapacitated.has_path_count_limit.any()
    while True:
        need_kbps = problem.need_kbps(uncapacitated.bc_load_kbps(routing))
        counts = without_unused(counts, size_kbps, need_kbps)
        spare_kbps = (counts * size_kbps).sum(axis=1) - need_kbps
        to_move_kbps = np.where((counts > 0) & ~is_needed, size_kbps - spare_kbps[:, None], np.inf)
        if not may_reroute or np.isinf(to_move_kbps).all() or progress.work > max_work or clock.is_up:
            return counts, routing
        link, module = divmod(int(to_move_kbps.argmin()), counts.shape[1])
        counts[link, module] -= 1
        answer = oracle.separate((counts * size_kbps).sum(axis=1))
        if isinstance(answer, CapacitySolution):
            routing = answer.routing
        else:
            counts[link, module] += 1
            is_needed[link, module:] = True
