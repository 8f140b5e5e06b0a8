"""Send the measured traffic of a span through a plan, and see how the plan fared."""

from dataclasses import dataclass
from functools import partial
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from larda.traffic.archive.scan import Archive
from larda.traffic.archive.slab import Slab
from larda.traffic.demands import Demands
from larda.traffic.samples import Matcher
from larda.traffic.window import Window, in_busy_hours
from larda.units import KBPS_PER_MBPS, Floats, Ints

_MBIT_PER_GB = 8000


@dataclass(frozen=True)
class ReplayModel:
    """A plan, as far as a replay needs it."""

    demands: Demands
    reserved_kbps: Floats
    arc_shares: sparse.csr_array
    """[arc, demand]: the part of a demand's traffic that crosses an arc."""
    capacity_kbps: Ints
    promised: tuple[float | None, ...]
    """Per class."""


@dataclass(frozen=True)
class ClassOutcome:
    ct: int
    samples: int
    promised: float | None
    exceeded: float
    """The share of samples above their demand's estimate."""
    volume_over_gb: float
    volume_gb: float
    reserved_mbps: float
    carried_mbps: float


@dataclass(frozen=True)
class Outcome:
    start: str
    end: str
    classes: list[ClassOutcome]
    intervals: int
    overflowed: float
    """The share of intervals in which the traffic on some link was above its capacity."""


class _Tally(NamedTuple):
    by_class: Floats
    """[figure, class]: samples, those above the estimate, Mbit/s above it, Mbit/s in all, and demands' intervals."""
    overflowing_intervals: int


def replay(archive: Archive, span: Window, model: ReplayModel) -> Outcome | None:
    """Return how the plan fared, or None without samples. Classes count in the busy hours, and links in all."""
    demands = model.demands
    settings = archive.settings
    matcher = Matcher(archive, demands.class_index, demands.src, demands.dst)
    scan = archive.scan(span, partial(_tally, matcher, model), lambda one, other: _Tally(*map(add, one, other)))
    if scan is None or not len(scan.delivered_us):
        return None
    samples, exceeded, over_mbps, total_mbps, present = scan.result.by_class
    intervals = int(in_busy_hours(settings, scan.delivered_us).sum())
    to_gb = scan.polling.interval_s / _MBIT_PER_GB
    if settings.traffic.missing == "zero":
        samples = samples + intervals * np.bincount(demands.class_index, minlength=len(samples)) - present
    reserved_mbps = np.bincount(demands.class_index, model.reserved_kbps, len(samples)) / KBPS_PER_MBPS
    classes = [
        ClassOutcome(
            ct=class_type.ct,
            samples=int(samples[class_index]),
            promised=model.promised[class_index],
            exceeded=float(exceeded[class_index] / max(samples[class_index], 1)),
            volume_over_gb=float(over_mbps[class_index] * to_gb),
            volume_gb=float(total_mbps[class_index] * to_gb),
            reserved_mbps=float(reserved_mbps[class_index]),
            carried_mbps=float(total_mbps[class_index] / max(intervals, 1)),
        )
        for class_index, class_type in enumerate(settings.classes)
    ]
    overflowed = scan.result.overflowing_intervals / len(scan.delivered_us)
    return Outcome(span.start.isoformat(), span.end.isoformat(), classes, len(scan.delivered_us), overflowed)


def _tally(matcher: Matcher, model: ReplayModel, slab: Slab) -> _Tally:
    is_busy = in_busy_hours(matcher.settings, slab.interval_start_us)
    estimate_mbps = model.demands.kbps / KBPS_PER_MBPS
    load_mbps = np.zeros((len(model.capacity_kbps), len(is_busy)))
    columns = []
    for demand, interval, mbps in matcher(slab):
        counted = is_busy[interval] & ~np.isnan(mbps)
        routed = (demand >= 0) & ~np.isnan(mbps)
        over_mbps = np.maximum(mbps[counted] - np.append(estimate_mbps, 0)[demand[counted]], 0)
        present = np.count_nonzero(is_busy[interval] & (demand >= 0))
        exceeded = np.count_nonzero(over_mbps > 1e-9)
        columns.append((counted.sum(), exceeded, over_mbps.sum(), mbps[counted].sum(), present))
        rates = sparse.csr_array((mbps[routed], (demand[routed], interval[routed])), (len(estimate_mbps), len(is_busy)))
        load_mbps += (model.arc_shares @ rates).toarray()
    overflows = (load_mbps * KBPS_PER_MBPS > model.capacity_kbps[:, None] * (1 + 1e-9)).any(axis=0)
    return _Tally(np.array(columns, np.float64).T, int(overflows.sum()))
