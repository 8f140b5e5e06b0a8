"""How fast the traffic grows, from the weekly means of the stored history, and when it reaches a given size."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np

from larda.traffic.archive.polling import Polling
from larda.traffic.archive.scan import Archive
from larda.traffic.quality.strays import usual_routers
from larda.traffic.statistics import window_statistics
from larda.traffic.window import Window, window_ending
from larda.units import Floats, Indices

WEEKS_PER_YEAR = 365.25 / 7
CONFIDENCE = 0.9
# No date is given further ahead than this.
MAX_WEEKS_AHEAD = 1040
_MIN_WEEKS = 4

WeeklyMeans = dict[int, Floats]
"""By week, where 0 is the last and -1 the one before: each class's mean Mbit/s."""


@dataclass(frozen=True)
class Trend:
    """The logarithm of the weekly mean, as a random walk with drift."""

    drift_per_week: float
    sigma_per_week: float
    weeks_measured: int
    span_weeks: int

    @property
    def yearly_percent(self) -> float:
        return 100 * math.expm1(min(self.drift_per_week * WEEKS_PER_YEAR, 20))

    def spread(self, weeks: Floats) -> Floats:
        """Return half the range so many weeks ahead: t * sigma * sqrt(weeks + weeks^2 / span), for walk and drift."""
        from scipy.special import stdtrit  # slow to import, and no weekly run needs it

        quantile = float(stdtrit(self.weeks_measured - 2, (1 + CONFIDENCE) / 2))
        return quantile * self.sigma_per_week * np.sqrt(weeks + weeks**2 / self.span_weeks)

    def weeks_until(self, factor: float) -> float | None:
        """Return when the traffic will be `factor` times today's, or None if the trend never gets there."""
        if factor <= 1:
            return 0.0
        weeks = math.log(factor) / self.drift_per_week if self.drift_per_week > 0 else math.inf
        return round(weeks, 1) if weeks <= MAX_WEEKS_AHEAD else None

    def range_until(self, factor: float) -> tuple[float | None, float | None]:
        """Return the first week in which the top of the range gets there, and the first in which its bottom does."""
        if factor <= 1:
            return 0.0, 0.0
        weeks = np.arange(10 * MAX_WEEKS_AHEAD + 1) / 10
        edges = (self.drift_per_week * weeks + sign * self.spread(weeks) >= math.log(factor) for sign in (1, -1))
        first, last = (float(weeks[is_there.argmax()]) if is_there.any() else None for is_there in edges)
        return first, last


@dataclass(frozen=True)
class _Week:
    mean_mbps: Floats  # Per class.
    routers: Indices  # The usual numbers of sources and of destinations.
    is_covered: bool
    polling: Polling


def weekly_means(archive: Archive, window: Window, max_weeks: int = 52, days: int = 7) -> WeeklyMeans:
    """Return the weeks that have half their intervals and routers. Only the last `days` of each are read."""
    windows = {-back: window_ending(window.end - timedelta(weeks=back), days) for back in range(max_weeks)}
    last = _read_week(archive, days, None, windows.pop(0))
    earlier = {week: own for week, own in windows.items() if archive.may_have_rows(own)}
    # A week is seldom more than one slab, so the workers share out the weeks.
    read = partial(_read_week, archive.on_one_thread(), days, last.polling if last else None)
    found = {0: last} | dict(zip(earlier, archive.mapper(read, list(earlier.values())), strict=True))
    covered = {week: own for week, own in found.items() if own and own.is_covered}
    max_routers = np.reshape([own.routers for own in covered.values()], (-1, 2)).max(axis=0, initial=0)
    return {week: own.mean_mbps for week, own in covered.items() if (2 * own.routers >= max_routers).all()}


def _read_week(archive: Archive, days: int, guess: Polling | None, window: Window) -> _Week | None:
    if (found := window_statistics(archive, window, guess)) is None:
        return None
    mean_mbps = np.bincount(found.class_index, found.mean_mbps, len(archive.settings.classes)).astype(np.float64)
    return _Week(mean_mbps, usual_routers(found.diagnostics.coverage), found.scan.covers(days), found.scan.polling)


def trend_of(weekly: WeeklyMeans, classes: int | slice = slice(None)) -> Trend | None:
    """Fit the drift by Theil-Sen, the median slope over all pairs of weeks, which an outlier does not tilt."""
    weeks = np.array(sorted(week for week in weekly if weekly[week][classes].sum() > 0))
    if len(weeks) < _MIN_WEEKS:
        return None
    level = np.log([weekly[week][classes].sum() for week in weeks])
    one, other = np.triu_indices(len(weeks), 1)
    drift = float(np.median((level[one] - level[other]) / (weeks[one] - weeks[other])))
    surprise = np.diff(level - drift * weeks) / np.sqrt(np.diff(weeks))
    return Trend(drift, float(np.sqrt((surprise**2).sum() / (len(weeks) - 2))), len(weeks), int(np.ptp(weeks)))
