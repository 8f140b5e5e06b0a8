"""What each router holds."""

import hashlib
from collections import Counter
from copy import copy
from functools import cached_property
from typing import Self, cast

import numpy as np

from larda.config.classes import priorities
from larda.network.deployed import DeployedState, standby_flags
from larda.network.marks import junos_queues
from larda.network.model import Router
from larda.network.name_columns import directed_paths, numbers_of
from larda.network.paths import DirectedPaths, distinct, hop_counts, take_paths
from larda.network.platforms import platform_of
from larda.plan.assembly.names import router_labels
from larda.plan.baseline import deployed_state
from larda.plan.model import Plan
from larda.routers.options import NO_OPTIONS, LspOptions, RouterOptions, lsp_options, router_options
from larda.routers.parts import Interface, Lsp, Path
from larda.units import Flags, Ints

_DIGEST_BYTES = 6
_DIGEST_MASK = 256**_DIGEST_BYTES - 1
# The roles of a path, as the LSPs' columns have them. The first letter starts the path's name.
PRIMARY = "path"
BACKUP = "backup_path"


class RouterView:
    """A deployed state, router by router."""

    def __init__(self, deployed: DeployedState) -> None:
        self.deployed = deployed
        self.network = network = deployed.network
        self.classes = deployed.classes
        self.te_classes = deployed.te_classes
        self.setup = deployed.setup
        self.lsp_options = {r.name: {c.ct: lsp_options(deployed, r, c) for c in self.classes} for r in network.routers}
        self.is_standby = standby_flags(deployed.lsps)
        self.routers = {router.name: router for router in network.routers}
        self.has_path_names = f"{PRIMARY}_name" in deployed.lsps.column_names
        self._head, self.tail = (numbers_of(deployed.lsps[end], network.router_names) for end in ("src", "dst"))
        self._labels = router_labels(network.router_names, deployed.router_labels)
        self._direction_link = np.repeat(np.array(network.link_names, dtype=object), 2)
        self.hops = addresses = self._hops()
        self._next_hop_address = np.array(addresses, dtype=object)
        texts = (f"{network.link_labels[direction // 2]} {hop}" for direction, hop in enumerate(addresses))
        digests = (int.from_bytes(hashlib.sha256(text.encode()).digest()[:_DIGEST_BYTES]) for text in texts)
        self._direction_digest = np.fromiter(digests, np.int64)
        self.interfaces = self._interfaces()
        order = np.lexsort((deployed.lsps["tunnel"].to_numpy(), self._head))
        edges = np.searchsorted(self._head[order], np.arange(1, len(network.routers)))
        self.rows_of = dict(zip(network.router_names, np.split(order, edges), strict=True))

    @cached_property
    def primary(self) -> DirectedPaths:
        return directed_paths(self.deployed.lsps, PRIMARY, self.network)

    @cached_property
    def backup(self) -> DirectedPaths:
        return directed_paths(self.deployed.lsps, BACKUP, self.network)

    @cached_property
    def standby_reserves(self) -> Flags:
        """Tell per LSP whether its backup holds its bandwidth a second time."""
        return self.is_standby & np.array([platform_of(r).standby_reserves for r in self.network.routers])[self._head]

    @cached_property
    def bcs_by_ct_kbps(self) -> Ints:
        """Return [ct, arc], up to the highest class."""
        bcs_kbps = np.zeros((self.classes[-1].ct + 1, len(self.network.arc_link)), np.int64)
        for class_type in reversed(self.classes):
            first = 0 if self.network.bc_model == "rdm" else class_type.ct
            bcs_kbps[first : class_type.ct + 1] = self.deployed.bcs[f"bc{class_type.ct}_kbps"].to_numpy()
        return bcs_kbps

    @cached_property
    def lacking(self) -> dict[str, str]:
        """Return the routers that can have no config in their dialect, and what is missing for it."""
        return {name: missing for name, router in self.routers.items() if (missing := self._lacks(router))}

    @cached_property
    def configured(self) -> list[str]:
        """Return the routers that get a config in their dialect."""
        return [name for name in self.routers if name not in self.lacking]

    def lsps(self, rows: Ints) -> list[Lsp]:
        """Return the LSPs in these rows of their table."""
        table = self.deployed.lsps.select(["name", "tunnel", "ct", "bandwidth_kbps"]).take(rows)
        routers = self.network.routers
        names, tunnels, cts, bandwidths_kbps = (column.to_numpy().tolist() for column in table.columns)
        heads, tails = ([routers[router] for router in end[rows].tolist()] for end in (self._head, self.tail))
        priority = dict(zip((c.ct for c in self.classes), priorities(self.classes), strict=True))
        columns = (
            names,
            tunnels,
            cts,
            [head.name for head in heads],
            [tail.name for tail in tails],
            [tail.router_id or "" for tail in tails],
            bandwidths_kbps,
            [priority[ct][0] for ct in cts],
            [priority[ct][1] for ct in cts],
            self._held_paths(PRIMARY, self.primary, rows),
            self._held_paths(BACKUP, self.backup, rows),
            self.is_standby[rows].tolist(),
            [False] * len(rows),
            [self.lsp_options[head.name][ct] for head, ct in zip(heads, cts, strict=True)],
        )
        return list(map(Lsp._make, zip(*columns, strict=True)))

    def router_options(self, router: str) -> RouterOptions:
        """Return a router's options; none if it is not in the network, or has nothing of larda's yet."""
        is_known = router in self.routers and self.deployed.is_set_up
        return router_options(self.deployed, self.routers[router]) if is_known else NO_OPTIONS

    def with_lsp_options(self, options: dict[str, dict[int, LspOptions]]) -> Self:
        """Return the same state with other options, by router and CT."""
        other = copy(self)
        other.lsp_options = options
        return other

    def path(self, directions: list[int]) -> Path:
        """Return a primary path that no LSP need have."""
        hops = np.array(directions, np.int32)
        alone = DirectedPaths(self.network.direction_tail[hops[:1]], np.array([0, len(hops)]), hops)
        return cast(Path, self._paths(PRIMARY, alone)[0])

    def path_names(self, router: str) -> set[str]:
        """Return the names of the paths that a router holds; none if it is not in the network."""
        rows = self.rows_of.get(router, np.zeros(0, np.int64))
        if self.has_path_names:
            return {path.name for lsp in self.lsps(rows) for path in lsp.paths}
        roles = ((PRIMARY, self.primary), (BACKUP, self.backup))
        return {name for role, paths in roles for name in self.distinct_paths(role, take_paths(paths, rows))[0]}

    def _hops(self) -> list[str]:
        """Return what names each direction in a strict path. A router's id does only if no other link leads there."""
        network = self.network
        addresses = [address for link in network.links for address in (link.b_address, link.a_address)]
        ends = list(zip(network.direction_tail.tolist(), network.direction_head.tolist(), strict=True))
        parallels = Counter(pair for direction, pair in enumerate(ends) if network.is_built[direction // 2])
        router_ids = [router.router_id if self.setup.has_router_id_hops else None for router in network.routers]
        return [
            address or (router_ids[pair[1]] if parallels[pair] == 1 else None) or ""
            for address, pair in zip(addresses, ends, strict=True)
        ]

    def _lacks(self, router: Router) -> str | None:
        network = self.network
        rows = self.rows_of[router.name]
        if not router.platform:
            return "a platform"
        if unnamed := [interface.link for interface in self.interfaces[router.name] if not interface.name]:
            return f"the name of its interface on link {unnamed[0]}"
        tails = (network.routers[tail] for tail in dict.fromkeys(self.tail[rows].tolist()))
        if nameless := [tail.name for tail in tails if not tail.router_id]:
            return f"the router_id of {nameless[0]}"
        for paths in (self.primary, self.backup) if not self._next_hop_address.all() else ():
            directions = np.unique(take_paths(paths, rows).directions)
            if len(blank := directions[self._next_hop_address[directions] == ""]):
                neighbour = network.router_names[network.direction_head[blank[0]]]
                return f"the address of {neighbour} on link {self._direction_link[blank[0]]}"
        return None

    def _held_paths(self, role: str, paths: DirectedPaths, rows: Ints) -> list[Path | None]:
        """Return the paths of some LSPs, under the state's own names if it has any."""
        held = self._paths(role, take_paths(paths, rows))
        if not self.has_path_names:
            return held
        names = self.deployed.lsps[f"{role}_name"].take(rows).to_pylist()
        return [path and path._replace(name=name) for path, name in zip(held, names, strict=True)]

    def _paths(self, role: str, paths: DirectedPaths) -> list[Path | None]:
        """Return paths under larda's names. Those on one route are one object, and an empty one is None."""
        names, (_, start, directions), position = self.distinct_paths(role, paths)
        hops, links = (tuple(texts[directions].tolist()) for texts in (self._next_hop_address, self._direction_link))
        spans = list(map(slice, start[:-1].tolist(), start[1:].tolist()))
        made = zip(names, map(hops.__getitem__, spans), map(links.__getitem__, spans), strict=True)
        return list(map([*map(Path._make, made), None].__getitem__, position.tolist()))

    def distinct_paths(self, role: str, paths: DirectedPaths) -> tuple[list[str], DirectedPaths, Ints]:
        """Return their names and directions; and per given path, its position among them, or -1 if it is empty."""
        filled = np.flatnonzero(hop_counts(paths))
        position = np.full(len(paths.src), -1)
        # The running sum may wrap around, which leaves the digits that are kept as they are.
        digests = np.diff(np.append(0, np.cumsum(self._direction_digest[paths.directions]))[paths.start])[filled]
        first, position[filled] = distinct(digests)
        kept = take_paths(paths, filled[first])
        tails = self.network.direction_head[kept.directions[kept.start[1:] - 1]].tolist()
        ends = zip(tails, (digests[first] & _DIGEST_MASK).tolist(), strict=True)
        return [f"{role[0]}-{self._labels[tail]}-{digest:012x}" for tail, digest in ends], kept, position

    def _interfaces(self) -> dict[str, list[Interface]]:
        network = self.network
        bcs_kbps = self.bcs_by_ct_kbps.T.tolist()
        common = network.bc_model, bool(self.te_classes), self.setup.fast_reroute
        queues = junos_queues(self.classes) if self.setup.writes_schedulers else ()
        interfaces: dict[str, list[Interface]] = {name: [] for name in network.router_names}
        for direction, arc in enumerate(network.direction_arc.tolist()):
            link = network.links[direction // 2]
            if link.capacity_kbps:
                near = network.router_names[network.direction_tail[direction]]
                far = network.router_names[network.direction_head[direction]]
                name = (link.b_interface if direction % 2 else link.a_interface) or ""
                own = near, name, link.name, far, link.capacity_kbps, tuple(bcs_kbps[arc]), arc
                interfaces[near].append(Interface(*own, *common, queues * (self.routers[near].platform == "junos")))
        return interfaces


class State(RouterView):
    """A plan, router by router."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(deployed_state(plan))
        self.plan = plan
