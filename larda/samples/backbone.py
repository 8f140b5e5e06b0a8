"""An invented backbone between European cities, and its traffic. Addresses come from the documentation ranges."""

import math
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

# longitude, latitude, and a weight that sets the share of the traffic
_CITIES = {
    "Amsterdam": (4.90, 52.37, 1.5),
    "Berlin": (13.40, 52.52, 1.1),
    "Copenhagen": (12.57, 55.68, 0.6),
    "Frankfurt": (8.68, 50.11, 1.9),
    "London": (-0.13, 51.51, 2.0),
    "Madrid": (-3.70, 40.42, 0.9),
    "Marseille": (5.37, 43.30, 0.7),
    "Milan": (9.19, 45.46, 1.0),
    "Paris": (2.35, 48.86, 1.6),
    "Prague": (14.44, 50.08, 0.5),
    "Vienna": (16.37, 48.21, 0.7),
    "Warsaw": (21.01, 52.23, 0.6),
}
_LINK_GBPS = {
    "Amsterdam": {"London": 20, "Frankfurt": 20, "Berlin": 10, "Copenhagen": 10, "Paris": 10},
    "Berlin": {"Copenhagen": 10, "Frankfurt": 10, "Prague": 10, "Warsaw": 10},
    "Frankfurt": {"Milan": 10, "Paris": 10, "Prague": 10},
    "London": {"Paris": 20},
    "Madrid": {"Marseille": 10, "Paris": 10},
    "Marseille": {"Milan": 10, "Paris": 10},
    "Milan": {"Vienna": 10},
    "Prague": {"Vienna": 10},
    "Vienna": {"Warsaw": 10},
}
_FIBRE_KM_PER_MS = 200
_FIBRE_DETOUR = 1.3
_INTERVAL_MINUTES = 15
_PAIR_MBPS = 490
_WEEKLY_GROWTH = 0.006
# Traffic has a daily and a weekly rhythm, slow growth, noise and bursts.
# Per class: its share, its busiest hour, its weekend factor, its noise, and how often it bursts.
_CLASSES = ((0.62, 20, 1.1, 0.12, 0.002), (0.26, 14, 0.55, 0.10, 0.001), (0.12, 11, 0.45, 0.06, 0.0))


def nodes() -> pd.DataFrame:
    return pd.DataFrame(
        {"name": name, "lon": lon, "lat": lat, "router_id": f"192.0.2.{number}", "platform": _platform(name)}
        for number, (name, (lon, lat, _)) in enumerate(_CITIES.items(), 1)
    )


def links() -> pd.DataFrame:
    ends = [(a, b) for a in _LINK_GBPS for b in _LINK_GBPS[a]]
    return pd.DataFrame(_link(a, b, index) for index, (a, b) in enumerate(ends))


def _link(a: str, b: str, index: int) -> dict[str, str | float]:
    km = _FIBRE_DETOUR * _distance_km(a, b)
    return {
        "name": f"{a[:3]}-{b[:3]}".upper(),
        "a": a,
        "b": b,
        "capacity_mbps": 1000 * _LINK_GBPS[a][b],
        "igp_metric": round(km),
        "cost": round(0.5 + km / 1000, 2),
        "delay_ms": round(km / _FIBRE_KM_PER_MS, 1),
        "a_interface": _interface(a, b, index),
        "b_interface": _interface(b, a, index),
        "a_address": f"198.51.100.{2 * index}",
        "b_address": f"198.51.100.{2 * index + 1}",
    }


def _platform(name: str) -> str:
    """Give the cities three platforms in turn. IOS XR is left out, because it has only two class types."""
    return ("junos", "sros", "vrp")[list(_CITIES).index(name) % 3]


def _interface(near: str, far: str, port: int) -> str:
    return {"junos": f"et-0/0/{port}.0", "sros": f"to-{far}", "vrp": f"GigabitEthernet0/1/{port}"}[_platform(near)]


def _distance_km(a: str, b: str) -> float:
    lon_a, lat_a, _ = _CITIES[a]
    lon_b, lat_b, _ = _CITIES[b]
    return 111.2 * math.hypot(lat_a - lat_b, (lon_a - lon_b) * math.cos(math.radians((lat_a + lat_b) / 2)))


def weeks_of_traffic(end: date, weeks: int) -> Iterator[tuple[date, pd.DataFrame]]:
    """Yield the first day and the rows of each week before `end`. The rates are the same whatever the dates."""
    random = np.random.default_rng(1)
    names = np.array(list(_CITIES))
    weight = np.array([weight for _, _, weight in _CITIES.values()])
    src, dst = np.nonzero(~np.eye(len(names), dtype=np.bool_))
    pair_mbps = _PAIR_MBPS * weight[src] * weight[dst] * random.lognormal(0, 0.25, len(src))
    for week in range(weeks):
        start = end - timedelta(weeks=weeks - week)
        times = pd.date_range(start, start + timedelta(weeks=1), freq=f"{_INTERVAL_MINUTES}min", tz="UTC")[:-1]
        hour = (times.hour + times.minute / 60).to_numpy()
        ends = {"src": np.tile(names[src], len(times)), "dst": np.tile(names[dst], len(times))}
        keys = pd.DataFrame({"timestamp": times.repeat(len(src)), **ends})
        tables = []
        for ct, (share, busiest_hour, weekend, noise, burst_chance) in enumerate(_CLASSES):
            daily = 1 + 0.45 * np.cos(2 * np.pi * (hour - busiest_hour) / 24)
            rhythm = daily * np.where(times.day_of_week > 4, weekend, 1)
            scale = share * (1 + _WEEKLY_GROWTH) ** (week - weeks) * random.lognormal(0, 0.04, len(src))
            mbps = np.outer(rhythm, pair_mbps * scale) * random.lognormal(0, noise, (len(times), len(src)))
            mbps *= np.where(random.random(mbps.shape) < burst_chance, random.uniform(1.5, 3.5, mbps.shape), 1)
            tables.append(keys.assign(ct=ct, rate_mbps=mbps.ravel().round(2)))
        yield start, pd.concat(tables).sort_values("timestamp", kind="stable")
