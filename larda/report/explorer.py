"""What the report's map and panel work from: deflated JSON, cut to what fits one file."""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.network.model import Network
from larda.network.name_columns import directed_paths, numbers_of
from larda.plan.model import Plan
from larda.plan.path_columns import with_plain_paths
from larda.report.answers import Arcs, bought, failure_text, kept_text
from larda.report.detours import Detours
from larda.report.layout import link_curves
from larda.report.tables import ends_text
from larda.units import Floats, Ints, mbps_text

_MAX_HOPS = 300_000  # Of primaries and backups together.
_MAX_FAILURE_LOADS = 3_200_000  # Failures times arcs.


@dataclass(frozen=True)
class Explorer:
    data: str
    """In Base64."""
    left_out: list[str]


def explorer(plan: Plan, network: Network, places: Floats, max_characters: int) -> Explorer:
    """Halve what there is of LSPs and of loads after failures, until it fits."""
    share = 1.0
    frame = _frame(plan, network, places)
    while True:
        lsps, lsps_left_out = _lsps(plan, network, int(share * _MAX_HOPS))
        loads, loads_left_out = _failure_loads(plan, frame, int(share * _MAX_FAILURE_LOADS))
        text = json.dumps(frame | lsps, separators=(",", ":"), ensure_ascii=False).encode()
        data = base64.b64encode(zlib.compress(text + b"\n" + loads, 4)).decode()
        if len(data) <= max_characters or share < 0.01:
            return Explorer(data, [*lsps_left_out, *loads_left_out])
        share /= 2


def _frame(plan: Plan, network: Network, places: Floats) -> dict[str, Any]:
    """Return the routers, the links with their arcs, and the failures."""
    arcs = Arcs(plan)
    crossing = np.bincount(directed_paths(plan.lsps, "path", network).directions // 2, minlength=len(network.links))
    to_buy = bought(plan)
    curves = link_curves(network, places).round(1).reshape(len(network.links), -1).tolist()
    links = [
        {"name": link.name, "curve": curve, "kbps": link.capacity_kbps, "lsps": count, "buy": to_buy.get(link.name)}
        | {"ends": [link.a, link.b], "srlgs": link.srlgs}
        for link, curve, count in zip(network.links, curves, crossing.tolist(), strict=True)
    ]
    return {
        "routers": [[name, *place] for name, place in zip(network.router_names, places.round(1).tolist(), strict=True)],
        "links": links,
        "arcs": [
            {"ends": ends_text(plan, arc["src"], arc["dst"]), "facts": arcs.facts(index), "dolls": arcs.dolls(index)}
            | {"percent": round(100 * arcs.utilisation[index]), "worst": arc["worst_failure"]}
            for index, arc in enumerate(arcs.rows)
        ],
        "failures": [
            {"kind": row["kind"], "name": row["name"], "text": failure_text(plan, row)}
            for row in plan.tables["failures"].to_pylist()
        ],
    }


def _failure_loads(plan: Plan, frame: dict[str, Any], max_values: int) -> tuple[bytes, list[str]]:
    """Return the change of each arc's load in whole percent, for the gravest failures. Note their rows in `frame`."""
    if plan.failure_load_percent is None:
        return b"", []
    failures = plan.tables["failures"]
    gravest = np.lexsort([-failures[f"{column}_kbps"].to_numpy() for column in ("hit", "lost")])
    shown = gravest[: max_values // len(plan.links)]
    frame["failuresWithLoads"] = shown.tolist()
    before = np.array([arc["percent"] for arc in frame["arcs"]], np.int16)
    rest = f"The loads after the {len(gravest) - len(shown):,} mildest of {len(gravest):,} failures are left out."
    return (plan.failure_load_percent[shown] - before).astype("<i2").tobytes(), [rest] * (len(shown) < len(gravest))


def _lsps(plan: Plan, network: Network, max_hops: int) -> tuple[dict[str, Any], list[str]]:
    """Return the LSPs and demands of the pairs that reserve most, and the kept LSPs."""
    nodes = len(network.routers)
    lsp_pair, demand_pair = (_pairs(table, network) for table in (plan.lsps, plan.demands))
    pair_kbps = np.bincount(demand_pair, plan.demands["demand_kbps"].to_numpy(), nodes**2)
    hops = sum(pc.list_value_length(plan.lsps[column]).to_numpy() for column in ("path", "backup_path"))
    largest = np.argsort(-pair_kbps, kind="stable")
    is_shown = np.zeros(nodes**2, np.bool_)
    is_shown[largest] = np.cumsum(np.bincount(lsp_pair, hops, nodes**2)[largest]) <= max_hops
    columns = [f"{own}_kbps" for own in ("mean", "demand", "reserved", "unserved")]
    columns = [column for column in columns if column in plan.demands.column_names]
    demands = plan.demands.filter(is_shown[demand_pair]).select(["ct", *columns])
    data = {
        "trafficColumns": [column.removesuffix("_kbps").title() for column in columns],
        "demands": np.column_stack([demand_pair[is_shown[demand_pair]], *demands.columns]).tolist(),
        "isWhole": bool(is_shown[lsp_pair].all()),
    } | _lsp_rows(plan, network, plan.lsps.filter(is_shown[lsp_pair]))
    if data["isWhole"]:
        return data, []
    return data, [
        f"This file has {is_shown[lsp_pair].sum():,} of the {len(plan.lsps):,} LSPs. Left out are those of the pairs "
        f"with a demand of {mbps_text(pair_kbps[~is_shown].max())} Mbit/s or less."
    ]


def _pairs(table: pa.Table, network: Network) -> Ints:
    src, dst = (numbers_of(table[end], network.router_names).astype(np.int64) for end in ("src", "dst"))
    return src * len(network.routers) + dst


def _lsp_rows(plan: Plan, network: Network, lsps: pa.Table) -> dict[str, Any]:
    """Return rows of name, CT, pair, kbit/s, links, backup links, reason and whether it detours; and the reasons."""
    detours = Detours(plan)
    reasons: dict[str, int] = {}
    number = {name: index for index, name in enumerate(network.link_names)}
    existing = plan.tables.get("existing_lsps")
    tables = [with_plain_paths(lsps), *([] if existing is None else [existing.filter(pc.field("action") == "keep")])]
    rows = []
    for table in tables:
        for lsp, pair in zip(table.to_pylist(), _pairs(table, network).tolist(), strict=True):
            is_detour, reason = (False, kept_text(lsp)) if "action" in lsp else detours.reason(lsp)
            paths = [[number[name] for name in lsp.get(column, ())] for column in ("path", "backup_path")]
            why = reasons.setdefault(reason, len(reasons))
            rows.append([lsp["name"], lsp["ct"], pair, lsp["bandwidth_kbps"], *paths, why, int(is_detour)])
    return {"lsps": rows, "reasons": list(reasons)}
