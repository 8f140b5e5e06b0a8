"""Check a topology, fill its gaps, and give it names that larda can read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Address
from statistics import median_low

from larda.errors import InputError, did_you_mean
from larda.importers.fields import Place, printable, shown
from larda.importers.model import End, Link, Module, Node, Route, Topology
from larda.importers.names import distinct_names, safe_name
from larda.importers.notes import Notes
from larda.limits import LEAST_METRIC, MOST_LINKS, MOST_NODES, check_count
from larda.units import MOST_MBPS

_STAND_IN_MODULES = (Module(10_000, 1), Module(100_000, 4))


def tidied(topology: Topology, notes: Notes) -> Topology:
    """Nodes keep their keys, and links still refer to those."""
    _check(topology)
    links = _without_loops(topology.links, notes)
    links = _with_metrics(_with_capacities(links, notes), notes)
    pairs = Counter(frozenset((link.a.node, link.b.node)) for link in links)
    link_names = distinct_names([link.name for link in links], "Links", notes, one_word=True)
    notes.about_each(
        (
            name
            for name, link in zip(link_names, links, strict=True)
            if pairs[frozenset((link.a.node, link.b.node))] > 1
        ),
        "Parallel links are kept apart, each with its own capacity.",
    )
    renamed = {link.name: name for link, name in zip(links, link_names, strict=True)}
    routes = (Route(src, dst, tuple(renamed[name] for name in path)) for src, dst, path in topology.routes)
    class_names = distinct_names([traffic_class.name for traffic_class in topology.classes], "Classes", notes)
    return replace(
        topology,
        name=printable(topology.name[:200]) or "network",
        nodes=_named_nodes(_with_coordinates(topology.nodes, notes), notes),
        links=tuple(_named_links(links, link_names, notes)),
        routes=tuple(dict.fromkeys(routes)),
        classes=tuple(old._replace(name=name) for old, name in zip(topology.classes, class_names, strict=True)),
        modules=_STAND_IN_MODULES if links and all(link.capacity_is_assumed for link in links) else (),
    )


def unknown_node(place: Place, key: str, topology: Topology) -> InputError:
    near = did_you_mean(key[:200], (node.key for node in topology.nodes)) if not key.isdigit() else ""
    return place.fault(f"{shown(key)} is not a node of {topology.path.name}.{near or ' Correct or add it.'}")


def _check(topology: Topology) -> None:
    check_count(topology.path, len(topology.nodes), MOST_NODES, "nodes")
    check_count(topology.path, len(topology.links), MOST_LINKS, "links")
    if len(topology.nodes) < 2:
        raise InputError(
            f"{topology.path}: a network needs at least two nodes, and this file has {len(topology.nodes)}. "
            "Check the file and its format."
        )
    keys: set[str] = set()
    for node in topology.nodes:
        if node.key in keys:
            raise node.place.fault(f"the node {shown(node.key)} is defined twice. Keep one, or make them differ.")
        keys.add(node.key)
    names: set[str] = set()
    for link in topology.links:
        for end in (link.a, link.b):
            if end.node not in keys:
                raise unknown_node(link.place, end.node, topology)
        if (link.capacity_mbps or 0) > MOST_MBPS:
            raise link.place.fault(f"the capacity of {shown(link.name)} comes to over 1 Pbit/s. Check its unit.")
        if topology.routes and link.name in names:
            raise link.place.fault(f"two links are named {shown(link.name)}, so paths are ambiguous. Rename one.")
        names.add(link.name)


def _without_loops(links: Sequence[Link], notes: Notes) -> list[Link]:
    loops = (link.name for link in links if link.a.node == link.b.node)
    notes.about_each(loops, "A link from a node to itself is left out.")
    return [link for link in links if link.a.node != link.b.node]


def _with_capacities(links: Sequence[Link], notes: Notes) -> list[Link]:
    stated_mbps = [link.capacity_mbps for link in links if link.capacity_mbps]
    assumed_mbps = median_low(stated_mbps) if stated_mbps else 0
    unknown = [link.name for link in links if link.capacity_mbps is None]
    if links and len(unknown) == len(links):
        notes.add(
            "No link has a capacity, so nothing is installed, and stand-in modules of 10 and 100 Gbit/s are on offer. "
            "Put the real capacities in links.csv, or the real prices in larda.yaml."
        )
    else:
        notes.about_each(
            unknown,
            f"A link without a capacity gets {assumed_mbps:,.12g} Mbit/s, the median of the others, "
            "and is marked in links.csv. Put in the real value.",
        )
    return [
        replace(link, capacity_mbps=assumed_mbps, capacity_is_assumed=True) if link.capacity_mbps is None else link
        for link in links
    ]


def _with_metrics(links: Sequence[Link], notes: Notes) -> list[Link]:
    def is_usable(end: End) -> bool:
        return (end.metric or 0) >= LEAST_METRIC

    def usable(end: End) -> End:
        return end if is_usable(end) else end._replace(metric=1)

    if links and all(end.metric is None for link in links for end in (link.a, link.b)):
        notes.add("There are no IGP metrics, so every link has the metric 1.")
        return list(links)
    notes.about_each(
        (link.name for link in links if not (is_usable(link.a) and is_usable(link.b))),
        "An IGP metric that is missing or 0 becomes 1.",
    )
    return [replace(link, a=usable(link.a), b=usable(link.b)) for link in links]


def _with_coordinates(nodes: Sequence[Node], notes: Notes) -> list[Node]:
    placed = {
        node.key: (node.lon, node.lat)
        for node in nodes
        if node.lon is not None and node.lat is not None and (node.lon or node.lat)
    }
    if any(abs(lon) > 180 or abs(lat) > 90 for lon, lat in placed.values()):
        notes.add("The nodes' positions lie off the globe, so they are taken for those of a drawing and left out.")
        placed = {}
    elif any(node.lon is not None or node.lat is not None for node in nodes):
        notes.about_each(
            (node.name for node in nodes if node.key not in placed),
            "A node whose position is missing, or is 0, 0, gets no coordinates.",
        )
    if placed and all(value == round(value) for position in placed.values() for value in position):
        notes.add("The nodes' positions are kept as coordinates, but are all whole numbers and may be a drawing's.")
    return [node if node.key in placed else replace(node, lon=None, lat=None) for node in nodes]


def _named_nodes(nodes: Sequence[Node], notes: Notes) -> tuple[Node, ...]:
    names = distinct_names([node.name for node in nodes], "Nodes", notes)
    return tuple(
        replace(node, name=name, router_id=_ipv4(node.router_id, notes))
        for node, name in zip(nodes, names, strict=True)
    )


def _named_links(links: Sequence[Link], names: Sequence[str], notes: Notes) -> Iterator[Link]:
    uses = Counter((end.node, end.interface) for link in links for end in (link.a, link.b))

    def named(end: End) -> End:
        if end.interface and uses[end.node, end.interface] > 1:
            notes.about(end.interface, "An interface name that a node gives to several links is left out.")
            return End(end.node, end.metric)
        return end._replace(
            interface=end.interface and safe_name(end.interface, notes), address=_ipv4(end.address, notes)
        )

    for link, name in zip(links, names, strict=True):
        srlgs = tuple(safe_name(srlg, notes, one_word=True) for srlg in link.srlgs)
        yield replace(link, name=name, a=named(link.a), b=named(link.b), srlgs=srlgs)


def _ipv4(address: str, notes: Notes) -> str:
    try:
        return address and str(IPv4Address(address))
    except ValueError:
        notes.about(address, "An address that is not plain IPv4 is left out.")
        return ""
