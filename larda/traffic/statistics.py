"""The mean and standard deviation of each class and pair over a window."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from larda.config.settings import Settings
from larda.kernels.kernel import lean_kernel
from larda.traffic.archive.polling import Polling
from larda.traffic.archive.resample import Samples
from larda.traffic.archive.rows import class_shares, split_streams
from larda.traffic.archive.scan import Archive
from larda.traffic.archive.slab import Scan, Slab
from larda.traffic.diagnostics import Diagnostics, diagnose, padded, union_of
from larda.traffic.window import Window, in_busy_hours
from larda.units import Flags, Floats, Indices

_Summary = tuple["Moments", Diagnostics]


class Moments(NamedTuple):
    """Count, mean and spread per stream, computed so that a large mean does not swamp a small deviation."""

    streams: Indices
    samples: Floats
    mean_mbps: Floats
    squares: Floats
    """The sum of squared deviations from the mean."""
    unknown: Floats
    """Intervals whose rows were all left out. They never count as zero."""

    @property
    def sigma_mbps(self) -> Floats:
        """Return the sample standard deviation (ddof 1); 0 for a single sample."""
        return np.sqrt(self.squares / np.maximum(self.samples - 1, 1))


@dataclass(frozen=True)
class Statistics:
    """One entry per class and pair, sorted by (class, src, dst)."""

    window: Window
    class_index: Indices
    src: Indices
    dst: Indices
    samples: Floats
    mean_mbps: Floats
    sigma_mbps: Floats
    intervals: int
    """Those of the busy hours for which the collector delivered anything."""
    scan: Scan[Moments]
    diagnostics: Diagnostics
    """Its streams are those of the scan's moments."""


def window_statistics(archive: Archive, window: Window, guess: Polling | None = None) -> Statistics | None:
    """Scan a window's busy hours. Return None if it has no rows."""
    both = archive.scan(window, partial(_summarise, archive.settings, archive.node_count), _merge_summaries, guess)
    if both is None:
        return None
    moments, diagnostics = both.result
    scan = Scan(moments, both.counts, both.gaps, both.polling, both.delivered_us, both.findings)
    intervals = int(in_busy_hours(archive.settings, scan.delivered_us).sum())
    if archive.settings.traffic.missing == "zero":
        moments = _with_zeros(moments, intervals)
    stored_class, src, dst = split_streams(moments.streams, archive.node_count)
    # Without a class column, every stream is stored as class 0, and is repeated for each class's share.
    shares = np.ones(1) if archive.catalog.has_class else class_shares(archive.settings)
    return Statistics(
        window,
        np.add.outer(np.arange(len(shares), dtype=np.int32), stored_class).ravel(),
        np.tile(src, len(shares)),
        np.tile(dst, len(shares)),
        np.tile(moments.samples, len(shares)),
        np.outer(shares, moments.mean_mbps).ravel(),
        np.outer(shares, moments.sigma_mbps).ravel(),
        intervals,
        scan,
        diagnostics,
    )


def _summarise(settings: Settings, node_count: int, slab: Slab) -> _Summary:
    wanted = in_busy_hours(settings, slab.interval_start_us)
    moments = np.zeros((4, len(slab.samples.streams)))
    _two_passes(slab.samples, wanted, moments)
    return Moments(slab.samples.streams, *moments), diagnose(slab, wanted, node_count)


def _merge_summaries(one: _Summary, other: _Summary) -> _Summary:
    return _pool(one[0], other[0]), one[1] + other[1]


def _pool(one: Moments, other: Moments) -> Moments:
    """Pool by the formula of Chan, Golub and LeVeque: M2 = M2_a + M2_b + (mean_b - mean_a)^2 * n_a * n_b / n."""
    streams = union_of(one.streams, other.streams)
    one = Moments(streams, *(padded(values, one.streams, streams) for values in one[1:]))
    other = Moments(streams, *(padded(values, other.streams, streams) for values in other[1:]))
    samples = one.samples + other.samples
    step = other.mean_mbps - one.mean_mbps
    weight = other.samples / np.maximum(samples, 1)
    squares = one.squares + other.squares + step**2 * one.samples * weight
    return Moments(streams, samples, one.mean_mbps + step * weight, squares, one.unknown + other.unknown)


def _with_zeros(moments: Moments, intervals: int) -> Moments:
    """Count each of `intervals` in which a stream has no row as a zero."""
    nothing = np.zeros(len(moments.streams))
    absent = intervals - moments.samples - moments.unknown
    return _pool(moments, Moments(moments.streams, absent, nothing, nothing, nothing))


@lean_kernel
def _two_passes(samples: Samples, wanted: Flags, moments: Floats) -> None:
    """Fill in count, mean, squares and unknown per stream. Sums start at the first sample, to keep constants exact."""
    _, start, interval, mbps = samples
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
            count += 1
            total += mbps[slot] - origin
        mean = origin + (total / count if count else 0.0)
        for slot in range(start[stream], start[stream + 1]):
            if wanted[interval[slot]] and not np.isnan(mbps[slot]):
                squares += (mbps[slot] - mean) ** 2
        moments[0, stream] = count
        moments[1, stream] = mean
        moments[2, stream] = squares
        moments[3, stream] = unknown
