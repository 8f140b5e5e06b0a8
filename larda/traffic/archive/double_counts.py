"""Measure how much of each stream may be the same traffic twice. Nothing is removed."""

import numpy as np

from larda.kernels.kernel import inlined, kernel, lean_kernel
from larda.traffic.archive.labels import ADDITIVE_SHIFT, FILLED_MASK
from larda.traffic.archive.resample import SAME_RATE, Intervals, Meter
from larda.traffic.archive.sort import Readings, end_of_series
from larda.units import Floats, Indices

TOTAL, ADDED, ADDED_ALIKE, COINCIDING, SHIFTED, UNEVEN = range(6)
"""The columns of the result, in the values' own unit: all of a stream; rows of one series and time; those of them
with nearly the same value; series that nearly coincide; volumes repeated moments later; and series that are reported
both with and without a column."""

_MAX_ALIKE_DIFFERENCE = 0.05
_MIN_ALIKE_SHARE = 0.8
_MIN_ALIKE_ROWS = 4
_MAX_SERIES_COMPARED = 8


@kernel
def measure_double_counts(readings: Readings, grid: Intervals, meter: Meter, has_uneven_class: bool) -> Floats:
    """Return [stream, column]. `has_uneven_class` says that only some of the files have the class column."""
    _, start, series, _, _ = readings
    amounts = np.zeros((len(start) - 1, UNEVEN + 1))
    reported_by = np.full(grid.stop - grid.first, -1, np.int32)
    for stream in range(len(start) - 1):
        first = start[stream]
        stop = start[stream + 1]
        _along_each_series(readings, first, stop, grid.interval_us, meter, amounts[stream])
        if series[first] != series[stop - 1]:
            amounts[stream, COINCIDING] = _coinciding(readings, first, stop, grid.interval_us, meter)
            amounts[stream, UNEVEN] = _uneven(readings, stream, grid, meter, has_uneven_class, reported_by)
    return amounts


@inlined
def _amount(readings: Readings, row: int, stop: int, meter: Meter) -> float:
    """Return a row's value, or a counter's rise until its next reading; 0 if there is none."""
    if not meter.modulus:
        return float(max(readings.value[row], 0.0))
    if row + 1 == stop or readings.series[row + 1] != readings.series[row] or readings.value[row] < 0:
        return 0.0
    return float(max(readings.value[row + 1] - readings.value[row], 0.0))


@inlined
def _layout(series: int, has_uneven_class: bool) -> int:
    """Return a number that differs between rows which fill different numbers of columns."""
    if series >= 0:
        return series & FILLED_MASK
    return (~series & FILLED_MASK) + has_uneven_class * (FILLED_MASK + 1)


@lean_kernel
def _along_each_series(readings: Readings, first: int, stop: int, interval_us: int, meter: Meter, own: Floats) -> None:
    """Add the columns that compare a row with the one before it to `own`."""
    _, _, series, time_us, value = readings
    total = _amount(readings, first, stop, meter)
    for row in range(first + 1, stop):
        amount = _amount(readings, row, stop, meter)
        total += amount
        gap_us = time_us[row] - time_us[row - 1]
        if 2 * gap_us > interval_us or series[row] != series[row - 1] or meter.modulus or value[row - 1] <= 0:
            continue
        difference = abs(amount - value[row - 1])
        if gap_us == 0 and difference <= SAME_RATE * amount:
            total -= amount
        elif gap_us == 0:
            own[ADDED] += value[row - 1]
            own[ADDED_ALIKE] += value[row - 1] * (difference <= _MAX_ALIKE_DIFFERENCE * amount)
        elif meter.is_volume and difference <= SAME_RATE * amount and row + 1 < stop:
            # Quick polls of a constant rate are evenly spaced, and a copy is not.
            own[SHIFTED] += amount * (time_us[row + 1] - time_us[row] > 1.5 * gap_us)
    own[TOTAL] = total


@lean_kernel
def _coinciding(readings: Readings, first: int, stop: int, interval_us: int, meter: Meter) -> float:
    """Sum what each series has in common with the next few that differ in no column which is known to add up."""
    series = readings.series
    coinciding = 0.0
    while first < stop:
        own_stop = end_of_series(readings, first, stop)
        other = own_stop
        for _ in range(_MAX_SERIES_COMPARED):
            if other == stop or series[other] >> ADDITIVE_SHIFT != series[first] >> ADDITIVE_SHIFT:
                break
            other_stop = end_of_series(readings, other, stop)
            coinciding += _in_common(readings, first, own_stop, other, other_stop, interval_us, meter)
            other = other_stop
        first = own_stop
    return coinciding


@lean_kernel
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
        amount = _amount(readings, one, one_stop, meter)
        other_amount = _amount(readings, other, other_stop, meter)
        if amount > 0 or other_amount > 0:
            matched += 1
            if abs(amount - other_amount) <= _MAX_ALIKE_DIFFERENCE * amount:
                alike += 1
                common += amount
        one += 1
        other += 1
    return common if alike >= max(_MIN_ALIKE_ROWS, _MIN_ALIKE_SHARE * matched) else 0.0


@lean_kernel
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
            amount = _amount(readings, row, stop, meter)
            if amount > 0 and 0 <= interval < len(reported_by):
                if is_marking:
                    reported_by[interval] = stream
                elif reported_by[interval] == stream:
                    uneven += amount
    return uneven
