"""The purchase list, and the network once it is installed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from larda.network.bandwidth_model import CUSHION_TOLERANCE_KBPS, BandwidthModel, allowed_arcs, bandwidth_model, percent_of
from larda.config.classes import ClassType
from larda.network.model import Network
from larda.network.paths import class_loads
from larda.solver.result import Addition, Solution
from larda.traffic.demands import Demands
from larda.units import Floats, kbps_rounded_down

_SCHEMA = pa.schema(
    {
        "link": pa.string(),
        "module_mbps": pa.float64(),
        "count": pa.int64(),
        "module_cost": pa.float64(),
        "price": pa.float64(),
        "forced_by": pa.string(),
        "forced_from": pa.string(),
        "needed_kbps": pa.int64(),
        "first_quarter": pa.int64(),
        "needed_by": pa.date32(),
    }
)


def with_additions(network: Network, additions: Sequence[Addition]) -> Network:
    links = list(network.links)
    for addition in additions:
        link = links[addition.link]
        size_kbps = int(kbps_rounded_down(np.array(link.modules[addition.module].capacity_mbps)))
        links[addition.link] = replace(link, capacity_kbps=link.capacity_kbps + addition.count * size_kbps)
    return replace(network, links=tuple(links))


def purchase_table(
    network: Network, classes: Sequence[ClassType], demands: Demands, gamma: Floats, solution: Solution
) -> pa.Table:
    """An addition is *forced by* the row of its link that needs most capacity under the plan's routing."""
    load_kbps = class_loads(solution.routing, demands.class_index, len(classes), len(network.arc_link))
    model = bandwidth_model(classes)
    bc_load_kbps = model.bc_loads(load_kbps)
    needed_kbps = bc_load_kbps * 100 / np.array([[c.bc_percent] for c in classes])
    needed_kbps[0] = np.maximum(needed_kbps[0], bc_load_kbps[0] * gamma[network.arc_link])
    rows = []
    for addition in solution.additions:
        link = network.links[addition.link]
        arcs = np.flatnonzero(network.arc_link == addition.link)
        class_index, position = divmod(int(needed_kbps[:, arcs].argmax()), len(arcs))
        module = link.modules[addition.module]
        rows.append(
            {
                "link": link.name,
                "module_mbps": module.capacity_mbps,
                "count": addition.count,
                "module_cost": module.cost,
                "price": addition.count * module.cost * link.cost,
                "forced_by": model.limit_name(class_index, gamma[addition.link]),
                "forced_from": None if network.shared else network.router_names[network.arc_src[arcs[position]]],
                "needed_kbps": int(np.ceil(needed_kbps[class_index, arcs[position]] - 1e-4)),
                "first_quarter": addition.first_quarter,
                "needed_by": demands.window and _start_of_quarter(demands.window.end, addition.first_quarter).date(),
            }
        )
    return pa.Table.from_pylist(rows, _SCHEMA)


def _start_of_quarter(today: datetime, quarter: int) -> pd.Timestamp:
    """Demand outgrows the link at some point within the quarter, so the module must be there when it begins."""
    return pd.Timestamp(today.date()) + pd.DateOffset(months=3 * max(quarter - 1, 0))
