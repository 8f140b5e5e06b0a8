"""What a router holds under a plan. Templates see these objects, and docs/routers.md lists their fields."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from larda.config.classes import priorities
from larda.network.model import Router
from larda.network.paths import Paths, distinct, hop_counts, paths_from_lists, take_paths
from larda.plan.arrays import directed_paths, network_of, numbers_of
from larda.plan.model import Plan, classes_of
from larda.units import Ints

_DIGEST_BYTES = 6
_DIGEST_MASK = 256**_DIGEST_BYTES - 1
_PRIMARY = "p"
_BACKUP = "b"


class Path(NamedTuple):
    name: str
    """It follows from the hops. So LSPs on one route share it, and a new route never inherits stale hops."""
    hops: tuple[str, ...]
    """The address of each next interface; empty text where the links file has none."""
    links: tuple[str, ...]


class Lsp(NamedTuple):
    name: str
    tunnel: int
    ct: int
    head: str
    tail: str
    destination: str
    bandwidth_kbps: int
    setup_priority: int
    hold_priority: int
    primary: Path
    backup: Path | None

    @property
    def bandwidth_bps(self) -> int:
        return 1000 * self.bandwidth_kbps

    @property
    def bandwidth_mbps(self) -> int:
        """Exact on a platform that takes only whole Mbit/s, and rounded down elsewhere."""
        return self.bandwidth_kbps // 1000

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.primary, self.backup) if self.backup else (self.primary,)


@dataclass(frozen=True)
class Interface:
    router: str
    name: str
    link: str
    neighbour: str
    capacity_kbps: int
    bcs_kbps: tuple[int, ...]
    """By CT, from 0. A CT that the config skips has the BC of the next that it has."""
    arc: int = field(compare=False)

    @property
    def shares_kbps(self) -> list[int]:
        """What each class has of the dolls by itself."""
        return [outer - inner for outer, inner in zip(self.bcs_kbps, (*self.bcs_kbps[1:], 0), strict=True)]

    @property
    def shares_percent(self) -> list[int]:
        """The same in whole percent of the capacity, for all eight class types."""
        percents = [-(-100 * kbps // max(self.capacity_kbps, 1)) for kbps in self.bcs_kbps] + [0] * 8
        return [percents[ct] - percents[ct + 1] for ct in range(8)]


def plain(text: str) -> str:
    """Users' text as it may stand in a comment: nothing in it can end a line, a comment or a quote."""
    return re.sub(r"[^A-Za-z0-9 ._:/()-]", "_", text)[:80]


class State:
    """A plan, router by router."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.network = network_of(plan)
        self.classes = classes_of(plan)
        network = self.network
        self.routers = {router.name: router for router in network.routers}
        self._head, self._tail = (numbers_of(plan.lsps[end], network.router_names) for end in ("src", "dst"))
        self._labels = plan.tables["routers"]["label"].to_pylist()
        self._direction_link = np.repeat(np.array(network.link_names, dtype=object), 2)
        addresses = [address or "" for link in network.links for address in (link.b_address, link.a_address)]
        self._next_hop_address = np.array(addresses, dtype=object)
        texts = (
            f"{network.link_labels[direction // 2]} {address}".encode() for direction, address in enumerate(addresses)
        )
        digests = (int.from_bytes(hashlib.sha256(text).digest()[:_DIGEST_BYTES]) for text in texts)
        self._direction_digest = np.fromiter(digests, np.int64)
        self.interfaces = self._interfaces()
        order = np.lexsort((plan.lsps["tunnel"].to_numpy(), self._head))
        edges = np.searchsorted(self._head[order], np.arange(1, len(network.routers)))
        self.rows_of = dict(zip(network.router_names, np.split(order, edges), strict=True))

    @cached_property
    def primary(self) -> Paths:
        return directed_paths(self.plan.lsps, "path", self.network)

    @cached_property
    def backup(self) -> Paths:
        return directed_paths(self.plan.lsps, "backup_path", self.network)

    @cached_property
    def lacking(self) -> dict[str, str]:
        """The routers that can have no config in their dialect, and what is missing for it."""
        return {name: missing for name, router in self.routers.items() if (missing := self._lacks(router))}

    def lsps(self, rows: Ints) -> list[Lsp]:
        table = self.plan.lsps.select(["name", "tunnel", "ct", "bandwidth_kbps"]).take(rows)
        routers = self.network.routers
        names, tunnels, cts, bandwidths_kbps = (column.to_numpy().tolist() for column in table.columns)
        heads, tails = ([routers[router] for router in end[rows].tolist()] for end in (self._head, self._tail))
        setup, hold = (
            dict(zip((c.ct for c in self.classes), own, strict=True))
            for own in zip(*priorities(self.classes), strict=True)
        )
        columns = (
            names,
            tunnels,
            cts,
            [head.name for head in heads],
            [tail.name for tail in tails],
            [tail.router_id or "" for tail in tails],
            bandwidths_kbps,
            [setup[ct] for ct in cts],
            [hold[ct] for ct in cts],
            self._paths(_PRIMARY, take_paths(self.primary, rows)),
            self._paths(_BACKUP, take_paths(self.backup, rows)),
        )
        return list(map(Lsp._make, zip(*columns, strict=True)))

    def path(self, directions: list[int]) -> Path:
        """A primary path that the plan need not have."""
        return cast(Path, self._paths(_PRIMARY, paths_from_lists([0], [directions]))[0])

    def path_names(self, router: str) -> set[str]:
        """Of the paths that a router holds; none if the plan lacks the router."""
        rows = self.rows_of.get(router, np.zeros(0, np.int64))
        roles = ((_PRIMARY, self.primary), (_BACKUP, self.backup))
        return {name for role, paths in roles for name in self._distinct_paths(role, take_paths(paths, rows))[0]}

    def _lacks(self, router: Router) -> str | None:
        network = self.network
        rows = self.rows_of[router.name]
        if not router.platform:
            return "a platform"
        if unnamed := [interface.link for interface in self.interfaces[router.name] if not interface.name]:
            return f"the name of its interface on link {unnamed[0]}"
        tails = (network.routers[tail] for tail in dict.fromkeys(self._tail[rows].tolist()))
        if nameless := [tail.name for tail in tails if not tail.router_id]:
            return f"the router_id of {nameless[0]}"
        for paths in (self.primary, self.backup) if not self._next_hop_address.all() else ():
            directions = np.unique(take_paths(paths, rows).arcs)
            if len(blank := directions[self._next_hop_address[directions] == ""]):
                neighbour = network.router_names[network.direction_head[blank[0]]]
                return f"the address of {neighbour} on link {self._direction_link[blank[0]]}"
        return None

    def _paths(self, role: str, paths: Paths) -> list[Path | None]:
        """LSPs on one route get the same object. An empty path is None."""
        names, (_, start, directions), position = self._distinct_paths(role, paths)
        hops, links = (tuple(texts[directions].tolist()) for texts in (self._next_hop_address, self._direction_link))
        spans = list(map(slice, start[:-1].tolist(), start[1:].tolist()))
        made = zip(names, map(hops.__getitem__, spans), map(links.__getitem__, spans), strict=True)
        return list(map([*map(Path._make, made), None].__getitem__, position.tolist()))

    def _distinct_paths(self, role: str, paths: Paths) -> tuple[list[str], Paths, Ints]:
        """Their names and ways; and per given path, its position among them, or -1 if it is empty."""
        filled = np.flatnonzero(hop_counts(paths))
        position = np.full(len(paths.demand), -1)
        # The running sum may wrap around, which leaves the digits that are kept as they are.
        digests = np.diff(np.append(0, np.cumsum(self._direction_digest[paths.arcs]))[paths.start])[filled]
        first, position[filled] = distinct(digests)
        kept = take_paths(paths, filled[first])
        tails = self.network.direction_head[kept.arcs[kept.start[1:] - 1]].tolist()
        ends = zip(tails, (digests[first] & _DIGEST_MASK).tolist(), strict=True)
        return [f"{role}-{self._labels[tail]}-{digest:012x}" for tail, digest in ends], kept, position

    def _interfaces(self) -> dict[str, list[Interface]]:
        network = self.network
        links = self.plan.links
        cts = [min(c.ct for c in self.classes if c.ct >= ct) for ct in range(self.classes[-1].ct + 1)]
        bcs_kbps = np.column_stack([links[f"bc{ct}_kbps"].to_numpy() for ct in cts]).tolist()
        interfaces: dict[str, list[Interface]] = {name: [] for name in network.router_names}
        for direction, arc in enumerate(network.direction_arc.tolist()):
            link = network.links[direction // 2]
            if link.capacity_kbps:
                near, far = (
                    network.router_names[end[direction]] for end in (network.direction_tail, network.direction_head)
                )
                name = (link.b_interface if direction % 2 else link.a_interface) or ""
                interfaces[near].append(
                    Interface(near, name, link.name, far, link.capacity_kbps, tuple(bcs_kbps[arc]), arc)
                )
        return interfaces
