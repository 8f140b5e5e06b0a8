"""The mean and deviation of each class and pair over a window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from larda.traffic.archive.rows import class_shares
from larda.traffic.archive.scan import Archive, Scan, Slab
from larda.traffic.evidence import Evidence, evidence_of, merged_evidence
from larda.traffic.moments import Moments, merged, moments_of, with_zeros
from larda.traffic.window import Window, in_busy_hours
from larda.units import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class Statistics:
    """One entry per class and pair, sorted by (level, src, dst)."""

    class_index: Indices
    src: Indices
    dst: Indices
    samples: Floats
    mean_mbps: Floats
    sigma_mbps: Floats
    intervals: int
    """Those of the busy hours for which the collector delivered anything."""
    scan: Scan[Moments]
    evidence: Evidence
    """Its streams are those of the scan's moments."""


def window_statistics(archive: Archive, window: Window) -> Statistics | None:
    """Return None if the window has no rows."""
    is_busy = partial(in_busy_hours, archive.settings)
    both = archive.scan(window, partial(_summary, is_busy, archive.node_count), _merged_summaries)
    if both is None:
        return None
    moments, evidence = both.result
    scan = Scan(moments, both.counts, both.gaps, both.polling, both.delivered_us)
    intervals = int(is_busy(scan.delivered_us).sum())
    if archive.settings.traffic.missing == "zero":
        moments = with_zeros(moments, intervals)
    class_index, src, dst = archive.ends_of(moments.streams)
    if archive.catalog.has_class:
        return Statistics(
            class_index, src, dst, moments.samples, moments.mean_mbps, moments.sigma_mbps, intervals, scan, evidence
        )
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
        evidence,
    )


def _summary(is_busy: Callable[[Ints], Flags], node_count: int, slab: Slab) -> tuple[Moments, Evidence]:
    wanted = is_busy(slab.interval_start_us)
    return moments_of(slab.samples, wanted), evidence_of(slab, wanted, node_count)


def _merged_summaries(earlier: tuple[Moments, Evidence], later: tuple[Moments, Evidence]) -> tuple[Moments, Evidence]:
    return merged(earlier[0], later[0]), merged_evidence(earlier[1], later[1])
