"""Read the header and the cells of a CSV file or a workbook, without what people put around a table."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from larda.config.text import decoded, read_bytes
from larda.errors import InputError
from larda.network.header import MAX_TITLE_LINES, Score, column_key, find_header, is_total_label, is_units_row
from larda.network.workbook import Sheet, is_workbook, read_sheets

_SPARE_CELLS = 4


@dataclass(frozen=True)
class Cells:
    path: Path
    header_line: int
    header: list[str]
    rows: pd.DataFrame
    """Text without outer spaces, by line number and position."""
    uses_points: bool
    """Whether a point marks decimals even where no number shows it."""
    units: tuple[str, ...] = ()
    """The row of units below the header, if there is one."""


def read_cells(path: Path, encoding: str | None, score: Score, sheet_name: str) -> Cells:
    """Read a table. Of several sheets that fit `score` equally, the one called `sheet_name` is meant."""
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
    best = max(map(max, scores.values()))
    titles = [title for title, own in scores.items() if max(own) == best]
    titles = [title for title in titles if column_key(title) == sheet_name] or titles
    if best and len(titles) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, titles))} all have the columns of the {sheet_name}. "
            f"Call the right one {sheet_name!r}."
        )
    header_index = scores[titles[0]].index(best)
    rows = pd.DataFrame(sheets[titles[0]][header_index:]).fillna("").astype("str")
    rows.index = pd.RangeIndex(header_index + 1, header_index + 1 + len(rows))
    return Cells(path, header_index + 1, rows.iloc[0].tolist(), rows.iloc[1:], uses_points=False)


def _from_csv(path: Path, text: str, score: Score) -> Cells:
    header_index, delimiter, header = find_header(path, text, score)

    def too_long(line: int, count: int) -> InputError:
        return InputError(
            f"{path}, line {line}: has {count} cells, but the header has {len(header)}. "
            f"Put quotes around a cell that holds {delimiter!r}, and write numbers with a decimal point."
        )

    try:
        rows = pd.read_csv(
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
    rows.index = pd.RangeIndex(header_index + 1, header_index + 1 + len(rows))
    rows = rows.iloc[1:].fillna("").apply(lambda column: column.str.strip())
    overlong = np.argwhere((rows.iloc[:, len(header) :] != "").to_numpy())
    # Without a header, the better complaint is that its columns are missing.
    if len(overlong) and score(list(map(column_key, header))):
        raise too_long(int(rows.index[overlong[0, 0]]), len(header) + 1 + int(overlong[0, 1]))
    header = [name.strip() for name in header]
    return Cells(path, header_index + 1, header, rows.iloc[:, : len(header)], uses_points=delimiter != ";")


def _without_trimmings(cells: Cells) -> Cells:
    """Drop blank rows, comments, code fences, repeated headers, a row of units and a row of totals."""
    rows = cells.rows
    filled = (rows != "").to_numpy().sum(axis=1)
    is_remark = rows[0].str.match("# |```").to_numpy(np.bool_) & (filled == 1)
    rows = rows[(filled > 0) & ~is_remark & ~(rows == cells.header).all(axis=1).to_numpy()]
    if len(rows) and is_units_row(first := rows.iloc[0].tolist()):
        cells = replace(cells, units=tuple(unit.strip("()[]") for unit in first))
        rows = rows.iloc[1:]
    return replace(cells, rows=rows.iloc[:-1] if len(rows) > 1 and _ends_with_totals(rows) else rows)


def _ends_with_totals(rows: pd.DataFrame) -> bool:
    """Tell whether the last row is a label such as Total, and sums."""
    label, *others = rows.iloc[-1][rows.iloc[-1] != ""].items()
    if not is_total_label(label[1]) or not others:
        return False
    # A router may be called Total, and then has a name beside it, or a value that is no sum.
    if ((rows.iloc[-1] == "") & (rows.iloc[:-1] != "").all()).sum() >= 2:
        return True
    numbers = rows[[position for position, _ in others]].apply(pd.to_numeric, errors="coerce")
    return bool(np.allclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-4))
