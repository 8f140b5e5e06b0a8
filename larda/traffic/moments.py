"""Count, mean and spread per stream, computed so that a large mean does not swamp a small deviation."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import kernel
from larda.traffic.archive.resample import Samples
from larda.units import Flags, Floats, Indices


class Moments(NamedTuple):
    streams: Indices
    samples: Floats
    mean_mbps: Floats
    squares: Floats
    """The sum of squared deviations from the mean."""
    unknown: Floats
    """Intervals whose rows were all left out. They never count as zero."""

    @property
    def sigma_mbps(self) -> Floats:
        """The sample deviation (ddof 1); 0 for a single sample."""
        return np.sqrt(self.squares / np.maximum(self.samples - 1, 1))


def moments_of(samples: Samples, wanted: Flags) -> Moments:
    """Use the intervals flagged in `wanted`."""
    return Moments(samples.streams, *_two_passes(samples, wanted))


def merged(one: Moments, other: Moments) -> Moments:
    """Chan's formula: M2 = M2_a + M2_b + (mean_b - mean_a)^2 * n_a * n_b / n."""
    streams = one.streams if np.array_equal(one.streams, other.streams) else np.union1d(one.streams, other.streams)
    one = _widened(one, streams)
    other = _widened(other, streams)
    samples = one.samples + other.samples
    step = other.mean_mbps - one.mean_mbps
    weight = other.samples / np.maximum(samples, 1)
    squares = one.squares + other.squares + step**2 * one.samples * weight
    return Moments(streams, samples, one.mean_mbps + step * weight, squares, one.unknown + other.unknown)


def with_zeros(moments: Moments, intervals: int) -> Moments:
    """Count each of `intervals` in which a stream has no row as a zero."""
    nothing = np.zeros(len(moments.streams))
    absent = intervals - moments.samples - moments.unknown
    return merged(moments, Moments(moments.streams, absent, nothing, nothing, nothing))


def _widened(moments: Moments, streams: Indices) -> Moments:
    if len(moments.streams) == len(streams):
        return moments
    columns = np.zeros((4, len(streams)))
    columns[:, np.searchsorted(streams, moments.streams)] = moments[1:]
    return Moments(streams, *columns)


@kernel
def _two_passes(samples: Samples, wanted: Flags) -> Floats:
    """Rows: count, mean, squares and unknown. Sums are taken around the first sample, so a constant stays exact."""
    _, start, interval, mbps = samples
    moments = np.zeros((4, len(start) - 1))
    for stream in range(len(start) - 1):
        count = 0
        unknown = 0
        origin = 0.0
        total = 0.0
        squares = 0.0
        for slot in range(start[stream], start[stream + 1]):
            if not wanted[interval[slot]]:
                continue
            if np.isnan(mbps[slot]):
                unknown += 1
                continue
            origin = origin if count else mbps[slot]
            count = count + 1
            total = total + (mbps[slot] - origin)
        mean = origin + total / max(count, 1)
        for slot in range(start[stream], start[stream + 1]):
            if wanted[interval[slot]] and not np.isnan(mbps[slot]):
                squares += (mbps[slot] - mean) ** 2
        moments[0, stream] = count
        moments[1, stream] = mean
        moments[2, stream] = squares
        moments[3, stream] = unknown
    return moments
