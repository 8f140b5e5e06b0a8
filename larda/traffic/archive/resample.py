"""From sorted readings to one rate per stream and interval.

Along each series: a row delivered twice counts once, other rows with the same time add up, counters become rates,
and the polls within an interval are averaged. Then a stream's series are summed, unless a busy one has a short hole.
Series without a class are summed and checked first, and only then cut down to the class's share.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel, lean_kernel
from larda.traffic.archive.sort import Readings, end_of_series
from larda.units import Floats, Indices, Ints

REASONS = (
    "duplicate",
    "no_value",
    "negative",
    "impossible",
    "counter_reset",
    "counter_gap",
    "counter_conflict",
    "counter_too_large",
    "added_up",
)
_DUPLICATE, _NO_VALUE, _NEGATIVE, _IMPOSSIBLE, _RESET, _GAP, _CONFLICT, _TOO_LARGE, _ADDED_UP = range(len(REASONS))
# A series that carries traffic before and after a hole of up to so many intervals was not idle in it.
MAX_HOLE_INTERVALS = 2
# Collectors spread their polls over the period, so only those in this last share of it are early for the next.
_EARLY_SHARE = 0.14
_ROWS_FOR_PHASE = 64
# The same rate, stored once as float32 and once as float64, differs by less than this share.
SAME_RATE = 2e-7
# A 32-bit counter that falls has wrapped, unless that implies this many times its fastest other rise.
_MAX_WRAP_FACTOR = 4


class Intervals(NamedTuple):
    """Interval i starts at i * interval_us. Only the intervals from `first` up to `stop` are wanted."""

    first: int
    stop: int
    interval_us: int
    poll_us: int


class Meter(NamedTuple):
    """What a value measures: a rate, the bytes of a poll (`is_volume`), or a counter that wraps at `modulus`."""

    to_mbps: float
    """The factor to Mbit/s; for volumes and counters, to Mbit."""
    is_volume: bool
    modulus: float
    idle_has_no_row: bool
    has_no_repeats: bool
    """Whether rows delivered twice are already gone, so that equal ones add up."""


class ClassShares(NamedTuple):
    """How series without a class are divided."""

    by_class: Floats
    """It may be empty if there are no such series."""
    streams_per_class: int


class Samples(NamedTuple):
    """streams[s] owns the samples start[s] up to start[s + 1]. A rate is NaN where all its rows were left out."""

    streams: Indices
    start: Ints
    interval: Indices
    """Counted from the grid's first."""
    mbps: Floats


@kernel
def resample(
    readings: Readings, max_mbps: Floats, grid: Intervals, meter: Meter, shares: ClassShares, left_out: Ints
) -> tuple[Samples, Ints]:
    """Return the samples, and how many were impossible per stream. Overwrites the readings.

    `max_mbps` is per stream. `left_out` is indexed like REASONS, and is added to.
    """
    streams, start, series, time_us, value = readings
    samples = Samples(streams, np.zeros(len(start), np.int64), np.empty(len(value), np.int32), np.empty(len(value)))
    slot_of = np.full(grid.stop - grid.first, -1, np.int64)
    hole_of = np.full(grid.stop - grid.first, -1, np.int32)  # the last stream that had a hole in each interval
    intervals = np.empty(len(value), np.int32)
    uncounted = np.zeros(len(left_out), np.int64)
    impossible = np.zeros(len(streams), np.int64)
    for stream in range(len(streams)):
        impossible_before = left_out[_IMPOSSIBLE]
        first = start[stream]
        used = samples.start[stream]
        class_index = streams[stream] // shares.streams_per_class
        while first < start[stream + 1]:
            stop = end_of_series(readings, first, start[stream + 1])
            times = time_us[first:stop]
            values = value[first:stop]
            own = intervals[: stop - first]
            # Every class has a copy of the rows without a class, and only one copy is counted.
            tally = uncounted if series[first] < 0 and class_index > 0 else left_out
            _assign_intervals(times, grid, own)
            count = _merge_equal_times(times, values, own, max_mbps[stream], grid, meter, tally)
            if meter.modulus:
                count = _counter_rates(times[:count], values, own, max_mbps[stream], grid, meter, tally)
            used = _add_series(values[:count], own, grid, meter, samples, slot_of, used)
            if stop - first < start[stream + 1] - start[stream]:
                _mark_holes(values[:count], own, meter, hole_of, stream)
            if series[first] < 0 and (stop == start[stream + 1] or series[stop] >= 0):
                _take_share(samples, stream, used, shares.by_class[class_index], max_mbps[stream], hole_of, tally)
            first = stop
        for slot in range(samples.start[stream], used):
            slot_of[samples.interval[slot]] = -1
            if hole_of[samples.interval[slot]] == stream:
                samples.mbps[slot] = np.nan
            elif samples.mbps[slot] > max_mbps[stream]:
                samples.mbps[slot] = np.nan
                left_out[_IMPOSSIBLE] += 1
        samples.start[stream + 1] = used
        impossible[stream] = left_out[_IMPOSSIBLE] - impossible_before
    used = samples.start[-1]
    return Samples(streams, samples.start, samples.interval[:used], samples.mbps[:used]), impossible


@lean_kernel
def _assign_intervals(time_us: Ints, grid: Intervals, intervals: Indices) -> None:
    """Snap each row to the series' own rhythm, so that jitter never carries it over an edge. It may be off the grid."""
    origin_us = grid.first * grid.interval_us + _phase_us(time_us, grid.poll_us) - grid.poll_us // 2
    for row in range(len(time_us)):
        intervals[row] = np.floor((time_us[row] - origin_us) / grid.interval_us)


@lean_kernel
def _phase_us(time_us: Ints, poll_us: int) -> int:
    """Return how long after the start of a period the series is polled, on average."""
    if time_us[0] % poll_us == 0 and time_us[-1] % poll_us == 0:
        return 0
    rows = min(len(time_us), _ROWS_FOR_PHASE)
    drift_us = 0
    early_us = int(_EARLY_SHARE * poll_us)
    for row in range(rows):
        drift_us += (time_us[row] - time_us[0] + poll_us // 2) % poll_us - poll_us // 2
    return (time_us[0] + drift_us // rows + early_us) % poll_us - early_us


@lean_kernel
def _merge_equal_times(
    time_us: Ints, value: Floats, intervals: Indices, max_mbps: float, grid: Intervals, meter: Meter, left_out: Ints
) -> int:
    """Leave one row per time, with NaN if none was usable, and return how many there are."""
    max_value = np.inf if meter.modulus or meter.is_volume else max_mbps / meter.to_mbps
    tolerance = 0.0 if meter.modulus else SAME_RATE
    count = 0
    before = np.nan
    for row in range(len(time_us)):
        own = value[row]
        counted = 0 <= intervals[row] < grid.stop - grid.first
        if count == 0 or time_us[row] != time_us[count - 1]:
            time_us[count] = time_us[row]
            intervals[count] = intervals[row]
            value[count] = np.nan
            before = np.nan
            count += 1
        if not meter.has_no_repeats and (own == before or abs(own - before) <= tolerance * own):
            left_out[_DUPLICATE] += counted
        elif own < 0 or own > max_value:
            left_out[_NO_VALUE if own == -np.inf else _NEGATIVE if own < 0 else _IMPOSSIBLE] += counted
        elif np.isnan(value[count - 1]):
            value[count - 1] = own
        else:
            left_out[_CONFLICT if meter.modulus else _ADDED_UP] += counted and value[count - 1] > 0
            value[count - 1] += own
        left_out[_TOO_LARGE] += 0 < meter.modulus < own
        before = own
    return count


@lean_kernel
def _counter_rates(
    time_us: Ints, value: Floats, intervals: Indices, max_mbps: float, grid: Intervals, meter: Meter, left_out: Ints
) -> int:
    """Give each reading but the last the counter's rise per second until the next one."""
    fastest = 0.0
    for row in range(len(time_us) - 1):
        if value[row + 1] > value[row]:
            fastest = max(fastest, (value[row + 1] - value[row]) / (time_us[row + 1] - time_us[row]))
    for row in range(len(time_us) - 1):
        rise = value[row + 1] - value[row]
        gap_us = time_us[row + 1] - time_us[row]
        counted = 0 <= intervals[row] < grid.stop - grid.first
        if rise < 0:
            rise += meter.modulus
            too_fast = fastest > 0 and rise / gap_us > _MAX_WRAP_FACTOR * fastest
            is_reset = too_fast if meter.modulus <= 2**32 else value[row] < 0.999 * meter.modulus
            if is_reset:
                rise = np.nan
                left_out[_RESET] += counted
        # Over a missed poll only the average is known, and a wrap may have been lost.
        if gap_us > 1.5 * grid.interval_us and not np.isnan(rise):
            rise = np.nan
            left_out[_GAP] += counted
        value[row] = rise / gap_us * 1e6
        if value[row] * meter.to_mbps > max_mbps:
            value[row] = np.nan
            left_out[_IMPOSSIBLE] += counted
    return len(time_us) - 1


@lean_kernel
def _add_series(
    value: Floats, intervals: Indices, grid: Intervals, meter: Meter, samples: Samples, slot_of: Ints, used: int
) -> int:
    """Add one series' rate in each interval to its stream's samples. Return the number of samples now in use."""
    row = 0
    while row < len(value):
        interval = intervals[row]
        total = 0.0
        polls = 0
        while row < len(value) and intervals[row] == interval:
            if not np.isnan(value[row]):
                total += value[row]
                polls += 1
            row += 1
        if not 0 <= interval < len(slot_of):
            continue
        if slot_of[interval] < 0:
            slot_of[interval] = used
            samples.interval[used] = interval
            samples.mbps[used] = np.nan
            used += 1
        if polls:
            mbps = total * meter.to_mbps / (grid.interval_us / 1e6 if meter.is_volume else polls)
            before = samples.mbps[slot_of[interval]]
            samples.mbps[slot_of[interval]] = mbps if np.isnan(before) else before + mbps
    return used


@lean_kernel
def _mark_holes(value: Floats, intervals: Indices, meter: Meter, hole_of: Indices, stream: int) -> None:
    """Mark a busy series' short holes, in which the sum of the others would pass for a dip in the traffic."""
    last = -1
    for row in range(len(value)):
        if np.isnan(value[row]):
            continue
        is_busy = last >= 0 and value[last] > 0 and value[row] > 0
        is_lost = row > last + 1 or not meter.idle_has_no_row
        if is_busy and is_lost and intervals[row] - intervals[last] <= MAX_HOLE_INTERVALS + 1:
            for interval in range(max(intervals[last] + 1, 0), min(intervals[row], len(hole_of))):
                hole_of[interval] = stream
        last = row


@lean_kernel
def _take_share(
    samples: Samples, stream: int, used: int, share: float, max_mbps: float, hole_of: Indices, left_out: Ints
) -> None:
    """Scale the stream's samples so far. Where the whole is impossible, so is any sum that has a share of it."""
    for slot in range(samples.start[stream], used):
        if samples.mbps[slot] > max_mbps and hole_of[samples.interval[slot]] != stream:
            hole_of[samples.interval[slot]] = stream
            left_out[_IMPOSSIBLE] += 1
        samples.mbps[slot] *= share
