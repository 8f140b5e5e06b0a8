"""Check one file's columns, and note which span of time each of its row groups covers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from larda.config.traffic import TrafficSettings
from larda.errors import InputError, did_you_mean
from larda.network.csv_table import column_key
from larda.traffic.archive import values
from larda.traffic.archive.files import File, Place, parquet_keys
from larda.traffic.archive.labels import may_name_series


class Extent(NamedTuple):
    """The size and time span of a row group. If no row has a time, the first and last are NO_TIME."""

    rows: int
    timeless_rows: int
    first_us: int
    last_us: int


@dataclass(frozen=True)
class Survey:
    file: File
    types: Mapping[str, pa.DataType]
    """For CSV: text where a column has words or is required, and else a number."""
    extents: tuple[Extent, ...]
    has_decimal_commas: bool = False

    def has_column(self, key: str) -> bool:
        return key in self.types or key in self.file.partitions


def class_column(traffic: TrafficSettings) -> str:
    return column_key(traffic.columns.ct or traffic.columns.dscp or traffic.columns.tos or "ct")


def required_columns(traffic: TrafficSettings) -> list[str]:
    columns = traffic.columns
    ends = [columns.lsp] if columns.lsp else [columns.src, columns.dst]
    named = [columns.timestamp, *ends, columns.rate, columns.ct, columns.dscp, columns.tos, *(columns.series or ())]
    return [column_key(name) for name in named if name]


def survey(file: File, traffic: TrafficSettings) -> Survey | None:
    """Check a file's columns and find its extents. Return None if it has no rows."""
    with file.reading():
        return _survey_csv(file, traffic) if file.is_csv else _survey_parquet(file, traffic)


def _survey_parquet(file: File, traffic: TrafficSettings) -> Survey | None:
    parquet = file.parquet(only_peek=True)
    time_key = column_key(traffic.columns.timestamp)
    if parquet.metadata.num_rows == 0:
        return None
    schema = parquet.schema_arrow
    keys = parquet_keys(schema, time_key)
    _check_columns(file, keys, traffic)
    names = dict(zip(keys, schema.names, strict=True))
    types = dict(zip(keys, schema.types, strict=True))
    _check_types(file, types, traffic)
    paths = [parquet.schema.column(leaf).path for leaf in range(len(parquet.schema))]
    leaf = paths.index(names[time_key]) if names.get(time_key) in paths else None
    is_local = traffic.timezone not in (None, "UTC") and not getattr(types.get(time_key), "tz", None)
    # Where a folder's name gives the time, any column will do to count the rows.
    read = [time_key if time_key in names else keys[0]]
    file = replace(file, own_names=names)
    place = Place(file, time_key)
    extents = []
    for group in range(parquet.num_row_groups):
        extent = None if leaf is None or is_local else _from_footer(parquet, group, leaf, place)
        times = (batch[time_key] for batch in file.batches(read, [time_key], [group]))
        extents.append(extent or _extent(times, traffic.timezone or "UTC", place))
    return Survey(file, types, tuple(extents))


def _survey_csv(file: File, traffic: TrafficSettings) -> Survey | None:
    time_key = column_key(traffic.columns.timestamp)
    rate_key = column_key(traffic.columns.rate)
    layout = file.csv_layout(required_columns(traffic))
    _check_columns(file, layout.header, traffic)
    if not layout.has_rows:
        return None
    texts = set(required_columns(traffic))
    others = [key for key in layout.header if key not in texts and may_name_series(key)]
    file = replace(file, own_names={key: key for key in layout.header}, layout=layout)
    marks = set()
    with_point = []

    def times() -> Iterator[pa.Array]:
        for batch in file.batches([time_key, rate_key, *others], [time_key, rate_key]):
            texts.update([key for key in others if key not in texts and values.has_words(batch[key])])
            marks.update(values.decimal_marks(batch[rate_key]))
            with_point.append(values.number_with_point(batch[rate_key]))
            yield batch[time_key]

    extent = _extent(times(), traffic.timezone or "UTC", Place(file, time_key))
    if layout.delimiter == ";" and not marks and (cell := next(filter(None, with_point), None)):
        raise Place(file, rate_key).fault(
            f"holds {cell!r}, whose point may mark thousands or decimals. "
            "Write numbers without it, or with other than three decimals.",
            values.text_finder(cell),
        )
    types = {key: pa.string() if key in texts else pa.float64() for key in layout.header}
    return Survey(file, types, (extent,), has_decimal_commas=marks == {","})


def _check_columns(file: File, keys: list[str], traffic: TrafficSettings) -> None:
    required = required_columns(traffic)
    present = [*file.partitions, *keys]
    for key in required:
        if key not in present:
            raise InputError(
                f"{file.path}: the column {key!r} is missing; the file has {', '.join(map(repr, present))[:500]}."
                f"{did_you_mean(key, set(present) - set(required))} Name your own columns under traffic.columns."
            )
    for key in (*required, class_column(traffic)):
        if keys.count(key) > 1:
            raise InputError(f"{file.path}: the column {key!r} appears twice. Keep one.")


def _check_types(file: File, types: Mapping[str, pa.DataType], traffic: TrafficSettings) -> None:
    for key in (*required_columns(traffic), class_column(traffic)):
        if key in types and pa.types.is_nested(types[key]):
            raise InputError(f"{file.path}: the column {key!r} holds values of type {types[key]}. Write one per row.")
    rate_key = column_key(traffic.columns.rate)
    if traffic.has_counters and types.get(rate_key) in (pa.float16(), pa.float32()):
        raise InputError(
            f"{file.path}: the column {rate_key!r} holds counters as {types[rate_key]} numbers, which keep at most "
            "seven digits. Write them as integers."
        )


def _extent(batches: Iterable[pa.Array], timezone: str, place: Place) -> Extent:
    rows = 0
    timeless = 0
    ends = []
    for batch in batches:
        times = values.times_us(batch, timezone, place)
        known = times[times != values.NO_TIME]
        rows += len(times)
        timeless += len(times) - len(known)
        ends += [int(known.min()), int(known.max())] if len(known) else []
    values.check_times(np.array(ends, np.int64), timezone, place)
    return Extent(rows, timeless, min(ends, default=values.NO_TIME), max(ends, default=values.NO_TIME))


def _from_footer(parquet: pq.ParquetFile, index: int, leaf: int, place: Place) -> Extent | None:
    """Read the extent from the footer, for integers only: it neither counts NaN, nor orders text by time."""
    column = parquet.schema.column(leaf)
    group = parquet.metadata.row_group(index)
    if column.physical_type not in ("INT32", "INT64"):
        return None
    # pyarrow aborts the process when asked for damaged statistics, but only raises when it meets them while reading.
    next(parquet.iter_batches(1, [index], [column.path], use_threads=False), None)
    chunk = group.column(leaf)
    statistics = chunk.statistics if chunk.physical_type == column.physical_type else None
    if statistics is None or not (statistics.has_min_max and statistics.has_null_count):
        return None
    try:
        ends = values.times_us(pa.array([statistics.min, statistics.max]), "UTC", place)
    except (ValueError, OverflowError, KeyError):
        return None
    values.check_times(ends, "UTC", place)
    return Extent(group.num_rows, statistics.null_count, int(ends[0]), int(ends[1]))
