"""Demand at a horizon under an assumed yearly growth, and the growth that the stored history shows."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.quality.strays import usual_routers
from larda.traffic.statistics import window_statistics
from larda.traffic.window import Window, to_us, window_ending
from larda.units import KBPS_PER_MBPS, MAX_MBPS, Floats, Indices, Ints, kbps_rounded_up

_MAX_WEEKS = 52
_MIN_WEEKS = 4
_WEEKS_PER_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Growth:
    """One class's yearly growth."""

    ct: int
    assumed_percent: float
    measured_percent: float | None
    weeks_measured: int


@dataclass(frozen=True)
class Forecast:
    demands: Demands
    """At the horizon."""
    earlier_kbps: tuple[Ints, ...]
    """Today's demands, then those at the end of each quarter before the horizon."""
    growth: tuple[Growth, ...]


def forecast(settings: Settings, network: Network, today: Demands, mapper: Mapper) -> Forecast:
    """Grow each demand to D * (1 + rate)^(q / 4) in quarter q, and measure the growth that the history shows."""
    default = settings.forecast.yearly_growth_percent
    percents = [default if c.yearly_growth_percent is None else c.yearly_growth_percent for c in settings.classes]
    yearly = (1 + np.array(percents) / 100)[today.class_index]
    mbps = [today.kbps / KBPS_PER_MBPS * yearly ** (q / 4) for q in range(settings.forecast.horizon_quarters + 1)]
    if mbps[-1].max(initial=0) > MAX_MBPS:
        raise InputError(
            f"At the horizon a demand comes to {mbps[-1].max():.3g} Mbit/s. Lower the growth or the horizon."
        )
    *earlier_kbps, horizon_kbps = map(kbps_rounded_up, mbps)
    weekly = {}
    if today.window:
        weekly = _weekly_totals(lenient_archive(settings, network, mapper, today.catalog), today.window)
    growth = tuple(
        Growth(class_type.ct, percents[class_index], _yearly_percent(weekly, class_index), len(weekly))
        for class_index, class_type in enumerate(settings.classes)
    )
    return Forecast(replace(today, kbps=horizon_kbps), tuple(earlier_kbps), growth if weekly or earlier_kbps else ())


def _weekly_totals(archive: Archive, window: Window) -> dict[int, Floats]:
    """Return each class's mean Mbit/s by week (0 is the last), for the weeks with half their intervals and routers."""
    weekly: dict[int, Floats] = {}
    routers: dict[int, Indices] = {}
    newest_us: int | None = to_us(window.end)
    for weeks_back in range(_MAX_WEEKS):
        week = window_ending(window.end - timedelta(weeks=weeks_back), 7)
        if newest_us is None or newest_us < to_us(week.start):
            continue
        found = window_statistics(archive, week)
        if found is None:
            newest_us = archive.newest_before(to_us(week.start))
        elif found.scan.covers(days=7):
            by_class = np.bincount(found.class_index, found.mean_mbps, len(archive.settings.classes))
            weekly[-weeks_back] = by_class.astype(np.float64)
            routers[-weeks_back] = usual_routers(found.diagnostics.coverage)
    max_routers = np.reshape(list(routers.values()), (-1, 2)).max(axis=0, initial=0)
    return {week: weekly[week] for week, own in routers.items() if (2 * own >= max_routers).all()}


def _yearly_percent(weekly: dict[int, Floats], class_index: int) -> float | None:
    """Fit the growth by Theil-Sen, the median slope over all pairs of weeks, which an outlier does not tilt."""
    weeks = np.array([week for week in weekly if weekly[week][class_index] > 0])
    if len(weeks) < _MIN_WEEKS:
        return None
    mbps = np.array([weekly[week][class_index] for week in weeks])
    one, other = np.triu_indices(len(weeks), 1)
    per_week = np.median(np.log(mbps[one] / mbps[other]) / (weeks[one] - weeks[other]))
    return round(100 * float(np.expm1(min(per_week * _WEEKS_PER_YEAR, 20))), 1)
