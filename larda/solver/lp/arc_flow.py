"""Fig. 3 of the paper as a model for HiGHS.

Demands of one class and source share one flow over the arcs. A demand with listed routes has a variable per path
instead, and so has one whose class limits turn out to matter; `max_paths` then adds a switch per path.
"""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy import sparse

from larda.errors import SolverGaveUpError
from larda.network.paths import (
    Paths,
    Routing,
    concat_paths,
    hop_counts,
    kbps_per_demand,
    paths_from_lists,
    paths_of,
    sum_routings,
    take_routing,
)
from larda.solver.lp.highs import LinearProgram, Matrix, matrix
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
        first_out = problem.graph.first_out
        self._tails = np.repeat(np.arange(len(first_out) - 1), np.diff(first_out))
        self._paths = concat_paths(
            problem.listed, _all_paths(problem, by_path & ~problem.is_listed, clock), _slack_paths(problem)
        )
        self._path_columns = program.add_columns(self._path_incidence() @ problem.cost)
        # In a tree's flow, a void above its demand would feed the other destinations.
        slack_demands, slack_columns = self.slack_paths()
        program.bound_columns(slack_columns, 0.0, problem.demands.kbps[slack_demands] / KBPS_PER_MBPS)
        trees = np.unique(np.searchsorted(problem.tree_start, np.flatnonzero(self._is_free), side="right") - 1)
        self._tree_first_demand = problem.tree_start[trees]
        exit_cost = problem.cost[problem.graph.out_arc]
        self._flow_columns = program.add_columns(np.tile(exit_cost, len(trees))).reshape(len(trees), len(exit_cost))
        self._stepped_columns = np.zeros(0, np.int32)
        self._step_kbps = np.zeros(0)
        self._serve_demands()
        self.has_integers = self._limit_path_counts()

    def bc_load_mbps(self, class_index: int) -> Matrix:
        """[arc, column]: times the variables, this gives the bandwidth of `class_index` and above on each arc."""
        problem = self._problem
        levels = self._problem.demands.class_index
        flows = self._flow_columns[levels[self._tree_first_demand] >= class_index]
        hops = self._path_incidence().tocoo()
        counted = levels[self._paths.demand[hops.row]] >= class_index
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
        each = np.arange(len(steps))
        shape = (len(steps), program.column_count)
        in_mbps = matrix(self._step_kbps / KBPS_PER_MBPS, each, steps, shape)
        program.add_rows(0.0, 0.0, matrix(1.0, each, self._stepped_columns, shape) - in_mbps)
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
            for piece in self._peel_paths(first, kbps[columns], owed_kbps)
        ]
        paths = paths_from_lists([piece[0] for piece in pieces], [piece[1] for piece in pieces])
        return sum_routings(by_path, Routing(paths, np.array([piece[2] for piece in pieces], np.float64)))

    def _path_incidence(self) -> Matrix:
        paths = self._paths
        owner = np.repeat(np.arange(len(paths.demand)), hop_counts(paths))
        return matrix(1.0, owner, paths.arcs, (len(paths.demand), len(self._problem.cost)))

    def _serve_demands(self) -> None:
        """A tree's flow leaves each demand at its destination; a demand with its own paths has a row of its own."""
        graph = self._problem.graph
        demands = self._problem.demands
        flows = self._flow_columns
        nodes = len(graph.first_out) - 1
        trees = np.arange(len(flows))
        tree_of = np.searchsorted(self._tree_first_demand, np.arange(len(self._is_free)), side="right") - 1
        own_row = len(flows) * nodes + np.cumsum(~self._is_free) - 1
        demand_row = np.where(self._is_free, tree_of * nodes + demands.dst, own_row)
        shape = (len(flows) * nodes + int((~self._is_free).sum()), self._program.column_count)
        entries = (
            matrix(1.0, (trees[:, None] * nodes + graph.out_node).ravel(), flows.ravel(), shape)
            - matrix(1.0, (trees[:, None] * nodes + self._tails).ravel(), flows.ravel(), shape)
            + matrix(1.0, demand_row[self._paths.demand], self._path_columns, shape)
        )
        wanted_mbps = np.bincount(demand_row, demands.kbps / KBPS_PER_MBPS, shape[0]).astype(np.float64)
        # A source's own row follows from the others.
        kept = np.setdiff1d(np.arange(shape[0]), trees * nodes + demands.src[self._tree_first_demand])
        self._program.add_rows(wanted_mbps[kept], wanted_mbps[kept], sparse.csr_array(entries)[kept])

    def _limit_path_counts(self) -> bool:
        """x_p <= D * switch_p, with at most max_paths switches on per demand. Return whether any was needed."""
        problem = self._problem
        program = self._program
        demand = self._paths.demand
        is_real = ~problem.is_slack(self._paths)
        max_paths = problem.path_limits.max_paths[problem.demands.class_index]
        switched = np.flatnonzero(is_real & (np.bincount(demand, is_real, len(max_paths)) > max_paths)[demand])
        switches = program.add_columns(np.zeros(len(switched)), upper=1.0)
        each = np.arange(len(switched))
        program.make_integer(switches)
        shape = (len(switched), program.column_count)
        demand_mbps = problem.demands.kbps[demand[switched]] / KBPS_PER_MBPS
        gates = matrix(1.0, each, self._path_columns[switched], shape) - matrix(demand_mbps, each, switches, shape)
        program.add_rows(-np.inf, 0.0, gates)
        limited, row = np.unique(demand[switched], return_inverse=True)
        counts = matrix(1.0, row, switches, (len(limited), program.column_count))
        program.add_rows(-np.inf, max_paths[limited].astype(np.float64), counts)
        return len(switched) > 0

    def _peel_paths(self, first: int, exit_kbps: Floats, owed_kbps: Floats) -> Iterator[tuple[int, list[int], float]]:
        """Split one tree's flow into (demand, arcs, kbit/s)."""
        graph = self._problem.graph
        demands = self._problem.demands
        tree_start = self._problem.tree_start
        flowing: nx.MultiDiGraph[int] = nx.MultiDiGraph()
        flowing.add_nodes_from(range(len(graph.first_out) - 1))
        for direction in np.flatnonzero(exit_kbps > NEGLIGIBLE_KBPS / 100).tolist():
            flowing.add_edge(int(self._tails[direction]), int(graph.out_node[direction]), key=direction)
        for demand in range(first, tree_start[np.searchsorted(tree_start, first) + 1]):
            while self._is_free[demand] and owed_kbps[demand] > NEGLIGIBLE_KBPS:
                try:
                    nodes = nx.shortest_path(flowing, int(demands.src[demand]), int(demands.dst[demand]))
                except nx.NetworkXNoPath:  # what is left is within HiGHS's tolerance
                    break
                directions = [int(next(iter(flowing[tail][head]))) for tail, head in pairwise(nodes)]
                kbps = min(owed_kbps[demand], exit_kbps[directions].min())
                exit_kbps[directions] -= kbps
                owed_kbps[demand] -= kbps
                yield demand, graph.out_arc[directions].tolist(), kbps
                for direction in directions:
                    if exit_kbps[direction] <= NEGLIGIBLE_KBPS / 100:
                        flowing.remove_edge(int(self._tails[direction]), int(graph.out_node[direction]), direction)


def _slack_paths(problem: Problem) -> Paths:
    slack_arc: Indices = problem.real_arcs + problem.demands.class_index
    demands = np.flatnonzero(problem.is_open[problem.demands.class_index, slack_arc]).astype(np.int32)
    return paths_of(demands, np.ones(len(demands), np.int64), slack_arc[demands])


def _all_paths(problem: Problem, of_demands: Flags, clock: Clock) -> Paths:
    """List every loop-free path that these demands' classes allow; or, if time runs out, some that no solve sees."""
    graph = problem.graph
    limits = problem.path_limits
    demands = problem.demands
    exits = [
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
                    for node, arc in exits[nodes[-1]]
                    if node not in nodes and delay_ms + limits.arc_delay_ms[arc] <= limits.max_delay_ms[class_index]
                )
    return paths_from_lists(owners, found)
