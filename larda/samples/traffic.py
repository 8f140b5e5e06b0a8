"""Synthetic three-class traffic, with a daily and a weekly rhythm, slow growth, noise and bursts."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from larda.samples.backbone import CITIES

INTERVAL_MINUTES = 15
_PAIR_MBPS = 490
_WEEKLY_GROWTH = 0.006
# Per class: its share, its busiest hour, its weekend level, its noise, and how often it bursts.
_CLASSES = ((0.62, 20, 1.1, 0.12, 0.002), (0.26, 14, 0.55, 0.10, 0.001), (0.12, 11, 0.45, 0.06, 0.0))


def weeks_of_traffic(end: date, weeks: int) -> Iterator[tuple[date, pd.DataFrame]]:
    """Yield the first day and the rows of each week before `end`. The rates are the same whatever the dates."""
    random = np.random.default_rng(1)
    names, weight = np.array([city[0] for city in CITIES]), np.array([city[3] for city in CITIES])
    src, dst = np.nonzero(~np.eye(len(names), dtype=np.bool_))
    pair_mbps = _PAIR_MBPS * weight[src] * weight[dst] * random.lognormal(0, 0.25, len(src))
    for week in range(weeks):
        start = end - timedelta(weeks=weeks - week)
        times = pd.date_range(start, start + timedelta(weeks=1), freq=f"{INTERVAL_MINUTES}min", tz="UTC")[:-1]
        hour = (times.hour + times.minute / 60).to_numpy()
        tables = []
        for ct, (share, busiest_hour, weekend, noise, burst_chance) in enumerate(_CLASSES):
            rhythm = (1 + 0.45 * np.cos(2 * np.pi * (hour - busiest_hour) / 24)) * np.where(
                times.day_of_week > 4, weekend, 1
            )
            level = share * (1 + _WEEKLY_GROWTH) ** (week - weeks) * random.lognormal(0, 0.04, len(src))
            mbps = np.outer(rhythm, pair_mbps * level) * random.lognormal(0, noise, (len(times), len(src)))
            mbps *= np.where(random.random(mbps.shape) < burst_chance, random.uniform(1.5, 3.5, mbps.shape), 1)
            columns = {"src": np.tile(names[src], len(times)), "dst": np.tile(names[dst], len(times)), "ct": ct}
            tables.append(
                pd.DataFrame({"timestamp": times.repeat(len(src)), **columns, "rate_mbps": mbps.ravel().round(2)})
            )
        yield start, pd.concat(tables).sort_values("timestamp", kind="stable")
