"""Surviving plans against an exact model, an independent replay, and networks that are known to have one."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.survivable import suite, survivable
from benchmarks.survival import as_lsps, cheapest_routing, survived, surviving_routing
from larda.solver.progress import Clock
from larda.solver.survival.solve import solve_survival
from tests.larda.solver.survival_milp import cheapest_surviving_routing, tiny_guarded_instance
from tests.larda.solver.test_survival_milp import one_demand, parallel_links

CASES = suite(max_routers=15)


def test_tiny_networks_against_the_exact_optimum():
    outcomes = set()
    for seed in range(50):
        instance = tiny_guarded_instance(seed)
        solution = surviving_routing(instance)
        optimum = cheapest_surviving_routing(instance)
        guarantee = solution.guarantee
        assert (guarantee.is_met and not solution.shortfall) == np.isfinite(optimum), seed
        if solution.shortfall:
            continue
        outcomes.add((guarantee.is_met, guarantee.is_proved_impossible))
        assert survived(instance, as_lsps(instance, solution)).all() == guarantee.is_met, seed
        if guarantee.is_met:
            slack = 1.1 if any(c.max_paths for c in instance.classes) else 1.005
            assert solution.lower_bound - 0.01 <= optimum <= solution.objective + 1e-6 <= optimum * slack, seed
    assert outcomes == {(True, False), (False, True)}


@pytest.mark.parametrize("name", [name for name in CASES if "two-paths" not in name])
def test_a_plan_is_found_where_one_fits_with_4_percent_to_spare(name):
    known = CASES[name]()
    solution = surviving_routing(known.instance)
    assert survived(known.instance, as_lsps(known.instance, solution)).all()
    assert 0.95 * solution.objective <= solution.lower_bound <= known.cost * (1 + 1e-9)


def test_a_demand_splits_so_that_its_parts_share_one_spare_link():
    solution = surviving_routing(one_demand(parallel_links(10_000), 20))
    assert solution.guarantee.is_met
    assert solution.routing.kbps.tolist() == [10_000, 10_000]
    assert solution.guarantee.backups.arcs.tolist() == [4, 4]
    assert solution.objective == 30


def test_the_failures_tighten_the_bound():
    instance = survivable("sndlib/polska", demand_count=40)
    solution = surviving_routing(instance)
    assert cheapest_routing(instance).objective < solution.lower_bound > 0.998 * solution.objective


def test_out_of_time_all_demand_is_still_served_and_nothing_is_promised():
    instance = survivable("sndlib/polska")
    routed = cheapest_routing(instance)
    given = instance.network, instance.classes, instance.demands, instance.gamma
    solution = solve_survival(*given, routed, Clock(0.0)).solution
    assert solution.timed_out
    assert solution.routing.kbps.sum() == instance.demands.kbps.sum()
    assert solution.guarantee.is_met == survived(instance, as_lsps(instance, solution)).all()
    assert not solution.guarantee.is_proved_impossible


def test_the_order_of_runs_does_not_matter():
    instance = survivable("gabriel/10/0", guards="all")
    first, second = (replace(surviving_routing(instance), history=()) for _ in range(2))
    assert all(map(np.array_equal, as_lsps(instance, first), as_lsps(instance, second)))
