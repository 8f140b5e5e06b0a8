"""When the demand does not fit: serve the highest class as fully as can be, then the next, and so on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Method
from larda.network.paths import NO_ROUTING, Routing, combine, select
from larda.solver.fit import fit
from larda.solver.master import UNSERVED_PENALTY
from larda.solver.problem import Problem
from larda.solver.progress import Progress
from larda.solver.reachability import lacks_path
from larda.solver.relaxation import relax
from larda.solver.repair import repair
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


def shed(failed: Progress, method: Method) -> Shed:
    """Plan for a problem that is proven not to fit. Each stage adds the next lower class and routes all afresh."""
    problem = failed.problem
    penalty = UNSERVED_PENALTY * float(problem.cost.max())
    routing, progress = NO_ROUTING, failed
    binding = np.zeros((problem.levels, problem.real_arcs), np.bool_)
    least_unserved_kbps, gave_up = [0.0] * problem.levels, False
    for level in np.unique(problem.demands.level)[::-1].tolist():
        stage = problem.only(problem.demands.level >= level)
        # Demands are sorted by level, so the new class's come first and push the others' numbers up.
        newcomers = int((stage.demands.level == level).sum())
        previous = Routing(routing.paths._replace(demand=routing.paths.demand + newcomers), routing.kbps)
        is_known_not_to_fit = stage.demand_count == problem.demand_count and problem is failed.problem
        progress = Progress(stage, failed.clock, failed.history)
        fitted = None if is_known_not_to_fit else fit(progress, method)
        if fitted and _spares_higher_classes(stage, fitted):
            routing, problem = fitted, _allowing_as_much(problem, _unserved_kbps(stage, fitted))
            continue
        is_proven = is_known_not_to_fit or progress.is_impossible
        stage = stage.with_void(level, penalty, float(stage.demands.kbps.sum()))
        progress = Progress(stage, failed.clock, failed.history)
        routing = _serve_what_fits(progress, method, previous, newcomers)
        if unserved_kbps := _unserved_kbps(stage, routing)[level]:
            binding |= _binding_rows(progress, routing, level, penalty) & is_proven
            least_unserved_kbps[level] = min(_least_unserved_kbps(progress, level, penalty), unserved_kbps)
            gave_up |= not is_proven or failed.clock.is_up
        problem = _allowing_as_much(problem, _unserved_kbps(stage, routing))
    return Shed(routing, _cost_bound(progress, routing), binding, tuple(least_unserved_kbps), gave_up)


def _serve_what_fits(progress: Progress, method: Method, previous: Routing, newcomers: int) -> Routing:
    """If the solver takes from the higher classes, they keep their last routing, and the new class fits round it."""
    problem, routing = progress.problem, fit(progress, method)
    if routing and _spares_higher_classes(problem, routing):
        return routing
    own = select(routing, routing.paths.demand < newcomers) if routing else NO_ROUTING
    return repair(problem, combine(previous, own), progress.multipliers)


def _allowing_as_much(problem: Problem, unserved_kbps: Floats) -> Problem:
    """Each class may from now on leave unserved what it does here. Rounding may have added to a higher one's."""
    for level in np.flatnonzero(unserved_kbps).tolist():
        problem = problem.with_void(level, 0.0, unserved_kbps[level])
    return problem


def _rounding_kbps(problem: Problem) -> float:
    """About the most that rounding the split demands can cost."""
    return problem.real_arcs * float(problem.demands.step_kbps.max())


def _unserved_kbps(problem: Problem, routing: Routing) -> Floats:
    return problem.nested_kbps(routing)[0, problem.real_arcs :]


def _spares_higher_classes(problem: Problem, routing: Routing) -> bool:
    """Whether no class is shorter than it is allowed to be, but for what rounding to whole kbit/s explains."""
    allowed_kbps = problem.limit_kbps[0, problem.real_arcs :] * (1 + 1e-4) + problem.real_arcs
    return bool((_unserved_kbps(problem, routing) <= allowed_kbps).all())


def _least_unserved_kbps(progress: Progress, level: int, penalty: float) -> float:
    """L(w) for the problem whose only cost is this class's unserved bandwidth."""
    problem = progress.problem
    only_void = replace(problem, cost=(np.arange(len(problem.cost)) == problem.real_arcs + level).astype(np.float64))
    shares = progress.multipliers / penalty
    # The small multipliers price detours, which cost nothing here, so the bound may be better without them.
    candidates = shares, np.where(shares > _BINDING_SHARE, shares, 0)
    by_prices = max(relax(only_void, multipliers, to_beat=0.0).bound for multipliers in candidates)
    # Branching proves only a bound on cost + penalty * unserved, from which the most that a routing can cost is taken.
    most_cost = (problem.cost * problem.limit_kbps[0])[: problem.real_arcs].sum()
    return float(math.floor(max(by_prices, (progress.bound - most_cost) / penalty, 0.0)))


def _cost_bound(progress: Progress, routing: Routing) -> float:
    """L(w) for the problem that may leave just as much unserved as `routing` does, at no cost."""
    problem, multipliers = progress.problem, progress.multipliers.copy()
    for level, unserved_kbps in enumerate(_unserved_kbps(problem, routing)):
        multipliers[0, problem.real_arcs + level] += problem.cost[problem.real_arcs + level]
        problem = problem.with_void(level, 0.0, unserved_kbps)
    return max(relax(problem, multipliers, to_beat=0.0).bound, 0.0)


def _binding_rows(progress: Progress, routing: Routing, level: int, penalty: float) -> Flags:
    """The rows that the multipliers blame. Where they cannot, the tightest row on each short demand's cheapest path."""
    problem, real = progress.problem, slice(progress.problem.real_arcs)
    binding: Flags = progress.multipliers[:, real] > _BINDING_SHARE * penalty
    room_kbps = (problem.limit_kbps - problem.nested_kbps(routing))[:, real]
    binding &= room_kbps < 0.01 * problem.limit_kbps[:, real] + _rounding_kbps(problem)
    is_short = np.zeros(problem.demand_count, np.bool_)
    is_short[routing.paths.demand[routing.paths.arcs[routing.paths.start[:-1]] == problem.real_arcs + level]] = True
    if binding.any():
        is_short &= lacks_path(problem, problem.is_open[level, real])
    roomy = np.zeros_like(problem.limit_kbps)
    roomy[:, real] = 1
    paths = relax(replace(problem.only(is_short), limit_kbps=roomy), np.zeros_like(roomy)).paths
    if len(paths.demand):
        arc_room_kbps, tightest_row = room_kbps[: level + 1].min(axis=0), room_kbps[: level + 1].argmin(axis=0)
        least_room_kbps = np.repeat(
            np.minimum.reduceat(arc_room_kbps[paths.arcs], paths.start[:-1]), np.diff(paths.start)
        )
        tight = paths.arcs[arc_room_kbps[paths.arcs] == least_room_kbps]
        binding[tightest_row[tight], tight] = True
    return binding
