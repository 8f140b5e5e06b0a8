"""The mean and deviation of each class and pair over a window."""

from dataclasses import dataclass

import numpy as np

from larda.traffic.archive.rows import class_shares
from larda.traffic.archive.scan import Archive, Scan, Slab
from larda.traffic.moments import Moments, merged, moments_of, with_zeros
from larda.traffic.window import Window
from larda.units import Floats, Indices


@dataclass(frozen=True)
class Statistics:
    """One entry per class and pair, sorted by (level, src, dst)."""

    level: Indices
    src: Indices
    dst: Indices
    samples: Floats
    mean_mbps: Floats
    sigma_mbps: Floats
    scan: Scan[Moments]


def window_statistics(archive: Archive, window: Window) -> Statistics | None:
    """Return None if the window has no rows."""
    scan = archive.scan(window, _slab_moments, merged)
    if scan is None:
        return None
    moments = scan.result
    if archive.settings.traffic.missing == "zero":
        moments = with_zeros(moments, len(scan.delivered_us))
    level, src, dst = archive.ends_of(moments.streams)
    if archive.catalog.has_class:
        return Statistics(level, src, dst, moments.samples, moments.mean_mbps, moments.sigma_mbps, scan)
    shares = class_shares(archive.settings)
    return Statistics(
        np.repeat(np.arange(len(shares), dtype=np.int32), len(src)),
        np.tile(src, len(shares)),
        np.tile(dst, len(shares)),
        np.tile(moments.samples, len(shares)),
        np.outer(shares, moments.mean_mbps).ravel(),
        np.outer(shares, moments.sigma_mbps).ravel(),
        scan,
    )


def _slab_moments(slab: Slab) -> Moments:
    return moments_of(slab.samples, np.ones(len(slab.interval_start_us), np.bool_))
