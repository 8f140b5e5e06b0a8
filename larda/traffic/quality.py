"""Say what became of the window's rows, and what in them needs a look."""

import hashlib
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from larda.config.traffic import TrafficSettings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Archive
from larda.traffic.demands import Demands, Quality
from larda.traffic.statistics import Statistics
from larda.traffic.window import US_PER_S, Window, from_us, in_busy_hours, to_us

LEFT_OUT_BECAUSE = {
    "impossible": "above the capacity attached to their source or destination",
    "duplicate": "delivered twice",
    "no_value": "without a rate",
    "negative": "with a negative rate",
    "counter_reset": "at a counter reset",
    "to_itself": "from a router to itself",
    "unknown_router": "of unknown routers",
    "no_router": "without a source or destination",
    "no_time": "without a time, or in the hour that the clocks repeat",
}
_LOW_COVERAGE = 0.9
_MANY_IMPOSSIBLE = 0.01
# Kilobits read as megabits, or the reverse, miss by a factor of 1,000.
_USUAL_DEMAND_PER_CAPACITY = (3e-4, 10)


def assess(archive: Archive, statistics: Statistics, window: Window) -> Quality:
    scan, moments = statistics.scan, statistics.scan.result
    start_us, end_us = to_us(window.start), to_us(window.end)
    grid_us = np.arange(start_us, end_us, scan.polling.interval_s * US_PER_S)
    expected = max(int(in_busy_hours(archive.settings, grid_us).sum()), statistics.intervals)
    used = int(statistics.samples[: len(moments.streams)].sum())
    unreadable = {*archive.catalog.unreadable, *(key for key in scan.counts if key.startswith("unreadable:"))}
    # Single precision hides the last digits, which depend on the order of summation.
    digest = hashlib.sha256(moments.streams.tobytes() + np.array(moments[1:3], np.float32).tobytes())
    digest.update(moments.sigma_mbps.astype(np.float32).tobytes())
    return Quality(
        files=len({p.file.path for p in archive.catalog.pieces if p.first_us < end_us and p.last_us >= start_us}),
        unreadable_files=len(unreadable),
        rows_read=scan.counts["rows_read"],
        left_out={reason: scan.counts[reason] for reason in LEFT_OUT_BECAUSE if scan.counts[reason]},
        interval_s=scan.polling.interval_s,
        intervals=statistics.intervals,
        intervals_expected=expected,
        samples_used=used,
        samples_missing=expected * len(moments.streams) - used,
        newest_sample=from_us(int(scan.delivered_us.max()), archive.settings.timezone).isoformat(),
        fingerprint=digest.hexdigest(),
    )


def check_freshness(traffic: TrafficSettings, quality: Quality, now: datetime) -> None:
    """Refuse stale or thin data, if the config sets limits."""
    newest = datetime.fromisoformat(quality.newest_sample) + timedelta(seconds=quality.interval_s)
    age_hours = (now - newest) / timedelta(hours=1)
    if traffic.max_age_hours and age_hours > traffic.max_age_hours:
        raise InputError(
            f"{traffic.source}: the data is stale. It ends at {newest:%Y-%m-%d %H:%M %Z}, {age_hours:,.0f} hours "
            f"early, and traffic.max_age_hours is {traffic.max_age_hours:g}. Check the collector."
        )
    percent = 100 * quality.samples_used / (quality.samples_used + quality.samples_missing)
    if traffic.min_coverage_percent and percent < traffic.min_coverage_percent:
        raise InputError(
            f"{traffic.source}: the data is thin. It has {percent:.1f}% of the window's samples, and "
            f"traffic.min_coverage_percent is {traffic.min_coverage_percent:g}. Check the collector."
        )


def left_out_text(left_out: dict[str, int]) -> str:
    return "; ".join(f"{count:,} {LEFT_OUT_BECAUSE.get(reason, reason)}" for reason, count in left_out.items())


def data_warnings(archive: Archive, statistics: Statistics, quality: Quality, network: Network) -> Iterator[str]:
    settings, scan = archive.settings, statistics.scan
    yield from archive.catalog.warnings
    for key in scan.counts:
        if key.startswith("unreadable:"):
            yield f"{key.removeprefix('unreadable:')} is damaged, and was skipped from the damage on."
    if quality.left_out:
        yield f"Rows left out: {left_out_text(quality.left_out)}."
    if quality.left_out.get("impossible", 0) > _MANY_IMPOSSIBLE * quality.rows_read:
        yield "So many impossible samples suggest a mistake of unit. Check traffic.unit and the links' capacity_mbps."
    if quality.intervals < _LOW_COVERAGE * quality.intervals_expected:
        yield f"The collector delivered {quality.intervals:,} of the window's {quality.intervals_expected:,} intervals."
    if scan.polling.fastest_s < scan.polling.interval_s and not settings.traffic.interval_s:
        yield f"Some polls come every {scan.polling.fastest_s} s; all were averaged to {quality.interval_s} s."
    if not scan.gaps.are_steady and not settings.traffic.interval_s:
        yield f"No steady polling period was found, so {quality.interval_s} s was assumed. Set traffic.interval_s."
    if archive.catalog.has_times_without_zone and settings.timezone != "UTC" and not settings.traffic.timezone:
        yield "Times without a zone were read as UTC. If they are local, set traffic.timezone."
    for flagged, fate in (
        (statistics.samples == 0, "have no usable sample, and so are 0"),
        (statistics.samples == 1, "rest on a single sample, and so have no margin"),
        (
            (statistics.samples > 1) & (statistics.samples < _LOW_COVERAGE * quality.intervals),
            "lack over a tenth of their samples; if an idle pair has no row, set traffic.missing to zero",
        ),
    ):
        if flagged.any():
            src, dst = (network.router_names[end[flagged][0]] for end in (statistics.src, statistics.dst))
            yield f"{flagged.sum():,} demands, such as {src} to {dst}, {fate}."


def scale_warnings(demands: Demands, network: Network) -> Iterator[str]:
    capacity_kbps, demand_kbps = int(network.arc_capacity_kbps.sum()), int(demands.kbps.sum())
    least, most = _USUAL_DEMAND_PER_CAPACITY
    if capacity_kbps and not least < demand_kbps / capacity_kbps < most:
        yield (
            f"The total demand is {demand_kbps / capacity_kbps:.3g} times the total capacity, "
            "which suggests a mistake of unit. Check the unit of the traffic, and of capacity_mbps."
        )
