"""Find the counters whose readings cannot be those of one counter that is read often enough."""

import numpy as np

from larda.traffic.archive.sort import Readings, series_edges

_MIN_ROWS = 6
# An LSP that is re-signalled every hour resets its counter at one poll in twelve.
_MIN_FALLING_SHARE = 0.25
_NEARLY_A_TURN = 0.9
_MIN_OVERRUN_SHARE = 0.02


def odd_streams(readings: Readings, modulus: float) -> frozenset[int]:
    """Return the streams with a 64-bit counter that keeps falling, or a 32-bit one that nearly laps itself."""
    value = readings.value
    rows = np.flatnonzero(value[1:] < value[:-1]) + 1
    rows = rows[value[rows] >= 0]
    if len(rows) < _MIN_ROWS:
        return frozenset()
    edges = series_edges(readings)
    series = np.searchsorted(edges, rows, side="right") - 1
    is_odd = rows != edges[series]
    min_share = _MIN_FALLING_SHARE
    if modulus <= 2**32:
        is_odd &= value[rows] - value[rows - 1] + modulus > _NEARLY_A_TURN * modulus
        min_share = _MIN_OVERRUN_SHARE
    counts = np.bincount(series[is_odd], minlength=len(edges) - 1)
    first_rows = edges[:-1][counts >= np.maximum(min_share * np.diff(edges), _MIN_ROWS)]
    return frozenset(readings.streams[np.searchsorted(readings.start, first_rows, side="right") - 1].tolist())
