"""The inner loop of the method of multipliers: shift bandwidth between the paths that each demand already has.

It descends on the augmented Lagrangian

    sum over arcs of cost * nested_0 + sum over rows of max(0, pressure)^2 / (2 * stiffness),
    pressure = w + stiffness * (nested - target),

whose gradient prices an arc for level n at cost + sum over y <= n of max(0, pressure_y).
"""

from typing import NamedTuple

import numpy as np

from larda.compiled.kernel import inlined, lean_kernel
from larda.network.paths import Routing
from larda.units import Flags, Floats, Indices, Ints


class Rows(NamedTuple):
    """Each is [level, arc]. A shift keeps `nested_kbps`, `pressure` and `price` up to date."""

    nested_kbps: Floats
    pressure: Floats
    stiffness: Floats
    price: Floats


def balance(
    routing: Routing, first_path: Ints, order: Ints, demand_level: Indices, price_grain: float, rows: Rows
) -> None:
    """Visit the demands in `order`, and move each from its dearer paths towards its cheapest, in place.

    Demand d owns the paths first_path[d] up to first_path[d + 1]. None is split into a piece so small that
    moving it would change prices by less than `price_grain`.
    """
    arc_count = rows.price.shape[1]
    buffers = np.zeros(arc_count, np.bool_), np.empty(arc_count, np.int32), np.empty(arc_count, np.int32)
    _sweep(routing, first_path, order, demand_level, price_grain, rows, buffers)


@lean_kernel
def _sweep(
    routing: Routing,
    first_path: Ints,
    order: Ints,
    demand_level: Indices,
    price_grain: float,
    rows: Rows,
    buffers: tuple[Flags, Indices, Indices],
) -> None:
    (_, start, arcs), kbps = routing
    marked, left, taken = buffers
    price = rows.price
    for demand in order:
        level = demand_level[demand]
        own_price = price[level]
        cheapest, least_price = first_path[demand], np.inf
        for path in range(first_path[demand], first_path[demand + 1]):
            total = 0.0
            for hop in range(np.uint64(start[path]), np.uint64(start[path + 1])):
                total += own_price[np.uint32(arcs[hop])]
            if total < least_price:
                cheapest, least_price = path, total
        for path in range(first_path[demand], first_path[demand + 1]):
            if path == cheapest or kbps[path] == 0:
                continue
            old, new = arcs[start[path] : start[path + 1]], arcs[start[cheapest] : start[cheapest + 1]]
            leaving, taking = _without(old, new, marked, left), _without(new, old, marked, taken)
            saving, curvature = _slope_and_curvature(leaving, taking, level, kbps[path], rows)
            if saving <= 0:
                continue
            newton_kbps = min(saving / curvature, kbps[path])
            step_kbps = _without_slivers(newton_kbps, kbps[path], kbps[cheapest], price_grain / curvature)
            if step_kbps > 0:
                kbps[path] -= step_kbps
                kbps[cheapest] += step_kbps
                _add_load(leaving, level, -step_kbps, rows)
                _add_load(taking, level, step_kbps, rows)


@inlined
def _without(arcs: Indices, others: Indices, marked: Flags, buffer: Indices) -> Indices:
    """Return the arcs that are not among `others`, as a view of `buffer`."""
    for arc in others:
        marked[arc] = True
    count = 0
    for arc in arcs:
        buffer[count] = arc
        count += not marked[arc]
    for arc in others:
        marked[arc] = False
    return buffer[:count]


@inlined
def _slope_and_curvature(
    leaving: Indices, taking: Indices, level: int, most_kbps: float, rows: Rows
) -> tuple[float, float]:
    """The price that a shift saves, and the stiffness of the rows that push back or would start to."""
    _, pressure, stiffness, price = rows
    saving = curvature = 0.0
    for arc in leaving:
        saving += price[level, arc]
        for y in range(level + 1):
            curvature += stiffness[y, arc] * (pressure[y, arc] > 0)
    for arc in taking:
        saving -= price[level, arc]
        for y in range(level + 1):
            curvature += stiffness[y, arc] * (pressure[y, arc] + stiffness[y, arc] * most_kbps > 0)
    return saving, curvature


@inlined
def _without_slivers(step_kbps: float, from_kbps: float, to_kbps: float, least_piece_kbps: float) -> float:
    """Move all or nothing where a part would be a tiny LSP. Rounding to the nearer end still descends."""
    if from_kbps - step_kbps < least_piece_kbps and 2 * step_kbps > from_kbps:
        return from_kbps
    return step_kbps if min(from_kbps - step_kbps, to_kbps + step_kbps) >= least_piece_kbps else 0.0


@inlined
def _add_load(arcs: Indices, level: int, kbps: float, rows: Rows) -> None:
    nested_kbps, pressure, stiffness, price = rows
    for arc in arcs:
        rise = 0.0
        for y in range(len(price)):
            if y <= level:
                before = max(pressure[y, arc], 0.0)
                nested_kbps[y, arc] += kbps
                pressure[y, arc] += stiffness[y, arc] * kbps
                rise += max(pressure[y, arc], 0.0) - before
            price[y, arc] += rise
