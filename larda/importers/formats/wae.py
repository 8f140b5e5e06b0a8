"""Cisco WAE's text plan files: the topology, and the demands or else the LSPs' traffic."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from larda.config.classes import MAX_CLASSES
from larda.config.limits import MAX_LINKS, MAX_NODES, check_count
from larda.errors import InputError
from larda.importers.formats.wae_capacity import bundle_capacities_mbps, reservable_mbps
from larda.importers.model import ONE_CLASS, Content, Demand, End, Link, Matrix, Node, Topology, TrafficClass
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Row, shown
from larda.importers.parsing.wae_tables import Key, Plan, by_key, is_off

_DEFAULT = "Default"


def read(path: Path, notes: Notes) -> Content:
    plan = Plan(path)
    for title, limit, what in (("Nodes", MAX_NODES, "nodes"), ("Circuits", MAX_LINKS, "links")):
        if not plan.count(title):
            raise InputError(f"{path}: has no <{title}> table with rows. Save the whole plan from WAE as a .txt file.")
        check_count(path, plan.count(title), limit, what)
    notes.add("A plan file states no units; capacities and traffic are read as Mbit/s, and delays as milliseconds.")
    properties = {row["Property"].text: row["Value"].text for row in plan.rows("Network", "Property Value")}
    sites = {row["Name"].text: row for row in plan.rows("Sites", "Name", "Longitude Latitude")}
    nodes = plan.rows("Nodes", "Name", "Site Longitude Latitude Active IPAddress")
    links = tuple(_links(plan, {row["Name"].text for row in nodes if is_off(row)}, notes))
    traffic = list(_demand_traffic(plan, notes))
    classes = _classes([row["Name"].text for row in plan.rows("ServiceClasses", "Name")], traffic, notes)
    ct_of = {traffic_class.name: traffic_class.ct for traffic_class in classes}
    demands = [
        Demand(row["Source"], row["Destination"], row["Traffic"].mbps(), ct_of.get(_class_of(row), 0))
        for row in traffic
    ]
    # The demands of a plan ride on its LSPs, so both together would count the traffic twice.
    if not any(demand.mbps for demand in demands):
        demands += _lsp_demands(plan, notes)
    plan.rows("TrafficLevels", "Name")
    notes.about_each(
        plan.unread(), "Only the topology and the demands are read; other tables and columns are left out."
    )
    name = properties.get("Title") or path.stem
    topology = Topology(path, name, tuple(_node(row, sites) for row in nodes), links, classes=classes)
    return Content(topology, Matrix.of(path, demands, notes))


def _node(row: Row, sites: Mapping[str, Row]) -> Node:
    located = row if row["Longitude"].text else sites.get(row["Site"].text, row)
    name = row["Name"].required()
    lon, lat = (located[axis].coordinate() for axis in ("Longitude", "Latitude"))
    return Node(row["Name"].place, name, name, lon, lat, row["IPAddress"].text)


def _links(plan: Plan, inactive_nodes: set[str], notes: Notes) -> Iterator[Link]:
    listed = plan.rows("Interfaces", "Node Interface", "IGPMetric Capacity ResvBW ResvBWPercent TEEnabled")
    interfaces = by_key(listed, "Node", "Interface")
    bundles_mbps = bundle_capacities_mbps(plan, notes)
    without_te = {key for key, row in interfaces.items() if is_off(row, "TEEnabled")}
    if without_te and len(without_te) == len(interfaces):
        notes.add("No interface has TE enabled, so all are planned as if they had.")
        without_te = set()
    limits = [limit for row in listed for limit in (row["ResvBW"], row["ResvBWPercent"]) if limit.text]
    if len(limits) >= len(listed) > 0 and not any(limit.number() for limit in limits):
        notes.add("No interface can reserve any bandwidth yet, so all are planned as if they could reserve it all.")
        for row in listed:
            row |= {column: row[column]._replace(text="") for column in ("ResvBW", "ResvBWPercent")}
    for row in plan.rows("Circuits", "NodeA NodeB", "Name InterfaceA InterfaceB Capacity Delay Active"):
        a, b = (_end(row, side, interfaces) for side in "AB")
        name = row["Name"].text or f"{a.node}-{b.node}"
        capacity_mbps = reservable_mbps(name, row, interfaces, bundles_mbps, notes)
        if is_off(row) or {a.node, b.node} & inactive_nodes:
            notes.about(name, "A circuit that is inactive, or ends at an inactive node, gets no capacity.")
            capacity_mbps = 0
        elif {(a.node, a.interface), (b.node, b.interface)} & without_te:
            notes.about(name, "An interface whose TEEnabled is F can carry no LSP, so its link gets no capacity.")
            capacity_mbps = 0
        yield Link(row["NodeA"].place, name, a, b, capacity_mbps, row["Delay"].delay_ms())


def _end(circuit: Row, side: str, interfaces: Mapping[Key, Row]) -> End:
    node = circuit[f"Node{side}"].required()
    interface = circuit[f"Interface{side}"].text
    listed = interfaces.get((node, interface))
    return End(node, listed["IGPMetric"].metric() if listed else None, interface)


def _class_of(row: Row) -> str:
    return row["ServiceClass"].text or _DEFAULT


def _key(row: Row) -> tuple[str, ...]:
    return (row["Name"].text, row["Source"].text, row["Destination"].text, _class_of(row))


def _label(row: Row) -> str:
    return row["Name"].text or f"{row['Source'].text} to {row['Destination'].text}"


def _of_one_level(traffic: Sequence[Row], column: str, notes: Notes) -> list[Row]:
    """Return one level's rows that have a value in `column`. Levels are alternatives, and must not be added up."""
    filled = [row for row in traffic if row[column].text]
    levels = list(dict.fromkeys(row["TrafficLevel"].text for row in filled))
    level = _DEFAULT if _DEFAULT in levels or not levels else levels[0]
    notes.about_each(
        (other for other in levels if other != level),
        f"Only the traffic level {shown(level)} is read; the others are left out.",
    )
    return [row for row in filled if row["TrafficLevel"].text == level]


def _demand_traffic(plan: Plan, notes: Notes) -> Iterator[Row]:
    demands = plan.rows("Demands", "Source Destination", "Name ServiceClass Active")
    traffic = plan.rows("DemandTraffic", "Source Destination Traffic", "Name ServiceClass TrafficLevel")
    chosen = _of_one_level(traffic, "Traffic", notes)
    with_traffic = set(map(_key, chosen))
    notes.about_each(
        (_label(row) for row in demands if _key(row) not in with_traffic), "A demand with no traffic is left out."
    )
    inactive = {_key(row) for row in demands if is_off(row)}
    for row in chosen:
        if _key(row) in inactive:
            notes.about(_label(row), "An inactive demand is left out.")
        elif any(row[end].text.endswith("}") for end in ("Source", "Destination")):
            notes.about(_label(row), "A demand that ends at something other than a node, such as an AS, is left out.")
        else:
            yield row


def _lsp_demands(plan: Plan, notes: Notes) -> Iterator[Demand]:
    lsps = by_key(plan.rows("LSPs", "Name Source", "Destination SetupBW Active FRRInterface"), "Source", "Name")
    measured_mbps = _measured_mbps(plan, notes)
    notes.about_each(
        (name for source, name in measured_mbps if (source, name) not in lsps),
        "The traffic of an LSP that is not in <LSPs> has no destination, and is left out.",
    )
    for key, lsp in lsps.items():
        name = lsp["Name"].text
        if is_off(lsp) or lsp["FRRInterface"].text or not lsp["Destination"].text:
            notes.about(name, "An LSP that is inactive, is a bypass or has no destination is left out.")
        elif key in measured_mbps:
            notes.add(
                "No demand has traffic, so the LSPs' measured traffic is the demand. It is one reading, not a peak."
            )
            yield Demand(lsp["Source"], lsp["Destination"], measured_mbps[key])
        elif lsp["SetupBW"].text:
            notes.about(name, "For an LSP with no measured traffic, its SetupBW stands in as the demand.")
            yield Demand(lsp["Source"], lsp["Destination"], lsp["SetupBW"].mbps())
        else:
            notes.about(name, "An LSP with neither measured traffic nor a SetupBW is left out.")


def _measured_mbps(plan: Plan, notes: Notes) -> dict[Key, float]:
    """Return each LSP's traffic: its row without a queue, or else the sum of its queues."""
    by_queue: defaultdict[Key, dict[str, float]] = defaultdict(dict)
    rows = plan.rows("LSPTraffic", "Name Source TraffMeas", "TrafficLevel Queue")
    for row in _of_one_level(rows, "TraffMeas", notes):
        queues = by_queue[row["Source"].text, row["Name"].text]
        if row["Queue"].text in queues:
            raise row["Name"].fault("An earlier row has the same Source, Name, TrafficLevel and Queue. Keep one.")
        queues[row["Queue"].text] = row["TraffMeas"].mbps()
    return {key: queues.get("", sum(queues.values())) for key, queues in by_queue.items()}


def _classes(listed: Sequence[str], traffic: Sequence[Row], notes: Notes) -> tuple[TrafficClass, ...]:
    used = dict.fromkeys(map(_class_of, traffic))
    names = [name for name in dict.fromkeys([_DEFAULT, *listed, *used]) if name in used]
    if len(names) > MAX_CLASSES:
        notes.add(f"There are {len(names):,} service classes but only {MAX_CLASSES} class types, so all are CT0.")
    if not 1 < len(names) <= MAX_CLASSES:
        return ONE_CLASS
    notes.add(
        f"The service classes become class types from CT0 up, in the order {', '.join(map(shown, names))}, "
        "each with bc_percent 100. A higher class type is the more important, so check the order and set the BCs."
    )
    return tuple(TrafficClass(ct, name, 100) for ct, name in enumerate(names))
