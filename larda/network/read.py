"""Read and check the nodes, links, modules and routes files."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from ipaddress import IPv4Address
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config import limits
from larda.config.classes import class_names
from larda.config.settings import Module, Settings
from larda.errors import InputError, did_you_mean
from larda.network.capacity_doubts import doubt_capacities
from larda.network.csv_table import REPEATED_NAME, Table, read_table
from larda.network.existing import with_existing_lsps
from larda.network.inventory import Inventory, each_circuit_once
from larda.network.link_lists import check_paths, link_lists, link_positions
from larda.network.links_table import links_table
from larda.network.model import Link, Network, Route, Router
from larda.network.platforms import PLATFORMS, check_platforms
from larda.network.router_names import router_positions
from larda.network.status import keep_in_service
from larda.units import MAX_MBPS, Floats, Indices, kbps_rounded_down


def read_network(settings: Settings) -> Network:
    return read_network_and_inventory(settings)[0]


def read_network_and_inventory(settings: Settings) -> tuple[Network, Inventory]:
    routers = _read_routers(settings.network.nodes, settings.encoding)
    inventory = Inventory(settings.network.links.name)
    links = _with_modules(settings, _read_links(settings, routers, inventory), inventory)
    routes = _read_routes(settings, routers, links, inventory)
    network = Network(routers, links, settings.network.capacity == "shared", routes, settings.network.bc_model)
    check_platforms(settings, network)
    _check_admin_groups(settings, links)
    return with_existing_lsps(network, settings, inventory), inventory


def _read_routers(path: Path, encoding: str | None) -> tuple[Router, ...]:
    table = read_table(path, encoding, "nodes", ["name"], ["lon", "lat", "router_id", "platform", "aliases"])
    limits.check_count(path, len(table), limits.MAX_NODES, "routers")
    platforms = [re.sub("[ _-]", "", text.casefold()) or None for text in table.texts("platform")]
    table.complain(
        [platform not in (None, *PLATFORMS) for platform in platforms],
        "platform",
        f"Choose from {', '.join(PLATFORMS)}, or leave it empty.",
    )
    routers = map(
        Router,
        table.unique_names("name"),
        _or_none(table.numbers("lon", -1e6, 1e6, default=math.nan)),
        _or_none(table.numbers("lat", -1e6, 1e6, default=math.nan)),
        _addresses(table, "router_id"),
        platforms,
        [tuple(text.split()) for text in table.texts("aliases")],
    )
    table.raise_faults()
    if len(table) < 2:
        raise InputError(f"{path}: a network needs at least two routers, and this file has {len(table)}. Add rows.")
    return tuple(sorted(routers, key=lambda router: router.name))


def _read_links(settings: Settings, routers: Sequence[Router], inventory: Inventory) -> tuple[Link, ...]:
    table = links_table(settings, routers)
    keep_in_service(table, settings.network, inventory)
    if not settings.network.columns.capacity:
        doubt_capacities(table, inventory)
    a, b = router_positions(table, ("a", "b"), routers, settings)
    table.complain((a == b) & (a >= 0), "b", "That is also its other end; a link joins two routers.")
    if bounded := [f"CT{c.ct}" for c in settings.classes if c.max_delay_ms]:
        table.complain(
            [not text for text in table.texts("delay_ms")],
            "delay_ms",
            f"max_delay_ms is set for {', '.join(bounded)}, so every link needs a delay.",
        )
    # The two ends of a circuit may share its name.
    is_repeat = pd.DataFrame({"name": table.texts("name"), "a": a}).duplicated().to_numpy()
    table.complain(is_repeat, "name", REPEATED_NAME)
    links = map(
        Link,
        table.names("name"),
        a.tolist(),
        b.tolist(),
        kbps_rounded_down(table.numbers("capacity_mbps", 0, MAX_MBPS)).tolist(),
        table.numbers("igp_metric", limits.MIN_METRIC, limits.MAX_METRIC, default=0).tolist(),  # 0: not stated
        table.numbers("cost", 0.000001, 1e9, default=1).tolist(),
        _or_none(table.numbers("gamma", 1, 1000, default=math.nan)),
        _or_none(table.numbers("delay_ms", 0, limits.MAX_DELAY_MS, default=math.nan)),
        [tuple(sorted(set(text.split()))) for text in table.texts("srlg")],
        [text or None for text in table.texts("a_interface")],
        [text or None for text in table.texts("b_interface")],
        _addresses(table, "a_address"),
        _addresses(table, "b_address"),
        _or_none(table.numbers("igp_metric_ba", limits.MIN_METRIC, limits.MAX_METRIC, default=math.nan)),
    )
    table.raise_faults()
    if not len(table):
        remedy = "Check their status, and network.in_service." if inventory.left_out else "Add a row for each."
        raise InputError(f"{table.path}: has no links. {remedy}")
    groups = (tuple(sorted(set(text.split()))) for text in table.texts("admin_groups"))
    rows = [replace(link, admin_groups=own) if own else link for link, own in zip(links, groups, strict=True)]
    circuits = each_circuit_once(rows, inventory, are_named=table.has("name"))
    if len({link.name for link in circuits}) < len(circuits):
        uses = Counter(link.name for link in circuits)
        is_repeat = pd.Series(table.texts("name")).duplicated().to_numpy()
        table.complain(is_repeat & [uses[name] > 1 for name in table.texts("name")], "name", REPEATED_NAME)
        table.raise_faults()
    with_metrics = (link if link.igp_metric else replace(link, igp_metric=1.0) for link in circuits)
    return tuple(sorted(with_metrics, key=lambda link: link.name))


def _check_admin_groups(settings: Settings, links: Sequence[Link]) -> None:
    """Refuse a group that no link is in, since a misspelt one would exclude nothing."""
    known = sorted({group for link in links for group in link.admin_groups})
    for class_type in settings.classes:
        for key in ("exclude_admin_groups", "include_admin_groups"):
            if unknown := [group for group in getattr(class_type, key) if group not in known]:
                raise InputError(
                    f"CT{class_type.ct} has {unknown[0]!r} in {key}, but no link of {settings.network.links} has that "
                    f"in admin_groups.{did_you_mean(unknown[0], known)} Correct it, or remove it."
                )


def _with_modules(settings: Settings, links: tuple[Link, ...], inventory: Inventory) -> tuple[Link, ...]:
    modules: list[list[Module]] = [[] for _ in links]
    if isinstance(settings.network.modules, Path):
        table = read_table(settings.network.modules, settings.encoding, "modules", ["link", "capacity_mbps", "cost"])
        names = [link.name for link in links]
        gone = set(inventory.left_out) - set(names)
        table.drop([name in gone for name in table.texts("link")])
        position_of = link_positions(links, inventory)
        other_names = {name.casefold(): position_of[name] for name in inventory.merged_into}
        positions = table.positions("link", names, f"a link in {inventory.file_name}", other_names)
        sizes_mbps = table.numbers("capacity_mbps", limits.MIN_MODULE_MBPS, MAX_MBPS)
        costs = table.numbers("cost", limits.MIN_MODULE_COST, limits.MAX_MODULE_COST)
        table.raise_faults()
        for position, size_mbps, cost in zip(positions, sizes_mbps.tolist(), costs.tolist(), strict=True):
            modules[position].append(Module(capacity_mbps=size_mbps, cost=cost))
    else:
        modules = [list(settings.network.modules)] * len(links)
    return tuple(
        replace(link, modules=tuple(sorted(own, key=lambda module: (module.capacity_mbps, module.cost))))
        for link, own in zip(links, modules, strict=True)
    )


def _or_none(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _addresses(table: Table, column: str) -> list[str | None]:
    texts = [text.casefold().removeprefix("::ffff:") for text in table.texts(column)]
    table.complain(
        [bool(text) and not _is_address(text) for text in texts],
        column,
        "Write an IPv4 address such as 192.0.2.1, without a prefix length, or leave it empty.",
    )
    return [text or None for text in texts]


def _is_address(text: str) -> bool:
    try:
        IPv4Address(text)
    except ValueError:
        return False
    return True


def demand_columns(table: Table, settings: Settings, routers: Sequence[Router]) -> tuple[Indices, Indices, Indices]:
    """Convert the columns ct, src and dst into a class index and two router positions."""
    cts = [str(c.ct) for c in settings.classes]
    names = class_names(settings.classes) | ({} if table.has("ct") else {"": 0})
    class_index = table.positions("ct", cts, "the ct or name of a class", names)
    src, dst = router_positions(table, ("src", "dst"), routers, settings)
    return class_index, src, dst


def _read_routes(
    settings: Settings, routers: Sequence[Router], links: Sequence[Link], inventory: Inventory
) -> tuple[Route, ...]:
    """Read the routes file, which limits some demands to listed paths."""
    if settings.network.routes is None:
        return ()
    table = read_table(settings.network.routes, settings.encoding, "routes", ["ct", "src", "dst", "links"])
    class_index, src, dst = (key.tolist() for key in demand_columns(table, settings, routers))
    paths = link_lists(table, links, inventory)
    table.raise_faults()
    check_paths(table, links, src, dst, paths)
    return tuple(sorted(set(map(Route, class_index, src, dst, paths))))
