"""What a scan notes beside the moments, so that the input can be checked without reading it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from larda.kernels.kernel import inner_kernel, lean_kernel, plain_int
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


class _RouterCounts(NamedTuple):
    """For the routers at one end of the streams."""

    histograms: Indices
    intervals: Indices
    """Per router: the wanted intervals in which it has a row."""
    routers: Indices
    """Per interval: those that have a row."""
    has_day: Flags
    """[router, day]"""


def diagnose(slab: Slab, wanted: Flags, node_count: int) -> Diagnostics:
    """Return one slab's diagnostics. `wanted` flags the intervals of the busy hours."""
    streams = slab.samples.streams
    days, day_index = np.unique(slab.interval_start_us // US_PER_DAY, return_inverse=True)
    router_histograms = np.zeros((2, node_count, BINS), np.int32)
    intervals = np.zeros((2, node_count), np.int32)
    routers = np.zeros((2, len(wanted)), np.int32)
    has_day = np.zeros((2, node_count, len(days)), np.bool_)
    total_mbps = np.full(len(wanted), -1.0)
    for end, router in enumerate(split_streams(streams, node_count)[1:]):
        order = np.argsort(router, kind="stable")
        counts = _RouterCounts(router_histograms[end], intervals[end], routers[end], has_day[end])
        _count_by_router(
            slab.samples, order, router[order], wanted, day_index, total_mbps, total_mbps.view(np.int64), counts
        )
    is_delivered = routers[0] > 0
    histograms = np.zeros((len(streams), BINS), np.int32)
    last_us = np.zeros((len(streams), 2), np.int64)
    _count_by_stream(
        slab.samples, slab.samples.mbps.view(np.int64), wanted, slab.interval_start_us, histograms, last_us
    )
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


@lean_kernel
def _count_by_stream(
    samples: Samples, mbps_bits: Ints, wanted: Flags, start_us: Ints, counts: Indices, last_us: Ints
) -> None:
    """Fill in [stream, bin] for the rates above zero in the intervals flagged in `wanted`, and `last_us`."""
    _, start, interval, mbps = samples
    for stream in range(len(start) - 1):
        last_sample_us = last_traffic_us = plain_int(0)
        for slot in range(start[stream], start[stream + 1]):
            if mbps[slot] >= 0:
                last_sample_us = max(last_sample_us, start_us[interval[slot]])
            if mbps[slot] > 0:
                last_traffic_us = max(last_traffic_us, start_us[interval[slot]])
                counts[stream, _bin(mbps_bits[slot])] += wanted[interval[slot]]
        last_us[stream, 0] = last_sample_us
        last_us[stream, 1] = last_traffic_us


@lean_kernel
def _count_by_router(
    samples: Samples,
    order: Ints,
    routers: Indices,
    wanted: Flags,
    day_index: Ints,
    total_mbps: Floats,
    total_bits: Ints,
    counts: _RouterCounts,
) -> None:
    """Sum each router's streams, which follow each other in `order`. `total_mbps` is -1 where there is no row."""
    _, start, interval, mbps = samples
    for position in range(len(order)):
        router = routers[position]
        for slot in range(start[order[position]], start[order[position] + 1]):
            own_mbps = mbps[slot] if mbps[slot] > 0 else 0.0
            before_mbps = total_mbps[interval[slot]]
            total_mbps[interval[slot]] = own_mbps + (before_mbps if before_mbps > 0 else 0.0)
        if position + 1 < len(order) and routers[position + 1] == router:
            continue
        for own in range(len(wanted)):
            if total_mbps[own] >= 0:
                counts.routers[own] += 1
                counts.has_day[router, day_index[own]] = True
                counts.intervals[router] += wanted[own]
            if total_mbps[own] > 0:
                counts.histograms[router, _bin(total_bits[own])] += wanted[own]
            total_mbps[own] = -1.0


@inner_kernel
def _bin(float_bits: int) -> int:
    """Read the float's exponent, which is many times quicker than a logarithm."""
    power = (float_bits >> 52) - MIN_FLOAT_EXPONENT
    return 0 if power < 0 else power if power < BINS else BINS - 1
