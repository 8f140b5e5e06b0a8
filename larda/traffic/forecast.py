"""Demand at a horizon under an assumed yearly growth, and the growth that the stored history shows."""

from dataclasses import dataclass, replace

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network
from larda.traffic.archive.scan import Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.trend import WeeklyMeans, trend_of, weekly_means
from larda.units import KBPS_PER_MBPS, MAX_MBPS, Ints, kbps_rounded_up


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
        weekly = weekly_means(lenient_archive(settings, network, mapper, today.catalog), today.window)
    growth = tuple(
        Growth(class_type.ct, percents[class_index], _yearly_percent(weekly, class_index), len(weekly))
        for class_index, class_type in enumerate(settings.classes)
    )
    return Forecast(replace(today, kbps=horizon_kbps), tuple(earlier_kbps), growth if weekly or earlier_kbps else ())


def _yearly_percent(weekly: WeeklyMeans, class_index: int) -> float | None:
    trend = trend_of(weekly, class_index)
    return round(trend.yearly_percent, 1) if trend else None
