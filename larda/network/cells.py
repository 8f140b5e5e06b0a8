"""Read the header and the cells of a CSV file or a workbook, without what people put around a table."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.limits import MAX_COLUMNS, MAX_WORKBOOK_CELLS
from larda.config.quantities import mbps_in, mbps_per_unit
from larda.config.text import decoded, read_bytes
from larda.errors import InputError
from larda.network.header import MAX_TITLE_LINES, Score, column_key, find_header, is_total_label, is_units_row
from larda.network.workbook import Sheet, is_workbook, read_sheets, too_many_cells
from larda.units import Flags

_SPARE_CELLS = 4
_FOOTER = re.compile(
    r"\(?[0-9][0-9,.]* (rows?|records?|results?|items?)\b|(generated|exported|printed|created|showing|page|end of) "
    r"|(total|count|source|notes?)( \w+)?: ?\S|[-=_*]{3,}$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Cells:
    path: Path
    header_line: int
    header: list[str]
    rows: pd.DataFrame
    """Text without outer spaces, by line number and position."""
    uses_points: bool
    """Whether a point marks decimals even where no number shows it."""
    title: str
    """What stands above the header."""
    units: tuple[str, ...] = ()
    """The row of units below the header, if there is one."""


def read_cells(path: Path, encoding: str | None, score: Score, sheet_name: str) -> Cells:
    """Read a table. In a workbook, it is on the sheet called `sheet_name`, or else on the one that fits best."""
    content = read_bytes(path)
    if is_workbook(content):
        return _without_trimmings(_from_workbook(path, read_sheets(str(path), content), score, sheet_name))
    return _without_trimmings(_from_csv(path, decoded(path, content, encoding), score))


def _from_workbook(path: Path, sheets: dict[str, Sheet], score: Score, sheet_name: str) -> Cells:
    scores = {
        title: [score(list(map(column_key, row))) for row in rows[:MAX_TITLE_LINES]]
        for title, rows in sheets.items()
        if any(map(any, rows[:MAX_TITLE_LINES]))
    }
    if not scores:
        raise InputError(f"{path}: is empty. It needs a header and rows.")
    scores = {title: own for title, own in scores.items() if column_key(title) == sheet_name} or scores
    best = max(map(max, scores.values()))
    titles = [title for title, own in scores.items() if max(own) == best]
    if best and len(titles) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, titles))} all have the columns of the {sheet_name}. "
            f"Call the right one {sheet_name!r}."
        )
    sheet = sheets[titles[0]]
    header_index = next(index for index, own in enumerate(scores[titles[0]]) if own == best and any(sheet[index]))
    header = sheet[header_index]
    by_line = {line: row[: len(header)] for line, row in enumerate(sheet, 1) if line > header_index + 1 and any(row)}
    if len(by_line) * len(header) > MAX_WORKBOOK_CELLS:
        raise too_many_cells(str(path))
    padded = [row + [""] * (len(header) - len(row)) for row in by_line.values()]
    rows = pd.DataFrame(padded, list(by_line), range(len(header)), dtype="str")
    title = " ".join([titles[0], *(cell for row in sheet[:header_index] for cell in row)])
    return Cells(path, header_index + 1, header, rows, uses_points=False, title=title)


def _from_csv(path: Path, text: str, score: Score) -> Cells:
    header_index, delimiter, header = find_header(path, text, score)
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}, line {header_index + 1}: has over {MAX_COLUMNS:,} columns, the limit. Remove some.")
    *title_lines, body = text.split("\n", header_index)

    def too_long(line: int, count: int) -> InputError:
        return InputError(
            f"{path}, line {line}: has {count} cells, but the header has {len(header)}. "
            f"Put quotes around a cell that holds {delimiter!r}, and write numbers with a decimal point."
        )

    # Spare cells are nearly all empty, and as categories they are never made into texts.
    spare = range(len(header), len(header) + _SPARE_CELLS)
    try:
        rows = pd.read_csv(
            io.StringIO(body),
            sep=delimiter,
            header=None,
            names=range(spare.stop),
            index_col=False,
            dtype={column: "category" if column in spare else "str" for column in range(spare.stop)},
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if ragged := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
            raise too_long(int(ragged[2]) + header_index, int(ragged[3])) from None
        raise InputError(f"{path}: a quoted cell never ends. Close its quote.") from None
    rows.index = pd.RangeIndex(header_index + 1, header_index + 1 + len(rows))
    rows = rows.iloc[1:]
    overlong = np.argwhere(np.column_stack([_is_filled(rows[column]) for column in spare]))
    rows = rows.iloc[:, : len(header)].fillna("").apply(lambda column: column.str.strip())
    # Without a header, the better complaint is that its columns are missing.
    if len(overlong) and score(list(map(column_key, header))):
        raise too_long(int(rows.index[overlong[0, 0]]), len(header) + 1 + int(overlong[0, 1]))
    header = [name.strip() for name in header]
    return Cells(path, header_index + 1, header, rows, delimiter != ";", " ".join(title_lines))


def _is_filled(cells: "pd.Series[str]") -> Flags:
    return cells.isin([text for text in cells.cat.categories if text.strip()]).to_numpy()


def _without_trimmings(cells: Cells) -> Cells:
    """Drop blank rows, comments, code fences, repeated headers, a row of units, footers and a row of totals."""
    rows = cells.rows
    filled = (rows != "").to_numpy().sum(axis=1)
    is_dropped = (filled == 0) | (rows == cells.header).all(axis=1).to_numpy()
    lone = np.flatnonzero(filled == 1)
    is_dropped[lone] |= np.array([_is_remark(text, cells.title) for text in rows[0].iloc[lone]], np.bool_)
    rows = rows[~is_dropped]
    if len(rows) and _holds_units(first := rows.iloc[0].tolist()):
        cells = replace(cells, units=tuple(unit.strip("()[]") for unit in first))
        rows = rows.iloc[1:]
    return replace(cells, rows=rows.iloc[:-1] if len(rows) > 1 and _ends_with_totals(rows) else rows)


def _is_remark(text: str, title: str) -> bool:
    """Tell whether a row's only cell is a comment, a footer, or the title again on a later page."""
    return (
        text.startswith(("# ", "```")) or bool(_FOOTER.match(text)) or (" " in text and text == title.strip(" ,;\t|"))
    )


def _holds_units(row: list[str]) -> bool:
    """A router may be called s or ms, so a row with just such a name is none of units."""
    return is_units_row(row) and (not row[0].isalpha() or bool(mbps_per_unit(row[0])))


def _ends_with_totals(rows: pd.DataFrame) -> bool:
    """Tell whether the last row is a label such as Total, and sums."""
    last = rows.iloc[-1]
    (_, label), *sums = last[last != ""].items()
    if not is_total_label(label) or not sums:
        return False
    if not all(text.startswith("=") or mbps_in(text, ".") is not None or mbps_in(text, ",") for _, text in sums):
        return False
    # A link may be called Total, but then it lacks nothing that all other rows have before their numbers.
    is_lacking = (last == "") & (rows.iloc[:-1] != "").all()
    if is_lacking.loc[: sums[0][0]].any():
        return True
    numbers = rows[[position for position, _ in sums]].apply(pd.to_numeric, errors="coerce")
    return bool(np.allclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-4))
