"""Say where a bad value is. Rows carry no position, so its column is read again once there is an error."""

import csv
import io
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from larda.errors import InputError
from larda.traffic.archive.files import CsvLayout, File, UnreadableFileError
from larda.units import Flags

Finder = Callable[[pa.Array], Flags]
"""Flags the cells that hold a certain value."""


class Place(NamedTuple):
    """A column of a file."""

    file: File
    key: str
    own_name: str | None
    """None if a folder's name supplies the column."""
    layout: CsvLayout | None

    def fault(self, complaint: str, finder: Finder | None = None) -> InputError:
        """Name the first line or row that `finder` flags."""
        position = ""
        # Trouble with the second reading must not hide the complaint.
        with suppress(pa.ArrowException, OSError, UnicodeError, csv.Error, UnreadableFileError):
            if finder and (row := self._first_row(finder)) is not None:
                position = _line_text(self.file, self.layout, row) if self.layout else f", row {row + 1}"
        return InputError(f"{self.file.path}{position}: the column {self.key!r} {complaint}")

    def _first_row(self, finder: Finder) -> int | None:
        if self.own_name is None:
            return None
        rows_before = 0
        for batch in self.file.batches({self.key: self.own_name}, [], None, self.layout):
            if len(found := np.flatnonzero(finder(batch[self.key]))):
                return rows_before + int(found[0])
            rows_before += len(batch[self.key])
        return None


def _line_text(file: File, layout: CsvLayout, row: int) -> str:
    """Arrow does not tell a row's line, and titles, empty lines and quoted line breaks set the two apart."""
    with io.TextIOWrapper(file.stream(), layout.encoding, errors="replace") as text:
        reader = csv.reader(islice(text, layout.header_index + 1, None), delimiter=layout.delimiter)
        lines_before = 0
        for cells in reader:
            if len(cells) == len(layout.header):
                if row == 0:
                    return f", line {layout.header_index + lines_before + 2}"
                row -= 1
            lines_before = reader.line_num
    return ""
