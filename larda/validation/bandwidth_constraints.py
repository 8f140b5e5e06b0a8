"""The cushion, and the Russian Dolls of RFC 4127: for every b, the bandwidth of CT b and above is at most BCb."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow as pa

from larda.units import Flags, Ints
from larda.validation.rules import Rules, faults_where

# gamma is a float, so a product with it is exact only to this.
_SLACK_KBPS = 5e-4


def arc_name(arcs: pa.Table, row: int) -> str:
    return f"link {arcs['link'][row]} ({arcs['src'][row]} to {arcs['dst'][row]})"


def bc_faults(load_kbps: Ints, bcs_kbps: dict[int, Ints], rules: Rules) -> Iterator[str]:
    """`bcs_kbps` is by CT, in the order of `rules.arcs`."""
    arcs = rules.arcs
    capacity = arcs["capacity_kbps"].to_numpy()
    gamma = arcs["gamma"].to_numpy()
    total = load_kbps.sum(axis=0)
    yield from faults_where(
        ~(gamma * total <= capacity + _SLACK_KBPS) | (gamma < 1),
        lambda row: (
            f"{arc_name(arcs, row)} reserves {total[row]:,} kbit/s, which with its cushion of "
            f"{gamma[row]:.4f} exceeds its capacity of {capacity[row]:,}"
        ),
    )
    outer = capacity
    for class_type in rules.classes:
        ct = class_type.ct
        percent = class_type.bc_percent
        bc = bcs_kbps[ct]
        nested = load_kbps[ct:].sum(axis=0)
        ceiling = percent_of_capacity(arcs, percent)
        yield from _bc_faults(arcs, ct, bc, nested > bc, f"is exceeded: CT{ct} and above reserve", nested)
        yield from _bc_faults(arcs, ct, bc, bc > ceiling, f"is above its ceiling of {percent:g}%, which is", ceiling)
        yield from _bc_faults(arcs, ct, bc, (bc > outer) & (bc <= ceiling), "is above the doll around it,", outer)
        outer = bc


def meagre_bc_faults(load_kbps: Ints, bcs_kbps: dict[int, Ints], rules: Rules) -> Iterator[str]:
    """A new BC also leaves the cushion free, as far as its ceiling allows, and keeps to bc_min_percent."""
    arcs = rules.arcs
    for class_type in rules.classes:
        ct = class_type.ct
        bc = bcs_kbps[class_type.ct]
        nested = load_kbps[ct:].sum(axis=0)
        floor = percent_of_capacity(arcs, class_type.bc_min_percent)
        cushioned = np.ceil(arcs["gamma"].to_numpy() * nested - _SLACK_KBPS)
        need = np.minimum(percent_of_capacity(arcs, class_type.bc_percent), cushioned)
        yield from _bc_faults(arcs, ct, bc, (bc < need) & (bc >= nested), "lacks its cushion, for which it needs", need)
        yield from _bc_faults(arcs, ct, bc, bc < floor, "is below its bc_min_percent, which is", floor)


def percent_of_capacity(arcs: pa.Table, percent: float) -> Ints:
    return np.array([int(kbps * Decimal(str(percent)) / 100) for kbps in arcs["capacity_kbps"].to_pylist()])


def _bc_faults(arcs: pa.Table, ct: int, bc: Ints, wrong: Flags, what: str, bound: Ints) -> Iterator[str]:
    return faults_where(
        wrong, lambda row: f"BC{ct} of {bc[row]:,} kbit/s on {arc_name(arcs, row)} {what} {bound[row]:,.0f}"
    )
