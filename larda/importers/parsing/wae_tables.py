"""The tables of a Cisco WAE text plan file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from larda.importers.parsing.fields import Field, Place, Row, lines_of, shown

Key = tuple[str, str]
"""A node, and the name of something at it."""
_TITLE = re.compile(r"<([^<>\t]+)>")
_NUMERIC = re.compile("Capacity|ResvBW.*|SetupBW|Traff(ic|Meas)|Delay|IGPMetric|L(ong|at)itude")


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
            rows.append({name: Field(place, name, _value(name, by_name.get(name, ""))) for name in names})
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


def _value(column: str, text: str) -> str:
    """WAE writes 'na' for a number that it does not have."""
    return "" if text == "na" and _NUMERIC.fullmatch(column) else text


class Plan:
    def __init__(self, path: Path) -> None:
        self._tables = _tables(path)

    def count(self, title: str) -> int:
        return len(self._tables.get(title, ()))

    def rows(self, title: str, required: str, optional: str = "") -> list[Row]:
        return self._tables.get(title, _Table(title)).rows(required, optional)

    def unread(self) -> list[str]:
        """Name whole tables first, since they matter more than columns."""
        names = (name for table in self._tables.values() for name in table.unread())
        return sorted(names, key=lambda name: name[-1] != ">")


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


def is_off(row: Row, column: str = "Active") -> bool:
    if (flag := row[column]).text.upper() not in ("", "T", "F", "TRUE", "FALSE"):
        raise flag.fault("Write T or F.")
    return flag.text.upper().startswith("F")


def by_key(rows: Sequence[Row], node: str, name: str) -> dict[Key, Row]:
    """Index the rows by these two columns."""
    found: dict[Key, Row] = {}
    for row in rows:
        if found.setdefault((row[node].text, row[name].text), row) is not row:
            raise row[name].fault(f"An earlier row has the same {node} and {name}. Keep one.")
    return found
