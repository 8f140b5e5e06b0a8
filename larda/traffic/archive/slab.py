"""Read, sort and resample one slab: a span of time whose rows fit in memory."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.double_counts import measure_double_counts
from larda.traffic.archive.labels import LabelDecoder
from larda.traffic.archive.polling import Gaps, Polling, measure_gaps
from larda.traffic.archive.resample import MAX_HOLE_INTERVALS, REASONS, ClassShares, Intervals, Meter, Samples, resample
from larda.traffic.archive.rows import RowReader, class_shares, split_streams
from larda.traffic.archive.sort import Readings, sort_rows
from larda.traffic.window import Span
from larda.units import KBPS_PER_MBPS, Floats, Ints

Result = TypeVar("Result")
Summarise = Callable[["Slab"], Result]

_MIN_COVERAGE = 0.5
# Fewer are more likely strays, whose distance passes for the interval.
_MIN_COVERING_INTERVALS = 4
_TO_MBPS = {"bit/s": 1e-6, "kbit/s": 1e-3, "Mbit/s": 1.0, "Gbit/s": 1e3}
_MODULUS = {"counter32": 2.0**32, "counter64": 2.0**64}


@dataclass(frozen=True)
class Slab:
    """The samples of some consecutive intervals."""

    samples: Samples
    interval_start_us: Ints
    has_class: bool
    impossible: Ints
    """Per stream: the rows and samples that were above the attached capacity."""
    double_counts: Floats
    """As `measure_double_counts` gives it."""


@dataclass(frozen=True)
class Scan(Generic[Result]):
    result: Result
    counts: Counter[str]
    gaps: Gaps
    polling: Polling
    delivered_us: Ints
    """The start of each interval for which the collector delivered anything."""

    def covers(self, days: int) -> bool:
        """Tell whether enough intervals were delivered to stand for a window of so many days."""
        count = len(self.delivered_us)
        return count >= _MIN_COVERING_INTERVALS and count * self.polling.interval_s >= _MIN_COVERAGE * days * 86_400


class Sampler:
    """The work on one slab. It can be pickled, and so run on another machine."""

    def __init__(self, settings: Settings, network: Network, catalog: Catalog, retired_routers: frozenset[str]) -> None:
        decoder = LabelDecoder(settings, network, retired_routers)
        self.reader = RowReader(settings, catalog, decoder, len(network.routers))
        direction_kbps = network.arc_capacity_kbps[network.direction_arc]
        attached_kbps = np.bincount(network.direction_tail, direction_kbps, len(network.routers))
        # A router can send or receive no more than that. One with nothing installed has no such limit.
        self.attached_mbps = np.where(attached_kbps > 0, attached_kbps / KBPS_PER_MBPS, np.inf)

    def readings(self, span: Span, counted: Span, counts: Counter[str]) -> Readings:
        classes = len(self.reader.settings.classes) if self.reader.catalog.has_class else 1
        return sort_rows(self.reader.read(span, counted, counts), classes * self.reader.node_count**2)

    def scan_slab(self, window: Span, polling: Polling, summarise: Summarise[Result], grid: Intervals) -> Scan[Result]:
        """Return the summary of the intervals in `grid`, which is a part of `window`."""
        traffic = self.reader.settings.traffic
        unit = traffic.unit or "Mbit/s"
        to_mbps = _TO_MBPS.get(unit, 8e-6) * traffic.sampling
        meter = Meter(to_mbps, unit == "bytes/interval", _MODULUS.get(unit, 0.0), traffic.missing == "zero")
        own = Span(grid.first * grid.interval_us, grid.stop * grid.interval_us)
        # Jitter may put an interval's rows just outside it, a counter's rate needs the next reading, and a hole
        # shows only between the rows around it.
        margin_us = grid.poll_us + self.reader.catalog.has_series * (MAX_HOLE_INTERVALS + 1) * grid.interval_us
        ahead_us = margin_us - grid.poll_us // 2 + (2 * grid.interval_us if meter.modulus else 0)
        read = Span(max(own.first_us - margin_us, window.first_us), min(own.stop_us + ahead_us, window.stop_us))
        counts: Counter[str] = Counter()
        readings = self.readings(read, own, counts)
        gaps = measure_gaps(readings, *window)
        _, src, dst = split_streams(readings.streams, self.reader.node_count)
        left_out = np.zeros(len(REASONS), np.int64)
        max_mbps = np.minimum(self.attached_mbps[src], self.attached_mbps[dst])
        double_counts = measure_double_counts(readings, grid, meter, self.reader.catalog.has_uneven_class)
        samples, impossible = resample(readings, max_mbps, grid, meter, self._class_shares(readings), left_out)
        counts.update(dict(zip(REASONS, left_out.tolist(), strict=True)))
        self._check_counters(counts)
        start_us = np.arange(grid.first, grid.stop) * grid.interval_us
        delivered = np.zeros(len(start_us), np.bool_)
        delivered[samples.interval] = True
        slab = Slab(samples, start_us, self.reader.catalog.has_class, impossible, double_counts)
        return Scan(summarise(slab), +counts, gaps, polling, start_us[delivered])

    def _class_shares(self, readings: Readings) -> ClassShares:
        """Return the shares if any row lacks a class. Such rows come first in their streams."""
        has_classless = (readings.series[readings.start[:-1]] < 0).any()
        shares = class_shares(self.reader.settings) if has_classless else np.empty(0)
        return ClassShares(shares, self.reader.node_count**2)

    def _check_counters(self, counts: Counter[str]) -> None:
        location = self.reader.settings.traffic.source
        if counts["counter_too_large"]:
            raise InputError(f"{location}: some counters are above 2^32. Set traffic.unit to counter64.")
        if counts["counter_conflict"]:
            raise InputError(
                f"{location}: a counter has different readings at the same time. "
                "List the columns that tell your counters apart in traffic.columns.series."
            )
