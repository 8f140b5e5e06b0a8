"""Read a CSV table as text, and convert its columns while collecting every fault with its line."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.text import read_text
from larda.errors import MOST_FAULTS_SHOWN, InputError, did_you_mean, listed
from larda.units import Flags, Floats, Indices

_DELIMITERS = ",;\t|"
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_CONTROL_CHARACTER = "[\x00-\x1f\x7f-\x9f\u2028\u2029]"


class Table:
    """A table's cells, stripped of spaces. Convert the columns, then call `raise_faults` before using the values."""

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        self.path = path
        self._cells = _read_cells(path, required, optional)
        self._faults: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._cells)

    def texts(self, column: str) -> list[str]:
        return self._cells[column].tolist()

    def complain(self, where: Flags | Sequence[bool], column: str, remedy: str | Callable[[str], str]) -> None:
        """Record a fault in `column` for each flagged row. `remedy` may depend on the cell's text."""
        rows = np.flatnonzero(where)
        for line, cell in self._cells[column].iloc[rows[:MOST_FAULTS_SHOWN]].items():
            advice = remedy if isinstance(remedy, str) else remedy(cell)
            shown = repr(cell) if cell else "empty"
            self._faults.append((int(str(line)), f"{self.path}, line {line}: {column} is {shown}. {advice}"))
        if len(rows) > MOST_FAULTS_SHOWN:
            rest = f"{self.path}: {len(rows) - MOST_FAULTS_SHOWN:,} later rows have the same fault in {column}."
            self._faults.append((self._faults[-1][0], rest))

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(listed([text for _, text in sorted(self._faults, key=lambda fault: fault[0])]))

    def refuse_repeats(self, columns: Sequence[str], remedy: str) -> None:
        self.complain(self._cells.duplicated(list(columns)).to_numpy(), columns[-1], remedy)

    def unique_names(self, column: str) -> list[str]:
        cells = self._cells[column]
        self.complain((cells == "").to_numpy(), column, "Every row needs one.")
        self.complain(cells.str.contains(_CONTROL_CHARACTER).to_numpy(), column, "Remove the control character.")
        self.refuse_repeats([column], "An earlier row has the same; make them differ.")
        return self.texts(column)

    def numbers(
        self, column: str, least: float, most: float, default: float | None = None, remedy: str | None = None
    ) -> Floats:
        """Convert a column. An empty cell takes `default`, and is a fault if there is none."""
        cells = self._cells[column]
        values = np.array(cells.where(cells.str.fullmatch(_NUMBER)).astype("float64"), np.float64)
        wrong = ~((values >= least) & (values <= most))
        if default is not None:
            empty = (cells == "").to_numpy()
            values[empty], wrong[empty] = default, False
        span = f"from {_plain(least)} to {_plain(most)}"
        self.complain(wrong, column, remedy or f"Write a number {span}, with a decimal point and no unit.")
        values[wrong] = least
        return values

    def positions(self, column: str, names: Sequence[str], what: str) -> Indices:
        """Look each cell up in `names`; `what` completes the sentence "It is not ..."."""
        found = pd.Index(list(names), dtype="str").get_indexer(pd.Index(self._cells[column])).astype(np.int32)
        self.complain(
            found < 0, column, lambda cell: f"It is not {what}.{did_you_mean(cell, names) or ' Correct or add it.'}"
        )
        return found


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def column_key(cell: str) -> str:
    """Columns are matched without regard to letter case, spaces or hyphens."""
    return re.sub(r"[\s-]+", "_", cell.strip().casefold())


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


def _read_cells(path: Path, required: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    """Return the known columns of the rows that are not blank, indexed by line number."""
    text = read_text(path)
    header_index, delimiter, header = find_header(path, text, required)
    _check_header(f"{path}, line {header_index + 1}", header, required, optional)
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(text.split("\n", header_index)[header_index:])),
            sep=delimiter,
            header=None,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if ragged := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
            raise InputError(
                f"{path}, line {int(ragged[2]) + header_index}: has {ragged[3]} cells, but the header has {ragged[1]}. "
                f"Put quotes around a cell that holds {delimiter!r}, and write numbers with a decimal point."
            ) from None
        raise InputError(f"{path}: a quoted cell never ends. Close its quote.") from None
    cells.index = pd.RangeIndex(header_index + 1, header_index + 1 + len(cells))
    cells = cells.iloc[1:].apply(lambda column: column.str.strip())
    cells = cells[(cells != "").any(axis=1)]
    known = {name: cells.iloc[:, header.index(name)] if name in header else "" for name in (*required, *optional)}
    return pd.DataFrame(known, index=cells.index, dtype="str")
