"""Round a routing to whole steps, which are kbit/s unless a platform's are coarser, keeping every demand's total."""

import numpy as np

from larda.network.paths import Routing, hop_counts, kbps_per_demand, take_paths, take_routing
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.lp.master import NEGLIGIBLE_KBPS
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.units import Floats

_REACH_STEPS = 3
_MAX_BRANCHES = 2000


def round_nearest(problem: Problem, routing: Routing) -> Routing:
    """Round every path down, and hand each demand's remainder to the paths that lost most."""
    demand = routing.paths.demand
    step_kbps = problem.demands.step_kbps[demand]
    kbps = np.floor((routing.kbps + NEGLIGIBLE_KBPS) / step_kbps) * step_kbps
    owed = _steps_owed(problem, Routing(routing.paths, kbps))
    losers = np.flatnonzero(owed[demand] > 0)
    losers = losers[np.lexsort((kbps[losers] - routing.kbps[losers], demand[losers]))]
    rank = np.arange(len(losers)) - np.searchsorted(demand[losers], demand[losers])
    kbps[losers] += step_kbps[losers] * (rank < owed[demand[losers]])
    return take_routing(Routing(routing.paths, kbps), kbps > 0)


def rounded_if_it_fits(problem: Problem, routing: Routing) -> Routing | None:
    """Round to the nearest steps. Return None if that overflows a limit or misses a demand's total."""
    rounded = round_nearest(problem, routing)
    return rounded if problem.is_served_by(rounded) and not problem.overflow_kbps(rounded).any() else None


def _steps_owed(problem: Problem, routing: Routing) -> Floats:
    placed_kbps = kbps_per_demand(routing, problem.demand_count)
    return (problem.demands.kbps - placed_kbps) / problem.demands.step_kbps


def margins_kbps(problem: Problem, routing: Routing) -> Floats:
    """[level, arc]: the most that rounding the split demands can add."""
    is_split = np.bincount(routing.paths.demand, minlength=1)[routing.paths.demand] > 1
    split = take_paths(routing.paths, is_split)
    margins = problem.bc_load_kbps(Routing(split, problem.demands.step_kbps[split.demand]))
    margins[:, problem.real_arcs :] = 0
    return margins


def round_within_limits(problem: Problem, routing: Routing, clock: Clock) -> Routing | None:
    """Search near the routing for whole numbers that fit. This is for rows that must be exactly full."""
    demand = routing.paths.demand
    split = np.flatnonzero(np.bincount(demand)[demand] > 1)
    step_kbps = problem.demands.step_kbps[demand]
    kbps = np.round(routing.kbps / step_kbps) * step_kbps
    kbps[split] = np.maximum(kbps[split] - _REACH_STEPS * step_kbps[split], 0)
    owed = _steps_owed(problem, Routing(routing.paths, kbps))
    residual_kbps = (problem.limit_kbps - problem.bc_load_kbps(Routing(routing.paths, kbps)))[:, : problem.real_arcs]

    program = LinearProgram(mip_max_nodes=_MAX_BRANCHES, mip_max_improving_sols=1)
    columns = program.add_columns(np.zeros(len(split)), upper=2 * _REACH_STEPS)
    program.make_integer(columns)
    demands, row = np.unique(demand[split], return_inverse=True)
    program.add_rows(owed[demands], owed[demands], matrix(1.0, row, columns, (len(demands), len(split))))
    paths = take_paths(routing.paths, split)
    hop_column = np.repeat(columns, hop_counts(paths))
    for class_index in range(problem.class_count):
        counted = (problem.demands.class_index[paths.demand[hop_column]] >= class_index) & (
            paths.arcs < problem.real_arcs
        )
        uses = matrix(
            step_kbps[split][hop_column[counted]],
            paths.arcs[counted],
            hop_column[counted],
            (problem.real_arcs, len(split)),
        )
        program.add_rows(-np.inf, residual_kbps[class_index], uses)
    if not program.solve(clock):
        return None
    kbps[split] += step_kbps[split] * np.round(program.values())
    return take_routing(Routing(routing.paths, kbps), kbps > 0)
