"""Demand at a horizon under an assumed yearly growth, and the growth that the stored history shows."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.statistics import window_statistics
from larda.traffic.strays import usual_routers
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
    """D(q) = D * (1 + rate)^(q / 4)."""
    default_percent = settings.forecast.yearly_growth_percent
    percents = [
        default_percent if c.yearly_growth_percent is None else c.yearly_growth_percent for c in settings.classes
    ]
    yearly = (1 + np.array(percents) / 100)[today.class_index]
    mbps = [today.kbps / KBPS_PER_MBPS * yearly ** (q / 4) for q in range(settings.forecast.horizon_quarters + 1)]
    if mbps[-1].max(initial=0) > MAX_MBPS:
        raise InputError(
            f"At the horizon a demand comes to {mbps[-1].max():.3g} Mbit/s. Lower the growth or the horizon."
        )
    *earlier_kbps, horizon_kbps = map(kbps_rounded_up, mbps)
    weeks, totals_mbps = (
        _weekly_totals(lenient_archive(settings, network, mapper, today.catalog), today.window)
        if today.window
        else ([], [])
    )
    growth = tuple(
        Growth(
            c.ct, percent, _yearly_percent(np.array(weeks), np.array([t[class_index] for t in totals_mbps])), len(weeks)
        )
        for class_index, (c, percent) in enumerate(zip(settings.classes, percents, strict=True))
    )
    return Forecast(replace(today, kbps=horizon_kbps), tuple(earlier_kbps), growth if weeks or earlier_kbps else ())


def _weekly_totals(archive: Archive, window: Window) -> tuple[list[int], list[Floats]]:
    """Return each class's mean traffic in the weeks before the window's end with half their intervals and routers."""
    totals_mbps: dict[int, Floats] = {}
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
            totals_mbps[-weeks_back] = by_class.astype(np.float64)
            routers[-weeks_back] = usual_routers(found.evidence.attendance)
    most_routers = np.reshape(list(routers.values()), (-1, 2)).max(axis=0, initial=0)
    weeks = [week for week, own in routers.items() if (2 * own >= most_routers).all()]
    return weeks, [totals_mbps[week] for week in weeks]


def _yearly_percent(weeks: Ints, totals_mbps: Floats) -> float | None:
    """The median slope between all pairs of weeks (Theil-Sen), so that a holiday or a fault does not tilt it."""
    used = totals_mbps > 0
    if used.sum() < _MIN_WEEKS:
        return None
    one, other = np.triu_indices(int(used.sum()), 1)
    per_week = np.median(
        np.log(totals_mbps[used][one] / totals_mbps[used][other]) / (weeks[used][one] - weeks[used][other])
    )
    return round(100 * float(np.expm1(min(per_week * _WEEKS_PER_YEAR, 20))), 1)
