"""Round a routing to whole steps: by the largest remainder method, or by a small integer program around it.

Steps are kbit/s unless a platform's are coarser. Every demand keeps its total.
"""

import numpy as np

from larda.network.paths import Routing, hop_counts, kbps_per_demand, take_paths, take_routing
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.lp.master import NEGLIGIBLE_KBPS
from larda.solver.params import RoundingParams
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.units import Floats, Ints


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
    return rounded if problem.is_solved_by(rounded) else None


def margins_kbps(problem: Problem, routing: Routing) -> Floats:
    """Return [bc, arc]: the most that rounding the split demands can add to the real arcs."""
    split = take_paths(routing.paths, _paths_of_split_demands(routing))
    return problem.bc_load_kbps(Routing(split, problem.demands.step_kbps[split.demand])) * ~problem.is_slack_arc


def round_within_limits(problem: Problem, routing: Routing, clock: Clock, params: RoundingParams) -> Routing | None:
    """Search near the routing for whole numbers that fit. This is for constraints that must be exactly full."""
    split = _paths_of_split_demands(routing)
    paths = take_paths(routing.paths, split)
    step_kbps = problem.demands.step_kbps[routing.paths.demand]
    kbps = np.round(routing.kbps / step_kbps) * step_kbps
    kbps[split] = np.maximum(kbps[split] - params.reach_steps * step_kbps[split], 0)
    lowered = Routing(routing.paths, kbps)

    program = LinearProgram(mip_max_nodes=params.max_branches, mip_max_improving_sols=1)
    columns = program.add_columns(np.zeros(len(split)), upper=2 * params.reach_steps)
    program.make_integer(columns)
    demands, position = np.unique(paths.demand, return_inverse=True)
    owed = _steps_owed(problem, lowered)[demands]
    program.add_rows(owed, owed, matrix(1.0, position, columns, (len(demands), len(split))))
    hop_column = np.repeat(columns, hop_counts(paths))
    hop_class = problem.demands.class_index[paths.demand[hop_column]]
    for residual_kbps, counted_classes in zip(*problem.residual(lowered), strict=True):
        counted = counted_classes[hop_class] & ~problem.is_slack_arc[paths.arcs]
        column = hop_column[counted]
        uses = matrix(step_kbps[split][column], paths.arcs[counted], column, (len(residual_kbps), len(split)))
        program.add_rows(-np.inf, residual_kbps, uses)
    if not program.solve(clock):
        return None
    kbps[split] += step_kbps[split] * np.round(program.values())
    return take_routing(Routing(routing.paths, kbps), kbps > 0)


def _paths_of_split_demands(routing: Routing) -> Ints:
    return np.flatnonzero(np.bincount(routing.paths.demand, minlength=1)[routing.paths.demand] > 1)


def _steps_owed(problem: Problem, routing: Routing) -> Floats:
    return (problem.demands.kbps - kbps_per_demand(routing, problem.demand_count)) / problem.demands.step_kbps
