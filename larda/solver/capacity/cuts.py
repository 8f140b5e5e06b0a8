"""Metric and cut-set inequalities: cuts on the purchase alone, of the form coefficient @ added_kbps >= need_kbps.

A metric inequality (Iri, 1971; Onaga and Kakusho, 1971) follows from any multipliers w: the capacity, valued at w,
must pay for every demand's cheapest path. A cut-set inequality (Magnanti, Mirchandani and Vachani, 1995; Bienstock and
Günlük, 1996) is the special case in which w is 1 on the links that leave a set of routers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.solver.capacity.params import CutParams
from larda.solver.capacity.problem import CapacityProblem
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.highs import matrix
from larda.units import Flags, Floats, Indices, Ints

# No cut is trusted to its last digits.
_TOLERANCE_SHARE = 1e-9
_TOLERANCE_KBPS = 1e-3


class Cuts(NamedTuple):
    coefficient: Floats  # [cut, link], with 1 as each cut's largest.
    need_kbps: Floats
    is_proven: Flags  # The others only steer the search away from purchases that could not be routed.

    def slack_kbps(self, added_kbps: Floats) -> Floats:
        return np.einsum("cl,l->c", self.coefficient, added_kbps) - self.need_kbps

    def take(self, which: Flags | Ints) -> "Cuts":
        return Cuts(self.coefficient[which], self.need_kbps[which], self.is_proven[which])


def concat_cuts(*parts: Cuts) -> Cuts:
    return Cuts(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def on_additions(problem: CapacityProblem, coefficient: Floats, need_kbps: Floats) -> Cuts:
    """Turn inequalities on whole capacities into cuts, and drop those that the installed capacity meets."""
    need_kbps = need_kbps * (1 - _TOLERANCE_SHARE) - (coefficient * problem.installed_kbps).sum(axis=1)
    coefficient = coefficient * problem.modules.is_for_sale
    scale = np.maximum(coefficient.max(axis=1), 1e-300)
    kept = (coefficient.max(axis=1) > 0) & (need_kbps > _TOLERANCE_KBPS * scale)
    need_kbps = need_kbps[kept] / scale[kept] - _TOLERANCE_KBPS
    return Cuts(coefficient[kept] / scale[kept, None], need_kbps, np.ones(len(need_kbps), np.bool_))


def shortest_path_cost(problem: CapacityProblem, multipliers: Floats) -> float:
    """Return what all demands pay on their cheapest paths, priced by the multipliers alone; and the kept LSPs."""
    price = relax(problem.uncapacitated, multipliers, to_beat=0.0).price
    return float((problem.uncapacitated.demands.kbps * price).sum()) + problem.kept_cost(multipliers)


def metric_cut(problem: CapacityProblem, multipliers: Floats) -> Cuts:
    paid = shortest_path_cost(problem, multipliers)
    return on_additions(problem, problem.link_prices(multipliers)[None, :], np.array([paid]))


def heuristic_cut(problem: CapacityProblem, multipliers: Floats, added_kbps: Floats) -> Cuts:
    """Ask, without proof, for a little more than this purchase gives on the links that the multipliers price."""
    modules = problem.modules
    prices = problem.link_prices(multipliers) * modules.is_for_sale
    coefficient = prices / prices.max() if prices.any() else modules.is_for_sale.astype(np.float64)
    need_kbps = (coefficient * added_kbps).sum() + 0.1 * modules.size_kbps[modules.size_kbps > 0].min()
    return Cuts(coefficient[None, :], np.array([need_kbps]), np.zeros(1, np.bool_))


def metric_closure(problem: CapacityProblem, multipliers: Floats, is_unbuilt: Flags) -> Floats:
    """Price no arc above the cheapest path round it, and an unbuilt arc at just that. Paths then cost what they did.

    That takes nested constraints: BC b's multiplier is class b's price less class b - 1's. Under any others, only the
    unbuilt arcs are priced anew.
    """
    graph = problem.routing_problem.graph
    arcs = len(problem.arc_link)
    tails = np.repeat(np.arange(len(graph.first_out) - 1), np.diff(graph.first_out))
    model = problem.routing_problem.model
    prices = model.class_prices(multipliers[:, :arcs])
    dearest = prices[:, ~is_unbuilt].sum() + prices[:, is_unbuilt].max(initial=0)
    for class_index, price in enumerate(prices):
        if class_index == 0 or not model.is_nested or multipliers[class_index].any():
            # SciPy reads a zero as "no arc", and takes the shorter of parallel ones.
            lengths = np.where(is_unbuilt, dearest, price)[graph.out_arc] + 1e-300
            distance = np.empty(arcs)
            distance[graph.out_arc] = csgraph.dijkstra(problem.digraph(lengths))[tails, graph.out_node]
        prices[class_index] = distance
    if not model.is_nested:
        closure = multipliers[:, :arcs] * ~is_unbuilt
        closure[0, is_unbuilt] = prices.max(axis=0)[is_unbuilt]
        return problem.with_slack_arcs(closure)
    return problem.with_slack_arcs(np.maximum(np.diff(prices, axis=0, prepend=0), 0))


def cut_sets(problem: CapacityProblem, added_kbps: Floats, params: CutParams) -> Cuts:
    """Return the cut-set inequalities of many sets of routers, most of them bounded by little capacity."""
    routing_problem = problem.routing_problem
    nodes = len(routing_problem.graph.first_out) - 1
    inside = router_sets(nodes, problem.link_ends, problem.installed_kbps + added_kbps, params)
    crossing = inside[:, problem.link_ends[:, 0]] != inside[:, problem.link_ends[:, 1]]
    is_shared = len(problem.arc_link) == len(problem.link_ends)
    need_kbps = traffic_across(problem, inside, routing_problem.demands.kbps, problem.kept_kbps)
    share = problem.share[:, :: 1 if is_shared else 2]
    of_total = on_additions(problem, crossing * share[0], need_kbps[0])
    # Each BC after the first has the same share on every link, so only the most demanding of them counts.
    capacity_kbps = (need_kbps[1:] / share[1:, :1]).max(axis=0, initial=0)
    matters = capacity_kbps * np.where(crossing, share[0], 0).max(axis=1) > need_kbps[0]
    of_others = on_additions(problem, crossing[matters].astype(np.float64), capacity_kbps[matters])
    return concat_cuts(of_total, of_others, kept_cuts(problem))


def kept_cuts(problem: CapacityProblem) -> Cuts:
    """Return a cut for each link that is too small for its kept LSPs."""
    links = np.flatnonzero(problem.least_kbps)
    coefficient = (links[:, None] == np.arange(len(problem.least_kbps))).astype(np.float64)
    return on_additions(problem, coefficient, (problem.installed_kbps + problem.least_kbps)[links])


def traffic_across(problem: CapacityProblem, inside: Flags, demand_kbps: Floats, kept_kbps: Floats) -> Floats:
    """Return [bc, set]: what the links around each set of routers must carry; if duplex, in the busier direction."""
    routing_problem = problem.routing_problem
    demands = routing_problem.demands
    is_shared = len(problem.arc_link) == len(problem.link_ends)
    class_kbps = np.zeros((routing_problem.class_count, inside.shape[1], inside.shape[1]))
    class_kbps[demands.class_index, demands.src, demands.dst] = demand_kbps
    arc_ends = tuple((problem.link_ends if is_shared else problem.link_ends[:, [0, 1, 1, 0]].reshape(-1, 2)).T)
    need_kbps = np.empty((routing_problem.bc_count, len(inside)))
    for bc, pair_kbps in enumerate(routing_problem.model.bc_loads(class_kbps)):
        np.add.at(pair_kbps, arc_ends, kept_kbps[bc])
        out, back = (((inside @ kbps) * ~inside).sum(axis=1) for kbps in (pair_kbps, pair_kbps.T))
        need_kbps[bc] = out + back if is_shared else np.maximum(out, back)
    return need_kbps


def router_sets(nodes: int, link_ends: Indices, capacity_kbps: Floats, params: CutParams) -> Flags:
    """Return [set, router]: small connected sets, and the branches of random spanning trees that prefer large links."""
    random = np.random.default_rng(params.seed)
    sets = _small_sets(nodes, link_ends, params)
    for _ in range(min(params.max_trees, params.max_cells // (nodes * len(link_ends)) + 1, 2**nodes)):
        lengths = random.exponential(1 / (capacity_kbps + 0.3 * capacity_kbps.mean() + 1))
        tree = csgraph.minimum_spanning_tree(sparse.csr_array((lengths, tuple(link_ends.T)), shape=(nodes, nodes)))
        order, parent = csgraph.breadth_first_order(tree, link_ends[random.integers(len(link_ends)), 0], directed=False)
        branch = np.eye(nodes, dtype=np.bool_)
        for node in order[:0:-1]:
            branch[parent[node]] |= branch[node]
        sets.append(branch[order[1:]])
    inside = np.concatenate(sets)
    packed = np.packbits(inside ^ inside[:, :1], axis=1)  # A set and its complement give the same cut.
    return inside[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]


def _small_sets(nodes: int, link_ends: Indices, params: CutParams) -> list[Flags]:
    """Return [set, router] for the connected sets of one router, of two, and so on while they are few enough."""
    alone = np.eye(nodes, dtype=np.bool_)
    adjacent = matrix(1.0, link_ends.ravel(), link_ends[:, ::-1].ravel(), (nodes, nodes))
    sets = [alone]
    while len(sets) < params.max_small_set:
        smaller, joining = np.nonzero((sets[-1] @ adjacent > 0) & ~sets[-1])
        if len(smaller) * len(link_ends) > len(sets) * params.max_cells:
            break
        sets.append(sets[-1][smaller] | alone[joining])
    return sets


class CutPool:
    """The known cuts. Proposals are made from the active ones, and checked against the rest before the oracle."""

    def __init__(self, cuts: Cuts, params: CutParams) -> None:
        self._params = params
        self._stored = cuts
        self._learnt: list[Cuts] = []
        self.active = cuts.take(np.zeros(0, np.int64))

    @property
    def all(self) -> Cuts:
        return concat_cuts(self._stored, *self._learnt)

    def learn(self, cuts: Cuts, around_kbps: Floats) -> None:
        self._learnt.append(cuts)
        self._activate(cuts, around_kbps)

    def activate_violated(self, added_kbps: Floats) -> bool:
        """Activate the stored cuts that a purchase violates most. Return whether there were any."""
        slack_kbps = self._stored.slack_kbps(added_kbps)
        violated = np.flatnonzero(slack_kbps < 0)
        if len(violated):
            worst = violated[np.argsort(slack_kbps[violated], kind="stable")[: self._params.activated_at_once]]
            self._activate(self._stored.take(worst), added_kbps)
        return len(violated) > 0

    def _activate(self, cuts: Cuts, around_kbps: Floats) -> None:
        if len(self.active.need_kbps) > self._params.max_active:
            self._stored = self.all
            self._learnt = []
            tightest_first = np.argsort(self.active.slack_kbps(around_kbps), kind="stable")
            self.active = self.active.take(tightest_first[: 3 * self._params.max_active // 4])
        self.active = concat_cuts(self.active, cuts)
