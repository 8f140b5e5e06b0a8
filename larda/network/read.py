"""Read and check the nodes, links, modules and routes files."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Address
from itertools import combinations
from pathlib import Path

import numpy as np

from larda.concerns import Concern
from larda.config import limits
from larda.config.classes import class_names
from larda.config.settings import Module, Settings
from larda.errors import InputError, did_you_mean, some
from larda.network.csv_table import Table
from larda.network.existing import with_existing_lsps
from larda.network.link_lists import check_paths, link_lists
from larda.network.model import Link, Network, Route, Router
from larda.network.platforms import PLATFORMS, check_platforms
from larda.units import MAX_MBPS, Floats, Indices, kbps_rounded_down

_LINK_ENDS = ("a_interface", "b_interface", "a_address", "b_address")
_LINK_OPTIONS = ("igp_metric", "igp_metric_ba", "cost", "gamma", "delay_ms", "srlg", "admin_groups", *_LINK_ENDS)


def read_network(settings: Settings) -> Network:
    routers = _read_routers(settings.network.nodes, settings.encoding)
    router_names = [router.name for router in routers]
    links = _with_modules(settings, _read_links(settings, router_names))
    routes = _read_routes(settings, router_names, links)
    network = Network(routers, links, settings.network.capacity == "shared", routes, settings.network.bc_model)
    check_platforms(settings, network)
    _check_admin_groups(settings, links)
    return with_existing_lsps(network, settings)


def _read_routers(path: Path, encoding: str | None) -> tuple[Router, ...]:
    table = Table(path, encoding, ["name"], ["lon", "lat", "router_id", "platform", "aliases"])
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


def _read_links(settings: Settings, router_names: list[str]) -> tuple[Link, ...]:
    table = Table(settings.network.links, settings.encoding, ["name", "a", "b", "capacity_mbps"], _LINK_OPTIONS)
    limits.check_count(table.path, len(table), limits.MAX_LINKS, "links")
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
        table.numbers("igp_metric", limits.MIN_METRIC, limits.MAX_METRIC, default=1).tolist(),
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
        raise InputError(f"{table.path}: has no links. Add a row for each.")
    groups = (tuple(sorted(set(text.split()))) for text in table.texts("admin_groups"))
    coloured = (replace(link, admin_groups=own) for link, own in zip(links, groups, strict=True))
    return tuple(sorted(coloured, key=lambda link: link.name))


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


def _with_modules(settings: Settings, links: tuple[Link, ...]) -> tuple[Link, ...]:
    modules: list[list[Module]] = [[] for _ in links]
    if isinstance(settings.network.modules, Path):
        table = Table(settings.network.modules, settings.encoding, ["link", "capacity_mbps", "cost"])
        positions = table.positions("link", [link.name for link in links], f"a link in {settings.network.links.name}")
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


def demand_columns(table: Table, settings: Settings, router_names: list[str]) -> tuple[Indices, Indices, Indices]:
    """Convert the columns ct, src and dst into a class index and two router positions."""
    cts = [str(c.ct) for c in settings.classes]
    class_index = table.positions("ct", cts, "the ct or name of a class", class_names(settings.classes))
    what = f"a node in {settings.network.nodes.name}"
    src, dst = (table.positions(end, router_names, what) for end in ("src", "dst"))
    return class_index, src, dst


def _read_routes(settings: Settings, router_names: list[str], links: Sequence[Link]) -> tuple[Route, ...]:
    """Read the routes file, which limits some demands to listed paths."""
    if settings.network.routes is None:
        return ()
    table = Table(settings.network.routes, settings.encoding, ["ct", "src", "dst", "links"])
    class_index, src, dst = (key.tolist() for key in demand_columns(table, settings, router_names))
    paths = link_lists(table, links, settings.network.links.name)
    table.raise_faults()
    check_paths(table, links, src, dst, paths)
    return tuple(sorted(set(map(Route, class_index, src, dst, paths))))


def link_concerns(network: Network, file_name: str) -> Iterator[Concern]:
    """Yield a concern if two links may be one circuit, listed once from each of its ends."""
    by_ends = defaultdict(list)
    for link in network.links:
        if link.capacity_kbps:
            by_ends[frozenset((link.a, link.b))].append(link)
    twins = [
        f"{one.name} and {other.name}"
        for parallel in by_ends.values()
        for one, other in combinations(parallel, 2)
        if _may_be_one_circuit(one, other)
    ]
    if twins:
        yield Concern(
            "counted_twice",
            f"{file_name}: each of these pairs may be one link, counted twice: {some(twins, 3)}. Keep one row; or, "
            "for two real links, give each its own interfaces, or write a and b in the same order.",
        )


def _may_be_one_circuit(one: Link, other: Link) -> bool:
    """Compare the addresses and interfaces that both rows state; else tell whether the rows mirror each other."""
    own_ports = _ports(one)
    other_ports = _ports(other)
    stated = own_ports.keys() & other_ports.keys()
    agree = [own_ports[key] == other_ports[key] for key in stated]
    is_mirrored = one.a != other.a
    if not agree:
        return is_mirrored and one.capacity_kbps == other.capacity_kbps
    # Rows that are copied from each other may share a placeholder for an interface, but never an address.
    return all(agree) and (is_mirrored or any(kind == "address" for kind, _ in stated))


def _ports(link: Link) -> dict[tuple[str, int], str]:
    ports = {
        ("interface", link.a): link.a_interface,
        ("interface", link.b): link.b_interface,
        ("address", link.a): link.a_address,
        ("address", link.b): link.b_address,
    }
    return {key: text for key, text in ports.items() if text}
