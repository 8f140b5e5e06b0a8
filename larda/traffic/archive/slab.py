"""Read, sort and resample one slab: a span of time whose rows fit in memory."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.catalog import Catalog
from larda.traffic.archive.double_counts import measure_double_counts
from larda.traffic.archive.excerpt import read_excerpt
from larda.traffic.archive.labels import LabelDecoder
from larda.traffic.archive.polling import Gaps, Polling, measure_gaps
from larda.traffic.archive.records import distinct_records, spread
from larda.traffic.archive.resample import (
    IMPOSSIBLE,
    MAX_HOLE_INTERVALS,
    REASONS,
    SAME_RATE,
    ClassShares,
    Intervals,
    Meter,
    Samples,
    resample,
)
from larda.traffic.archive.rows import Reading, RowReader, class_shares, split_streams
from larda.traffic.archive.sort import Readings, series_edges, sort_rows
from larda.traffic.series.copies import count_once
from larda.traffic.series.findings import Findings
from larda.traffic.series.held_counters import HeldCounters
from larda.traffic.series.hidden import hidden_series_columns
from larda.traffic.series.label_table import LabelTable
from larda.traffic.series.odd_counters import odd_streams
from larda.traffic.series.pulses import TOLERANCE, pulse_period_us, sparse_period_us
from larda.traffic.series.thinning import Tally, without_other_fields
from larda.traffic.series.twins import Comparison
from larda.traffic.window import US_PER_HOUR, US_PER_S, Span
from larda.units import KBPS_PER_MBPS, Floats, Ints

Result = TypeVar("Result")
Summarise = Callable[["Slab"], Result]

_MIN_COVERAGE = 0.5
# Fewer are more likely strays, whose distance passes for the interval.
_MIN_COVERING_INTERVALS = 4
# A flow that fills one interval is often stamped a little longer.
_MIN_SPREAD_INTERVALS = 1.1
_MIN_COUNTER_SPAN_US = US_PER_HOUR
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
    findings: Findings

    def covers(self, days: int) -> bool:
        """Tell whether enough intervals were delivered to stand for a window of so many days."""
        count = len(self.delivered_us)
        return count >= _MIN_COVERING_INTERVALS and count * self.polling.interval_s >= _MIN_COVERAGE * days * 86_400


class Sampler:
    """The work on one slab. It can be pickled, and so run on another machine."""

    def __init__(self, settings: Settings, network: Network, catalog: Catalog, retired_routers: frozenset[str]) -> None:
        decoder = LabelDecoder(settings, network, retired_routers)
        self.reader = RowReader(settings, catalog, decoder, len(network.routers))
        self._stated_us = settings.traffic.interval_s and settings.traffic.interval_s * US_PER_S
        direction_kbps = network.arc_capacity_kbps[network.direction_arc]
        attached_kbps = np.bincount(network.direction_tail, direction_kbps, len(network.routers))
        # A router can send or receive no more than that. One with nothing installed has no such limit.
        self.attached_mbps = np.where(attached_kbps > 0, attached_kbps / KBPS_PER_MBPS, np.inf)

    def gaps(self, probe: Span, window: Span) -> Gaps:
        """Measure the polling periods in a part of the window."""
        readings, _, _ = self._readings(probe, probe, None)
        held = self._held_counters(readings)
        return measure_gaps(held.as_polled(self._stated_us) if held else readings, *window)

    def _readings(self, span: Span, counted: Span, interval_us: int | None) -> tuple[Readings, Counter[str], Findings]:
        """Return the rows with each piece of traffic once. Long flows are spread, if the interval is known."""
        catalog = self.reader.catalog
        traffic = catalog.traffic
        spreads = interval_us is not None and catalog.longest_flow_us > _MIN_SPREAD_INTERVALS * interval_us
        readings, reading = self._read(span, counted, interval_us if spreads else None, with_details=spreads)
        if catalog.detail_columns and not spreads and _has_equal_rows(readings):
            readings, reading = self._read(span, counted, None, with_details=True)
        tally = Tally(reading.counts, counted, self.reader.node_count**2)
        readings = without_other_fields(readings, tally)
        findings = Findings()
        if reading.labels.keys:
            comparison = Comparison(traffic.has_counters, traffic.unit == "bytes/interval", self._stated_us)
            readings, findings = count_once(readings, reading.labels, comparison, tally)
        series = len(series_edges(readings)) - 1 if catalog.has_series else len(readings.streams)
        return readings, reading.counts, replace(findings, series=series, has_spread_flows=spreads)

    def _read(
        self, span: Span, counted: Span, spread_us: int | None, *, with_details: bool
    ) -> tuple[Readings, Reading]:
        reader = self.reader
        catalog = reader.catalog
        pairs = reader.node_count**2
        read = span
        if spread_us:  # a flow may reach into the span from a row outside it
            reach_us = catalog.flow_reach_us + spread_us
            read = Span(span.first_us - reach_us, min(span.stop_us + reach_us, (catalog.last_us or 2**62) + 1))
            counted = Span(max(counted.first_us, span.first_us), min(counted.stop_us, span.stop_us))
        labels = LabelTable(catalog.traffic, reader.decoder, catalog.doubtful_columns)
        reading = Reading(read, counted, labels, with_details)
        parts = reader.read(reading)
        if parts and with_details:
            parts = [distinct_records(parts, counted, pairs, reading.counts)]
        rows = (
            spread(parts[0], spread_us, span, catalog.traffic.source)
            if parts and spread_us
            else [p.rows for p in parts]
        )
        parts.clear()
        return sort_rows(rows, pairs * (len(reader.settings.classes) if catalog.has_class else 1)), reading

    def _held_counters(self, readings: Readings) -> HeldCounters | None:
        modulus = _MODULUS.get(self.reader.settings.traffic.unit or "")
        return HeldCounters(readings, modulus) if modulus else None

    def scan_slab(self, window: Span, polling: Polling, summarise: Summarise[Result], grid: Intervals) -> Scan[Result]:
        """Return the summary of the intervals in `grid`, which is a part of `window`."""
        catalog = self.reader.catalog
        traffic = self.reader.settings.traffic
        unit = traffic.unit or "Mbit/s"
        own = Span(grid.first * grid.interval_us, grid.stop * grid.interval_us)
        # Jitter may put an interval's rows just outside it, a counter's rate needs the next reading, and a hole
        # shows only between the rows around it.
        margin_us = grid.poll_us + catalog.has_series * (MAX_HOLE_INTERVALS + 1) * grid.interval_us
        ahead_us = margin_us - grid.poll_us // 2 + (2 * grid.interval_us if traffic.has_counters else 0)
        read = Span(max(own.first_us - margin_us, window.first_us), min(own.stop_us + ahead_us, window.stop_us))
        if traffic.has_counters and 0 < read.length_us < _MIN_COUNTER_SPAN_US:  # too short to show a slow refresh
            read = Span(
                max(read.first_us - _MIN_COUNTER_SPAN_US // 2, window.first_us),
                min(read.stop_us + _MIN_COUNTER_SPAN_US // 2, window.stop_us),
            )
        readings, counts, findings = self._readings(read, own, grid.interval_us)
        held = self._held_counters(readings)
        gaps = measure_gaps(held.as_polled(self._stated_us) if held else readings, *window)
        if held:
            if readings.value.max(initial=0) > _MODULUS[unit]:
                raise InputError(f"{traffic.source}: some counters are above 2^32. Set traffic.unit to counter64.")
            findings = replace(findings, odd_counters=odd_streams(readings, _MODULUS[unit]))
            readings = held.for_interval(grid.interval_us, is_stated=bool(traffic.interval_s))
            findings = replace(findings, refresh_s=round(held.refresh_us / US_PER_S))
            pulse_us = 0.0 if grid.interval_us >= held.unsure_us * (1 - TOLERANCE) else held.unsure_us
        else:
            pulse_us = pulse_period_us(readings, grid.interval_us)
            if unit == "bytes/interval" and not (pulse_us or traffic.columns.duration):
                pulse_us = sparse_period_us(readings, grid.interval_us)
        findings = replace(findings, pulse_s=round(pulse_us / US_PER_S))
        meter = Meter(
            _TO_MBPS.get(unit, 8e-6) * traffic.sampling,
            unit == "bytes/interval",
            _MODULUS.get(unit, 0.0),
            traffic.missing == "zero",
            bool(catalog.detail_columns or findings.has_spread_flows),
        )
        _, src, dst = split_streams(readings.streams, self.reader.node_count)
        max_mbps = np.minimum(self.attached_mbps[src], self.attached_mbps[dst])
        double_counts = measure_double_counts(readings, grid, meter, self.reader.catalog.has_uneven_class)
        samples, left_out = resample(readings, max_mbps, grid, meter, self._class_shares(readings))
        counts.update(dict(zip(REASONS, left_out.sum(axis=0).tolist(), strict=True)))
        if counts["counter_conflict"]:
            excerpt = read_excerpt(catalog, read)
            keys = " and ".join(map(repr, hidden_series_columns(excerpt, catalog) if excerpt else ()))
            raise InputError(
                f"{traffic.source}: a counter has different readings at the same time"
                f"{f', in rows that differ in {keys}' if keys else ''}. List the columns that tell your counters "
                "apart in traffic.columns.series, or choose one field in traffic.where."
            )
        start_us = np.arange(grid.first, grid.stop) * grid.interval_us
        delivered = np.zeros(len(start_us), np.bool_)
        delivered[samples.interval] = True
        slab = Slab(samples, start_us, catalog.has_class, left_out[:, IMPOSSIBLE], double_counts)
        return Scan(summarise(slab), +counts, gaps, polling, start_us[delivered], findings)

    def _class_shares(self, readings: Readings) -> ClassShares:
        """Return the shares if any row lacks a class. Such rows come first in their streams."""
        has_classless = (readings.series[readings.start[:-1]] < 0).any()
        shares = class_shares(self.reader.settings) if has_classless else np.empty(0)
        return ClassShares(shares, self.reader.node_count**2)


def _has_equal_rows(readings: Readings) -> bool:
    """Tell whether two rows may be one record, delivered twice."""
    later = np.flatnonzero(readings.time_us[1:] == readings.time_us[:-1]) + 1
    return bool(np.isclose(readings.value[later], readings.value[later - 1], rtol=SAME_RATE, atol=0).any())
