"""Say what became of the window's rows, and what in them needs a look."""

import hashlib
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from larda.config.traffic import TrafficSettings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Scan
from larda.traffic.demands import Demands, Quality
from larda.traffic.moments import Moments
from larda.traffic.statistics import Statistics
from larda.traffic.window import US_PER_S, Window, from_us, in_busy_hours, to_us

LEFT_OUT_BECAUSE = {
    "impossible": "above the capacity attached to their source or destination",
    "duplicate": "delivered twice",
    "no_value": "without a rate",
    "negative": "with a negative rate",
    "counter_reset": "at a counter reset",
    "counter_gap": "of a counter before a missed poll",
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
        files=len({piece.file.path for piece in archive.catalog.touching(start_us, end_us)}),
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
    if scan.counts["added_up"]:
        yield (
            f"{scan.counts['added_up']:,} rows differ from another only in their rate, and were added to it. That is "
            "right for line cards or flows; if they are corrections, remove the older rows."
        )
    yield from _polling_warnings(settings.traffic, scan, network)
    if archive.catalog.has_times_without_zone and settings.timezone != "UTC" and not settings.traffic.timezone:
        yield "Times without a zone were read as UTC. If they are local, set traffic.timezone."
    yield from _mesh_warnings(statistics, network) if settings.traffic.missing == "skip" else ()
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
    most_kbps = 2**32 * 8e-3 * traffic.sampling / interval_s
    if traffic.unit == "counter32" and network.arc_capacity_kbps.max() > most_kbps:
        yield (
            f"A 32-bit counter that is read every {interval_s} s wraps unseen above {most_kbps / 1000:,.0f} Mbit/s, "
            "and links are faster than that. If a series can be too, use 64-bit counters."
        )


def _mesh_warnings(statistics: Statistics, network: Network) -> Iterator[str]:
    """Where most pairs of the active routers have rows, one without any is more likely lost than idle."""
    has_rows = np.eye(len(network.routers), dtype=np.bool_)
    has_rows[statistics.src, statistics.dst] = True
    active = np.union1d(statistics.src, statistics.dst)
    absent = active[np.argwhere(~has_rows[np.ix_(active, active)])]
    if 0 < len(absent) < len(active) * (len(active) - 1) / 2:
        src, dst = (network.router_names[end] for end in absent[0])
        yield f"{len(absent):,} pairs, such as {src} to {dst}, have no row in the window, and so no demand."


def scale_warnings(demands: Demands, network: Network) -> Iterator[str]:
    capacity_kbps, demand_kbps = int(network.arc_capacity_kbps.sum()), int(demands.kbps.sum())
    least, most = _USUAL_DEMAND_PER_CAPACITY
    if capacity_kbps and not least < demand_kbps / capacity_kbps < most:
        yield (
            f"The total demand is {demand_kbps / capacity_kbps:.3g} times the total capacity, "
            "which suggests a mistake of unit. Check the unit of the traffic, and of capacity_mbps."
        )
