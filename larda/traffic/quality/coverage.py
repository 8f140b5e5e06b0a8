"""Concerns about data that is not there, or is there under a wrong date."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from larda.concerns import Concern
from larda.errors import some
from larda.traffic.quality.assessment import MIN_USUAL_COVERAGE, Assessment, damaged_files, pairs_text
from larda.traffic.quality.strays import MAX_CLOCK_SKEW, MIN_RUN_POLLS, has_most_routers, strays_text
from larda.traffic.window import US_PER_DAY, Window, from_us, to_us
from larda.units import Flags, Floats, Indices

MAX_AGE_HOURS = 48.0
MIN_COVERAGE_PERCENT = 50.0
_MAX_HARMLESS_STRAYS = 20
_MAX_UNREADABLE_SHARE = 0.1
# A pair without any row is missed only among so many routers, and where this share of their pairs has rows.
_MIN_MESH_ROUTERS = 4
_MIN_MESH_SHARE = 0.75
# Longer than a weekend.
_MAX_SILENCE_US = 3 * US_PER_DAY
# Of what is sizeable. It is less, since the silence has already shrunk the demand.
_MIN_SILENT_SHARE = 0.25
_MAX_DILUTING_SHARE = 0.05


def coverage_concerns(found: Assessment, as_of: datetime | None, now: datetime) -> Iterator[Concern]:
    """Find thin, stale, misdated and lost data."""
    yield from _misdated(found, now)
    age_hours = (as_of - found.quality.end_of_data) / timedelta(hours=1) if as_of else 0
    if age_hours > (found.archive.settings.traffic.max_age_hours or MAX_AGE_HOURS):
        yield Concern(
            "stale_data",
            f"The data ends at {found.quality.end_of_data:%Y-%m-%d %H:%M %Z}, {age_hours:,.0f} hours before the "
            "window does. Check the collector, or choose an earlier --as-of.",
        )
    if (percent := found.quality.coverage_percent) < MIN_COVERAGE_PERCENT:
        yield Concern(
            "thin_data",
            f"The data has only {percent:.1f}% of the window's samples, in {found.quality.intervals:,} of "
            f"{found.quality.intervals_expected:,} intervals. Check the collector or shorten traffic.window_days; "
            "if an idle pair has no row, set traffic.missing to zero.",
        )
    if lost := _lost_routers(found) or _lost_pairs(found) or _absent_pairs(found) or _silent(found) or _diluted(found):
        yield Concern("lost_data", lost)
    yield from _unreadable(found)


def _misdated(found: Assessment, now: datetime) -> Iterator[Concern]:
    archive = found.archive
    strays = found.quality.left_out.get("stray", 0)
    rows_per_poll = (found.quality.rows_read - strays) / len(found.statistics.diagnostics.coverage.start_us)
    if strays > max(_MAX_HARMLESS_STRAYS, MIN_RUN_POLLS * rows_per_poll):
        yield Concern(
            "stray_rows",
            f"{strays_text(found.strays, archive)}, lie in the future or after most routers' last rows, and "
            "were left out. So many may be missing from the window: check the clocks, the collector and "
            "traffic.timezone, and correct or remove those rows.",
        )
    if archive.last_us >= to_us(now + MAX_CLOCK_SKEW):
        yield Concern(
            "future_data",
            f"All data is dated in the future, up to {from_us(archive.last_us):%Y-%m-%d %H:%M %Z}, and it is now "
            f"{now:%Y-%m-%d %H:%M %Z}. Check the collector's clock, and this machine's.",
        )


def _lost_routers(found: Assessment) -> str | None:
    """Name the routers that are silent for most of the window. They are not idle, whatever traffic.missing says."""
    intervals = found.statistics.diagnostics.router_intervals
    moments = found.statistics.scan.result
    while_heard_mbps = found.by_router(moments.mean_mbps * moments.samples) / np.maximum(intervals, 1)
    is_lost = (intervals > 0) & (2 * intervals < found.quality.intervals)
    if found.archive.settings.traffic.missing == "zero":
        # A site may be idle every night, so whole days count. It is the sources that measure.
        source, day = np.unique(found.statistics.diagnostics.source_days, axis=1)
        is_lost[0] &= 2 * np.bincount(source, minlength=is_lost.shape[1]) < len(np.unique(day))
        is_lost[1] = False
    if (while_heard_mbps * is_lost).sum(axis=1).max() < found.sizeable_mbps:
        return None
    return (
        f"The traffic {found.routers_text(is_lost)} has no row in most of the window's intervals. "
        "Check the collector, and those routers' clocks."
    )


def _lost_pairs(found: Assessment) -> str | None:
    # Impossible samples have a concern of their own.
    is_lost = 2 * (found.samples + found.statistics.diagnostics.impossible) < found.quality.intervals
    likely_mbps = np.where(found.samples > 0, found.demand_mbps, _likely_mbps(found)[*found.ends])
    if likely_mbps[is_lost].sum() < found.sizeable_mbps:
        return None
    return (
        f"The traffic {found.streams_text(is_lost)} has no usable sample in most of the window's intervals. "
        "Check the collector; if an idle pair has no row, set traffic.missing to zero."
    )


def _absent_pairs(found: Assessment) -> str | None:
    active = np.unique(found.ends)
    if found.archive.settings.traffic.missing == "zero" or len(active) < _MIN_MESH_ROUTERS:
        return None
    is_absent = np.zeros((len(found.router_names),) * 2, np.bool_)
    is_absent[np.ix_(active, active)] = ~np.eye(len(active), dtype=np.bool_)
    pairs = is_absent.sum()
    is_absent[*found.ends] = False
    likely_mbps = _likely_mbps(found)[is_absent]
    if is_absent.sum() > (1 - _MIN_MESH_SHARE) * pairs or likely_mbps.sum() < found.sizeable_mbps:
        return None
    return (
        f"The traffic {pairs_text(found.router_names, np.argwhere(is_absent).T.astype(np.int32), likely_mbps)} has no "
        "row in the window, though most pairs have. Check the collector; if it is idle, set traffic.missing to zero."
    )


def _silent(found: Assessment) -> str | None:
    """Name the classes and routers that had traffic, and whose last days count as zero."""
    diagnostics = found.statistics.diagnostics
    settings = found.archive.settings
    last_us = diagnostics.last_us.copy()
    if settings.traffic.missing == "zero":
        last_us[:, 0] = diagnostics.coverage.start_us[-1]

    def is_silent(group: Indices, count: int) -> Flags:
        group_us = np.zeros((count, 2), np.int64)
        np.maximum.at(group_us, group, last_us)
        return (group_us[:, 1] > 0) & (group_us[:, 0] - group_us[:, 1] > _MAX_SILENCE_US)

    classes = is_silent(found.statistics.class_index[: len(last_us)], len(settings.classes))
    routers = np.array([is_silent(end, len(found.router_names)) for end in found.ends])
    routers &= found.by_router(found.demand_mbps) >= _MIN_SILENT_SHARE * found.sizeable_mbps
    if not (classes.any() or routers.any()):
        return None
    traffic = found.routers_text(routers) if routers.any() else f"of CT{settings.classes[int(classes.argmax())].ct}"
    return f"The traffic {traffic} has been zero for over three days, which shrinks its demand. Check the collector."


def _diluted(found: Assessment) -> str | None:
    """Name a stretch in which a few routers' rows make all the others count as idle."""
    coverage = found.statistics.diagnostics.coverage
    if found.archive.settings.traffic.missing != "zero":
        return None
    is_full = has_most_routers(coverage)
    for stretch_us in np.split(coverage.start_us[~is_full], np.flatnonzero(np.diff(np.cumsum(is_full)[~is_full])) + 1):
        if len(stretch_us) > _MAX_DILUTING_SHARE * len(is_full) and np.ptp(stretch_us) > _MAX_SILENCE_US:
            return (
                f"From {Window(from_us(int(stretch_us[0])), from_us(int(stretch_us[-1])))} only a few routers have "
                "rows, so the others count as idle. Check those rows' dates, and the collector."
            )
    return None


def _likely_mbps(found: Assessment) -> Floats:
    """Guess each [source, destination] by the gravity model. A router that sends nothing counts as it receives."""
    totals_mbps = found.by_router(found.demand_mbps)
    sent_mbps, received_mbps = np.where(totals_mbps > 0, totals_mbps, totals_mbps[::-1])
    return np.outer(sent_mbps, received_mbps) / max(found.demand_mbps.sum(), 1e-9)


def _unreadable(found: Assessment) -> Iterator[Concern]:
    """Report unreadable files that matter. One that was last written before the window has none of its rows."""
    start_us = to_us(found.statistics.window.start)
    skipped = found.archive.catalog.listing.unreadable
    paths = [file.path for file in skipped if file.modified_us is None or file.modified_us >= start_us]
    paths += damaged_files(found.statistics.scan)
    has_gaps = found.quality.coverage_percent < 100 * MIN_USUAL_COVERAGE
    if paths and (has_gaps or len(paths) > _MAX_UNREADABLE_SHARE * found.quality.files):
        yield Concern(
            "unreadable_files",
            f"{some(paths, 3)} cannot be read, and may hold a good part of the window. "
            "Deliver again what was skipped, or remove it.",
        )
