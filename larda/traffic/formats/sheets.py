"""Excel workbooks. Every sheet that has the columns is read, and its name is its title."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from larda.config.limits import MAX_WORKBOOK_BYTES
from larda.network.header import MAX_TITLE_LINES, column_key, having
from larda.network.workbook import DamagedWorkbookError, Sheet, check_workbook_size, read_sheets
from larda.traffic.formats.blocks import BlockReader
from larda.traffic.formats.part import DamageError, Opener, Part, Wanted


@dataclass(frozen=True)
class WorkbookLayout:
    path: str
    header: Sequence[str]
    needed: Sequence[str]
    header_indices: dict[str, int]
    """By sheet."""
    uses_points: bool = False

    def line_by_line(self) -> "WorkbookLayout":
        return self

    def parts(self, opener: Opener, wanted: Wanted) -> Iterator[Part]:
        sheets = _sheets(self.path, opener)
        for title, index in self.header_indices.items():
            rows = sheets[title]
            titles = [*(cell for cells in rows[:index] for cell in cells if cell), title]
            reader = BlockReader(rows[index], self.needed, titles, is_sheet=True)
            yield from reader.parts(enumerate(rows[index + 1 :], index + 2), wanted, f"sheet {title!r}, row")


def workbook_layout(path: str, opener: Opener, expected: Sequence[str]) -> WorkbookLayout:
    score = having(expected)
    sheets = _sheets(path, opener)
    scores = {
        title: [score(list(map(column_key, cells))) + any(cells) for cells in rows[:MAX_TITLE_LINES]]
        for title, rows in sheets.items()
    }
    best = max((max(own, default=0) for own in scores.values()), default=0)
    if not best:
        raise DamageError("it is empty")
    indices = {title: own.index(best) for title, own in scores.items() if best in own}
    title, index = next(iter(indices.items()))
    return WorkbookLayout(path, sheets[title][index], expected, indices)


def _sheets(path: str, opener: Opener) -> dict[str, Sheet]:
    with opener() as stream:
        content = stream.read(MAX_WORKBOOK_BYTES + 1)
    check_workbook_size(path, len(content))
    try:
        return read_sheets(path, content)
    except DamagedWorkbookError:
        raise DamageError("it cannot be opened as an Excel workbook") from None
