"""SNDlib networks, demand matrices and models, native or XML."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from larda.config.limits import MAX_MODULE_COST, MIN_MODULE_COST, MIN_MODULE_MBPS
from larda.importers.model import Content, Demand, End, Link, Matrix, Module, Node, Route, Topology
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, is_xml, shown
from larda.importers.parsing.sndlib_native import read_native
from larda.importers.parsing.tree import Element, read_xml
from larda.units import MAX_MBPS

_MBPS_PER_UNIT = {"BITSPERSEC": 1e-6, "BITPERSEC": 1e-6, "KBITPERSEC": 1e-3, "MBITPERSEC": 1.0, "GBITPERSEC": 1e3}
_TIME_FORMATS = {13: "%Y%m%d-%H%M", 8: "%Y%m%d", 6: "%Y%m"}
_UNUSED_COSTS = {
    ("setupCost",): "Setup costs are left out: larda prices modules only.",
    ("routingCost",): "Routing costs are left out: larda prices modules only.",
    ("preInstalledModule", "cost"): "The cost of pre-installed capacity is left out; SNDlib adds it to its objective.",
}
_MODEL_AS_PLANNED = {
    "NODE_MODEL": "NO_NODE_HARDWARE",
    "LINK_CAPACITY_MODEL": "MODULAR_LINK_CAPACITIES",
    "ROUTING_MODEL": "CONTINUOUS",
    "HOP_LIMIT_MODEL": "IGNORE_HOP_LIMITS",
    "SURVIVABILITY_MODEL": "NO_SURVIVABILITY",
    "FIXED_CHARGE_MODEL": "NO",
    "OBJECTIVE_MODEL": "MINIMIZE_TOTAL_COST",
}


def read(path: Path, notes: Notes) -> Content:
    root = read_xml(path, "network") if is_xml(path) else read_native(path)
    if root.tag == "model":
        return Content(sndlib_model={setting.tag: root.value(setting.tag) for setting in root.children})
    mbps_per_unit = _mbps_per_unit(root.value("meta", "unit"), notes)
    links = tuple(_link(link, mbps_per_unit, notes) for link in root.all("networkStructure", "links", "link"))
    demands = root.all("demands", "demand")
    routes = tuple(_routes(demands, links, notes))
    return Content(
        Topology(path, path.stem, tuple(_nodes(root, notes)), links, routes=routes),
        Matrix.of(path, _demands(demands, mbps_per_unit, notes), notes, _time(root.value("meta", "time").text)),
    )


def with_model(topology: Topology, model: Mapping[str, Field], is_measured: bool, notes: Notes) -> Topology:
    """Say how the links carry traffic, which a network file leaves open: by the model file, or else by default."""
    if model:
        topology = _with_stated_model(topology, model, notes)
    elif is_measured:
        notes.add("The matrices are directed, so each direction of a link has the full capacity (capacity: duplex).")
    else:
        topology = replace(topology, capacity="shared")
        notes.add(
            "No SNDlib model file is given, so links and demands are undirected, as in the model U-U-M-N-C-A-N-N: "
            "both directions share a link's capacity, and a demand is routed once, from its source to its target. "
            "For bidirected links, set capacity to duplex."
        )
    if topology.routes and not topology.routes_bind:
        notes.add("Every path is allowed. The admissible paths are in routes.csv; set network.routes to keep to them.")
    if is_measured:
        return topology
    notes.add("gamma is 1 on every link, since SNDlib has no cushion. Remove that column to have it computed.")
    return replace(topology, gamma=1)


def _with_stated_model(topology: Topology, model: Mapping[str, Field], notes: Notes) -> Topology:
    stated = {name: setting.text for name, setting in model.items()}
    link_model = model.get("LINK_MODEL", Field(next(iter(model.values())).place, "LINK_MODEL", ""))
    if link_model.text not in ("UNDIRECTED", "BIDIRECTED", "DIRECTED"):
        raise link_model.fault("Choose from UNDIRECTED, BIDIRECTED and DIRECTED.")
    if link_model.text == "DIRECTED":
        notes.add("larda has no one-way links, so each directed link carries its capacity in both directions.")
    if stated.get("DEMAND_MODEL") != "DIRECTED":
        notes.add("An undirected demand is routed once, from its source to its target.")
    for name, planned in _MODEL_AS_PLANNED.items():
        if stated.get(name, planned) != planned:
            notes.add(f"The model's {name} is {shown(stated[name])}, but larda plans as with {planned}.")
    return replace(
        topology,
        capacity="shared" if link_model.text == "UNDIRECTED" else "duplex",
        routes_bind=stated.get("ADMISSIBLE_PATH_MODEL", "ALL_PATHS") != "ALL_PATHS",
    )


def _mbps_per_unit(unit: Field, notes: Notes) -> float:
    if not unit.text:
        notes.about(unit.place.path.name, "Where a file states no unit, its capacities and demands are read as Mbit/s.")
        return 1
    if (factor := unit.factor(_MBPS_PER_UNIT)) != 1:
        notes.add(f"Capacities and demands are converted from {unit.text} to Mbit/s.")
    return factor


def _time(text: str) -> datetime | None:
    with suppress(KeyError, ValueError):
        return datetime.strptime(text, _TIME_FORMATS[len(text)]).replace(tzinfo=UTC)
    return None


def _nodes(root: Element, notes: Notes) -> Iterator[Node]:
    nodes = root.one("networkStructure", "nodes")
    are_drawn = nodes.attribute("coordinatesType").text == "pixel"
    if are_drawn:
        notes.add("The nodes' positions are pixels of a drawing, not coordinates, and are left out.")
    for node in nodes.all("node"):
        name = node.attribute("id").required()
        lon, lat = (None if are_drawn else node.value("coordinates", axis).coordinate() for axis in "xy")
        yield Node(node.place, name, name, lon, lat)


def _link(link: Element, mbps_per_unit: float, notes: Notes) -> Link:
    name = link.attribute("id").required()
    for tags, sentence in _UNUSED_COSTS.items():
        if (cost := link.value(*tags)).text and cost.number():
            notes.about(name, sentence)
    modules = (
        Module(
            module.value("capacity").number(MIN_MODULE_MBPS, MAX_MBPS, mbps_per_unit),
            module.value("cost").number(MIN_MODULE_COST, MAX_MODULE_COST),
        )
        for module in link.all("additionalModules", "addModule")
    )
    a, b = (End(link.value(end).required()) for end in ("source", "target"))
    capacity_mbps = link.value("preInstalledModule", "capacity").mbps_if_given(mbps_per_unit) or 0.0
    return Link(link.place, name, a, b, capacity_mbps, modules=tuple(modules))


def _demands(demands: list[Element], mbps_per_unit: float, notes: Notes) -> Iterator[Demand]:
    for demand in demands:
        name = demand.attribute("id").text
        if demand.value("maxPathLength").text not in ("", "UNLIMITED"):
            notes.about(name, "Hop limits of single demands are left out; a class can have one, as max_hops.")
        if (unit := demand.value("routingUnit")).text not in ("", "1") and unit.number() != 1:
            notes.about(name, "Routing units are left out: a demand is its value, and may be split at any size.")
        yield Demand(demand.value("source"), demand.value("target"), demand.value("demandValue").mbps(mbps_per_unit))


def _routes(demands: list[Element], links: tuple[Link, ...], notes: Notes) -> Iterator[Route]:
    far_end = {(link.name, a.node): b.node for link in links for a, b in ((link.a, link.b), (link.b, link.a))}
    pairs = set()
    for demand in demands:
        if not (paths := demand.all("admissiblePaths", "admissiblePath")):
            continue
        src = demand.value("source").required()
        dst = demand.value("target").required()
        if (src, dst) in pairs:
            notes.about(f"{src} to {dst}", "Demands with the same ends share their admissible paths.")
        pairs.add((src, dst))
        for path in paths:
            names = tuple(link.text for link in path.children)
            # An undirected demand may list a path from either end.
            forward = next((order for order in (names, names[::-1]) if _leads(src, order, dst, far_end)), None)
            if forward is None:
                raise path.place.fault(
                    f"{shown(' '.join(names))} is not a loop-free path from {shown(src)} to {shown(dst)}. "
                    "List its links in order."
                )
            yield Route(src, dst, forward)


def _leads(src: str, links: tuple[str, ...], dst: str, far_end: Mapping[tuple[str, str], str]) -> bool:
    visited = [src]
    for link in links:
        visited.append(far_end.get((link, visited[-1]), ""))
    return visited[-1] == dst and len(set(visited)) == len(visited) > 1
