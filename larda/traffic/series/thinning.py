"""Find the series among sorted readings, and leave rows out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from larda.traffic.archive.sort import Readings, series_edges
from larda.traffic.window import US_PER_S, Span
from larda.units import Flags, Ints

_MAX_LEAF_DELAY_US = 60 * US_PER_S
_MAX_LEAF_DELAY_SHARE = 0.2


@dataclass(frozen=True)
class Tally:
    """Counts the rows that are left out within a span."""

    counts: Counter[str]
    span: Span
    streams_per_class: int

    def add(self, reason: str, readings: Readings, rows: Ints) -> None:
        stream = readings.streams[np.searchsorted(readings.start, rows, side="right") - 1]
        # Every class has a copy of the rows without a class, and only one copy is counted.
        is_original = (readings.series[rows] >= 0) | (stream < self.streams_per_class)
        self.counts[reason] += int(np.count_nonzero(is_original & self.span.holds(readings.time_us[rows])))


def only(readings: Readings, kept: Flags) -> Readings:
    if kept.all():
        return readings
    counts = np.add.reduceat(kept, readings.start[:-1], dtype=np.int64)
    start = np.append(0, np.cumsum(counts[counts > 0]))
    streams = readings.streams[counts > 0]
    return Readings(streams, start, readings.series[kept], readings.time_us[kept], readings.value[kept])


def usual_gap_us(time_us: Ints) -> float:
    """Return the median gap between distinct, sorted times; 0 if there is none."""
    gaps_us = np.diff(time_us)
    return float(np.median(gaps_us[gaps_us > 0])) if gaps_us.any() else 0.0


def without_other_fields(readings: Readings, tally: Tally) -> Readings:
    """Drop rows without a value that come moments before or after one with it: they carry a poll's other fields."""
    _, _, series, time_us, value = readings
    if not len(value) or value.min() > -np.inf:
        return readings
    empty = np.flatnonzero(value == -np.inf)
    is_close = np.zeros(len(empty), np.bool_)
    for other in (np.maximum(empty - 1, 0), np.minimum(empty + 1, len(value) - 1)):
        gap_us = np.abs(time_us[other] - time_us[empty])
        is_close |= (series[other] == series[empty]) & (gap_us > 0) & (gap_us <= _MAX_LEAF_DELAY_US)
    edges = series_edges(readings)
    kept = np.ones(len(value), np.bool_)
    for own in np.unique(np.searchsorted(edges, empty[is_close], side="right") - 1):
        rows = slice(edges[own], edges[own + 1])
        has_value = value[rows] > -np.inf
        if len(valued_us := time_us[rows][has_value]):
            distance_us = np.abs(time_us[rows] - valued_us[nearest(valued_us, time_us[rows])])
            kept[rows] = has_value | (distance_us >= _MAX_LEAF_DELAY_SHARE * usual_gap_us(valued_us))
    tally.add("other_fields", readings, np.flatnonzero(~kept))
    return only(readings, kept)


def nearest(sorted_us: Ints, time_us: Ints) -> Ints:
    """Return the position of the nearest of the sorted times, for each of the others."""
    after = np.minimum(np.searchsorted(sorted_us, time_us), len(sorted_us) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(time_us - sorted_us[before] <= sorted_us[after] - time_us, before, after)
