"""pyNTM's model files. As in pyNTM, columns are read by position."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from larda.config.limits import MAX_LINKS, MAX_NODES, check_count
from larda.errors import InputError
from larda.importers.model import Content, Demand, End, Link, Matrix, Node, Topology
from larda.importers.normalise import joined, paired
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, Place, Row, lines_of, row_of, shown

_Line = tuple[Place, list[str]]
_INTERFACE_COLUMNS = ("node_object_name", "remote_node_object_name", "name", "cost", "capacity")
_COLUMNS = {
    "INTERFACES_TABLE": (*_INTERFACE_COLUMNS, "circuit_id", "rsvp_enabled", "percent_reservable_bandwidth"),
    "NODES_TABLE": ("name", "lon", "lat", "igp_shortcuts_enabled"),
    "DEMANDS_TABLE": ("source", "dest", "traffic", "name"),
    "RSVP_LSP_TABLE": ("source", "dest", "name", "configured_setup_bw", "manual_metric"),
}


def read(path: Path, notes: Notes) -> Content:
    tables = _tables(path)
    if len(tables.get("INTERFACES_TABLE", [])) < 2:
        raise InputError(f"{path}: has no INTERFACES_TABLE with rows. Add it, or check --format.")
    check_count(path, (len(tables["INTERFACES_TABLE"]) - 1) // 2, MAX_LINKS, "links")
    check_count(path, len(tables.get("NODES_TABLE", [])) - 1, MAX_NODES, "nodes")
    interfaces, listed_nodes, demands, lsps = (list(_rows(title, tables.get(title, []))) for title in _COLUMNS)
    notes.add("pyNTM states no unit; capacities and traffic are read as Mbit/s.")
    notes.about_each((lsp["name"].text for lsp in lsps), "LSPs are left out, since larda plans its own.")
    arcs = [_arc(row, notes) for row in interfaces]
    links = _circuits(interfaces, arcs, notes) if "circuit_id" in interfaces[0] else paired(arcs, notes)
    nodes = [_node(row) for row in listed_nodes]
    listed = {node.key for node in nodes}
    implied = {end.node: arc.place for arc in arcs for end in (arc.a, arc.b) if end.node not in listed}
    nodes += [Node(place, name, name) for name, place in implied.items()]
    named = tuple(replace(link, name="_".join(link.name.split())) for link in links)
    return Content(Topology(path, path.stem, tuple(nodes), named), Matrix.of(path, _demands(demands, notes), notes))


def _tables(path: Path) -> dict[str, list[_Line]]:
    tables: dict[str, list[_Line]] = {}
    lines = None
    for place, text in lines_of(path):
        title = text.strip()
        if not title:
            lines = None
        elif title in _COLUMNS and title not in tables:
            lines = tables[title] = []
        elif lines is None:
            raise place.fault(
                f"{shown(title)} is outside any table. Remove the empty line above it, "
                f"or begin a table that the file does not have yet: {', '.join(_COLUMNS)}."
            )
        else:
            # Early versions of pyNTM split at any space.
            lines.append((place, [cell.strip() for cell in text.rstrip().split("\t" if "\t" in title else None)]))
    return tables


def _rows(title: str, lines: Sequence[_Line]) -> Iterator[Row]:
    if not lines:
        return
    place, header = lines[0]
    columns = [name for name in _COLUMNS[title] if name != "circuit_id" or name in " ".join(header).casefold()]
    if not " ".join(header).casefold().startswith(columns[0][:4]):
        raise place.fault(f"{shown(' '.join(header))} is not the header of {title}. Write '{' '.join(columns)}'.")
    for place, cells in lines[1:]:
        if len(cells) > len(columns):
            raise place.fault(f"has {len(cells)} cells, but {title} has {', '.join(columns)}. Remove the others.")
        yield row_of(place, columns, cells)


def _node(row: Row) -> Node:
    name = row["name"].required()
    return Node(row["name"].place, name, name, row["lon"].coordinate(), row["lat"].coordinate())


def _arc(row: Row, notes: Notes) -> Link:
    a = row["node_object_name"].required()
    b = row["remote_node_object_name"].required()
    name = f"{a}-{b}"
    capacity_mbps = row["capacity"].mbps()
    rsvp = row["rsvp_enabled"].text
    percent = row["percent_reservable_bandwidth"]
    # To pyNTM, a row that ends early has RSVP on, but an empty cell turns it off.
    if rsvp == "TRUE":
        notes.about(name, "An rsvp_enabled of TRUE, as a spreadsheet writes it, is true, though not to pyNTM.")
    if (rsvp or percent.text) and rsvp not in ("T", "True", "true", "TRUE"):
        notes.about(name, "An interface whose rsvp_enabled is not true can carry no LSP, so its link gets no capacity.")
        capacity_mbps = 0
    elif percent.text and (share := percent.number(0, 1000) / 100) != 1:
        notes.about(name, "The capacity is the reservable part: capacity times percent_reservable_bandwidth.")
        capacity_mbps *= share
    row["cost"].required()
    return Link(row["name"].place, name, End(a, row["cost"].metric(), row["name"].text), End(b), capacity_mbps)


def _circuits(rows: Sequence[Row], arcs: Sequence[Link], notes: Notes) -> tuple[Link, ...]:
    circuits: defaultdict[str, list[Link]] = defaultdict(list)
    for row, arc in zip(rows, arcs, strict=True):
        circuits[row["circuit_id"].required()].append(arc)
    for circuit_id, (forth, *back) in circuits.items():
        if [(arc.b.node, arc.a.node) for arc in back] != [(forth.a.node, forth.b.node)]:
            faulty = Field(forth.place, "circuit_id", circuit_id)
            raise faulty.fault("Give it exactly two rows, one for each direction.")
    return tuple(joined(forth, back, notes) for forth, back in circuits.values())


def _demands(rows: Sequence[Row], notes: Notes) -> Iterator[Demand]:
    seen = set()
    for row in rows:
        demand = Demand(row["source"], row["dest"], row["traffic"].mbps())
        key = (demand.src.text, demand.dst.text, row["name"].text)
        if key in seen:
            ends = f"{demand.src.text} to {demand.dst.text}"
            notes.about(ends, "A demand that repeats an earlier one's ends and name is left out, as in pyNTM.")
        else:
            seen.add(key)
            yield demand
