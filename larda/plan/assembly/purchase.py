"""The purchase list, and the network once it is installed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from larda.config.classes import ClassType
from larda.network.bandwidth_model import CUSHION_TOLERANCE_KBPS, bandwidth_model
from larda.network.model import Network
from larda.network.paths import class_loads
from larda.plan.assembly.survival import replayed
from larda.resilience.scenarios import single_failures
from larda.solver.result import Addition, Solution
from larda.solver.survival.lsps import bc_loads
from larda.solver.survival.problem import bcs_that_apply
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
        "forced_in": pa.string(),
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
    """Return a row per addition. It is *forced by* the constraint of its link that needs most capacity."""
    model = bandwidth_model(network, classes)
    bought = with_additions(network, solution.additions)
    bc_load_kbps, failures = _loads(bought, classes, demands, solution)
    bc_load_kbps = bc_load_kbps + model.kept_kbps
    needed_kbps = bc_load_kbps * 100 / np.array(model.ceiling_percent)[:, None]
    needed_kbps[0, 0] = np.maximum(needed_kbps[0, 0], bc_load_kbps[0, 0] * gamma[network.arc_link])
    rows = []
    for addition in solution.additions:
        link = network.links[addition.link]
        arcs = np.flatnonzero(network.arc_link == addition.link)
        own_kbps = needed_kbps[:, :, arcs]
        scenario, bc, position = map(int, np.unravel_index(own_kbps.argmax(), own_kbps.shape))
        module = link.modules[addition.module]
        # Demand outgrows the link at some point within the quarter, so the module must be there when it begins.
        wait = pd.DateOffset(months=3 * max(addition.first_quarter - 1, 0))
        rows.append(
            {
                "link": link.name,
                "module_mbps": module.capacity_mbps,
                "count": addition.count,
                "module_cost": module.cost,
                "price": addition.count * module.cost * link.cost,
                "forced_by": model.limit_name(bc, 1.0 if scenario else gamma[addition.link]),
                "forced_in": failures[scenario],
                "forced_from": None if network.shared else network.router_names[network.arc_src[arcs[position]]],
                "needed_kbps": int(np.ceil(own_kbps.max() - CUSHION_TOLERANCE_KBPS)),
                "first_quarter": addition.first_quarter,
                "needed_by": demands.window and (pd.Timestamp(demands.window.end.date()) + wait).date(),
            }
        )
    return pa.Table.from_pylist(rows, _SCHEMA)


def _loads(
    network: Network, classes: Sequence[ClassType], demands: Demands, solution: Solution
) -> tuple[Floats, list[str | None]]:
    """Return bc_load[scenario, bc, arc], for the intact network and then each guarded failure, and their names."""
    model = bandwidth_model(network, classes)
    if not solution.guarantee:
        load_kbps = class_loads(solution.routing, demands.class_index, len(classes), len(network.arc_link))
        return model.bc_loads(load_kbps)[None], [None]
    scenarios, loads = replayed(network, classes, demands, solution.routing, solution.guarantee.backups)
    kinds, names, _ = single_failures(network)
    failures = [f"{kinds[failure]} {names[failure]}" for failure in scenarios.failure[1 : len(loads.kbps)]]
    return bc_loads(loads, model.counts) * bcs_that_apply(scenarios, model.counts)[:, :, None], [None, *failures]
