"""What every format gives: some rows of a file, by column."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa
import pyarrow.compute as pc

from larda.config.quantities import mbps_per_unit
from larda.network.header import is_units_row
from larda.units import Ints

Opener = Callable[[], pa.NativeFile]
Wanted = Callable[[str], bool]
"""Tells by its key whether a column is to be read."""
PART_CELLS = 1 << 19
"""Formats that are parsed in Python hold no more cells at once."""


@dataclass(frozen=True)
class Part:
    names: Sequence[str]
    """As the file has them."""
    keys: Sequence[str]
    columns: Sequence[pa.Array]
    rows: int
    positions: Ints | None = None
    """Each row's line or row number, where the format tells."""
    position_word: str = "line"
    titles: tuple[str, ...] = ()
    """The cells above its header."""


def is_rate_unit(text: str) -> bool:
    return bool(mbps_per_unit(text) or re.fullmatch(r"[kKMGT]?i?(Bps|(B|[Bb]ytes?)/s(ec)?)", text))


def is_row_of_units(cells: Sequence[str]) -> bool:
    """Unlike an inventory, measurements may be in bytes."""
    return is_units_row(["-" if is_rate_unit(cell.strip(" ()[]")) else cell for cell in cells])


def with_unit(cells: pa.Array, unit: str | pa.Array) -> pa.Array:
    """Return the cells as text, with a unit after each number that has none."""
    text = cells.cast(pa.string())
    return pc.if_else(pc.match_substring_regex(text, r"\d\s*$"), pc.binary_join_element_wise(text, unit, " "), text)


class Layout(Protocol):
    """How one file of text is read. Every cell comes as text, and an empty one as null."""

    @property
    def header(self) -> Sequence[str]: ...

    @property
    def uses_points(self) -> bool:
        """Tell whether a point marks decimals even where no number shows it."""

    def parts(self, opener: Opener, wanted: Wanted) -> Iterator[Part]: ...

    def line_by_line(self) -> "Layout":
        """Return a layout that reads any arrangement of the format, and whose parts have positions."""


class DamageError(Exception):
    """A file cannot be parsed. Its arguments are the cause, and optionally a guess and a remedy."""


class IrregularError(Exception):
    """A file is more than a header and rows, and must be read line by line."""
