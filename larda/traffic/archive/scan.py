"""Stream a window of the stored traffic through a function, in slabs of time that bound the memory."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.kernels.kernel import on_threads
from larda.network.model import Network
from larda.traffic.archive.catalog import Catalog, FileRows, make_catalog
from larda.traffic.archive.polling import Gaps, Polling
from larda.traffic.archive.resample import Intervals
from larda.traffic.archive.slab import Result, Sampler, Scan, Summarise
from larda.traffic.window import US_PER_S, Span, Window, from_us, to_us

logger = logging.getLogger(__name__)

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`. It may run the calls elsewhere, and returns their results in order."""
Merge = Callable[[Result, Result], Result]

SLAB_ROWS = 4_000_000
_MIN_SLAB_INTERVALS = 12
_MAX_SLAB_INTERVALS = 2**18
# A year of seconds.
_MAX_INTERVALS = 32_000_000


class Archive:
    """The stored traffic. If it has no classes, every stream is of class 0 and holds all of its pair's traffic."""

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
            if unmatched := self.catalog.where_complaint:
                raise InputError(f"{settings.traffic.source}: {unmatched}")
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
        last_us = self.newest_before(stop_us)  # before the copy, since it may extend the catalog
        earlier = copy(self)
        earlier.catalog = replace(self.catalog, last_us=last_us or stop_us - 1)
        return earlier

    def prescaled(self) -> "Archive":
        """Return an archive whose rows are not multiplied by their sampling rates."""
        other = copy(self)
        other.catalog = replace(self.catalog, is_prescaled=True)
        return other

    def on_one_thread(self) -> "Archive":
        """Return the archive for work that is itself given to the mapper."""
        other = copy(self)
        other.mapper = map
        return other

    def may_have_rows(self, window: Window) -> bool:
        """Tell by the catalog alone."""
        self._reach(to_us(window.start))
        return bool(self.catalog.touching(to_us(window.start), to_us(window.end)))

    def newest_before(self, stop_us: int) -> int | None:
        """Return the time of the last row before `stop_us`, if there is one."""
        stop_us = min(stop_us, self.last_us + 1)
        self._reach(stop_us)
        while True:
            catalog = self.catalog
            newest_us = max((own.last_us for own in catalog.rows_between(0, stop_us)), default=None)
            self._reach(newest_us or 0)
            if self.catalog is catalog:
                return newest_us

    def oldest_from(self, first_us: int) -> int | None:
        """Return the time of the first row at or after `first_us`, if there is one."""
        self._reach(first_us)
        oldest_us = min((own.first_us for own in self.catalog.rows_between(first_us, 2**62)), default=None)
        return oldest_us if oldest_us is not None and oldest_us <= self.last_us else None

    def rows_between(self, first_us: int, stop_us: int) -> list[FileRows]:
        """Count each file's rows from `first_us` up to `stop_us`."""
        stop_us = min(stop_us, self.last_us + 1)
        if first_us >= stop_us:
            return []
        self._reach(first_us)
        return self.catalog.rows_between(first_us, stop_us)

    def _reach(self, first_us: int) -> None:
        self.catalog = self.catalog.reaching(first_us)

    def _sampler(self) -> Sampler:
        return Sampler(self.settings, self._network, self.catalog, self._retired_routers)

    def scan(
        self, window: Window, summarise: Summarise[Result], merge: Merge[Result], guess: Polling | None = None
    ) -> Scan[Result] | None:
        """Summarise each slab, and merge the summaries in order of time. Return None if the window has no rows.

        A right `guess` of the polling saves a first look at the rows. A wrong one costs a second scan.
        """
        traffic = self.settings.traffic
        # A counter's reading at the window's end closes the window's last interval.
        end_us = to_us(window.end) + traffic.has_counters
        self._reach(to_us(window.start))
        stop_us = min(end_us, self.last_us + 1)
        pieces = self.catalog.touching(to_us(window.start), stop_us)
        if not pieces or to_us(window.start) >= stop_us:
            return None
        # A flow that ends on an interval's edge passed before it.
        first_us = min(piece.first_us for piece in self.catalog.pieces) - (self.catalog.longest_flow_us > 0)
        span = Span(max(to_us(window.start), first_us), stop_us)
        idle_has_no_row = traffic.missing == "zero"
        slab_us = self._slab_us(span)
        guess = guess or self._first_gaps(span, slab_us).polling(idle_has_no_row, traffic.interval_s)
        scan = self._scan(span, slab_us, summarise, merge, guess)
        if (polling := scan.gaps.polling(idle_has_no_row, traffic.interval_s)) != guess:
            scan = self._scan(span, slab_us, summarise, merge, polling)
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
        """Return a length of time in which there are about SLAB_ROWS rows, at the span's densest."""
        if sum(piece.rows for piece in self.catalog.touching(*span)) <= SLAB_ROWS:
            return span.length_us
        rows = self.catalog.rows_before(span, bins=256)
        for slabs in (1, 2, 4, 8, 16, 32, 64, 128, 256):
            if np.diff(rows[:: 256 // slabs]).max() <= 1.3 * SLAB_ROWS:
                return math.ceil(span.length_us / slabs)
        return math.ceil(span.length_us / (256 * float(np.diff(rows).max()) / SLAB_ROWS))

    def _first_gaps(self, span: Span, slab_us: int) -> Gaps:
        """Look at the start of the window, to guess the interval. The scan itself checks the guess."""
        gaps = self._gaps_from(span.first_us, slab_us // 16, span)
        if not gaps.are_steady:
            gaps = self._gaps_from(span.first_us, slab_us, span)
        # The window may start in an outage, or with a stray row.
        if not gaps.are_steady and slab_us < span.length_us:
            gaps += self._gaps_from(span.stop_us - slab_us, slab_us, span)
        return gaps

    def _gaps_from(self, first_us: int, length_us: int, span: Span) -> Gaps:
        probe = Span(first_us, min(first_us + length_us + 1, span.stop_us))
        return self._sampler().gaps(probe, span)

    def _scan(
        self, span: Span, slab_us: int, summarise: Summarise[Result], merge: Merge[Result], polling: Polling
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
            findings = whole.findings + part.findings
            whole = Scan(result, whole.counts + part.counts, whole.gaps + part.gaps, polling, delivered_us, findings)
        return whole


class EmptyWindowError(InputError):
    """The window has no rows."""


def lenient_archive(settings: Settings, network: Network, mapper: Mapper, catalog: Catalog | None = None) -> Archive:
    """Return an archive for looking beyond the window, where routers that are long gone are no reason to stop."""
    traffic = settings.traffic.model_copy(update={"unknown_routers": "skip"})
    return Archive(settings.model_copy(update={"traffic": traffic}), network, mapper=mapper, catalog=catalog)
