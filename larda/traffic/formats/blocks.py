"""Pick the data out of rows of cells: several blocks with titles and headers, comments, totals and a footer."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from larda.network.header import MAX_TITLE_LINES, column_key, is_total_label
from larda.traffic.formats.part import PART_CELLS, DamageError, Part, Wanted, is_rate_unit, is_row_of_units, with_unit

_STATISTIC = r"min(imum)?|max(imum)?|avg|mean|median|count|\d+th percentile"
MAY_START_NO_DATA = (
    rf"(?i)^\s*(#|```|\(\d+ rows?\)|((grand |sub)?totals?|sum|summe|gesamt|average|{_STATISTIC}):?\s*$|summary"
    r"|[a-z ]+:\s*$)"
)
"""Arrow and Python read this pattern alike."""
_MAY_START_NO_DATA = re.compile(MAY_START_NO_DATA)
_ANNOTATION = re.compile(r"#(group|datatype|default|constant|timezone)$|```")
_FOOTER = re.compile(
    r"summary\b|\(\d+ rows?( affected)?\)|\d+ rows? (selected|in set)\b|no match(ed|ing) flows", re.IGNORECASE
)
_MAX_FOOTER_LINES = 10
Row = tuple[int, list[str]]
"""A line number, and the cells."""


@dataclass
class _Block:
    header: list[str]
    needed: list[int]
    """The positions of the columns that every header has."""
    titles: tuple[str, ...]
    units: Sequence[str] = ()
    rows: list[Row] = field(default_factory=list)
    first_cells: Sequence[str] = ()

    def is_like_a_row(self, cells: Sequence[str]) -> bool:
        """Tell whether the cells have numbers where the first row has, and only there."""
        return len(cells) == len(self.first_cells) and all(
            _is_number(cells[own]) == _is_number(self.first_cells[own]) for own in self.needed
        )

    def take(self, wanted: Wanted, position_word: str) -> Iterator[Part]:
        """Yield the rows so far, if there are any, and forget them."""
        if not self.rows:
            return
        lines, rows = zip(*self.rows, strict=True)
        self.rows = []
        keys = list(map(column_key, self.header))
        chosen = [position for position, key in enumerate(keys) if wanted(key)]
        columns = [self._column(position, rows) for position in chosen]
        names = [self.header[position] for position in chosen]
        yield Part(
            names, [keys[own] for own in chosen], columns, len(rows), np.array(lines), position_word, self.titles
        )

    def _column(self, position: int, rows: Sequence[list[str]]) -> pa.Array:
        column = pa.array([cells[position] or None for cells in rows], pa.string())
        unit = self.units[position].strip(" ()[]") if self.units else ""
        return with_unit(column, unit) if is_rate_unit(unit) else column


class BlockReader:
    """Reads the rows that follow a file's first header. A later header has the same `needed` keys, the time first."""

    def __init__(self, header: Sequence[str], needed: Sequence[str], titles: Sequence[str], *, is_sheet: bool) -> None:
        self._needed = [key for key in needed if key in map(column_key, header)] or [column_key(header[-1])]
        self._marks = {name for name in header if column_key(name) in self._needed}
        self._has_time = self._needed[0] == needed[0]
        self._is_sheet = is_sheet
        self._block = self._new_block(list(header), titles)
        self._loose: list[Row] = []
        """Lines that must turn out to be the next block's titles."""
        self._comments: list[str] = []
        self._may_be_closing = False
        """Whether a blank line has come since the last row, and before any loose line."""
        self._footer_lines = 0

    def parts(self, rows: Iterable[Row], wanted: Wanted, position_word: str = "line") -> Iterator[Part]:
        for line, cells in rows:
            block = self._block
            if self._is_plain(cells):
                block.rows.append((line, cells))
            elif not self._marks.isdisjoint(cells) and set(self._needed) <= set(map(column_key, cells)):
                yield from block.take(wanted, position_word)
                titles = [*self._comments, *(cell for _, own in self._loose for cell in own if cell.strip())]
                self._block = self._new_block(cells, titles or block.titles)
                self._loose = []
                self._comments = []
                self._footer_lines = 0
            else:
                self._sort_out(line, cells)
            if len(block.rows) * len(block.header) >= PART_CELLS:
                yield from block.take(wanted, position_word)
        if not self._may_be_closing or any(cells[0][:1].isdigit() for _, cells in self._loose):
            self._refuse_loose_lines()
        yield from self._block.take(wanted, position_word)

    def _new_block(self, header: list[str], titles: Sequence[str]) -> _Block:
        keys = list(map(column_key, header))
        return _Block(header, [keys.index(key) for key in self._needed], tuple(titles))

    def _is_plain(self, cells: list[str]) -> bool:
        block = self._block
        return bool(
            block.rows
            and len(cells) == len(block.header)
            and cells[-1]
            and not (self._loose or self._comments or self._may_be_closing or self._footer_lines)
            and not (_MAY_START_NO_DATA.match(cells[0]))
            and self._marks.isdisjoint(cells)
        )

    def _sort_out(self, line: int, cells: list[str]) -> None:
        block = self._block
        filled = [text for cell in cells if (text := cell.strip(" \t\x1a"))]
        width = len(block.header)
        fits = not any(cells[width:]) and (self._is_sheet or not any(block.header[len(cells) :]))
        padded = [*cells, *[""] * width][:width]
        if not filled:
            self._may_be_closing |= not self._loose
        elif _ANNOTATION.match(filled[0]):
            pass
        elif filled[0].startswith("# ") or (filled[0].startswith("#") and not fits):
            self._comments = [*self._comments, *filled][-MAX_TITLE_LINES:]
        elif self._footer_lines or _FOOTER.match(filled[0]):
            self._footer_lines += 1
            if self._footer_lines > _MAX_FOOTER_LINES or block.is_like_a_row(cells):
                raise DamageError(f"line {line} follows the summary, with no header", "be two files", "Split it")
        elif self._is_a_total(filled[0], padded, fits=fits):
            pass
        elif not block.rows and fits and is_row_of_units(cells):
            block.units = padded
        elif _may_be_a_title(filled, width, fits=fits):
            self._loose.append((line, cells))
            if len(self._loose) > MAX_TITLE_LINES:
                self._refuse_loose_lines()
        elif fits:
            self._refuse_loose_lines()
            self._comments = []
            self._may_be_closing = False
            block.rows.append((line, padded))
            block.first_cells = block.first_cells or padded
        else:
            raise DamageError(f"line {line} has {len(cells)} cells, and the header has {width}")

    def _is_a_total(self, label: str, cells: list[str], *, fits: bool) -> bool:
        needed = [cells[position].strip() for position in self._block.needed]
        lacks_needed = not fits or not all(needed)
        if is_total_label(label):
            return lacks_needed or needed[0] == label
        # A router may be called Max.
        is_statistic = re.fullmatch(f"({_STATISTIC}):?", label, re.IGNORECASE)
        return bool(is_statistic) and (lacks_needed or (self._has_time and needed[0] == label))

    def _refuse_loose_lines(self) -> None:
        if self._loose:
            line, cells = self._loose[0]
            raise DamageError(f"line {line} has only {' '.join(cells).strip()[:40]!r}, and no header follows it")


def _may_be_a_title(filled: list[str], width: int, *, fits: bool) -> bool:
    """A line that starts with a digit and has several cells, or all of them, is a row."""
    starts_with_digit = filled[0][0].isdigit()
    if len(filled) == 1 < width:
        return not (starts_with_digit and fits)
    return bool(re.fullmatch(r"[A-Za-z ]+:", filled[0])) or (not fits and not starts_with_digit and " " in filled[0])


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?\d+(\.\d*)?\s*", cell))
