"""However a reservation lags its demand, the demand itself must fit the links that its LSPs take."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from larda.units import Ints
from larda.validation.bandwidth_constraints import arc_name, percent_of_capacity
from larda.validation.rules import Rules, faults_where
from larda.validation.walk import demand_keys, positions, walk

_BPS_PER_KBPS = 1000


def spread_faults(demands: pa.Table, lsps: pa.Table, rules: Rules, shared: bool) -> Iterator[str]:
    """Spread each served demand over its LSPs in proportion to their sizes, and hold that against the ceilings."""
    served_kbps = demands["demand_kbps"].to_numpy() - demands["unserved_kbps"].to_numpy()
    reserved_kbps = demands["reserved_kbps"].to_numpy()
    # Where nothing lags, the checks of the reservations cover this one.
    if (served_kbps <= reserved_kbps).all():
        return
    owner = positions(demand_keys(lsps), demand_keys(demands))
    share = lsps["bandwidth_kbps"].to_numpy() / np.maximum(reserved_kbps[owner], 1) * (owner >= 0)
    # The walk adds whole numbers, so it is given bit/s.
    spread_bps = (share.clip(max=1) * served_kbps[owner] * _BPS_PER_KBPS).astype(np.int64)
    spread = lsps.set_column(lsps.column_names.index("bandwidth_kbps"), "bandwidth_kbps", [spread_bps])
    load_bps = walk(spread, "path", rules.arcs, shared).load_kbps
    for class_type in rules.classes:
        nested_bps = load_bps[class_type.ct :].sum(axis=0)
        yield from _ceiling_faults(rules.arcs, class_type.ct, class_type.bc_percent, nested_bps)


def _ceiling_faults(arcs: pa.Table, ct: int, percent: float, nested_bps: Ints) -> Iterator[str]:
    ceiling_kbps = percent_of_capacity(arcs, percent)
    return faults_where(
        nested_bps > ceiling_kbps * _BPS_PER_KBPS,
        lambda row: (
            f"the demand of CT{ct} and above on {arc_name(arcs, row)} is {nested_bps[row] / _BPS_PER_KBPS:,.0f} "
            f"kbit/s, more than its LSPs reserve and than its ceiling of {percent:g}%, which is {ceiling_kbps[row]:,}"
        ),
    )
