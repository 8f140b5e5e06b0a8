"""An invented backbone between European cities, with addresses from the ranges kept for documentation."""

import math

import pandas as pd

# name, longitude, latitude, and a weight that sets its share of the traffic
CITIES = (
    ("Amsterdam", 4.90, 52.37, 1.5),
    ("Berlin", 13.40, 52.52, 1.1),
    ("Copenhagen", 12.57, 55.68, 0.6),
    ("Frankfurt", 8.68, 50.11, 1.9),
    ("London", -0.13, 51.51, 2.0),
    ("Madrid", -3.70, 40.42, 0.9),
    ("Marseille", 5.37, 43.30, 0.7),
    ("Milan", 9.19, 45.46, 1.0),
    ("Paris", 2.35, 48.86, 1.6),
    ("Prague", 14.44, 50.08, 0.5),
    ("Vienna", 16.37, 48.21, 0.7),
    ("Warsaw", 21.01, 52.23, 0.6),
)
# ends, and capacity in Gbit/s
_LINKS = (
    ("Amsterdam", "London", 20),
    ("Amsterdam", "Frankfurt", 20),
    ("Amsterdam", "Berlin", 10),
    ("Amsterdam", "Copenhagen", 10),
    ("Amsterdam", "Paris", 10),
    ("Berlin", "Copenhagen", 10),
    ("Berlin", "Frankfurt", 10),
    ("Berlin", "Prague", 10),
    ("Berlin", "Warsaw", 10),
    ("Frankfurt", "Milan", 10),
    ("Frankfurt", "Paris", 10),
    ("Frankfurt", "Prague", 10),
    ("London", "Paris", 20),
    ("Madrid", "Marseille", 10),
    ("Madrid", "Paris", 10),
    ("Marseille", "Milan", 10),
    ("Marseille", "Paris", 10),
    ("Milan", "Vienna", 10),
    ("Prague", "Vienna", 10),
    ("Vienna", "Warsaw", 10),
)
_FIBRE_KM_PER_MS = 200
_FIBRE_DETOUR = 1.3


def nodes() -> pd.DataFrame:
    table = pd.DataFrame([city[:3] for city in CITIES], columns=["name", "lon", "lat"])
    return table.assign(
        router_id=[f"192.0.2.{number}" for number in range(1, len(table) + 1)], platform=table.name.map(_platform)
    )


def links() -> pd.DataFrame:
    rows = []
    for index, (a, b, gbps) in enumerate(_LINKS):
        km = _FIBRE_DETOUR * _distance_km(a, b)
        rows.append(
            {
                "name": f"{a[:3]}-{b[:3]}".upper(),
                "a": a,
                "b": b,
                "capacity_mbps": 1000 * gbps,
                "igp_metric": round(km),
                "cost": round(0.5 + km / 1000, 2),
                "delay_ms": round(km / _FIBRE_KM_PER_MS, 1),
                "a_interface": _interface(a, b, index),
                "b_interface": _interface(b, a, index),
                "a_address": f"198.51.100.{2 * index}",
                "b_address": f"198.51.100.{2 * index + 1}",
            }
        )
    return pd.DataFrame(rows)


def _platform(name: str) -> str:
    """IOS XR is left out, because it has only two class types."""
    return ("junos", "sros", "vrp")[[city[0] for city in CITIES].index(name) % 3]


def _interface(near: str, far: str, port: int) -> str:
    return {"junos": f"et-0/0/{port}.0", "sros": f"to-{far}", "vrp": f"GigabitEthernet0/1/{port}"}[_platform(near)]


def _distance_km(a: str, b: str) -> float:
    (lon_a, lat_a), (lon_b, lat_b) = (next(city[1:3] for city in CITIES if city[0] == name) for name in (a, b))
    return 111.2 * math.hypot(lat_a - lat_b, (lon_a - lon_b) * math.cos(math.radians((lat_a + lat_b) / 2)))
