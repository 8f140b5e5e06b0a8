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
_MAX_PERIOD_US = 1_900_000_000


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
    is_regular &= (period_us <= _MAX_PERIOD_US) & (period_us > (1 + TOLERANCE) * poll_us)
    totals = np.add.reduceat(np.maximum(value, 0), edges[:-1])
    if totals[is_regular].sum() <= MIN_NOTABLE_SHARE * totals.sum():
        return 0.0
    usual_us = float(np.median(period_us[is_regular]))
    polls = usual_us / float(np.median(poll_us[is_regular]))
    if abs(polls / round(polls) - 1) < 2 * TOLERANCE:
        usual_us *= round(polls) / polls
    return 0.0 if holds_whole(interval_us, usual_us) or interval_us > usual_us / TOLERANCE else usual_us
