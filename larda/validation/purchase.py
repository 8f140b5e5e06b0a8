"""A purchase list must explain the plan's capacities and its cost."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from larda.units import KBPS_PER_MBPS, Floats, Ints
from larda.validation.bandwidth_constraints import arc_name
from larda.validation.rules import faults_where
from larda.validation.walk import positions


def added_kbps(arcs: pa.Table, additions: pa.Table) -> Ints:
    """Per arc."""
    size_kbps = np.floor(additions["module_mbps"].to_numpy() * KBPS_PER_MBPS + 1e-4)
    first_arc = positions(arcs["link"], arcs["link"].combine_chunks())
    return _on_first_arc(arcs, additions, size_kbps * additions["count"].to_numpy())[first_arc].astype(np.int64)


def purchase_cost(arcs: pa.Table, additions: pa.Table) -> float:
    prices = _on_first_arc(arcs, additions, additions["module_cost"].to_numpy() * additions["count"].to_numpy())
    return float((prices * arcs["gamma"].to_numpy() * arcs["cost"].to_numpy()).sum())


def purchase_faults(arcs: pa.Table, additions: pa.Table) -> Iterator[str]:
    is_known = positions(additions["link"], arcs["link"].combine_chunks()) >= 0
    yield from faults_where(
        ~is_known, lambda row: f"modules are added to {additions['link'][row]}, which does not exist"
    )
    yield from faults_where(
        arcs["installed_kbps"].to_numpy() + added_kbps(arcs, additions) != arcs["capacity_kbps"].to_numpy(),
        lambda row: f"the capacity of {arc_name(arcs, row)} is not what is installed plus what is added",
    )


def _on_first_arc(arcs: pa.Table, additions: pa.Table, values: Floats) -> Floats:
    """Sum the additions' values by link, into the row of each link's first arc."""
    row = positions(additions["link"], arcs["link"].combine_chunks())
    return np.bincount(row[row >= 0], values[row >= 0], len(arcs)).astype(np.float64)
