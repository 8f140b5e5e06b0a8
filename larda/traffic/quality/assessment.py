"""Account for a window's rows, arrange it for the checks, and warn of what needs a look."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from larda.concerns import Concern
from larda.config.traffic import TrafficSettings
from larda.errors import InputError, some
from larda.network.model import Network
from larda.traffic.archive.slab import Scan
from larda.traffic.demands import LEFT_OUT_BECAUSE, Quality
from larda.traffic.quality.strays import WindowData, strays_text
from larda.traffic.series.flows import identifies_flows
from larda.traffic.statistics import Moments, Statistics
from larda.traffic.window import busy_intervals, from_us, to_us
from larda.units import Flags, Floats, Indices

MIN_USUAL_COVERAGE = 0.9
_END_WORDS = ("from", "to")


@dataclass(frozen=True)
class Assessment(WindowData):
    """The arrays have one entry per stream. Without a class column, a stream is all of its pair's traffic."""

    quality: Quality
    router_names: list[str]
    ends: Indices
    """[end, stream]: source and destination."""
    samples: Floats
    demand_mbps: Floats

    @property
    def sizeable_mbps(self) -> float:
        """Return the least traffic that matters. It is above 0, even if there is no traffic."""
        return max(sizeable_share(len(np.unique(self.ends))) * float(self.demand_mbps.sum()), 1e-9)

    @property
    def has_flow_records(self) -> bool:
        """Tell whether rows of one series and time are known to be different flows."""
        return self.statistics.scan.findings.has_spread_flows or identifies_flows(self.archive.catalog.detail_columns)

    def by_router(self, values: Floats) -> Floats:
        """Sum values of the streams as [end, router]."""
        return np.array([np.bincount(end, values, len(self.router_names)) for end in self.ends], np.float64)

    def streams_text(self, flagged: Flags) -> str:
        """Name the pairs of the flagged streams."""
        return pairs_text(self.router_names, self.ends[:, flagged], self.demand_mbps[flagged])

    def routers_text(self, flagged: Flags) -> str:
        """Name the routers that are flagged as [end, router]."""
        names = [f"{_END_WORDS[end]} {self.router_names[router]}" for end, router in np.argwhere(flagged)]
        return some(names, 3)


def assess(data: WindowData, quality: Quality, network: Network, demand_mbps: Floats) -> Assessment:
    """Arrange a window by stream. `demand_mbps` has one entry per entry of its statistics."""
    statistics = data.statistics
    count = len(statistics.diagnostics.streams)
    return Assessment(
        data.archive,
        statistics,
        data.strays,
        quality,
        network.router_names,
        ends=np.array([statistics.src[:count], statistics.dst[:count]]),
        samples=statistics.samples[:count],
        demand_mbps=demand_mbps.reshape(-1, count).sum(axis=0),
    )


def sizeable_share(router_count: int) -> float:
    """Return the share of the total demand that matters: 1%, or a quarter of an average router's if that is less."""
    return 1 / max(100, 4 * router_count)


def pairs_text(router_names: list[str], ends: Indices, size: Floats) -> str:
    """Name the largest of some pairs, given as [end, pair], and count the others."""
    src, dst = ends[:, np.argmax(size)]
    others = np.unique(ends, axis=1).shape[1] - 1
    more = f" and of {others:,} other {'pair' if others == 1 else 'pairs'}" if others else ""
    return f"from {router_names[src]} to {router_names[dst]}{more}"


def quality_of(data: WindowData) -> Quality:
    """Count the window's files, rows, intervals and samples."""
    archive = data.archive
    statistics = data.statistics
    scan = statistics.scan
    moments = statistics.scan.result
    start_us = to_us(statistics.window.start)
    end_us = min(to_us(statistics.window.end), archive.last_us + 1)
    expected = max(busy_intervals(archive.settings, statistics.window, scan.polling.interval_s), statistics.intervals)
    stray_rows = sum(own.rows for own in data.strays)
    counts = scan.counts + Counter(rows_read=stray_rows, stray=stray_rows)
    used = int(statistics.samples[: len(moments.streams)].sum())
    unreadable = {*(file.path for file in archive.catalog.listing.unreadable), *damaged_files(scan)}
    # Single precision hides the last digits, which depend on the order of summation.
    rounded = np.array([moments.samples, moments.mean_mbps, moments.sigma_mbps], np.float32)
    return Quality(
        files=len({piece.file.path for piece in archive.catalog.touching(start_us, end_us)}),
        unreadable_files=len(unreadable),
        rows_read=counts["rows_read"],
        left_out={reason: counts[reason] for reason in LEFT_OUT_BECAUSE if counts[reason]},
        interval_s=scan.polling.interval_s,
        intervals=statistics.intervals,
        intervals_expected=expected,
        samples_used=used,
        samples_missing=expected * len(moments.streams) - used,
        newest_sample=from_us(int(scan.delivered_us.max()), archive.settings.timezone).isoformat(),
        fingerprint=hashlib.sha256(moments.streams.tobytes() + rounded.tobytes()).hexdigest(),
    )


def damaged_files(scan: Scan[Moments]) -> list[str]:
    """Return the files whose damage showed only when their rows were read."""
    return [key.removeprefix("unreadable:") for key in scan.counts if key.startswith("unreadable:")]


def check_freshness(traffic: TrafficSettings, quality: Quality, now: datetime) -> None:
    """Refuse stale or thin data, if the config sets limits."""
    newest = quality.end_of_data
    age_hours = (now - newest) / timedelta(hours=1)
    if traffic.max_age_hours and age_hours > traffic.max_age_hours:
        raise InputError(
            f"{traffic.source}: the data is stale. It ends at {newest:%Y-%m-%d %H:%M %Z}, {age_hours:,.0f} hours "
            f"early, and traffic.max_age_hours is {traffic.max_age_hours:g}. Check the collector."
        )
    percent = quality.coverage_percent
    if traffic.min_coverage_percent and percent < traffic.min_coverage_percent:
        raise InputError(
            f"{traffic.source}: the data is thin. It has {percent:.1f}% of the window's samples, and "
            f"traffic.min_coverage_percent is {traffic.min_coverage_percent:g}. Check the collector."
        )


def left_out_text(left_out: dict[str, int]) -> str:
    return "; ".join(f"{count:,} {LEFT_OUT_BECAUSE.get(reason, reason)}" for reason, count in left_out.items())


def data_warnings(data: Assessment, network: Network, concerns: Sequence[Concern]) -> Iterator[str]:
    """Say what is worth knowing, unless one of `concerns` says it."""
    archive = data.archive
    statistics = data.statistics
    quality = data.quality
    settings = archive.settings
    scan = statistics.scan
    codes = {concern.code for concern in concerns}
    yield from archive.catalog.warnings
    if "unreadable_files" not in codes:
        yield from (f"{file.path} cannot be read, and was skipped." for file in archive.catalog.listing.unreadable[:5])
        yield from (f"{path} is damaged, and was skipped from the damage on." for path in damaged_files(scan))
    if data.strays and "stray_rows" not in codes:
        yield f"Left out as strays: {strays_text(data.strays, archive)}. Check the clock that dated them."
    if others := {reason: count for reason, count in quality.left_out.items() if reason != "stray"}:
        yield f"Rows left out: {left_out_text(others)}."
    if quality.intervals < MIN_USUAL_COVERAGE * quality.intervals_expected and "thin_data" not in codes:
        yield f"The collector delivered {quality.intervals:,} of the window's {quality.intervals_expected:,} intervals."
    if scan.counts["added_up"] and "counted_twice" not in codes and not data.has_flow_records:
        yield (
            f"{scan.counts['added_up']:,} rows differ from another only in their rate, and were added to it. That is "
            "right for line cards or flows; if they are corrections, remove the older rows."
        )
    yield from _polling_warnings(settings.traffic, scan, network)
    if archive.catalog.has_times_without_zone and settings.timezone != "UTC" and not settings.traffic.timezone:
        yield "Times without a zone were read as UTC. If they are local, set traffic.timezone."
    if "lost_data" in codes:
        return
    if settings.traffic.missing == "skip":
        yield from _mesh_warnings(statistics, network)
    is_sparse = (statistics.samples > 1) & (statistics.samples < MIN_USUAL_COVERAGE * quality.intervals)
    for flagged, fate in (
        (statistics.samples == 0, "have no usable sample, and so are 0"),
        (statistics.samples == 1, "rest on a single sample, and so have no margin"),
        (is_sparse, "lack over a tenth of their samples; if an idle pair has no row, set traffic.missing to zero"),
    ):
        if flagged.any():
            src, dst = (network.router_names[end[flagged][0]] for end in (statistics.src, statistics.dst))
            yield f"{flagged.sum():,} demands, such as {src} to {dst}, {fate}."


def _polling_warnings(traffic: TrafficSettings, scan: Scan[Moments], network: Network) -> Iterator[str]:
    interval_s, fastest_s = scan.polling
    if fastest_s < interval_s and not traffic.interval_s:
        yield f"Some polls come every {fastest_s} s; all were averaged to {interval_s} s."
    if not scan.gaps.are_steady and not traffic.interval_s:
        yield f"No steady polling period was found, so {interval_s} s was assumed. Set traffic.interval_s."
    if scan.gaps.are_steady and (slowest_s := scan.gaps.polling(False, None).interval_s) > interval_s:
        yield (
            f"Some series have a row every {slowest_s} s, but the interval is {interval_s} s. Unless they are idle in "
            f"between, set traffic.interval_s to {slowest_s}."
        )
    max_kbps = 2**32 * 8e-3 * traffic.sampling / interval_s
    if traffic.unit == "counter32" and network.arc_capacity_kbps.max() > max_kbps:
        yield (
            f"A 32-bit counter that is read every {interval_s} s wraps unseen above {max_kbps / 1000:,.0f} Mbit/s, "
            "and links are faster than that. If a series can be too, use 64-bit counters."
        )


def _mesh_warnings(statistics: Statistics, network: Network) -> Iterator[str]:
    """Name the pairs without a row. Where most pairs of the active routers have rows, those are likely lost."""
    has_rows = np.eye(len(network.routers), dtype=np.bool_)
    has_rows[statistics.src, statistics.dst] = True
    active = np.union1d(statistics.src, statistics.dst)
    absent = active[np.argwhere(~has_rows[np.ix_(active, active)])]
    if 0 < len(absent) < len(active) * (len(active) - 1) / 2:
        src, dst = (network.router_names[end] for end in absent[0])
        yield f"{len(absent):,} pairs, such as {src} to {dst}, have no row in the window, and so no demand."
