"""The restricted master program: divide each demand among known (primary, backup) columns, in Mbit/s.

Most failures' constraints never bind, so a row is added only once it is seen to be broken. A row may overflow, at a
price that makes that a last resort.
"""

import numpy as np
from scipy import sparse

from larda.network.paths import distinct, fingerprints, hop_counts
from larda.solver.lp.highs import LinearProgram, incidence, matrix
from larda.solver.progress import Clock
from larda.solver.survival.lsps import Lsps, joined, take_lsps
from larda.solver.survival.params import MasterParams
from larda.solver.survival.problem import SurvivalProblem
from larda.solver.survival.search import replay
from larda.units import KBPS_PER_MBPS, Floats, Indices, Ints

_NEGLIGIBLE_KBPS = 1e-3


class Master:
    def __init__(self, problem: SurvivalProblem, lsps: Lsps, overflow_price: float, params: MasterParams) -> None:
        """No failure may strand these LSPs, or any that are added."""
        self._problem = problem
        self._overflow_price = overflow_price
        self._params = params
        self._program = LinearProgram(mip_rel_gap=params.gap, mip_max_nodes=params.max_branches)
        demand_mbps = problem.intact.demands.kbps / KBPS_PER_MBPS
        self._program.add_rows(demand_mbps, demand_mbps, sparse.csr_array((len(demand_mbps), 0)))
        self._columns = take_lsps(lsps, np.zeros(0, np.int64))
        self._variables = np.zeros(0, np.int32)
        self._constraints = np.zeros(0, np.int64)  # Their places in [scenario, bc, arc].
        self._rows = np.zeros(0, np.int32)
        self._switches = np.zeros(0, np.int32)
        self.add_columns(lsps)

    def add_columns(self, lsps: Lsps) -> bool:
        """Return whether any is new."""
        intact = self._problem.intact
        both = joined(self._columns, lsps)
        first, _ = distinct(fingerprints(both.primary) + 3 * fingerprints(both.backup))
        new = take_lsps(both, np.sort(first[first >= len(self._variables)]))
        count = len(new.kbps)
        of_demand = matrix(1.0, new.primary.demand, np.arange(count), (intact.demand_count, count))
        entries = sparse.vstack([of_demand, self._entries(self._constraints, new)])
        variables = self._program.add_columns(intact.sum_along(new.primary, intact.real_cost), entries=entries)
        self._variables = np.append(self._variables, variables)
        self._columns = joined(self._columns, new)
        return count > 0

    def solve(self, clock: Clock) -> bool:
        """Return whether there is a solution that breaks no constraint without paying for it."""
        for _ in range(self._params.max_row_rounds):
            if not self._program.solve(clock):
                return False
            excess_kbps = replay(self._problem, self.lsps()).load_kbps - self._problem.limit_kbps
            excess_kbps.flat[self._constraints] = 0
            # Of each arc's failures, the worst is likely to settle the others too.
            is_broken = (excess_kbps > _NEGLIGIBLE_KBPS) & (excess_kbps == excess_kbps.max(axis=0))
            if not is_broken.any():
                return True
            self._add_rows(np.flatnonzero(is_broken))
        return False

    @property
    def cost(self) -> float:
        """With the overflow, and for kbit/s."""
        return self._program.objective * KBPS_PER_MBPS

    def lsps(self) -> Lsps:
        kbps = self._program.values()[self._variables] * KBPS_PER_MBPS
        used = np.flatnonzero(kbps > _NEGLIGIBLE_KBPS)
        in_order = used[np.argsort(self._columns.primary.demand[used], kind="stable")]
        return take_lsps(self._columns._replace(kbps=kbps), in_order)

    def multipliers(self) -> Floats:
        multipliers = np.zeros_like(self._problem.limit_kbps)
        multipliers.flat[self._constraints] = np.maximum(-self._program.duals()[self._rows], 0)
        return multipliers

    def keep_to_max_paths(self) -> None:
        """Give a binary switch to each column of a demand under max_paths. No column may be added after this."""
        intact = self._problem.intact
        program = self._program
        limited = np.flatnonzero(intact.has_path_count_limit[self._columns.primary.demand])
        demand = self._columns.primary.demand[limited]
        self._switches = program.add_columns(np.zeros(len(limited)), 1.0)
        program.make_integer(self._switches)
        most_mbps = program.terms(self._switches, intact.demands.kbps[demand] / KBPS_PER_MBPS)
        program.add_rows(-np.inf, 0.0, program.terms(self._variables[limited]) - most_mbps)
        switched_on = matrix(1.0, demand, self._switches, (intact.demand_count, program.column_count))
        program.add_rows(-np.inf, intact.max_paths.astype(np.float64), switched_on)

    def keep_margin(self, kbps: float) -> None:
        """Leave this much of each row free for rounding, and keep the switches as they are."""
        settings = np.round(self._program.values()[self._switches])
        self._program.bound_columns(self._switches, settings, settings)
        limit_kbps = self._problem.limit_kbps.flat[self._constraints]
        self._program.bound_rows(self._rows, -np.inf, np.maximum(limit_kbps - kbps, 0) / KBPS_PER_MBPS)

    def _add_rows(self, constraints: Ints) -> None:
        program = self._program
        overflows = program.add_columns(np.full(len(constraints), self._overflow_price))
        loads = self._entries(constraints, self._columns) @ program.terms(self._variables)
        limit_mbps = self._problem.limit_kbps.flat[constraints] / KBPS_PER_MBPS
        rows: Indices = program.add_rows(-np.inf, limit_mbps, loads - program.terms(overflows))
        self._rows = np.append(self._rows, rows)
        self._constraints = np.append(self._constraints, constraints)

    def _entries(self, constraints: Ints, columns: Lsps) -> sparse.csr_array:
        """Return [constraint, column]: 1 where the path that the column takes in that scenario loads it."""
        problem = self._problem
        intact = problem.intact
        scenario, bc, arc = np.unravel_index(constraints, problem.limit_kbps.shape)
        start, down = problem.scenarios.down
        is_down = sparse.csr_array((np.ones(len(down)), down, start), (len(start) - 1, intact.real_arcs))[scenario]
        primary, backup = (incidence(paths, intact.real_arcs).T.tocsr() for paths in columns[:2])
        is_hit, backup_is_hit = ((is_down @ paths).toarray() > 0 for paths in (primary, backup))
        switches = is_hit & ~backup_is_hit & (hop_counts(columns.backup) > 0)
        is_counted = intact.model.counts[bc][:, intact.demands.class_index[columns.primary.demand]]
        return sparse.csr_array((primary[arc].toarray() * ~is_hit + backup[arc].toarray() * switches) * is_counted)
