"""The quarter in which each module is first needed, going back from the horizon as the unguarded schedule does."""

import numpy as np

from larda.solver.capacity.schedule import additions_in, in_order, without_unused
from larda.solver.progress import Clock
from larda.solver.result import Addition
from larda.solver.survival.lsps import Lsps
from larda.solver.survival.purchase.descent import Candidate, Descent
from larda.solver.survival.purchase.params import PurchaseParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.search import replay
from larda.units import Floats, Ints


def schedule(
    problem: PurchaseProblem,
    final: Candidate,
    earlier_kbps: list[Floats],
    idle_quarters: int,
    clock: Clock,
    params: PurchaseParams,
) -> tuple[Addition, ...]:
    """Date the modules. The first `idle_quarters` of `earlier_kbps` are known to need none."""
    modules = problem.capacity.modules
    counts = modules.counts(final.added_kbps)
    lsps = final.lsps
    additions = []
    for quarter in reversed(range(len(earlier_kbps))):
        fewer = np.zeros_like(counts)
        if quarter >= idle_quarters and counts.any():
            lsps = scaled(problem, lsps, earlier_kbps[quarter])
            lsps, fewer = _with_fewer_modules(problem, lsps, counts, clock.shortened(1 / (quarter + 1)), params)
        additions += additions_in(counts - fewer, quarter + 1)
        counts = fewer
    return in_order(additions + additions_in(counts, 0))


def scaled(problem: PurchaseProblem, lsps: Lsps, demand_kbps: Floats) -> Lsps:
    """Resize the LSPs to other demands, rounding up to whole steps. None vanishes, so each demand keeps one."""
    demand = lsps.primary.demand
    step_kbps = problem.uncapacitated.intact.demands.step_kbps[demand]
    kbps = lsps.kbps * (demand_kbps / np.bincount(demand, lsps.kbps))[demand]
    return lsps._replace(kbps=np.maximum(np.ceil(kbps / step_kbps - 1e-9), 1) * step_kbps)


def _with_fewer_modules(
    problem: PurchaseProblem, lsps: Lsps, counts: Ints, clock: Clock, params: PurchaseParams
) -> tuple[Lsps, Ints]:
    size_kbps = problem.capacity.modules.size_kbps
    descent = Descent(problem, lsps, clock, params)
    descent.relaxation.most_kbps = (counts * size_kbps).sum(axis=1)
    descent.relax_and_dive(params.schedule)
    lsps = descent.best.lsps if descent.best else lsps
    need_kbps = problem.need_kbps(replay(problem.uncapacitated, lsps).load_kbps, params.relaxation.spare)
    return lsps, without_unused(counts, size_kbps, need_kbps)
