"""The cushion and the BCs. BCb holds the bandwidth of CT b and above (RFC 4127), or of CT b alone (RFC 4125)."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow as pa

from larda.units import Flags, Ints
from larda.validation.rules import Rules, arc_name, demand_rows, faults_where
from larda.validation.walk import walk

# gamma is a float, so a product with it is exact only to this.
_SLACK_KBPS = 5e-4
BPS_PER_KBPS = 1000


def bc_faults(own_kbps: Ints, kept_kbps: Ints, bcs_kbps: dict[int, Ints], rules: Rules) -> Iterator[str]:
    """Check the cushion, and each BC against its load, ceiling and the BC before it. `bcs_kbps` is [ct][arc]."""
    arcs = rules.arcs
    capacity = arcs["capacity_kbps"].to_numpy()
    gamma = arcs["gamma"].to_numpy()
    load_kbps = own_kbps + kept_kbps
    total = load_kbps.sum(axis=0)
    # Kept LSPs may use the cushion, where the plan adds nothing to them.
    yield from faults_where(
        ~(np.where(own_kbps.any(axis=0), gamma, 1) * total <= capacity + _SLACK_KBPS) | (gamma < 1),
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
        load = load_kbps[rules.counted(ct)].sum(axis=0)
        ceiling = percent_of_capacity(arcs, percent)
        yield from _bc_faults(arcs, ct, bc, load > bc, f"is exceeded: {rules.counted_text(ct)} reserve", load)
        yield from _bc_faults(arcs, ct, bc, bc > ceiling, f"is above its ceiling of {percent:g}%, which is", ceiling)
        yield from _bc_faults(arcs, ct, bc, (bc > outer) & (bc <= ceiling), "is above the doll around it,", outer)
        outer = bc if rules.bc_model == "rdm" else capacity


def meagre_bc_faults(load_kbps: Ints, bcs_kbps: dict[int, Ints], rules: Rules) -> Iterator[str]:
    """Check that a new BC leaves the cushion free, as far as its ceiling allows, and keeps to bc_min_percent."""
    arcs = rules.arcs
    for class_type in rules.classes:
        ct = class_type.ct
        bc = bcs_kbps[ct]
        load = load_kbps[rules.counted(ct)].sum(axis=0)
        floor = percent_of_capacity(arcs, class_type.bc_min_percent)
        cushioned = np.ceil(arcs["gamma"].to_numpy() * load - _SLACK_KBPS)
        need = np.minimum(percent_of_capacity(arcs, class_type.bc_percent), cushioned)
        yield from _bc_faults(arcs, ct, bc, (bc < need) & (bc >= load), "lacks its cushion, for which it needs", need)
        yield from _bc_faults(arcs, ct, bc, bc < floor, "is below its bc_min_percent, which is", floor)


def percent_of_capacity(arcs: pa.Table, percent: float) -> Ints:
    return np.array([int(kbps * Decimal(str(percent)) / 100) for kbps in arcs["capacity_kbps"].to_pylist()])


def _bc_faults(arcs: pa.Table, ct: int, bc: Ints, wrong: Flags, what: str, bound: Ints) -> Iterator[str]:
    return faults_where(
        wrong, lambda row: f"BC{ct} of {bc[row]:,} kbit/s on {arc_name(arcs, row)} {what} {bound[row]:,.0f}"
    )


def spread_faults(demands: pa.Table, lsps: pa.Table, kept_kbps: Ints, rules: Rules) -> Iterator[str]:
    """Check that demands fit the ceilings where reservations lag."""
    if (traffic_bps := spread_bps(demands, lsps)) is None:
        return
    load_bps = walk(lsps, "path", rules, traffic_bps).load + kept_kbps * BPS_PER_KBPS
    for c in rules.classes:
        bc_load_bps = load_bps[rules.counted(c.ct)].sum(axis=0)
        yield from _ceiling_faults(rules.arcs, rules.counted_text(c.ct), c.bc_percent, bc_load_bps)
    if rules.bc_model == "mam":
        yield from _ceiling_faults(rules.arcs, "all classes", 100, load_bps.sum(axis=0))


def spread_bps(demands: pa.Table, lsps: pa.Table) -> Ints | None:
    """Spread each demand over its LSPs by their sizes. Return None if nothing lags, so the reservations cover it."""
    served_kbps = demands["demand_kbps"].to_numpy() - demands["unserved_kbps"].to_numpy()
    reserved_kbps = demands["reserved_kbps"].to_numpy()
    if (served_kbps <= reserved_kbps).all():
        return None
    owner = demand_rows(lsps, demands)
    share = lsps["bandwidth_kbps"].to_numpy() / np.maximum(reserved_kbps[owner], 1) * (owner >= 0)
    # Loads are added in whole numbers, so these are bit/s.
    traffic_bps: Ints = (share.clip(max=1) * served_kbps[owner] * BPS_PER_KBPS).astype(np.int64)
    return traffic_bps


def _ceiling_faults(arcs: pa.Table, counted: str, percent: float, bc_load_bps: Ints) -> Iterator[str]:
    ceiling_kbps = percent_of_capacity(arcs, percent)
    return faults_where(
        bc_load_bps > ceiling_kbps * BPS_PER_KBPS,
        lambda row: (
            f"the demand of {counted} on {arc_name(arcs, row)} is {bc_load_bps[row] / BPS_PER_KBPS:,.0f} "
            f"kbit/s, more than its LSPs reserve and than its ceiling of {percent:g}%, which is {ceiling_kbps[row]:,}"
        ),
    )
