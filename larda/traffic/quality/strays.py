"""Find where the data starts and ends, so that rows with a wrong date do not move the window.

A *stray* row is dated in the future, or lies beyond the last run of polls in which at least half the routers report.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice

import numpy as np

from larda.errors import InputError, some
from larda.traffic.archive.catalog import FileRows
from larda.traffic.archive.scan import Archive, EmptyWindowError
from larda.traffic.diagnostics import Coverage, concat_coverage
from larda.traffic.statistics import Statistics, window_statistics
from larda.traffic.window import US_PER_HOUR, US_PER_S, Window, from_us, to_us, window_ending
from larda.units import Flags, Indices, Ints

MAX_CLOCK_SKEW = timedelta(minutes=10)
MIN_RUN_POLLS = 3
# A gap ends a run of polls if it is longer than both of these.
_MIN_GAP_US = US_PER_HOUR
_MIN_GAP_POLLS = 4
# After a gap of over two days, polls are a run only once they have lasted a hundredth of it.
_MIN_OUTAGE_US = 48 * US_PER_HOUR
_MAX_GAP_PER_RUN = 100
# For so long a few routers may go on alone, by traffic.missing: where an idle pair has no row, a quiet night does that.
_MAX_TAIL_US = {"skip": 3 * US_PER_HOUR, "zero": 24 * US_PER_HOUR}
_MIN_UNSTEADY_INTERVALS = 100
_MAX_WINDOWS_SEARCHED = 30
_MAX_IMPOSSIBLE_SHARE = 0.05


@dataclass(frozen=True)
class WindowData:
    """A window's data, without the strays."""

    archive: Archive
    """It ends before the strays."""
    statistics: Statistics
    strays: tuple[FileRows, ...]


def read_window(archive: Archive, as_of: datetime | None, now: datetime) -> WindowData:
    """Read the window that ends at `as_of`, or else just after the newest row that is not a stray."""
    strays: list[FileRows] = []
    future_us = to_us(now + MAX_CLOCK_SKEW)
    if archive.last_us >= future_us and archive.newest_before(future_us) is not None:
        strays += archive.rows_between(future_us, archive.last_us + 1)
        archive = archive.until(future_us)
    while True:
        end = as_of or from_us((archive.last_us // US_PER_S + 1) * US_PER_S, archive.settings.timezone)
        window = window_ending(end, archive.settings.traffic.window_days)
        statistics = window_statistics(archive, window)
        if statistics is None:
            remark = f" Left out for their dates: {strays_text(strays, archive)}." if strays else ""
            raise EmptyWindowError(f"{archive.empty_window(window)}{remark}")
        if _is_scaled_twice(archive, statistics):
            archive = archive.prescaled()
            continue
        stop_us = _end_of_data_us(archive, statistics)
        if stop_us is None or not (late := archive.rows_between(stop_us, to_us(window.end))):
            return WindowData(archive, statistics, tuple(strays))
        strays += late
        archive = archive.until(stop_us)


def _is_scaled_twice(archive: Archive, statistics: Statistics) -> bool:
    """Tell whether a column of sampling rates, which the config does not ask for, makes many samples impossible."""
    traffic = archive.settings.traffic
    moments = statistics.scan.result
    is_guessed = archive.catalog.uses_sampling and not traffic.columns.sampling and traffic.sampling == 1
    return is_guessed and bool(statistics.scan.counts["impossible"] > _MAX_IMPOSSIBLE_SHARE * moments.samples.sum())


def start_of_data_us(archive: Archive, from_time_us: int) -> int | None:
    """Return when the first run of polls at or after a time starts; None if there are no rows at all."""
    found = _coverages(_windows_from(archive, from_time_us))
    if not found:
        return None
    coverage = concat_coverage(found)
    return int(coverage.start_us[np.argmax(_in_runs(coverage))])


def usual_routers(coverage: Coverage) -> Indices:
    """Return the numbers of sources and of destinations that at least a run's worth of polls reach."""
    if len(coverage.start_us) < MIN_RUN_POLLS:
        return np.zeros(2, np.int32)
    return np.sort(coverage.routers)[:, -MIN_RUN_POLLS]


def has_most_routers(coverage: Coverage) -> Flags:
    """Flag the intervals in which at least half the usual sources and destinations report."""
    return np.asarray((2 * coverage.routers >= usual_routers(coverage)[:, None]).all(axis=0))


def strays_text(strays: Iterable[FileRows], archive: Archive) -> str:
    """Name the strays' count, times and files."""
    strays = sorted(strays, key=lambda own: -own.rows)
    count = sum(own.rows for own in strays)
    first = from_us(min(own.first_us for own in strays), archive.settings.timezone)
    last = from_us(max(own.last_us for own in strays), archive.settings.timezone)
    dated = f"{last:%Y-%m-%d %H:%M %Z}" if first == last else Window(first, last)
    files = some(list(dict.fromkeys(own.path for own in strays)), 3)
    return f"{count:,} {'row' if count == 1 else 'rows'} dated {dated}, in {files}"


def _end_of_data_us(archive: Archive, statistics: Statistics) -> int | None:
    """Return the time from which rows are strays; None if the data has no run of polls to compare them with."""
    traffic = archive.settings.traffic
    found = _coverages(chain([statistics], _windows_before(archive, statistics.window)))
    if not found:
        return None
    coverage = concat_coverage(found[::-1])
    start_us = coverage.start_us
    in_runs = np.flatnonzero(_in_runs(coverage))
    if not len(in_runs):
        return None
    step_us = _step_us(start_us[in_runs])
    run = _run_numbers(start_us, step_us)
    last_full_us = int(start_us[in_runs[-1]])
    last_us = int(start_us[run == run[in_runs[-1]]][-1])
    if last_us - last_full_us <= max(_MAX_TAIL_US[traffic.missing], _MIN_GAP_POLLS * step_us):
        return last_us + (_MIN_GAP_POLLS - 1) * step_us
    # A counter's last interval is closed by one more reading.
    return last_full_us + step_us * (2 if traffic.has_counters else 1)


def _coverages(windows: Iterable[Statistics | None]) -> list[Coverage]:
    """Go through the windows until one has regular polls of several routers, which strays do not."""
    found = []
    for statistics in islice(windows, _MAX_WINDOWS_SEARCHED):
        if statistics is None or not len(statistics.diagnostics.coverage.start_us):
            continue
        own = statistics.diagnostics.coverage
        # Strays alone may suggest an interval of weeks, which then starts long before them.
        found.append(Coverage(np.maximum(own.start_us, to_us(statistics.window.start)), own.routers))
        is_regular = statistics.scan.gaps.are_steady or len(own.start_us) >= _MIN_UNSTEADY_INTERVALS
        if is_regular and usual_routers(own).min() > 1:
            break
    return found


def _windows_before(archive: Archive, window: Window) -> Iterator[Statistics | None]:
    lenient = archive.lenient()
    try:
        while (newest_us := lenient.newest_before(to_us(window.start))) is not None:
            window = window_ending(from_us(newest_us + 1), archive.settings.traffic.window_days)
            yield window_statistics(lenient, window)
    except InputError:  # a fault outside the window is no reason to stop
        return


def _windows_from(archive: Archive, first_us: int) -> Iterator[Statistics | None]:
    while (oldest_us := archive.oldest_from(first_us)) is not None:
        window = Window(from_us(oldest_us), from_us(oldest_us) + timedelta(days=archive.settings.traffic.window_days))
        yield window_statistics(archive, window)
        first_us = to_us(window.end)


def _in_runs(coverage: Coverage) -> Flags:
    """Flag the intervals in which most routers report, unless they are few, or a brief spell after a long gap."""
    is_full = has_most_routers(coverage)
    full_us = coverage.start_us[is_full]
    if len(full_us) < MIN_RUN_POLLS:
        return np.zeros_like(is_full)
    run = _run_numbers(full_us, _step_us(full_us))
    is_run = np.bincount(run) >= MIN_RUN_POLLS
    last_us = None
    for number in np.flatnonzero(is_run):
        first, stop = np.searchsorted(run, [number, number + 1])
        gap_us = 0 if last_us is None else full_us[first] - last_us
        if gap_us > max(_MIN_OUTAGE_US, _MAX_GAP_PER_RUN * (full_us[stop - 1] - full_us[first])):
            is_run[number] = False
        else:
            last_us = full_us[stop - 1]
    is_full[np.flatnonzero(is_full)] = is_run[run]
    return is_full


def _step_us(start_us: Ints) -> int:
    return max(int(np.quantile(np.diff(start_us), 0.5, method="lower")), US_PER_S)


def _run_numbers(start_us: Ints, step_us: int) -> Ints:
    return np.cumsum(np.diff(start_us, prepend=start_us[0]) > max(_MIN_GAP_US, _MIN_GAP_POLLS * step_us))
