"""The TOTEM toolbox's domains and intra-domain traffic matrices."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from larda.config.classes import MAX_CLASSES
from larda.importers.model import Content, Demand, End, Link, Matrix, Node, Topology, TrafficClass
from larda.importers.normalise import paired
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, head_of
from larda.importers.parsing.tree import Element, read_xml

_MBPS_PER_UNIT = {"bps": 1e-6, "kbps": 1e-3, "mbps": 1.0, "gbps": 1e3}
_MS_PER_UNIT = {"ns": 1e-6, "us": 1e-3, "µs": 1e-3, "ms": 1.0, "s": 1e3}
_INFINITE = ("inf", "+inf", "infinity")  # as XML Schema and Java write it
_DOMAIN = re.compile(r"""<domain\s[^<>]*?ASID\s*=\s*["']([^"']*)""")


def read(path: Path, notes: Notes) -> Content:
    root = read_xml(path, "domain", "TrafficMatrixFile")
    mbps_per_unit = _factor(root, "bandwidth", _MBPS_PER_UNIT, "kbps", notes)
    if root.tag == "domain":
        return Content(_domain(root, mbps_per_unit, notes))
    return Content(matrix=_matrix(root, mbps_per_unit, notes))


def networks_beside(matrix: Matrix) -> list[Path]:
    """Return the domains with the matrix's ASID in its folder, or else in the folder above."""
    for folder in matrix.path.absolute().parents[:2]:
        if found := [path for path in sorted(folder.glob("*.xml")) if _domain_id(path) == matrix.network_id]:
            return found
    return []


def _domain_id(path: Path) -> str | None:
    with suppress(OSError):
        if path.is_file() and (match := _DOMAIN.search(head_of(path))):
            return match[1].strip()
    return None


def _factor(root: Element, kind: str, by_unit: Mapping[str, float], default: str, notes: Notes) -> float:
    for unit in root.all("info", "units", "unit"):
        if unit.attribute("type").text.casefold() == kind:
            return unit.attribute("value").factor(by_unit)
    notes.about(root.place.path.name, f"Where a file states no unit of {kind}, it is read as {default}.")
    return by_unit[default]


def _matrix(root: Element, mbps_per_unit: float, notes: Notes) -> Matrix:
    if not root.all("IntraTM"):
        raise root.place.fault("has no IntraTM element. Let TOTEM derive the intra-domain matrix, and import that.")
    if root.all("InterTM"):
        notes.add("Inter-domain traffic (InterTM) is left out.")
    table = root.one("IntraTM")
    demands = (
        Demand(src.attribute("id"), dst.attribute("id"), Field(dst.place, "the traffic", dst.text).mbps(mbps_per_unit))
        for src in table.all("src")
        for dst in src.all("dst")
    )
    return Matrix.of(root.place.path, demands, notes, _time(root.value("info", "date")), table.attribute("ASID").text)


def _time(date: Field) -> datetime | None:
    if not date.text:
        return None
    try:
        time = datetime.fromisoformat(date.text)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise date.fault("Write it as 2005-01-31T06:00:00.") from None


def _domain(root: Element, mbps_per_unit: float, notes: Notes) -> Topology:
    ms_per_unit = _factor(root, "delay", _MS_PER_UNIT, "ms", notes)
    nodes = root.all("topology", "nodes", "node")
    links = root.all("topology", "links", "link")
    addresses = {
        (node.attribute("id").text, interface.attribute("id").text): interface.value("ip").text
        for node in nodes
        for interface in node.all("interfaces", "interface")
    }
    igp = _igp_by_link(root, links)
    down = {node.attribute("id").text for node in nodes if _is_down(node)}
    arcs = []
    constraints = []
    for link in links:
        name = link.attribute("id").required()
        static = igp.get(name, link).one("static")
        a, b = (_end(link.one(side), addresses) for side in ("from", "to"))
        capacity_mbps = _reservable_mbps(name, link, static, mbps_per_unit, notes)
        if _is_down(link) or {a.node, b.node} & down:
            notes.about(name, "A link that is down, or ends at a node that is down, gets no capacity.")
            capacity_mbps = 0
        metric = static.value("metric").metric()
        if static.value("te-metric").metric() not in (None, metric):
            notes.about(name, "TE metrics are left out; the IGP metric is kept.")
        srlgs = tuple(srlg.text for srlg in link.all("srlgs", "srlg") if srlg.text)
        delay_ms = link.value("delay").delay_ms(ms_per_unit)
        arcs.append(Link(link.place, name, a._replace(metric=metric), b, capacity_mbps, delay_ms, srlgs))
        if capacity_mbps and capacity_mbps < math.inf and static.all("diff-serv", "bc"):
            constraints.append((static.one("diff-serv"), capacity_mbps / mbps_per_unit))
    unread = [part.tag for part in root.children if part.tag not in ("info", "topology", "igp")]
    unread += [tags[-1] for tags in (["dynamic"], ["static", "admingroup"]) if root.all("igp", "links", "link", *tags)]
    notes.about_each(unread, "LSPs, reservations, affinities and BGP are not imported.")
    path = root.place.path
    topology = Topology(path, path.stem, tuple(map(_node, nodes)), paired(arcs, notes), root.attribute("ASID").text)
    return _with_classes(topology, constraints, notes)


def _is_down(element: Element) -> bool:
    return element.value("status").text.upper() == "DOWN"


def _node(node: Element) -> Node:
    name = node.attribute("id").required()
    lon, lat = (node.one("location").attribute(axis).coordinate() for axis in ("longitude", "latitude"))
    return Node(node.place, name, name, lon, lat, node.value("rid").text)


def _end(side: Element, addresses: Mapping[tuple[str, str], str]) -> End:
    node = side.attribute("node").required()
    interface = side.attribute("if").text
    return End(node, None, interface, addresses.get((node, interface), ""))


def _igp_by_link(root: Element, links: Sequence[Element]) -> dict[str, Element]:
    unclaimed = set()
    for name in (link.attribute("id") for link in links):
        if name.required() in unclaimed:
            raise name.fault("An earlier link has the same; make them differ.")
        unclaimed.add(name.text)
    igp = {}
    for link in root.all("igp", "links", "link"):
        if (name := link.attribute("id")).text not in unclaimed:
            raise name.fault("The topology has no such link, or the IGP lists it twice. Correct it.")
        unclaimed.remove(name.text)
        igp[name.text] = link
    return igp


def _reservable_mbps(name: str, link: Element, static: Element, mbps_per_unit: float, notes: Notes) -> float | None:
    fields = (static.value("mrbw"), static.value("mbw"), link.value("bw"))
    finite = [field for field in fields if field.text.casefold() not in _INFINITE]
    stated_mbps = [field.mbps(mbps_per_unit) for field in finite if field.text]
    if len(set(stated_mbps)) > 1:
        notes.about(name, "Where mrbw, mbw and bw differ, the capacity is the first of them that is stated.")
    if stated_mbps:
        return stated_mbps[0]
    return math.inf if len(finite) < len(fields) else None


def _with_classes(topology: Topology, constraints: Sequence[tuple[Element, float]], notes: Notes) -> Topology:
    """Turn each link's BCs, given with its capacity in the file's unit, into network-wide percentages."""
    percents: dict[int, set[float]] = {}
    for diff_serv, capacity in constraints:
        for bc in diff_serv.all("bc"):
            if (ct := bc.attribute("id").whole_number()) >= MAX_CLASSES:
                raise bc.attribute("id").fault(f"Number the class types from 0 to {MAX_CLASSES - 1}.")
            percents.setdefault(ct, set()).add(round(100 * Field(bc.place, "bc", bc.text).number() / capacity, 6))
    if not percents:
        return topology
    # With a single class, the two models are the same.
    models = {_bc_model(diff_serv) for diff_serv, _ in constraints} if set(percents) != {0} else {"RDM"}
    if len(models) > 1:
        notes.add("Some links use RDM and others MAM, so the bandwidth constraints are left out, with their classes.")
        return topology
    is_nested = models == {"RDM"}
    classes = []
    ceiling = 100.0
    for ct, stated in sorted(({0: {100.0}} | percents).items()):
        ceiling = min([ceiling if is_nested else 100.0, *(stated - {0})])
        if stated != {ceiling}:
            nests = " and that nests" if is_nested else ""
            notes.add(f"BC{ct} is {ceiling:g}% on every link: the least share above 0 that a link has{nests}.")
        classes.append(TrafficClass(ct, f"ct{ct}", ceiling))
    if len(classes) > 1:
        notes.add("The classes come from the links' BCs. TOTEM's matrices have no classes, so their traffic is CT0.")
    return replace(topology, classes=tuple(classes), bc_model="rdm" if is_nested else "mam")


def _bc_model(diff_serv: Element) -> str:
    if (bcm := diff_serv.value("bcm")).text.upper() not in ("", "RDM", "MAM"):
        raise bcm.fault("Write RDM or MAM.")
    return bcm.text.upper() or "MAM"
