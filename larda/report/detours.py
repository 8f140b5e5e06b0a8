"""Why an LSP does not take the shortest path."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.config.classes import ClassType, lowest_guarded
from larda.network.bandwidth_model import bandwidth_model
from larda.network.model import Network
from larda.network.stored import with_stored_routes
from larda.plan.baseline import network_of
from larda.plan.model import Plan, classes_of
from larda.report.tables import class_load_kbps, ends_text
from larda.units import Floats, mbps_text

_SAME_LENGTH = 1 + 1e-9
_MAX_NAMED_LINKS = 3


class _Trees:
    """The shortest paths between all routers, over the built links."""

    def __init__(self, network: Network, length: Floats) -> None:
        nodes = len(network.routers)
        self._direction = np.full((nodes, nodes), -1)
        built = np.flatnonzero(np.repeat(network.is_built, 2))
        # Of parallel links, the one written last stays.
        for direction in built[np.argsort(-length[built], kind="stable")]:
            self._direction[network.direction_tail[direction], network.direction_head[direction]] = direction
        graph = sparse.csr_array(np.append(length, 0)[self._direction])
        self.distance, self._previous = csgraph.dijkstra(graph, return_predecessors=True)

    def directions(self, src: int, dst: int) -> list[int]:
        backwards = []
        while dst != src:
            previous = self._previous.item(src, dst)
            backwards.append(self._direction.item(previous, dst))
            dst = previous
        return backwards[::-1]


class Detours:
    """The *shortest* path is the planner's: the least sum of cost times gamma."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._classes = classes_of(plan)
        self._network = network = with_stored_routes(network_of(plan), plan.tables.get("routes"), self._classes)
        self._gamma = plan.links["gamma"].to_numpy()
        self._model = bandwidth_model(network, self._classes)
        held_kbps = self._model.bc_loads(class_load_kbps(plan)) - self._model.kept_kbps
        self._free_kbps = self._model.limits_kbps(network.arc_capacity_kbps, self._gamma) - held_kbps
        self._class_free_kbps = self._model.class_residuals(self._free_kbps)[:, network.direction_arc].tolist()
        self._full_text = cache(self._describe_full)
        self._class_index = {c.ct: class_index for class_index, c in enumerate(self._classes)}
        self._has_rules = [
            any((c.max_hops, c.max_delay_ms, c.exclude_admin_groups, c.include_admin_groups)) for c in self._classes
        ]
        self._router = {name: index for index, name in enumerate(network.router_names)}
        self._link = {name: index for index, name in enumerate(network.link_names)}
        self._link_cost = (self._gamma * plan.links["cost"].to_numpy())[network.direction_arc[::2]].tolist()
        self._listed = {(self._classes[route.class_index].ct, route.src, route.dst) for route in network.routes}
        self._cheapest = _Trees(network, np.repeat(self._link_cost, 2))

    @cached_property
    def _by_metric(self) -> _Trees:
        return _Trees(self._network, self._network.direction_metric)

    def reason(self, lsp: dict[str, Any]) -> tuple[bool, str]:
        """Tell whether a row of the table `lsps` takes a detour, and say why it has its path."""
        src, dst = self._router[lsp["src"]], self._router[lsp["dst"]]
        links = [self._link[name] for name in lsp["path"]]
        if sum(map(self._link_cost.__getitem__, links)) <= self._cheapest.distance[src, dst] * _SAME_LENGTH:
            return False, self._against_the_igp(src, dst, links)
        shortest = self._cheapest.directions(src, dst)
        names = " ".join(self._network.link_names[direction // 2] for direction in shortest)
        class_index = self._class_index[lsp["ct"]]
        has_rules = self._has_rules[class_index] or (lsp["ct"], src, dst) in self._listed
        causes = list(self._rules_broken(self._classes[class_index], src, dst, shortest)) if has_rules else []
        lacking = [direction for direction in shortest if direction // 2 not in links]
        causes = causes or self._full_links(class_index, lsp["bandwidth_kbps"], lacking)
        return (
            True,
            f"It leaves the shortest path, {names}, because {'; and '.join(causes) or self._other(class_index)}.",
        )

    def _against_the_igp(self, src: int, dst: int, links: list[int]) -> str:
        metric = 0.0
        here = src
        for link in map(self._network.links.__getitem__, links):
            metric += link.igp_metric if here == link.a else link.igp_metric_ba or link.igp_metric
            here = link.a + link.b - here
        if metric <= self._by_metric.distance[src, dst] * _SAME_LENGTH:
            return "It takes the shortest path."
        return "It takes the shortest path by cost times gamma, which is not the shortest by IGP metric."

    def _rules_broken(self, class_type: ClassType, src: int, dst: int, directions: list[int]) -> Iterator[str]:
        links = [self._network.links[direction // 2] for direction in directions]
        own = f"CT{class_type.ct} {class_type.name}"
        if barred := [link.name for link in links if not class_type.may_use(link.admin_groups)]:
            yield f"its admin groups bar {own} from {barred[0]}"
        if len(links) > (class_type.max_hops or np.inf):
            yield f"that has {len(links)} links, and {own} may have {class_type.max_hops}"
        if (delay_ms := sum(link.delay_ms or 0 for link in links)) > (class_type.max_delay_ms or np.inf):
            yield f"that takes {delay_ms:g} ms, and {own} may take {class_type.max_delay_ms:g}"
        if (class_type.ct, src, dst) in self._listed:
            path = tuple(direction // 2 for direction in directions)
            routes = (r.links for r in self._network.routes if self._classes[r.class_index] == class_type)
            if path not in routes:
                yield "the routes file does not list that"

    def _full_links(self, class_index: int, kbps: int, directions: list[int]) -> list[str]:
        """Name the links that lack room for the LSP, the fullest first."""
        free_kbps = self._class_free_kbps[class_index]
        full = sorted((direction for direction in directions if free_kbps[direction] < kbps), key=free_kbps.__getitem__)
        return [self._full_text(class_index, direction) for direction in full[:_MAX_NAMED_LINKS]]

    def _describe_full(self, class_index: int, direction: int) -> str:
        network = self._network
        class_type = self._classes[class_index]
        arc = network.direction_arc[direction]
        bc = int(np.where(self._model.counts[:, class_index], self._free_kbps[:, arc], np.inf).argmin())
        tail, head = (network.router_names[end[direction]] for end in (network.direction_tail, network.direction_head))
        return (
            f"{network.link_names[direction // 2]} ({ends_text(self._plan, tail, head)}) is full for CT{class_type.ct} "
            f"{class_type.name}: its {self._model.limit_name(bc, self._gamma[arc])} leaves "
            f"{mbps_text(max(self._free_kbps[bc, arc], 0))} Mbit/s"
        )

    def _other(self, class_index: int) -> str:
        """Say why it has not moved to a path that has room."""
        summary = self._plan.summary
        causes = []
        if any(class_index >= lowest for lowest in lowest_guarded(self._classes).values()):
            causes.append("no place was found for it there that survives every guarded failure")
        if summary.baseline:
            causes.append(
                f"a deployed LSP moves only to save {summary.settings['stability']['move_saving_percent']:g}%"
            )
        if summary.kind == "dimension":
            causes.append("a monthly plan's paths only show that the purchase suffices")
        return f"{', or '.join(causes) or 'the solver stopped within its gap'}, although that path has room"
