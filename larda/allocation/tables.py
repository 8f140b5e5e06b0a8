"""A plan's tables, with names in place of the solver's numbers. docs/plan-files.md describes the columns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pyarrow as pa

from larda.allocation.dolls import ceilings_kbps, choose_bcs_kbps, needs_kbps, network_wide_percent
from larda.allocation.names import lsp_names
from larda.config.settings import ClassType
from larda.network.model import Network
from larda.network.tables import arc_table, route_table
from larda.solver.paths import Routing, class_loads, rank_in_demand
from larda.solver.solution import Solution
from larda.traffic.demands import Demands
from larda.units import Floats, Ints


@dataclass(frozen=True)
class Allocation:
    tables: dict[str, pa.Table]
    bc_percent: list[float]


def allocate(
    network: Network,
    classes: Sequence[ClassType],
    demands: Demands,
    gamma: Floats,
    solution: Solution,
    *,
    keep_ceilings: bool = False,
) -> Allocation:
    """With `keep_ceilings` the BCs are the given percentages, as in the monthly run."""
    capacity_kbps, arc_gamma = network.arc_capacity_kbps, gamma[network.arc_link]
    load_kbps = class_loads(solution.routing, demands.level, len(classes), len(arc_gamma)).astype(np.int64)
    nested_kbps = np.cumsum(load_kbps[::-1], axis=0)[::-1]
    needs, ceilings = needs_kbps(nested_kbps, capacity_kbps, arc_gamma, classes), ceilings_kbps(capacity_kbps, classes)
    bcs_kbps = ceilings if keep_ceilings else choose_bcs_kbps(nested_kbps, needs, ceilings)
    cts = np.array([c.ct for c in classes], np.int64)
    tables = {
        "demands": _demand_table(network, cts, demands, solution.routing),
        "lsps": _lsp_table(network, cts, demands, solution.routing),
        "links": _arc_table(network, cts, arc_gamma, load_kbps, bcs_kbps),
        "history": _history_table(solution),
    }
    percents = [c.bc_percent for c in classes] if keep_ceilings else network_wide_percent(needs, capacity_kbps, classes)
    if network.routes:
        tables["routes"] = route_table(network, classes)
    return Allocation(tables, percents)


def _demand_table(network: Network, cts: Ints, demands: Demands, routing: Routing) -> pa.Table:
    routers = pa.array(network.router_names)
    reserved_kbps = np.bincount(routing.paths.demand, routing.kbps, len(demands.kbps)).astype(np.int64)
    return pa.table(
        {
            "ct": cts[demands.level],
            "src": routers.take(demands.src),
            "dst": routers.take(demands.dst),
            "demand_kbps": demands.kbps,
            "reserved_kbps": reserved_kbps,
            "unserved_kbps": demands.kbps - reserved_kbps,
        }
    )


def _lsp_table(network: Network, cts: Ints, demands: Demands, routing: Routing) -> pa.Table:
    routers, paths = pa.array(network.router_names), routing.paths
    ct, src, dst = cts[demands.level[paths.demand]], demands.src[paths.demand], demands.dst[paths.demand]
    hops = pa.array(network.link_names).take(network.arc_link[paths.arcs])
    return pa.table(
        {
            "name": lsp_names(network.router_names, ct, src, dst, rank_in_demand(paths) + 1),
            "ct": ct,
            "src": routers.take(src),
            "dst": routers.take(dst),
            "bandwidth_kbps": routing.kbps.astype(np.int64),
            "path": pa.ListArray.from_arrays(pa.array(paths.start, pa.int32()), hops),
        }
    )


def _arc_table(network: Network, cts: Ints, arc_gamma: Floats, load_kbps: Ints, bcs_kbps: Ints) -> pa.Table:
    installed = arc_table(network)
    return pa.table(
        dict(zip(installed.column_names, installed.columns, strict=True))
        | {"gamma": arc_gamma}
        | {f"ct{ct}_kbps": load for ct, load in zip(cts, load_kbps, strict=True)}
        | {f"bc{ct}_kbps": bc for ct, bc in zip(cts, bcs_kbps, strict=True)}
    )


def _history_table(solution: Solution) -> pa.Table:
    numbers = dict.fromkeys(("cost", "lower_bound", "overflow"), pa.float64())
    schema = pa.schema({"iteration": pa.int64(), "phase": pa.string(), **numbers})
    return pa.Table.from_pylist(
        [{"iteration": n, **asdict(step)} for n, step in enumerate(solution.history, 1)], schema
    )
