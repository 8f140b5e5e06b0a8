"""Follow the hops of an explicit path over a network's links."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import networkx as nx

from larda.network.model import Network
from larda.routers.saved.model import Hop, SavedRouter

Cost = Callable[[int], float | None]
"""By direction; None for one that may not be used."""


class Walk(NamedTuple):
    directions: tuple[int, ...]
    end: int
    """The router at which it stops."""
    outcome: Literal["arrives", "leaves", "breaks"]
    """It leaves at an address that no known router has. It breaks where no router could signal it."""
    is_guess: bool = False

    @property
    def links(self) -> tuple[int, ...]:
        return tuple(direction // 2 for direction in self.directions)


class AddressMap:
    """Which router and which link each address belongs to."""

    def __init__(self, network: Network, saved: Mapping[int, SavedRouter]) -> None:
        self.network = network
        self._between: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        self._graph: nx.DiGraph[int] = nx.empty_graph(len(network.routers), nx.DiGraph)
        self._arriving: dict[str, int] = {}
        owners = defaultdict(set)
        for position, router in saved.items():
            for address in router.addresses:
                owners[address].add(position)
        # An anycast or a management address names no one router.
        self.owner = {address: min(own) for address, own in owners.items() if len(own) == 1}
        for index, link in enumerate(network.links):
            for direction, near, far, far_address in (
                (2 * index, link.a, link.b, link.b_address),
                (2 * index + 1, link.b, link.a, link.a_address),
            ):
                if far_address:
                    self.owner[far_address] = far
                    self._arriving[far_address] = direction
                if link.capacity_kbps:
                    self._between[near, far].append(direction)
                    self._graph.add_edge(near, far)
        self.owner |= {own.router_id: position for position, own in enumerate(network.routers) if own.router_id}

    def directions_at(self, addresses: Iterable[str]) -> set[int]:
        """Return the directions that a path must avoid to exclude these links or routers."""
        avoided = set()
        for address in addresses:
            if address in self._arriving:
                avoided |= {self._arriving[address], self._arriving[address] ^ 1}
            elif (router := self.owner.get(address)) is not None:
                avoided |= {own for near in self._graph.pred[router] for own in self._between[near, router]}
        return avoided

    def walk(self, src: int, hops: Sequence[Hop], destination: str, cost: Cost | None = None) -> Walk:
        """Follow the hops, and go on to the destination. Wherever they leave a choice, take the cheapest."""
        cost = cost or (lambda direction: float(self.network.direction_metric[direction]))
        stated = [hop for hop in hops if hop.kind != "exclude"]
        directions: list[int] = []
        visited = [src]
        is_guess = False
        egress = None
        for position, hop in enumerate([*stated, Hop(destination, "loose")]):
            here = visited[-1]
            there = self.owner.get(hop.address)
            if there is None:
                return Walk(tuple(directions), here, "leaves", is_guess)
            if there == here:
                # A path may name the interface by which it leaves, before the one at which it arrives.
                egress = self._arriving[hop.address] ^ 1 if hop.address in self._arriving else None
                continue
            choices = self._between.get((here, there), [])
            choices = [own for own in (self._arriving.get(hop.address), egress) if own in choices][:1] or choices
            if hop.kind == "strict":
                step = sorted(choices, key=lambda own: (cost(own) is None, cost(own)))[:1]
                is_guess |= len(choices) > 1
            else:
                step = self._cheapest(here, there, cost)
                is_only_last_link = 0 < position == len(stated) and step == self._between.get((here, there))
                is_guess |= not is_only_last_link
            reached = self.network.direction_head[step].tolist()
            if not step or set(reached) & set(visited):
                return Walk(tuple(directions), here, "breaks", is_guess)
            directions += step
            visited += reached
            egress = None
        return Walk(tuple(directions), visited[-1], "arrives", is_guess)

    def _cheapest(self, src: int, dst: int, cost: Cost) -> list[int]:
        def best(near: int, far: int) -> tuple[float, int] | None:
            return min(((price, own) for own in self._between[near, far] if (price := cost(own))), default=None)

        try:
            routers = nx.dijkstra_path(self._graph, src, dst, lambda near, far, _: (best(near, far) or [None])[0])
        except nx.NetworkXNoPath:
            return []
        return [chosen[1] for near, far in pairwise(routers) if (chosen := best(near, far))]
