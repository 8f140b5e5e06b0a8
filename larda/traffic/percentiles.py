"""Percentiles of each demand's samples, in memory that does not grow with them.

The first scan has counted each stream's samples by power of two. A second one divides only the powers that hold the
wanted ranks into 256 bins each. A bin's largest sample stands for it, so a result is at most 0.4% too high.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from larda.config.settings import Settings
from larda.errors import StorageError
from larda.traffic.archive.rows import class_shares
from larda.traffic.archive.scan import Archive
from larda.traffic.archive.slab import Slab
from larda.traffic.diagnostics import BINS, MIN_FLOAT_EXPONENT
from larda.traffic.statistics import Statistics
from larda.traffic.window import in_busy_hours
from larda.units import Flags, Floats, Indices, Ints

_FINE_BITS = 8
_KEY_BITS = 11 + _FINE_BITS
"""A float's exponent, and the start of its mantissa. They sort as the floats do."""


@dataclass(frozen=True)
class _Bins:
    """The bins that hold any sample, sorted by stream and rate."""

    keys: Ints
    counts: Ints
    max_mbps: Floats

    def __add__(self, other: "_Bins") -> "_Bins":
        return _binned(
            np.append(self.keys, other.keys),
            np.append(self.counts, other.counts),
            np.append(self.max_mbps, other.max_mbps),
        )


def percentiles_mbps(archive: Archive, statistics: Statistics) -> Floats:
    """Return a value per entry of the statistics, interpolated between ranks; NaN for a class without a percentile."""
    settings = archive.settings
    percent = np.array([c.percentile or np.nan for c in settings.classes])[statistics.class_index]
    entries = np.flatnonzero(~np.isnan(percent))
    if not len(entries):
        return percent
    stream = entries % len(statistics.diagnostics.streams)
    rank = np.maximum(statistics.samples[entries] - 1, 0) * percent[entries] / 100
    ranks = np.append(np.floor(rank), np.ceil(rank)).astype(np.int64)
    low_mbps, high_mbps = _ranked_mbps(archive, statistics, np.tile(stream, 2), ranks).reshape(2, -1)
    shares = np.ones(len(settings.classes)) if archive.catalog.has_class else class_shares(settings)
    percent[entries] = (low_mbps + rank % 1 * (high_mbps - low_mbps)) * shares[statistics.class_index[entries]]
    return percent


def _ranked_mbps(archive: Archive, statistics: Statistics, stream: Ints, rank: Ints) -> Floats:
    """Return the sample of each rank, counted from 0, of the streams at these positions."""
    streams = statistics.diagnostics.streams
    histograms = statistics.diagnostics.histograms
    up_to = np.cumsum(histograms, axis=1, dtype=np.int32)
    zeros = statistics.samples[: len(streams)].astype(np.int64) - up_to[:, -1]
    mbps = np.zeros(len(rank))
    is_positive = (rank >= zeros[stream]) & (up_to[stream, -1] > 0)
    stream = stream[is_positive]
    rank = rank[is_positive] - zeros[stream]
    power = np.count_nonzero(up_to[stream] <= rank[:, None], axis=1)
    wanted = np.zeros(histograms.shape, np.bool_)
    wanted[stream, power] = True
    scan = archive.scan(statistics.window, partial(_slab_bins, archive.settings, streams, wanted), _Bins.__add__)
    counted = np.where(wanted, histograms, 0)
    if scan is None or scan.result.counts.sum() != counted.sum():
        raise StorageError(f"{archive.settings.traffic.source}: the files changed while they were read. Run again.")
    through_power = np.cumsum(counted).reshape(counted.shape)[stream, power]
    position = through_power - up_to[stream, power] + rank
    mbps[is_positive] = scan.result.max_mbps[np.searchsorted(np.cumsum(scan.result.counts), position, side="right")]
    return mbps


def _slab_bins(settings: Settings, streams: Indices, wanted: Flags, slab: Slab) -> _Bins:
    own_streams, start, interval, mbps = slab.samples
    stream = np.repeat(np.searchsorted(streams, own_streams).clip(max=len(streams) - 1), np.diff(start))
    bits = mbps.view(np.int64)
    power = np.clip((bits >> 52) - MIN_FLOAT_EXPONENT, 0, BINS - 1)
    chosen = (mbps > 0) & wanted[stream, power] & in_busy_hours(settings, slab.interval_start_us)[interval]
    keys = stream[chosen] << _KEY_BITS | bits[chosen] >> (52 - _FINE_BITS)
    return _binned(keys, np.ones(len(keys), np.int64), mbps[chosen])


def _binned(keys: Ints, counts: Ints, mbps: Floats) -> _Bins:
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return _Bins(keys[order[first]], np.add.reduceat(counts[order], first), np.maximum.reduceat(mbps[order], first))
