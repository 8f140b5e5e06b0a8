"""The weekly and monthly problems as integer programs over every path. They share no code with the solver."""

from dataclasses import replace

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.instances import random_instance


def awkward_instance(seed):
    """Four or five routers, few demands that are near the links' sizes, whole Mbit/s, and max_paths."""
    random = np.random.default_rng(seed)
    instance = random_instance(seed, max_nodes=5)
    is_kept = random.random(len(instance.demands.kbps)) < 14 / len(instance.demands.kbps)
    kbps = random.integers(300, 9000, len(is_kept)) * is_kept
    sizes_kbps = random.integers(6_000, random.choice([15_000, 30_000, 60_000]), len(instance.network.links))
    instance = instance.with_capacities(sizes_kbps)
    sros_share = random.choice([0, 0.4, 1, 1])
    routers = tuple(
        replace(router, platform="sros" if random.random() < sros_share else "junos")
        for router in instance.network.routers
    )
    return replace(
        instance,
        network=replace(instance.network, routers=routers),
        classes=tuple(c.model_copy(update={"max_paths": random.choice([None, None, 1, 2])}) for c in instance.classes),
        demands=replace(instance.demands, kbps=kbps),
    )


class PathMilp:
    """Variables: steps per path, a switch per path, unserved Mbit/s per demand, and modules per link."""

    def __init__(self, instance, module=None):
        network = instance.network
        demands = instance.demands
        graph = nx.MultiGraph([(link.a, link.b, index, {}) for index, link in enumerate(network.links)])
        paths = [
            (demand, network.arcs_along(int(demands.src[demand]), [key for _, _, key in edges]))
            for demand in np.flatnonzero(demands.kbps)
            for edges in nx.all_simple_edge_paths(graph, int(demands.src[demand]), int(demands.dst[demand]))
        ]
        count = len(paths)
        first_module = 2 * count + len(demands.kbps)
        width = first_module + len(network.links)
        self._unserved = np.zeros((len(instance.classes), width))
        self._unserved[demands.class_index, 2 * count + np.arange(len(demands.kbps))] = 1
        serves = np.eye(len(demands.kbps), width, 2 * count)
        switches = np.zeros_like(serves)
        gates = np.zeros((count, width))
        loads = np.zeros((len(instance.classes), len(network.arc_link), width))
        self._is_integer = np.ones(width)
        self._is_integer[2 * count : first_module] = 0
        self._upper = np.full(width, np.inf)
        self._upper[count : 2 * count] = 1
        self._upper[first_module:] = np.inf if module else 0
        for column, (demand, arcs) in enumerate(paths):
            # Other platforms' kbit/s count as continuous, so the optimum may be a few kbit/s too good.
            self._is_integer[column] = network.routers[demands.src[demand]].platform == "sros"
            serves[demand, column] = 1
            loads[: demands.class_index[demand] + 1, arcs, column] = 1
            switches[demand, count + column] = 1
            gates[column, [column, count + column]] = 1, -np.ceil(demands.kbps[demand] / 1000)
        self._cost = instance.arc_cost @ loads[0]
        shares = np.array([[c.bc_percent / 100] * len(network.arc_link) for c in instance.classes])
        shares[0] = np.minimum(shares[0], 1 / instance.gamma[network.arc_link])
        limits_mbps = np.floor(shares * network.arc_capacity_kbps + 1e-6) / 1000
        if module:
            loads[:, np.arange(len(network.arc_link)), first_module + network.arc_link] = -shares * module.capacity_mbps
            limits_mbps = shares * network.arc_capacity_kbps / 1000
            self._cost = np.zeros(width)
            self._cost[first_module:] = instance.gamma * [link.cost * module.cost for link in network.links]
        max_paths = np.array([c.max_paths or np.inf for c in instance.classes])
        self._rows = [
            LinearConstraint(sparse.csr_array(serves), lb=demands.kbps / 1000),
            LinearConstraint(sparse.csr_array(np.vstack(loads)), ub=limits_mbps.ravel()),
            LinearConstraint(sparse.csr_array(gates), ub=0),
            LinearConstraint(sparse.csr_array(switches), ub=max_paths[demands.class_index]),
        ]

    def least_unserved_kbps(self, class_index, allowed_kbps):
        """Return the least for a class, if each higher one may leave `allowed_kbps` unserved."""
        is_higher = np.arange(len(allowed_kbps)) > class_index
        return 1000 * self._least(self._unserved[class_index], np.where(is_higher, allowed_kbps, np.inf))

    def least_cost(self, allowed_kbps):
        """Infinity if no plan leaves so little unserved."""
        return self._least(self._cost, allowed_kbps)

    def _least(self, objective, allowed_kbps):
        rows = [*self._rows, LinearConstraint(self._unserved, ub=allowed_kbps / 1000)]
        result = milp(
            objective,
            constraints=rows,
            integrality=self._is_integer,
            bounds=Bounds(0, self._upper),
            options={"mip_rel_gap": 1e-8},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.success else np.inf
