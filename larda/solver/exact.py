"""The exact method: the whole model in HiGHS. For small networks."""

import math

import numpy as np

from larda.network.paths import Routing
from larda.solver.flow_model import FlowModel
from larda.solver.highs import LinearProgram
from larda.solver.problem import Problem
from larda.solver.progress import Progress
from larda.units import KBPS_PER_MBPS, Flags

_BRANCHING_GAP = 1e-6


def exact(progress: Progress, most_branches: int = 2**31 - 1, *, in_steps: bool = False) -> Routing | None:
    """Return an optimal routing, or the best one if time or branches ran out, or None if none is known.

    Path limits are imposed only on the demands that were seen to break them. Each model on the way is a relaxation,
    so its bound holds. With `in_steps`, the same goes for the platforms' bandwidth steps.
    """
    problem = progress.problem
    by_path = np.zeros(problem.demand_count, np.bool_)
    while not progress.clock.is_up:
        program = LinearProgram(mip_rel_gap=_BRANCHING_GAP, mip_max_nodes=most_branches)
        model = FlowModel(problem, by_path, program)
        if in_steps:
            model.keep_to_steps()
        rows = [
            program.add_rows(-np.inf, limit_kbps / KBPS_PER_MBPS, model.nested_mbps(level))
            for level, limit_kbps in enumerate(problem.limit_kbps)
        ]
        solved = program.solve(progress.clock.seconds_left)
        if program.is_infeasible:
            progress.bound = math.inf
        if not solved:
            return None
        if model.has_integers:
            progress.bound = max(progress.bound, program.branching_bound * KBPS_PER_MBPS)
        elif program.is_optimal:
            progress.relax(np.maximum(-program.duals()[np.array(rows)], 0), to_beat=0.0)
        routing = model.routing()
        progress.record("exact", problem.nested_kbps(routing))
        offenders = break_path_limits(problem, routing)
        if in_steps:
            steps = routing.kbps / problem.demands.step_kbps[routing.paths.demand]
            offenders[routing.paths.demand[(steps < routing.kbps) & (np.abs(steps - np.round(steps)) > 1e-5)]] = True
        if not (offenders & ~by_path).any():
            return routing
        by_path |= offenders
    return None


def break_path_limits(problem: Problem, routing: Routing) -> Flags:
    """Per demand: whether it has too many paths, or one with too many hops or too much delay."""
    paths, limits, count = routing.paths, problem.path_limits, problem.demand_count
    lsp_counts = np.bincount(paths.demand, ~problem.is_void(paths), count)
    too_long = np.bincount(paths.demand, ~problem.within_path_limits(paths), count) > 0
    offenders: Flags = too_long | (lsp_counts > limits.max_paths[problem.demands.level])
    return offenders
