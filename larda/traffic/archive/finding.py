"""List the measurement files at a path or URI."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from urllib.parse import unquote

import pyarrow as pa
from pyarrow import fs

from larda.config.traffic import TrafficSettings
from larda.errors import InputError, StorageError
from larda.network.header import column_key
from larda.network.workbook import WORKBOOK_ENDINGS, is_workbook
from larda.traffic.archive.files import File, Format
from larda.traffic.formats.delta import LOG_FOLDER, current_files

_ENDINGS: dict[Format, tuple[str, ...]] = {
    "parquet": (".parquet", ".parq", ".pq", ".parquet.gzip", ".parquet.snappy", ".parquet.zstd"),
    "csv": (".csv", ".tsv", ".csv.gz", ".tsv.gz"),
    "json": tuple(f".{kind}{packing}" for kind in ("json", "jsonl", "ndjson") for packing in ("", ".gz")),
    "workbook": WORKBOOK_ENDINGS,
}
_TEXT_ENDINGS = (".txt", ".txt.gz")
_NULL_FOLDERS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_Folder = tuple[str, ...]


@dataclass(frozen=True)
class Found:
    files: tuple[File, ...]
    others: tuple[str, ...] = ()
    """The names of files that lie among them, and are no measurements."""
    unread_log: str | None = None
    """The kind of table whose log is not read, so that files which it has retired still count."""


def find_files(traffic: TrafficSettings, encoding: str | None) -> Found:
    location = str(traffic.measurements)
    try:
        filesystem, root = fs.FileSystem.from_uri(location) if "://" in location else (fs.LocalFileSystem(), location)
        info = filesystem.get_file_info(root)
        template = File(filesystem, root, {}, encoding, size_bytes=info.size or 0, date_order=traffic.date_order)
        if info.type == fs.FileType.NotFound:
            raise InputError(f"{root}: does not exist. Correct traffic.measurements.")
        if info.type != fs.FileType.File:
            return _in_folder(template)
        file = replace(template, name=info.base_name)
        return Found((replace(file, format=_format_by_ending(root) or _format_by_start(file)),))
    except pa.ArrowException as error:
        raise InputError(f"traffic.measurements is not a usable path or URI ({error}).") from None
    except OSError as error:
        raise StorageError(f"traffic.measurements cannot be listed ({error}).") from None


def _in_folder(root: File) -> Found:
    listed = root.filesystem.get_file_info(fs.FileSelector(root.path, recursive=True))
    infos = {
        PurePosixPath(info.path).relative_to(root.path).parts: info
        for info in sorted(listed, key=lambda info: info.path)
        if info.type == fs.FileType.File
    }
    logs = defaultdict(list)
    for parts, info in infos.items():
        if parts[-2:-1] == (LOG_FOLDER,):
            logs[parts[:-2]].append(info)
    files = [file for table, log in logs.items() for file in _delta_files(root, table, log, infos)]
    others = []
    for parts, info in infos.items():
        if _is_bookkeeping(parts) or any(parts[: len(table)] == table for table in logs):
            continue
        file = _file(root, info, _partitions(parts[:-1]))
        if own_format := _format_by_ending(file.name) or _bare_parquet(file):
            files.append(replace(file, format=own_format))
        else:
            others.append(file)
    if any(file.format in ("parquet", "csv") for file in files):
        files = [replace(file, may_be_other=file.format in ("json", "workbook")) for file in files]
    if not files:  # only then is a text file likely to be more than a note
        texts = [file for file in others if file.name.casefold().endswith(_TEXT_ENDINGS)]
        files = [replace(file, format=_format_by_start(file)) for file in texts]
        others = [file for file in others if not file.name.casefold().endswith(_TEXT_ENDINGS)]
    if not files:
        raise InputError(
            f"{root.path}: holds no .parquet or .csv files, nor .json, .xlsx or .txt. Correct traffic.measurements."
        )
    return Found(tuple(files), tuple(file.name for file in others), _unread_log(list(infos)))


def _delta_files(
    root: File, table: _Folder, log: Sequence[fs.FileInfo], infos: Mapping[_Folder, fs.FileInfo]
) -> Iterator[File]:
    place = "/".join([root.path.rstrip("/"), *table])
    for path, partition in current_files(root.filesystem, place, log).items():
        if (info := infos.get((*table, *PurePosixPath(path).parts))) is None:
            raise InputError(f"{place}: its Delta log lists {path}, which is not in it. Copy the whole table.")
        yield _file(root, info, _partitions(table) | {column_key(key): own for key, own in partition.items()})


def _file(root: File, info: fs.FileInfo, partitions: Mapping[str, str | None]) -> File:
    modified_us = info.mtime_ns and info.mtime_ns // 1000
    name = str(PurePosixPath(info.path).relative_to(root.path))
    return replace(
        root, path=info.path, name=name, partitions=partitions, modified_us=modified_us, size_bytes=info.size or 0
    )


def _partitions(folders: _Folder) -> dict[str, str | None]:
    pairs = (unquote(folder).split("=", 1) for folder in folders if "=" in folder)
    return {column_key(key): None if value in _NULL_FOLDERS else value for key, value in pairs}


def _is_bookkeeping(parts: _Folder) -> bool:
    """Writers keep such files as _SUCCESS, _temporary/ and .part-0.crc, and Excel one like ~$week.xlsx."""
    return any(part.startswith((".", "~$")) or (part.startswith("_") and "=" not in part) for part in parts)


def _unread_log(paths: Sequence[_Folder]) -> str | None:
    if any(parts[-1].endswith(".metadata.json") and "metadata" in parts for parts in paths):
        return "Iceberg"
    return "Hudi" if any(".hoodie" in parts for parts in paths) else None


def _format_by_ending(name: str) -> Format | None:
    return next((own for own, endings in _ENDINGS.items() if name.casefold().endswith(endings)), None)


def _format_by_start(file: File) -> Format:
    with file.reading(), file.stream() as stream:
        head = stream.read(64)
    if head.startswith(b"PAR1"):
        return "parquet"
    if is_workbook(head):
        return "workbook"
    return "json" if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s\[]*\{", head) else "csv"


def _bare_parquet(file: File) -> Format | None:
    """Recognise parquet without an ending, as Hive and Trino write it."""
    return "parquet" if "." not in PurePosixPath(file.name).name and _format_by_start(file) == "parquet" else None
