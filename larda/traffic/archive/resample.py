"""From sorted readings to one rate per stream and interval.

Along each series: a row delivered twice counts once, other rows with the same time add up, counters become rates,
and the polls within an interval are averaged. Then a stream's series are summed, unless a busy one has a short hole.
Series without a class are summed and checked first, and only then cut down to the class's share.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_kernel, lean_kernel, plain_int
from larda.traffic.archive.sort import Readings, series_edges
from larda.units import Floats, Indices, Ints

REASONS = (
    "duplicate",
    "no_value",
    "negative",
    "impossible",
    "counter_reset",
    "counter_gap",
    "counter_conflict",
    "added_up",
)
_DUPLICATE, _NO_VALUE, _NEGATIVE, IMPOSSIBLE, _RESET, _GAP, _CONFLICT, _ADDED_UP = range(len(REASONS))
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


class _Polls(NamedTuple):
    """The rows of series s are first[s] up to stop[s], in the arrays of the readings and in `interval`."""

    first: Ints
    stop: Ints
    stream: Ints
    """Per series: its stream's position."""
    tally: Ints
    """Per series: the row of the counts that its left-out rows go to."""
    interval: Indices


def resample(
    readings: Readings, max_mbps: Floats, grid: Intervals, meter: Meter, shares: ClassShares
) -> tuple[Samples, Ints]:
    """Return the samples, and what was left out as [stream, reason]. Overwrites the readings.

    `max_mbps` is per stream. Each step is a kernel of its own, so that a run compiles only those that its data needs.
    """
    streams, start, series, time_us, value = readings
    edges = series_edges(readings)
    stream = np.searchsorted(start, edges[:-1], side="right") - 1
    class_index = streams[stream] // shares.streams_per_class
    is_classless = series[edges[:-1]] < 0
    # Every class has a copy of the rows without a class, and only one copy is counted.
    tally = np.where(is_classless & (class_index > 0), len(streams), stream)
    left_out = np.zeros((len(streams) + 1, len(REASONS)), np.int64)
    polls = _Polls(edges[:-1], edges[1:].copy(), stream, tally, np.empty(len(value), np.int32))
    _assign_intervals(time_us, polls, grid)
    _merge_equal_times(time_us, value, polls, max_mbps, grid, meter, left_out)
    if meter.modulus:
        _counter_rates(time_us, value, polls, max_mbps, grid, meter, left_out)
    share = np.full(len(stream), np.nan)
    is_last_classless = is_classless & ~np.append(is_classless[1:] & (np.diff(stream) == 0), False)
    share[is_last_classless] = shares.by_class[class_index[is_last_classless]]
    samples = Samples(streams, np.zeros(len(start), np.int64), np.empty(len(value), np.int32), np.empty(len(value)))
    slot_of, hole_of = np.full((2, grid.stop - grid.first), -1, np.int64)
    _sum_series(value, polls, share, max_mbps, grid, meter, samples, slot_of, hole_of, left_out)
    used = samples.start[-1]
    return samples._replace(interval=samples.interval[:used], mbps=samples.mbps[:used]), left_out[:-1]


@lean_kernel
def _assign_intervals(time_us: Ints, polls: _Polls, grid: Intervals) -> None:
    """Snap each row to its series' own rhythm, so that jitter never carries it over an edge. It may be off the grid."""
    for own in range(len(polls.first)):
        phase_us = _phase_us(time_us, polls.first[own], polls.stop[own], grid.poll_us)
        origin_us = grid.first * grid.interval_us + phase_us - grid.poll_us // 2
        for row in range(polls.first[own], polls.stop[own]):
            polls.interval[row] = np.floor((time_us[row] - origin_us) / grid.interval_us)


@inner_kernel
def _phase_us(time_us: Ints, first: int, stop: int, poll_us: int) -> int:
    """Return how long after the start of a period the series is polled, on average."""
    if time_us[first] % poll_us == 0 and time_us[stop - 1] % poll_us == 0:
        return 0
    rows = min(stop - first, plain_int(_ROWS_FOR_PHASE))
    drift_us = 0
    early_us = plain_int(_EARLY_SHARE * poll_us)
    for row in range(first, first + rows):
        drift_us += (time_us[row] - time_us[first] + poll_us // 2) % poll_us - poll_us // 2
    return (time_us[first] + drift_us // rows + early_us) % poll_us - early_us


@lean_kernel
def _merge_equal_times(
    time_us: Ints, value: Floats, polls: _Polls, max_mbps: Floats, grid: Intervals, meter: Meter, left_out: Ints
) -> None:
    """Leave each series one row per time, with NaN if none was usable."""
    intervals = polls.interval
    tolerance = 0.0 if meter.modulus else SAME_RATE
    for series in range(len(polls.first)):
        max_value = np.inf if meter.modulus or meter.is_volume else max_mbps[polls.stream[series]] / meter.to_mbps
        tally = polls.tally[series]
        last = polls.first[series] - 1
        before = np.nan
        for row in range(polls.first[series], polls.stop[series]):
            own = value[row]
            counted = 0 <= intervals[row] < grid.stop - grid.first
            if row == polls.first[series] or time_us[row] != time_us[last]:
                last += 1
                time_us[last] = time_us[row]
                intervals[last] = intervals[row]
                value[last] = np.nan
                before = np.nan
            if not meter.has_no_repeats and (own == before or abs(own - before) <= tolerance * own):
                left_out[tally, _DUPLICATE] += counted
            elif own < 0 or own > max_value:
                left_out[tally, _NO_VALUE if own == -np.inf else _NEGATIVE if own < 0 else IMPOSSIBLE] += counted
            elif np.isnan(value[last]):
                value[last] = own
            else:
                left_out[tally, _CONFLICT if meter.modulus else _ADDED_UP] += counted and value[last] > 0
                value[last] += own
            before = own
        polls.stop[series] = last + 1


@lean_kernel
def _counter_rates(
    time_us: Ints, value: Floats, polls: _Polls, max_mbps: Floats, grid: Intervals, meter: Meter, left_out: Ints
) -> None:
    """Give each reading but a series' last the counter's rise per second until the next one."""
    for series in range(len(polls.first)):
        polls.stop[series] -= 1
        tally = polls.tally[series]
        fastest = 0.0
        for row in range(polls.first[series], polls.stop[series]):
            if value[row + 1] > value[row]:
                fastest = max(fastest, (value[row + 1] - value[row]) / (time_us[row + 1] - time_us[row]))
        for row in range(polls.first[series], polls.stop[series]):
            rise = value[row + 1] - value[row]
            gap_us = time_us[row + 1] - time_us[row]
            counted = 0 <= polls.interval[row] < grid.stop - grid.first
            if rise < 0:
                rise += meter.modulus
                too_fast = fastest > 0 and rise / gap_us > _MAX_WRAP_FACTOR * fastest
                is_reset = too_fast if meter.modulus <= 2**32 else value[row] < 0.999 * meter.modulus
                if is_reset:
                    rise = np.nan
                    left_out[tally, _RESET] += counted
            # Over a missed poll only the average is known, and a wrap may have been lost.
            if gap_us > 1.5 * grid.interval_us and not np.isnan(rise):
                rise = np.nan
                left_out[tally, _GAP] += counted
            value[row] = rise / gap_us * 1e6
            if value[row] * meter.to_mbps > max_mbps[polls.stream[series]]:
                value[row] = np.nan
                left_out[tally, IMPOSSIBLE] += counted


@lean_kernel
def _sum_series(
    value: Floats,
    polls: _Polls,
    share: Floats,
    max_mbps: Floats,
    grid: Intervals,
    meter: Meter,
    samples: Samples,
    slot_of: Ints,
    hole_of: Ints,
    left_out: Ints,
) -> None:
    """Fill in the samples. A series with a `share` is the last of its stream without a class.

    `hole_of` has, for each interval, the last stream that had a hole in it.
    """
    _, start, interval, mbps = samples
    used = plain_int(0)
    for series in range(len(polls.first)):
        stream = polls.stream[series]
        first = polls.first[series]
        stop = polls.stop[series]
        is_last = series + 1 == len(polls.first) or polls.stream[series + 1] != stream
        used = _add_series(value, polls.interval, first, stop, grid, meter, interval, mbps, slot_of, used)
        if not is_last or (series > 0 and polls.stream[series - 1] == stream):
            _mark_holes(value, polls.interval, first, stop, meter.idle_has_no_row, hole_of, stream)
        if not np.isnan(share[series]):
            for slot in range(start[stream], used):
                # Where the whole is impossible, so is any sum that has a share of it.
                if mbps[slot] > max_mbps[stream] and hole_of[interval[slot]] != stream:
                    hole_of[interval[slot]] = stream
                    left_out[polls.tally[series], IMPOSSIBLE] += 1
                mbps[slot] *= share[series]
        if not is_last:
            continue
        for slot in range(start[stream], used):
            slot_of[interval[slot]] = -1
            if hole_of[interval[slot]] == stream:
                mbps[slot] = np.nan
            elif mbps[slot] > max_mbps[stream]:
                mbps[slot] = np.nan
                left_out[stream, IMPOSSIBLE] += 1
        start[stream + 1] = used


@inner_kernel
def _add_series(
    value: Floats,
    intervals: Indices,
    row: int,
    stop: int,
    grid: Intervals,
    meter: Meter,
    sample_interval: Indices,
    sample_mbps: Floats,
    slot_of: Ints,
    used: int,
) -> int:
    """Add one series' rate in each interval to its stream's samples. Return the number of samples now in use."""
    while row < stop:
        interval = intervals[row]
        total = 0.0
        polls = 0
        while row < stop and intervals[row] == interval:
            if not np.isnan(value[row]):
                total += value[row]
                polls += 1
            row += 1
        if not 0 <= interval < len(slot_of):
            continue
        if slot_of[interval] < 0:
            slot_of[interval] = used
            sample_interval[used] = interval
            sample_mbps[used] = np.nan
            used += 1
        if polls:
            mbps = total * meter.to_mbps / (grid.interval_us / 1e6 if meter.is_volume else polls)
            before = sample_mbps[slot_of[interval]]
            sample_mbps[slot_of[interval]] = mbps if np.isnan(before) else before + mbps
    return used


@inner_kernel
def _mark_holes(
    value: Floats, intervals: Indices, first: int, stop: int, idle_has_no_row: bool, hole_of: Ints, stream: int
) -> None:
    """Mark a busy series' short holes, in which the sum of the others would pass for a dip in the traffic."""
    last = -1
    for row in range(first, stop):
        if np.isnan(value[row]):
            continue
        is_busy = last >= 0 and value[last] > 0 and value[row] > 0
        is_lost = row > last + 1 or not idle_has_no_row
        if is_busy and is_lost and intervals[row] - intervals[last] <= MAX_HOLE_INTERVALS + 1:
            for interval in range(intervals[last] + 1, intervals[row]):
                if 0 <= interval < len(hole_of):
                    hole_of[interval] = stream
        last = row
