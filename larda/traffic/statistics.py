"""The mean and deviation of each class and pair over a window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from larda.traffic.archive.rows import class_shares
from larda.traffic.archive.scan import Archive, Scan, Slab
from larda.traffic.moments import Moments, merged, moments_of, with_zeros
from larda.traffic.window import Window, in_busy_hours
from larda.units import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class Statistics:
    """One entry per class and pair, sorted by (level, src, dst)."""

    level: Indices
    src: Indices
    dst: Indices
    samples: Floats
    mean_mbps: Floats
    sigma_mbps: Floats
    intervals: int
    """Those of the busy hours for which the collector delivered anything."""
    scan: Scan[Moments]


def window_statistics(archive: Archive, window: Window) -> Statistics | None:
    """Return None if the window has no rows."""
    is_busy = partial(in_busy_hours, archive.settings)
    scan = archive.scan(window, partial(_slab_moments, is_busy), merged)
    if scan is None:
        return None
    intervals = int(is_busy(scan.delivered_us).sum())
    moments = scan.result
    if archive.settings.traffic.missing == "zero":
        moments = with_zeros(moments, intervals)
    level, src, dst = archive.ends_of(moments.streams)
    if archive.catalog.has_class:
        return Statistics(level, src, dst, moments.samples, moments.mean_mbps, moments.sigma_mbps, intervals, scan)
    shares = class_shares(archive.settings)
    return Statistics(
        np.repeat(np.arange(len(shares), dtype=np.int32), len(src)),
        np.tile(src, len(shares)),
        np.tile(dst, len(shares)),
        np.tile(moments.samples, len(shares)),
        np.outer(shares, moments.mean_mbps).ravel(),
        np.outer(shares, moments.sigma_mbps).ravel(),
        intervals,
        scan,
    )


def _slab_moments(is_busy: Callable[[Ints], Flags], slab: Slab) -> Moments:
    return moments_of(slab.samples, is_busy(slab.interval_start_us))
