"""Find the series that show traffic by the clock, as 0, 0, 0, 0, 5x. Real traffic comes and goes at random."""

import numpy as np

from larda.traffic.archive.sort import Readings, series_edges
from larda.units import Flags, Floats, Ints

MIN_PULSES = 5
# An idle LSP's keepalives look the same, and must not set the interval of all others.
MIN_NOTABLE_SHARE = 0.05
TOLERANCE = 0.05
MIN_SURE_REGULARITY = 0.8
_MIN_PAUSES = 8
_MIN_IDLE_SHARE = 0.01
MAX_PERIOD_US = 1_900_000_000
# Routers export a long flow at least once an hour.
MAX_EXPORT_PERIOD_US = 3_700_000_000
_MIN_SPARSE_INTERVALS = 1.5


def regularity(is_pulse: Flags, edges: Ints) -> Floats:
    """Return, for each series, the share of its pulses that follow as the one before did; 0 if there are too few.

    Where most rows are pulses, it is the pauses that must recur.
    """
    sizes = np.diff(edges)
    pulses = np.add.reduceat(is_pulse, edges[:-1], dtype=np.int64)
    by_pauses = 2 * pulses > sizes + 1
    rows = np.flatnonzero(is_pulse != np.repeat(by_pauses, sizes))
    series = np.searchsorted(edges, rows, side="right") - 1
    gaps = np.diff(rows)
    is_compared = series[2:] == series[:-2]
    is_like = (gaps[1:] > 1) & (np.abs(np.diff(gaps)) <= 1 + np.maximum(gaps[1:], gaps[:-1]) // 4)
    compared = np.bincount(series[2:][is_compared], minlength=len(sizes))
    like = np.bincount(series[2:][is_compared & is_like], minlength=len(sizes))
    return np.where(compared + 2 >= np.where(by_pauses, _MIN_PAUSES, MIN_PULSES), like / np.maximum(compared, 1), 0.0)


def holds_whole(interval_us: float, period_us: float) -> bool:
    """Tell whether an interval is a whole number of periods, and so evens them out."""
    periods = interval_us / period_us
    return periods > 0.5 and abs(periods - round(periods)) < TOLERANCE


def sparse_period_us(readings: Readings, interval_us: int) -> float:
    """Return the period of notable volumes that come by the clock, with empty intervals in between; else 0."""
    gaps_us = np.diff(readings.time_us)
    rows = np.flatnonzero(gaps_us[1:] > _MIN_SPARSE_INTERVALS * interval_us) + 1
    rows = rows[(np.abs(gaps_us[rows] - gaps_us[rows - 1]) <= TOLERANCE * gaps_us[rows])]
    rows = rows[gaps_us[rows] <= MAX_EXPORT_PERIOD_US]
    if len(rows) < MIN_PULSES:
        return 0.0
    edges = series_edges(readings)
    series = np.searchsorted(edges, rows, side="right") - 1
    steady = np.bincount(series, minlength=len(edges) - 1)
    is_regular = steady >= np.maximum(MIN_SURE_REGULARITY * (np.diff(edges) - 2), MIN_PULSES)
    totals = np.add.reduceat(np.maximum(readings.value, 0), edges[:-1])
    if totals[is_regular].sum() <= MIN_NOTABLE_SHARE * totals.sum():
        return 0.0
    return round(float(np.median(gaps_us[rows[is_regular[series]]])) / interval_us) * interval_us


def pulse_period_us(readings: Readings, interval_us: int) -> float:
    """Return the period of rates that pulse, if they are notable and the interval does not even them out; else 0."""
    value = readings.value
    if np.count_nonzero(value == 0) <= _MIN_IDLE_SHARE * len(value):
        return 0.0
    edges = series_edges(readings)
    is_pulse = value > 0
    is_regular = regularity(value != 0, edges) >= MIN_SURE_REGULARITY
    if not is_regular.any():
        return 0.0
    sizes = np.diff(edges)
    pulses = np.add.reduceat(is_pulse, edges[:-1], dtype=np.int64)
    poll_us = (readings.time_us[edges[1:] - 1] - readings.time_us[edges[:-1]]) / np.maximum(sizes - 1, 1)
    period_us = poll_us * sizes / np.maximum(pulses, 1)
    is_regular &= (period_us <= MAX_PERIOD_US) & (period_us > (1 + TOLERANCE) * poll_us)
    totals = np.add.reduceat(np.maximum(value, 0), edges[:-1])
    if totals[is_regular].sum() <= MIN_NOTABLE_SHARE * totals.sum():
        return 0.0
    usual_us = float(np.median(period_us[is_regular]))
    polls = usual_us / float(np.median(poll_us[is_regular]))
    if abs(polls / round(polls) - 1) < 2 * TOLERANCE:
        usual_us *= round(polls) / polls
    return 0.0 if holds_whole(interval_us, usual_us) or interval_us > usual_us / TOLERANCE else usual_us
