"""Convert a table's columns of text, while collecting every fault with its line."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from larda.config.quantities import PLAIN_NUMBER, DecimalMark, mbps_in, mbps_per_unit, number_in, pattern_showing
from larda.errors import MAX_FAULTS_SHOWN, InputError, did_you_mean, listed
from larda.network.cells import Cells, read_cells
from larda.network.header import CURRENCY, Naming, column_key, unit_in_name
from larda.units import Flags, Floats, Indices

_NUMERIC = (
    "lon",
    "lat",
    "capacity_mbps",
    "demand_mbps",
    "bandwidth_mbps",
    "igp_metric",
    "igp_metric_ba",
    "cost",
    "gamma",
    "delay_ms",
)
_UNIT_COLUMN = "((capacity|bandwidth|bw|speed|rate|demand|traffic)_?)?units?"
REPEATED_NAME = "An earlier row has the same; make them differ."
_AMBIGUOUS_MARK = "Its mark may be of thousands or of decimals. Write it without, or with other than three decimals."
_CONTROL_CHARACTER = "[\x00-\x1f\x7f-\x9f\u2028\u2029]"


class Table:
    """A table's cells, stripped of spaces. Convert the columns, then call `raise_faults` before using the values."""

    def __init__(
        self, cells: Cells, required: Sequence[str], optional: Sequence[str] = (), naming: Naming | None = None
    ) -> None:
        self.path = cells.path
        place = f"{cells.path}, line {cells.header_line}"
        self._naming = naming or Naming()
        self._positions = self._naming.positions(place, cells.header, required, optional)
        columns = {name: cells.rows[self._positions[name]] if self.has(name) else "" for name in (*required, *optional)}
        self._cells = pd.DataFrame(columns, index=cells.rows.index, dtype="str")
        self._source = cells
        self._faults: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._cells)

    def has(self, column: str) -> bool:
        return column in self._positions

    def drop(self, where: Sequence[bool]) -> None:
        self._cells = self._cells[~np.array(where, np.bool_)]

    def fill(self, column: str, texts: Sequence[str]) -> None:
        self._cells[column] = pd.array(list(texts), dtype="str")

    def heading(self, column: str) -> str:
        """Return what the file calls the column."""
        return self._source.header[self._positions[column]]

    def other_columns(self, key_pattern: str = "(?s).*") -> Iterator[tuple[str, list[str]]]:
        """Yield the heading and the cells of each column that is the user's own."""
        for position, heading in enumerate(self._source.header):
            if position not in self._positions.values() and re.fullmatch(key_pattern, column_key(heading)):
                yield heading, self._source.rows.loc[self._cells.index, position].tolist()

    def texts(self, column: str) -> list[str]:
        return self._cells[column].tolist()

    def distinct_texts(self, column: str) -> list[str]:
        return self._cells[column].unique().tolist()

    def complain(self, where: Flags | Sequence[bool], column: str, remedy: str | Callable[[str], str]) -> None:
        """Record a fault in `column` for each flagged row. `remedy` may depend on the cell's text."""
        rows = np.flatnonzero(where)
        is_renamed = self.has(column) and column_key(self.heading(column)) != column
        label = repr(self.heading(column)) if is_renamed else column
        for line, cell in self._cells[column].iloc[rows[:MAX_FAULTS_SHOWN]].items():
            advice = remedy if isinstance(remedy, str) else remedy(cell)
            shown = repr(cell) if cell else "empty"
            self._faults.append((int(str(line)), f"{self.path}, line {line}: {label} is {shown}. {advice}"))
        if len(rows) > MAX_FAULTS_SHOWN:
            rest = f"{self.path}: {len(rows) - MAX_FAULTS_SHOWN:,} later rows have the same fault in {label}."
            self._faults.append((self._faults[-1][0], rest))

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(listed([text for _, text in sorted(self._faults, key=lambda fault: fault[0])]))

    def names(self, column: str) -> list[str]:
        cells = self._cells[column]
        self.complain((cells == "").to_numpy(), column, "Every row needs one.")
        self.complain(cells.str.contains(_CONTROL_CHARACTER).to_numpy(), column, "Remove the control character.")
        return self.texts(column)

    def unique_names(self, column: str) -> list[str]:
        cells = self._cells[column]
        is_repeated = cells.duplicated() & (cells != "")
        self.complain(is_repeated.to_numpy(), column, REPEATED_NAME)
        return self.names(column)

    def numbers(self, column: str, minimum: float, maximum: float, default: float | None = None) -> Floats:
        """Convert a column. An empty cell takes `default`, and is a fault if there is none."""
        cells = self._cells[column]
        is_bandwidth = column.endswith("_mbps")
        read = mbps_in if is_bandwidth else number_in
        cells = cells.str.removesuffix("ms").str.strip() if column.endswith("_ms") else cells
        cells = _without_currency(cells) if column == "cost" else cells
        is_plain = cells.str.fullmatch(PLAIN_NUMBER if self._decimal_mark == "." else "[0-9]+")
        values = np.array(cells.where(is_plain).astype("float64"), np.float64)
        is_empty = (self._cells[column] == "").to_numpy()
        is_unusual = ~is_plain.to_numpy() & ~is_empty
        codes, texts = pd.factorize(cells[is_unusual])
        values[is_unusual] = np.array([read(text, self._decimal_mark) for text in texts], np.float64)[codes]
        if is_bandwidth:
            is_bare = np.nan_to_num(values) != 0
            is_bare[is_unusual] &= ~cells[is_unusual].str.contains(r"[^\W\d]$").to_numpy(np.bool_)
            row_units_mbps = self._row_units_mbps(column)
            values[is_bare] *= np.nan_to_num(row_units_mbps[is_bare], nan=1)
            is_bare &= np.isnan(row_units_mbps)
            values[is_bare] *= self._mbps_per_bare_number(column) if is_bare.any() else 1
        wrong = ~((values >= minimum) & (values <= maximum))
        if default is not None:
            values[is_empty] = default
            wrong[is_empty] = False

        def remedy(cell: str) -> str:
            reads_with_either_mark = None not in (read(cell, "."), read(cell, ","))
            if self._decimal_mark is None and reads_with_either_mark and read(cell, None) is None:
                return _AMBIGUOUS_MARK
            how = " Mbit/s, in the column's unit or with a unit as in 10G" if is_bandwidth else ""
            span = " to ".join(np.format_float_positional(bound, trim="-") for bound in (minimum, maximum))
            return f"Write a number from {span}{how}, with the file's one decimal mark."

        self.complain(wrong, column, remedy)
        values[wrong] = minimum
        return values

    def _row_units_mbps(self, column: str) -> Floats:
        """Return the unit that a column of units gives each row, or NaN. It counts where the heading states none."""
        for heading, texts in self.other_columns(_UNIT_COLUMN):
            sizes = {text: mbps_per_unit(text) or np.nan for text in set(texts)}
            if not unit_in_name(self.heading(column)) and not np.isnan(list(sizes.values())).all():
                stated = mbps_per_unit(self._naming.unit or "")
                is_wrong = [bool(text) and sizes[text] != (stated or sizes[text]) for text in texts]
                remedy = f"Its unit in {heading!r} is not one of bits per second, or not {self._naming.unit_key}."
                self.complain(is_wrong, column, f"{remedy} Correct it.")
                return np.array([sizes[text] for text in texts], np.float64)
        return np.full(len(self), np.nan)

    def _mbps_per_bare_number(self, column: str) -> float:
        """Return the unit of a column of bandwidths. Its heading, the row of units and the config must agree."""
        heading = self.heading(column)
        units = {
            "its heading": "Mbit/s" if column_key(heading) == column else unit_in_name(heading),
            "the row of units": self._source.units[self._positions[column]] if self._source.units else None,
            self._naming.unit_key: self._naming.unit,
        }
        sizes = {where: size for where, unit in units.items() if (size := mbps_per_unit(unit or ""))}
        place = f"{self.path}, line {self._source.header_line}: the column {heading!r}"
        if not sizes:
            remedy = f"Set {self._naming.unit_key}" if self._naming.unit_key else f"Call it {column!r} if it has Mbit/s"
            raise InputError(f"{place} states no unit of bits per second. {remedy}, or add the unit to its heading.")
        # A title is too loose to go by, as in 'Links over 10 Gbps', but it may contradict the config.
        units["the title"] = unit_in_name(re.sub(r"[0-9] ?[^\W\d]\S*", "", self._source.title))
        if list(sizes) == [self._naming.unit_key] and (size := mbps_per_unit(units["the title"] or "")):
            sizes["the title"] = size
        if len(set(sizes.values())) > 1:
            claims = " and ".join(f"{units[where]} by {where}" for where in sizes)
            raise InputError(f"{place} is in {claims}. Correct one.")
        return next(iter(sizes.values()))

    def positions(
        self, column: str, names: Sequence[str], what: str, aliases: Mapping[str, int] | None = None
    ) -> Indices:
        """Look each cell up in `names`, or else without regard to case. `what` completes "It is not ..."."""
        uses = Counter(name.casefold() for name in names)
        exactly = {name: position for position, name in enumerate(names)}
        loosely = dict(aliases or {})
        loosely |= {name.casefold(): position for name, position in exactly.items() if uses[name.casefold()] == 1}
        codes, texts = pd.factorize(self._cells[column])
        found = np.array(
            [exactly.get(text, loosely.get(text.casefold(), loosely.get(_plain(text), -1))) for text in texts], np.int32
        )[codes]
        self.complain(
            found < 0, column, lambda cell: f"It is not {what}.{did_you_mean(cell, names) or ' Correct or add it.'}"
        )
        return found

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        """Return the mark that the numbers show. If none does, only a comma-separated file is sure to use points."""
        numeric = {name: self._cells[name] for name in self._cells if name in _NUMERIC}
        columns = [_without_currency(cells) if name == "cost" else cells for name, cells in numeric.items()]
        shown = [mark for mark in get_args(DecimalMark) if any(_shows(column, mark) for column in columns)]
        if len(shown) == 1:
            return shown[0]
        has_commas = any(column.str.contains(",", regex=False).any() for column in columns)
        return "." if shown or (self._source.uses_points and not has_commas) else None


def read_table(
    path: Path, encoding: str | None, what: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """Read the table of the nodes, the modules or `what` else from a CSV file or a workbook."""
    return Table(read_cells(path, encoding, Naming().score(required), what), required, optional)


def _plain(name: str) -> str:
    """Return the name without full-width letters, no-break spaces and letter case."""
    return unicodedata.normalize("NFKC", name).casefold()


def _without_currency(cells: "pd.Series[str]") -> "pd.Series[str]":
    """Costs are only compared, so one currency can be ignored. Two are left in, and are then no numbers."""
    signs = set(re.findall(CURRENCY, " ".join(cells.unique())))
    return cells.str.replace(signs.pop(), "", n=1, regex=False).str.strip() if len(signs) == 1 else cells


def _shows(column: "pd.Series[str]", mark: str) -> bool:
    pattern = pattern_showing(mark)
    return any(pattern.fullmatch(cell) for cell in column[column.str.contains(f"[{mark}]|[.,].*[.,]")])
