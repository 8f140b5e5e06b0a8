"""List the measurement files at a path or URI."""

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
from larda.network.workbook import WORKBOOK_ENDINGS
from larda.traffic.archive.files import CSV_ENDINGS, JSON_ENDINGS, File
from larda.traffic.formats.delta import LOG_FOLDER, current_files

_PARQUET_ENDINGS = (".parquet", ".parq", ".pq", ".parquet.gzip", ".parquet.snappy", ".parquet.zstd")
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
        return Found((template,)) if info.type == fs.FileType.File else _in_folder(template)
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
        if parts[-1].casefold().endswith(
            _PARQUET_ENDINGS + CSV_ENDINGS + JSON_ENDINGS + WORKBOOK_ENDINGS
        ) or _is_bare_parquet(root.filesystem, info):
            files.append(_file(root, info, _partitions(parts[:-1])))
        else:
            others.append("/".join(parts))
    if not files:
        raise InputError(
            f"{root.path}: holds no .parquet or .csv files, nor JSON or .xlsx. Correct traffic.measurements."
        )
    is_document = [file.path.casefold().endswith(JSON_ENDINGS + WORKBOOK_ENDINGS) for file in files]
    if not all(is_document):
        files = [
            replace(file, may_be_other=True) if own else file for file, own in zip(files, is_document, strict=True)
        ]
    return Found(tuple(files), tuple(others), _unread_log(list(infos)))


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
    return replace(root, path=info.path, partitions=partitions, modified_us=modified_us, size_bytes=info.size or 0)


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


def _is_bare_parquet(filesystem: fs.FileSystem, info: fs.FileInfo) -> bool:
    """Tell whether a file without an ending is parquet, as Hive and Trino write it."""
    if "." in info.base_name:
        return False
    with filesystem.open_input_stream(info.path) as stream:
        return bool(stream.read(4) == b"PAR1")
