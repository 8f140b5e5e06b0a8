"""How fast the traffic grows, from the weekly means of the stored history, and when it reaches a given size."""

import math
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from larda.traffic.archive.scan import Archive
from larda.traffic.quality.strays import usual_routers
from larda.traffic.statistics import window_statistics
from larda.traffic.window import Window, to_us, window_ending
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


def weekly_means(archive: Archive, window: Window, max_weeks: int = 52, days: int = 7) -> WeeklyMeans:
    """Return the weeks that have half their intervals and routers. Only the last `days` of each are read."""
    weekly: WeeklyMeans = {}
    routers: dict[int, Indices] = {}
    newest_us: int | None = to_us(window.end)
    polling = None
    for weeks_back in range(max_weeks):
        week = window_ending(window.end - timedelta(weeks=weeks_back), days)
        if newest_us is None or newest_us < to_us(week.start):
            continue
        found = window_statistics(archive, week, polling)
        polling = found.scan.polling if found else None
        if found is None:
            newest_us = archive.newest_before(to_us(week.start))
        elif found.scan.covers(days=days):
            by_class = np.bincount(found.class_index, found.mean_mbps, len(archive.settings.classes))
            weekly[-weeks_back] = by_class.astype(np.float64)
            routers[-weeks_back] = usual_routers(found.diagnostics.coverage)
    max_routers = np.reshape(list(routers.values()), (-1, 2)).max(axis=0, initial=0)
    return {week: weekly[week] for week, own in routers.items() if (2 * own >= max_routers).all()}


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
