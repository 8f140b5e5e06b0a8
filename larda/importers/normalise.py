"""Check a topology, fill its gaps, join its one-way links, and give it names that larda can read."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Address
from statistics import median_low

from larda.config.limits import MAX_LINKS, MAX_NODES, MIN_METRIC, check_count
from larda.errors import InputError, did_you_mean
from larda.importers.model import CAPACITY_ASSUMED, End, Link, Module, Node, Route, Topology
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Place, printable, shown
from larda.units import MAX_MBPS

_STAND_IN_MODULES = (Module(10_000, 1), Module(100_000, 4))
_MAX_NAME_LENGTH = 200
_FORMULA_STARTS = tuple("=+-@")
# Among parallel links, the surest sign that two directions belong together is tried first.
_SIGNS: tuple[Callable[[Link, End, End], Hashable], ...] = (
    lambda arc, near, far: (near.interface, far.interface, arc.capacity_mbps, arc.a.metric, arc.delay_ms),
    lambda arc, near, far: (near.interface, far.interface, arc.capacity_mbps),
    lambda _arc, near, far: (near.interface, far.interface) if near.interface and far.interface else object(),
    lambda arc, _near, _far: arc.capacity_mbps,
    lambda _arc, _near, _far: None,
)


def normalised(topology: Topology, notes: Notes) -> Topology:
    """Return the topology as larda can read it. Nodes keep their keys, and links still refer to those."""
    _check(topology)
    loops = (link.name for link in topology.links if link.a.node == link.b.node)
    notes.about_each(loops, "A link from a node to itself is left out.")
    links = [link for link in topology.links if link.a.node != link.b.node]
    links = _with_metrics(_with_capacities(links, notes), notes)
    link_names = _distinct_names([link.name for link in links], "Links", notes, one_word=True)
    pairs = [frozenset((link.a.node, link.b.node)) for link in links]
    links_per_pair = Counter(pairs)
    parallel = (name for name, pair in zip(link_names, pairs, strict=True) if links_per_pair[pair] > 1)
    notes.about_each(parallel, "Parallel links are kept apart, each with its own capacity.")
    renamed = {link.name: name for link, name in zip(links, link_names, strict=True)}
    routes = (Route(src, dst, tuple(renamed[name] for name in path)) for src, dst, path in topology.routes)
    class_names = _distinct_names([traffic_class.name for traffic_class in topology.classes], "Classes", notes)
    return replace(
        topology,
        name=printable(topology.name[:_MAX_NAME_LENGTH]) or "network",
        nodes=tuple(_named_nodes(_with_coordinates(topology.nodes, notes), notes)),
        links=tuple(_named_links(links, link_names, notes)),
        routes=tuple(dict.fromkeys(routes)),
        classes=tuple(old._replace(name=name) for old, name in zip(topology.classes, class_names, strict=True)),
        modules=_STAND_IN_MODULES if links and all(link.remark == CAPACITY_ASSUMED for link in links) else (),
    )


def unknown_node(place: Place, key: str, topology: Topology) -> InputError:
    near = did_you_mean(key[:_MAX_NAME_LENGTH], (node.key for node in topology.nodes)) if not key.isdigit() else ""
    return place.fault(f"{shown(key)} is not a node of {topology.path.name}.{near or ' Correct or add it.'}")


def _check(topology: Topology) -> None:
    check_count(topology.path, len(topology.nodes), MAX_NODES, "nodes")
    check_count(topology.path, len(topology.links), MAX_LINKS, "links")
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
        if MAX_MBPS < (link.capacity_mbps or 0) < math.inf:
            raise link.place.fault(f"the capacity of {shown(link.name)} comes to over 1 Pbit/s. Check its unit.")
        if topology.routes and link.name in names:
            raise link.place.fault(f"two links are named {shown(link.name)}, so paths are ambiguous. Rename one.")
        names.add(link.name)


def _with_capacities(links: Sequence[Link], notes: Notes) -> list[Link]:
    stated_mbps = [link.capacity_mbps for link in links if link.capacity_mbps and link.capacity_mbps < math.inf]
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
    ample_mbps = min(sum(stated_mbps), MAX_MBPS) or MAX_MBPS
    notes.about_each(
        (link.name for link in links if link.capacity_mbps == math.inf),
        f"A link of infinite capacity gets {ample_mbps:,.12g} Mbit/s, as much as all others together, "
        "and is marked in links.csv.",
    )

    def filled(link: Link) -> Link:
        if link.capacity_mbps is None:
            return replace(link, capacity_mbps=assumed_mbps, remark=CAPACITY_ASSUMED)
        if link.capacity_mbps == math.inf:
            return replace(link, capacity_mbps=ample_mbps, remark="capacity infinite")
        return link

    return list(map(filled, links))


def _with_metrics(links: Sequence[Link], notes: Notes) -> list[Link]:

    def usable(end: End) -> End:
        return end if (end.metric or 0) >= MIN_METRIC else end._replace(metric=1)

    if links and all(end.metric is None for link in links for end in (link.a, link.b)):
        notes.add("There are no IGP metrics, so every link has the metric 1.")
        return list(links)
    mended = [replace(link, a=usable(link.a), b=usable(link.b)) for link in links]
    changed = (old.name for old, new in zip(links, mended, strict=True) if old != new)
    notes.about_each(changed, "An IGP metric that is missing or 0 becomes 1.")
    return mended


def _with_coordinates(nodes: Sequence[Node], notes: Notes) -> list[Node]:
    faulty = {node.key: node.name for node in nodes if not math.isfinite((node.lon or 0) + (node.lat or 0))}
    notes.about_each(faulty.values(), "A position that is not two numbers is left out.")
    placed = {
        node.key: (node.lon, node.lat)
        for node in nodes
        if node.lon is not None and node.lat is not None and (node.lon or node.lat) and node.key not in faulty
    }
    if any(abs(lon) > 180 or abs(lat) > 90 for lon, lat in placed.values()):
        notes.add("The nodes' positions lie off the globe, so they are taken for those of a drawing and left out.")
        placed = {}
    elif any(node.lon is not None or node.lat is not None for node in nodes):
        unplaced = (node.name for node in nodes if node.key not in placed and node.key not in faulty)
        notes.about_each(unplaced, "A node whose position is missing, or is 0, 0, gets no coordinates.")
    if placed and all(value == round(value) for position in placed.values() for value in position):
        notes.add("The nodes' positions are kept as coordinates, but are all whole numbers and may be a drawing's.")
    return [node if node.key in placed else replace(node, lon=None, lat=None) for node in nodes]


def _named_nodes(nodes: Sequence[Node], notes: Notes) -> Iterator[Node]:
    for node, name in zip(nodes, _distinct_names([node.name for node in nodes], "Nodes", notes), strict=True):
        yield replace(node, name=name, router_id=_ipv4(node.router_id, notes))


def _named_links(links: Sequence[Link], names: Sequence[str], notes: Notes) -> Iterator[Link]:
    uses = Counter((end.node, end.interface) for link in links for end in (link.a, link.b))

    def named(end: End) -> End:
        if end.interface and uses[end.node, end.interface] > 1:
            notes.about(end.interface, "An interface name that a node gives to several links is left out.")
            return End(end.node, end.metric)
        interface = end.interface and _safe_name(end.interface, notes)
        return end._replace(interface=interface, address=_ipv4(end.address, notes))

    for link, name in zip(links, names, strict=True):
        srlgs = tuple(_safe_name(srlg, notes, one_word=True) for srlg in link.srlgs)
        yield replace(link, name=name, a=named(link.a), b=named(link.b), srlgs=srlgs)


def _ipv4(address: str, notes: Notes) -> str:
    try:
        return address and str(IPv4Address(address))
    except ValueError:
        notes.about(address, "An address that is not plain IPv4 is left out.")
        return ""


def _safe_name(name: str, notes: Notes, *, one_word: bool = False) -> str:
    """Return a name that a spreadsheet shows as text. The guard is '_', since larda would keep an apostrophe."""
    safe = printable(name[:_MAX_NAME_LENGTH])
    if one_word:
        safe = safe.replace(" ", "_")
    if not safe or safe.startswith(_FORMULA_STARTS):
        safe = f"_{safe}"
    if safe != name:
        notes.about(
            name,
            "Names are made safe: control characters go, a link's or an SRLG's spaces become '_', "
            f"a leading = + - or @ gets '_' before it, and the length is cut to {_MAX_NAME_LENGTH}.",
        )
    return safe


def _distinct_names(names: Sequence[str], what: str, notes: Notes, *, one_word: bool = False) -> list[str]:
    """Return safe names, with a number on each repeat. Letter case does not tell names apart."""
    safe = [_safe_name(name, notes, one_word=one_word) for name in names]
    taken = {name.casefold() for name in safe}
    last_number: dict[str, int] = {}
    for index, name in enumerate(safe):
        folded = name.casefold()
        if folded not in last_number:
            last_number[folded] = 1
            continue
        while safe[index].casefold() in taken:
            last_number[folded] += 1
            safe[index] = f"{name}_{last_number[folded]}"
        taken.add(safe[index].casefold())
        notes.about(safe[index], f"{what} that share a name stay apart, and the later ones get a number.")
    return safe


def paired(arcs: Sequence[Link], notes: Notes) -> tuple[Link, ...]:
    """Join arcs, which run from a to b only, into two-way links. Each takes the name of its earlier arc."""
    single = dict(enumerate(arcs))
    links: dict[int, Link] = {}
    for sign in _SIGNS:
        waiting: defaultdict[Hashable, deque[int]] = defaultdict(deque)
        for index, arc in list(single.items()):
            if partners := waiting[arc.b.node, arc.a.node, sign(arc, arc.b, arc.a)]:
                first = partners.popleft()
                links[first] = joined(single.pop(first), single.pop(index), notes)
            else:
                waiting[arc.a.node, arc.b.node, sign(arc, arc.a, arc.b)].append(index)
    for index, arc in single.items():
        if arc.a.node != arc.b.node:
            notes.about(arc.name, "A link with no opposite direction is made two-way, with the same values both ways.")
        links[index] = replace(arc, b=arc.b._replace(metric=arc.a.metric))
    return tuple(links[index] for index in sorted(links))


def joined(forth: Link, back: Link, notes: Notes) -> Link:
    """Return the two-way link of two opposite arcs, with the worse capacity and delay."""
    notes.add("The two directions of each link are joined into one two-way link.")
    if forth.capacity_mbps != back.capacity_mbps:
        notes.about(forth.name, "Where the two directions differ in capacity, both get the least that is stated.")
    if forth.delay_ms != back.delay_ms:
        notes.about(forth.name, "Where the two directions differ in delay, both get the longest that is stated.")
    return replace(
        forth,
        b=back.a if back.a.interface else forth.b._replace(metric=back.a.metric),
        capacity_mbps=min((arc.capacity_mbps for arc in (forth, back) if arc.capacity_mbps is not None), default=None),
        delay_ms=max((arc.delay_ms for arc in (forth, back) if arc.delay_ms is not None), default=None),
        srlgs=tuple(sorted({*forth.srlgs, *back.srlgs})),
    )
