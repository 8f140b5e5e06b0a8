"""A plan's tables, with names in place of the solver's numbers. docs/plan-files.md describes the columns."""

from dataclasses import asdict, dataclass

import numpy as np
import pyarrow as pa

from larda.config.settings import Settings
from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import Network
from larda.network.paths import Paths, Routing, kbps_per_demand
from larda.network.stored import arc_table, existing_table, route_table, router_table
from larda.plan.assembly.bandwidth_constraints import BandwidthConstraints, choose_bcs
from larda.plan.assembly.names import identities, router_labels
from larda.resilience.protection import Protection
from larda.solver.reoptimisation.numbered import NumberedState, multiplier_columns
from larda.solver.result import Solution
from larda.traffic.demands import Demands
from larda.units import KBPS_PER_MBPS, Floats, Ints


@dataclass(frozen=True)
class Allocation:
    tables: dict[str, pa.Table]
    bcs_kbps: Ints
    """[class, arc]"""
    network_wide_percent: list[float]


def allocate(
    network: Network,
    settings: Settings,
    demands: Demands,
    gamma: Floats,
    solution: Solution,
    protection: Protection,
    deployed: NumberedState | None = None,
    bcs: BandwidthConstraints | None = None,
) -> Allocation:
    """Name the LSPs, choose the BCs unless they are given, and return the tables. What is deployed stays if it can."""
    classes = settings.classes
    routing = solution.routing
    cts = np.array([c.ct for c in classes], np.int64)
    bcs = bcs or choose_bcs(network, classes, gamma, protection, deployed.bcs_kbps() if deployed else None)
    labels = router_labels(network.router_names, deployed.named.router_labels if deployed else {})
    names, tunnels = identities(network, settings, labels, demands, routing.paths, deployed)
    demand_table = _demand_table(network, cts, demands, solution)
    installed = arc_table(network)
    tables = {
        "demands": demand_table,
        "lsps": _lsp_table(network, demand_table, routing, protection.backups, names, tunnels),
        "links": pa.table(
            dict(zip(installed.column_names, installed.columns, strict=True))
            | {"gamma": gamma[network.arc_link]}
            | {f"ct{ct}_kbps": load for ct, load in zip(cts, protection.load_kbps.astype(np.int64), strict=True)}
            | {f"bc{ct}_kbps": bc for ct, bc in zip(cts, bcs.bcs_kbps, strict=True)}
            | {
                "worst_load_kbps": protection.worst_kbps,
                "worst_failure": pa.array(protection.worst_failure, pa.string()),
                "label": pa.array(network.link_labels).take(network.arc_link),
            }
        ),
        "routers": router_table(network).append_column("label", pa.array(labels)),
        "history": _history_table(solution),
    }
    if solution.multipliers is not None:
        columns = multiplier_columns(bandwidth_model(network, classes))
        prices = {column: own[: len(installed)] for column, own in zip(columns, solution.multipliers, strict=True)}
        tables["multipliers"] = pa.table({name: installed[name] for name in ("link", "src", "dst")} | prices)
    if network.routes:
        tables["routes"] = route_table(network, classes)
    if network.existing:
        tables["existing_lsps"] = existing_table(network)
        tables["links"] = _with_loads(tables["links"], "kept", cts, network.kept_kbps(cts.tolist()))
    if standbys := protection.standbys:
        tables["lsps"] = tables["lsps"].append_column("is_standby", pa.array(standbys.is_standby))
        tables["links"] = _with_loads(tables["links"], "standby", cts, standbys.load_kbps.astype(np.int64))
    return Allocation(tables, bcs.bcs_kbps, bcs.network_wide_percent)


def _with_loads(links: pa.Table, kind: str, cts: Ints, load_kbps: Ints) -> pa.Table:
    for ct, own_kbps in zip(cts, load_kbps, strict=True):
        links = links.append_column(f"{kind}_ct{ct}_kbps", pa.array(own_kbps))
    return links


def _demand_table(network: Network, cts: Ints, demands: Demands, solution: Solution) -> pa.Table:
    routers = pa.array(network.router_names)
    reserved_kbps = kbps_per_demand(solution.routing, len(demands.kbps)).astype(np.int64)
    is_short = solution.shortfall.is_short if solution.shortfall else False
    mean_kbps = np.round(demands.estimates.mean_mbps * KBPS_PER_MBPS)
    measured = {"mean_kbps": np.nan_to_num(mean_kbps).astype(np.int64)} if demands.window else {}
    return pa.table(
        {
            "ct": cts[demands.class_index],
            "src": routers.take(demands.src),
            "dst": routers.take(demands.dst),
            "demand_kbps": demands.kbps,
            "reserved_kbps": reserved_kbps,
            "unserved_kbps": np.maximum(demands.kbps - reserved_kbps, 0) * is_short,
            **measured,
        }
    )


def _lsp_table(
    network: Network, demands: pa.Table, routing: Routing, backups: Paths, names: pa.Array, tunnels: Ints
) -> pa.Table:
    link_names = pa.array(network.link_names)
    primary, backup = (
        pa.ListArray.from_arrays(
            pa.array(paths.start, pa.int32()),
            pa.DictionaryArray.from_arrays(network.arc_link[paths.arcs], link_names, safe=False),
        )
        for paths in (routing.paths, backups)
    )
    return pa.table(
        {"name": names}
        | {column: demands[column].take(routing.paths.demand) for column in ("ct", "src", "dst")}
        | {"bandwidth_kbps": routing.kbps.astype(np.int64), "path": primary, "backup_path": backup, "tunnel": tunnels}
    )


def _history_table(solution: Solution) -> pa.Table:
    numbers = dict.fromkeys(("cost", "lower_bound", "overflow"), pa.float64())
    schema = pa.schema({"iteration": pa.int64(), "phase": pa.string(), **numbers})
    rows = [{"iteration": number, **asdict(step)} for number, step in enumerate(solution.history, 1)]
    return pa.Table.from_pylist(rows, schema)
