"""The exact method, for small networks: branch and bound on the arc-flow model, with path limits added lazily."""

from collections.abc import Callable

import numpy as np

from larda.network.paths import Routing
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.highs import LinearProgram
from larda.solver.lp.master import NEGLIGIBLE_KBPS
from larda.solver.problem import UNLIMITED, Problem
from larda.solver.progress import Progress
from larda.units import KBPS_PER_MBPS, Flags

MIN_COARSE_STEP_KBPS = 2.0


def exact(
    progress: Progress,
    max_branches: int = UNLIMITED,
    *,
    in_steps: bool = False,
    add_terms: Callable[[FlowModel, LinearProgram], None] | None = None,
) -> Routing | None:
    """Return an optimal routing, or the best one if time or branches ran out, or None if none is known.

    Path limits are imposed only on the demands that were seen to break them. Each model on the way is a relaxation,
    so its bound holds. With `in_steps`, the same goes for the platforms' coarse steps, and then for whole kbit/s.
    `add_terms` may add rows, and variables that cost something.
    """
    problem = progress.problem
    params = progress.params.branching
    by_path = np.zeros(problem.demand_count, np.bool_)
    min_step_kbps = np.inf
    in_fractions = None
    while not progress.clock.is_up:
        program = LinearProgram(mip_rel_gap=params.gap, mip_max_nodes=max_branches)
        model = FlowModel(problem, by_path, program, progress.clock)
        model.keep_to_steps(min_step_kbps)
        limit_mbps = problem.limit_kbps / KBPS_PER_MBPS
        rows = [program.add_rows(-np.inf, limit_mbps[bc], model.bc_load_mbps(bc)) for bc in range(problem.bc_count)]
        if add_terms:
            add_terms(model, program)
        solved = program.solve(progress.clock)
        if program.is_infeasible:
            progress.bound = np.inf
            return None
        if not solved:
            break
        if model.has_integers:
            progress.bound = max(progress.bound, program.branching_bound * KBPS_PER_MBPS)
        elif program.is_optimal and add_terms:
            progress.bound = max(progress.bound, program.objective * KBPS_PER_MBPS)
        elif program.is_optimal:
            progress.relax(np.maximum(-program.duals()[np.array(rows)], 0), to_beat=0.0)
        routing = model.routing()
        progress.record("exact", problem.bc_load_kbps(routing))
        offenders = break_path_limits(problem, routing) & ~by_path
        by_path |= offenders
        if in_steps and min_step_kbps > MIN_COARSE_STEP_KBPS and breaks_steps(problem, routing, MIN_COARSE_STEP_KBPS):
            min_step_kbps = MIN_COARSE_STEP_KBPS
        elif offenders.any():
            continue
        elif in_steps and min_step_kbps > 1 and breaks_steps(problem, routing, 1):
            min_step_kbps = 1
            max_branches = min(max_branches, params.max_whole_kbps_branches)
            in_fractions = routing
        else:
            return routing
    return in_fractions


def breaks_steps(problem: Problem, routing: Routing, min_step_kbps: float) -> bool:
    """Tell whether a path whose step is at least this large carries a part of one."""
    step_kbps = problem.demands.step_kbps[routing.paths.demand]
    off_kbps = np.abs(routing.kbps - np.round(routing.kbps / step_kbps) * step_kbps)
    return bool((off_kbps[step_kbps >= min_step_kbps] > NEGLIGIBLE_KBPS).any())


def break_path_limits(problem: Problem, routing: Routing) -> Flags:
    """Tell for each demand whether it has too many paths, or one with too many hops or too much delay."""
    paths = routing.paths
    has_long_path = np.bincount(paths.demand, ~problem.within_path_limits(paths), problem.demand_count) > 0
    return has_long_path | problem.has_too_many_paths(paths)
