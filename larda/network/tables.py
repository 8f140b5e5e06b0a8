"""The network as tables of names, the form in which plans store it."""

from collections.abc import Sequence

import pyarrow as pa

from larda.config.settings import ClassType
from larda.network.model import Network


def arc_table(network: Network) -> pa.Table:
    """A row per arc. `gamma` is empty unless the links file sets it."""
    links, routers = [network.links[index] for index in network.arc_link], pa.array(network.router_names)
    return pa.table(
        {
            "link": [link.name for link in links],
            "src": routers.take(network.arc_src),
            "dst": routers.take(network.arc_dst),
            "gamma": pa.array([link.gamma for link in links], pa.float64()),
            "cost": pa.array([link.cost for link in links], pa.float64()),
            "delay_ms": pa.array([link.delay_ms for link in links], pa.float64()),
            "capacity_kbps": network.arc_capacity_kbps,
        }
    )


def route_table(network: Network, classes: Sequence[ClassType]) -> pa.Table:
    routers, links = network.router_names, network.link_names
    schema = pa.schema({"ct": pa.int64(), "src": pa.string(), "dst": pa.string(), "path": pa.list_(pa.string())})
    rows = [
        {"ct": classes[r.level].ct, "src": routers[r.src], "dst": routers[r.dst], "path": [links[k] for k in r.links]}
        for r in network.routes
    ]
    return pa.Table.from_pylist(rows, schema)
