"""The exact method: the whole model in HiGHS. For small networks."""

import math
from collections.abc import Callable

import numpy as np

from larda.network.paths import Routing
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.highs import LinearProgram
from larda.solver.lp.master import NEGLIGIBLE_KBPS
from larda.solver.problem import Problem
from larda.solver.progress import Progress
from larda.units import KBPS_PER_MBPS, Flags

_BRANCHING_GAP = 1e-6
MIN_COARSE_STEP_KBPS = 2.0
# Whole kbit/s are a matter of rounding, which is not worth a long search.
MAX_BRANCHES_FOR_WHOLE_KBPS = 200


def exact(
    progress: Progress,
    max_branches: int = 2**31 - 1,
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
    by_path = np.zeros(problem.demand_count, np.bool_)
    min_step_kbps = math.inf
    in_fractions = None
    while not progress.clock.is_up:
        program = LinearProgram(mip_rel_gap=_BRANCHING_GAP, mip_max_nodes=max_branches)
        model = FlowModel(problem, by_path, program, progress.clock)
        model.keep_to_steps(min_step_kbps)
        rows = [
            program.add_rows(-np.inf, limit_kbps / KBPS_PER_MBPS, model.bc_load_mbps(class_index))
            for class_index, limit_kbps in enumerate(problem.limit_kbps)
        ]
        if add_terms:
            add_terms(model, program)
        solved = program.solve(progress.clock)
        if program.is_infeasible:
            progress.bound = math.inf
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
            max_branches = min(max_branches, MAX_BRANCHES_FOR_WHOLE_KBPS)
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
    """Per demand: whether it has too many paths, or one with too many hops or too much delay."""
    paths = routing.paths
    limits = problem.path_limits
    count = problem.demand_count
    lsp_counts = np.bincount(paths.demand, ~problem.is_slack(paths), count)
    too_long = np.bincount(paths.demand, ~problem.within_path_limits(paths), count) > 0
    offenders: Flags = too_long | (lsp_counts > limits.max_paths[problem.demands.class_index])
    return offenders
