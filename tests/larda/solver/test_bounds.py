"""No valid plan beats a figure that is called a bound."""

import numpy as np
import pytest

import larda
from benchmarks.instances import with_modules
from larda.config.settings import Module, SolverSettings
from larda.solver.capacity.solve import solve_capacity
from larda.solver.params import DEFAULT_PARAMS, BranchingParams, RoutingParams
from tests.larda.solver.path_milp import PathMilp, awkward_instance
from tests.larda.solver.routing.test_solve import METHODS, every_method, valid_solution
from tests.support import project

# The integer program's kbit/s are continuous, and its solver has tolerances.
MAX_ROUNDING_KBPS = 30


def unserved_kbps(instance, solution):
    demands = instance.demands
    reserved_kbps = np.bincount(solution.routing.paths.demand, solution.routing.kbps, len(demands.kbps))
    return np.bincount(demands.class_index, np.maximum(demands.kbps - reserved_kbps, 0), len(instance.classes))


def check_weekly(instance, method, *, is_optimal, params=DEFAULT_PARAMS):
    solution = valid_solution(instance, method, params=params)
    oracle = PathMilp(instance)
    lacking_kbps = unserved_kbps(instance, solution)
    least_cost = oracle.least_cost(lacking_kbps)
    assert solution.lower_bound <= least_cost + 0.05
    assert least_cost <= solution.objective + 1e-4
    assert method != "exact" or solution.objective <= least_cost + 0.05
    if solution.shortfall:
        assert oracle.least_cost(0 * lacking_kbps) == np.inf
        assert solution.shortfall.binding.any()
        for class_index in np.flatnonzero(lacking_kbps):
            least_kbps = oracle.least_unserved_kbps(class_index, lacking_kbps)
            claimed_kbps = solution.shortfall.least_unserved_kbps[class_index]
            assert claimed_kbps <= min(least_kbps + 2, lacking_kbps[class_index])
            assert solution.shortfall.gave_up or lacking_kbps[class_index] <= claimed_kbps + MAX_ROUNDING_KBPS
            assert not is_optimal or lacking_kbps[class_index] <= least_kbps + MAX_ROUNDING_KBPS
    return solution


def check_monthly(instance, method):
    module = Module(capacity_mbps=4, cost=1)
    instance = with_modules(instance, (module,))
    arguments = instance.network, instance.classes, instance.demands, instance.gamma
    solution = solve_capacity(*arguments, SolverSettings(method=method), effort=0.05)
    optimum = PathMilp(instance, module).least_cost(np.zeros(len(instance.classes)))
    assert solution.lower_bound - 1e-4 <= optimum <= solution.objective + 1e-4
    assert method != "exact" or solution.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(9))
def test_a_small_network_serves_the_most_that_it_can_and_its_bounds_hold(seed):
    check_weekly(awkward_instance(seed), METHODS[seed % 3], is_optimal=True)


@pytest.mark.parametrize("seed", range(18, 26))
def test_the_bounds_of_the_multipliers_hold_without_branching(seed):
    params = RoutingParams(branching=BranchingParams(max_shortfall_demands=0))
    check_weekly(awkward_instance(seed), METHODS[seed % 2], is_optimal=False, params=params)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_on_a_purchase_holds(seed):
    check_monthly(awkward_instance(seed), METHODS[seed % 3])


@every_method
def test_the_steps_that_serve_least_are_the_ones_left_out(tmp_path, method):
    """In whole Mbit/s the demands are 6 + 3 + 3 on a link of 10. Two last steps serve only 0.1 and 0.2."""
    links = "name,a,b,capacity_mbps,gamma\nAB,A,B,10.7,1\nPA,P,A,99,1\nQA,Q,A,99,1\n"
    nodes = "name,platform\nA,sros\nB,sros\nP,sros\nQ,sros\n"
    demands = [(0, "A", "B", 5.9), (0, "P", "B", 2.1), (0, "Q", "B", 2.2)]
    summary = larda.redimension(project(tmp_path, links, demands, nodes=nodes), method=method).summary
    assert summary.classes[0].unserved_kbps == summary.classes[0].least_unserved_kbps == 300
    assert not summary.may_serve_more
