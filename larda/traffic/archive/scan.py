"""Stream a window of the stored traffic through a function, in slabs of time that bound the memory."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from larda.compiled.kernel import on_threads
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.catalog import Catalog, make_catalog
from larda.traffic.archive.labels import Glossary
from larda.traffic.archive.polling import Gaps, Polling, measure_gaps
from larda.traffic.archive.resample import LONGEST_HOLE, REASONS, Division, Intervals, Meter, Samples, resample
from larda.traffic.archive.rows import RowReader, Span, class_shares
from larda.traffic.archive.sort import Readings, sort_rows
from larda.traffic.window import US_PER_S, Window, from_us, to_us
from larda.units import KBPS_PER_MBPS, Floats, Indices, Ints

logger = logging.getLogger(__name__)

Result = TypeVar("Result")
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`. It may run the calls elsewhere, and returns their results in order."""

SLAB_ROWS = 4_000_000
_FEWEST_SLAB_INTERVALS = 12
_LEAST_COVERAGE = 0.5
_TO_MBPS = {"bit/s": 1e-6, "kbit/s": 1e-3, "Mbit/s": 1.0, "Gbit/s": 1e3}
_MODULUS = {"counter32": 2.0**32, "counter64": 2.0**64}


@dataclass(frozen=True)
class Slab:
    """The samples of some consecutive intervals."""

    samples: Samples
    interval_start_us: Ints


@dataclass(frozen=True)
class Scan(Generic[Result]):
    result: Result
    counts: Counter[str]
    gaps: Gaps
    polling: Polling
    delivered_us: Ints
    """The start of each interval for which the collector delivered anything."""

    def covers(self, days: int) -> bool:
        """Whether enough intervals were delivered to stand for a window of so many days."""
        return len(self.delivered_us) * self.polling.interval_s >= _LEAST_COVERAGE * days * 86_400


class Archive:
    """The stored traffic. If it has no classes, every stream is of level 0 and holds all of its pair's traffic."""

    def __init__(
        self,
        settings: Settings,
        network: Network,
        retired_routers: frozenset[str] = frozenset(),
        mapper: Mapper = on_threads,
        catalog: Catalog | None = None,
    ) -> None:
        self.settings, self.node_count = settings, len(network.routers)
        self.catalog: Catalog = catalog or make_catalog(settings.traffic, settings.encoding)
        if not self.catalog.pieces:
            raise InputError(f"{settings.traffic.source}: holds no samples with a time. Check the collector.")
        self.first_us = min(piece.first_us for piece in self.catalog.pieces)
        self.last_us = max(piece.last_us for piece in self.catalog.pieces)
        reader = RowReader(settings, self.catalog, Glossary(settings, network, retired_routers), self.node_count)
        self._sampler, self.mapper = _Sampler(reader, _attached_mbps(network)), mapper

    def ends_of(self, streams: Indices) -> tuple[Indices, Indices, Indices]:
        """Level, source and destination."""
        return streams // self.node_count**2, streams // self.node_count % self.node_count, streams % self.node_count

    def scan(
        self, window: Window, summarise: Callable[[Slab], Result], merge: Callable[[Result, Result], Result]
    ) -> Scan[Result] | None:
        """Summarise each slab, and merge the summaries in order of time. Return None if the window has no rows."""
        traffic = self.settings.traffic
        # A counter's reading at the window's end closes the window's last interval.
        end_us = to_us(window.end) + (traffic.unit in _MODULUS)
        span = Span(max(to_us(window.start), self.first_us), min(end_us, self.last_us + 1))
        if span.first_us >= span.stop_us:
            return None
        idle_has_no_row = traffic.missing == "zero"
        guess = self._first_gaps(span).polling(idle_has_no_row, traffic.interval_s)
        scan = self._scan(span, guess, summarise, merge)
        if (polling := scan.gaps.polling(idle_has_no_row, traffic.interval_s)) != guess:
            scan = self._scan(span, polling, summarise, merge)
        if not scan.counts["rows_read"]:
            return None
        if traffic.unit == "bytes/interval" and scan.gaps.are_steady:
            self._check_bins(scan.gaps.polling(idle_has_no_row, None).fastest_s, polling.interval_s)
        if timeless := self.catalog.timeless_rows(*span):
            scan.counts.update(rows_read=timeless, no_time=timeless)
        return scan

    def _check_bins(self, bin_s: int, interval_s: int) -> None:
        if bin_s < interval_s and interval_s % bin_s:
            raise InputError(
                f"{self.settings.traffic.source}: bytes are counted every {bin_s} s, which do not add up to "
                f"intervals of {interval_s} s. Set traffic.interval_s to {math.lcm(bin_s, interval_s)}."
            )

    def empty_window(self, window: Window) -> "EmptyWindowError":
        first, last = (from_us(time_us, self.settings.timezone) for time_us in (self.first_us, self.last_us))
        return EmptyWindowError(
            f"{self.settings.traffic.source}: the window {window} is empty. The samples run from "
            f"{Window(first, last)}. Choose another --as-of, or a longer traffic.window_days."
        )

    def _slab_us(self, span: Span) -> int:
        """A length of time in which there are about SLAB_ROWS rows, at the span's densest."""
        edges_us = np.linspace(span.first_us, span.stop_us, 257)
        rows = np.zeros(len(edges_us))
        for piece in self.catalog.touching(*span):
            rows += piece.rows * np.clip((edges_us - piece.first_us) / (piece.last_us + 1 - piece.first_us), 0, 1)
        parts = [2**power for power in range(9)]
        count = next((n for n in parts if np.diff(rows[:: 256 // n]).max() <= 1.3 * SLAB_ROWS), None)
        return math.ceil((span.stop_us - span.first_us) / (count or 256 * float(np.diff(rows).max()) / SLAB_ROWS))

    def _first_gaps(self, span: Span) -> Gaps:
        """Look at the start of the window, to guess the interval. The scan itself checks the guess."""
        slab_us = self._slab_us(span)
        for probe_us in (slab_us // 16, slab_us):
            probe = Span(span.first_us, min(span.first_us + probe_us + 1, span.stop_us))
            gaps = measure_gaps(self._sampler.readings(probe, probe, Counter()), *span)
            if gaps.are_steady:
                break
        return gaps

    def _scan(
        self,
        span: Span,
        polling: Polling,
        summarise: Callable[[Slab], Result],
        merge: Callable[[Result, Result], Result],
    ) -> Scan[Result]:
        interval_us = polling.interval_s * US_PER_S
        first, stop = span.first_us // interval_us - 1, span.stop_us // interval_us + 3
        step = max(self._slab_us(span) // interval_us + 4, _FEWEST_SLAB_INTERVALS)
        edges = [*range(first, stop, step), stop]
        grids = [Intervals(start, end, interval_us, polling.fastest_s * US_PER_S) for start, end in pairwise(edges)]
        slabs = iter(self.mapper(partial(self._sampler.scan_slab, span, polling, summarise), grids))
        whole: Scan[Result] = next(slabs)
        for done, part in enumerate(slabs, 2):
            logger.debug("read %d of %d parts of the window", done, len(grids))
            delivered_us = np.append(whole.delivered_us, part.delivered_us)
            result = merge(whole.result, part.result)
            whole = Scan(result, whole.counts + part.counts, whole.gaps + part.gaps, polling, delivered_us)
        return whole


class EmptyWindowError(InputError):
    pass


def lenient_archive(settings: Settings, network: Network, mapper: Mapper, catalog: Catalog | None = None) -> Archive:
    """For looking back beyond the window, where routers that are long gone are no reason to stop."""
    traffic = settings.traffic.model_copy(update={"unknown_routers": "skip"})
    return Archive(settings.model_copy(update={"traffic": traffic}), network, mapper=mapper, catalog=catalog)


@dataclass(frozen=True)
class _Sampler:
    """The work on one slab. It can be pickled, and so run on another machine."""

    reader: RowReader
    attached_mbps: Floats

    def readings(self, span: Span, counted: Span, counts: Counter[str]) -> Readings:
        levels = len(self.reader.settings.classes) if self.reader.catalog.has_class else 1
        return sort_rows(self.reader.read(span, counted, counts), levels * self.reader.node_count**2)

    def scan_slab(
        self, window: Span, polling: Polling, summarise: Callable[[Slab], Result], grid: Intervals
    ) -> Scan[Result]:
        traffic, nodes = self.reader.settings.traffic, self.reader.node_count
        unit = traffic.unit or "Mbit/s"
        to_mbps = _TO_MBPS.get(unit, 8e-6) * traffic.sampling
        meter = Meter(to_mbps, unit == "bytes/interval", _MODULUS.get(unit, 0.0), traffic.missing == "zero")
        own = Span(grid.first * grid.interval_us, grid.stop * grid.interval_us)
        # Jitter may put an interval's rows just outside it, a counter's rate needs the next reading, and a hole
        # shows only between the rows around it.
        margin_us = grid.poll_us + self.reader.catalog.has_series * (LONGEST_HOLE + 1) * grid.interval_us
        ahead_us = margin_us - grid.poll_us // 2 + (2 * grid.interval_us if meter.modulus else 0)
        read = Span(max(own.first_us - margin_us, window.first_us), min(own.stop_us + ahead_us, window.stop_us))
        counts: Counter[str] = Counter()
        readings = self.readings(read, own, counts)
        gaps = measure_gaps(readings, *window)
        src, dst = readings.streams // nodes % nodes, readings.streams % nodes
        left_out = np.zeros(len(REASONS), np.int64)
        most_mbps = np.minimum(self.attached_mbps[src], self.attached_mbps[dst])
        samples = resample(readings, most_mbps, grid, meter, self._division(readings), left_out)
        counts.update(dict(zip(REASONS, left_out.tolist(), strict=True)))
        self._check_counters(counts)
        start_us = np.arange(grid.first, grid.stop) * grid.interval_us
        delivered = np.zeros(len(start_us), np.bool_)
        delivered[samples.interval] = True
        return Scan(summarise(Slab(samples, start_us)), +counts, gaps, polling, start_us[delivered])

    def _division(self, readings: Readings) -> Division:
        """Only rows without a class need shares, and those come first in their streams."""
        has_classless = (readings.series[readings.start[:-1]] < 0).any()
        return Division(class_shares(self.reader.settings) if has_classless else np.empty(0), self.reader.node_count**2)

    def _check_counters(self, counts: Counter[str]) -> None:
        location = self.reader.settings.traffic.source
        if counts["counter_too_large"]:
            raise InputError(f"{location}: some counters are above 2^32. Set traffic.unit to counter64.")
        if counts["counter_conflict"]:
            raise InputError(
                f"{location}: a counter has different readings at the same time. "
                "List the columns that tell your counters apart in traffic.columns.series."
            )


def _attached_mbps(network: Network) -> Floats:
    """Per router: the most that it can send or receive. One with nothing installed has no such limit."""
    ends = np.array([(link.a, link.b) for link in network.links]).ravel()
    kbps = np.bincount(ends, np.repeat([link.capacity_kbps for link in network.links], 2), len(network.routers))
    return np.where(kbps > 0, kbps / KBPS_PER_MBPS, np.inf)
