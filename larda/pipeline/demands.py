"""The traffic of a run, whose network may lack what the files have."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa

from larda.network.name_columns import numbers_of
from larda.plan.model import Inputs
from larda.traffic.archive.scan import Mapper, lenient_archive
from larda.traffic.demands import Demands
from larda.traffic.estimate import estimate_demands
from larda.traffic.trend import Trend, trend_of, weekly_means

# For a trend, no more than about this many rows are read of each week: whole days, and at least one.
_TREND_ROWS_PER_WEEK = 1_000_000


def demands_of(inputs: Inputs, as_of: datetime | None, mapper: Mapper, retired: frozenset[str]) -> Demands:
    """Estimate on the network that was measured, where a sample may exceed the capacity that is left of it."""
    measured = inputs.network_as_filed or inputs.network
    demands = estimate_demands(inputs.settings, measured, as_of, mapper, retired)
    if len(measured.routers) == len(inputs.network.routers):
        return demands
    number = numbers_of(pa.array(measured.router_names), inputs.network.router_names)
    demands = replace(demands, src=number[demands.src], dst=number[demands.dst])
    return demands.take(np.flatnonzero((demands.src >= 0) & (demands.dst >= 0)))


def measured_trend(inputs: Inputs, demands: Demands, mapper: Mapper, max_weeks: int) -> Trend | None:
    """Return the trend of the total traffic, if there are enough weeks of measurements."""
    if not (demands.window and demands.quality):
        return None
    rows_per_day = demands.quality.rows_read / inputs.settings.traffic.window_days
    days = int(np.clip(_TREND_ROWS_PER_WEEK // max(rows_per_day, 1), 1, 7))
    archive = lenient_archive(inputs.settings, inputs.network_as_filed or inputs.network, mapper, demands.catalog)
    return trend_of(weekly_means(archive, demands.window, max_weeks, days))
