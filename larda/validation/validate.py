"""Every check, in order. A fault is a sentence that says what is wrong and where."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.classes import ClassType
from larda.config.settings import Settings, Stability
from larda.network.model import Network
from larda.network.renames import matched_links, names_today
from larda.network.stored import (
    arc_table,
    existing_table,
    network_from_tables,
    route_table,
    with_link_names,
    with_stored_routes,
)
from larda.units import KBPS_PER_MBPS, Ints
from larda.validation.bandwidth_constraints import bc_faults, meagre_bc_faults, spread_faults
from larda.validation.other_reservations import existing_faults, not_of_the_plan, other_reservations
from larda.validation.platforms import platform_faults
from larda.validation.rules import Rules, arc_name, faults_where, positions
from larda.validation.survival import survival_faults, survival_faults_today
from larda.validation.totals import added_kbps, demand_faults, purchase_cost, purchase_faults
from larda.validation.walk import backup_faults, path_faults, walk

_TEXT = pa.string()
_WHOLE = pa.int64()
_REAL = pa.float64()
_PATH = pa.list_(pa.string())
_CODED_PATH = pa.list_(pa.dictionary(pa.int32(), _TEXT))
_DEMAND = {"ct": _WHOLE, "src": _TEXT, "dst": _TEXT}
_COLUMNS = {
    "routers": {"name": _TEXT, "platform": _TEXT, "label": _TEXT},
    "demands": _DEMAND | dict.fromkeys(("demand_kbps", "reserved_kbps", "unserved_kbps"), _WHOLE),
    "lsps": _DEMAND | {"name": _TEXT, "bandwidth_kbps": _WHOLE, "path": _PATH, "backup_path": _PATH, "tunnel": _WHOLE},
    "links": dict.fromkeys(("link", "src", "dst"), _TEXT) | dict.fromkeys(("gamma", "cost", "delay_ms"), _REAL),
}
_EXISTING = _DEMAND | {"name": _TEXT, "bandwidth_kbps": _WHOLE, "path": _PATH, "action": _TEXT}
_MAY_BE_EMPTY = ("delay_ms", "platform", "srlg", "admin_groups", "is_survived")


@dataclass(frozen=True)
class Claims:
    """What a plan says of itself."""

    classes: tuple[ClassType, ...]
    shared: bool
    status: str
    objective: float
    lower_bound: float
    thresholds: Stability | None = None
    """If it started from a baseline."""
    spread_demand_fits: bool = True
    """Plans of format 1 promised this only of their reservations."""
    bc_model: str = "rdm"


def validate(tables: Mapping[str, pa.Table], claims: Claims) -> list[str]:
    """Check a plan against the network and classes that it was made for."""
    tables, faults = with_expected_types(tables, claims.classes)
    if faults:
        return faults
    demands = tables["demands"]
    lsps = tables["lsps"]
    rules = Rules(
        claims.classes,
        tables["links"],
        claims.shared,
        tables.get("routes"),
        claims.bc_model,
        tables.get("existing_lsps"),
    )
    others = other_reservations(lsps, tables["routers"], rules)
    with ThreadPoolExecutor(2) as beside:
        spread = spread_faults(demands, lsps, others.kept_kbps, rules) if claims.spread_demand_fits else ()
        of_spread = beside.submit(lambda: list(spread))
        of_demands = beside.submit(lambda: list(demand_faults(demands, lsps, rules, claims.thresholds)))
        walked = walk(lsps, "path", rules)
        of_backups = list(backup_faults(lsps, rules))
    bcs_kbps = {c.ct: rules.arcs[f"bc{c.ct}_kbps"].to_numpy() for c in claims.classes}
    faults = [
        *path_faults(lsps, walked, rules),
        *of_backups,
        *of_demands.result(),
        *platform_faults(lsps, tables["routers"], rules),
        *bc_faults(walked.load + others.standby_kbps, others.kept_kbps, bcs_kbps, rules),
        *of_spread.result(),
        *existing_faults(lsps, rules),
        *meagre_bc_faults(walked.load + others.standby_kbps + others.kept_kbps, bcs_kbps, rules),
        *_claim_faults(tables, walked.load, claims),
    ]
    return faults or list(survival_faults(tables, claims.status, bcs_kbps, others, rules))


def validate_today(tables: Mapping[str, pa.Table], claims: Claims, settings: Settings, network: Network) -> list[str]:
    """Check that a plan's LSPs and BCs still hold on the links, routes and classes of a config."""
    tables, faults = with_expected_types(tables, claims.classes)
    if faults:
        return faults
    if [c.ct for c in claims.classes] != [c.ct for c in settings.classes]:
        return ["the plan has other class types than the config"]
    if claims.shared != network.shared:
        return [f"the plan was not made for {settings.network.capacity} capacity"]
    if claims.bc_model != network.bc_model:
        return [f"the plan was made for the model {claims.bc_model}, and the config has {network.bc_model}"]
    then = network_from_tables(tables["routers"], tables["links"], claims.shared)
    then = with_stored_routes(then, tables.get("routes"), claims.classes)
    tables = with_link_names(tables, names_today(then, network, matched_links(then, network)))
    planned = tables["links"]
    arcs = arc_table(network)
    row = positions(_arc_keys(arcs, network.shared), _arc_keys(planned, network.shared))
    # A link that is new since the plan carries nothing of it, and has no BCs to check.
    arcs = arcs.filter(row >= 0)
    planned = planned.take(row[row >= 0])
    if not len(arcs):
        return ["the config has none of the plan's links"]
    arcs = _with_column(arcs, "gamma", pc.coalesce(arcs["gamma"], planned["gamma"]))
    if "additions" in tables:  # they count until the links file shows them
        today_kbps = arcs["capacity_kbps"].to_numpy()
        lacking_kbps = planned["capacity_kbps"].to_numpy() - today_kbps
        to_come_kbps = np.clip(lacking_kbps, 0, added_kbps(arcs, tables["additions"]))
        arcs = _with_column(arcs, "capacity_kbps", [today_kbps + to_come_kbps])
    routes = route_table(network, settings.classes)
    existing = not_of_the_plan(existing_table(network), tables["lsps"])
    rules = Rules(settings.classes, arcs, network.shared, routes, network.bc_model, existing)
    others = other_reservations(tables["lsps"], tables["routers"], rules)
    walked = walk(tables["lsps"], "path", rules)
    bcs_kbps = {c.ct: planned[f"bc{c.ct}_kbps"].to_numpy() for c in settings.classes}
    faults = [
        *path_faults(tables["lsps"], walked, rules),
        *demand_faults(tables["demands"], tables["lsps"], rules, claims.thresholds),
        *backup_faults(tables["lsps"], rules),
        *bc_faults(walked.load + others.standby_kbps, others.kept_kbps, bcs_kbps, rules),
        *spread_faults(tables["demands"], tables["lsps"], others.kept_kbps, rules),
    ]
    return faults or list(survival_faults_today(tables, bcs_kbps, others, rules))


def with_expected_types(
    tables: Mapping[str, pa.Table], classes: tuple[ClassType, ...]
) -> tuple[dict[str, pa.Table], list[str]]:
    """Bring the tables to the types that the checks expect, or say why that cannot be done."""
    per_class = [f"{kind}{c.ct}_kbps" for kind in ("ct", "bc") for c in classes]
    expected = _COLUMNS | {"links": _COLUMNS["links"] | dict.fromkeys(["capacity_kbps", *per_class], _WHOLE)}
    if "additions" in tables:
        expected["links"] = expected["links"] | {"installed_kbps": _WHOLE}
        expected["additions"] = {"link": _TEXT, "count": _WHOLE, "module_mbps": _REAL, "module_cost": _REAL}
    if any(c.survives for c in classes):
        expected["links"] = expected["links"] | {"srlg": _TEXT}
        expected["failures"] = {"kind": _TEXT, "name": _TEXT, "is_survived": pa.bool_()}
    if any(c.exclude_admin_groups or c.include_admin_groups for c in classes):
        expected["links"] = expected["links"] | {"admin_groups": _TEXT}
    if "existing_lsps" in tables:
        expected["existing_lsps"] = _EXISTING
    if "lsps" in tables and "is_standby" in tables["lsps"].column_names:
        expected["lsps"] = expected["lsps"] | {"is_standby": pa.bool_()}
    typed = dict(tables)
    faults = []
    for name, columns in expected.items():
        for column, data_type in columns.items():
            try:
                values = tables[name][column]
                values = values if (data_type, values.type) == (_PATH, _CODED_PATH) else values.cast(data_type)
            except (KeyError, pa.ArrowException):
                faults.append(f"the table {name} lacks a column {column} of type {data_type}")
                continue
            typed[name] = _with_column(typed[name], column, values)
            has_empty = values.null_count and column not in _MAY_BE_EMPTY
            has_negative = data_type == _WHOLE and (pc.min(values).as_py() or 0) < 0
            if has_empty or has_negative:
                faults.append(f"the column {column} of the table {name} has an empty or negative cell")
            elif column == "ct" and not set(pc.unique(values).to_pylist()) <= {c.ct for c in classes}:
                faults.append(f"the table {name} has a class type that the plan's settings lack")
    return typed, faults or ([] if len(typed["links"]) else ["the table links is empty"])


def _claim_faults(tables: Mapping[str, pa.Table], load_kbps: Ints, claims: Claims) -> Iterator[str]:
    arcs = tables["links"]
    if len(pc.unique(_arc_keys(arcs, claims.shared))) != len(arcs):
        yield "the table links has an arc twice"
    stated_kbps = np.array([arcs[f"ct{c.ct}_kbps"].to_numpy() for c in claims.classes])
    yield from faults_where(
        (stated_kbps != load_kbps[[c.ct for c in claims.classes]]).any(axis=0),
        lambda row: f"the load stated for {arc_name(arcs, row)} is not the sum of its LSPs",
    )
    unserved_kbps = pc.sum(tables["demands"]["unserved_kbps"]).as_py() or 0
    if (claims.status != "shortfall") != (unserved_kbps == 0):
        yield f"the status is {claims.status}, but {unserved_kbps:,} kbit/s are unserved"
    cost = float((arcs["gamma"].to_numpy() * arcs["cost"].to_numpy() * load_kbps.sum(axis=0)).sum()) / KBPS_PER_MBPS
    if "additions" in tables:
        cost = purchase_cost(arcs, tables["additions"])
        yield from purchase_faults(arcs, tables["additions"])
    if not math.isclose(cost, claims.objective, rel_tol=1e-9):
        yield f"the objective is said to be {claims.objective}, but the plan costs {cost}"
    if not claims.lower_bound <= claims.objective:
        yield f"the lower bound {claims.lower_bound} is above the objective {claims.objective}"


def _with_column(table: pa.Table, name: str, values: object) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, values)


def _arc_keys(arcs: pa.Table, shared: bool) -> pa.Array:
    ends = [arcs["src"], arcs["dst"]]
    ends = [pc.min_element_wise(*ends), pc.max_element_wise(*ends)] if shared else ends
    return pc.binary_join_element_wise(arcs["link"], *ends, "\n").combine_chunks()
