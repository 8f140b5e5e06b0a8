"""The peer and the tests' oracle: the arc-flow model in HiGHS, written without any of larda's solver.

There is one commodity per class and source, the smallest exact form of the model. Bandwidths are in Mbit/s.
"""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Answer:
    objective: float | None
    """None if HiGHS found no solution."""
    bound: float
    status: str
    seconds: float


@dataclass(frozen=True)
class FlowModel:
    """conservation @ flow = demand, and load @ flow + kept <= capacity for each BC and arc."""

    conservation: sparse.sparray
    demand_mbps: np.ndarray
    load: sparse.sparray
    row_arc: np.ndarray
    cost: np.ndarray
    demand_rows: np.ndarray
    kept_mbps: np.ndarray
    upper: np.ndarray
    """Per flow: 0 where its admin groups bar a class."""


def flow_model(instance):
    network = instance.network
    demands = instance.demands
    classes = instance.classes
    nodes = len(network.routers)
    arcs = len(network.arc_link)
    directions = 2 * len(network.links)
    ends = np.array([(link.a, link.b) for link in network.links])
    direction = np.arange(directions)
    arriving = sparse.coo_array((np.ones(directions), (ends[:, ::-1].ravel(), direction)), shape=(nodes, directions))
    leaving = sparse.coo_array((np.ones(directions), (ends.ravel(), direction)), shape=(nodes, directions))
    on_arc = sparse.coo_array(
        (np.ones(directions), (direction // 2 if network.shared else direction, direction)), shape=(arcs, directions)
    )

    commodities, commodity = np.unique(demands.class_index * nodes + demands.src, return_inverse=True)
    # A source's own row follows from the others, so it is left out.
    kept = np.ones(len(commodities) * nodes, bool)
    kept[np.arange(len(commodities)) * nodes + commodities % nodes] = False
    conservation = sparse.kron(sparse.eye_array(len(commodities)), arriving - leaving, format="csr")[kept]
    demand_rows = (np.cumsum(kept) - 1)[commodity * nodes + demands.dst]
    demand_mbps = np.bincount(demand_rows, demands.kbps / 1000, kept.sum())

    on_class = np.arange(len(classes))
    if network.bc_model == "mam":
        limits = [(on_class >= 0, 100), *((on_class == own, c.bc_percent) for own, c in enumerate(classes))]
    else:
        limits = [(on_class >= own, c.bc_percent) for own, c in enumerate(classes)]
    per_mbps = np.array([np.full(arcs, 100 / percent) for _, percent in limits])
    per_mbps[0] = np.maximum(per_mbps[0], instance.gamma[network.arc_link])
    bc_loads = [
        sparse.kron(counted[None, commodities // nodes].astype(float), sparse.diags_array(factor) @ on_arc, "csr")
        for (counted, _), factor in zip(limits, per_mbps, strict=True)
    ]
    kept_mbps = np.array([counted for counted, _ in limits]) @ kept_load_kbps(instance) * per_mbps / 1000
    upper = np.where(np.repeat(barred_links(instance), 2, axis=1)[commodities // nodes].ravel(), 0, np.inf)
    cost = np.tile(instance.arc_cost @ on_arc, len(commodities))
    row_arc = np.tile(np.arange(arcs), len(limits))
    return FlowModel(
        conservation, demand_mbps, sparse.vstack(bc_loads), row_arc, cost, demand_rows, kept_mbps.ravel(), upper
    )


def kept_load_kbps(instance):
    """Return [class, arc]."""
    network = instance.network
    kbps = np.zeros((len(instance.classes), len(network.arc_link)))
    for lsp in (lsp for lsp in network.existing if lsp.is_kept):
        kbps[[c.ct for c in instance.classes].index(lsp.ct), network.arcs_along(lsp.src, lsp.links)] += lsp.kbps
    return kbps


def barred_links(instance):
    """Return [class, link]."""
    groups = [set(link.admin_groups) for link in instance.network.links]
    excluded = np.array([[bool(own & set(c.exclude_admin_groups)) for own in groups] for c in instance.classes])
    included = [[bool(own & set(c.include_admin_groups)) for own in groups] for c in instance.classes]
    return excluded | (~np.array(included) & [[bool(c.include_admin_groups)] for c in instance.classes])


def _room_mbps(instance, model):
    return instance.network.arc_capacity_kbps[model.row_arc] / 1000 - model.kept_mbps


def cheapest_routing(instance, **options):
    """Solve LaRRA's linear program."""
    model = flow_model(instance)
    room_mbps = np.maximum(_room_mbps(instance, model), 0)
    return solve(model.cost, model.conservation, model.demand_mbps, model.load, room_mbps, model.upper, **options)


def largest_growth(instance, **options):
    """Solve the maximum concurrent flow. The objective is the growth, negated."""
    model = flow_model(instance)
    return solve(
        np.append(np.zeros(len(model.cost)), -1),
        sparse.hstack([model.conservation, sparse.csr_array(-model.demand_mbps[:, None])]),
        np.zeros(len(model.demand_mbps)),
        sparse.hstack([model.load, sparse.csr_array((len(model.row_arc), 1))]),
        np.maximum(_room_mbps(instance, model), 0),
        np.append(model.upper, np.inf),
        **options,
    )


def cheapest_purchase(instance, whole_modules=True, **options):
    """Solve LaRDA's mixed-integer program, or its linear relaxation."""
    model = flow_model(instance)
    network = instance.network
    prices, sizes_mbps = module_columns(instance)
    flows = len(model.cost)
    return solve(
        np.append(np.zeros(flows), prices),
        sparse.hstack([model.conservation, sparse.csr_array((len(model.demand_mbps), len(prices)))]),
        model.demand_mbps,
        sparse.hstack([model.load, -sizes_mbps[network.arc_link[model.row_arc]]]),
        _room_mbps(instance, model),
        np.append(model.upper, np.full(len(prices), np.inf)),
        integers=range(flows, flows + len(prices)) if whole_modules else (),
        **options,
    )


def module_columns(instance):
    """Return the cost of each module on offer, and [link, offer]: its size."""
    network = instance.network
    offers = [(index, link, module) for index, link in enumerate(network.links) for module in link.modules]
    sizes_mbps = sparse.csr_array(
        ([module.capacity_mbps for _, _, module in offers], ([index for index, _, _ in offers], range(len(offers)))),
        shape=(len(network.links), len(offers)),
    )
    return [instance.gamma[index] * link.cost * module.cost for index, link, module in offers], sizes_mbps


def least_unserved_mbps(instance):
    """Return each class's least unserved bandwidth, given that each higher class has its own least."""
    model = flow_model(instance)
    demands = instance.demands
    flows = len(model.cost)
    count = len(demands.kbps)
    dropped = sparse.coo_array((np.ones(count), (model.demand_rows, np.arange(count))), (len(model.demand_mbps), count))
    equal = sparse.hstack([model.conservation, dropped])
    below = sparse.hstack([model.load, sparse.csr_array((len(model.row_arc), count))])
    limits = np.maximum(_room_mbps(instance, model), 0)
    upper = np.append(model.upper, demands.kbps / 1000)
    least = []
    for class_index in reversed(range(len(instance.classes))):
        total = np.append(np.zeros(flows), demands.class_index == class_index)
        least.append(solve(total, equal, model.demand_mbps, below, limits, upper=upper).objective)
        below = sparse.vstack([below, sparse.csr_array(total[None, :])])
        limits = np.append(limits, least[-1] + 1e-6)
    return least[::-1]


def solve(cost, equal, equal_to, below, limits, upper=None, integers=(), **options):
    """Minimise cost @ x with equal @ x = equal_to, below @ x <= limits and 0 <= x <= upper. Time HiGHS alone."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    rows = sparse.vstack([equal, below], format="csr")
    rows.eliminate_zeros()
    count = len(cost)
    highs.addVars(count, np.zeros(count), np.full(count, np.inf) if upper is None else upper)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost)
    lower = np.append(equal_to, np.full(len(limits), -np.inf))
    higher = np.append(equal_to, limits)
    highs.addRows(rows.shape[0], lower, higher, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.changeColsIntegrality(len(integers), np.array(integers, np.int32), np.ones(len(integers), np.uint8))
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    info = highs.getInfo()
    status = highs.modelStatusToString(highs.getModelStatus())
    solved = status == "Optimal" or info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if solved else None
    return Answer(objective, info.mip_dual_bound if len(integers) else objective or 0.0, status, seconds)
