"""A thin layer over the simplex method and branch and bound of HiGHS, which speaks numpy and scipy."""

from typing import TypeAlias

import highspy
import numpy as np
from scipy import sparse

from larda.network.paths import Paths
from larda.solver.progress import Clock
from larda.units import Floats, Indices, Ints

Matrix: TypeAlias = sparse.sparray
_Status: TypeAlias = highspy.HighsModelStatus


class LinearProgram:
    """A minimisation that can grow between solves, each of which starts from the last basis."""

    def __init__(self, **options: float | str) -> None:
        self._highs = highspy.Highs()
        self._status = _Status.kNotset
        self._has_integers = False
        self.set_options(output_flag=False, **options)

    def set_options(self, **options: float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS {self._highs.version()} does not accept the option {name} = {value!r}.")

    @property
    def column_count(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    def add_columns(self, cost: Floats, upper: Floats | float = np.inf, entries: Matrix | None = None) -> Indices:
        """Add non-negative variables, with `entries[row, new column]` in existing rows. Return their numbers."""
        first = self.column_count
        count = len(cost)
        matrix = sparse.csc_array((self.row_count, count) if entries is None else entries)
        self._highs.addCols(count, cost, np.zeros(count), _filled(upper, count), *_packed(matrix))
        return np.arange(first, first + count, dtype=np.int32)

    def add_rows(self, lower: Floats | float, upper: Floats | float, entries: Matrix) -> Indices:
        """Add lower <= entries @ x <= upper, and return the rows' numbers."""
        first = self.row_count
        count = entries.shape[0]
        self._highs.addRows(count, _filled(lower, count), _filled(upper, count), *_packed(sparse.csr_array(entries)))
        return np.arange(first, first + count, dtype=np.int32)

    def terms(self, columns: Indices, factors: Floats | float = 1.0) -> Matrix:
        """Return entries for `add_rows`, in which row i is factors[i] times the variable columns[i]."""
        return matrix(factors, np.arange(len(columns)), columns, (len(columns), self.column_count))

    def bound_columns(self, columns: Indices, lower: Floats | float, upper: Floats | float) -> None:
        count = len(columns)
        self._highs.changeColsBounds(count, columns, _filled(lower, count), _filled(upper, count))

    def bound_rows(self, rows: Indices, lower: Floats | float, upper: Floats | float) -> None:
        self._highs.changeRowsBounds(len(rows), rows, _filled(lower, len(rows)), _filled(upper, len(rows)))

    def make_integer(self, columns: Indices) -> None:
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        self._has_integers |= len(columns) > 0

    def suggest(self, columns: Indices, values: Floats) -> None:
        """Offer values for the integer variables, from which branching can start."""
        self._highs.setSolution(len(columns), columns, values)

    def solve(self, clock: Clock) -> bool:
        """Solve, and return whether there is now a feasible solution."""
        if clock.is_up:
            self._status = _Status.kTimeLimit
            return False
        self._run(clock)
        if self._status in (_Status.kUnknown, _Status.kNotset):
            self._highs.clearSolver()  # a warm start met numerical trouble
            self._run(clock)
        if self._status == _Status.kTimeLimit:
            clock.record_cut()
        return self.is_optimal or bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    def _run(self, clock: Clock) -> None:
        # HiGHS counts a linear program's time from the model's first solve, but times each branching afresh.
        spent_s = 0.0 if self._has_integers else self._highs.getRunTime()
        self.set_options(time_limit=float(spent_s + clock.seconds_left))
        self._highs.run()
        self._status = self._highs.getModelStatus()

    @property
    def is_optimal(self) -> bool:
        return self._status in (_Status.kOptimal, _Status.kModelEmpty)

    @property
    def is_infeasible(self) -> bool:
        return bool(self._status == _Status.kInfeasible)

    @property
    def objective(self) -> float:
        return float(self._highs.getInfo().objective_function_value)

    @property
    def branching_bound(self) -> float:
        """The lower bound that a solve with integer variables has proven."""
        return float(self._highs.getInfo().mip_dual_bound)

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)


def matrix(values: Floats | float, rows: Ints | Indices, columns: Ints | Indices, shape: tuple[int, int]) -> Matrix:
    """Return a sparse matrix with values[i] at (rows[i], columns[i]); repeated places add up."""
    return sparse.csr_array((_filled(values, len(rows)), (rows, columns)), shape=shape)


def incidence(paths: Paths, arc_count: int) -> Matrix:
    """Return [path, arc]: 1 where the path uses the arc."""
    shape = (len(paths.demand), arc_count)
    return sparse.csr_array((np.ones(len(paths.arcs)), paths.arcs, paths.start), shape=shape, copy=True)


def _filled(value: Floats | float, count: int) -> Floats:
    return np.full(count, value, np.float64)


def _packed(compressed: Matrix) -> tuple[int, Indices, Indices, Floats]:
    starts = compressed.indptr[:-1].astype(np.int32)
    indices = compressed.indices.astype(np.int32)
    return compressed.nnz, starts, indices, compressed.data.astype(np.float64)
