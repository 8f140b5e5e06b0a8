"""Column generation (Dantzig and Wolfe, 1960), for the few large demands on which the sweeps' multipliers are rough.

The master program's duals give the linear relaxation's own bound, and its solution splits demands just where they must.
"""

from dataclasses import dataclass

import numpy as np

from larda.network.paths import rank_in_demand
from larda.solver.progress import Clock
from larda.solver.survival.bounds import Bound, lagrangian_bound
from larda.solver.survival.lsps import Lsps, in_whole_steps, take_lsps
from larda.solver.survival.master import Master
from larda.solver.survival.multipliers import standing_of
from larda.solver.survival.params import SurvivalParams
from larda.solver.survival.problem import SurvivalProblem
from larda.solver.survival.rows import Penalty
from larda.solver.survival.search import Replayed, Search, replay
from larda.units import Floats

_FAR_KBPS = 1e18


@dataclass(frozen=True)
class Generated:
    bound: Bound | None
    multipliers: Floats
    """The last ones. If the master still overflows, they may prove that nothing survives."""
    surviving: Replayed | None


def suits_column_generation(problem: SurvivalProblem, start: Replayed, params: SurvivalParams) -> bool:
    demands = problem.intact.demands
    fits_one_lsp = (demands.kbps <= problem.intact.source_max_lsp_kbps[demands.src]).all()
    return bool(len(demands.kbps) <= params.master.max_demands and fits_one_lsp and not start.is_stranded.any())


def generate_columns(problem: SurvivalProblem, start: Lsps, clock: Clock, params: SurvivalParams) -> Generated:
    demand_kbps = problem.intact.demands.kbps
    pricer = Search(
        problem, take_lsps(start, rank_in_demand(start.primary) == 0)._replace(kbps=demand_kbps), params.sweep
    )
    pricer.costs = pricer.costs._replace(lsp_charge=0.0)
    pricer.tactics = pricer.tactics._replace(settled_price=np.zeros_like(demand_kbps), max_lsps=1)
    master = Master(problem, start, params.master.overflow_price * pricer.mean_cost, params.master)
    best = None
    multipliers = np.zeros_like(problem.limit_kbps)
    for _ in range(params.master.max_rounds):
        if not master.solve(clock):
            return Generated(best, multipliers, None)
        multipliers = master.multipliers()
        bound = lagrangian_bound(problem, multipliers, params.bound)
        best = bound if best is None or bound.of(demand_kbps) > best.of(demand_kbps) else best
        if best.of(demand_kbps) >= master.cost * (1 - params.master.gap):
            break
        if not master.add_columns(_cheapest_columns(pricer, multipliers, bound)):
            break
    return Generated(best, multipliers, _rounded(problem, master, clock, params))


def _cheapest_columns(pricer: Search, multipliers: Floats, bound: Bound) -> Lsps:
    """Sweep at prices that do not depend on the loads, with the subproblem's primaries among the offers."""
    steep = np.full(1, multipliers.max() + 1)
    pricer.tactics = pricer.tactics._replace(suggested=bound.primaries)
    pricer.sweep(Penalty(np.where(multipliers > 0, -1.0, _FAR_KBPS), steep, multipliers), np.arange(len(bound.price)))
    return take_lsps(pricer.now.lsps, ~pricer.now.is_stranded)


def _rounded(problem: SurvivalProblem, master: Master, clock: Clock, params: SurvivalParams) -> Replayed | None:
    """Return the master's solution within max_paths and in whole steps, if it then survives."""
    intact = problem.intact
    if not master.solve(clock):
        return None
    if intact.has_path_count_limit.any():
        master.keep_to_max_paths()
    for steps in params.master.margin_steps:
        if steps:
            master.keep_margin(steps * intact.demands.step_kbps.max())
        if not master.solve(clock):
            return None
        lsps = master.lsps()
        demand = lsps.primary.demand
        kbps = in_whole_steps(intact.demands.kbps[demand], intact.demands.step_kbps[demand], lsps.kbps, demand)
        whole = replay(problem, take_lsps(lsps._replace(kbps=kbps), kbps > 0))
        if standing_of(problem, whole).survives and not intact.has_too_many_paths(whole.lsps.primary).any():
            return whole
    return None
