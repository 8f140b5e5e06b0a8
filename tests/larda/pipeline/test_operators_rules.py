"""Kept LSPs, admin groups and Maximum Allocation in random mixes: whole runs against HiGHS."""

import os

import numpy as np
import pytest

import larda
from benchmarks.arc_flow import cheapest_purchase, cheapest_routing, least_unserved_mbps
from benchmarks.instances import drifted, random_instance, with_modules, with_operators_rules, write_project
from larda.config.settings import Module
from tests.larda.solver.survival_milp import (
    cheapest_surviving_purchase,
    cheapest_surviving_routing,
    tiny_guarded_instance,
)
from tests.support import unwritten_plan

# Set LARDA_RULES_SEEDS for a longer search.
SEEDS = range(1, int(os.environ.get("LARDA_RULES_SEEDS", "16")))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_weekly_run(tmp_path, seed):
    instance = with_operators_rules(random_instance(seed, max_nodes=7), seed)
    plan = unwritten_plan(write_project(instance, tmp_path))
    optimum = cheapest_routing(instance).objective
    assert (plan.status == "ok") == (optimum is not None)
    if optimum:
        assert plan.lower_bound <= optimum * (1 + 1e-4)
        assert plan.objective == pytest.approx(optimum, rel=1e-3)
    else:
        unserved_mbps = [totals.unserved_kbps / 1000 for totals in plan.summary.classes]
        assert unserved_mbps == pytest.approx(least_unserved_mbps(instance), rel=1e-3, abs=0.1)
    config = write_project(drifted(instance, seed), tmp_path)
    assert not len(unwritten_plan(config, unwritten_plan(config, plan)).tables["changes"])


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_monthly_run(tmp_path, seed):
    instance = with_operators_rules(random_instance(seed, max_nodes=5), seed)
    instance = instance.with_capacities([link.capacity_kbps // 8 for link in instance.network.links])
    instance = with_modules(instance, (Module(capacity_mbps=100, cost=1), Module(capacity_mbps=400, cost=3)))
    plan = larda.dimension(write_project(instance, tmp_path))
    optimum = cheapest_purchase(instance).objective
    assert plan.lower_bound - 1e-3 <= optimum <= plan.objective + 1e-3 <= 1.05 * optimum + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_the_weekly_guarantee(tmp_path, seed):
    instance = with_operators_rules(tiny_guarded_instance(seed), seed)
    plan = unwritten_plan(write_project(instance, tmp_path))
    optimum = cheapest_surviving_routing(instance)
    assert (plan.status == "ok") == np.isfinite(optimum)
    if plan.status == "ok":
        assert plan.lower_bound - 0.01 <= optimum <= plan.objective + 1e-6


@pytest.mark.parametrize("seed", SEEDS[3::3])
def test_the_surviving_purchase(tmp_path, seed):
    instance = with_operators_rules(tiny_guarded_instance(seed), seed)
    instance = instance.with_capacities([link.capacity_kbps // 6 for link in instance.network.links])
    instance = with_modules(instance, (Module(capacity_mbps=10, cost=1), Module(capacity_mbps=40, cost=3)))
    plan = larda.dimension(write_project(instance, tmp_path))
    optimum = cheapest_surviving_purchase(instance)
    assert (plan.status == "ok") == np.isfinite(optimum)
    if plan.status == "ok":
        assert plan.lower_bound - 1e-6 <= optimum <= plan.objective + 1e-6 <= 1.25 * optimum + 1e-6
