"""What a scan notes beside the moments, so that the input can be judged without reading it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from larda.traffic.archive.scan import Slab
from larda.traffic.octaves import router_octaves, stream_octaves
from larda.units import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class Attendance:
    """How many routers have rows in each interval that has any."""

    start_us: Ints
    routers: Indices
    """[end, interval], where end 0 counts sources and end 1 destinations."""


@dataclass(frozen=True)
class Evidence:
    streams: Indices
    octaves: Indices
    """[stream, octave]"""
    impossible: Ints
    """Per stream: rows and samples above the attached capacity."""
    repeats: Floats
    """[stream, column], as `measure_repeats` gives it."""
    router_octaves: Indices
    """[end, router, octave]"""
    router_intervals: Indices
    """[end, router]: the intervals of the busy hours in which it has a row."""
    attendance: Attendance


def evidence_of(slab: Slab, wanted: Flags, node_count: int) -> Evidence:
    """Gather the evidence of one slab. `wanted` flags the intervals of the busy hours."""
    streams = slab.samples.streams
    by_end = []
    for router in (streams // node_count % node_count, streams % node_count):
        router_start = np.append(0, np.cumsum(np.bincount(router, minlength=node_count)))
        by_end.append(router_octaves(slab.samples, np.argsort(router, kind="stable"), router_start, wanted))
    octaves, intervals, routers = map(np.array, zip(*by_end, strict=True))
    is_delivered = routers[0] > 0
    attendance = Attendance(slab.interval_start_us[is_delivered], routers[:, is_delivered])
    own_octaves = stream_octaves(slab.samples, wanted)
    return Evidence(streams, own_octaves, slab.impossible, slab.repeats, octaves, intervals, attendance)


def merged_evidence(earlier: Evidence, later: Evidence) -> Evidence:
    """Add up the evidence of two spans of time."""
    is_same = np.array_equal(earlier.streams, later.streams)
    streams = earlier.streams if is_same else np.union1d(earlier.streams, later.streams)

    def added(one: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
        if is_same:
            return one + other
        total = np.zeros((len(streams), *one.shape[1:]), one.dtype)
        total[np.searchsorted(streams, earlier.streams)] = one
        total[np.searchsorted(streams, later.streams)] += other
        return total

    return Evidence(
        streams,
        added(earlier.octaves, later.octaves),
        added(earlier.impossible, later.impossible),
        added(earlier.repeats, later.repeats),
        earlier.router_octaves + later.router_octaves,
        earlier.router_intervals + later.router_intervals,
        joined([earlier.attendance, later.attendance]),
    )


def joined(parts: Sequence[Attendance]) -> Attendance:
    """Join spans that are in order of time."""
    return Attendance(np.hstack([part.start_us for part in parts]), np.hstack([part.routers for part in parts]))
