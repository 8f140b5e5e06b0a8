"""REPETITA's .graph and .demands files."""

import re
from pathlib import Path

from larda.config.limits import MAX_LINKS, MAX_NODES, check_count
from larda.errors import InputError
from larda.importers.model import Content, Demand, End, Link, Matrix, Node, Topology
from larda.importers.normalise import paired
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Field, Row, lines_of, row_of, shown

_COLUMNS = {
    "NODES": ["label", "x", "y"],
    "EDGES": ["label", "src", "dest", "weight", "bw", "delay"],
    "DEMANDS": ["label", "src", "dest", "bw"],
}
_MAX_ROWS = {"NODES": MAX_NODES, "EDGES": 2 * MAX_LINKS, "DEMANDS": MAX_NODES**2}
_MBPS_PER_KBPS = 1e-3
_MS_PER_US = 1e-3
# Light in fibre covers 20 km in this time, so a backbone has a longer link.
_SHORT_DELAY_MS = 0.1


def read(path: Path, notes: Notes) -> Content:
    tables = _tables(path)
    notes.add("REPETITA states no units; bandwidths are read as kbit/s.")
    matrix = None
    if "DEMANDS" in tables:
        demands = (
            Demand(_node_index(row["src"]), _node_index(row["dest"]), row["bw"].mbps(_MBPS_PER_KBPS))
            for row in tables["DEMANDS"]
        )
        matrix = Matrix.of(path, demands, notes, network_id=_network_name(path))
        if len(tables) == 1:
            return Content(matrix=matrix)
    if missing := [title for title in ("NODES", "EDGES") if title not in tables]:
        raise InputError(f"{path}: has no {missing[0]} table, so it may be cut short. Copy it again.")
    nodes = tuple(
        Node(row["label"].place, str(index), row["label"].text, row["x"].coordinate(), row["y"].coordinate())
        for index, row in enumerate(tables["NODES"])
    )
    arcs = [_arc(row) for row in tables["EDGES"]]
    notes.add("Delays are read as microseconds.")
    if 0 < (longest_ms := max((arc.delay_ms or 0 for arc in arcs), default=0)) < _SHORT_DELAY_MS:
        notes.add(
            f"The longest delay is only {longest_ms:g} ms, so the file may hold milliseconds. "
            "If so, multiply delay_ms by 1000."
        )
    return Content(Topology(path, path.stem, nodes, paired(arcs, notes), _network_name(path)), matrix)


def networks_beside(matrix: Matrix) -> list[Path]:
    """Return the graph that has the matrix's name. Demands name nodes by position, so would fit many graphs."""
    graph = matrix.path.with_name(f"{matrix.network_id}.graph")
    return [graph] if graph.is_file() else []


def _network_name(path: Path) -> str:
    return re.sub(r"(\.[0-9]+)?\.demands$|\.graph$", "", path.name)


def _node_index(field: Field) -> Field:
    return field._replace(text=str(field.whole_number()))


def _arc(row: Row) -> Link:
    a = End(_node_index(row["src"]).text, row["weight"].metric())
    b = End(_node_index(row["dest"]).text)
    capacity_mbps = row["bw"].mbps(_MBPS_PER_KBPS)
    return Link(row["label"].place, row["label"].text, a, b, capacity_mbps, row["delay"].delay_ms(_MS_PER_US))


def _tables(path: Path) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    sizes: dict[str, Field] = {}
    title = ""
    header = list[str]()
    for place, line in lines_of(path):
        cells = line.split()
        if not cells:
            continue
        if len(cells) == 2 and cells[0] in _COLUMNS and cells[0] not in tables:
            title = cells[0]
            header = []
            tables[title] = []
            sizes[title] = Field(place, f"the number of {title}", cells[1])
            check_count(path, sizes[title].whole_number(), _MAX_ROWS[title], title.lower())
        elif not title:
            raise place.fault(f"{shown(line)} opens no table. Begin with 'NODES n' or 'DEMANDS n'.")
        elif not header:
            if sorted(cells) != sorted(_COLUMNS[title]):
                raise place.fault(f"the header is {shown(' '.join(cells))}. Write '{' '.join(_COLUMNS[title])}'.")
            header = cells
        elif len(cells) != len(header):
            raise place.fault(f"{shown(line)} does not fit the header. Write '{' '.join(header)}'.")
        elif len(tables[title]) == int(sizes[title].text):
            raise sizes[title].fault("The table has more rows than that. Correct the number.")
        else:
            tables[title].append(row_of(place, header, cells))
    for title, size in sizes.items():
        if len(tables[title]) != size.whole_number():
            raise size.fault(f"The table has {len(tables[title]):,} rows, so it may be cut short. Copy it again.")
    return tables
