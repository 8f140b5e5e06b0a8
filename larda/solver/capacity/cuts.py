"""Inequalities on the purchase alone, of the form weight @ added_kbps >= need.

A *metric inequality* follows from any multipliers w: the capacity, valued at w, must pay for every demand's cheapest
path. A *cut-set inequality* is the special case in which w is 1 on the links that leave a set of routers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.solver.capacity.problem import Expansion
from larda.solver.lagrangian.subproblem import relax
from larda.units import Flags, Floats, Indices, Ints

_CUT_SET_CELLS = 1_500_000
_MAX_TREES = 300
# No inequality is trusted to its last digits.
_SLACK_SHARE = 1e-9
_SLACK_KBPS = 1e-3


class Cuts(NamedTuple):
    weight: Floats
    """[cut, link], with 1 as each cut's largest."""
    need_kbps: Floats
    is_proven: Flags
    """The others only steer the search away from purchases that could not be routed."""

    def slack_kbps(self, added_kbps: Floats) -> Floats:
        return np.einsum("cl,l->c", self.weight, added_kbps) - self.need_kbps

    def take(self, which: Flags | Ints) -> "Cuts":
        return Cuts(self.weight[which], self.need_kbps[which], self.is_proven[which])


def joined(*parts: Cuts) -> Cuts:
    return Cuts(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _on_additions(expansion: Expansion, weight: Floats, need_kbps: Floats) -> Cuts:
    """From inequalities on whole capacities. Those that the installed capacity meets are dropped."""
    need_kbps = need_kbps * (1 - _SLACK_SHARE) - (weight * expansion.installed_kbps).sum(axis=1)
    weight = weight * expansion.offer.is_for_sale
    scale = np.maximum(weight.max(axis=1), 1e-300)
    kept = (weight.max(axis=1) > 0) & (need_kbps > _SLACK_KBPS * scale)
    scale = scale[kept]
    return Cuts(weight[kept] / scale[:, None], need_kbps[kept] / scale - _SLACK_KBPS, np.ones(len(scale), np.bool_))


def metric_cut(expansion: Expansion, multipliers: Floats) -> Cuts:
    price = relax(expansion.free, multipliers, to_beat=0.0).price
    paid = (expansion.free.demands.kbps * price).sum()
    return _on_additions(expansion, expansion.per_link(multipliers)[None, :], np.array([paid]))


def guessed_cut(expansion: Expansion, multipliers: Floats, added_kbps: Floats) -> Cuts:
    """Ask for a little more than this purchase gives, on the links that the multipliers blame."""
    weight = expansion.per_link(multipliers) * expansion.offer.is_for_sale
    weight = weight / weight.max() if weight.any() else expansion.offer.is_for_sale.astype(np.float64)
    least_kbps = expansion.offer.size_kbps[expansion.offer.size_kbps > 0].min()
    return Cuts(weight[None, :], np.array([(weight * added_kbps).sum() + 0.1 * least_kbps]), np.zeros(1, np.bool_))


def tightened(expansion: Expansion, multipliers: Floats, is_unbuilt: Flags) -> Floats:
    """Price no arc above the cheapest way round it, and an unbuilt arc at just that. Paths then cost what they did."""
    graph = expansion.free.graph
    arcs = len(expansion.arc_link)
    nodes = len(graph.first_out) - 1
    tails = np.repeat(np.arange(nodes), np.diff(graph.first_out))
    prices = np.cumsum(multipliers[:, :arcs], axis=0)
    dearest = prices[:, ~is_unbuilt].sum() + prices[:, is_unbuilt].max(initial=0)
    for class_index, price in enumerate(prices):
        if class_index == 0 or multipliers[class_index].any():
            lengths = np.where(is_unbuilt, dearest, price)[graph.out_arc]
            # SciPy reads a zero as "no arc", and takes the shorter of parallel ones.
            directions = sparse.csr_array((lengths + 1e-300, graph.out_node, graph.first_out), shape=(nodes, nodes))
            round_about = np.empty(arcs)
            round_about[graph.out_arc] = csgraph.dijkstra(directions)[tails, graph.out_node]
        prices[class_index] = round_about
    return expansion.with_slack_arcs(np.maximum(np.diff(prices, axis=0, prepend=0), 0))


def cut_sets(expansion: Expansion, added_kbps: Floats) -> Cuts:
    """Cut-set inequalities for many sets of routers, most of them bounded by little of this purchase's capacity."""
    problem = expansion.free
    link_ends = expansion.link_ends
    links = len(expansion.link_ends)
    inside = _router_sets(len(problem.graph.first_out) - 1, link_ends, expansion.installed_kbps + added_kbps)
    crossing = inside[:, link_ends[:, 0]] != inside[:, link_ends[:, 1]]
    is_shared = len(expansion.arc_link) == links
    members = inside.astype(np.float64)
    demand_kbps = np.zeros((inside.shape[1],) * 2)
    needs_kbps: list[Floats] = []
    for class_index in reversed(range(problem.class_count)):
        own = problem.demands.class_index == class_index
        demand_kbps[problem.demands.src[own], problem.demands.dst[own]] += problem.demands.kbps[own]
        out, back = (((members @ kbps) * ~inside).sum(axis=1) for kbps in (demand_kbps, demand_kbps.T))
        needs_kbps.insert(0, out + back if is_shared else np.maximum(out, back))
    share = expansion.share[:, :: 1 if is_shared else 2]
    outer = _on_additions(expansion, crossing * share[0], needs_kbps[0])
    # The inner dolls have the same share on every link, so only the most demanding counts.
    inner_kbps = (np.array(needs_kbps[1:]).reshape(-1, len(inside)) / share[1:, :1]).max(axis=0, initial=0)
    matters = inner_kbps * np.where(crossing, share[0], 0).max(axis=1) > needs_kbps[0]
    return joined(outer, _on_additions(expansion, crossing[matters].astype(np.float64), inner_kbps[matters]))


def _router_sets(nodes: int, link_ends: Indices, capacity_kbps: Floats) -> Flags:
    """[set, router]: each router alone, and the branches of random spanning trees that prefer large links."""
    random = np.random.default_rng(0)
    sets = [np.eye(nodes, dtype=np.bool_)]
    for _ in range(min(_MAX_TREES, _CUT_SET_CELLS // (nodes * len(link_ends)) + 1, 2**nodes)):
        lengths = random.exponential(1 / (capacity_kbps + 0.3 * capacity_kbps.mean() + 1))
        tree = csgraph.minimum_spanning_tree(sparse.csr_array((lengths, tuple(link_ends.T)), shape=(nodes, nodes)))
        order, parent = csgraph.breadth_first_order(tree, link_ends[random.integers(len(link_ends)), 0], directed=False)
        branch = np.eye(nodes, dtype=np.bool_)
        for node in order[:0:-1]:
            branch[parent[node]] |= branch[node]
        sets.append(branch[order[1:]])
    inside = np.concatenate(sets)
    packed = np.packbits(inside ^ inside[:, :1], axis=1)
    return inside[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]


# The inequalities that the search has learnt.
MAX_ACTIVE_CUTS = 1200
ACTIVATED_AT_ONCE = 20


class CutPool:
    """Walks see only the active inequalities. The others are checked before a purchase goes to the judge."""

    def __init__(self, cuts: Cuts) -> None:
        self._resting = cuts
        self._learnt = [cuts.take(np.zeros(0, np.int64))]
        self.active = self._learnt[0]

    @property
    def all(self) -> Cuts:
        return joined(self._resting, *self._learnt)

    def learn(self, cuts: Cuts, around_kbps: Floats) -> None:
        self._learnt.append(cuts)
        self._activate(cuts, around_kbps)

    def activate_broken(self, added_kbps: Floats) -> bool:
        slack_kbps = self._resting.slack_kbps(added_kbps)
        broken = np.flatnonzero(slack_kbps < 0)
        if len(broken):
            worst = broken[np.argsort(slack_kbps[broken], kind="stable")[:ACTIVATED_AT_ONCE]]
            self._activate(self._resting.take(worst), added_kbps)
        return len(broken) > 0

    def _activate(self, cuts: Cuts, around_kbps: Floats) -> None:
        if len(self.active.need_kbps) > MAX_ACTIVE_CUTS:
            self._resting = self.all
            self._learnt = []
            tightest = np.argsort(self.active.slack_kbps(around_kbps), kind="stable")[: 3 * MAX_ACTIVE_CUTS // 4]
            self.active = self.active.take(tightest)
        self.active = joined(self.active, cuts)
