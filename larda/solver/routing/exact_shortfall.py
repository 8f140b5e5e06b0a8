"""A shortfall under steps or max_paths, which the multipliers do not see, as integer programs for HiGHS.

One program per class minimises what it leaves unserved, from the highest class down. The last minimises the cost.
"""

import contextlib
from dataclasses import replace
from functools import partial

import numpy as np

from larda.errors import SolverGaveUpError
from larda.network.paths import Routing, sum_routings, take_routing
from larda.solver.heuristics.greedy import repair
from larda.solver.heuristics.rounding import round_nearest
from larda.solver.lp.arc_flow import FlowModel
from larda.solver.lp.exact import exact
from larda.solver.lp.highs import LinearProgram, matrix
from larda.solver.progress import PROMISED_GAP, Progress
from larda.solver.routing.unserved import Assessment, Service, whole_bound_kbps
from larda.units import KBPS_PER_MBPS, Floats

MAX_DEMANDS_BRANCHED = 150
MAX_BRANCHES = 200
# A goal is a level, or this one below all levels.
_COST = -1


def branch_on_shortfall(
    service: Service, best: Assessment, multipliers: dict[int, list[Floats]], run: Progress, *, to_the_end: bool
) -> Assessment:
    """Serve more than `best` or prove more, where that can be done. Branching is brief unless `to_the_end`."""
    problem = service.problem
    proofs: list[tuple[int, Floats, float]] = []
    for goal in (*range(problem.class_count - 1, -1, -1), _COST):
        if _is_settled(service, best, goal, 0.0 if to_the_end else PROMISED_GAP):
            continue
        routing, bound = _branch(service, best, goal, run, 2**31 - 1 if to_the_end else MAX_BRANCHES)
        proofs.append((goal, best.unserved_kbps, bound))
        if routing and _rank(service, routing) < _rank(service, best.routing):
            best = service.assessed(routing, multipliers)
    for goal, allowed_kbps, bound in proofs:
        best = _with_proof(best, goal, allowed_kbps, bound)
    return best


def _is_settled(service: Service, best: Assessment, goal: int, max_gap: float) -> bool:
    if goal == _COST:
        return best.bound >= (1 - max_gap) * service.problem.cost_of(best.routing)
    return bool(best.unserved_kbps[goal] == best.least_unserved_kbps[goal])


def _rank(service: Service, routing: Routing) -> tuple[float, ...]:
    """Order routings by what the highest class lacks, then the next, and last by cost."""
    return *service.unserved_kbps(routing)[::-1].tolist(), service.problem.cost_of(routing)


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
    service: Service, best: Assessment, goal: int, run: Progress, max_branches: int
) -> tuple[Routing | None, float]:
    """Minimise a level's unserved bandwidth or the cost. Return a routing of all classes, and the proven bound."""
    problem = service.problem
    for class_index in range(problem.class_count):
        problem = problem.with_slack(class_index, 0.0, float(problem.demands.kbps.sum()))
    is_routed = problem.demands.class_index >= goal
    stage = problem.only(is_routed)
    if goal != _COST:
        stage = replace(stage, cost=np.zeros_like(stage.cost))
    progress = Progress(stage, run.clock)
    terms = partial(_add_unserved, Service(stage, service.wanted_kbps[is_routed]), best.unserved_kbps, goal)
    with contextlib.suppress(SolverGaveUpError):
        if solved := exact(progress, max_branches, in_steps=True, add_terms=terms):
            paths, kbps = round_nearest(stage, solved)
            # Demands are sorted by level, so the lower classes' come first. They fit round the others.
            routed = Routing(paths._replace(demand=paths.demand + int((~is_routed).sum())), kbps)
            lower = take_routing(best.routing, ~is_routed[best.routing.paths.demand])
            return repair(problem, sum_routings(lower, routed), np.zeros_like(problem.limit_kbps)), progress.bound
    return None, progress.bound


def _add_unserved(service: Service, allowed_kbps: Floats, goal: int, model: FlowModel, program: LinearProgram) -> None:
    """Give each demand a variable u for what it lacks. The goal's cost 1, and each higher class's sum is limited.

    With `padding` what rounding added to the demand: u >= void - padding, and u >= void * (1 - padding / step).
    """
    demands = service.problem.demands
    demand, slack_columns = model.slack_paths()
    class_index = demands.class_index[demand]
    padding_kbps = (demands.kbps - service.wanted_kbps)[demand]
    columns = program.add_columns((class_index == goal).astype(np.float64))
    each = np.arange(len(demand))
    shape = (len(demand), program.column_count)
    unserved = matrix(1.0, each, columns, shape)
    program.add_rows(-padding_kbps / KBPS_PER_MBPS, np.inf, unserved - matrix(1.0, each, slack_columns, shape))
    first_step_share = 1 - padding_kbps / demands.step_kbps[demand]
    program.add_rows(0.0, np.inf, unserved - matrix(first_step_share, each, slack_columns, shape))
    is_limited = np.arange(len(allowed_kbps)) > goal
    totals = matrix(1.0, class_index, columns, (len(allowed_kbps), program.column_count))
    program.add_rows(-np.inf, np.where(is_limited, allowed_kbps / KBPS_PER_MBPS, np.inf), totals)
