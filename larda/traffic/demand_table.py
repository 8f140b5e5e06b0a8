"""Read demands from a table: a row for each, or a square matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.quantities import mbps_per_unit
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.cells import Cells, read_cells
from larda.network.csv_table import Table
from larda.network.header import Naming, column_key, is_total_label, unit_in_name
from larda.network.model import Network
from larda.network.read import demand_columns
from larda.traffic.archive.rows import class_shares
from larda.traffic.demands import Demands, demand_keys
from larda.units import MAX_MBPS, kbps_rounded_up

_REQUIRED = ("src", "dst", "demand_mbps")
_ROWS_ARE_DESTINATIONS = re.compile(r"(to|dst|dest\w*)\b\W*(from|src|source)", re.IGNORECASE)


def read_demands(path: Path, settings: Settings, network: Network) -> Demands:
    """Return the demands times the growth. Without a class column, they are divided by the classes' shares."""
    cells = _long_cells(path, settings, network.router_names)
    table = Table(cells, _REQUIRED, ["ct"])
    class_index, src, dst = demand_columns(table, settings, network.router_names)
    base_mbps = table.numbers("demand_mbps", 0, MAX_MBPS)
    mbps = base_mbps * settings.traffic.growth
    table.complain(mbps > MAX_MBPS, "demand_mbps", "Times the growth, that is above 1 Pbit/s. Lower one of them.")
    table.complain((src == dst) & (src >= 0) & (mbps > 0), "dst", "That is also the src; a demand joins two routers.")
    is_known = (class_index >= 0) & (src >= 0) & (dst >= 0)
    is_repeat = is_known & pd.Series(demand_keys(class_index, src, dst)).duplicated().to_numpy()
    table.complain(is_repeat, "dst", "An earlier row has the same ct, src and dst; add them up in one row.")
    table.raise_faults()
    if not len(table):
        raise InputError(f"{path}: has no demands. Add a row for each class and pair.")
    if not table.has("ct"):
        shares = class_shares(settings)
        class_index = np.repeat(np.arange(len(shares), dtype=np.int32), len(table))
        src, dst = np.tile(src, len(shares)), np.tile(dst, len(shares))
        base_mbps = np.outer(shares, base_mbps).ravel()
    order = np.lexsort((dst, src, class_index))
    order = order[src[order] != dst[order]]
    demands = Demands(class_index, src, dst, kbps_rounded_up(base_mbps * settings.traffic.growth))
    return replace(demands, stated_estimates=demands.estimates._replace(base_mbps=base_mbps)).take(order)


def _long_cells(path: Path, settings: Settings, router_names: Sequence[str]) -> Cells:
    routers = set(map(column_key, router_names))
    as_rows = Naming().score(_REQUIRED)

    def score(keys: list[str]) -> int:
        # Only a matrix's header has routers and no numbers; its own rows have one router each.
        is_matrix = len(routers.intersection(keys[1:])) >= max(2, sum(map(bool, keys[1:])) * 0.7)
        return 2 * as_rows(keys) + is_matrix

    cells = read_cells(path, settings.encoding, score, "demands")
    return _unpivoted(cells, settings) if score(list(map(column_key, cells.header))) == 1 else cells


def _unpivoted(matrix: Cells, settings: Settings) -> Cells:
    """Give each filled cell off the diagonal a row. Rows are sources, unless the corner says 'to/from'."""
    used = [own for own, name in enumerate(matrix.header) if name or (matrix.rows[own] != "").any()]
    corner = matrix.header[used[0]]
    names = matrix.rows[used[0]]
    parts = [
        pd.DataFrame({0: names, 1: matrix.header[own], 2: matrix.rows[own]}, dtype="str")
        for own in used[1:]
        if not is_total_label(matrix.header[own])
    ]
    rows = pd.concat(parts)
    is_demand = ~rows[2].isin(["", "-"]) & (rows[0].str.casefold() != rows[1].str.casefold())
    rows = rows[is_demand & ~rows[0].isin([name for name in names if is_total_label(name)])]
    ends = ["dst", "src"] if _ROWS_ARE_DESTINATIONS.match(corner) else ["src", "dst"]
    unit = unit_in_name(corner) or next(filter(mbps_per_unit, matrix.units), None) or settings.traffic.unit or "Mbit/s"
    if not mbps_per_unit(unit):
        raise InputError(f"{matrix.path}: a matrix holds rates, and traffic.unit is {unit}. Set it to Mbit/s or so.")
    return replace(matrix, header=[*ends, "demand_mbps"], rows=rows, units=("", "", unit))
