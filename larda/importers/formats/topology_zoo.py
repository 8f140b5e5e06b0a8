"""The Internet Topology Zoo, as GraphML or GML.

networkx's GraphML reader is not used: it merges parallel links that share a key, and invents undeclared nodes.
"""

from pathlib import Path

from larda.importers.model import Content, End, Link, Node, Topology
from larda.importers.normalise import paired
from larda.importers.notes import Notes
from larda.importers.parsing.fields import is_xml
from larda.importers.parsing.speed_labels import MBPS_PER_PREFIX, is_inexact, is_same_rate, speed_in
from larda.importers.parsing.tree import Element, read_gml, read_xml

_READ_OF_A_LINK = {"source", "target", "id", "key", "LinkSpeed", "LinkSpeedUnits", "LinkSpeedRaw", "LinkLabel"}


def read(path: Path, notes: Notes) -> Content:
    graph = _graphml_as_gml(read_xml(path, "graphml")) if is_xml(path) else read_gml(path).one("graph")
    nodes = tuple(_node(node, notes) for node in graph.all("node"))
    names = {node.key: node.name for node in nodes}
    links = tuple(_link(edge, names, notes) for edge in graph.all("edge"))
    unread = {value.tag for edge in graph.all("edge") for value in edge.children} - _READ_OF_A_LINK
    notes.about_each(sorted(unread), "Of a link's attributes, only its speed is read; the others are left out.")
    if graph.value("directed").text == "1":
        links = paired(links, notes)
    else:
        notes.add("Each link is two-way, and has its speed in each direction.")
    return Content(Topology(path, graph.value("label").text or path.stem, nodes, links))


def _graphml_as_gml(root: Element) -> Element:
    """Give each value the tag that it has in GML, where GraphML refers to a declared key."""
    keys = {key.attribute("id").text: key for key in root.all("key")}
    names = {key_id: key.attribute("attr.name").text or key_id for key_id, key in keys.items()}
    graph = root.one("graph")
    is_directed = graph.attribute("edgedefault").text == "directed"
    for strange in (*graph.all("hyperedge"), *graph.all("node", "graph")):
        raise strange.place.fault("hyperedges and nested graphs are not read. Export the network as a flat graph.")
    for edge in graph.all("edge"):
        if (directed := edge.attribute("directed")).text not in ("", "true" if is_directed else "false"):
            raise directed.fault("That contradicts the graph's edgedefault. Make all links alike.")
    defaults = [(names[key_id], key.attribute("for").text, key.value("default").text) for key_id, key in keys.items()]

    def values(element: Element, *attributes: str) -> list[Element]:
        found = {
            name: Element(element.place, name, text)
            for name, scope, text in defaults
            if text and scope in (element.tag, "all", "")
        }
        for data in element.all("data"):
            if (key_id := data.attribute("key")).text not in keys:
                raise key_id.fault("No key element declares it. Correct it.")
            name = names[key_id.text]
            found[name] = Element(data.place, name, data.text)
        found |= {name: Element(element.place, name, element.attribute(name).text) for name in attributes}
        return list(found.values())

    children = [value for value in values(graph) if value.tag == "label"]
    children.append(Element(graph.place, "directed", str(int(is_directed))))
    children += [Element(node.place, "node", children=values(node, "id")) for node in graph.all("node")]
    children += [Element(edge.place, "edge", children=values(edge, "source", "target")) for edge in graph.all("edge")]
    return Element(graph.place, "graph", children=children)


def _node(node: Element, notes: Notes) -> Node:
    key = node.value("id").required()
    name = node.value("label").text or key
    if node.value("hyperedge").text == "1":
        notes.about(name, "A junction of lines on the map (a hyperedge) is kept as if it were a router.")
    elif node.value("Internal").text == "0":
        notes.about(name, "A node that belongs to another network is kept as a router of this one.")
    return Node(node.place, key, name, node.value("Longitude").coordinate(), node.value("Latitude").coordinate())


def _link(edge: Element, names: dict[str, str], notes: Notes) -> Link:
    a, b = (edge.value(end).required() for end in ("source", "target"))
    name = "_".join(f"{names.get(a, a)}-{names.get(b, b)}".split())
    return Link(edge.place, name, End(a), End(b), _speed_mbps(edge, name, notes))


def _speed_mbps(edge: Element, name: str, notes: Notes) -> float | None:
    raw = edge.value("LinkSpeedRaw")
    speed = edge.value("LinkSpeed")
    label = edge.value("LinkLabel").text
    member_mbps, members = speed_in(label)
    if raw.text or speed.text:
        if is_inexact(label):
            notes.about(name, "Where the label gives a range or a bound, the Zoo's single figure is taken as exact.")
        stated_mbps = raw.mbps(1e-6) if raw.text else speed.mbps(edge.value("LinkSpeedUnits").factor(MBPS_PER_PREFIX))
        # The Zoo's figure for a bundle is sometimes that of one member, and sometimes that of all.
        if member_mbps is None or not is_same_rate(member_mbps, stated_mbps):
            if members > 1 and not is_same_rate(members * (member_mbps or 0), stated_mbps):
                notes.about(name, "Where the label of a bundle does not fit the Zoo's figure, the figure is taken.")
            return stated_mbps
        member_mbps = stated_mbps
    elif member_mbps is None:
        return None
    else:
        notes.about(name, "A link with no speed but a label such as OC-192 or 45 Mbps gets that line rate.")
    if members > 1:
        notes.about(name, "A bundle, with a label such as 4x10G, has the sum of its members.")
    return members * member_mbps
