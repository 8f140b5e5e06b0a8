"""Sort rows by stream, series, time and value. All later work is then a walk along one series."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.units import Floats, Indices, Ints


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
    _sort_each_stream(readings)
    return readings


@inlined
def end_of_series(readings: Readings, first: int, stop: int) -> int:
    row = first
    while row < stop and readings.series[row] == readings.series[first]:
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
        readings.value[slot] = value[row] if np.isfinite(value[row]) else -np.inf


@inlined
def _is_before(series: Ints, time_us: Ints, value: Floats, one: int, other: int) -> bool:
    if series[one] != series[other]:
        return bool(series[one] < series[other])
    return bool(time_us[one] < time_us[other] or (time_us[one] == time_us[other] and value[one] < value[other]))


@kernel
def _sort_each_stream(readings: Readings) -> None:
    _, start, series, time_us, value = readings
    for stream in range(len(start) - 1):
        first = start[stream]
        stop = start[stream + 1]
        if _is_sorted(series, time_us, value, first, stop):
            continue
        order = _merge_sort(series, time_us, value, np.arange(first, stop), np.empty(stop - first, np.int64))
        own_series = series[order]
        own_time_us = time_us[order]
        own_value = value[order]
        for row in range(stop - first):
            series[first + row] = own_series[row]
            time_us[first + row] = own_time_us[row]
            value[first + row] = own_value[row]


@lean_kernel
def _is_sorted(series: Ints, time_us: Ints, value: Floats, first: int, stop: int) -> bool:
    row = first + 1
    while row < stop and not _is_before(series, time_us, value, row, row - 1):
        row += 1
    return row >= stop


@kernel
def _merge_sort(series: Ints, time_us: Ints, value: Floats, order: Ints, spare: Ints) -> Ints:
    """Return the order by natural merge sort. Collectors' rows have few ascending runs, so this is near linear."""
    while _merge_runs(series, time_us, value, order, spare) > 1:
        order, spare = spare, order
    return spare


@lean_kernel
def _merge_runs(series: Ints, time_us: Ints, value: Floats, order: Ints, merged: Ints) -> int:
    """Do one pass of the sort, from `order` into `merged`. Return the number of runs left."""
    runs = 0
    first = 0
    while first < len(order):
        middle = _end_of_run(series, time_us, value, order, first)
        stop = _end_of_run(series, time_us, value, order, middle)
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


@lean_kernel
def _end_of_run(series: Ints, time_us: Ints, value: Floats, order: Ints, first: int) -> int:
    stop = min(first + 1, len(order))
    while stop < len(order) and not _is_before(series, time_us, value, order[stop], order[stop - 1]):
        stop += 1
    return stop
