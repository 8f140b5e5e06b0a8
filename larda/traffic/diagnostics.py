"""What a scan notes beside the moments, so that the input can be checked without reading it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from larda.kernels.kernel import inlined, kernel
from larda.traffic.archive.resample import Samples
from larda.traffic.archive.rows import split_streams
from larda.traffic.archive.slab import Slab
from larda.traffic.window import US_PER_DAY
from larda.units import Flags, Floats, Indices, Ints

BINS = 40
"""A histogram has a bin per power of two, from 2^-20 Mbit/s (1 bit/s). The outer two also take all beyond them."""
MIN_FLOAT_EXPONENT = 1023 - 20


class Coverage(NamedTuple):
    """How many routers have rows in each interval that has any."""

    start_us: Ints
    routers: Indices
    """[end, interval], where end 0 counts sources and end 1 destinations."""


@dataclass(frozen=True)
class Diagnostics:
    streams: Indices
    histograms: Indices
    """[stream, bin]"""
    impossible: Ints
    """Per stream: rows and samples above the attached capacity."""
    double_counts: Floats
    """[stream, column], as `measure_double_counts` gives it."""
    router_histograms: Indices
    """[end, router, bin], of the router's total."""
    router_intervals: Indices
    """[end, router]: the intervals of the busy hours in which it has a row."""
    coverage: Coverage
    last_us: Ints
    """[stream, 2]: the start of its last interval with a sample, and with one above zero; 0 if there is none."""
    source_days: Ints
    """[2, entry]: each router and day on which it sent a row. An entry may be repeated."""

    def __add__(self, later: "Diagnostics") -> "Diagnostics":
        streams = union_of(self.streams, later.streams)

        def add_per_stream(one: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
            return padded(one, self.streams, streams) + padded(other, later.streams, streams)

        return Diagnostics(
            streams,
            add_per_stream(self.histograms, later.histograms),
            add_per_stream(self.impossible, later.impossible),
            add_per_stream(self.double_counts, later.double_counts),
            self.router_histograms + later.router_histograms,
            self.router_intervals + later.router_intervals,
            concat_coverage([self.coverage, later.coverage]),
            np.maximum(padded(self.last_us, self.streams, streams), padded(later.last_us, later.streams, streams)),
            np.hstack([self.source_days, later.source_days]),
        )


def diagnose(slab: Slab, wanted: Flags, node_count: int) -> Diagnostics:
    """Return one slab's diagnostics. `wanted` flags the intervals of the busy hours."""
    streams = slab.samples.streams
    days, day_index = np.unique(slab.interval_start_us // US_PER_DAY, return_inverse=True)
    by_end = []
    for router in split_streams(streams, node_count)[1:]:
        router_start = np.append(0, np.cumsum(np.bincount(router, minlength=node_count)))
        order = np.argsort(router, kind="stable")
        by_end.append(_router_histograms(slab.samples, order, router_start, wanted, day_index))
    router_histograms, intervals, routers, has_day = map(np.array, zip(*by_end, strict=True))
    is_delivered = routers[0] > 0
    histograms, last_us = _stream_histograms(slab.samples, wanted, slab.interval_start_us)
    source, day = np.nonzero(has_day[0])
    return Diagnostics(
        streams,
        histograms,
        slab.impossible,
        slab.double_counts,
        router_histograms,
        intervals,
        Coverage(slab.interval_start_us[is_delivered], routers[:, is_delivered]),
        last_us,
        np.array([source, days[day]]),
    )


def concat_coverage(parts: Sequence[Coverage]) -> Coverage:
    return Coverage(np.hstack([part.start_us for part in parts]), np.hstack([part.routers for part in parts]))


def union_of(streams: Indices, others: Indices) -> Indices:
    return streams if np.array_equal(streams, others) else np.union1d(streams, others)


def padded(values: NDArray[Any], own_streams: Indices, streams: Indices) -> NDArray[Any]:
    """Return the values of `own_streams` in their places among `streams`, with zeros for the rest."""
    if len(own_streams) == len(streams):
        return values
    all_values = np.zeros((len(streams), *values.shape[1:]), values.dtype)
    all_values[np.searchsorted(streams, own_streams)] = values
    return all_values


@kernel
def _stream_histograms(samples: Samples, wanted: Flags, start_us: Ints) -> tuple[Indices, Ints]:
    """Return [stream, bin] for the rates above zero in the intervals flagged in `wanted`, and `last_us`."""
    _, start, interval, mbps = samples
    bits = mbps.view(np.int64)
    counts = np.zeros((len(start) - 1, BINS), np.int32)
    last_us = np.zeros((len(start) - 1, 2), np.int64)
    for stream in range(len(start) - 1):
        last_sample_us = last_traffic_us = 0
        for slot in range(start[stream], start[stream + 1]):
            if mbps[slot] >= 0:
                last_sample_us = max(last_sample_us, start_us[interval[slot]])
            if mbps[slot] > 0:
                last_traffic_us = max(last_traffic_us, start_us[interval[slot]])
                counts[stream, _bin(bits[slot])] += wanted[interval[slot]]
        last_us[stream, 0] = last_sample_us
        last_us[stream, 1] = last_traffic_us
    return counts, last_us


@kernel
def _router_histograms(
    samples: Samples, order: Ints, router_start: Ints, wanted: Flags, day_index: Ints
) -> tuple[Indices, Indices, Indices, Flags]:
    """Sum each router's streams, which are order[router_start[r] : router_start[r + 1]].

    Return [router, bin]; per router, the wanted intervals in which it has a row; per interval, such routers; and
    [router, day]: whether it has a row.
    """
    _, start, interval, mbps = samples
    counts = np.zeros((len(router_start) - 1, BINS), np.int32)
    intervals = np.zeros(len(router_start) - 1, np.int32)
    routers = np.zeros(len(wanted), np.int32)
    has_day = np.zeros((len(intervals), day_index.max() + 1), np.bool_)
    total_mbps = np.empty(len(wanted))
    bits = total_mbps.view(np.int64)
    for router in range(len(router_start) - 1):
        if router_start[router] == router_start[router + 1]:
            continue
        total_mbps[:] = -1.0
        for stream in order[router_start[router] : router_start[router + 1]]:
            for slot in range(start[stream], start[stream + 1]):
                own_mbps = mbps[slot] if mbps[slot] > 0 else 0.0
                total_mbps[interval[slot]] = max(total_mbps[interval[slot]], 0.0) + own_mbps
        for own in range(len(wanted)):
            routers[own] += total_mbps[own] >= 0
            has_day[router, day_index[own]] |= total_mbps[own] >= 0
            intervals[router] += total_mbps[own] >= 0 and wanted[own]
            if total_mbps[own] > 0 and wanted[own]:
                counts[router, _bin(bits[own])] += 1
    return counts, intervals, routers, has_day


@inlined
def _bin(float_bits: int) -> int:
    """Read the float's exponent, which is many times quicker than a logarithm."""
    return min(max((float_bits >> 52) - MIN_FLOAT_EXPONENT, 0), BINS - 1)
