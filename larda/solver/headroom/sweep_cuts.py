"""Round multipliers to a cut, by sweeping over the routers in order of distance (Leighton and Rao, 1999).

On a backbone the sparsest cut mostly sets the limit, and it shows long before the multipliers have settled.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.solver.problem import Problem
from larda.units import Floats, Ints

_CENTRES = 4


class SweepCuts:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        graph = problem.graph
        demands = problem.demands
        nodes = len(graph.first_out) - 1
        self._tail = np.repeat(np.arange(nodes), np.diff(graph.first_out))
        class_kbps = np.zeros((problem.class_count, nodes, nodes))
        class_kbps[demands.class_index, demands.src, demands.dst] = demands.kbps
        self._pair_kbps = problem.model.bc_loads(class_kbps)
        self._is_shared = len(graph.out_arc) > problem.real_arcs
        if self._is_shared:
            self._pair_kbps += self._pair_kbps.transpose(0, 2, 1).copy()

    def sparsest(self, multipliers: Floats) -> Floats:
        """Return multipliers of 1 on the arcs that leave the best set found, under the BC that it fills first."""
        problem = self._problem
        graph = problem.graph
        price = multipliers.sum(axis=0)[graph.out_arc] + 1e-9 * multipliers.max()
        lengths = sparse.csr_array((price, graph.out_node, graph.first_out), shape=self._pair_kbps.shape[1:])
        dearest = np.argsort(-price, kind="stable")[:_CENTRES]
        from_tails = csgraph.dijkstra(lengths, indices=self._tail[dearest])
        to_heads = csgraph.dijkstra(lengths.T, indices=graph.out_node[dearest])
        orders = np.argsort(np.vstack([from_tails, -to_heads]), axis=1, kind="stable")
        _, bc, arcs = min(map(self._best_prefix, orders), key=lambda found: found[0])
        cut = np.zeros_like(multipliers)
        cut[bc, arcs] = 1
        return cut

    def _best_prefix(self, order: Ints) -> tuple[float, int, Ints]:
        """Return the most growth that some first part of the routers lets out, its BC, and the arcs that leave it."""
        graph = self._problem.graph
        rank = np.argsort(order)
        forward_kbps = np.triu(self._pair_kbps[:, order[:, None], order], 1)
        across_kbps = np.cumsum(forward_kbps.sum(axis=2) - forward_kbps.sum(axis=1), axis=1)[:, :-1]
        last = np.arange(len(order) - 1)[:, None]
        leaves = (rank[self._tail] <= last) & (rank[graph.out_node] > last)
        limit_kbps = np.einsum("ba,ca->bc", self._problem.limit_kbps[:, graph.out_arc], leaves)
        growth = np.where(across_kbps > 1e-3, limit_kbps / np.maximum(across_kbps, 1e-3), np.inf)
        bc, prefix = np.unravel_index(growth.argmin(), growth.shape)
        return float(growth[bc, prefix]), int(bc), graph.out_arc[leaves[prefix]].astype(np.int64)
