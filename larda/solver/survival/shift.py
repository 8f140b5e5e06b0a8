"""Shift bandwidth from one column to another, by an exact line search on the augmented Lagrangian.

    change(x) = x * (cost of the target - cost of the source) + the penalties' rise + the charges for LSPs

Amounts are whole steps, so no rounding is needed later. The charges keep demands whole unless a split pays.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_kernel, plain_int
from larda.solver.survival.columns import Columns, Costs, rows_of
from larda.solver.survival.rows import Rows, add_load, penalty_rise, price_at
from larda.units import Flags, Floats, Indices

_BISECTIONS = 14
# A shift must gain this share of what the source costs, or float error could move an LSP to and fro.
_MIN_GAIN = 1e-9


class Line(NamedTuple):
    """Room for the rows whose price may change in a shift."""

    row: Indices
    sign: Floats  # 1 where the load rises, and -1 where it falls.
    is_marked: Flags  # Per row. It is left clear.


class SizeRules(NamedTuple):
    step_kbps: float
    max_lsp_kbps: float
    max_lsps: int


def new_line(rows: Rows) -> Line:
    count = len(rows.arc)
    return Line(np.empty(count, np.int32), np.empty(count), np.zeros(count, np.bool_))


@inner_kernel
def shift(columns: Columns, source: int, target: int, rows: Rows, costs: Costs, rules: SizeRules, line: Line) -> None:
    whole_kbps = columns.kbps[source]
    count, room_kbps = _add_rows(
        rows, rows_of(columns, target), rows_of(columns, source), whole_kbps, line, plain_int(0)
    )
    count, _ = _add_rows(rows, rows_of(columns, source), rows_of(columns, target), -whole_kbps, line, count)
    most_kbps = min(whole_kbps, room_kbps, rules.max_lsp_kbps - columns.kbps[target])
    cost_rise = columns.cost[target] - columns.cost[source]
    opening = _charge(columns, target, costs) if columns.kbps[target] == 0 else 0.0

    best_kbps = 0.0
    best_change = -_MIN_GAIN * whole_kbps * min(columns.cost[source], columns.cost[target])
    if most_kbps == whole_kbps:
        change = _change(rows, line, count, cost_rise, whole_kbps) + opening - _charge(columns, source, costs)
        if change < best_change:
            best_kbps = whole_kbps
            best_change = change
    lsps = 0
    for kbps in columns.kbps:
        lsps += kbps > 0
    if columns.kbps[target] > 0 or lsps < rules.max_lsps:
        part_kbps = _least_point(rows, line, count, cost_rise, most_kbps, rules.step_kbps)
        if 0 < part_kbps < whole_kbps and _change(rows, line, count, cost_rise, part_kbps) + opening < best_change:
            best_kbps = part_kbps
    if best_kbps:
        columns.kbps[source] -= best_kbps
        columns.kbps[target] += best_kbps
        add_load(rows, rows_of(columns, source), -best_kbps)
        add_load(rows, rows_of(columns, target), best_kbps)


@inner_kernel
def _charge(columns: Columns, column: int, costs: Costs) -> float:
    return costs.lsp_charge + (0.0 if columns.is_deployed[column] else costs.change_charge)


@inner_kernel
def _add_rows(rows: Rows, own: Indices, others: Indices, kbps: float, line: Line, count: int) -> tuple[int, float]:
    """Add those of a column's rows that the other lacks, and that may have a price once `kbps` is added.

    Return the new count, and the least room under their hard limits.
    """
    room_kbps = np.inf
    for row in others:
        line.is_marked[np.uint32(row)] = True
    for row in own:
        at = np.uint32(row)
        if not line.is_marked[at] and rows.load_kbps[at] + max(kbps, 0.0) > rows.threshold_kbps[at]:
            room_kbps = min(room_kbps, rows.hard_limit_kbps[at] - rows.load_kbps[at])
            line.row[count] = row
            line.sign[count] = np.sign(kbps)
            count += 1
    for row in others:
        line.is_marked[np.uint32(row)] = False
    return count, room_kbps


@inner_kernel
def _change(rows: Rows, line: Line, count: int, cost_rise: float, kbps: float) -> float:
    change = cost_rise * kbps
    for entry in range(count):
        change += penalty_rise(rows, line.row[entry], line.sign[entry] * kbps)
    return change


@inner_kernel
def _derivative(rows: Rows, line: Line, count: int, cost_rise: float, kbps: float) -> float:
    derivative = cost_rise
    for entry in range(count):
        derivative += line.sign[entry] * price_at(rows, line.row[entry], line.sign[entry] * kbps)
    return derivative


@inner_kernel
def _least_point(rows: Rows, line: Line, count: int, cost_rise: float, most_kbps: float, step_kbps: float) -> float:
    """Return the whole number of steps, up to `most_kbps`, at which the convex part of the change is least."""
    low_kbps = 0.0
    high_kbps = most_kbps = np.floor(most_kbps / step_kbps) * step_kbps
    if most_kbps <= 0 or _derivative(rows, line, count, cost_rise, 0.0) >= 0:
        return 0.0
    if _derivative(rows, line, count, cost_rise, most_kbps) <= 0:
        return most_kbps
    for _ in range(_BISECTIONS):
        middle_kbps = (low_kbps + high_kbps) / 2
        if _derivative(rows, line, count, cost_rise, middle_kbps) < 0:
            low_kbps = middle_kbps
        else:
            high_kbps = middle_kbps
    return np.floor(high_kbps / step_kbps + 0.5) * step_kbps
