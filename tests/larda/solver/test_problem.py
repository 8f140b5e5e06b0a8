"""Every method reads the bandwidth model and the allowed arcs from the problem. The values are worked by hand."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.instances import THREE_CLASSES
from larda.network.bandwidth_model import TOTAL, BandwidthModel
from larda.network.model import Link, Network, Router
from larda.network.paths import NO_ROUTING, paths_from_lists
from larda.solver.formulation import routing_problem
from larda.solver.heuristics.greedy import repair
from larda.solver.progress import Clock, Progress
from larda.solver.routing.feasibility import solve_or_refute
from larda.solver.routing.shortfall import serve_by_priority
from larda.traffic.demands import Demands
from tests.larda.solver.routing.test_solve import every_method

# The arcs from A to B, over three parallel links of 100 Mbit/s that cost 1, 3 and 5.
CHEAP = 0
DEAR = 2
DEAREST = 4
with_and_without_max_paths = pytest.mark.parametrize("max_paths", [None, 2])


def parallel_links(mbps_by_class, link_count, max_paths=None):
    links = tuple(Link(f"L{n}", 0, 1, 100_000, igp_metric=1, cost=1.0 + 2 * n) for n in range(link_count))
    count = len(mbps_by_class)
    classes = [c.model_copy(update={"max_paths": max_paths}) for c in THREE_CLASSES[:count]]
    ends = np.zeros(count, np.int32), np.ones(count, np.int32)
    demands = Demands(np.arange(count, dtype=np.int32), *ends, 1000 * np.array(mbps_by_class))
    return routing_problem(Network((Router("A"), Router("B")), links), classes, demands, np.ones(link_count))


def under_maximum_allocation(problem):
    """BC 0 limits all classes to 100 Mbit/s. Then CT0, CT1 and CT2 have 30, 50 and 40 each."""
    counts = np.vstack([np.ones(3, np.bool_), np.eye(3, dtype=np.bool_)])
    owner, kept_kbps = np.array([TOTAL, 0, 1, 2]), np.zeros((4, problem.real_arcs), np.int64)
    model = BandwidthModel(counts, (100, 30, 50, 40), ("total", "CT0", "CT1", "CT2"), owner, kept_kbps)
    limit_kbps = model.limits_kbps(np.full(problem.real_arcs, 100_000), np.ones(problem.real_arcs))
    return replace(problem, model=model, limit_kbps=np.pad(limit_kbps, ((0, 0), (0, 3))))


def barring(problem, class_index, arc):
    allowed = problem.allowed.copy()
    allowed[class_index, arc] = False
    return replace(problem, allowed=allowed)


def mbps_by_class_and_arc(problem, routing):
    """Each class has one demand, and each path one arc."""
    mbps = Counter()
    for demand, arc, kbps in zip(routing.paths.demand, routing.paths.arcs, routing.kbps, strict=True):
        if not problem.is_slack_arc[arc]:
            mbps[demand, arc] += kbps / 1000
    return mbps


def solved(problem, method):
    progress = Progress(problem, Clock(None))
    routing = solve_or_refute(progress, method)
    assert progress.bound == pytest.approx(problem.cost_of(routing), rel=1e-3)
    return mbps_by_class_and_arc(problem, routing)


def refuted(problem, method):
    """Return the Mbit/s that each class is proven to lack, and the (bc, arc) that are to blame."""
    progress = Progress(problem, Clock(None))
    assert solve_or_refute(progress, method) is None
    assert progress.is_infeasible
    best, binding = serve_by_priority(progress, method, problem.demands.kbps)
    assert all(problem.allowed[used] for used in mbps_by_class_and_arc(problem, best.routing))
    assert best.unserved_kbps.tolist() == best.least_unserved_kbps.tolist()
    return (best.unserved_kbps / 1000).tolist(), np.argwhere(binding).tolist()


@every_method
@with_and_without_max_paths
def test_under_maximum_allocation_each_class_has_a_limit_of_its_own(method, max_paths):
    """Russian Dolls would keep all 40 of CT0 on the cheap link, and hold CT1 and CT2 to 60 together."""
    problem = under_maximum_allocation(parallel_links([40, 55, 15], 2, max_paths))
    expected = {(0, CHEAP): 30, (0, DEAR): 10, (1, CHEAP): 50, (1, DEAR): 5, (2, CHEAP): 15}
    assert solved(problem, method) == expected
    assert mbps_by_class_and_arc(problem, repair(problem, NO_ROUTING, 0 * problem.limit_kbps)) == expected


@every_method
@with_and_without_max_paths
def test_under_maximum_allocation_a_shortfall_names_the_class_limit_and_the_total(method, max_paths):
    """CT2 gets its 40 of 45 and CT1 all its 45, which leaves 15 of the total for the 25 of CT0."""
    problem = under_maximum_allocation(parallel_links([25, 45, 45], 1, max_paths))
    assert refuted(problem, method) == ([10, 0, 5], [[0, CHEAP], [3, CHEAP]])


@every_method
@with_and_without_max_paths
def test_a_lower_class_keeps_off_an_arc_that_a_higher_one_uses(method, max_paths):
    """CT1 fills its 60 of the cheap link, and CT0 may not have the other 40."""
    problem = barring(parallel_links([50, 70], 2, max_paths), 0, CHEAP)
    assert solved(problem, method) == {(0, DEAR): 50, (1, CHEAP): 60, (1, DEAR): 10}
    assert refuted(problem.with_demands(np.array([95e3, 70e3])), method) == ([5, 0], [[0, DEAR], [1, CHEAP]])


@every_method
def test_a_barred_arc_is_barred_to_listed_and_enumerated_paths(method):
    problem = barring(parallel_links([50, 10], 3), 0, CHEAP)
    listed = replace(problem, listed=paths_from_lists([0, 0], [[CHEAP], [DEAREST]]))
    assert solved(listed, method) == {(0, DEAREST): 50, (1, CHEAP): 10}
    # In one piece, CT0's 110 fit nowhere. Split, they would.
    whole = barring(parallel_links([110, 10], 3, max_paths=1), 0, CHEAP)
    assert refuted(whole, method)[0] == [10, 0]
