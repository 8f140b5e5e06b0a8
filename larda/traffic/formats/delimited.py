"""CSV: by Arrow where a file is a header and rows, and otherwise line by line."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from larda.config.text import encoding_of
from larda.network.header import column_key, find_header, having
from larda.traffic.formats.blocks import MAY_START_NO_DATA, BlockReader, Row
from larda.traffic.formats.part import DamageError, IrregularError, Opener, Part, Wanted, is_row_of_units

_HEAD_BYTES = 1 << 20


@dataclass(frozen=True)
class CsvLayout:
    encoding: str
    header_index: int
    delimiter: str
    header: Sequence[str]
    needed: Sequence[str]
    titles: tuple[str, ...]
    is_regular: bool
    is_checked: bool = False
    """Whether a whole pass has shown it to be regular."""

    @property
    def uses_points(self) -> bool:
        return self.delimiter != ";"

    def line_by_line(self) -> "CsvLayout":
        return replace(self, is_regular=False)

    def parts(self, opener: Opener, wanted: Wanted) -> Iterator[Part]:
        if not self.is_regular:
            yield from BlockReader(self.header, self.needed, self.titles, is_sheet=False).parts(
                self._rows(opener), wanted
            )
            return
        try:
            yield from self._regular_parts(opener, wanted)
        except pa.ArrowInvalid as error:
            if self.is_checked or "invalid UTF8" in str(error):
                raise
            raise IrregularError from None

    def _rows(self, opener: Opener) -> Iterator[Row]:
        with io.TextIOWrapper(opener(), self.encoding) as text:
            # Files that were joined keep their byte-order marks.
            lines = (line.lstrip("\ufeff") for line in islice(text, self.header_index + 1, None))
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            lines_before = 0
            try:
                for cells in reader:
                    if reader.line_num > lines_before + 1 and re.search(self._whole_row, cells[-1]):
                        raise _open_quote(cells[-1])
                    yield self.header_index + lines_before + 2, cells
                    lines_before = reader.line_num
            except csv.Error as error:
                raise DamageError(f"line {self.header_index + lines_before + 2}: {error}", "be damaged") from None

    @property
    def _whole_row(self) -> str:
        """Return a pattern for a row inside a cell. Parsers let a cell with an open quote swallow all later rows."""
        return rf"\n([^\n{self.delimiter}]*[{self.delimiter}]){{{min(len(self.header) - 1, 100)}}}"

    def _regular_parts(self, opener: Opener, wanted: Wanted) -> Iterator[Part]:
        keys = list(map(column_key, self.header))
        numbers = [str(position) for position in range(len(keys))]
        chosen = [position for position, key in enumerate(keys) if wanted(key)]
        read = [str(own) for own in chosen or [0]] if self.is_checked else numbers
        reader = arrow_csv.open_csv(
            opener(),
            arrow_csv.ReadOptions(
                skip_rows=self.header_index + 1,
                column_names=numbers,
                encoding="utf8" if self.encoding.startswith("utf-8") else self.encoding,
                block_size=1 << 24,
                use_threads=False,
            ),
            arrow_csv.ParseOptions(
                delimiter=self.delimiter,
                newlines_in_values=True,
                invalid_row_handler=lambda row: "error" if row.text.strip(" \t\x1a" + self.delimiter) else "skip",
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(read, pa.string()),
                include_columns=read,
                strings_can_be_null=True,
                null_values=[""],
            ),
        )
        names = [self.header[own] for own in chosen]
        for batch in reader:
            if not self.is_checked:
                self._check(batch.columns, keys)
            columns = [batch[str(own)] for own in chosen]
            yield Part(names, [keys[own] for own in chosen], columns, batch.num_rows, titles=self.titles)

    def _check(self, columns: Sequence[pa.Array], keys: Sequence[str]) -> None:
        if len(swallowed := columns[-1].filter(pc.match_substring_regex(columns[-1], self._whole_row))):
            raise _open_quote(swallowed[0].as_py())
        signs = [pc.equal(columns[own], self.header[own]) for own, key in enumerate(keys) if key in self.needed]
        signs.append(pc.match_substring_regex(columns[0].unique(), MAY_START_NO_DATA))
        signs.append(reduce(pc.and_, map(pc.is_null, columns[1:] or columns)))
        if any(pc.any(sign).as_py() for sign in signs):
            raise IrregularError


def _open_quote(cell: str) -> DamageError:
    return DamageError(f"the quote before {cell[:40]!r} is not closed", "be damaged", "Close the quote")


def head_text(opener: Opener, legacy_encoding: str | None) -> tuple[str, str]:
    """Return a file's encoding, and its start with plain newlines."""
    with opener() as stream:
        head = stream.read(_HEAD_BYTES)
    encoding = encoding_of(head, legacy_encoding)
    text = codecs.getincrementaldecoder(encoding)(errors="replace").decode(head)
    if not text.strip():
        raise DamageError("it is empty")
    return encoding, text.replace("\r\n", "\n").replace("\r", "\n")


def csv_layout(path: str, opener: Opener, legacy_encoding: str | None, expected: Sequence[str]) -> CsvLayout:
    """Detect the encoding, delimiter and header, which the `expected` keys help to find."""
    encoding, text = head_text(opener, legacy_encoding)
    header_index, delimiter, header = find_header(path, text, having(expected))
    *above, _, below = [*text.split("\n", header_index + 2), ""][: header_index + 2]
    *title_rows, first = (next(csv.reader([line[:100_000]], delimiter=delimiter)) for line in (*above, below))
    titles = tuple(cell for cells in title_rows for cell in cells if cell.strip())
    is_regular = f'{delimiter} "' not in text and not is_row_of_units(first)
    return CsvLayout(encoding, header_index, delimiter, header, expected, titles, is_regular)
