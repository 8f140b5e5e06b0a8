"""The failure sweep against NetGraph."""

import numpy as np
import pytest

from benchmarks.failure_peer import netgraph_loads
from benchmarks.instances import congested
from larda.config.settings import SolverSettings
from larda.network.bandwidth_model import bandwidth_model
from larda.resilience.failure_loads import offered_loads
from larda.resilience.protection import protect
from larda.solver.routing.solve import solve_routing


def test_loads_in_every_link_failure_equal_those_of_netgraph():
    instance = congested("gabriel/15/0")
    solution = solve_routing(instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings())
    model = bandwidth_model(instance.network, instance.classes)
    protection = protect(instance.network, instance.classes, instance.demands, solution.routing)
    ours = offered_loads(protection.groups, protection.failures.down, model.counts, 0, len(instance.network.links))[
        :, 0
    ]
    assert ours == pytest.approx(netgraph_loads(instance.network, protection.groups)[0], abs=0.5)
    assert (protection.worst_bc_load_kbps[0] >= ours.max(axis=0)).all()


def test_each_bc_gets_the_load_of_the_classes_that_it_counts():
    """Maximum Allocation's constraints are not nested: the total, and then each class alone."""
    instance = congested("gabriel/15/0")
    solution = solve_routing(instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings())
    model = bandwidth_model(instance.network, instance.classes)
    protection = protect(instance.network, instance.classes, instance.demands, solution.routing)
    classes = len(instance.classes)
    counts = np.vstack([np.ones(classes, np.bool_), np.eye(classes, dtype=np.bool_)])
    loads = offered_loads(protection.groups, protection.failures.down, counts, 0, 5)
    russian_dolls = offered_loads(protection.groups, protection.failures.down, model.counts, 0, 5)
    assert (loads[:, 0] == russian_dolls[:, 0]).all()
    assert (loads[:, 1:] == -np.diff(russian_dolls, axis=1, append=0)).all()
