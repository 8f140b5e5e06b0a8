"""The arc-flow formulation (Fig. 3 of the paper), read back by flow decomposition (Ford and Fulkerson, 1962).

Demands of one class and source share one flow over the arcs. A demand with listed routes has a variable per path
instead, and so has one whose class limits turn out to matter; `max_paths` then adds a switch per path.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from larda.errors import SolverGaveUpError
from larda.network.paths import (
    Paths,
    Routing,
    concat_paths,
    kbps_per_demand,
    paths_from_lists,
    sum_routings,
    take_routing,
)
from larda.solver.lp.highs import LinearProgram, Matrix, incidence, matrix
from larda.solver.lp.master import NEGLIGIBLE_KBPS
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.units import KBPS_PER_MBPS, Flags, Floats, Indices

MAX_PATHS = 200_000
MAX_STEPS_UNTIMED = 10_000


class FlowModel:
    """The variables and rows that serve every demand. The caller adds the rows that bound `bc_load_mbps`."""

    def __init__(self, problem: Problem, by_path: Flags, program: LinearProgram, clock: Clock) -> None:
        self._problem = problem
        self._program = program
        self._is_free = ~(by_path | problem.is_listed)
        graph = problem.graph
        self._tails = np.repeat(np.arange(len(graph.first_out) - 1), np.diff(graph.first_out))
        enumerated = _all_paths(problem, by_path & ~problem.is_listed, clock)
        self._paths = concat_paths(problem.listed, enumerated, problem.slack_paths(np.ones_like(by_path)))
        self._incidence = incidence(self._paths, len(problem.cost)).sorted_indices()
        max_mbps = np.where(problem.sum_along(self._paths, ~problem.allowed) > 0, 0.0, np.inf)
        # In a tree's flow, a slack path above its demand would feed the other destinations.
        is_slack = problem.is_slack(self._paths)
        max_mbps[is_slack] = problem.demands.kbps[self._paths.demand[is_slack]] / KBPS_PER_MBPS
        self._path_columns = program.add_columns(self._incidence @ problem.cost, max_mbps)
        trees = np.unique(np.searchsorted(problem.tree_start, np.flatnonzero(self._is_free), side="right") - 1)
        self._tree_first_demand = problem.tree_start[trees]
        is_allowed = problem.allowed[problem.demands.class_index[self._tree_first_demand]][:, graph.out_arc]
        flow_cost = np.tile(problem.cost[graph.out_arc], len(trees))
        flows = program.add_columns(flow_cost, upper=np.where(is_allowed.ravel(), np.inf, 0.0))
        self._flow_columns = flows.reshape(len(trees), len(graph.out_arc))
        self._stepped_columns = np.zeros(0, np.int32)
        self._step_kbps = np.zeros(0)
        self._serve_demands()
        self.has_integers = self._limit_path_counts()

    def bc_load_mbps(self, bc: int) -> Matrix:
        """Return [arc, column], which times the variables gives the bandwidth that the BC counts on each arc."""
        problem = self._problem
        is_counted = problem.model.counts[bc, problem.demands.class_index]
        flows = self._flow_columns[is_counted[self._tree_first_demand]]
        hops = self._incidence.tocoo()
        counted = is_counted[self._paths.demand[hops.row]]
        arcs = np.append(np.tile(problem.graph.out_arc, len(flows)), hops.col[counted])
        columns = np.append(flows.ravel(), self._path_columns[hops.row[counted]])
        return matrix(1.0, arcs, columns, (len(problem.cost), self._program.column_count))

    def slack_paths(self) -> tuple[Indices, Indices]:
        """Return the demands that may go unserved, and the columns that say by how many Mbit/s."""
        is_slack = self._problem.is_slack(self._paths)
        return self._paths.demand[is_slack], self._path_columns[is_slack]

    def keep_to_steps(self, min_step_kbps: float) -> None:
        """Require x = step * (a whole number) of the paths and flows whose step is at least this large.

        A tree has one source and so one step, and a flow in whole steps splits into paths in whole steps.
        """
        program = self._program
        flow_demand = np.repeat(self._tree_first_demand, self._flow_columns.shape[1])
        step_kbps = self._problem.demands.step_kbps[np.append(self._paths.demand, flow_demand)]
        is_stepped = step_kbps >= min_step_kbps
        self._stepped_columns = np.append(self._path_columns, self._flow_columns)[is_stepped]
        self._step_kbps = step_kbps[is_stepped]
        steps = program.add_columns(np.zeros(len(self._step_kbps)))
        program.make_integer(steps)
        in_mbps = program.terms(steps, self._step_kbps / KBPS_PER_MBPS)
        program.add_rows(0.0, 0.0, program.terms(self._stepped_columns) - in_mbps)
        self.has_integers |= len(steps) > 0

    def routing(self) -> Routing:
        """Read the solution as paths, sorted by demand."""
        kbps = self._program.values() * KBPS_PER_MBPS
        kbps[self._stepped_columns] = np.round(kbps[self._stepped_columns] / self._step_kbps) * self._step_kbps
        by_path = Routing(self._paths, kbps[self._path_columns])
        by_path = take_routing(by_path, by_path.kbps > NEGLIGIBLE_KBPS)
        owed_kbps = self._problem.demands.kbps - kbps_per_demand(by_path, len(self._is_free))
        pieces = [
            piece
            for first, columns in zip(self._tree_first_demand, self._flow_columns, strict=True)
            for piece in self._decompose(first, kbps[columns], owed_kbps)
        ]
        paths = paths_from_lists([piece[0] for piece in pieces], [piece[1] for piece in pieces])
        return sum_routings(by_path, Routing(paths, np.array([piece[2] for piece in pieces], np.float64)))

    def _serve_demands(self) -> None:
        """Add the rows that conserve each tree's flow, and one for each demand that has paths of its own."""
        graph = self._problem.graph
        demands = self._problem.demands
        flows = self._flow_columns
        nodes = len(graph.first_out) - 1
        tree_row = np.arange(len(flows)) * nodes
        tree_of = np.searchsorted(self._tree_first_demand, np.arange(len(self._is_free)), side="right") - 1
        own_row = len(flows) * nodes + np.cumsum(~self._is_free) - 1
        demand_row = np.where(self._is_free, tree_of * nodes + demands.dst, own_row)
        shape = (len(flows) * nodes + int((~self._is_free).sum()), self._program.column_count)
        entries = (
            matrix(1.0, (tree_row[:, None] + graph.out_node).ravel(), flows.ravel(), shape)
            - matrix(1.0, (tree_row[:, None] + self._tails).ravel(), flows.ravel(), shape)
            + matrix(1.0, demand_row[self._paths.demand], self._path_columns, shape)
        )
        wanted_mbps = np.bincount(demand_row, demands.kbps / KBPS_PER_MBPS, shape[0]).astype(np.float64)
        # A source's own row follows from the others.
        kept = np.setdiff1d(np.arange(shape[0]), tree_row + demands.src[self._tree_first_demand])
        self._program.add_rows(wanted_mbps[kept], wanted_mbps[kept], sparse.csr_array(entries)[kept])

    def _limit_path_counts(self) -> bool:
        """Require x_p <= D * switch_p, with at most max_paths switches on per demand. Return whether any was needed."""
        problem = self._problem
        program = self._program
        demand = self._paths.demand
        switched = np.flatnonzero(~problem.is_slack(self._paths) & problem.has_too_many_paths(self._paths)[demand])
        switches = program.add_columns(np.zeros(len(switched)), upper=1.0)
        program.make_integer(switches)
        demand_mbps = problem.demands.kbps[demand[switched]] / KBPS_PER_MBPS
        program.add_rows(
            -np.inf, 0.0, program.terms(self._path_columns[switched]) - program.terms(switches, demand_mbps)
        )
        limited, row = np.unique(demand[switched], return_inverse=True)
        switches_on = matrix(1.0, row, switches, (len(limited), program.column_count))
        program.add_rows(-np.inf, problem.max_paths[limited].astype(np.float64), switches_on)
        return len(switched) > 0

    def _decompose(self, first: int, edge_kbps: Floats, owed_kbps: Floats) -> Iterator[tuple[int, list[int], float]]:
        """Split one tree's flow into (demand, arcs, kbit/s)."""
        import networkx as nx  # slow to import, and seldom needed

        graph = self._problem.graph
        demands = self._problem.demands
        tree_start = self._problem.tree_start
        flowing: nx.MultiDiGraph[int] = nx.MultiDiGraph()
        flowing.add_nodes_from(range(len(graph.first_out) - 1))
        for edge in np.flatnonzero(edge_kbps > NEGLIGIBLE_KBPS / 100).tolist():
            flowing.add_edge(int(self._tails[edge]), int(graph.out_node[edge]), key=edge)
        for demand in range(first, tree_start[np.searchsorted(tree_start, first) + 1]):
            while self._is_free[demand] and owed_kbps[demand] > NEGLIGIBLE_KBPS:
                try:
                    nodes = nx.shortest_path(flowing, int(demands.src[demand]), int(demands.dst[demand]))
                except nx.NetworkXNoPath:  # what is left is within HiGHS's tolerance
                    break
                edges = [int(next(iter(flowing[tail][head]))) for tail, head in pairwise(nodes)]
                kbps = min(owed_kbps[demand], edge_kbps[edges].min())
                edge_kbps[edges] -= kbps
                owed_kbps[demand] -= kbps
                yield demand, graph.out_arc[edges].tolist(), kbps
                for edge in edges:
                    if edge_kbps[edge] <= NEGLIGIBLE_KBPS / 100:
                        flowing.remove_edge(int(self._tails[edge]), int(graph.out_node[edge]), edge)


def _all_paths(problem: Problem, of_demands: Flags, clock: Clock) -> Paths:
    """List every loop-free path that these demands' classes allow. The list is incomplete if time runs out."""
    graph = problem.graph
    limits = problem.path_limits
    demands = problem.demands
    edges_from = [
        list(zip(graph.out_node[first:stop].tolist(), graph.out_arc[first:stop].tolist(), strict=True))
        for first, stop in pairwise(graph.first_out)
    ]
    found: list[list[int]] = []
    owners: list[int] = []
    steps = 0
    for demand in np.flatnonzero(of_demands).tolist():
        class_index = demands.class_index[demand]
        stack: list[tuple[list[int], list[int], float]] = [([int(demands.src[demand])], [], 0.0)]
        while stack:
            nodes, arcs, delay_ms = stack.pop()
            steps += 1
            if steps % MAX_STEPS_UNTIMED == 0 and clock.is_up:
                return paths_from_lists(owners, found)
            if len(found) > MAX_PATHS or steps > 20 * MAX_PATHS:
                raise SolverGaveUpError(
                    "This network has too many paths for the exact method under max_paths, max_hops or max_delay_ms. "
                    "Use the default method."
                )
            if nodes[-1] == demands.dst[demand]:
                owners.append(demand)
                found.append(arcs)
            elif len(arcs) < min(limits.max_hops[class_index], limits.source_max_hops[nodes[0]]):
                stack.extend(
                    ([*nodes, node], [*arcs, arc], delay_ms + limits.arc_delay_ms[arc])
                    for node, arc in edges_from[nodes[-1]]
                    if node not in nodes
                    and problem.allowed[class_index, arc]
                    and delay_ms + limits.arc_delay_ms[arc] <= limits.max_delay_ms[class_index]
                )
    return paths_from_lists(owners, found)
