"""The master problem: a small linear program over the paths that the relaxation found.

Every demand stays on one *base* path, and a variable moves bandwidth from there to another path. So the program has
columns only for the few demands in doubt, and at its vertices at most one demand is split per binding row. Rows are
added when they first fill up, and may overflow at a penalty, so that there is always a solution and multipliers.
"""

import numpy as np
from scipy import sparse

from larda.network.paths import NO_PATHS, Paths, Routing, concat_paths, fingerprints, take_paths
from larda.solver.lp.highs import LinearProgram, Matrix, matrix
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
    def __init__(self, problem: Problem, base: Paths) -> None:
        """`base` has one path for each demand, in order."""
        self.problem = problem
        self.base = base
        self.moves = NO_PATHS
        self.is_pinned = np.zeros(problem.demand_count, np.bool_)
        self._key_load_kbps = problem.bc_load_kbps(Routing(base, problem.demands.kbps))
        self.bc_load_kbps = self._key_load_kbps
        self.multipliers = np.zeros_like(problem.limit_kbps)
        self._program = LinearProgram(presolve="off", solver="simplex")
        # Where all arcs are free, the void sets the scale.
        self._unit_cost = float(problem.cost[: problem.real_arcs].max() or problem.cost.max() / UNSERVED_PENALTY)
        self._moved_kbps = np.zeros(0)
        self._move_columns = np.zeros(0, np.int32)
        self._move_changes = sparse.csr_array((0, len(problem.cost)))
        self._demand_row = np.full(problem.demand_count, -1, np.int32)
        self._row = np.full(problem.limit_kbps.shape, -1, np.int32)
        self._margin_column = np.full(problem.limit_kbps.shape, -1, np.int32)
        self._margin_kbps = np.zeros_like(problem.limit_kbps)

    def add_moves(self, paths: Paths) -> int:
        """Let demands move to these paths. Return how many were new."""
        known = np.append(fingerprints(self.moves), fingerprints(take_paths(self.base, paths.demand)))
        paths = take_paths(paths, ~np.isin(fingerprints(paths), known))
        program = self._program
        demand_mbps = self.problem.demands.kbps / KBPS_PER_MBPS
        count = len(paths.demand)
        with_row = np.flatnonzero(self._demand_row[paths.demand] >= 0)
        changes = self._incidence(paths) - self._incidence(take_paths(self.base, paths.demand))
        levels, arcs = np.nonzero(self._row >= 0)
        values, rows, moves = self._entries(changes, paths, levels, arcs)
        entries = matrix(
            np.append(values, np.ones(len(with_row))),
            np.append(self._row[levels, arcs][rows], self._demand_row[paths.demand[with_row]]),
            np.append(moves, with_row),
            (program.row_count, count),
        )
        columns = program.add_columns(changes @ self.problem.cost / self._unit_cost, demand_mbps[paths.demand], entries)
        self.moves = concat_paths(self.moves, paths)
        self._move_columns = np.append(self._move_columns, columns)
        self._move_changes = sparse.vstack([self._move_changes, changes], format="csr")
        self._moved_kbps = np.append(self._moved_kbps, np.zeros(count))
        movers, move_counts = np.unique(self.moves.demand, return_counts=True)
        self._limit_totals(movers[move_counts > 1])
        return count

    def watch(self, rows: Flags) -> None:
        """Add these rows, of shape [level, arc], to the program."""
        levels, arcs = np.nonzero(rows & (self._row < 0))
        program = self._program
        count = len(arcs)
        overflows = program.add_columns(
            np.where(arcs < self.problem.real_arcs, _OVERFLOW_PENALTY, _SLACK_OVERFLOW_PENALTY)
        )
        margins = program.add_columns(np.full(count, _MARGIN_PENALTY), upper=0.0)
        values, new_rows, moves = self._entries(self._move_changes, self.moves, levels, arcs)
        entries = matrix(
            np.append(values, np.full(2 * count, -1.0)),
            np.append(new_rows, np.tile(np.arange(count), 2)),
            np.concatenate([self._move_columns[moves], overflows, margins]),
            (count, program.column_count),
        )
        self._row[levels, arcs] = program.add_rows(-np.inf, self._residual_mbps()[levels, arcs], entries)
        self._margin_column[levels, arcs] = margins

    def keep_margins(self, margin_kbps: Floats) -> None:
        """Stay this far below the limits, wherever that can be done."""
        self._margin_kbps = np.maximum(self._margin_kbps, margin_kbps)
        self.watch(self.bc_load_kbps > self.problem.limit_kbps - self._margin_kbps)
        watched = self._row >= 0
        self._program.bound_rows(self._row[watched], -np.inf, self._residual_mbps()[watched])
        self._program.bound_columns(self._margin_column[watched], 0.0, self._margin_kbps[watched] / KBPS_PER_MBPS)

    def pin(self, allowed: Paths) -> None:
        """Confine each demand that has a path in `allowed` to those paths, and to its void."""
        pinned = np.unique(allowed.demand)
        permitted = fingerprints(allowed)

        def is_barred(paths: Paths) -> Flags:
            barred: Flags = ~np.isin(fingerprints(paths), permitted) & ~self.problem.is_slack(paths)
            return barred & np.isin(paths.demand, pinned)

        self.is_pinned[pinned] = True
        self._program.bound_columns(self._move_columns[is_barred(self.moves)], 0.0, 0.0)
        must_leave = pinned[is_barred(take_paths(self.base, pinned))]
        whole_mbps = self.problem.demands.kbps[must_leave] / KBPS_PER_MBPS
        self._limit_totals(must_leave)
        self._program.bound_rows(self._demand_row[must_leave], whole_mbps, whole_mbps)

    def solve(self, clock: Clock) -> bool:
        """Update the routing, `bc_load_kbps` and `multipliers`. Return False if the time ran out first."""
        while True:
            self._program.solve(clock)
            if not self._program.is_optimal:
                return False
            self._moved_kbps = np.maximum(self._program.values()[self._move_columns], 0) * KBPS_PER_MBPS
            levels = self.problem.demands.class_index[self.moves.demand]
            shifts = [
                np.where(levels >= y, self._moved_kbps, 0) @ self._move_changes for y in range(self.problem.class_count)
            ]
            self.bc_load_kbps = self._key_load_kbps + np.array(shifts)
            overflowing = self.bc_load_kbps > self.problem.limit_kbps - self._margin_kbps + NEGLIGIBLE_KBPS
            if not (overflowing & (self._row < 0)).any():
                self.multipliers = np.maximum(-np.append(self._program.duals(), 0)[self._row], 0) * self._unit_cost
                return True
            self.watch(overflowing)

    @property
    def overflows(self) -> bool:
        excess_kbps = (self.bc_load_kbps - self.problem.limit_kbps)[:, : self.problem.real_arcs]
        return bool((excess_kbps > NEGLIGIBLE_KBPS).any())

    def routing(self, *, only_moved: bool = False) -> Routing:
        """The paths in use, sorted by demand; of all demands, or of the few that use a move."""
        moved = np.flatnonzero(self._moved_kbps > NEGLIGIBLE_KBPS)
        demand_kbps = self.problem.demands.kbps
        moves = take_paths(self.moves, moved)
        left_kbps = demand_kbps - np.bincount(moves.demand, self._moved_kbps[moved], len(demand_kbps))
        base = take_paths(self.base, np.unique(moves.demand)) if only_moved else self.base
        paths = concat_paths(base, moves)
        kbps = np.append(left_kbps[base.demand], self._moved_kbps[moved])
        used = np.flatnonzero(kbps > NEGLIGIBLE_KBPS)
        used = used[np.argsort(paths.demand[used], kind="stable")]
        return Routing(take_paths(paths, used), kbps[used])

    def _limit_totals(self, demands: Indices) -> None:
        """Give these sorted demands a row on the sum of their moves. With one move, its own bound is enough."""
        lacking = demands[self._demand_row[demands] < 0]
        is_theirs = np.isin(self.moves.demand, lacking)
        rows = np.searchsorted(lacking, self.moves.demand[is_theirs])
        entries = matrix(1.0, rows, self._move_columns[is_theirs], (len(lacking), self._program.column_count))
        whole_mbps = self.problem.demands.kbps[lacking] / KBPS_PER_MBPS
        self._demand_row[lacking] = self._program.add_rows(-np.inf, whole_mbps, entries)

    def _residual_mbps(self) -> Floats:
        return (self.problem.limit_kbps - self._margin_kbps - self._key_load_kbps) / KBPS_PER_MBPS

    def _incidence(self, paths: Paths) -> Matrix:
        shape = (len(paths.demand), len(self.problem.cost))
        return sparse.csr_array((np.ones(len(paths.arcs)), paths.arcs, paths.start), shape=shape, copy=True)

    def _entries(self, changes: Matrix, moves: Paths, levels: Ints, arcs: Ints) -> tuple[Floats, Ints, Ints]:
        """Value, row and move of each coefficient: a move changes the rows of its own level and those below."""
        on_arcs = changes[:, arcs].tocoo()
        counted = self.problem.demands.class_index[moves.demand[on_arcs.row]] >= levels[on_arcs.col]
        return on_arcs.data[counted], on_arcs.col[counted], on_arcs.row[counted]
