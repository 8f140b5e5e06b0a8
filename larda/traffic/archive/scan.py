"""Stream a window of the stored traffic through a function, in slabs of time that bound the memory."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.kernel import on_threads
from larda.network.model import Network
from larda.traffic.archive import times
from larda.traffic.archive.catalog import Catalog, make_catalog
from larda.traffic.archive.labels import Glossary
from larda.traffic.archive.polling import Gaps, Polling, measure_gaps
from larda.traffic.archive.repeats import measure_repeats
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
_MIN_SLAB_INTERVALS = 12
_MAX_SLAB_INTERVALS = 2**18
# A year of seconds.
_MAX_INTERVALS = 32_000_000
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
    repeats: Floats
    """As `measure_repeats` gives it."""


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
        count = len(self.delivered_us)
        return count >= _MIN_COVERING_INTERVALS and count * self.polling.interval_s >= _MIN_COVERAGE * days * 86_400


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
        self.settings = settings
        self.node_count = len(network.routers)
        self.mapper = mapper
        self.catalog: Catalog = catalog or make_catalog(settings.traffic, settings.encoding)
        """It grows as earlier times are asked for."""
        if not self.catalog.pieces:
            raise InputError(f"{settings.traffic.source}: holds no samples with a time. Check the collector.")
        self._network = network
        self._retired_routers = retired_routers

    @property
    def last_us(self) -> int:
        return self.catalog.last_us or max(piece.last_us for piece in self.catalog.pieces)

    def lenient(self) -> "Archive":
        """Return the same archive for looking beyond the window."""
        return lenient_archive(self.settings, self._network, self.mapper, self.catalog)

    def until(self, stop_us: int) -> "Archive":
        """Return the archive without its rows from `stop_us` on."""
        last_us = self.newest_before(stop_us)
        earlier = copy(self)
        earlier.catalog = replace(self.catalog, last_us=last_us or stop_us - 1)
        return earlier

    def newest_before(self, stop_us: int) -> int | None:
        """Return the time of the last row before `stop_us`, if there is one."""
        stop_us = min(stop_us, self.last_us + 1)
        self._reach(stop_us)
        while True:
            catalog = self.catalog
            newest_us = times.newest_before(catalog.pieces, stop_us, self.settings.traffic)
            self._reach(newest_us or 0)
            if self.catalog is catalog:
                return newest_us

    def oldest_from(self, first_us: int) -> int | None:
        """Return the time of the first row at or after `first_us`, if there is one."""
        self._reach(first_us)
        oldest_us = times.oldest_from(self.catalog.pieces, first_us, self.settings.traffic)
        return oldest_us if oldest_us is not None and oldest_us <= self.last_us else None

    def rows_between(self, first_us: int, stop_us: int) -> list[times.FileRows]:
        """Count each file's rows from `first_us` up to `stop_us`."""
        stop_us = min(stop_us, self.last_us + 1)
        if first_us >= stop_us:
            return []
        self._reach(first_us)
        return times.rows_between(self.catalog.pieces, first_us, stop_us, self.settings.traffic)

    def _reach(self, first_us: int) -> None:
        self.catalog = self.catalog.reaching(first_us, self.settings.traffic)

    def _sampler(self) -> "_Sampler":
        glossary = Glossary(self.settings, self._network, self._retired_routers)
        reader = RowReader(self.settings, self.catalog, glossary, self.node_count)
        return _Sampler(reader, _attached_mbps(self._network))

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
        self._reach(to_us(window.start))
        stop_us = min(end_us, self.last_us + 1)
        pieces = self.catalog.touching(to_us(window.start), stop_us)
        if not pieces or to_us(window.start) >= stop_us:
            return None
        span = Span(max(to_us(window.start), min(piece.first_us for piece in self.catalog.pieces)), stop_us)
        idle_has_no_row = traffic.missing == "zero"
        slab_us = self._slab_us(span)
        guess = self._first_gaps(span, slab_us).polling(idle_has_no_row, traffic.interval_s)
        scan = self._scan(span, slab_us, guess, summarise, merge)
        if (polling := scan.gaps.polling(idle_has_no_row, traffic.interval_s)) != guess:
            scan = self._scan(span, slab_us, polling, summarise, merge)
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
        first_us = self.oldest_from(0) or self.last_us
        first, last = (from_us(time_us, self.settings.timezone) for time_us in (first_us, self.last_us))
        return EmptyWindowError(
            f"{self.settings.traffic.source}: the window {window} is empty. The samples run from "
            f"{Window(first, last)}. Choose another --as-of, or a longer traffic.window_days."
        )

    def _slab_us(self, span: Span) -> int:
        """A length of time in which there are about SLAB_ROWS rows, at the span's densest."""
        pieces = self.catalog.touching(*span)
        if sum(piece.rows for piece in pieces) <= SLAB_ROWS:
            return span.stop_us - span.first_us
        rows = times.rows_before(pieces, np.linspace(span.first_us, span.stop_us, 257), self.settings.traffic)
        parts = [2**power for power in range(9)]
        count = next((n for n in parts if np.diff(rows[:: 256 // n]).max() <= 1.3 * SLAB_ROWS), None)
        return math.ceil((span.stop_us - span.first_us) / (count or 256 * float(np.diff(rows).max()) / SLAB_ROWS))

    def _first_gaps(self, span: Span, slab_us: int) -> Gaps:
        """Look at the start of the window, to guess the interval. The scan itself checks the guess."""
        gaps = self._gaps_from(span.first_us, slab_us // 16, span)
        if not gaps.are_steady:
            gaps = self._gaps_from(span.first_us, slab_us, span)
        # The window may start in an outage, or with a stray row.
        if not gaps.are_steady and slab_us < span.stop_us - span.first_us:
            gaps += self._gaps_from(span.stop_us - slab_us, slab_us, span)
        return gaps

    def _gaps_from(self, first_us: int, length_us: int, span: Span) -> Gaps:
        probe = Span(first_us, min(first_us + length_us + 1, span.stop_us))
        return measure_gaps(self._sampler().readings(probe, probe, Counter()), *span)

    def _scan(
        self,
        span: Span,
        slab_us: int,
        polling: Polling,
        summarise: Callable[[Slab], Result],
        merge: Callable[[Result, Result], Result],
    ) -> Scan[Result]:
        interval_us = polling.interval_s * US_PER_S
        first = span.first_us // interval_us - 1
        stop = span.stop_us // interval_us + 3
        if stop - first > _MAX_INTERVALS:
            raise InputError(
                f"{self.settings.traffic.source}: the window's rows span {stop - first:,} intervals of "
                f"{polling.interval_s} s, and at most {_MAX_INTERVALS:,} can be read. Raise traffic.interval_s, or "
                "lower traffic.window_days."
            )
        step = min(max(slab_us // interval_us + 4, _MIN_SLAB_INTERVALS), _MAX_SLAB_INTERVALS)
        edges = [*range(first, stop, step), stop]
        grids = [Intervals(start, end, interval_us, polling.fastest_s * US_PER_S) for start, end in pairwise(edges)]
        slabs = iter(self.mapper(partial(self._sampler().scan_slab, span, polling, summarise), grids))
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
        traffic = self.reader.settings.traffic
        nodes = self.reader.node_count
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
        src = readings.streams // nodes % nodes
        dst = readings.streams % nodes
        left_out = np.zeros(len(REASONS), np.int64)
        max_mbps = np.minimum(self.attached_mbps[src], self.attached_mbps[dst])
        repeats = measure_repeats(readings, grid, meter, self.reader.catalog.has_uneven_class)
        samples, impossible = resample(readings, max_mbps, grid, meter, self._division(readings), left_out)
        counts.update(dict(zip(REASONS, left_out.tolist(), strict=True)))
        self._check_counters(counts)
        start_us = np.arange(grid.first, grid.stop) * grid.interval_us
        delivered = np.zeros(len(start_us), np.bool_)
        delivered[samples.interval] = True
        slab = Slab(samples, start_us, self.reader.catalog.has_class, impossible, repeats)
        return Scan(summarise(slab), +counts, gaps, polling, start_us[delivered])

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
