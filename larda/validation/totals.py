"""The LSPs must add up to the demands, and the purchases to the capacities and the cost."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.settings import Stability
from larda.units import KBPS_PER_MBPS, Floats, Ints
from larda.validation.rules import Rules, arc_name, demand_rows, faults_where, positions


def demand_faults(demands: pa.Table, lsps: pa.Table, rules: Rules, thresholds: Stability | None) -> Iterator[str]:
    def demand(row: int) -> str:
        return f"the CT{demands['ct'][row]} demand from {demands['src'][row]} to {demands['dst'][row]}"

    is_repeat = demand_rows(demands, demands) != np.arange(len(demands))
    yield from faults_where(is_repeat, lambda row: f"{demand(row)} is listed twice")
    names = lsps["name"].combine_chunks()
    if len(pc.unique(names)) < len(names):
        yield from faults_where(
            positions(names, names) != np.arange(len(names)), lambda row: f"two LSPs are named {names[row]}"
        )
    owner = demand_rows(lsps, demands)
    kbps = lsps["bandwidth_kbps"].to_numpy()
    yield from faults_where(owner < 0, lambda row: f"LSP {names[row]} serves no demand")
    yield from faults_where(kbps == 0, lambda row: f"LSP {names[row]} has no bandwidth")

    carried = np.bincount(owner[owner >= 0], kbps[owner >= 0], len(demands)).astype(np.int64)
    wanted, reserved, unserved = (demands[f"{what}_kbps"].to_numpy() for what in ("demand", "reserved", "unserved"))
    # From a baseline, a reservation may lag behind its demand by up to the larger threshold.
    tolerated = np.zeros(len(demands), np.int64)
    if thresholds:
        tolerated = np.maximum(thresholds.resize_percent / 100 * reserved, thresholds.resize_mbps * 1000) + 1e-6
    yield from faults_where(
        carried != reserved,
        lambda row: f"{demand(row)} is said to reserve {reserved[row]:,} kbit/s, but its LSPs have {carried[row]:,}",
    )
    yield from faults_where(
        np.where(unserved > 0, reserved + unserved != wanted, wanted - reserved > tolerated),
        lambda row: (
            f"{demand(row)} is {wanted[row]:,} kbit/s, but {reserved[row]:,} are reserved "
            f"and {unserved[row]:,} reported as unserved"
        ),
    )
    lsp_counts = np.bincount(owner[owner >= 0], minlength=len(demands))
    max_paths = np.full(8, np.inf)
    for class_type in rules.classes:
        max_paths[class_type.ct] = class_type.max_paths or np.inf
    yield from faults_where(
        lsp_counts > max_paths[demands["ct"].to_numpy()],
        lambda row: f"{demand(row)} has {lsp_counts[row]} LSPs, more than max_paths",
    )


def added_kbps(arcs: pa.Table, additions: pa.Table) -> Ints:
    """Return the capacity that the purchases add to each arc."""
    size_kbps = np.floor(additions["module_mbps"].to_numpy() * KBPS_PER_MBPS + 1e-4)
    first_arc = positions(arcs["link"], arcs["link"].combine_chunks())
    return _on_first_arc(arcs, additions, size_kbps * additions["count"].to_numpy())[first_arc].astype(np.int64)


def purchase_cost(arcs: pa.Table, additions: pa.Table) -> float:
    prices = _on_first_arc(arcs, additions, additions["module_cost"].to_numpy() * additions["count"].to_numpy())
    return float((prices * arcs["gamma"].to_numpy() * arcs["cost"].to_numpy()).sum())


def purchase_faults(arcs: pa.Table, additions: pa.Table) -> Iterator[str]:
    exists = positions(additions["link"], arcs["link"].combine_chunks()) >= 0
    yield from faults_where(~exists, lambda row: f"modules are added to {additions['link'][row]}, which does not exist")
    yield from faults_where(
        arcs["installed_kbps"].to_numpy() + added_kbps(arcs, additions) != arcs["capacity_kbps"].to_numpy(),
        lambda row: f"the capacity of {arc_name(arcs, row)} is not what is installed plus what is added",
    )


def _on_first_arc(arcs: pa.Table, additions: pa.Table, values: Floats) -> Floats:
    """Sum the additions' values by link, into the row of each link's first arc."""
    row = positions(additions["link"], arcs["link"].combine_chunks())
    return np.bincount(row[row >= 0], values[row >= 0], len(arcs)).astype(np.float64)
