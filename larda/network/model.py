"""The network as the later stages see it. Routers are sorted by name and links by label, never as filed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from larda.config.classes import MAX_CLASSES
from larda.config.settings import BcModel, Module
from larda.units import Flags, Floats, Indices, Ints


@dataclass(frozen=True)
class Router:
    name: str
    lon: float | None = None
    lat: float | None = None
    router_id: str | None = None
    platform: str | None = None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Link:
    """A two-way link between the routers at positions `a` and `b`."""

    name: str
    a: int
    b: int
    capacity_kbps: int
    igp_metric: float = 1.0
    cost: float = 1.0
    gamma: float | None = None
    delay_ms: float | None = None
    srlgs: tuple[str, ...] = ()
    a_interface: str | None = None
    b_interface: str | None = None
    a_address: str | None = None
    b_address: str | None = None
    igp_metric_ba: float | None = None
    """From b to a, where it differs."""
    modules: tuple[Module, ...] = ()
    """What can be bought for it."""
    label: str | None = None
    """Its name in the first plan that had it, if it has inherited that."""
    admin_groups: tuple[str, ...] = ()


@dataclass(frozen=True, order=True)
class Route:
    """A path that the routes file allows for one demand."""

    class_index: int
    src: int
    dst: int
    links: tuple[int, ...]


@dataclass(frozen=True)
class ExistingLsp:
    """An LSP that the routers have, and that no plan made. Its name is unique only at its source."""

    name: str
    ct: int
    src: int
    dst: int
    kbps: int
    links: tuple[int, ...]
    is_guess: bool = False
    """Whether its links are only the shortest path."""
    setup_priority: int | None = None
    hold_priority: int | None = None
    is_kept: bool = True
    """Otherwise a rollout removes it."""
    tunnel: int | None = None


class Adjacency(NamedTuple):
    """The links out of node n are the entries first_out[n] up to first_out[n + 1]."""

    first_out: Indices
    out_node: Indices
    out_arc: Indices
    out_direction: Indices
    """Link l has the directions 2l and 2l + 1."""


@dataclass(frozen=True)
class Network:
    """An *arc* is what has a capacity: link l itself if `shared`, else its directions 2l (a to b) and 2l + 1."""

    routers: tuple[Router, ...]
    links: tuple[Link, ...]
    shared: bool = False
    routes: tuple[Route, ...] = ()
    bc_model: BcModel = "rdm"
    existing: tuple[ExistingLsp, ...] = ()

    @cached_property
    def router_names(self) -> list[str]:
        return [router.name for router in self.routers]

    @cached_property
    def link_names(self) -> list[str]:
        return [link.name for link in self.links]

    @cached_property
    def link_labels(self) -> list[str]:
        return [link.label or link.name for link in self.links]

    @cached_property
    def is_built(self) -> Flags:
        """Flag the links that have any capacity."""
        return np.array([link.capacity_kbps > 0 for link in self.links], np.bool_)

    @cached_property
    def can_exist(self) -> Flags:
        """Flag the links that are built or can be bought."""
        return self.is_built | np.array([bool(link.modules) for link in self.links], np.bool_)

    @cached_property
    def arc_link(self) -> Indices:
        return np.repeat(np.arange(len(self.links), dtype=np.int32), 1 if self.shared else 2)

    @cached_property
    def arc_src(self) -> Indices:
        return self.direction_tail[:: 2 if self.shared else 1]

    @cached_property
    def arc_dst(self) -> Indices:
        return self.direction_head[:: 2 if self.shared else 1]

    @cached_property
    def arc_capacity_kbps(self) -> Ints:
        return np.array([link.capacity_kbps for link in self.links], dtype=np.int64)[self.arc_link]

    @cached_property
    def graph(self) -> Adjacency:
        directions = self.out_direction
        first_out = np.searchsorted(self.direction_tail[directions], np.arange(len(self.routers) + 1)).astype(np.int32)
        return Adjacency(first_out, self.direction_head[directions], self.direction_arc[directions], directions)

    @cached_property
    def direction_tail(self) -> Indices:
        """Return the router that each direction leaves. Link l has 2l from a to b and 2l + 1 back, arcs or not."""
        return self.link_ends.ravel()

    @cached_property
    def direction_head(self) -> Indices:
        return self.link_ends[:, ::-1].ravel()

    @cached_property
    def direction_arc(self) -> Indices:
        return np.arange(2 * len(self.links), dtype=np.int32) // (2 if self.shared else 1)

    @cached_property
    def out_direction(self) -> Indices:
        return np.argsort(self.direction_tail, kind="stable").astype(np.int32)

    @cached_property
    def direction_metric(self) -> Floats:
        """Return the IGP metric of each direction."""
        metrics = [(link.igp_metric, link.igp_metric_ba or link.igp_metric) for link in self.links]
        return np.array(metrics, np.float64).ravel()

    def with_links(self, kept: Sequence[int]) -> "Network":
        """Keep these links, in this order, and the routes that need no other. Existing LSPs must need none."""
        position = {link: index for index, link in enumerate(kept)}
        routes = [
            replace(route, links=tuple(position[link] for link in route.links))
            for route in self.routes
            if all(link in position for link in route.links)
        ]
        existing = tuple(replace(lsp, links=tuple(position[link] for link in lsp.links)) for lsp in self.existing)
        links = tuple(self.links[link] for link in kept)
        return replace(self, links=links, routes=tuple(sorted(routes)), existing=existing)

    def kept_kbps(self, cts: Sequence[int]) -> Ints:
        """Return [one of these class types, arc]: what the kept LSPs reserve."""
        return self._kept_kbps_by_ct[list(cts)]

    @cached_property
    def _kept_kbps_by_ct(self) -> Ints:
        kbps = np.zeros((MAX_CLASSES, len(self.arc_link)), np.int64)
        for lsp in self.existing:
            kbps[lsp.ct, self.arcs_along(lsp.src, lsp.links)] += lsp.kbps * lsp.is_kept
        return kbps

    def per_arc(self, per_link: Iterable[float]) -> Floats:
        return np.fromiter(per_link, dtype=np.float64)[self.arc_link]

    def arcs_along(self, src: int, links: Iterable[int]) -> list[int]:
        """Follow links from a router, and return the arcs used."""
        return [direction // (2 if self.shared else 1) for direction in self.directions_along(src, links)]

    def directions_along(self, src: int, links: Iterable[int]) -> list[int]:
        directions = []
        here = src
        for index in links:
            link = self.links[index]
            directions.append(2 * index + (here != link.a))
            here = link.b if here == link.a else link.a
        return directions

    @cached_property
    def link_ends(self) -> Indices:
        return np.array([(link.a, link.b) for link in self.links], dtype=np.int32).reshape(-1, 2)
