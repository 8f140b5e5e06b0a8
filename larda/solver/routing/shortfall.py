"""When the demand does not fit: serve the highest class as fully as can be, then the next, and so on."""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Method
from larda.network.paths import NO_ROUTING, Routing, sum_routings, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.master import UNSERVED_PENALTY
from larda.solver.problem import Problem
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.solver.reachability import lacks_path
from larda.solver.routing.exact_shortfall import MAX_DEMANDS_BRANCHED, branch_on_shortfall
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.routing.recovery import raise_bound
from larda.solver.routing.unserved import Service
from larda.units import Flags, Floats

# A row binds if its multiplier is more than a price for detours: at least this share of the penalty for not serving.
_BINDING_SHARE = 0.05


@dataclass(frozen=True)
class Shed:
    routing: Routing
    """Its unserved bandwidth is on the voids."""
    bound: float
    """No plan that serves every class as well costs less."""
    binding: Flags
    least_unserved_kbps: tuple[float, ...]
    gave_up: bool


def serve_by_priority(failed: Progress, method: Method, wanted_kbps: Floats) -> Shed:
    """Plan for a problem that is proven not to fit. `wanted_kbps` has its demands before they were rounded to steps."""
    problem = _with_limits_in_steps(failed.problem)
    service = Service(problem, wanted_kbps)
    is_discrete = problem.has_coarse_steps or problem.has_path_count_limit.any()
    will_branch = bool(is_discrete and (method == "exact" or problem.demand_count <= MAX_DEMANDS_BRANCHED))
    stages = _in_stages(problem, failed, method, may_branch=not will_branch)
    outcome = service.assessed(stages.routing, stages.multipliers)
    if will_branch:
        outcome = branch_on_shortfall(service, outcome, stages.multipliers, failed, to_the_end=method == "exact")
    least_unserved_kbps = tuple(outcome.least_unserved_kbps.tolist())
    is_blamed = outcome.least_unserved_kbps > 0
    binding = np.logical_or.reduce(stages.binding[is_blamed if is_blamed.any() else outcome.unserved_kbps > 0])
    return Shed(outcome.routing, outcome.bound, binding, least_unserved_kbps, not outcome.is_proven.all())


@dataclass(frozen=True)
class _Stages:
    routing: Routing
    multipliers: dict[int, list[Floats]]
    """By level: those of the stage that added it."""
    binding: Flags
    """[level that is short, level, arc]"""


def _with_limits_in_steps(problem: Problem) -> Problem:
    """Round each row's limit down to the step that all demands on it share. No plan can use the rest."""
    limit_kbps = problem.limit_kbps.copy()
    for class_index in range(problem.demands.class_index.max() + 1):
        step_kbps = np.gcd.reduce(
            problem.demands.step_kbps[problem.demands.class_index >= class_index].astype(np.int64)
        )
        limit_kbps[class_index] -= limit_kbps[class_index] % step_kbps
    return replace(problem, limit_kbps=limit_kbps)


def _in_stages(problem: Problem, failed: Progress, method: Method, *, may_branch: bool) -> _Stages:
    """Add the classes from the highest down, and route all afresh each time."""
    penalty = UNSERVED_PENALTY * float(problem.cost.max())
    routing = NO_ROUTING
    multipliers = {}
    binding = np.zeros((problem.class_count, problem.class_count, problem.real_arcs), np.bool_)
    for class_index in np.unique(problem.demands.class_index)[::-1].tolist():
        stage = problem.only(problem.demands.class_index >= class_index)
        # Demands are sorted by level, so the new class's come first and push the others' numbers up.
        newcomers = int((stage.demands.class_index == class_index).sum())
        previous = Routing(routing.paths._replace(demand=routing.paths.demand + newcomers), routing.kbps)
        is_known_not_to_fit = stage.demand_count == problem.demand_count and not problem.has_open_slack
        progress = Progress(stage, failed.clock, failed.history)
        fitted = None if is_known_not_to_fit else solve_or_refute(progress, method, may_branch=may_branch)
        multipliers[class_index] = [progress.multipliers]
        if fitted and _spares_higher_classes(stage, fitted):
            routing = fitted
            problem = _allowing_as_much(problem, _unserved_kbps(stage, fitted))
            continue
        stage = stage.with_slack(class_index, penalty, float(stage.demands.kbps.sum()))
        progress = Progress(stage, failed.clock, failed.history)
        routing = _serve_what_fits(
            progress, solve_or_refute(progress, method, may_branch=may_branch), previous, newcomers
        )
        # The small multipliers price detours, which are free where only bandwidth counts.
        blocking = progress.multipliers * (progress.multipliers > _BINDING_SHARE * penalty)
        multipliers[class_index] = [progress.multipliers, blocking]
        if _unserved_kbps(stage, routing)[class_index]:
            if stage.demand_count <= FEW_DEMANDS:
                multipliers[class_index].append(_with_free_arcs(progress, routing, blocking))
            binding[class_index] = _binding_rows(progress, routing, class_index, penalty)
        problem = _allowing_as_much(problem, _unserved_kbps(stage, routing))
    return _Stages(routing, multipliers, binding)


def _with_free_arcs(stage: Progress, routing: Routing, multipliers: Floats) -> Floats:
    """Improve the multipliers for the problem whose only cost is what goes unserved."""
    problem = stage.problem
    is_slack = np.arange(len(problem.cost)) >= problem.real_arcs
    progress = Progress(replace(problem, cost=problem.cost * is_slack), stage.clock)
    progress.relax(multipliers, to_beat=0.0)
    raise_bound(progress, routing)
    return progress.multipliers


def _serve_what_fits(progress: Progress, routing: Routing | None, previous: Routing, newcomers: int) -> Routing:
    """If the solver takes from the higher classes, they keep their last routing, and the new class fits round it."""
    problem = progress.problem
    if routing and _spares_higher_classes(problem, routing):
        return routing
    own = take_routing(routing, routing.paths.demand < newcomers) if routing else NO_ROUTING
    return repair(problem, sum_routings(previous, own), progress.multipliers)


def _allowing_as_much(problem: Problem, unserved_kbps: Floats) -> Problem:
    """Each class may from now on leave unserved what it does here. Rounding may have added to a higher one's."""
    for class_index in np.flatnonzero(unserved_kbps).tolist():
        problem = problem.with_slack(class_index, 0.0, unserved_kbps[class_index])
    return problem


def _rounding_kbps(problem: Problem) -> float:
    """About the most that rounding the split demands can cost."""
    return problem.real_arcs * float(problem.demands.step_kbps.max())


def _unserved_kbps(problem: Problem, routing: Routing) -> Floats:
    return problem.bc_load_kbps(routing)[0, problem.real_arcs :]


def _spares_higher_classes(problem: Problem, routing: Routing) -> bool:
    """Whether no class is shorter than it is allowed to be, but for what rounding to whole kbit/s explains."""
    allowed_kbps = problem.limit_kbps[0, problem.real_arcs :] * (1 + 1e-4) + problem.real_arcs
    return bool((_unserved_kbps(problem, routing) <= allowed_kbps).all())


def _binding_rows(progress: Progress, routing: Routing, class_index: int, penalty: float) -> Flags:
    """The rows that the multipliers blame. Where they cannot, the tightest row on each short demand's cheapest path."""
    problem = progress.problem
    real = slice(progress.problem.real_arcs)
    binding: Flags = progress.multipliers[:, real] > _BINDING_SHARE * penalty
    residual_kbps = (problem.limit_kbps - problem.bc_load_kbps(routing))[:, real]
    binding &= residual_kbps < 0.01 * problem.limit_kbps[:, real] + _rounding_kbps(problem)
    is_short = np.zeros(problem.demand_count, np.bool_)
    is_short[routing.paths.demand[routing.paths.arcs[routing.paths.start[:-1]] == problem.real_arcs + class_index]] = (
        True
    )
    if binding.any():
        is_short &= lacks_path(problem, problem.is_open[class_index, real])
    roomy = np.zeros_like(problem.limit_kbps)
    roomy[:, real] = 1
    paths = relax(replace(problem.only(is_short), limit_kbps=roomy), np.zeros_like(roomy)).paths
    if len(paths.demand):
        arc_residual_kbps = residual_kbps[: class_index + 1].min(axis=0)
        tightest_row = residual_kbps[: class_index + 1].argmin(axis=0)
        least_residual_kbps = np.repeat(
            np.minimum.reduceat(arc_residual_kbps[paths.arcs], paths.start[:-1]), np.diff(paths.start)
        )
        tight = paths.arcs[arc_residual_kbps[paths.arcs] == least_residual_kbps]
        binding[tightest_row[tight], tight] = True
    return binding
