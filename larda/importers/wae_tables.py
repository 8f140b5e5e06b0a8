"""Split a WAE text plan file into its tables, and keep track of what is never read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from larda.config.text import read_text
from larda.importers.fields import Field, Place, shown

Row = dict[str, Field]
_TITLE = re.compile(r"<([^<>\t]+)>")


@dataclass
class PlanTable:
    title: str
    lines: list[tuple[Place, str]] = field(default_factory=list)
    _read_columns: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return max(len(self.lines) - 1, 0)

    def rows(self, required: str, optional: str = "") -> list[Row]:
        """Return the named columns, which are split by spaces. An absent optional column is empty."""
        if not self.lines:
            return []
        header, names = self._header(), f"{required} {optional}".split()
        self._read_columns.update(names)
        for name in names:
            if header.count(name) > 1 or (name not in header and name in required.split()):
                raise self.lines[0][0].fault(
                    f"<{self.title}> needs the column {name} exactly once. Correct the header, and split it by tabs."
                )
        rows = []
        for place, text in self.lines[1:]:
            cells = _cells(text)
            if len(cells) > len(header):
                raise place.fault(f"has {len(cells)} cells, but the header has {len(header)}. Remove the extra tab.")
            by_name = dict(zip(header, cells, strict=False))
            rows.append({name: Field(place, name, by_name.get(name, "")) for name in names})
        return rows

    def unread(self) -> Iterator[str]:
        """Name the table if it was never read, or else those of its unread columns that hold anything."""
        if not len(self):
            return
        if not self._read_columns:
            yield f"<{self.title}>"
            return
        filled = {index for _, text in self.lines[1:] for index, cell in enumerate(_cells(text)) if cell}
        for index, name in enumerate(self._header()):
            if index in filled and name not in self._read_columns:
                yield f"<{self.title}> {name}"

    def _header(self) -> list[str]:
        return _cells(self.lines[0][1])


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.rstrip().split("\t")]


def read_tables(path: Path) -> dict[str, PlanTable]:
    tables: dict[str, PlanTable] = {}
    table = None
    for number, text in enumerate(read_text(path).split("\n"), 1):
        place = Place(path, number)
        if not text.strip() or text.startswith("#"):
            continue
        if title := _TITLE.fullmatch(text.strip()):
            if title[1] in tables:
                raise place.fault(f"the table {shown(title[0])} appears twice. Join the two.")
            table = tables[title[1]] = PlanTable(title[1])
        elif table is None:
            raise place.fault(f"{shown(text)} is outside any table. Save the plan from WAE as a .txt file.")
        else:
            table.lines.append((place, text))
    return tables
