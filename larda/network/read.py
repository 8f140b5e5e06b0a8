"""Read the nodes and links files."""

import math
import re
from dataclasses import replace
from ipaddress import IPv4Address
from pathlib import Path

import numpy as np

from larda.config.limits import (
    MAX_DELAY_MS,
    MAX_LINKS,
    MAX_METRIC,
    MAX_MODULE_COST,
    MAX_NODES,
    MIN_METRIC,
    MIN_MODULE_COST,
    MIN_MODULE_MBPS,
    check_count,
)
from larda.config.settings import Module, Settings
from larda.errors import InputError
from larda.network.csv_table import Table
from larda.network.model import Link, Network, Router
from larda.network.platforms import PLATFORMS, check_platforms
from larda.network.routes import read_routes
from larda.units import MAX_MBPS, Floats, kbps_rounded_down

_LINK_OPTIONS = ("igp_metric", "igp_metric_ba", "cost", "gamma", "delay_ms", "srlg")
_LINK_ENDS = ("a_interface", "b_interface", "a_address", "b_address")


def read_network(settings: Settings) -> Network:
    routers = _read_routers(settings.network.nodes, settings.encoding)
    links = _with_modules(settings, _read_links(settings, [router.name for router in routers]))
    routes = read_routes(settings, routers, links)
    network = Network(routers, links, shared=settings.network.capacity == "shared", routes=routes)
    check_platforms(settings, network)
    return network


def _read_routers(path: Path, encoding: str | None) -> tuple[Router, ...]:
    table = Table(path, encoding, ["name"], ["lon", "lat", "router_id", "platform", "aliases"])
    check_count(path, len(table), MAX_NODES, "routers")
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


def _read_links(settings: Settings, router_names: list[str]) -> tuple[Link, ...]:
    table = Table(
        settings.network.links, settings.encoding, ["name", "a", "b", "capacity_mbps"], [*_LINK_OPTIONS, *_LINK_ENDS]
    )
    check_count(table.path, len(table), MAX_LINKS, "links")
    a, b = (table.positions(end, router_names, f"a node in {settings.network.nodes.name}") for end in "ab")
    table.complain((a == b) & (a >= 0), "b", "That is also its other end; a link joins two routers.")
    if bounded := [f"CT{c.ct}" for c in settings.classes if c.max_delay_ms]:
        table.complain(
            [not text for text in table.texts("delay_ms")],
            "delay_ms",
            f"max_delay_ms is set for {', '.join(bounded)}, so every link needs a delay.",
        )
    links = map(
        Link,
        table.unique_names("name"),
        a.tolist(),
        b.tolist(),
        kbps_rounded_down(table.numbers("capacity_mbps", 0, MAX_MBPS)).tolist(),
        table.numbers("igp_metric", MIN_METRIC, MAX_METRIC, default=1).tolist(),
        table.numbers("cost", 0.000001, 1e9, default=1).tolist(),
        _or_none(table.numbers("gamma", 1, 1000, default=math.nan)),
        _or_none(table.numbers("delay_ms", 0, MAX_DELAY_MS, default=math.nan)),
        [tuple(sorted(set(text.split()))) for text in table.texts("srlg")],
        [text or None for text in table.texts("a_interface")],
        [text or None for text in table.texts("b_interface")],
        _addresses(table, "a_address"),
        _addresses(table, "b_address"),
        _or_none(table.numbers("igp_metric_ba", MIN_METRIC, MAX_METRIC, default=math.nan)),
    )
    table.raise_faults()
    if not len(table):
        raise InputError(f"{table.path}: has no links. Add a row for each.")
    return tuple(sorted(links, key=lambda link: link.name))


def _with_modules(settings: Settings, links: tuple[Link, ...]) -> tuple[Link, ...]:
    offers: list[list[Module]] = [[] for _ in links]
    if isinstance(settings.network.modules, Path):
        table = Table(settings.network.modules, settings.encoding, ["link", "capacity_mbps", "cost"])
        positions = table.positions("link", [link.name for link in links], f"a link in {settings.network.links.name}")
        sizes_mbps = table.numbers("capacity_mbps", MIN_MODULE_MBPS, MAX_MBPS)
        costs = table.numbers("cost", MIN_MODULE_COST, MAX_MODULE_COST)
        table.raise_faults()
        for position, size_mbps, cost in zip(positions, sizes_mbps.tolist(), costs.tolist(), strict=True):
            offers[position].append(Module(capacity_mbps=size_mbps, cost=cost))
    else:
        offers = [list(settings.network.modules)] * len(links)
    return tuple(
        replace(link, modules=tuple(sorted(offer, key=lambda module: (module.capacity_mbps, module.cost))))
        for link, offer in zip(links, offers, strict=True)
    )


def _or_none(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _addresses(table: Table, column: str) -> list[str | None]:
    texts = table.texts(column)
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
