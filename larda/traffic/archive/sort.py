"""Sort rows by stream, series, time and value. All later work is then a walk along one series."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_kernel, lean_kernel, plain_int
from larda.units import Flags, Floats, Indices, Ints


class Rows(NamedTuple):
    """A *stream* is (class * nodes + src) * nodes + dst. It may be the sum of several *series*, such as LSPs."""

    stream: Indices
    series: Ints
    """Negative for a row without a class among rows that may have one. It is in each class's stream, undivided."""
    time_us: Ints
    value: Floats


class Readings(NamedTuple):
    """streams[s] owns the rows start[s] up to start[s + 1]."""

    streams: Indices
    start: Ints
    series: Ints
    time_us: Ints
    value: Floats


def sort_rows(parts: list[Rows], stream_count: int) -> Readings:
    """Sort by counting into streams, then by merging within each. Empty `parts` on the go, to save memory."""
    next_slot = np.zeros(stream_count, np.int64)
    for part in parts:
        _count(part.stream, next_slot)
    streams = np.flatnonzero(next_slot).astype(np.int32)
    start = np.append(0, np.cumsum(next_slot[streams]))
    next_slot[streams] = start[:-1]
    total = int(start[-1])
    readings = Readings(streams, start, np.empty(total, np.int64), np.empty(total, np.int64), np.empty(total))
    while parts:
        _scatter(parts.pop(0), next_slot, readings)
    is_unsorted = np.zeros(len(streams), np.bool_)
    _flag_unsorted(readings, is_unsorted)
    if is_unsorted.any():  # otherwise the sort need not even be compiled
        longest = np.diff(start)[is_unsorted].max()
        _sort_streams(readings, is_unsorted, np.empty(longest, np.int64), np.empty(longest, np.int64))
    return readings


def series_edges(readings: Readings) -> Ints:
    """Return where each series starts, and where the last one stops."""
    is_edge = np.ones(len(readings.series) + 1, np.bool_)
    np.not_equal(readings.series[1:], readings.series[:-1], out=is_edge[1:-1])
    is_edge[readings.start] = True
    return np.flatnonzero(is_edge)


@inner_kernel
def end_of_series(series: Ints, first: int, stop: int) -> int:
    row = first
    while row < stop and series[row] == series[first]:
        row += 1
    return row


@lean_kernel
def _count(stream: Indices, counts: Ints) -> None:
    for own in stream:
        counts[own] += 1


@lean_kernel
def _scatter(rows: Rows, next_slot: Ints, readings: Readings) -> None:
    stream, series, time_us, value = rows
    for row in range(len(stream)):
        slot = next_slot[stream[row]]
        next_slot[stream[row]] = slot + 1
        readings.series[slot] = series[row]
        readings.time_us[slot] = time_us[row]
        # Minus infinity stands for "no value" from here on, because NaN cannot be sorted.
        readings.value[slot] = value[row] if value[row] < np.inf else -np.inf


@inner_kernel
def _is_before(series: Ints, time_us: Ints, value: Floats, one: int, other: int) -> bool:
    if series[one] != series[other]:
        return bool(series[one] < series[other])
    return bool(time_us[one] < time_us[other] or (time_us[one] == time_us[other] and value[one] < value[other]))


@lean_kernel
def _flag_unsorted(readings: Readings, is_unsorted: Flags) -> None:
    _, start, series, time_us, value = readings
    for stream in range(len(is_unsorted)):
        for row in range(start[stream] + 1, start[stream + 1]):
            if _is_before(series, time_us, value, row, row - 1):
                is_unsorted[stream] = True
                break


@lean_kernel
def _sort_streams(readings: Readings, is_unsorted: Flags, order: Ints, spare: Ints) -> None:
    """Sort by natural merge sort. Collectors' rows have few ascending runs, so this is near linear."""
    _, start, series, time_us, value = readings
    value_bits = value.view(np.int64)
    for stream in range(len(is_unsorted)):
        if not is_unsorted[stream]:
            continue
        first = start[stream]
        count = start[stream + 1] - first
        for row in range(count):
            order[row] = first + row
        while _merge_runs(series, time_us, value, order, spare, count) > 1:
            order, spare = spare, order
        for column in (series, time_us, value_bits):
            for row in range(count):
                order[row] = column[spare[row]]
            for row in range(count):
                column[first + row] = order[row]


@inner_kernel
def _merge_runs(series: Ints, time_us: Ints, value: Floats, order: Ints, merged: Ints, count: int) -> int:
    """Do one pass of the sort, from `order` into `merged`. Return the number of runs left."""
    runs = 0
    first = plain_int(0)
    while first < count:
        middle = _end_of_run(series, time_us, value, order, first, count)
        stop = _end_of_run(series, time_us, value, order, middle, count)
        left = first
        right = middle
        for slot in range(first, stop):
            if left == middle or (right < stop and _is_before(series, time_us, value, order[right], order[left])):
                merged[slot] = order[right]
                right += 1
            else:
                merged[slot] = order[left]
                left += 1
        runs += 1
        first = stop
    return runs


@inner_kernel
def _end_of_run(series: Ints, time_us: Ints, value: Floats, order: Ints, first: int, count: int) -> int:
    stop = first + (first < count)
    while stop < count and not _is_before(series, time_us, value, order[stop], order[stop - 1]):
        stop += 1
    return stop
