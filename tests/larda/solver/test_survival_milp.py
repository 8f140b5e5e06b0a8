"""The exact model of surviving plans, on cases that can be worked by hand."""

import numpy as np
import pytest

from benchmarks.instances import Instance, with_modules
from larda.config.classes import ClassType
from larda.config.settings import Module
from larda.network.model import Link, Network, Router
from larda.traffic.demands import Demands
from tests.larda.solver.survival_milp import cheapest_surviving_purchase, cheapest_surviving_routing


def one_demand(links, mbps, gamma=1.0, survives="link", **limits):
    """The demand is from the first router to the last."""
    last = max(link.b for link in links)
    network = Network(tuple(Router(f"R{node}") for node in range(last + 1)), tuple(links))
    classes = (ClassType(ct=0, name="all", bc_percent=100, survives=survives, **limits),)
    demands = Demands(*(np.array([value], np.int32) for value in (0, 0, last)), np.array([mbps * 1000]))
    return Instance(network, classes, demands, np.full(len(links), gamma))


def parallel_links(capacity_kbps, ducted=()):
    return [Link(f"L{cost}", 0, 1, capacity_kbps, cost=cost, srlgs=("duct",) * (cost in ducted)) for cost in (1, 2, 3)]


@pytest.mark.parametrize(
    ("mbps", "options", "cost"),
    [
        (20, {}, 10 * 1 + 10 * 2),  # the third link is the spare of both
        (21, {}, np.inf),
        (20, {"max_paths": 2}, 30),
        (20, {"max_paths": 1}, np.inf),
        (20, {"gamma": 1.25}, 1.25 * (8 * 1 + 8 * 2 + 4 * 3)),  # the cushion is free to use in a failure
        (10, {"survives": "link srlg"}, 10),
        (11, {"survives": "link srlg"}, np.inf),
        (30, {"survives": "node"}, 60),  # either router takes the demand with it
    ],
)
def test_three_parallel_links_of_10_mbps(mbps, options, cost):
    instance = one_demand(parallel_links(10_000, ducted=(1, 2)), mbps, **options)
    assert cheapest_surviving_routing(instance) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 1 + 2 + 3 + 2),  # one module on each, which ties with two on the two cheapest
        ({"survives": ""}, 2 + 2),
        ({"survives": "link srlg"}, 2 * 1 + 2 * 3 + 2),
    ],
)
def test_a_purchase_for_parallel_links_and_a_bridge(options, cost):
    """The bridge needs two modules, and excuses the demand only from its own failure."""
    links = [*parallel_links(0, ducted=(1, 2)), Link("bridge", 1, 2, 0)]
    instance = with_modules(one_demand(links, 20, **options), (Module(capacity_mbps=10, cost=1),))
    assert cheapest_surviving_purchase(instance) == pytest.approx(cost)
    assert cheapest_surviving_routing(instance) == np.inf
