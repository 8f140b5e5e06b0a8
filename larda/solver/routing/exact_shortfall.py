"""Lexicographic branch and bound, for a shortfall under steps or max_paths, which the multipliers do not see.

One integer program per class minimises what it leaves unserved, from the highest down. The last minimises the cost.
"""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np

from larda.errors import SolverGaveUpError
from larda.network.paths import Routing, renumbered, sum_routings, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.heuristics.rounding import round_nearest
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.exact import exact
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.problem import UNLIMITED, Commodities
from larda.solver.progress import PROMISED_GAP, Progress
from larda.solver.routing.unserved import Assessment, Assessor, whole_bound_kbps
from larda.units import KBPS_PER_MBPS, Floats

# A goal is a class, or this one, which ranks below all classes.
_COST = -1


def branch_on_shortfall(assessor: Assessor, best: Assessment, run: Progress, *, to_the_end: bool) -> Assessment:
    """Serve more than `best` or prove more, where that can be done. Branching is brief unless `to_the_end`."""
    max_gap = 0.0 if to_the_end else PROMISED_GAP
    max_branches = UNLIMITED if to_the_end else run.params.branching.max_shortfall_branches
    proofs = []
    for goal in (*reversed(range(assessor.problem.class_count)), _COST):
        if goal == _COST:
            is_settled = best.bound >= (1 - max_gap) * assessor.problem.cost_of(best.routing)
        else:
            is_settled = best.unserved_kbps[goal] == best.least_unserved_kbps[goal]
        if not is_settled:
            routing, bound = _branch(assessor, best, goal, run, max_branches)
            proofs.append((goal, best.unserved_kbps, bound))
            if routing and _rank(assessor, routing) < _rank(assessor, best.routing):
                best = assessor.assess(routing)
    for goal, allowed_kbps, bound in proofs:
        best = _with_proof(best, goal, allowed_kbps, bound)
    return best


def _rank(assessor: Assessor, routing: Routing) -> tuple[float, ...]:
    """Order routings by what the highest class lacks, then the next, and last by cost."""
    return *assessor.unserved_kbps(routing)[::-1].tolist(), assessor.problem.cost_of(routing)


def _with_proof(best: Assessment, goal: int, allowed_kbps: Floats, bound: float) -> Assessment:
    """Take over a program's bound if it covers `best`: it assumed that the classes above lack at most so much."""
    if (best.unserved_kbps > allowed_kbps)[goal + 1 :].any() or not np.isfinite(bound):
        return best
    if goal == _COST:
        return replace(best, bound=max(best.bound, bound))
    least_kbps = best.least_unserved_kbps.copy()
    least_kbps[goal] = max(least_kbps[goal], whole_bound_kbps(bound))
    return replace(best, least_unserved_kbps=least_kbps)


def _branch(
    assessor: Assessor, best: Assessment, goal: int, run: Progress, max_branches: int
) -> tuple[Routing | None, float]:
    """Minimise a class's unserved bandwidth or the cost. Return a routing of all classes, and the proven bound."""
    problem = assessor.problem
    for class_index in range(problem.class_count):
        problem = problem.with_slack(class_index, 0.0, float(problem.demands.kbps.sum()))
    is_routed = problem.demands.class_index >= goal
    stage = problem.only(is_routed)
    if goal != _COST:
        stage = stage.with_costs(np.zeros_like(stage.cost))
    progress = Progress(stage, run.clock, params=run.params)
    terms = partial(_add_unserved, stage.demands, assessor.wanted_kbps[is_routed], best.unserved_kbps, goal)
    with contextlib.suppress(SolverGaveUpError):
        if solved := exact(progress, max_branches, in_steps=True, add_terms=terms):
            routed = renumbered(round_nearest(stage, solved), np.flatnonzero(is_routed))
            # The lower classes fit round the others.
            lower = take_routing(best.routing, ~is_routed[best.routing.paths.demand])
            return repair(problem, sum_routings(lower, routed), np.zeros_like(problem.limit_kbps)), progress.bound
    return None, progress.bound


def _add_unserved(
    demands: Commodities, wanted_kbps: Floats, allowed_kbps: Floats, goal: int, model: FlowModel, program: LinearProgram
) -> None:
    """Give each demand a variable u for what it lacks. Minimise those of class `goal`; limit each higher class's sum.

    With `padding` what rounding added to the demand: u >= slack - padding, and u >= slack * (1 - padding / step).
    """
    demand, slack = model.slack_paths()
    class_index = demands.class_index[demand]
    padding_kbps = (demands.kbps - wanted_kbps)[demand]
    unserved = program.add_columns((class_index == goal).astype(np.float64))
    program.add_rows(-padding_kbps / KBPS_PER_MBPS, np.inf, program.terms(unserved) - program.terms(slack))
    first_step_share = 1 - padding_kbps / demands.step_kbps[demand]
    program.add_rows(0.0, np.inf, program.terms(unserved) - program.terms(slack, first_step_share))
    is_limited = np.arange(len(allowed_kbps)) > goal
    totals = matrix(1.0, class_index, unserved, (len(allowed_kbps), program.column_count))
    program.add_rows(-np.inf, np.where(is_limited, allowed_kbps / KBPS_PER_MBPS, np.inf), totals)
