"""In which quarter each module is first needed.

Going back from the horizon, each quarter gives up the modules that its smaller demand can do without. So what is
bought early is never wasted, and every quarter has a routing on the modules up to it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from larda.network.paths import Routing
from larda.solver.capacity.problem import CapacitySolution, Expansion
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.separation import SeparationOracle
from larda.solver.progress import FEW_DEMANDS, Clock, Progress
from larda.solver.result import Addition
from larda.solver.routing.feasibility import solve_or_refute
from larda.units import Floats, Ints

_MAX_WORK = 20.0


def schedule(
    expansion: Expansion, design: CapacitySolution, earlier_kbps: Sequence[Floats], clock: Clock
) -> list[Addition]:
    """`earlier_kbps[q]` has the demands at the end of quarter q, from today (0) to the quarter before the horizon."""
    counts = expansion.offer.counts(design.added_kbps)
    routing = design.routing
    additions = []
    for quarter, demand_kbps in reversed(list(enumerate(earlier_kbps))):
        problem = expansion.routing_problem.with_demands(demand_kbps)
        shrunk = (problem.demands.kbps / expansion.routing_problem.demands.kbps)[routing.paths.demand]
        expansion = replace(expansion, routing_problem=problem)
        routing = Routing(routing.paths, routing.kbps * shrunk)
        fewer, rerouted = _without_spare_modules(expansion, counts, routing, clock, _MAX_WORK / len(earlier_kbps))
        if (fewer < counts).any() and _holds_in_steps(expansion, fewer, clock):
            additions += _listed(counts - fewer, quarter + 1)
            counts = fewer
            routing = rerouted
    return sorted(additions + _listed(counts, 0), key=lambda a: (a.first_quarter, a.link, a.module))


def _holds_in_steps(expansion: Expansion, counts: Ints, clock: Clock) -> bool:
    """The judge's routings split demands at will, which a platform with coarse steps cannot."""
    if (expansion.free.demands.step_kbps == 1).all():
        return True
    problem = expansion.at((counts * expansion.offer.size_kbps).sum(axis=1))
    return solve_or_refute(Progress(problem, clock), "augmented") is not None


def _listed(counts: Ints, quarter: int) -> list[Addition]:
    return [Addition(link, module, int(counts[link, module]), quarter) for link, module in np.argwhere(counts).tolist()]


def _without_spare_modules(
    expansion: Expansion, counts: Ints, routing: Routing, clock: Clock, max_work: float
) -> tuple[Ints, Routing]:
    """Drop what the routing does not use. Then, while work remains, drop what re-routing can free, least used first."""
    size_kbps = expansion.offer.size_kbps
    counts = counts.copy()
    ledger = CapacityProgress(clock, [])
    judge = SeparationOracle(expansion, ledger, routing)
    is_needed = np.zeros(counts.shape, np.bool_)
    may_reroute = expansion.free.demand_count <= FEW_DEMANDS or not expansion.free.has_path_count_limit.any()
    while True:
        spare_kbps = (counts * size_kbps).sum(axis=1) - expansion.need_kbps(expansion.free.bc_load_kbps(routing))
        for module in reversed(range(counts.shape[1])):
            unused = np.clip(spare_kbps // np.maximum(size_kbps[:, module], 1), 0, counts[:, module]).astype(np.int64)
            counts[:, module] -= unused
            spare_kbps -= unused * size_kbps[:, module]
        to_move_kbps = np.where((counts > 0) & ~is_needed, size_kbps - spare_kbps[:, None], np.inf)
        if not may_reroute or np.isinf(to_move_kbps).all() or ledger.work > max_work or clock.is_up:
            return counts, routing
        link, module = divmod(int(to_move_kbps.argmin()), counts.shape[1])
        fewer = counts.copy()
        fewer[link, module] -= 1
        if isinstance(verdict := judge((fewer * size_kbps).sum(axis=1)), CapacitySolution):
            counts = fewer
            routing = verdict.routing
        else:
            is_needed[link, module:] = True
