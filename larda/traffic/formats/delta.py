"""Replay a Delta table's log, to learn which of its parquet files are current."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from larda.config.limits import MAX_DELTA_LOG_BYTES
from larda.errors import InputError

LOG_FOLDER = "_delta_log"
Partition = dict[str, str | None]
_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
# They do not change which rows a file holds. Deletion vectors and column mapping are refused where they are in use.
_HARMLESS_FEATURES = {"timestampNtz", "typeWidening", "vacuumProtocolCheck", "deletionVectors", "columnMapping"}
_EXPORT = "Export the table as plain parquet."


def current_files(filesystem: fs.FileSystem, table: str, log: Sequence[fs.FileInfo]) -> dict[str, Partition]:
    """Return the partition values of each current file, by its path within the table."""
    needed = _files_to_replay(table, log)
    if (size := sum(info.size for info in needed)) > MAX_DELTA_LOG_BYTES:
        raise InputError(
            f"{table}: its Delta log has {size:,} bytes from the last checkpoint on, and the limit is "
            f"{MAX_DELTA_LOG_BYTES:,}. Compact the table and write a checkpoint."
        )
    files: dict[str, tuple[Partition, bool]] = {}
    latest: dict[str, Any] = {}
    for info in needed:
        try:
            _replay(_actions(filesystem, info), files, latest)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, pa.ArrowException) as error:
            raise InputError(f"{info.path}: is not a valid part of a Delta log ({error!r:.100}). {_EXPORT}") from None
    features = set(latest.get("features", ())) - _HARMLESS_FEATURES
    features |= {"column mapping"} if latest.get("mapping", "none") != "none" else set()
    features |= {"deletion vectors"} if any(has_deletions for _, has_deletions in files.values()) else set()
    if features:
        raise InputError(f"{table}: is a Delta table with {', '.join(sorted(features))}, which is not read. {_EXPORT}")
    return {path: partition for path, (partition, _) in files.items()}


def _replay(
    actions: Iterator[dict[str, Any]], files: dict[str, tuple[Partition, bool]], latest: dict[str, Any]
) -> None:
    added = {}
    for action in actions:
        if add := action.get("add"):
            added[unquote(add["path"])] = dict(add.get("partitionValues") or {}), bool(add.get("deletionVector"))
        if remove := action.get("remove"):
            files.pop(unquote(remove["path"]), None)
        if protocol := action.get("protocol"):
            latest["features"] = list(map(str, protocol.get("readerFeatures") or ()))
        if metadata := action.get("metaData"):
            latest["mapping"] = dict(metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none")
    files |= added  # the actions of one commit have no order


def _files_to_replay(table: str, log: Sequence[fs.FileInfo]) -> list[fs.FileInfo]:
    """Return the newest whole checkpoint, and the commits after it."""
    commits = {int(match[1]): info for info in log if (match := _COMMIT.fullmatch(info.base_name))}
    checkpoints = defaultdict(list)
    for info in log:
        if match := _CHECKPOINT.fullmatch(info.base_name):
            checkpoints[int(match[1]), int(match[2] or 1)].append(info)
    version, count = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    later = sorted(own for own in commits if own > version)
    if later != list(range(version + 1, version + 1 + len(later))) or not (later or count):
        raise InputError(f"{table}: its Delta log lacks some commits. Copy all of {LOG_FOLDER} with the table.")
    return [*checkpoints[version, count], *(commits[own] for own in later)]


def _actions(filesystem: fs.FileSystem, info: fs.FileInfo) -> Iterator[dict[str, Any]]:
    with filesystem.open_input_file(info.path) as stream:
        if info.path.endswith(".json"):
            yield from map(json.loads, filter(bytes.strip, stream.read().splitlines()))
            return
        # A checkpoint's tombstones retire nothing that it lists.
        columns = ["add.path", "add.partitionValues", "add.deletionVector", "protocol", "metaData.configuration"]
        for batch in pq.ParquetFile(stream).iter_batches(10_000, columns=columns):
            yield from batch.to_pylist()
