"""One sweep of successive survivable routing (Liu, Tipper and Siripongwutikorn), which here moves primaries too.

A visit takes one LSP of a demand out of the loads, and offers it a few primaries, each with its cheapest backup at the
marginal prices of the failures that hit it. The demand's bandwidth then shifts towards its cheapest column.
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_allocating_kernel, inner_kernel, lean_kernel, plain_int
from larda.network.paths import Paths, arcs_of, price_along
from larda.solver.lagrangian.shortest_paths import Tree, cheapest_path, new_tree
from larda.solver.problem import PathSpace
from larda.solver.survival.columns import (
    BACKUP,
    PRIMARY,
    Columns,
    Costs,
    evaluate,
    is_same_path,
    new_columns,
    path_of,
    rows_of,
    set_path,
)
from larda.solver.survival.lsps import ON_PRIMARY, Lsps, is_connected, mark_routes, merged
from larda.solver.survival.problem import Scenarios, SurvivalProblem
from larda.solver.survival.rows import Rows, add_arc_prices, add_load, total_price
from larda.solver.survival.shift import Line, SizeRules, new_line, shift
from larda.units import Flags, Floats, Indices, Ints

# The primaries that a visit offers.
_CURRENT, _CHEAPEST, _OLD_BACKUP, _SUGGESTED = range(4)
ALL_OFFERS = 4
_NOISE_VALUES = 4096
# Room for new paths is set aside for this many visits at a time.
_VISITS_AT_ONCE = 20_000


class Tactics(NamedTuple):
    settled_price: Floats  # Per demand: a whole LSP that pays nothing to the rows, and costs no more, is left alone.
    suggested: Paths  # One primary per demand, which may be empty.
    offers: int  # How many of the primaries above are offered. With 1, only backups change.
    max_lsps: int  # Per demand, where max_paths allows more.
    large_kbps: float  # A smaller LSP seeks a primary at the prices that an earlier one saw,
    max_price_age: int  # up to this many visits ago.


class _Model(NamedTuple):
    primaries: PathSpace
    backups: PathSpace
    scenarios: Scenarios
    costs: Costs
    is_guarded_class: Flags
    source_max_lsp_kbps: Floats


class _Room(NamedTuple):
    columns: Columns
    line: Line
    tree: Tree
    length: Floats  # Per arc.
    arc_price: Floats  # [class, arc]: the cost, and the prices of all the arc's rows.
    price_age: Ints  # Per class.
    noise: Floats  # Factors on arc prices. Each visit reads another run of them.


def sweep(
    problem: SurvivalProblem,
    lsps: Lsps,
    visits: Ints,
    rows: Rows,
    costs: Costs,
    tactics: Tactics,
    noise_sigma: float,
    random: np.random.Generator,
) -> Lsps:
    """Visit these demands, each at most once, and return the LSPs. The rows' loads follow them."""
    intact = problem.intact
    model = _Model(
        intact.path_space,
        problem.backup_space,
        problem.scenarios,
        costs,
        problem.is_guarded_class,
        intact.source_max_lsp_kbps,
    )
    first_lsp = np.searchsorted(lsps.primary.demand, np.arange(intact.demand_count + 1))
    room = _Room(
        new_columns(np.diff(first_lsp).max() + ALL_OFFERS, problem.scenarios, rows),
        new_line(rows),
        new_tree(intact.graph, intact.class_count),
        np.empty(intact.real_arcs),
        np.empty_like(costs.primary),
        np.full(intact.class_count, tactics.max_price_age),
        random.lognormal(0, noise_sigma, _NOISE_VALUES + intact.real_arcs),
    )
    parts = [lsps._replace(kbps=lsps.kbps.copy())]
    for first in range(0, len(visits), _VISITS_AT_ONCE):
        demands = visits[first : first + _VISITS_AT_ONCE]
        new = _room_for_lsps(demands, len(intact.graph.first_out))
        _visit_all(model, parts[0], first_lsp, demands, random.random((len(demands), 3)), rows, tactics, room, new)
        primary, backup = (paths._replace(arcs=paths.arcs[: paths.start[-1]].copy()) for paths in new[:2])
        parts.append(new._replace(primary=primary, backup=backup))
    return merged(*parts)


def _room_for_lsps(demands: Ints, max_hops: int) -> Lsps:
    count = len(demands)
    primary, backup = (
        Paths(demands.astype(np.int32), np.zeros(count + 1, np.int64), np.empty(count * max_hops, np.int32))
        for _ in range(2)
    )
    return Lsps(primary, backup, np.zeros(count), np.zeros(count, np.bool_))


@lean_kernel
def _visit_all(
    model: _Model,
    lsps: Lsps,
    first_lsp: Ints,
    visits: Ints,
    draws: Floats,
    rows: Rows,
    tactics: Tactics,
    room: _Room,
    new: Lsps,
) -> None:
    """Resize `lsps` in place. Each visit fills one entry of `new`, which has no bandwidth unless an offer was taken."""
    columns = room.columns
    demands = model.primaries.demands
    for visit, demand in enumerate(visits):
        first = first_lsp[demand]
        count = first_lsp[demand + 1] - first
        _load_columns(model, lsps, first, count, rows, columns)
        max_lsps = min(model.primaries.limits.max_paths[demands.class_index[demand]], tactics.max_lsps)
        rules = SizeRules(demands.step_kbps[demand], model.source_max_lsp_kbps[demands.src[demand]], max_lsps)
        target = _cheapest_column(model, demand, count, draws[visit], rows, tactics, rules, room)
        for source in range(count if target >= 0 else 0):
            if source != target and columns.kbps[source] > 0:
                shift(columns, source, target, rows, model.costs, rules, room.line)
        for column in range(count):
            lsps.kbps[first + column] = columns.kbps[column]
        is_new = target >= count and columns.kbps[target] > 0
        new.kbps[visit] = columns.kbps[target] if is_new else 0.0
        _append(new.primary, visit, path_of(columns, target, PRIMARY) if is_new else new.primary.arcs[:0])
        _append(new.backup, visit, path_of(columns, target, BACKUP) if is_new else new.backup.arcs[:0])


@inner_kernel
def _load_columns(model: _Model, lsps: Lsps, first: int, count: int, rows: Rows, columns: Columns) -> None:
    for column in range(len(columns.kbps)):
        columns.kbps[column] = lsps.kbps[first + column] if column < count else 0.0
        columns.is_deployed[column] = column < count and lsps.is_deployed[first + column]
    for column in range(count):
        set_path(columns, column, plain_int(PRIMARY), arcs_of(lsps.primary, first + column))
        set_path(columns, column, plain_int(BACKUP), arcs_of(lsps.backup, first + column))
    demand = plain_int(lsps.primary.demand[first])
    for column in range(count):
        evaluate(columns, column, model.primaries.demands, demand, model.scenarios, rows, model.costs)


@inner_kernel
def _append(paths: Paths, path: int, arcs: Indices) -> None:
    paths.start[path + 1] = paths.start[path] + len(arcs)
    for hop, arc in enumerate(arcs):
        paths.arcs[paths.start[path] + hop] = arc


@inner_kernel
def _cheapest_column(
    model: _Model, demand: int, count: int, draws: Floats, rows: Rows, tactics: Tactics, rules: SizeRules, room: _Room
) -> int:
    """Return the column that is cheapest for a random part of a random LSP, or -1 if the demand is settled."""
    columns = room.columns
    source = int(draws[0] * count)
    while columns.kbps[source] == 0:
        source = (source + 1) % count
    is_whole = count >= rules.max_lsps or draws[1] > 0.5
    kbps = columns.kbps[source] if is_whole else np.ceil(columns.kbps[source] * draws[1] ** 2 + 1e-9)
    add_load(rows, rows_of(columns, source), -kbps)
    paid = total_price(rows, rows_of(columns, source), kbps)
    is_settled = count == 1 and paid == 0 and columns.cost[source] <= tactics.settled_price[demand]
    if not is_settled:
        count = _add_offers(model, demand, source, count, kbps, draws[2], rows, tactics, room)
    cheapest = -1
    least_price = np.inf
    for column in range(0 if is_settled else count):
        price = columns.cost[column] + total_price(rows, rows_of(columns, column), kbps)
        if price < least_price and (column == source or columns.kbps[column] < rules.max_lsp_kbps):
            cheapest = column
            least_price = price
    add_load(rows, rows_of(columns, source), kbps)
    return cheapest


@inner_kernel
def _add_offers(
    model: _Model,
    demand: int,
    source: int,
    count: int,
    kbps: float,
    draw: float,
    rows: Rows,
    tactics: Tactics,
    room: _Room,
) -> int:
    """Add a column for each distinct primary on offer, and return how many columns there are then."""
    columns = room.columns
    first_offer = count
    for offer in range(tactics.offers):
        if offer == _CHEAPEST:
            _price_primaries(model, demand, kbps, draw, rows, tactics, room)
            columns.hops[count, PRIMARY] = _search(
                model.primaries, room.length, demand, room.tree, columns.arcs[count, PRIMARY]
            )
        elif offer == _SUGGESTED:
            set_path(columns, count, plain_int(PRIMARY), arcs_of(tactics.suggested, demand))
        else:
            set_path(
                columns,
                count,
                plain_int(PRIMARY),
                path_of(columns, source, BACKUP if offer == _OLD_BACKUP else PRIMARY),
            )
        primary = path_of(columns, count, PRIMARY)
        is_new = len(primary) > 0 and (offer != _OLD_BACKUP or _may_be_primary(model, demand, primary))
        for other in range(first_offer, count):
            is_new &= not is_same_path(primary, path_of(columns, other, PRIMARY))
        if not is_new:
            continue
        columns.hops[count, BACKUP] = 0
        if model.is_guarded_class[model.primaries.demands.class_index[demand]]:
            _price_backups(model, demand, primary, kbps, rows, room)
            columns.hops[count, BACKUP] = _search(
                model.backups, room.length, demand, room.tree, columns.arcs[count, BACKUP]
            )
        evaluate(columns, count, model.primaries.demands, demand, model.scenarios, rows, model.costs)
        count += 1
    return count


@inner_allocating_kernel
def _search(space: PathSpace, length: Floats, demand: int, tree: Tree, arcs: Indices) -> int:
    """Write a demand's shortest permitted path into `arcs`, and return its hops."""
    found = cheapest_path(space, length, demand, tree)
    for hop, arc in enumerate(found):
        arcs[hop] = arc
    return len(found)


@inner_kernel
def _price_primaries(
    model: _Model, demand: int, kbps: float, draw: float, rows: Rows, tactics: Tactics, room: _Room
) -> None:
    """Set each arc's length for a primary that no failure hits. That misses what its backup costs, so add noise."""
    class_index = plain_int(model.primaries.demands.class_index[demand])
    price = room.arc_price[class_index]
    room.price_age[class_index] += 1
    if kbps > tactics.large_kbps or room.price_age[class_index] > tactics.max_price_age:
        for arc in range(len(price)):
            price[arc] = model.costs.primary[class_index, arc]
        add_arc_prices(rows, rows.of_scenario.members, class_index, kbps, price)
        room.price_age[class_index] = tactics.max_price_age if kbps > tactics.large_kbps else 0
    noise = room.noise[int(draw * _NOISE_VALUES) :]
    for arc in range(len(price)):
        room.length[arc] = price[arc] * noise[arc]


@inner_kernel
def _price_backups(model: _Model, demand: int, primary: Indices, kbps: float, rows: Rows, room: _Room) -> None:
    """Set each arc's length for a backup: the sum of its prices in the failures that hit the primary."""
    scenarios = model.scenarios
    demands = model.primaries.demands
    class_index = plain_int(demands.class_index[demand])
    length = room.length
    for arc in range(len(length)):
        length[arc] = model.costs.backup[class_index, arc]
    start, members = rows.of_scenario
    hit = room.columns.hit
    for scenario in hit[: mark_routes(scenarios, primary, primary[:0], room.columns.route, hit)]:
        room.columns.route[scenario] = ON_PRIMARY
        if is_connected(scenarios, scenario, demands, demand):
            for arc in scenarios.down.members[scenarios.down.start[scenario] : scenarios.down.start[scenario + 1]]:
                length[arc] += model.costs.overlap[class_index, scenario]
            if scenarios.is_guarded[scenario, class_index]:
                add_arc_prices(rows, members[start[scenario] : start[scenario + 1]], class_index, kbps, length)


@inner_kernel
def _may_be_primary(model: _Model, demand: int, arcs: Indices) -> bool:
    """Tell whether a backup keeps to the limits on primaries. A demand with listed routes has only those."""
    _, demands, limits, listed = model.primaries
    class_index = demands.class_index[demand]
    position = np.searchsorted(listed.demand, demand)
    is_listed = position < len(listed.demand) and listed.demand[position] == demand
    delay_ms = price_along(limits.arc_delay_ms, arcs, 0, len(arcs))
    return not is_listed and len(arcs) <= limits.max_hops[class_index] and delay_ms <= limits.max_delay_ms[class_index]
