"""The columns of one demand while a sweep visits it. A column is a primary and a backup: an LSP, or an offer of one."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel, plain_int
from larda.network.paths import price_along
from larda.solver.problem import Commodities
from larda.solver.survival.lsps import LOST, ON_BACKUP, ON_PRIMARY, Routes, is_connected, mark_routes
from larda.solver.survival.problem import Scenarios
from larda.solver.survival.rows import Rows, counts_class
from larda.units import Flags, Floats, Indices, Ints

PRIMARY, BACKUP = 0, 1


class Costs(NamedTuple):
    """What a column costs apart from the rows' prices: for each kbit/s, and a charge for being an LSP at all."""

    primary: Floats  # [class, arc]
    backup: Floats  # [class, arc]: a little, so that backups are no longer than they need be.
    overlap: Floats  # [class, scenario], if that hits both paths. It is large for a guarded failure.
    moved_factor: float  # On the cost of a primary that is not deployed.
    change: float  # For a column that is not deployed.
    lsp_charge: float
    change_charge: float  # In addition, for an LSP that is not deployed.


class Columns(NamedTuple):
    arcs: Indices  # [column, PRIMARY or BACKUP, hop]
    hops: Ints  # [column, PRIMARY or BACKUP]
    rows: Indices  # [column, entry]: the rows that it loads.
    row_count: Ints
    kbps: Floats
    cost: Floats  # For each kbit/s.
    is_deployed: Flags
    route: Routes  # Room for `mark_routes`.
    hit: Indices


def new_columns(count: int, scenarios: Scenarios, rows: Rows) -> Columns:
    scenario_count, routers = scenarios.island.shape
    return Columns(
        np.empty((count, 2, routers), np.int32),
        np.zeros((count, 2), np.int64),
        np.empty((count, len(rows.arc)), np.int32),
        np.zeros(count, np.int64),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count, np.bool_),
        np.full(scenario_count, ON_PRIMARY, np.uint8),
        np.empty(scenario_count, np.int32),
    )


@inlined
def path_of(columns: Columns, column: int, role: int) -> Indices:
    return columns.arcs[column, role, : columns.hops[column, role]]


@inlined
def rows_of(columns: Columns, column: int) -> Indices:
    return columns.rows[column, : columns.row_count[column]]


@inner_kernel
def set_path(columns: Columns, column: int, role: int, arcs: Indices) -> None:
    columns.hops[column, role] = len(arcs)
    for hop, arc in enumerate(arcs):
        columns.arcs[column, role, hop] = arc


@inner_kernel
def is_same_path(one: Indices, other: Indices) -> bool:
    is_same = len(one) == len(other)
    for hop in range(len(one) if is_same else 0):
        is_same &= one[hop] == other[hop]
    return is_same


@inner_kernel
def evaluate(
    columns: Columns, column: int, demands: Commodities, demand: int, scenarios: Scenarios, rows: Rows, costs: Costs
) -> None:
    """Set a column's rows and its cost from its paths. The deployed columns must be in place."""
    class_index = demands.class_index[demand]
    primary = path_of(columns, column, PRIMARY)
    backup = path_of(columns, column, BACKUP)
    hits = mark_routes(scenarios, primary, backup, columns.route, columns.hit)
    count = _list_rows(rows, primary, class_index, columns.route, plain_int(ON_PRIMARY), columns.rows[column])
    count += _list_rows(rows, backup, class_index, columns.route, plain_int(ON_BACKUP), columns.rows[column, count:])
    columns.row_count[column] = count

    is_moved = True
    for other, is_deployed in enumerate(columns.is_deployed):
        is_moved &= not (is_deployed and is_same_path(primary, path_of(columns, other, PRIMARY)))
    cost = price_along(costs.primary[class_index], primary, 0, len(primary)) * (costs.moved_factor if is_moved else 1)
    cost += price_along(costs.backup[class_index], backup, 0, len(backup))
    cost += 0.0 if columns.is_deployed[column] else costs.change
    for scenario in columns.hit[:hits]:
        if columns.route[scenario] == LOST and is_connected(scenarios, scenario, demands, demand):
            cost += costs.overlap[class_index, scenario]
        columns.route[scenario] = ON_PRIMARY
    columns.cost[column] = cost


@inner_kernel
def _list_rows(rows: Rows, arcs: Indices, class_index: int, route: Routes, wanted: int, found: Indices) -> int:
    """List the class's rows on these arcs, in the scenarios where the LSP takes the `wanted` route."""
    count = 0
    for arc in arcs:
        for row in range(np.uint64(rows.first_of_arc[arc]), np.uint64(rows.first_of_arc[arc + 1])):
            if route[np.uint32(rows.scenario[row])] == wanted and counts_class(rows, row, class_index):
                found[count] = row
                count += 1
    return count
