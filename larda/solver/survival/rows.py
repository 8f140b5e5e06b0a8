"""The constraints that a sweep watches, called rows, and their penalty in the augmented Lagrangian:

    price(load) = clip(slope * (load - threshold), 0, max_price)        threshold = target - multiplier / slope

The penalty is the integral of that price. Most constraints are far from their limits, and are left out until they near.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel
from larda.resilience.scenarios import Ragged
from larda.solver.survival.problem import INTACT
from larda.units import Flags, Floats, Indices, Ints

# What a path pays for a row that it may not enter. It is finite, so that the least blocked path can be found.
_BLOCKED_PRICE = 1e30


@dataclass(frozen=True)
class Penalty:
    """Each array is [scenario, bc, arc], or broadcasts to that."""

    threshold_kbps: Floats
    slope: Floats
    max_price: Floats | float = np.inf
    hard_limit_kbps: Floats | float = np.inf
    """No move takes a load above this. It must be no less than the threshold."""

    def prices(self, load_kbps: Floats) -> Floats:
        return np.clip(self.slope * (load_kbps - self.threshold_kbps), 0, self.max_price)


class Rows(NamedTuple):
    """Sorted by arc."""

    first_of_arc: Ints
    of_scenario: Ragged
    scenario: Indices
    arc: Indices
    classes: Indices  # A bit for each class that the row counts.
    load_kbps: Floats
    threshold_kbps: Floats
    slope: Floats
    knee_kbps: Floats  # The excess over the threshold at which the price stops rising.
    hard_limit_kbps: Floats


def nearest_constraints(excess_kbps: Floats, reach_kbps: Floats, per_arc: int) -> Flags:
    """Flag the intact constraints, those with a price, and of the others within reach the fullest `per_arc`."""
    is_near = excess_kbps > -reach_kbps
    if per_arc < len(excess_kbps):
        is_near &= excess_kbps > np.partition(excess_kbps, -per_arc - 1, axis=0)[-per_arc - 1]
    is_near[INTACT] = True
    return is_near | (excess_kbps > 0)


def watched_rows(penalty: Penalty, load_kbps: Floats, is_watched: Flags, counts: Flags) -> Rows:
    arc, bc, scenario = np.nonzero(is_watched.T)

    def of_rows(values: Floats | float) -> Floats:
        return np.broadcast_to(values, load_kbps.shape)[scenario, bc, arc]

    by_scenario = np.argsort(scenario.astype(np.int16 if len(load_kbps) < 2**15 else np.int32), kind="stable")
    return Rows(
        np.searchsorted(arc, np.arange(load_kbps.shape[2] + 1)),
        Ragged(np.searchsorted(scenario[by_scenario], np.arange(len(load_kbps) + 1)), by_scenario.astype(np.int32)),
        scenario.astype(np.int32),
        arc.astype(np.int32),
        (counts @ 2 ** np.arange(counts.shape[1])).astype(np.int32)[bc],
        of_rows(load_kbps),
        of_rows(penalty.threshold_kbps),
        of_rows(penalty.slope),
        of_rows(penalty.max_price) / of_rows(penalty.slope),
        of_rows(penalty.hard_limit_kbps),
    )


@inlined
def counts_class(rows: Rows, row: int, class_index: int) -> bool:
    return (rows.classes[np.uint32(row)] >> class_index) & 1 == 1


@inlined
def price_at(rows: Rows, row: int, added_kbps: float) -> float:
    excess_kbps = rows.load_kbps[row] + added_kbps - rows.threshold_kbps[row]
    return rows.slope[row] * min(max(excess_kbps, 0.0), rows.knee_kbps[row])


@inlined
def penalty_rise(rows: Rows, row: int, added_kbps: float) -> float:
    """Return the integral of the row's price over the load that is added, which may be negative."""
    before_kbps = rows.load_kbps[row] - rows.threshold_kbps[row]
    after_kbps = before_kbps + added_kbps
    low_kbps = min(max(before_kbps, 0.0), rows.knee_kbps[row])
    high_kbps = min(max(after_kbps, 0.0), rows.knee_kbps[row])
    return rows.slope[row] * (high_kbps * (after_kbps - high_kbps / 2) - low_kbps * (before_kbps - low_kbps / 2))


@inlined
def mean_price(rows: Rows, row: int, kbps: float) -> float:
    """Return what each kbit/s pays on average, if this much is added."""
    at = np.uint32(row)
    if rows.load_kbps[at] + kbps <= rows.threshold_kbps[at]:
        return 0.0
    if rows.load_kbps[at] + kbps > rows.hard_limit_kbps[at]:
        return _BLOCKED_PRICE
    return penalty_rise(rows, at, kbps) / kbps  # type: ignore[arg-type]


@inner_kernel
def total_price(rows: Rows, which: Indices, kbps: float) -> float:
    total = 0.0
    for row in which:
        total += mean_price(rows, row, kbps)
    return total


@inner_kernel
def add_load(rows: Rows, which: Indices, kbps: float) -> None:
    for row in which:
        rows.load_kbps[np.uint32(row)] += kbps


@inner_kernel
def add_arc_prices(rows: Rows, which: Indices, class_index: int, kbps: float, price: Floats) -> None:
    """Add the mean price of each of these rows that counts the class to its arc's."""
    for row in which:
        if counts_class(rows, row, class_index):
            price[np.uint32(rows.arc[np.uint32(row)])] += mean_price(rows, row, kbps)
