import pytest

import larda
from benchmarks.cushion_peer import networkx_gamma
from benchmarks.instances import random_instance
from tests.support import project


def gammas(tmp_path, links, demands):
    plan = larda.redimension(project(tmp_path, links, demands))
    return dict(zip(plan.links["link"].to_pylist(), plan.links["gamma"].to_pylist(), strict=True)), plan


@pytest.mark.parametrize("seed", range(30))
def test_weights_equal_those_of_networkx(seed):
    instance = random_instance(seed, max_nodes=16)
    assert instance.gamma.tolist() == networkx_gamma(instance.network, instance.demands).tolist()


def test_a_parallel_link_is_a_second_path(tmp_path):
    links = "name,a,b,capacity_mbps,igp_metric\nnear,A,B,10,1\nfar,A,B,10,5\n"
    assert gammas(tmp_path, links, [(0, "A", "B", 1)])[0] == {"near": 1, "far": 2}


def test_a_demand_over_a_bridge_adds_nothing_and_is_reported(tmp_path):
    links = "name,a,b,capacity_mbps,gamma\nAB,A,B,10,\nBC,B,C,10,1.2\nAC,A,C,10,\nCD,C,D,10,\n"
    found, plan = gammas(tmp_path, links, [(0, "A", "B", 1), (0, "A", "D", 1), (0, "B", "A", 0)])
    assert found == {"AB": 1, "AC": 1.5, "BC": 1.2, "CD": 1}
    assert any("1 of 2 demands, such as A to D" in warning for warning in plan.summary.warnings)


def test_a_metric_may_differ_by_direction(tmp_path):
    """From B to A the IGP goes by C, so the direct link is that demand's second path."""
    links = "name,a,b,capacity_mbps,igp_metric,igp_metric_ba\nAB,A,B,10,1,100\nAC,A,C,10,10,\nBC,B,C,10,10,\n"
    assert gammas(tmp_path, links, [(0, "B", "A", 1)])[0] == {"AB": 2, "AC": 1, "BC": 1}
    assert gammas(tmp_path, links, [(0, "A", "B", 1)])[0] == {"AB": 1, "AC": 2, "BC": 2}
