"""The network as tables of names, the form in which plans store it, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from larda.config.classes import ClassType
from larda.network.model import ExistingLsp, Link, Network, Route, Router

_TEXT = pa.string()
_NUMBER = pa.float64()
_ROUTERS = pa.schema({"name": _TEXT, "lon": _NUMBER, "lat": _NUMBER, "router_id": _TEXT, "platform": _TEXT})
_ARCS = pa.schema(
    dict.fromkeys(("link", "src", "dst"), _TEXT)
    | dict.fromkeys(("gamma", "cost", "igp_metric", "delay_ms"), _NUMBER)
    | dict.fromkeys(("srlg", "src_interface", "dst_interface", "src_address", "dst_address"), _TEXT)
    | {"capacity_kbps": pa.int64(), "admin_groups": _TEXT}
)
_EXISTING = pa.schema(
    {"name": _TEXT, "ct": pa.int64(), "src": _TEXT, "dst": _TEXT, "bandwidth_kbps": pa.int64()}
    | {"path": pa.list_(_TEXT), "is_guess": pa.bool_()}
    | {"setup_priority": pa.int64(), "hold_priority": pa.int64(), "action": _TEXT, "tunnel": pa.int64()}
)


def router_table(network: Network) -> pa.Table:
    return pa.Table.from_pylist([vars(router) for router in network.routers], _ROUTERS)


def arc_table(network: Network) -> pa.Table:
    """Return a row per arc. `gamma` is empty unless the links file sets it."""
    rows = []
    for direction in range(0, 2 * len(network.links), 2 if network.shared else 1):
        link = network.links[direction // 2]
        order = -1 if direction % 2 else 1
        interfaces = (link.a_interface, link.b_interface)[::order]
        addresses = (link.a_address, link.b_address)[::order]
        ends = (network.router_names[end[direction]] for end in (network.direction_tail, network.direction_head))
        numbers = (link.gamma, link.cost, network.direction_metric[direction], link.delay_ms)
        cells = link.name, *ends, *numbers, " ".join(link.srlgs) or None, *interfaces, *addresses, link.capacity_kbps
        rows.append(dict(zip(_ARCS.names, (*cells, " ".join(link.admin_groups) or None), strict=True)))
    return pa.Table.from_pylist(rows, _ARCS)


def route_table(network: Network, classes: Sequence[ClassType]) -> pa.Table:
    schema = pa.schema({"ct": pa.int64(), "src": _TEXT, "dst": _TEXT, "path": pa.list_(_TEXT)})
    rows = []
    for route in network.routes:
        ends = {"src": network.router_names[route.src], "dst": network.router_names[route.dst]}
        path = [network.link_names[link] for link in route.links]
        rows.append({"ct": classes[route.class_index].ct, **ends, "path": path})
    return pa.Table.from_pylist(rows, schema)


def existing_table(network: Network) -> pa.Table:
    rows = [
        vars(lsp)
        | {"src": network.router_names[lsp.src], "dst": network.router_names[lsp.dst], "bandwidth_kbps": lsp.kbps}
        | {"path": [network.link_names[link] for link in lsp.links], "action": "keep" if lsp.is_kept else "replace"}
        for lsp in network.existing
    ]
    return pa.Table.from_pylist(rows, _EXISTING)


def with_stored_lsps(network: Network, existing: pa.Table | None) -> Network:
    """Add a plan's table of existing LSPs to its network, less any that name what the plan lacks."""
    routers = {name: index for index, name in enumerate(network.router_names)}
    links = {name: index for index, name in enumerate(network.link_names)}
    lsps = tuple(
        ExistingLsp(
            src=routers[row["src"]],
            dst=routers[row["dst"]],
            kbps=row["bandwidth_kbps"],
            links=tuple(links[name] for name in row["path"]),
            is_kept=row["action"] == "keep",
            **{key: row[key] for key in ("name", "ct", "is_guess", "setup_priority", "hold_priority", "tunnel")},
        )
        for row in ([] if existing is None else existing.to_pylist())
        if {row["src"], row["dst"]} <= routers.keys() and set(row["path"]) <= links.keys()
    )
    return replace(network, existing=lsps)


def network_from_tables(routers: pa.Table, arcs: pa.Table, shared: bool) -> Network:
    """Return the network whose arcs are the table's rows. It has no modules, routes or aliases."""
    position = {name: index for index, name in enumerate(routers["name"].to_pylist())}
    rows = arcs.to_pylist()
    links = tuple(
        Link(
            arc["link"],
            position[arc["src"]],
            position[arc["dst"]],
            arc["capacity_kbps"],
            arc["igp_metric"],
            arc["cost"],
            arc["gamma"],
            arc["delay_ms"],
            tuple((arc["srlg"] or "").split()),
            arc["src_interface"],
            arc["dst_interface"],
            arc["src_address"],
            arc["dst_address"],
            None if back["igp_metric"] == arc["igp_metric"] else back["igp_metric"],
            label=arc.get("label"),
            admin_groups=tuple((arc.get("admin_groups") or "").split()),
        )
        for arc, back in (zip(rows, rows, strict=True) if shared else zip(rows[::2], rows[1::2], strict=False))
    )
    return Network(tuple(Router(**row) for row in routers.select(_ROUTERS.names).to_pylist()), links, shared)


def with_stored_routes(network: Network, routes: pa.Table | None, classes: Sequence[ClassType]) -> Network:
    """Add a plan's table of routes to its network, less any that name what the plan lacks."""
    class_of = {class_type.ct: class_index for class_index, class_type in enumerate(classes)}
    routers = {name: index for index, name in enumerate(network.router_names)}
    links = {name: index for index, name in enumerate(network.link_names)}
    listed = tuple(
        Route(class_of[row["ct"]], routers[row["src"]], routers[row["dst"]], tuple(links[name] for name in row["path"]))
        for row in ([] if routes is None else routes.to_pylist())
        if row["ct"] in class_of and {row["src"], row["dst"]} <= routers.keys() and set(row["path"]) <= links.keys()
    )
    return replace(network, routes=listed)


def with_link_names(tables: Mapping[str, pa.Table], names: Mapping[str, str]) -> dict[str, pa.Table]:
    return {title: links_renamed(table, names) for title, table in tables.items()}


def links_renamed(table: pa.Table, names: Mapping[str, str]) -> pa.Table:
    """Rename links in the columns that hold a link or a path."""
    for index, column in enumerate(table.column_names):
        if names and column in ("link", "path", "backup_path"):
            table = table.set_column(index, column, _renamed(table[column].combine_chunks(), names))
    return table


def _renamed(cells: pa.Array, names: Mapping[str, str]) -> pa.Array:
    if pa.types.is_list(cells.type):
        offsets = cells.offsets.to_numpy()
        return pa.ListArray.from_arrays(offsets - offsets[0], _renamed(cells.flatten(), names))
    if pa.types.is_dictionary(cells.type):
        return pa.DictionaryArray.from_arrays(cells.indices, _renamed(cells.dictionary, names))
    distinct = cells.dictionary_encode()
    return pa.array([names.get(name, name) for name in distinct.dictionary.to_pylist()], _TEXT).take(distinct.indices)
