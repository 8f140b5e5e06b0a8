"""Read a CSV table as text, and convert its columns while collecting every fault with its line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from larda.config.quantities import PLAIN_NUMBER, DecimalMark, mbps_in, number_in, pattern_showing
from larda.config.text import read_text
from larda.errors import MAX_FAULTS_SHOWN, InputError, did_you_mean, listed
from larda.units import Flags, Floats, Indices

_DELIMITERS = ",;\t|"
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
_AMBIGUOUS_MARK = "Its mark may be of thousands or of decimals. Write it without, or with other than three decimals."
_SPARE_CELLS = 4
_CONTROL_CHARACTER = "[\x00-\x1f\x7f-\x9f\u2028\u2029]"


class Table:
    """A table's cells, stripped of spaces. Convert the columns, then call `raise_faults` before using the values."""

    def __init__(self, path: Path, encoding: str | None, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.path = path
        self._cells, self._delimiter = _read_cells(path, read_text(path, encoding), required, optional)
        self._faults: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._cells)

    def texts(self, column: str) -> list[str]:
        return self._cells[column].tolist()

    def complain(self, where: Flags | Sequence[bool], column: str, remedy: str | Callable[[str], str]) -> None:
        """Record a fault in `column` for each flagged row. `remedy` may depend on the cell's text."""
        rows = np.flatnonzero(where)
        for line, cell in self._cells[column].iloc[rows[:MAX_FAULTS_SHOWN]].items():
            advice = remedy if isinstance(remedy, str) else remedy(cell)
            shown = repr(cell) if cell else "empty"
            self._faults.append((int(str(line)), f"{self.path}, line {line}: {column} is {shown}. {advice}"))
        if len(rows) > MAX_FAULTS_SHOWN:
            rest = f"{self.path}: {len(rows) - MAX_FAULTS_SHOWN:,} later rows have the same fault in {column}."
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
        self.complain(is_repeated.to_numpy(), column, "An earlier row has the same; make them differ.")
        return self.names(column)

    def numbers(self, column: str, minimum: float, maximum: float, default: float | None = None) -> Floats:
        """Convert a column. An empty cell takes `default`, and is a fault if there is none."""
        cells = self._cells[column]
        read = mbps_in if column.endswith("_mbps") else number_in
        is_plain = cells.str.fullmatch(PLAIN_NUMBER if self._decimal_mark == "." else "[0-9]+")
        values = np.array(cells.where(is_plain).astype("float64"), np.float64)
        is_empty = (cells == "").to_numpy()
        is_unusual = ~is_plain.to_numpy() & ~is_empty
        codes, texts = pd.factorize(cells[is_unusual])
        values[is_unusual] = np.array([read(text, self._decimal_mark) for text in texts], np.float64)[codes]
        wrong = ~((values >= minimum) & (values <= maximum))
        if default is not None:
            values[is_empty] = default
            wrong[is_empty] = False

        def remedy(cell: str) -> str:
            reads_with_either_mark = None not in (read(cell, "."), read(cell, ","))
            if self._decimal_mark is None and reads_with_either_mark and read(cell, None) is None:
                return _AMBIGUOUS_MARK
            unit = ", in Mbit/s or with a unit as in 10G" if read is mbps_in else ""
            span = " to ".join(np.format_float_positional(bound, trim="-") for bound in (minimum, maximum))
            return f"Write a number from {span}{unit}, with the file's one decimal mark."

        self.complain(wrong, column, remedy)
        values[wrong] = minimum
        return values

    def positions(
        self, column: str, names: Sequence[str], what: str, aliases: Mapping[str, int] | None = None
    ) -> Indices:
        """Look each cell up in `names`, or else without regard to case. `what` completes "It is not ..."."""
        uses = Counter(name.casefold() for name in names)
        exactly = {name: position for position, name in enumerate(names)}
        loosely = dict(aliases or {})
        loosely |= {name.casefold(): position for name, position in exactly.items() if uses[name.casefold()] == 1}
        codes, texts = pd.factorize(self._cells[column])
        found = np.array([exactly.get(text, loosely.get(text.casefold(), -1)) for text in texts], np.int32)[codes]
        self.complain(
            found < 0, column, lambda cell: f"It is not {what}.{did_you_mean(cell, names) or ' Correct or add it.'}"
        )
        return found

    @cached_property
    def _decimal_mark(self) -> DecimalMark | None:
        """Return the mark that the numbers show. If none does, only a comma-separated file is sure to use points."""
        columns = [self._cells[name] for name in self._cells if name in _NUMERIC]
        shown = [mark for mark in get_args(DecimalMark) if any(_shows(column, mark) for column in columns)]
        if len(shown) == 1:
            return shown[0]
        has_commas = any(column.str.contains(",", regex=False).any() for column in columns)
        return "." if shown or (self._delimiter != ";" and not has_commas) else None


def _shows(column: "pd.Series[str]", mark: str) -> bool:
    pattern = pattern_showing(mark)
    return any(pattern.fullmatch(cell) for cell in column[column.str.contains(mark, regex=False)])


def column_key(cell: str) -> str:
    """Return the name by which a column is matched, whatever its letter case, spaces, hyphens or brackets."""
    return re.sub(r"[\s()-]+", "_", cell.strip().casefold().removesuffix(")"))


def find_header(path: Path | str, text: str, required: Sequence[str]) -> tuple[int, str, list[str]]:
    """Return the index, delimiter and names of the early line that has the most required columns."""
    lines = text.split("\n", 20)[:20]
    readings = [
        (index, delimiter, [column_key(cell) for cell in next(csv.reader([line[:10_000]], delimiter=delimiter))])
        for index, line in enumerate(lines)
        if line.strip()
        for delimiter in _DELIMITERS
    ]
    if not readings:
        raise InputError(f"{path}: is empty. It needs a header with the columns {', '.join(required)}.")
    return max(readings, key=lambda reading: (len(set(required) & set(reading[2])), -reading[0], len(reading[2])))


def _check_header(place: str, header: list[str], required: Sequence[str], optional: Sequence[str]) -> None:
    known = [*required, *optional]
    faults = [
        f"{place}: the column {name!r} is missing; the header has {', '.join(map(repr, header))}. Add or rename it."
        for name in required
        if name not in header
    ]
    faults += [f"{place}: the column {name!r} appears twice. Keep one." for name in known if header.count(name) > 1]
    # Other columns are the user's own, but a misspelt optional one would silently give way to its default.
    absent = [name for name in optional if name not in header]
    faults += [
        f"{place}: the column {name!r} is unknown. Did you mean {near!r}? If not, give it a less similar name."
        for name in header
        if name not in known
        for near in get_close_matches(name, absent, n=1, cutoff=0.75)
    ]
    if faults:
        raise InputError(listed(faults))


def _read_cells(path: Path, text: str, required: Sequence[str], optional: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Return the known columns of the rows that are not blank, indexed by line number; and the delimiter."""
    header_index, delimiter, header = find_header(path, text, required)
    _check_header(f"{path}, line {header_index + 1}", header, required, optional)

    def too_long(line: int, count: int) -> InputError:
        return InputError(
            f"{path}, line {line}: has {count} cells, but the header has {len(header)}. "
            f"Put quotes around a cell that holds {delimiter!r}, and write numbers with a decimal point."
        )

    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(text.split("\n", header_index)[header_index:])),
            sep=delimiter,
            header=None,
            names=range(len(header) + _SPARE_CELLS),
            index_col=False,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if ragged := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
            raise too_long(int(ragged[2]) + header_index, int(ragged[3])) from None
        raise InputError(f"{path}: a quoted cell never ends. Close its quote.") from None
    cells.index = pd.RangeIndex(header_index + 1, header_index + 1 + len(cells))
    cells = cells.iloc[1:].fillna("").apply(lambda column: column.str.strip())
    is_filled = (cells != "").to_numpy()
    if len(overlong := np.argwhere(is_filled[:, len(header) :])):
        raise too_long(int(cells.index[overlong[0, 0]]), len(header) + 1 + int(overlong[0, 1]))
    cells = cells[is_filled.any(axis=1)]
    known = {name: cells.iloc[:, header.index(name)] if name in header else "" for name in (*required, *optional)}
    return pd.DataFrame(known, index=cells.index, dtype="str"), delimiter
