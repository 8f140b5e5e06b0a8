"""What a reader finds in a file, in larda's units but still under the file's own names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np

from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, Place
from larda.units import Floats, Indices


@dataclass(frozen=True)
class Node:
    place: Place
    key: str
    """What links and demands call it."""
    name: str
    lon: float | None = None
    lat: float | None = None
    router_id: str = ""


class Module(NamedTuple):
    capacity_mbps: float
    cost: float


class End(NamedTuple):
    """One end of a link. The metric holds for traffic that leaves by it."""

    node: str
    metric: float | None = None
    interface: str = ""
    address: str = ""


@dataclass(frozen=True)
class Link:
    place: Place
    name: str
    a: End
    b: End
    capacity_mbps: float | None = None
    """Infinite if the file says so."""
    delay_ms: float | None = None
    srlgs: tuple[str, ...] = ()
    modules: tuple[Module, ...] = ()
    remark: str = ""


CAPACITY_ASSUMED = "capacity assumed"


class Route(NamedTuple):
    src: str
    dst: str
    links: tuple[str, ...]


class TrafficClass(NamedTuple):
    ct: int
    name: str
    bc_percent: float


ONE_CLASS = (TrafficClass(0, "all", 100),)


@dataclass(frozen=True)
class Topology:
    path: Path
    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    network_id: str = ""
    """What a matrix for this network calls it."""
    classes: tuple[TrafficClass, ...] = ONE_CLASS
    capacity: Literal["duplex", "shared"] = "duplex"
    bc_model: Literal["rdm", "mam"] = "rdm"
    gamma: float | None = None
    routes: tuple[Route, ...] = ()
    routes_bind: bool = False
    modules: tuple[Module, ...] = ()
    """On offer for every link."""


class Demand(NamedTuple):
    src: Field
    dst: Field
    mbps: float
    ct: int = 0


@dataclass(frozen=True)
class Matrix:
    """Demands as arrays, since a series has millions. `src` and `dst` are positions in `node_lines`."""

    path: Path
    node_lines: Mapping[str, int]
    """The line on which each node is first named."""
    ct: Indices
    src: Indices
    dst: Indices
    mbps: Floats
    time: datetime | None = None
    network_id: str = ""

    @classmethod
    def of(
        cls, path: Path, demands: Iterable[Demand], notes: Notes, time: datetime | None = None, network_id: str = ""
    ) -> Self:
        """Add up the demands of each class and pair, and leave out those from a node to itself."""
        node_lines: dict[str, int] = {}
        total_mbps: dict[tuple[int, str, str], float] = {}
        for demand in demands:
            src = demand.src.required()
            dst = demand.dst.required()
            node_lines.setdefault(src, demand.src.place.line)
            node_lines.setdefault(dst, demand.dst.place.line)
            if src == dst:
                notes.about(src, "Traffic from a node to itself crosses no link, and is left out.")
                continue
            key = (demand.ct, src, dst)
            if key in total_mbps:
                notes.about(f"{src} to {dst}", "Demands with the same ends and class are added up.")
            total_mbps[key] = total_mbps.get(key, 0) + demand.mbps
        position = {node: index for index, node in enumerate(node_lines)}
        keys = np.array([(ct, position[src], position[dst]) for ct, src, dst in total_mbps], np.int32).reshape(-1, 3)
        mbps = np.array(list(total_mbps.values()), np.float64)
        return cls(path, node_lines, keys[:, 0], keys[:, 1], keys[:, 2], mbps, time, network_id)


@dataclass(frozen=True)
class Content:
    """One file's share of an import."""

    topology: Topology | None = None
    matrix: Matrix | None = None
    sndlib_model: Mapping[str, Field] = field(default_factory=dict)
