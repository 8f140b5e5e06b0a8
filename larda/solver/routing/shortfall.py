"""Lexicographic optimisation, for demand that does not fit: serve the highest class as fully as can be, and so on."""

from dataclasses import replace

import numpy as np

from larda.config.settings import Method
from larda.network.paths import NO_ROUTING, Routing, hop_counts, renumbered, sum_routings, take_routing
from larda.solver.formulation import lacks_path
from larda.solver.heuristics.greedy import repair
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.column_generation import generate_columns, master_around
from larda.solver.lp.master import UNSERVED_PENALTY
from larda.solver.problem import Problem
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.solver.routing.exact_shortfall import branch_on_shortfall
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.routing.unserved import Assessment, Assessor
from larda.units import Flags, Floats

# A constraint binds if its multiplier is above this share of the penalty for not serving. Less only prices detours.
_MIN_BINDING_SHARE = 0.05


def serve_by_priority(failed: Progress, method: Method, wanted_kbps: Floats) -> tuple[Assessment, Flags]:
    """Plan for a problem that is proven not to fit. Also return [bc, real arc]: the constraints that hold it back.

    `wanted_kbps` has its demands before they were rounded to steps.
    """
    problem = _with_limits_in_steps(failed.problem)
    is_discrete = problem.has_coarse_steps or bool(problem.has_path_count_limit.any())
    is_small = problem.demand_count <= failed.params.branching.max_shortfall_demands
    will_branch = is_discrete and (method == "exact" or is_small)
    routing, multipliers, binding = _in_stages(problem, failed, method, may_branch=not will_branch)
    assessor = Assessor(problem, wanted_kbps, multipliers)
    best = assessor.assess(routing)
    if will_branch:
        best = branch_on_shortfall(assessor, best, failed, to_the_end=method == "exact")
    is_blamed = best.least_unserved_kbps > 0
    return best, np.logical_or.reduce(binding[is_blamed if is_blamed.any() else best.unserved_kbps > 0])


def _with_limits_in_steps(problem: Problem) -> Problem:
    """Round each BC's limits down to the step that all its demands share. No plan can use the rest."""
    limit_kbps = problem.limit_kbps.copy()
    for bc, counted in enumerate(problem.model.counts[:, problem.demands.class_index]):
        if counted.any():
            limit_kbps[bc] -= limit_kbps[bc] % np.gcd.reduce(problem.demands.step_kbps[counted].astype(np.int64))
    return replace(problem, limit_kbps=limit_kbps)


def _in_stages(
    problem: Problem, failed: Progress, method: Method, *, may_branch: bool
) -> tuple[Routing, dict[int, list[Floats]], Flags]:
    """Add the classes from the highest down, and route all afresh each time.

    Return the last routing, and by class the multipliers and the binding constraints of the stage that added it.
    """
    penalty = UNSERVED_PENALTY * float(problem.cost.max())
    routing = NO_ROUTING
    multipliers = {}
    binding = np.zeros((problem.class_count, problem.bc_count, problem.real_arcs), np.bool_)
    for class_index in np.unique(problem.demands.class_index)[::-1].tolist():
        stage = problem.only(problem.demands.class_index >= class_index)
        is_known_not_to_fit = stage.demand_count == problem.demand_count and not problem.has_open_slack
        progress = Progress(stage, failed.clock, failed.history, failed.params)
        solved = None if is_known_not_to_fit else solve_or_refute(progress, method, may_branch=may_branch)
        multipliers[class_index] = [progress.multipliers]
        if solved and _spares_higher_classes(stage, solved):
            routing = solved
        else:
            stage = stage.with_slack(class_index, penalty, float(stage.demands.kbps.sum()))
            progress = Progress(stage, failed.clock, failed.history, failed.params)
            solved = solve_or_refute(progress, method, may_branch=may_branch)
            routing = _serve_what_fits(progress, solved, routing, stage.demands.class_index == class_index)
            # Detours are free where only bandwidth counts.
            blocking = progress.multipliers * (progress.multipliers > _MIN_BINDING_SHARE * penalty)
            multipliers[class_index] = [progress.multipliers, blocking]
            if _slack_kbps(stage, routing)[class_index]:
                if stage.demand_count <= FEW_DEMANDS:
                    multipliers[class_index].append(_shortfall_multipliers(progress, routing, blocking))
                binding[class_index] = _binding_constraints(stage, routing, class_index, blocking)
        problem = _allowing_as_much(problem, _slack_kbps(stage, routing))
    return routing, multipliers, binding


def _shortfall_multipliers(stage: Progress, routing: Routing, multipliers: Floats) -> Floats:
    """Improve the multipliers for the problem whose only cost is what goes unserved."""
    problem = stage.problem.with_costs(stage.problem.cost * stage.problem.is_slack_arc)
    progress = Progress(problem, stage.clock, params=stage.params)
    progress.relax(multipliers, to_beat=0.0)
    if not progress.clock.is_up:
        generate_columns(progress, master_around(progress, routing))
    return progress.multipliers


def _serve_what_fits(progress: Progress, solved: Routing | None, previous: Routing, is_new: Flags) -> Routing:
    """Return `solved`, unless it takes from the higher classes. They then keep `previous`, and the new one fits in."""
    if solved and _spares_higher_classes(progress.problem, solved):
        return solved
    higher = renumbered(previous, np.flatnonzero(~is_new))
    new = take_routing(solved, is_new[solved.paths.demand]) if solved else NO_ROUTING
    return repair(progress.problem, sum_routings(higher, new), progress.multipliers)


def _allowing_as_much(problem: Problem, slack_kbps: Floats) -> Problem:
    """Let each class from now on leave unserved what it does here. Rounding may have added to a higher one's."""
    for class_index in np.flatnonzero(slack_kbps).tolist():
        problem = problem.with_slack(class_index, 0.0, slack_kbps[class_index])
    return problem


def _slack_kbps(problem: Problem, routing: Routing) -> Floats:
    return problem.bc_load_kbps(routing)[0, problem.is_slack_arc]


def _spares_higher_classes(problem: Problem, routing: Routing) -> bool:
    """Tell whether no class is shorter than it is allowed to be, but for what rounding to whole kbit/s explains."""
    allowed_kbps = problem.limit_kbps[0, problem.is_slack_arc] * (1 + 1e-4) + problem.real_arcs
    return bool((_slack_kbps(problem, routing) <= allowed_kbps).all())


def _binding_constraints(problem: Problem, routing: Routing, class_index: int, blocking: Floats) -> Flags:
    """Return the full constraints that the multipliers blame, or else the tightest on each short demand's path."""
    is_real = ~problem.is_slack_arc
    residual_kbps, counts = problem.residual(routing)
    max_rounding_kbps = problem.real_arcs * float(problem.demands.step_kbps.max())
    binding = (blocking[:, is_real] > 0) & (residual_kbps < 0.01 * problem.limit_kbps[:, is_real] + max_rounding_kbps)
    is_short = np.bincount(routing.paths.demand, problem.is_slack(routing.paths), problem.demand_count) > 0
    is_short &= problem.demands.class_index == class_index
    if binding.any():
        is_short &= lacks_path(problem, problem.is_open[class_index, is_real])
    paths = relax(problem.only(is_short).with_open_arcs(True), np.zeros_like(blocking)).paths
    if len(paths.demand):
        residual_kbps[~counts[:, class_index]] = np.inf
        hop_kbps = residual_kbps.min(axis=0)[paths.arcs]
        bottleneck_kbps = np.minimum.reduceat(hop_kbps, paths.start[:-1])
        tightest = paths.arcs[hop_kbps == np.repeat(bottleneck_kbps, hop_counts(paths))]
        binding[residual_kbps.argmin(axis=0)[tightest], tightest] = True
    return binding
