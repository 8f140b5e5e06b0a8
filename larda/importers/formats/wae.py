"""Cisco WAE's text plan files: the topology and the demands."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from larda.config.classes import MAX_CLASSES
from larda.config.limits import MAX_LINKS, MAX_NODES, check_count
from larda.errors import InputError
from larda.importers.model import ONE_CLASS, Content, Demand, End, Link, Matrix, Node, Topology, TrafficClass
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, Place, Row, lines_of, shown

_DEFAULT = "Default"
_TITLE = re.compile(r"<([^<>\t]+)>")


def read(path: Path, notes: Notes) -> Content:
    tables = _tables(path)
    for title, limit, what in (("Nodes", MAX_NODES, "nodes"), ("Circuits", MAX_LINKS, "links")):
        if not tables.get(title):
            raise InputError(f"{path}: has no <{title}> table with rows. Save the whole plan from WAE as a .txt file.")
        check_count(path, len(tables[title]), limit, what)

    def rows(title: str, required: str, optional: str = "") -> list[Row]:
        return tables.get(title, _Table(title)).rows(required, optional)

    notes.add("A plan file states no units; capacities and traffic are read as Mbit/s, and delays as milliseconds.")
    properties = {row["Property"].text: row["Value"].text for row in rows("Network", "Property Value")}
    sites = {row["Name"].text: row for row in rows("Sites", "Name", "Longitude Latitude")}
    nodes = rows("Nodes", "Name", "Site Longitude Latitude Active")
    inactive_nodes = {row["Name"].text for row in nodes if _is_inactive(row)}
    interfaces = _by_end(rows("Interfaces", "Node Interface", "IGPMetric"))
    circuits = rows("Circuits", "NodeA NodeB", "Name InterfaceA InterfaceB Capacity Delay Active")
    links = tuple(_link(row, interfaces, inactive_nodes, notes) for row in circuits)
    listed_demands = rows("Demands", "Source Destination", "Name ServiceClass Active")
    all_traffic = rows("DemandTraffic", "Source Destination Traffic", "Name ServiceClass TrafficLevel")
    traffic = list(_traffic(listed_demands, all_traffic, notes))
    classes = _classes([row["Name"].text for row in rows("ServiceClasses", "Name")], traffic, notes)
    ct_of = {traffic_class.name: traffic_class.ct for traffic_class in classes}
    demands = (
        Demand(row["Source"], row["Destination"], row["Traffic"].mbps(), ct_of.get(_class_of(row), 0))
        for row in traffic
    )
    rows("TrafficLevels", "Name")
    # Whole tables first, since they matter more and only the first few are named.
    unread = sorted((name for table in tables.values() for name in table.unread()), key=lambda name: name[-1] != ">")
    notes.about_each(unread, "Only the topology and the demands are read; other tables and columns are left out.")
    name = properties.get("Title") or path.stem
    topology = Topology(path, name, tuple(_node(row, sites) for row in nodes), links, classes=classes)
    return Content(topology, Matrix.of(path, demands, notes))


def _is_inactive(row: Row) -> bool:
    if (active := row["Active"]).text.upper() not in ("", "T", "F", "TRUE", "FALSE"):
        raise active.fault("Write T or F.")
    return active.text.upper().startswith("F")


def _node(row: Row, sites: Mapping[str, Row]) -> Node:
    located = row if row["Longitude"].text else sites.get(row["Site"].text, row)
    name = row["Name"].required()
    return Node(row["Name"].place, name, name, located["Longitude"].coordinate(), located["Latitude"].coordinate())


def _by_end(interfaces: Sequence[Row]) -> dict[tuple[str, str], Row]:
    by_end: dict[tuple[str, str], Row] = {}
    for row in interfaces:
        if by_end.setdefault((row["Node"].text, row["Interface"].text), row) is not row:
            raise row["Interface"].fault("An earlier row has the same node and interface. Keep one.")
    return by_end


def _link(row: Row, interfaces: Mapping[tuple[str, str], Row], inactive_nodes: set[str], notes: Notes) -> Link:
    def end(side: str) -> End:
        node = row[f"Node{side}"].required()
        interface = row[f"Interface{side}"].text
        listed = interfaces.get((node, interface))
        return End(node, listed["IGPMetric"].metric() if listed else None, interface)

    a, b = map(end, "AB")
    name = row["Name"].text or f"{a.node}-{b.node}"
    capacity_mbps = row["Capacity"].mbps_if_given()
    if _is_inactive(row) or {a.node, b.node} & inactive_nodes:
        notes.about(name, "A circuit that is inactive, or ends at an inactive node, gets no capacity.")
        capacity_mbps = 0
    return Link(row["NodeA"].place, name, a, b, capacity_mbps, row["Delay"].delay_ms())


def _class_of(row: Row) -> str:
    return row["ServiceClass"].text or _DEFAULT


def _key(row: Row) -> tuple[str, ...]:
    return (row["Name"].text, row["Source"].text, row["Destination"].text, _class_of(row))


def _label(row: Row) -> str:
    return row["Name"].text or f"{row['Source'].text} to {row['Destination'].text}"


def _traffic(demands: Sequence[Row], traffic: Sequence[Row], notes: Notes) -> Iterator[Row]:
    """Yield the usable rows of one traffic level. Levels are alternatives, so adding them up would be wrong."""
    levels = list(dict.fromkeys(row["TrafficLevel"].text for row in traffic))
    level = _DEFAULT if _DEFAULT in levels or not levels else levels[0]
    notes.about_each(
        (other for other in levels if other != level),
        f"Only the traffic level {shown(level)} is read; the others are left out.",
    )
    chosen = [row for row in traffic if row["TrafficLevel"].text == level and row["Traffic"].text]
    with_traffic = set(map(_key, chosen))
    notes.about_each(
        (_label(row) for row in demands if _key(row) not in with_traffic), "A demand with no traffic is left out."
    )
    inactive = {_key(row) for row in demands if _is_inactive(row)}
    for row in chosen:
        if _key(row) in inactive:
            notes.about(_label(row), "An inactive demand is left out.")
        elif any(row[end].text.endswith("}") for end in ("Source", "Destination")):
            notes.about(_label(row), "A demand that ends at something other than a node, such as an AS, is left out.")
        else:
            yield row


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


@dataclass
class _Table:
    """One table of a plan file, which keeps track of the columns that were read."""

    title: str
    lines: list[tuple[Place, list[str]]] = field(default_factory=list)
    _read_columns: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return max(len(self.lines) - 1, 0)

    def rows(self, required: str, optional: str = "") -> list[Row]:
        """Return the named columns, which are split by spaces. An absent optional column is empty."""
        if not self.lines:
            return []
        header_place, header = self.lines[0]
        names = f"{required} {optional}".split()
        self._read_columns.update(names)
        for name in names:
            if header.count(name) > 1 or (name not in header and name in required.split()):
                raise header_place.fault(
                    f"<{self.title}> needs the column {name} exactly once. Correct the header, and split it by tabs."
                )
        rows = []
        for place, cells in self.lines[1:]:
            if len(cells) > len(header):
                raise place.fault(f"has {len(cells)} cells, but the header has {len(header)}. Remove the extra tab.")
            by_name = dict(zip(header, cells, strict=False))
            rows.append({name: Field(place, name, by_name.get(name, "")) for name in names})
        return rows

    def unread(self) -> list[str]:
        """Name the table if it was never read, or else those of its unread columns that hold anything."""
        if not len(self):
            return []
        if not self._read_columns:
            return [f"<{self.title}>"]
        filled = {index for _, cells in self.lines[1:] for index, cell in enumerate(cells) if cell}
        columns = (name for index, name in enumerate(self.lines[0][1]) if index in filled)
        return [f"<{self.title}> {name}" for name in columns if name not in self._read_columns]


def _tables(path: Path) -> dict[str, _Table]:
    tables: dict[str, _Table] = {}
    table = None
    for place, text in lines_of(path):
        if not text.strip() or text.startswith("#"):
            continue
        if title := _TITLE.fullmatch(text.strip()):
            if title[1] in tables:
                raise place.fault(f"the table {shown(title[0])} appears twice. Join the two.")
            table = tables[title[1]] = _Table(title[1])
        elif table is None:
            raise place.fault(f"{shown(text)} is outside any table. Save the plan from WAE as a .txt file.")
        else:
            table.lines.append((place, [cell.strip() for cell in text.rstrip().split("\t")]))
    return tables
