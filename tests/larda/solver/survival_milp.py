"""Surviving plans as an integer program over every (primary, backup) pair. It shares no code with the solver."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.arc_flow import barred_links, kept_load_kbps
from benchmarks.instances import Instance, random_instance
from larda.resilience.cushion import cushion_weights

NO_FAILURE = -1


def tiny_guarded_instance(seed):
    """Four or five routers, about eight demands, SRLGs, and guards and limits at random. Not all can survive."""
    random = np.random.default_rng(seed)
    instance = random_instance(seed, max_nodes=5)
    is_kept = random.permutation(len(instance.demands.kbps)) < 8
    kbps = random.integers(300, 9000, len(is_kept)) * is_kept
    sizes_kbps = random.integers(10_000, random.choice([30_000, 60_000, 100_000]), len(instance.network.links))
    instance = instance.with_capacities(sizes_kbps)
    duct = random.choice(len(sizes_kbps), 2, replace=False)
    links = tuple(replace(k, srlgs=("duct",) * (index in duct)) for index, k in enumerate(instance.network.links))
    named_by = {kind: random.integers(len(instance.classes) + (kind != "link")) for kind in ("link", "srlg", "node")}
    classes = tuple(
        class_type.model_copy(
            update={
                "survives": tuple(kind for kind, index in named_by.items() if index == class_index),
                "max_paths": random.choice([None, None, 1, 2]),
                "max_hops": random.choice([None, None, None, 3]),
            }
        )
        for class_index, class_type in enumerate(instance.classes)
    )
    network = replace(instance.network, links=links)
    demands = replace(instance.demands, kbps=kbps)
    return Instance(network, classes, demands, cushion_weights(network, demands).gamma)


def cheapest_surviving_routing(instance, whole_kbps=False):
    """Return the weekly optimum, or infinity if no plan serves all demand and survives.

    Without `whole_kbps`, only platforms that count in Mbit/s have steps, so the answer may be a few kbit/s too good.
    """
    return _optimum(instance, instance.network.is_built, whole_kbps, buys=False)


def cheapest_surviving_purchase(instance, whole_kbps=False):
    """Return the least cost of the links' modules, or infinity. Failures cut the graph of all that is for sale."""
    return _optimum(instance, instance.network.can_exist, whole_kbps, buys=True)


@dataclass(frozen=True)
class _Failure:
    lowest_class: int
    links: frozenset
    remaining: nx.MultiGraph
    """It keeps a failed router, alone, so that its own traffic counts as cut off."""


def _optimum(instance, exists, whole_kbps, buys):
    network = instance.network
    demands = instance.demands
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(len(network.routers)))
    graph.add_edges_from((link.a, link.b, index, {}) for index, link in enumerate(network.links) if exists[index])
    failures = list(_failures(instance, graph))
    program = _Program()
    loads = defaultdict(dict)
    for demand in np.flatnonzero(demands.kbps):
        class_index, src, dst = (int(column[demand]) for column in (demands.class_index, demands.src, demands.dst))
        step_mbps = 1 if network.routers[src].platform == "sros" else 0.001 if whole_kbps else None
        unit_mbps = step_mbps or 1
        demand_mbps = demands.kbps[demand] / 1000
        columns = []
        for primary, backup in _pairs(instance, graph, failures, class_index, src, dst):
            cost = 0 if buys else instance.arc_cost[network.arcs_along(src, primary)].sum()
            columns.append(program.variable(cost * unit_mbps, is_integer=bool(step_mbps)))
            for constraint in _constraints_loaded(instance, failures, class_index, src, primary, backup):
                loads[constraint][columns[-1]] = unit_mbps
        if not columns:
            return np.inf
        program.row(dict.fromkeys(columns, unit_mbps), lower=demand_mbps)
        if max_paths := instance.classes[class_index].max_paths:
            switches = [program.variable(0, is_integer=True, upper=1) for _ in columns]
            program.row(dict.fromkeys(switches, 1), upper=max_paths)
            for column, switch in zip(columns, switches, strict=True):
                program.row({column: unit_mbps, switch: -np.ceil(demand_mbps)}, upper=0)
    _limit_loads(program, instance, loads, buys)
    return program.least_cost()


def _limit_loads(program, instance, loads, buys):
    network = instance.network
    module_mbps = [
        {
            program.variable(gamma * link.cost * module.cost, is_integer=True): module.capacity_mbps
            for module in (link.modules if buys else ())
        }
        for link, gamma in zip(network.links, instance.gamma, strict=True)
    ]
    kept_kbps = kept_load_kbps(instance)
    for bc, arc in product(_bcs(instance), range(len(network.arc_link))):
        loads.setdefault((NO_FAILURE, bc, arc), {})
    for (failure, bc, arc), load in loads.items():
        link = network.arc_link[arc]
        counted, percent = _bcs(instance)[bc]
        share = percent / 100
        if failure == NO_FAILURE and bc == 0:
            share = min(share, 1 / instance.gamma[link])
        limit_kbps = share * network.links[link].capacity_kbps - kept_kbps[counted, arc].sum()
        # With modules the limit is rounded down only after they are added, which whole loads see to.
        limit_kbps = limit_kbps if module_mbps[link] else max(np.floor(limit_kbps + 1e-6), 0)
        bought = {column: -share * mbps for column, mbps in module_mbps[link].items()}
        program.row(load | bought, upper=limit_kbps / 1000)


def _bcs(instance):
    """Return, by number, the classes that each constraint counts and its percentage. The first counts all."""
    indices = list(range(len(instance.classes)))
    if instance.network.bc_model == "mam":
        return dict(enumerate([(indices, 100), *(([own], instance.classes[own].bc_percent) for own in indices)]))
    return {own: (indices[own:], instance.classes[own].bc_percent) for own in indices}


def _failures(instance, graph):
    edges = list(graph.edges(keys=True))
    srlgs = defaultdict(list)
    for edge in edges:
        for name in instance.network.links[edge[2]].srlgs:
            srlgs[name].append(edge)
    of_kind = {
        "link": [[edge] for edge in edges],
        "srlg": srlgs.values(),
        "node": [list(graph.edges(node, keys=True)) for node in graph],
    }
    for kind, groups in of_kind.items():
        naming = [index for index, c in enumerate(instance.classes) if kind in c.survives]
        for down in groups if naming else ():
            remaining = graph.copy()
            remaining.remove_edges_from(down)
            yield _Failure(naming[0], frozenset(link for _, _, link in down), remaining)


def _pairs(instance, graph, failures, class_index, src, dst):
    """Yield each allowed primary with each backup that obeys rule 1. The backup is empty if none is ever needed."""
    network = instance.network
    class_type = instance.classes[class_index]
    paths = [tuple(link for _, _, link in edges) for edges in nx.all_simple_edge_paths(graph, src, dst)]
    paths = [path for path in paths if not barred_links(instance)[class_index, list(path)].any()]
    listed = [r.links for r in network.routes if (r.class_index, r.src, r.dst) == (class_index, src, dst)]
    binding = [f for f in failures if f.lowest_class <= class_index and nx.has_path(f.remaining, src, dst)]
    for primary in paths:
        delay_ms = sum(network.links[link].delay_ms or 0 for link in primary)
        is_too_long = len(primary) > (class_type.max_hops or np.inf)
        is_too_slow = delay_ms > (class_type.max_delay_ms or np.inf) + 1e-6
        if is_too_long or is_too_slow or (listed and primary not in listed):
            continue
        risky = {link for failure in binding if failure.links.intersection(primary) for link in failure.links}
        for backup in paths if risky else [()]:
            if risky.isdisjoint(backup):
                yield primary, backup


def _constraints_loaded(instance, failures, class_index, src, primary, backup):
    """Yield the (failure, BC, arc) that an LSP counts against."""
    states = [(NO_FAILURE, 0, primary)]
    for index, failure in enumerate(failures):
        path = next((path for path in (primary, backup) if failure.links.isdisjoint(path)), ())
        states.append((index, failure.lowest_class, path))
    for index, lowest_class, path in states:
        for bc, (counted, _) in _bcs(instance).items():
            if lowest_class <= class_index and class_index in counted:
                yield from ((index, bc, arc) for arc in instance.network.arcs_along(src, path))


class _Program:
    def __init__(self):
        self._variables = []
        self._rows = []

    def variable(self, cost, is_integer, upper=np.inf):
        self._variables.append((cost, is_integer, upper))
        return len(self._variables) - 1

    def row(self, coefficients, lower=-np.inf, upper=np.inf):
        self._rows.append((coefficients, lower, upper))

    def least_cost(self):
        if not self._rows:
            return 0.0
        cost, is_integer, largest = np.array(self._variables, float).T
        rows, lower, upper = zip(*self._rows, strict=True)
        entries = [(index, column, value) for index, row in enumerate(rows) for column, value in row.items()]
        row_of, column_of, values = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (row_of, column_of)), shape=(len(rows), len(cost)), dtype=float)
        result = milp(
            cost,
            constraints=LinearConstraint(matrix, lower, upper),
            integrality=is_integer,
            bounds=Bounds(0, largest),
            options={"mip_rel_gap": 1e-8},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.success else np.inf
