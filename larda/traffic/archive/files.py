"""Read chosen columns of a measurement file piece by piece, and say where a bad value is."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import fs

from larda.config.traffic import DateOrder
from larda.errors import InputError, StorageError
from larda.network.header import column_key
from larda.traffic.archive.shape import Batch, Shape
from larda.traffic.formats.delimited import csv_layout
from larda.traffic.formats.json_records import check_json_size, json_layout
from larda.traffic.formats.part import DamageError, Layout, Part, Wanted
from larda.traffic.formats.sheets import workbook_layout
from larda.traffic.window import to_us
from larda.units import Flags, Ints

Format = Literal["parquet", "csv", "json", "workbook"]
_PANDAS_INDEX = "__index_level_0__"
_DATE_FOLDERS = ("date", "day", "dt", "ds")
_BATCH_ROWS = 1 << 20
_HEAD_BYTES = 1 << 16
Finder = Callable[[pa.Array], Flags]
"""Flags the cells that hold a certain value."""


class UnreadableFileError(InputError):
    """The file is damaged, which traffic.unreadable_files may forgive."""


@dataclass(frozen=True)
class File:
    """A file of measurements. Columns are named by their `column_key` throughout."""

    filesystem: fs.FileSystem
    path: str
    partitions: Mapping[str, str | None]
    """Columns that the folder names supply, as in ct=1/."""
    legacy_encoding: str | None = None
    format: Format = "parquet"
    name: str = ""
    """The end of its path, from below traffic.measurements."""
    modified_us: int | None = None
    size_bytes: int = 0
    date_order: DateOrder | None = None
    may_be_other: bool = False
    """Whether it lies among parquet or CSV files, and may be a note or a report."""
    own_names: Mapping[str, str] = field(default_factory=dict)
    """A parquet file's name for each column, by key. The survey fills in this, `layout` and `shape`."""
    layout: Layout | None = None
    """None for parquet."""
    shape: Shape = field(default_factory=Shape)

    @property
    def folder_day_us(self) -> int | None:
        """Return the start of the day that its folders name, as date=2026-03-02/ or year=2026/month=3/day=2/ do."""
        parts = [self.partitions.get(key) or "" for key in ("year", "month", "day")]
        for text in (*(self.partitions.get(key) for key in _DATE_FOLDERS), "-".join(part.zfill(2) for part in parts)):
            with suppress(ValueError):
                return to_us(datetime.combine(date.fromisoformat(text or ""), time(), UTC))
        return None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Tell a damaged file, which will stay so, from storage that may answer next time."""
        try:
            yield
        except DamageError as error:
            raise self._unreadable(*error.args) from None
        except (pa.ArrowException, OSError, UnicodeError) as error:
            from_storage = isinstance(error, OSError) and (error.errno or "AWS" in str(error))
            if from_storage and not isinstance(error, PermissionError):
                raise StorageError(f"{self.path}: the storage did not deliver it ({error}).") from None
            if self.format in ("csv", "json") and (isinstance(error, UnicodeError) or "invalid UTF8" in str(error)):
                raise self._unreadable(str(error), "mix encodings", "Save it as UTF-8") from None
            raise self._unreadable(str(error)) from None

    def stream(self) -> pa.NativeFile:
        return self.filesystem.open_input_stream(self.path, "gzip" if self.path.casefold().endswith(".gz") else None)

    def parquet(self, as_dictionaries: Sequence[str] = (), only_peek: bool = False) -> pq.ParquetFile:
        """Open the file. With `only_peek`, a column is fetched page by page and not whole."""
        return pq.ParquetFile(
            self.filesystem.open_input_file(self.path),
            read_dictionary=as_dictionaries,
            **({"pre_buffer": False, "buffer_size": _HEAD_BYTES} if only_peek else {}),
            coerce_int96_timestamp_unit="us",
            page_checksum_verification=True,
        )

    def detect_layout(self, expected: Sequence[str]) -> Layout | None:
        """Find out how to read a file other than parquet. The `expected` keys help to find its header."""
        if self.format == "csv":
            return csv_layout(self.path, self.stream, self.legacy_encoding, expected)
        if self.format == "json":
            check_json_size(self.path, self.size_bytes)
            return json_layout(self.path, self.stream, self.legacy_encoding)
        if self.format == "workbook":
            return workbook_layout(self.path, self.stream, expected)
        return None

    def batches(
        self, keys: Sequence[str], labels: Sequence[str] = (), row_groups: Sequence[int] | None = None
    ) -> Iterator[Batch]:
        """Yield those `keys` that it has, and those `labels` that its folders supply. `labels` repeat a lot.

        Only the rows that traffic.where chooses are yielded.
        """
        for batch, _, _ in self.all_batches(keys, labels, row_groups):
            chosen = self.shape.selects(batch) if self.shape.where else None
            wanted = {key: column for key, column in batch.items() if key in keys}
            yield wanted if chosen is None else {key: column.filter(chosen) for key, column in wanted.items()}

    def all_batches(
        self, keys: Sequence[str] | None, labels: Sequence[str] = (), row_groups: Sequence[int] | None = None
    ) -> Iterator[tuple[Batch, Ints | None, Part]]:
        """Yield every row, with at least `keys`, or all columns. With each batch come its rows within a part."""
        shape = self.shape
        labels = [*labels, *shape.where]

        def is_wanted(key: str) -> bool:
            return keys is None or shape.is_wide or key in keys or key in shape.where

        if self.layout:
            parts = self.layout.parts(self.stream, is_wanted)
        else:
            parts = self._parquet_parts(is_wanted, labels, row_groups)
        for part in parts:
            batch, rows = shape.batch(part, self.path, self.name)
            count = part.rows if rows is None else len(rows)
            from_folders = {
                key: pa.repeat(pa.scalar(value, pa.string()), count)
                for key, value in self.partitions.items()
                if key in labels
            }
            yield from_folders | batch, rows, part

    def _parquet_parts(
        self, is_wanted: Wanted, labels: Sequence[str], row_groups: Sequence[int] | None
    ) -> Iterator[Part]:
        columns = {key: name for key, name in self.own_names.items() if is_wanted(key)}
        names = list(columns.values())
        parquet = self.parquet(as_dictionaries=[columns[key] for key in labels if key in columns])
        size = max(_BATCH_ROWS // len(names), 1) if self.shape.is_wide else _BATCH_ROWS
        # Where names and folders give all that is wanted, any column will do to count the rows.
        for batch in parquet.iter_batches(size, row_groups, names or parquet.schema_arrow.names[:1], use_threads=False):
            yield Part(names, list(columns), [_usable(batch[name]) for name in names], batch.num_rows, None, "row")

    def _unreadable(self, cause: str, guess: str = "be truncated", remedy: str = "Deliver it again") -> InputError:
        return UnreadableFileError(
            f"{self.path}: cannot be read, and may {guess} ({' '.join(cause.split())[:200]}). "
            f"{remedy}, or set traffic.unreadable_files to skip."
        )


def parquet_keys(schema: pa.Schema, time_key: str) -> list[str]:
    """Return each column's key. An unnamed pandas index of times stands in for a missing time column."""
    keys = [column_key(name) for name in schema.names]
    if time_key not in keys and _PANDAS_INDEX in keys and pa.types.is_timestamp(schema[keys.index(_PANDAS_INDEX)].type):
        keys[keys.index(_PANDAS_INDEX)] = time_key
    return keys


def _usable(column: pa.Array) -> pa.Array:
    """Check a dictionary's indices, as the parquet reader does not, and cast views, which few functions take."""
    if pa.types.is_dictionary(column.type):
        column.dictionary.validate(full=True)
        low, high = pc.min_max(column.indices).as_py().values()
        if low is not None and not 0 <= low <= high < len(column.dictionary):
            raise pa.ArrowInvalid("an index lies outside its dictionary")
    return column.cast(pa.string()) if column.type in (pa.string_view(), pa.binary_view()) else column


@dataclass(frozen=True)
class Place:
    """A column of a file."""

    file: File
    key: str

    def fault(self, complaint: str, finder: Finder | None = None) -> InputError:
        """Name the first line or row that `finder` flags. Rows carry no position, so the column is read again."""
        position = ""
        # Trouble with the second reading must not hide the complaint.
        with suppress(pa.ArrowException, OSError, UnicodeError, DamageError):
            position = self._first_position(finder) if finder else ""
        shape = self.file.shape
        is_made = self.key in shape.outside or (shape.is_wide and self.key in (shape.lsp_key, shape.rate_key))
        if not is_made:
            return InputError(f"{self.file.path}{position}: the column {self.key!r} {complaint}")
        if self.key == shape.rate_key:
            return InputError(f"{self.file.path}{position}: an LSP's column {complaint}")
        return InputError(
            f"{self.file.path}: the {'name or title' if self.key in shape.outside else 'header'} {complaint}"
        )

    def _first_position(self, finder: Finder) -> str:
        file = replace(self.file, layout=self.file.layout and self.file.layout.line_by_line())
        rows_before = 0
        for batch, rows, part in file.all_batches([self.key]):
            if self.key in batch:  # otherwise a folder's name supplies the column
                chosen = np.flatnonzero(file.shape.selects(batch))
                if len(found := chosen[finder(batch[self.key].take(chosen))]):
                    row = int(found[0] if rows is None else rows[found].min())
                    number = rows_before + row + 1 if part.positions is None else part.positions[row]
                    return f", {part.position_word} {number}"
            rows_before += part.rows
        return ""
