"""The network as tables of names, the form in which plans store it, and back."""

from collections.abc import Sequence

import pyarrow as pa

from larda.config.classes import ClassType
from larda.network.model import Link, Network, Router

_TEXT, _NUMBER = pa.string(), pa.float64()
_ROUTERS = pa.schema({"name": _TEXT, "lon": _NUMBER, "lat": _NUMBER, "router_id": _TEXT, "platform": _TEXT})
_ARCS = pa.schema(
    dict.fromkeys(("link", "src", "dst"), _TEXT)
    | dict.fromkeys(("gamma", "cost", "igp_metric", "delay_ms"), _NUMBER)
    | dict.fromkeys(("srlg", "src_interface", "dst_interface", "src_address", "dst_address"), _TEXT)
    | {"capacity_kbps": pa.int64()}
)


def router_table(network: Network) -> pa.Table:
    return pa.Table.from_pylist([vars(router) for router in network.routers], _ROUTERS)


def arc_table(network: Network) -> pa.Table:
    """A row per arc. `gamma` is empty unless the links file sets it."""
    rows = []
    for way in range(0, 2 * len(network.links), 2 if network.shared else 1):
        link, order = network.links[way // 2], -1 if way % 2 else 1
        interfaces, addresses = (link.a_interface, link.b_interface)[::order], (link.a_address, link.b_address)[::order]
        ends = (network.router_names[end[way]] for end in (network.way_tail, network.way_head))
        numbers = link.gamma, link.cost, network.way_metric[way], link.delay_ms
        cells = link.name, *ends, *numbers, " ".join(link.srlgs) or None, *interfaces, *addresses, link.capacity_kbps
        rows.append(dict(zip(_ARCS.names, cells, strict=True)))
    return pa.Table.from_pylist(rows, _ARCS)


def route_table(network: Network, classes: Sequence[ClassType]) -> pa.Table:
    routers, links = network.router_names, network.link_names
    schema = pa.schema({"ct": pa.int64(), "src": _TEXT, "dst": _TEXT, "path": pa.list_(_TEXT)})
    rows = [
        {"ct": classes[r.level].ct, "src": routers[r.src], "dst": routers[r.dst], "path": [links[k] for k in r.links]}
        for r in network.routes
    ]
    return pa.Table.from_pylist(rows, schema)


def network_from_tables(routers: pa.Table, arcs: pa.Table, shared: bool) -> Network:
    """Its arcs are numbered as the table's rows. It has no modules, routes or aliases."""
    position = {name: index for index, name in enumerate(routers["name"].to_pylist())}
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
        )
        for arc in arcs.to_pylist()[:: 1 if shared else 2]
    )
    return Network(tuple(Router(**row) for row in routers.select(_ROUTERS.names).to_pylist()), links, shared)
