"""The restricted master problem of column generation, in the key-path formulation of Barnhart et al.

Every demand stays on its *key path*, and a *column* moves bandwidth from there to another path. So the program has
columns only for the few demands in doubt, and at its vertices at most one demand is split per binding row. Rows are
added when they first fill up, and may overflow at a penalty, so that there is always a solution and multipliers.
"""

import numpy as np
from scipy import sparse

from larda.network.paths import NO_PATHS, Paths, Routing, concat_paths, fingerprints, take_paths
from larda.solver.lp.highs import LinearProgram, Matrix, incidence, matrix
from larda.solver.problem import Problem
from larda.solver.progress import Clock
from larda.units import KBPS_PER_MBPS, Flags, Floats, Indices, Ints

# Penalties per unit of bandwidth, in multiples of the dearest arc's cost. Each is a last resort to the one before.
UNSERVED_PENALTY = 1e3
_SLACK_OVERFLOW_PENALTY = 3e4
_MARGIN_PENALTY = 3e5
_OVERFLOW_PENALTY = 3e6
NEGLIGIBLE_KBPS = 1e-3


class Master:
    def __init__(self, problem: Problem, key_paths: Paths) -> None:
        """Start without rows or columns. `key_paths` has one path for each demand, in order."""
        self.problem = problem
        self.key_paths = key_paths
        self.column_paths = NO_PATHS
        self.is_pinned = np.zeros(problem.demand_count, np.bool_)
        self._key_load_kbps = problem.bc_load_kbps(Routing(key_paths, problem.demands.kbps))
        self.bc_load_kbps = self._key_load_kbps
        self.multipliers = np.zeros_like(problem.limit_kbps)
        self._program = LinearProgram(presolve="off", solver="simplex")
        # Where all real arcs are free, the slack arc sets the scale.
        self._unit_cost = float(problem.real_cost.max() or problem.cost.max() / UNSERVED_PENALTY)
        self._demand_mbps = problem.demands.kbps / KBPS_PER_MBPS
        self._column_kbps = np.zeros(0)
        self._columns = np.zeros(0, np.int32)
        self._column_changes = sparse.csr_array((0, len(problem.cost)))
        self._demand_row = np.full(problem.demand_count, -1, np.int32)
        self._row = np.full(problem.limit_kbps.shape, -1, np.int32)
        self._margin_column = np.full(problem.limit_kbps.shape, -1, np.int32)
        self._margin_kbps = np.zeros_like(problem.limit_kbps)

    def add_columns(self, paths: Paths) -> int:
        """Let demands move to these paths. Return how many were new."""
        known = np.append(fingerprints(self.column_paths), fingerprints(take_paths(self.key_paths, paths.demand)))
        paths = take_paths(paths, ~np.isin(fingerprints(paths), known))
        cost = self.problem.cost
        count = len(paths.demand)
        with_row = np.flatnonzero(self._demand_row[paths.demand] >= 0)
        changes = incidence(paths, len(cost)) - incidence(take_paths(self.key_paths, paths.demand), len(cost))
        bcs, arcs = np.nonzero(self._row >= 0)
        values, constraint, path = self._coefficients(changes, paths, bcs, arcs)
        entries = matrix(
            np.append(values, np.ones(len(with_row))),
            np.append(self._row[bcs, arcs][constraint], self._demand_row[paths.demand[with_row]]),
            np.append(path, with_row),
            (self._program.row_count, count),
        )
        columns = self._program.add_columns(changes @ cost / self._unit_cost, self._demand_mbps[paths.demand], entries)
        self.column_paths = concat_paths(self.column_paths, paths)
        self._columns = np.append(self._columns, columns)
        self._column_changes = sparse.vstack([self._column_changes, changes], format="csr")
        self._column_kbps = np.append(self._column_kbps, np.zeros(count))
        demands, column_counts = np.unique(self.column_paths.demand, return_counts=True)
        self._limit_totals(demands[column_counts > 1])
        return count

    def add_rows(self, constraints: Flags) -> None:
        """Add a row for each flagged [bc, arc] that has none yet."""
        bcs, arcs = np.nonzero(constraints & (self._row < 0))
        program = self._program
        count = len(arcs)
        is_slack = self.problem.is_slack_arc[arcs]
        overflows = program.add_columns(np.where(is_slack, _SLACK_OVERFLOW_PENALTY, _OVERFLOW_PENALTY))
        margins = program.add_columns(np.full(count, _MARGIN_PENALTY), upper=0.0)
        values, constraint, path = self._coefficients(self._column_changes, self.column_paths, bcs, arcs)
        entries = matrix(
            np.append(values, np.full(2 * count, -1.0)),
            np.append(constraint, np.tile(np.arange(count), 2)),
            np.concatenate([self._columns[path], overflows, margins]),
            (count, program.column_count),
        )
        self._row[bcs, arcs] = program.add_rows(-np.inf, self._residual_mbps()[bcs, arcs], entries)
        self._margin_column[bcs, arcs] = margins

    def keep_margins(self, margin_kbps: Floats) -> None:
        """Stay this far below the limits, wherever that can be done."""
        self._margin_kbps = np.maximum(self._margin_kbps, margin_kbps)
        self.add_rows(self.bc_load_kbps > self.problem.limit_kbps - self._margin_kbps)
        has_row = self._row >= 0
        self._program.bound_rows(self._row[has_row], -np.inf, self._residual_mbps()[has_row])
        self._program.bound_columns(self._margin_column[has_row], 0.0, self._margin_kbps[has_row] / KBPS_PER_MBPS)

    def pin(self, kept: Paths) -> None:
        """Confine each demand that has a path in `kept` to those paths, and to its slack arc."""
        pinned = np.unique(kept.demand)

        def is_barred(paths: Paths) -> Flags:
            is_kept = np.isin(fingerprints(paths), fingerprints(kept)) | self.problem.is_slack(paths)
            return ~is_kept & np.isin(paths.demand, pinned)

        self.is_pinned[pinned] = True
        self._program.bound_columns(self._columns[is_barred(self.column_paths)], 0.0, 0.0)
        leaving = pinned[is_barred(take_paths(self.key_paths, pinned))]
        self._limit_totals(leaving)
        self._program.bound_rows(self._demand_row[leaving], self._demand_mbps[leaving], self._demand_mbps[leaving])

    def solve(self, clock: Clock) -> bool:
        """Update the routing, `bc_load_kbps` and `multipliers`. Return False if the time ran out first."""
        is_counted = self.problem.model.counts[:, self.problem.demands.class_index[self.column_paths.demand]]
        while self._program.solve(clock) and self._program.is_optimal:
            self._column_kbps = np.maximum(self._program.values()[self._columns], 0) * KBPS_PER_MBPS
            shifts = [np.where(counted, self._column_kbps, 0) @ self._column_changes for counted in is_counted]
            self.bc_load_kbps = self._key_load_kbps + np.array(shifts)
            overflowing = self.bc_load_kbps > self.problem.limit_kbps - self._margin_kbps + NEGLIGIBLE_KBPS
            if not (overflowing & (self._row < 0)).any():
                self.multipliers = np.maximum(-np.append(self._program.duals(), 0)[self._row], 0) * self._unit_cost
                return True
            self.add_rows(overflowing)
        return False

    @property
    def overflows(self) -> bool:
        excess_kbps = self.bc_load_kbps - self.problem.limit_kbps
        return bool((excess_kbps[:, ~self.problem.is_slack_arc] > NEGLIGIBLE_KBPS).any())

    def routing(self, *, only_moved: bool = False) -> Routing:
        """Return the paths in use, sorted by demand: of all demands, or of the few that use a column."""
        in_use = np.flatnonzero(self._column_kbps > NEGLIGIBLE_KBPS)
        moved = Routing(take_paths(self.column_paths, in_use), self._column_kbps[in_use])
        left_kbps = self.problem.demands.kbps - np.bincount(moved.paths.demand, moved.kbps, self.problem.demand_count)
        key_paths = take_paths(self.key_paths, np.unique(moved.paths.demand)) if only_moved else self.key_paths
        paths = concat_paths(key_paths, moved.paths)
        kbps = np.append(left_kbps[key_paths.demand], moved.kbps)
        used = np.flatnonzero(kbps > NEGLIGIBLE_KBPS)
        used = used[np.argsort(paths.demand[used], kind="stable")]
        return Routing(take_paths(paths, used), kbps[used])

    def _limit_totals(self, demands: Indices) -> None:
        """Give these sorted demands a row on the sum of their columns. With one column, its own bound is enough."""
        lacking = demands[self._demand_row[demands] < 0]
        is_theirs = np.isin(self.column_paths.demand, lacking)
        rows = np.searchsorted(lacking, self.column_paths.demand[is_theirs])
        entries = matrix(1.0, rows, self._columns[is_theirs], (len(lacking), self._program.column_count))
        self._demand_row[lacking] = self._program.add_rows(-np.inf, self._demand_mbps[lacking], entries)

    def _residual_mbps(self) -> Floats:
        return (self.problem.limit_kbps - self._margin_kbps - self._key_load_kbps) / KBPS_PER_MBPS

    def _coefficients(self, changes: Matrix, paths: Paths, bcs: Ints, arcs: Ints) -> tuple[Floats, Ints, Ints]:
        """Return each coefficient's value, constraint and path. A column enters the rows that count its class."""
        on_arcs = changes[:, arcs].tocoo()
        class_index = self.problem.demands.class_index[paths.demand[on_arcs.row]]
        counted = self.problem.model.counts[bcs[on_arcs.col], class_index]
        return on_arcs.data[counted], on_arcs.col[counted], on_arcs.row[counted]
