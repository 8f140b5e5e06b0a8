"""Measure how much of each stream may be the same traffic twice. Nothing is removed."""

import numpy as np

from larda.kernels.kernel import inner_kernel, lean_kernel
from larda.traffic.archive.labels import ADDITIVE_SHIFT, FILLED_MASK
from larda.traffic.archive.resample import SAME_RATE, Intervals, Meter
from larda.traffic.archive.sort import Readings, end_of_series
from larda.units import Floats, Indices, Ints

TOTAL, ADDED, ADDED_ALIKE, COINCIDING, SHIFTED, UNEVEN = range(6)
"""The columns of the result, in the values' own unit: all of a stream; rows of one series and time; those of them
with nearly the same value; series that nearly coincide; volumes repeated moments later; and series that are reported
both with and without a column."""

_MAX_ALIKE_DIFFERENCE = 0.05
_MIN_ALIKE_SHARE = 0.8
_MIN_ALIKE_ROWS = 4
_MAX_SERIES_COMPARED = 8


def measure_double_counts(readings: Readings, grid: Intervals, meter: Meter, has_uneven_class: bool) -> Floats:
    """Return [stream, column]. `has_uneven_class` says that only some of the files have the class column."""
    _, start, series, _, _ = readings
    amounts = np.zeros((len(start) - 1, UNEVEN + 1))
    _along_each_series(readings, grid.interval_us, meter, amounts)
    if len(several := np.flatnonzero(series[start[:-1]] != series[start[1:] - 1])):
        reported_by = np.full(grid.stop - grid.first, -1, np.int32)
        _between_series(readings, several, grid, meter, has_uneven_class, reported_by, amounts)
    return amounts


@inner_kernel
def _amount(series: Ints, value: Floats, row: int, stop: int, modulus: float) -> float:
    """Return a row's value, or a counter's rise until its next reading; 0 if there is none."""
    amount: float = value[row]
    if modulus:
        has_next = row + 1 < stop and series[row + 1] == series[row]
        amount = value[row + 1] - amount if has_next and amount >= 0 else 0.0
    return amount if amount > 0 else 0.0


@inner_kernel
def _layout(series: int, has_uneven_class: bool) -> int:
    """Return a number that differs between rows which fill different numbers of columns."""
    if series >= 0:
        return series & FILLED_MASK
    return (~series & FILLED_MASK) + has_uneven_class * (FILLED_MASK + 1)


@lean_kernel
def _along_each_series(readings: Readings, interval_us: int, meter: Meter, amounts: Floats) -> None:
    """Fill in the columns that compare a row with the one before it."""
    _, start, series, time_us, value = readings
    for stream in range(len(amounts)):
        stop = start[stream + 1]
        total = _amount(series, value, start[stream], stop, meter.modulus)
        for row in range(start[stream] + 1, stop):
            amount = _amount(series, value, row, stop, meter.modulus)
            total += amount
            before = value[row - 1]
            gap_us = time_us[row] - time_us[row - 1]
            if 2 * gap_us > interval_us or series[row] != series[row - 1] or meter.modulus or before <= 0:
                continue
            difference = abs(amount - before)
            if gap_us == 0 and difference <= SAME_RATE * amount and not meter.has_no_repeats:
                total -= amount
            elif gap_us == 0:
                amounts[stream, ADDED] += before
                amounts[stream, ADDED_ALIKE] += before * (difference <= _MAX_ALIKE_DIFFERENCE * amount)
            elif meter.is_volume and difference <= SAME_RATE * amount and row + 1 < stop:
                # Quick polls of a constant rate are evenly spaced, and a copy is not.
                amounts[stream, SHIFTED] += amount * (time_us[row + 1] - time_us[row] > 1.5 * gap_us)
        amounts[stream, TOTAL] = total


@lean_kernel
def _between_series(
    readings: Readings,
    streams: Ints,
    grid: Intervals,
    meter: Meter,
    has_uneven_class: bool,
    reported_by: Indices,
    amounts: Floats,
) -> None:
    """Fill in the columns that compare series, for the streams at these positions."""
    start = readings.start
    for stream in streams:
        amounts[stream, COINCIDING] = _coinciding(readings, start[stream], start[stream + 1], grid.interval_us, meter)
        amounts[stream, UNEVEN] = _uneven(readings, stream, grid, meter, has_uneven_class, reported_by)


@inner_kernel
def _coinciding(readings: Readings, first: int, stop: int, interval_us: int, meter: Meter) -> float:
    """Sum what each series has in common with the next few that differ in no column which is known to add up."""
    series = readings.series
    coinciding = 0.0
    while first < stop:
        own_stop = end_of_series(series, first, stop)
        other = own_stop
        for _ in range(_MAX_SERIES_COMPARED):
            if other == stop or series[other] >> ADDITIVE_SHIFT != series[first] >> ADDITIVE_SHIFT:
                break
            other_stop = end_of_series(series, other, stop)
            coinciding += _in_common(readings, first, own_stop, other, other_stop, interval_us, meter)
            other = other_stop
        first = own_stop
    return coinciding


@inner_kernel
def _in_common(
    readings: Readings, one: int, one_stop: int, other: int, other_stop: int, interval_us: int, meter: Meter
) -> float:
    """Return the traffic that two series report alike, if they do so nearly whenever both report."""
    matched = 0
    alike = 0
    common = 0.0
    while one < one_stop and other < other_stop:
        lead_us = readings.time_us[other] - readings.time_us[one]
        if 2 * abs(lead_us) > interval_us:
            one += lead_us > 0
            other += lead_us < 0
            continue
        amount = _amount(readings.series, readings.value, one, one_stop, meter.modulus)
        other_amount = _amount(readings.series, readings.value, other, other_stop, meter.modulus)
        if amount > 0 or other_amount > 0:
            matched += 1
            if abs(amount - other_amount) <= _MAX_ALIKE_DIFFERENCE * amount:
                alike += 1
                common += amount
        one += 1
        other += 1
    return common if alike >= max(_MIN_ALIKE_ROWS, _MIN_ALIKE_SHARE * matched) else 0.0


@inner_kernel
def _uneven(
    readings: Readings, stream: int, grid: Intervals, meter: Meter, has_uneven_class: bool, reported_by: Indices
) -> float:
    """Return the traffic of the intervals in which rows of two layouts have some, as a total and its parts would."""
    first = readings.start[stream]
    stop = readings.start[stream + 1]
    first_layout = _layout(readings.series[first], has_uneven_class)
    uneven = 0.0
    for is_marking in (True, False):
        for row in range(first, stop):
            if (_layout(readings.series[row], has_uneven_class) == first_layout) != is_marking:
                continue
            interval = readings.time_us[row] // grid.interval_us - grid.first
            amount = _amount(readings.series, readings.value, row, stop, meter.modulus)
            if amount > 0 and 0 <= interval < len(reported_by):
                if is_marking:
                    reported_by[interval] = stream
                elif reported_by[interval] == stream:
                    uneven += amount
    return uneven
