"""What a router holds under a plan. Templates see these objects, and docs/routers.md lists their fields."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from larda.config.classes import priorities
from larda.network.model import Router
from larda.plan.arrays import network_of, ways_in
from larda.plan.model import Plan, classes_of
from larda.solver.paths import Paths, take
from larda.units import Ints

_DIGEST_MASK = 2**32 - 1


class Path(NamedTuple):
    name: str
    """It follows from the tunnel and the hops, so a new route always has a new name and never inherits stale hops."""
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
        self.plan, self.network, self.classes = plan, network_of(plan), classes_of(plan)
        network = self.network
        self.routers = {router.name: router for router in network.routers}
        self.primary, self.backup = (ways_in(plan.lsps, column, network) for column in ("path", "backup_path"))
        self._way_link = np.repeat(np.array(network.link_names, dtype=object), 2)
        addresses = [address or "" for link in network.links for address in (link.b_address, link.a_address)]
        self._way_address = np.array(addresses, dtype=object)
        texts = (f"{link} {address}".encode() for link, address in zip(self._way_link, addresses, strict=True))
        self._way_digest = np.array([int.from_bytes(hashlib.sha256(text).digest()[:4]) for text in texts], np.int64)
        self._priorities = dict(zip((c.ct for c in self.classes), priorities(self.classes), strict=True))
        self.interfaces = self._interfaces()
        order = np.lexsort((plan.lsps["tunnel"].to_numpy(), self.primary.demand))
        edges = np.searchsorted(self.primary.demand[order], np.arange(1, len(network.routers)))
        self.rows_of = dict(zip(network.router_names, np.split(order, edges), strict=True))

    def lsps(self, rows: Ints) -> list[Lsp]:
        table = self.plan.lsps.select(["name", "tunnel", "ct", "src", "dst", "bandwidth_kbps"]).take(rows)
        names, tunnels, cts, heads, tails, bandwidths_kbps = (column.to_pylist() for column in table.columns)
        primaries, backups = self._paths("p", self.primary, rows, tunnels), self._paths("b", self.backup, rows, tunnels)
        return [
            Lsp(
                name,
                tunnel,
                ct,
                head,
                tail,
                self.routers[tail].router_id or "",
                kbps,
                *self._priorities[ct],
                primary,
                backup if backup.links else None,
            )
            for name, tunnel, ct, head, tail, kbps, primary, backup in zip(
                names, tunnels, cts, heads, tails, bandwidths_kbps, primaries, backups, strict=True
            )
        ]

    def path(self, tunnel: int, ways: list[int]) -> Path:
        return Path(
            f"p{tunnel}-{self._way_digest[ways].sum() & _DIGEST_MASK:08x}",
            tuple(self._way_address[ways]),
            tuple(self._way_link[ways]),
        )

    def lacks(self, router: Router) -> str | None:
        """What is missing for a config in this router's dialect, if anything."""
        if not router.platform:
            return "a platform"
        if unnamed := [interface.link for interface in self.interfaces[router.name] if not interface.name]:
            return f"the name of its interface on link {unnamed[0]}"
        rows = self.rows_of[router.name]
        tails = self.plan.lsps["dst"].take(rows).unique().to_pylist()
        if nameless := [tail for tail in tails if not self.routers[tail].router_id]:
            return f"the router_id of {nameless[0]}"
        for paths in (self.primary, self.backup) if not self._way_address.all() else ():
            ways = np.unique(take(paths, rows).arcs)
            if len(blank := ways[self._way_address[ways] == ""]):
                return (
                    f"the address of {self.network.router_names[self.network.way_head[blank[0]]]} on link "
                    f"{self._way_link[blank[0]]}"
                )
        return None

    def _paths(self, role: str, paths: Paths, rows: Ints, tunnels: list[int]) -> list[Path]:
        _, start, ways = take(paths, rows)
        hops, links, edges = (
            tuple(self._way_address[ways].tolist()),
            tuple(self._way_link[ways].tolist()),
            start.tolist(),
        )
        digests = np.diff(np.append(0, np.cumsum(self._way_digest[ways]))[start]) & _DIGEST_MASK
        return [
            Path(f"{role}{tunnel}-{digest:08x}", hops[first:stop], links[first:stop])
            for tunnel, digest, first, stop in zip(tunnels, digests.tolist(), edges, edges[1:], strict=False)
        ]

    def _interfaces(self) -> dict[str, list[Interface]]:
        network, links = self.network, self.plan.links
        cts = [min(c.ct for c in self.classes if c.ct >= ct) for ct in range(self.classes[-1].ct + 1)]
        bcs_kbps = np.column_stack([links[f"bc{ct}_kbps"].to_numpy() for ct in cts]).tolist()
        interfaces: dict[str, list[Interface]] = {name: [] for name in network.router_names}
        for way, arc in enumerate(network.way_arc.tolist()):
            link = network.links[way // 2]
            if link.capacity_kbps:
                near, far = (network.router_names[end[way]] for end in (network.way_tail, network.way_head))
                name = (link.b_interface if way % 2 else link.a_interface) or ""
                interfaces[near].append(
                    Interface(near, name, link.name, far, link.capacity_kbps, tuple(bcs_kbps[arc]), arc)
                )
        return interfaces
