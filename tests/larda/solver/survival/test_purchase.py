"""Surviving purchases against an exact model, and against the weekly run on what was bought."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.complete_rerouting import cheapest_rerouting_purchase
from benchmarks.instances import with_modules
from benchmarks.survivable import witnessed_for_sale
from benchmarks.survival import as_lsps, survived, surviving_purchase, surviving_routing
from larda.config.settings import Module
from larda.plan.assembly.purchase import with_additions
from larda.resilience.cushion import cushion_weights
from tests.larda.solver.survival_milp import cheapest_surviving_purchase, tiny_guarded_instance


def as_bought(instance, solution):
    network = with_additions(instance.network, solution.additions)
    return replace(instance, network=network, gamma=cushion_weights(network, instance.demands, network.is_built).gamma)


@pytest.mark.parametrize("seed", range(8))
def test_tiny_networks_against_the_exact_optimum(seed):
    instance = tiny_guarded_instance(seed)
    instance = instance.with_capacities([link.capacity_kbps // 8 * (seed % 2) for link in instance.network.links])
    instance = with_modules(instance, (Module(capacity_mbps=10, cost=1), Module(capacity_mbps=40, cost=3)))
    solution = surviving_purchase(instance).solution
    optimum = cheapest_surviving_purchase(instance)
    assert solution.guarantee.is_met == np.isfinite(optimum)
    if solution.guarantee.is_met:
        assert solution.lower_bound - 1e-6 <= optimum <= solution.objective + 1e-6 <= 1.15 * optimum
        assert cheapest_rerouting_purchase(instance).objective <= optimum * (1 + 1e-4)


def test_a_backbone_is_bought_for_no_more_than_a_known_design_and_survives_the_weekly_run():
    known = witnessed_for_sale("gabriel/10/0", guards="tiered")
    purchase = surviving_purchase(known.instance, seconds=30)
    solution = purchase.solution
    assert not purchase.concerns
    assert purchase.unguarded.solution.lower_bound <= solution.lower_bound <= solution.objective <= known.cost + 1e-9
    bought = as_bought(known.instance, solution)
    assert survived(bought, as_lsps(bought, solution)).all()
    assert survived(bought, as_lsps(bought, surviving_routing(bought))).all()
