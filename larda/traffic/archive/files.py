"""Find the measurement files, and read chosen columns of them piece by piece."""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv, fs

from larda.config.text import encoding_of
from larda.errors import InputError, StorageError
from larda.network.table import column_key, find_header

_CSV_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_PARQUET_ENDINGS = (".parquet", ".parq", ".pq")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_BATCH_ROWS = 1 << 20


class UnreadableFileError(InputError):
    def __init__(self, path: str, cause: Exception) -> None:
        super().__init__(
            f"{path}: cannot be read, and may be truncated ({str(cause).splitlines()[0][:200]}). "
            "Deliver it again, or set traffic.unreadable_files to skip."
        )


@dataclass(frozen=True)
class File:
    """Columns are named by their `column_key` throughout."""

    filesystem: fs.FileSystem
    path: str
    partitions: Mapping[str, str | None]
    """Columns that the folder names supply, as in ct=1/."""

    @property
    def is_csv(self) -> bool:
        return self.path.casefold().endswith(_CSV_ENDINGS)

    def parquet(self, as_dictionaries: Sequence[str] = (), metadata: pq.FileMetaData | None = None) -> pq.ParquetFile:
        source = self.filesystem.open_input_file(self.path)
        return pq.ParquetFile(
            source, metadata=metadata, read_dictionary=as_dictionaries, coerce_int96_timestamp_unit="us"
        )

    def csv_reader(self, expected: Sequence[str], columns: Sequence[str] | None = None) -> csv.CSVStreamingReader:
        """Every cell is read as text. `expected` helps to find the header."""
        with self.filesystem.open_input_stream(self.path) as stream:
            head = stream.read(1 << 16)
        encoding = encoding_of(head)
        text = codecs.getincrementaldecoder(encoding)(errors="replace").decode(head)
        header_index, delimiter, header = find_header(self.path, "\n".join(text.splitlines()), expected)
        return csv.open_csv(
            self.filesystem.open_input_stream(self.path),
            csv.ReadOptions(
                skip_rows=header_index + 1,
                column_names=header,
                encoding="utf8" if encoding.startswith("utf-8") else encoding,
                block_size=1 << 24,
            ),
            csv.ParseOptions(
                delimiter=delimiter, invalid_row_handler=lambda row: "error" if row.text.strip() else "skip"
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(header, pa.string()),
                include_columns=[name for name in columns or header if name in header],
                strings_can_be_null=True,
                null_values=[""],
            ),
        )

    def batches(
        self, columns: Sequence[str], labels: Sequence[str], row_groups: Sequence[int]
    ) -> Iterator[dict[str, Any]]:
        """Yield those of `columns` that the file has. `labels` repeat a lot, and are read as dictionaries."""
        try:
            if self.is_csv:
                batches = self.csv_reader(columns, columns)
            else:
                metadata = self.parquet().metadata
                own_name = {column_key(name): name for name in metadata.schema.names}
                parquet = self.parquet([own_name[key] for key in labels if key in own_name], metadata)
                names = [own_name[key] for key in columns if key in own_name]
                batches = parquet.iter_batches(_BATCH_ROWS, row_groups, names, use_threads=False)
            for batch in batches:
                from_folders = {
                    key: pa.repeat(pa.scalar(value, pa.string()), batch.num_rows)
                    for key, value in self.partitions.items()
                    if key in columns
                }
                yield from_folders | dict(zip(map(column_key, batch.schema.names), batch.columns, strict=True))
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise read_failure(self.path, error) from None


def read_failure(path: str, error: Exception) -> Exception:
    """Tell a damaged file, which will stay so, from storage that may answer next time."""
    if isinstance(error, OSError) and not isinstance(error, PermissionError) and (error.errno or "AWS" in str(error)):
        return StorageError(f"{path}: the storage did not deliver it ({error}).")
    return UnreadableFileError(path, error)


def find_files(location: str) -> tuple[list[File], list[str]]:
    """Return the data files at a path or URI, and the names of other files that lie among them."""
    try:
        filesystem, root = fs.FileSystem.from_uri(location) if "://" in location else (fs.LocalFileSystem(), location)
        kind = filesystem.get_file_info(root).type
        if kind == fs.FileType.File:
            return [File(filesystem, root, {})], []
        found = [] if kind == fs.FileType.NotFound else filesystem.get_file_info(fs.FileSelector(root, recursive=True))
    except pa.ArrowException as error:
        raise InputError(f"traffic.measurements is not a usable path or URI ({error}).") from None
    except OSError as error:
        raise StorageError(f"traffic.measurements cannot be listed ({error}).") from None
    if kind == fs.FileType.NotFound:
        raise InputError(f"{root}: does not exist. Correct traffic.measurements.")
    files, others = [], []
    for info in sorted((info for info in found if info.type == fs.FileType.File), key=lambda info: info.path):
        parts = PurePosixPath(info.path).relative_to(root).parts
        # Writers keep their bookkeeping under such names: _SUCCESS, _temporary/, .part-0.crc.
        if any(part.startswith(".") or (part.startswith("_") and "=" not in part) for part in parts):
            continue
        if parts[-1].casefold().endswith(_PARQUET_ENDINGS + _CSV_ENDINGS) or _is_bare_parquet(filesystem, info):
            pairs = (unquote(part).split("=", 1) for part in parts[:-1] if "=" in part)
            files.append(File(filesystem, info.path, {column_key(k): None if v == _HIVE_NULL else v for k, v in pairs}))
        else:
            others.append("/".join(parts))
    if not files:
        raise InputError(f"{root}: holds no .parquet or .csv files. Correct traffic.measurements.")
    return files, others


def _is_bare_parquet(filesystem: fs.FileSystem, info: fs.FileInfo) -> bool:
    """Hive and Trino write parquet files without an ending."""
    if "." in info.base_name:
        return False
    with filesystem.open_input_stream(info.path) as stream:
        return bool(stream.read(4) == b"PAR1")
