"""A good week of a small full mesh, and ways to damage it."""

from itertools import permutations

import numpy as np
import pandas as pd

from tests.larda.traffic.weeks import write
from tests.support import project, series

ROUTERS = "ABCDE"
RING = "name,a,b,capacity_mbps\n" + "".join(
    f"{a}{b},{a},{b},40000\n" for a, b in zip(ROUTERS, ROUTERS[1:] + ROUTERS[0], strict=True)
)
NODES = "name,aliases\n" + "".join(f"{name},{name}.example.net\n" for name in ROUTERS)
POLLS = pd.date_range("2026-03-02", periods=7 * 48, freq="30min", tz="UTC")


def good_week(seed=0):
    """Return a gravity matrix with a daily rhythm and noise. A thousandfold of a small pair is still possible."""
    random = np.random.default_rng(seed)
    weight = dict(zip(ROUTERS, random.uniform(2, 12, len(ROUTERS)), strict=True))
    rhythm = 1 + 0.4 * np.sin(2 * np.pi * np.arange(len(POLLS)) / 48)
    parts = []
    for src, dst in permutations(ROUTERS, 2):
        mbps = weight[src] * weight[dst] * random.lognormal(0, 0.3) * rhythm * random.lognormal(0, 0.15, len(POLLS))
        parts.append(series(mbps.round(3), src, dst, POLLS))
    return pd.concat(parts).sort_values("timestamp", kind="stable", ignore_index=True)


def mesh_project(folder, files, **traffic):
    """Write a project, and return its config. `files` is one table, or tables and bytes by file name."""
    config = project(folder, RING, nodes=NODES, traffic={"window_days": 7} | traffic)
    write(folder / "traffic", files if isinstance(files, dict) else {"week.parquet": files})
    return config


def shifted(rows, **duration):
    return rows.assign(timestamp=rows.timestamp + pd.Timedelta(**duration))


def scaled(rows, chosen, factor):
    return rows.assign(rate_mbps=rows.rate_mbps.mask(chosen, rows.rate_mbps * factor))


def codes(demands):
    return {concern.code for concern in demands.concerns}


def concern_text(demands):
    return " ".join(concern.text for concern in demands.concerns)
