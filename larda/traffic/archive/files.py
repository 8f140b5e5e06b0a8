"""Find the measurement files, read chosen columns of them piece by piece, and say where a bad value is."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv as arrow_csv
from pyarrow import fs

from larda.config.text import encoding_of
from larda.errors import InputError, StorageError
from larda.network.csv_table import column_key, find_header
from larda.traffic.window import to_us
from larda.units import Flags

_CSV_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_PARQUET_ENDINGS = (".parquet", ".parq", ".pq", ".parquet.gzip", ".parquet.snappy", ".parquet.zstd")
_PANDAS_INDEX = "__index_level_0__"
_NULL_FOLDERS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_DATE_FOLDERS = ("date", "day", "dt", "ds")
_BATCH_ROWS = 1 << 20
_HEAD_BYTES = 1 << 16
Finder = Callable[[pa.Array], Flags]
"""Flags the cells that hold a certain value."""


class UnreadableFileError(InputError):
    """The file is damaged, which traffic.unreadable_files may forgive."""


class CsvLayout(NamedTuple):
    encoding: str
    header_index: int
    delimiter: str
    header: list[str]
    has_rows: bool


@dataclass(frozen=True)
class File:
    """A parquet or CSV file. Columns are named by their `column_key` throughout."""

    filesystem: fs.FileSystem
    path: str
    partitions: Mapping[str, str | None]
    """Columns that the folder names supply, as in ct=1/."""
    legacy_encoding: str | None = None
    modified_us: int | None = None
    own_names: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each column, by key. The survey fills in this and `layout`."""
    layout: CsvLayout | None = None

    @property
    def is_csv(self) -> bool:
        return self.path.casefold().endswith((*_CSV_ENDINGS, ".txt"))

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
        except (pa.ArrowException, OSError, UnicodeError) as error:
            from_storage = isinstance(error, OSError) and (error.errno or "AWS" in str(error))
            if from_storage and not isinstance(error, PermissionError):
                raise StorageError(f"{self.path}: the storage did not deliver it ({error}).") from None
            if self.is_csv and (isinstance(error, UnicodeError) or "invalid UTF8" in str(error)):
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

    def csv_layout(self, expected: Sequence[str]) -> CsvLayout:
        """Detect the encoding, delimiter and header, which the `expected` columns help to find."""
        with self.stream() as stream:
            head = stream.read(_HEAD_BYTES)
        encoding = encoding_of(head, self.legacy_encoding)
        text = re.sub("\r\n?", "\n", codecs.getincrementaldecoder(encoding)(errors="replace").decode(head))
        if not text.strip():
            raise self._unreadable("it is empty")
        header_index, delimiter, header = find_header(self.path, text, expected)
        has_rows = len(head) == _HEAD_BYTES or bool("".join(text.split("\n")[header_index + 1 :]).strip())
        return CsvLayout(encoding, header_index, delimiter, header, has_rows)

    def batches(
        self, keys: Sequence[str], labels: Sequence[str] = (), row_groups: Sequence[int] | None = None
    ) -> Iterator[dict[str, Any]]:
        """Yield those `keys` that it has, and those `labels` that its folders supply. `labels` repeat a lot."""
        columns = {key: self.own_names[key] for key in keys if key in self.own_names}
        names = list(columns.values())
        if self.layout:
            batches = self._csv_batches(self.layout, names)
        else:
            parquet = self.parquet(as_dictionaries=[columns[key] for key in labels if key in columns])
            batches = parquet.iter_batches(_BATCH_ROWS, row_groups, names, use_threads=False)
        for batch in batches:
            from_folders = {
                key: pa.repeat(pa.scalar(value, pa.string()), batch.num_rows)
                for key, value in self.partitions.items()
                if key in labels
            }
            yield from_folders | {key: _usable(batch[name]) for key, name in columns.items()}

    def _csv_batches(self, layout: CsvLayout, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
        """Read every cell as text."""
        header = [*layout.header[:-1], layout.header[-1] or "_last"]
        reader = arrow_csv.open_csv(
            self.stream(),
            arrow_csv.ReadOptions(
                skip_rows=layout.header_index + 1,
                column_names=header,
                encoding="utf8" if layout.encoding.startswith("utf-8") else layout.encoding,
                block_size=1 << 24,
                use_threads=False,  # only then does an error name its row
            ),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter,
                newlines_in_values=True,
                invalid_row_handler=lambda row: "error" if row.text.strip(" \t\x1a" + layout.delimiter) else "skip",
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(header, pa.string()),
                include_columns=list(dict.fromkeys([*names, header[-1]])),
                strings_can_be_null=True,
                null_values=[""],
            ),
        )
        whole_row = rf"\n([^\n]*[{layout.delimiter}]){{{min(len(header) - 1, 100)}}}"
        for batch in reader:
            # The parser lets a last cell with an open quote swallow all later rows.
            swallowed = batch[header[-1]].filter(pc.match_substring_regex(batch[header[-1]], whole_row))
            if len(swallowed):
                cause = f"the quote before {swallowed[0].as_py()[:40]!r} is not closed"
                raise self._unreadable(cause, "be damaged", "Close the quote")
            yield batch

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
        column.validate(full=True)
    return column.cast(pa.string()) if column.type in (pa.string_view(), pa.binary_view()) else column


def find_files(location: str, encoding: str | None) -> tuple[list[File], list[str]]:
    """Return the data files at a path or URI, and the names of other files that lie among them."""
    try:
        filesystem, root = fs.FileSystem.from_uri(location) if "://" in location else (fs.LocalFileSystem(), location)
        kind = filesystem.get_file_info(root).type
        if kind == fs.FileType.File:
            return [File(filesystem, root, {}, encoding)], []
        found = [] if kind == fs.FileType.NotFound else filesystem.get_file_info(fs.FileSelector(root, recursive=True))
    except pa.ArrowException as error:
        raise InputError(f"traffic.measurements is not a usable path or URI ({error}).") from None
    except OSError as error:
        raise StorageError(f"traffic.measurements cannot be listed ({error}).") from None
    if kind == fs.FileType.NotFound:
        raise InputError(f"{root}: does not exist. Correct traffic.measurements.")
    files = []
    others = []
    for info in sorted((info for info in found if info.type == fs.FileType.File), key=lambda info: info.path):
        parts = PurePosixPath(info.path).relative_to(root).parts
        # Writers keep their bookkeeping under such names: _SUCCESS, _temporary/, .part-0.crc.
        if any(part.startswith(".") or (part.startswith("_") and "=" not in part) for part in parts):
            continue
        if parts[-1].casefold().endswith(_PARQUET_ENDINGS + _CSV_ENDINGS) or _is_bare_parquet(filesystem, info):
            pairs = (unquote(part).split("=", 1) for part in parts[:-1] if "=" in part)
            partitions = {column_key(key): None if value in _NULL_FOLDERS else value for key, value in pairs}
            files.append(File(filesystem, info.path, partitions, encoding, info.mtime_ns and info.mtime_ns // 1000))
        else:
            others.append("/".join(parts))
    if not files:
        raise InputError(f"{root}: holds no .parquet or .csv files. Correct traffic.measurements.")
    return files, others


def _is_bare_parquet(filesystem: fs.FileSystem, info: fs.FileInfo) -> bool:
    """Tell whether a file without an ending is parquet, as Hive and Trino write it."""
    if "." in info.base_name:
        return False
    with filesystem.open_input_stream(info.path) as stream:
        return bool(stream.read(4) == b"PAR1")


class Place(NamedTuple):
    """A column of a file."""

    file: File
    key: str

    def fault(self, complaint: str, finder: Finder | None = None) -> InputError:
        """Name the first line or row that `finder` flags. Rows carry no position, so the column is read again."""
        position = ""
        # Trouble with the second reading must not hide the complaint.
        with suppress(pa.ArrowException, OSError, UnicodeError, csv.Error, UnreadableFileError):
            if finder and (row := self._first_row(finder)) is not None:
                position = _line_text(self.file, self.file.layout, row) if self.file.layout else f", row {row + 1}"
        return InputError(f"{self.file.path}{position}: the column {self.key!r} {complaint}")

    def _first_row(self, finder: Finder) -> int | None:
        if self.key not in self.file.own_names:  # a folder's name supplies the column
            return None
        rows_before = 0
        for batch in self.file.batches([self.key]):
            if len(found := np.flatnonzero(finder(batch[self.key]))):
                return rows_before + int(found[0])
            rows_before += len(batch[self.key])
        return None


def _line_text(file: File, layout: CsvLayout, row: int) -> str:
    """Name a row's line, which Arrow does not tell. Titles, empty lines and quoted line breaks set the two apart."""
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
