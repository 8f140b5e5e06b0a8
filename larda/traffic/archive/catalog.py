"""Check every file's columns, and note which span of time each row group covers, without reading the rates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from larda.config.traffic import TrafficSettings
from larda.errors import InputError, did_you_mean
from larda.network.table import column_key
from larda.traffic.archive.files import File, UnreadableFileError, find_files, read_failure
from larda.traffic.archive.values import NO_TIME, is_text, times_us
from larda.units import Ints

# Other columns that name a series: line cards, LSPs, queues. Counts, row numbers and delivery notes do not.
_NAMES_A_SERIES = re.compile(
    r"lsp|tunnel|card|slot|fpc|interface|if_?index|port$|queue|member|instance|series|dscp|tos$"
)
_NAMES_NO_SERIES = re.compile(
    r"^_|time|stamp|date|_at$|^(row_?|uu)?id$|file|batch|deliver|comment|note|packets|unnamed"
)
_CLASS_LIKE = ("class", "class_type", "classtype", "traffic_class", "cos", "qos", "dscp", "tos")


@dataclass(frozen=True)
class Piece:
    """A row group, or a whole CSV file."""

    file: File
    row_group: int
    rows: int
    first_us: int
    last_us: int
    series_columns: tuple[str, ...]


@dataclass(frozen=True)
class Catalog:
    pieces: tuple[Piece, ...]
    has_class: bool
    has_times_without_zone: bool
    unreadable: tuple[str, ...]
    warnings: tuple[str, ...]


def class_column(traffic: TrafficSettings) -> str:
    return column_key(traffic.columns.ct or traffic.columns.dscp or traffic.columns.tos or "ct")


def required_columns(traffic: TrafficSettings) -> list[str]:
    columns = traffic.columns
    ends = [columns.lsp] if columns.lsp else [columns.src, columns.dst]
    named = [columns.timestamp, *ends, columns.rate, columns.ct, columns.dscp, columns.tos, *(columns.series or ())]
    return [column_key(name) for name in named if name]


def make_catalog(traffic: TrafficSettings) -> Catalog:
    files, others = find_files(str(traffic.measurements))
    pieces: list[Piece] = []
    unreadable, types_seen = [], set()
    for file in files:
        try:
            types, own_pieces = _survey(file, traffic)
        except UnreadableFileError:
            if traffic.unreadable_files == "refuse":
                raise
            unreadable.append(file.path)
        else:
            pieces += own_pieces
            types_seen |= set(types.items())
    names = {name for name, _ in types_seen}
    has_class = class_column(traffic) in names or "(?P<ct>" in (traffic.lsp_pattern or "")
    time_types = {kind for name, kind in types_seen if name == column_key(traffic.columns.timestamp)}
    warnings = [f"{path} cannot be read, and was skipped." for path in unreadable[:5]]
    if others:
        warnings.append(f"Files that are neither parquet nor CSV were not read: {len(others):,}, such as {others[0]}.")
    if not has_class and (unused := sorted(names.intersection(_CLASS_LIKE))):
        warnings.append(f"The column {unused[0]!r} is not used as the class. If it is one, name it in traffic.columns.")
    return Catalog(
        tuple(pieces),
        has_class,
        any(is_text(kind) or (pa.types.is_timestamp(kind) and kind.tz is None) for kind in time_types),
        tuple(unreadable),
        tuple(warnings),
    )


def _survey(file: File, traffic: TrafficSettings) -> tuple[dict[str, pa.DataType], list[Piece]]:
    required = required_columns(traffic)
    try:
        parquet = None if file.is_csv else file.parquet()
        schema = parquet.schema_arrow if parquet else file.csv_reader(required).schema
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if "Empty CSV file" in str(error):  # a header and no rows
            return {}, []
        raise read_failure(file.path, error) from None
    if parquet and parquet.metadata.num_rows == 0:
        return {}, []
    own_types = {column_key(field.name): field.type for field in schema}
    types = dict.fromkeys(file.partitions, pa.string()) | own_types
    for name in required:
        if name not in types:
            raise InputError(
                f"{file.path}: the column {name!r} is missing; the file has {', '.join(map(repr, types))}."
                f"{did_you_mean(name, set(types) - set(required))} Name your own columns under traffic.columns."
            )
        if [column_key(own) for own in schema.names].count(name) > 1:
            raise InputError(f"{file.path}: the column {name!r} appears twice. Keep one.")
    series = _series_columns(own_types, traffic, file.is_csv)
    return types, [Piece(file, *span, series) for span in _spans(file, parquet, traffic)]


def _series_columns(types: dict[str, pa.DataType], traffic: TrafficSettings, is_all_text: bool) -> tuple[str, ...]:
    if traffic.columns.series is not None:
        return tuple(map(column_key, traffic.columns.series))
    return tuple(
        name
        for name, kind in sorted(types.items())
        if name not in (*required_columns(traffic), class_column(traffic)) and not _NAMES_NO_SERIES.search(name)
        if (is_text(kind) and not is_all_text)
        or ((is_text(kind) or pa.types.is_integer(kind)) and (_NAMES_A_SERIES.search(name) or "name" in name))
    )


def _spans(file: File, parquet: pq.ParquetFile | None, traffic: TrafficSettings) -> Iterator[tuple[int, int, int, int]]:
    """Row group, rows, first and last time. They come from the footer where it has them, and else from the column."""
    key, zone = column_key(traffic.columns.timestamp), traffic.timezone or "UTC"
    place = f"{file.path}: the column {key!r}"
    for group in range(parquet.num_row_groups if parquet else 1):
        ends = _ends_from_footer(parquet, group, key, place) if parquet and zone == "UTC" else None
        if parquet and ends is not None:
            yield group, parquet.metadata.row_group(group).num_rows, int(ends[0]), int(ends[1])
            continue
        rows, firsts, lasts = 0, [], []
        for batch in file.batches([key, column_key(traffic.columns.rate)][: 1 + (key in file.partitions)], [], [group]):
            times = times_us(batch[key], zone, place)
            rows, times = rows + len(times), times[times != NO_TIME]
            if len(times):
                firsts.append(int(times.min()))
                lasts.append(int(times.max()))
        if firsts:
            yield group, rows, min(firsts), max(lasts)


def _ends_from_footer(parquet: pq.ParquetFile, group: int, key: str, place: str) -> Ints | None:
    leaves = [column_key(name) for name in parquet.schema.names]
    if key not in leaves:
        return None
    statistics = parquet.metadata.row_group(group).column(leaves.index(key)).statistics
    if statistics is None or not statistics.has_min_max or statistics.physical_type not in ("INT32", "INT64", "DOUBLE"):
        return None
    try:
        return times_us(pa.array([statistics.min, statistics.max]), "UTC", place)
    except (ValueError, OverflowError):
        return None
