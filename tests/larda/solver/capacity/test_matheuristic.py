"""The parts of the default method, each on its own against HiGHS."""

import numpy as np
import pytest

from benchmarks.arc_flow import cheapest_purchase
from benchmarks.instances import for_sale, with_operators_rules
from larda.config.settings import SolverSettings
from larda.solver.capacity.admm import AlternatingDirections
from larda.solver.capacity.dive import LinearRelaxation
from larda.solver.capacity.mip import cutting_planes
from larda.solver.capacity.params import DEFAULT_PARAMS, CapacityParams, MipParams, SearchParams
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.solve import _first_solution, capacity_problem, solve_capacity
from larda.solver.progress import Clock
from tests.larda.solver.capacity.test_solve import fits, to_build

WITHOUT_FLOWS = CapacityParams(mip=MipParams(max_flows_in_bound=0))


def started(instance):
    problem = capacity_problem(instance.network, instance.classes, instance.demands, instance.gamma)
    return problem, CapacityProgress(Clock(None), [_first_solution(problem, instance.network, Clock(None))])


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_by_decomposition_is_true_and_no_weaker_than_the_linear_one(seed):
    instance = with_operators_rules(to_build(seed), seed) if seed >= 4 else to_build(seed)
    problem, progress = started(instance)
    cutting_planes(problem, progress, LinearRelaxation(problem, progress, WITHOUT_FLOWS.dive).solve(), WITHOUT_FLOWS)
    assert progress.bound <= cheapest_purchase(instance, mip_rel_gap=1e-8).objective * (1 + 1e-6)
    assert progress.bound >= 0.97 * cheapest_purchase(instance, whole_modules=False).objective


def test_decomposition_comes_close_to_the_program_with_all_flows():
    bounds = []
    for params in (DEFAULT_PARAMS, WITHOUT_FLOWS):
        problem, progress = started(for_sale("gabriel/15/0"))
        cutting_planes(problem, progress, LinearRelaxation(problem, progress, params.dive).solve(), params)
        bounds.append(progress.bound)
    assert 0.98 * bounds[0] <= bounds[1] <= bounds[0] * (1 + 1e-6)


def test_admm_buys_less_than_the_dive_and_its_routing_fits():
    problem, progress = started(for_sale("gabriel/25/0"))
    relaxation = LinearRelaxation(problem, progress, DEFAULT_PARAMS.dive)
    relaxation.solve()
    dived = relaxation.dive()
    settled = AlternatingDirections(problem, progress, DEFAULT_PARAMS.admm).run(300)
    assert settled.cost < dived.cost
    built = problem.at(settled.added_kbps)
    assert (built.bc_load_kbps(settled.routing) <= built.limit_kbps + 1e-3).all()
    served_kbps = np.bincount(settled.routing.paths.demand, settled.routing.kbps)
    assert served_kbps == pytest.approx(built.demands.kbps)


def test_two_searches_side_by_side_repeat_their_purchase():
    instance = for_sale("gabriel/15/0")
    arguments = instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings()
    params = CapacityParams(search=SearchParams(max_work=0.5), mip=MipParams(max_links_branched=0))
    first, second = (solve_capacity(*arguments, params=params) for _ in range(2))
    assert (first.additions, first.history) == (second.additions, second.history)
    assert fits(instance, first.additions)
