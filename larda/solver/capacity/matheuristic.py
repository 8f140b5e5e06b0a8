"""The default method: linear relaxation, diving, cutting planes, ADMM, and local search with restarts.

Two searches run side by side, on threads. They meet only once both have stopped, so no result depends on their speed.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from operator import attrgetter

from larda.solver.capacity.admm import AlternatingDirections
from larda.solver.capacity.cuts import Cuts
from larda.solver.capacity.dive import LinearRelaxation
from larda.solver.capacity.local_search import LocalSearch
from larda.solver.capacity.mip import PurchaseModel, cutting_planes
from larda.solver.capacity.params import CapacityParams, MipParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress

_cost = attrgetter("cost")


def dive_and_search(
    problem: CapacityProblem, progress: CapacityProgress, effort: float, params: CapacityParams
) -> None:
    """Improve the incumbent and the bound until the search stalls. `effort` scales the work."""
    relaxation = LinearRelaxation(problem, progress, params.dive)
    multipliers = relaxation.solve()
    dived = relaxation.dive()
    if progress.is_done:
        return
    cuts = cutting_planes(problem, progress, multipliers, params)
    links = len(problem.installed_kbps)
    patience = effort * min(params.search.patience_per_link * links, params.search.max_patience)
    max_work = effort * params.search.max_work
    admm = AlternatingDirections(problem, progress, params.admm)
    affordable_rounds = int(params.admm.work_share * max_work / problem.round_work)
    settled = admm.run(max(min(int(effort * params.admm.max_rounds), affordable_rounds), 1))

    main = LocalSearch(problem, progress, cuts, params)
    other = _second_search(problem, progress, cuts, params) if effort >= 1 else None
    start = min(dived, settled, key=_cost)
    _side_by_side(main, other, lambda search: search.run(start, patience / 2, max_work, uses_margin=search is main))
    if not progress.is_done and links <= params.mip.max_links_branched:
        _branch_briefly(problem, main, params.mip)

    def next_start(search: LocalSearch, run: int) -> CapacitySolution:
        if search is not main or run % 3 == 0:
            return search.progress.best
        if run % 3 == 1:
            return admm.run(params.admm.restart_rounds)
        return min((relaxation.dive(is_randomised=True) for _ in range(params.search.dives_per_restart)), key=_cost)

    def restart_until_stalled(search: LocalSearch) -> None:
        own = search.progress
        for run in count():
            if own.is_done or own.work > min(own.work_at_best + params.search.max_stalled_runs * patience, max_work):
                return
            # A margin pays where the oracle is slow, and hinders where links are filled to the brim; so take turns.
            search.run(next_start(search, run), patience, max_work, uses_margin=run % 2 == (search is main))

    if not progress.is_done:
        _side_by_side(main, other, restart_until_stalled)


def _second_search(
    problem: CapacityProblem, progress: CapacityProgress, cuts: Cuts, params: CapacityParams
) -> LocalSearch:
    own = replace(progress, incumbents=list(progress.incumbents), history=[])
    return LocalSearch(problem, own, cuts, replace(params, search=replace(params.search, seed=params.search.seed + 1)))


def _side_by_side(main: LocalSearch, other: LocalSearch | None, work: Callable[[LocalSearch], None]) -> None:
    """Let both searches work at once, and then give each the other's incumbent."""
    if other is None:
        work(main)
        return
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work, other)
        try:
            work(main)
        except BaseException:
            other.progress.is_stopped = True
            raise
        running.result()
    main.progress.consider("search", other.progress.best)
    other.progress.consider("search", main.progress.best)


def _branch_briefly(problem: CapacityProblem, search: LocalSearch, params: MipParams) -> None:
    """Branch on the cuts learnt so far. On a small network that often proves the incumbent optimal."""
    progress = search.progress
    model = PurchaseModel(problem, progress.clock.shortened(params.time_share))
    if problem.flow_variables <= params.max_flows_branched:
        model.add_routing()
    model.add_cuts(search.pool.all, params)
    added_kbps = model.branch(progress, params.max_nodes)
    if added_kbps is not None and problem.cost(added_kbps) < progress.best.cost * (1 - 1e-9):
        search.try_purchase(added_kbps, "branching")
    progress.record("branching")
