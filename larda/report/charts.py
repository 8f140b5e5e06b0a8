"""The report's line charts, as coordinates that its template draws."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from larda.plan.model import Plan
from larda.units import KBPS_PER_MBPS, Floats

WIDTH = 1000
HEIGHT = 100
_US_PER_DAY = 86_400_000_000


@dataclass(frozen=True)
class Chart:
    """x runs from 0 to WIDTH, and y down from 0 to HEIGHT. Ticks are at percentages of those."""

    title: str
    lines: dict[str, str]
    """The points of each, by its label."""
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def traffic(plan: Plan) -> list[Chart]:
    """Return the measured traffic of the largest demands against their reservations."""
    profiles = plan.tables.get("profiles")
    if profiles is None:
        return []
    samples: dict[tuple[int, str, str], list[int]] = {}
    for row, key in enumerate(zip(*(profiles[column].to_pylist() for column in ("ct", "src", "dst")), strict=True)):
        samples.setdefault(key, []).append(row)
    days = profiles["timestamp"].cast("int64").to_numpy() / _US_PER_DAY
    charts = []
    for (ct, src, dst), rows in samples.items():
        demand = plan.demands.filter((pc.field("ct") == ct) & (pc.field("src") == src) & (pc.field("dst") == dst))
        reserved_mbps = np.full(2, demand["reserved_kbps"][0].as_py() / KBPS_PER_MBPS)
        own_days = days[rows]
        lines = {
            "Measured, Mbit/s": (own_days, profiles["rate_mbps"].to_numpy()[rows]),
            "Reserved": (own_days[[0, -1]], reserved_mbps),
        }
        midnights = range(math.ceil(own_days[0]), math.floor(own_days[-1]) + 1)
        ticks = {float(day): f"{np.datetime64(day, 'D').item():%a %d}" for day in midnights}
        charts.append(_chart(f"CT{ct} {src} > {dst}", lines, ticks, from_zero=True))
    return charts


def convergence(plan: Plan) -> Chart | None:
    """Return cost and bound by iteration. In a shortfall each class starts anew, and unserved demand has a cost."""
    history = plan.tables.get("history")
    if history is None or len(history) < 2:
        return None
    step, cost, bound = (history[name].to_numpy().astype(np.float64) for name in ("iteration", "cost", "lower_bound"))
    is_proven = np.isfinite(bound) & (bound > 0)
    lines = {"Cost": (step, cost), "Proven lower bound": (step[is_proven], bound[is_proven])}
    ticks = {tick: f"{tick:,.0f}" for tick in _round_values(1, step[-1]) if tick % 1 == 0}
    return _chart("By iteration", lines, ticks, from_zero=False)


def _chart(title: str, lines: dict[str, tuple[Floats, Floats]], ticks: dict[float, str], *, from_zero: bool) -> Chart:
    all_x, all_y = (np.concatenate(values) for values in zip(*lines.values(), strict=True))
    left = all_x.min()
    width = max(np.ptp(all_x), 1e-9)
    margin = max(0.08 * np.ptp(all_y), 1e-3 * all_y.max(), 1e-6)
    bottom = 0 if from_zero else all_y.min() - margin
    top = all_y.max() + margin
    points = {
        label: _points(WIDTH * (x - left) / width, HEIGHT * (top - y) / (top - bottom))
        for label, (x, y) in lines.items()
    }
    x_ticks = [(round(100 * (x - left) / width, 1), text) for x, text in ticks.items()]
    y_ticks = [(round(100 * (top - y) / (top - bottom), 1), f"{y:,.10g}") for y in _round_values(bottom, top)]
    return Chart(title, points, x_ticks, y_ticks)


def _points(x: Floats, y: Floats) -> str:
    """Return a polyline. Of the samples that share a whole x, the least and the largest are kept."""
    whole_x, first = np.unique(x.round(), return_index=True)
    if not len(first):
        return ""
    least, most = (extreme.reduceat(y, first).round(1).tolist() for extreme in (np.minimum, np.maximum))
    columns = zip(whole_x.tolist(), least, most, strict=True)
    return " ".join(f"{at:g},{low:g}" + f" {at:g},{high:g}" * (high != low) for at, low, high in columns)


def _round_values(least: float, most: float) -> list[float]:
    """Return two to five multiples of 1, 2 or 5 times a power of ten."""
    power = 10 ** math.floor(math.log10((most - least) / 4))
    step = next(step * power for step in (1, 2, 5, 10) if step * power >= (most - least) / 4)
    return [step * count for count in range(math.ceil(least / step), math.floor(most / step) + 1)]
