"""Check one file's columns, and note which span of time each of its row groups covers."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from larda.config.limits import MAX_COLUMNS
from larda.config.quantities import DecimalMark
from larda.config.traffic import TrafficSettings
from larda.errors import InputError, did_you_mean
from larda.network.header import column_key
from larda.traffic.archive import values
from larda.traffic.archive.files import File, Place, parquet_keys
from larda.traffic.archive.roles import class_column, may_name_series, needed_columns, required_columns
from larda.traffic.archive.shape import TITLE, Batch, shape_of, times_in
from larda.traffic.archive.texts import Labels, folded
from larda.traffic.archive.times import NO_TIME, check_times, times_us
from larda.traffic.formats.delimited import CsvLayout
from larda.traffic.formats.part import DamageError, IrregularError, Layout, Part
from larda.traffic.series.flows import MAX_FLOW_US, FlowColumns, flow_columns

_MAX_CHOICES_KEPT = 100
_MAX_TITLES_KEPT = 10_000
_RATES_TRIED = 100


class MissingColumnError(InputError):
    """A file lacks a column that the config names."""


@dataclass
class Extent:
    """The size and time span of a row group. If no row has a time, the first and last are NO_TIME."""

    rows: int = 0
    timeless_rows: int = 0
    first_us: int = NO_TIME
    last_us: int = NO_TIME


@dataclass
class Survey:
    file: File
    types: dict[str, pa.DataType]
    """For files of text: text where a column has words or is required, and else a number."""
    flows: FlowColumns
    extents: list[Extent] = field(default_factory=list)
    decimal_mark: DecimalMark | None = None
    unchosen_rows: int = 0
    """Those that traffic.where leaves out."""
    choices: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """What the columns of traffic.where hold."""
    longest_flow_us: int = 0
    flow_reach_us: int = 0
    """The furthest that a flow's start or end lies from its row's time."""
    has_ends_of_export: bool = False
    """Whether columns that are named like a flow's start and end turned out to span days."""
    uptime_key: str | None = None
    """A column that is named like a flow's start or end, but counts from the exporter's boot."""
    max_sampling: float = 0.0
    has_row_without_sampling: bool = False
    titles: set[str] = field(default_factory=set)
    """Those above rates that have no unit of their own."""

    def has_column(self, key: str) -> bool:
        return key in self.types or key in self.file.partitions


def survey(file: File, traffic: TrafficSettings) -> Survey | None:
    """Check a file's columns and find its extents. Return None if it has no rows."""
    with file.reading():
        layout = file.detect_layout(needed_columns(traffic))
        if layout is None:
            return _survey_parquet(file, traffic)
        try:
            return _survey_text(replace(file, layout=layout), traffic)
        except IrregularError:
            return _survey_text(replace(file, layout=layout.line_by_line()), traffic)


def _survey_parquet(file: File, traffic: TrafficSettings) -> Survey | None:
    parquet = file.parquet(only_peek=True)
    time_key = column_key(traffic.columns.timestamp)
    if parquet.metadata.num_rows == 0:
        return None
    schema = parquet.schema_arrow
    keys = parquet_keys(schema, time_key)
    file = replace(file, own_names=dict(zip(keys, schema.names, strict=True)))
    types = dict(zip(keys, schema.types, strict=True))
    first = Part(schema.names, keys, [pa.nulls(0)] * len(keys), 0)
    if not set(needed_columns(traffic)) <= {*keys, *file.partitions}:  # then its values may tell its shape
        first = replace(first, columns=next(parquet.iter_batches(1000)).columns)
    found = _shaped(file, first, types, traffic)
    _check_types(file, found.types, traffic)
    shape = found.file.shape
    paths = [parquet.schema.column(leaf).path for leaf in range(len(parquet.schema))]
    is_local = traffic.timezone not in (None, "UTC") and not getattr(types.get(time_key), "tz", None)
    needs_rows = is_local or shape.is_wide or shape.where or found.flows.keys
    name = file.own_names.get(time_key)
    leaf = paths.index(name) if name in paths and not needs_rows else None
    read = [time_key, *found.flows.keys]
    for group in range(parquet.num_row_groups):
        extent = None if leaf is None else _from_footer(parquet, group, leaf, Place(found.file, time_key))
        found.extents.append(extent or Extent())
        for batch, _, _ in () if extent else found.file.all_batches(read, [time_key], [group]):
            _note(found, batch, traffic)
    return _with_usable_flows(found, traffic)


def _survey_text(file: File, traffic: TrafficSettings) -> Survey | None:
    layout = file.layout
    assert layout is not None
    required = required_columns(traffic)
    rate_key = column_key(traffic.columns.rate)
    keys = list(map(column_key, layout.header))
    first = Part(layout.header, keys, [pa.nulls(0)] * len(keys), 0)
    if not set(needed_columns(traffic)) <= {*keys, *file.partitions}:
        with suppress(DamageError):  # if the header is not the right one, that is the better complaint
            first = next(layout.parts(file.stream, lambda _: True), first)
    if not keys:
        return None
    found = _shaped(file, first, dict.fromkeys(keys, pa.float64()), traffic)
    found.file = _timed_by_block(found.file, layout)
    found.extents.append(Extent())
    marks: Counter[DecimalMark] = Counter()
    doubtful = None
    for whole_batch, _, part in found.file.all_batches(None, [*required, rate_key]):
        batch = _note(found, whole_batch, traffic)
        for key, column in batch.items():
            if found.types.get(key) != pa.string() and (key in keys or key not in file.partitions):
                is_text = key in required or (may_name_series(key) and values.has_words(column))
                found.types[key] = pa.string() if is_text else pa.float64()
        if part.titles and not values.has_words(batch[rate_key][:_RATES_TRIED]):
            found.titles.update(part.titles[: max(_MAX_TITLES_KEPT - len(found.titles), 0)])
        marks += values.decimal_marks(batch[rate_key])
        doubtful = doubtful or values.ambiguous_number(batch[rate_key], "," if layout.uses_points else ".,")
    if doubtful and not (marks or traffic.decimal_mark):
        raise values.ambiguous_mark(Place(found.file, rate_key), doubtful)
    found.decimal_mark = values.usual_mark(marks)
    if isinstance(layout, CsvLayout):
        found.file = replace(found.file, layout=replace(layout, is_checked=True))
    return _with_usable_flows(found, traffic) if found.extents[0].rows or found.unchosen_rows else None


def _timed_by_block(file: File, layout: Layout) -> File:
    """Let the titles give the time, in the place of the file's name, if its blocks state several."""
    shape = file.shape
    if len(shape.outside.get(shape.time_key, ())) < 2:
        return file
    times = {next(times_in(part.titles), None) for part in layout.parts(file.stream, lambda _: False)}
    outside = {**shape.outside, shape.time_key: (TITLE,)}
    return replace(file, shape=replace(shape, outside=outside)) if len(times - {None}) > 1 else file


def _shaped(file: File, first: Part, types: dict[str, pa.DataType], traffic: TrafficSettings) -> Survey:
    """Start a survey: find the file's shape, and check that it then has every column."""
    if len(first.keys) > MAX_COLUMNS:
        raise InputError(f"{file.path}: has over {MAX_COLUMNS:,} columns, the limit. Write a row per sample.")
    shape = shape_of(first, list(file.partitions), traffic)
    keys = [*first.keys, *shape.outside]
    types |= dict.fromkeys(shape.outside, pa.string())
    if shape.fixed_keys is not None:
        keys = [*(key for key in keys if key in shape.fixed_keys), shape.lsp_key, shape.rate_key]
        types = {key: types.get(key, pa.string()) for key in keys}
    _check_columns(file, keys, first.keys, traffic)
    if shape.is_wide and not traffic.unit:
        raise InputError(f"{file.path}: has a column per LSP, so no column's name gives the unit. Set traffic.unit.")
    return Survey(replace(file, shape=shape), types, flow_columns([*keys, *file.partitions], traffic))


def _note(found: Survey, batch: Batch, traffic: TrafficSettings) -> Batch:
    """Add a batch to the survey's last extent, and return its rows that traffic.where chooses."""
    file = found.file
    if file.shape.where:
        for key in file.shape.where.keys() & batch.keys():
            texts = Labels(batch[key]).in_use()
            found.choices[key].update(texts[: max(_MAX_CHOICES_KEPT - len(found.choices[key]), 0)])
            found.choices[key].update(text for text in texts if folded(text) in file.shape.where[key])
        chosen = file.shape.selects(batch)
        found.unchosen_rows += int(np.count_nonzero(~chosen))
        batch = {key: column.filter(chosen) for key, column in batch.items()}
    place = Place(file, file.shape.time_key)
    timezone = traffic.timezone or "UTC"
    time_us = times_us(batch[place.key], timezone, place)
    known_us = time_us[time_us != NO_TIME]
    extent = found.extents[-1]
    extent.rows += len(time_us)
    extent.timeless_rows += len(time_us) - len(known_us)
    if not len(known_us):
        return batch
    check_times(np.array([known_us.min(), known_us.max()]), timezone, place)
    extent.first_us = int(known_us.min(initial=known_us[0] if extent.last_us == NO_TIME else extent.first_us))
    extent.last_us = int(known_us.max(initial=extent.last_us))
    if uptime_key := found.flows.uptime_key(batch, time_us, traffic):
        found.uptime_key = uptime_key
        found.flows = FlowColumns(sampling=found.flows.sampling)
        found.longest_flow_us = found.flow_reach_us = 0
    if found.flows.span_keys:
        start_us, end_us = found.flows.spans_us(batch, time_us, timezone, file)
        found.longest_flow_us = int((end_us - start_us).max(initial=found.longest_flow_us))
        found.flow_reach_us = int(np.maximum(end_us - time_us, time_us - start_us).max(initial=found.flow_reach_us))
    if found.flows.sampling:
        rates = found.flows.sampling_rates(batch, file)
        found.max_sampling = float(np.nan_to_num(rates).max(initial=found.max_sampling))
        found.has_row_without_sampling |= bool(np.isnan(rates).any())
    return batch


def _with_usable_flows(found: Survey, traffic: TrafficSettings) -> Survey:
    if found.flow_reach_us <= MAX_FLOW_US:
        return found
    if found.flows.is_doubtful and not found.flows.duration:
        flows = FlowColumns(sampling=found.flows.sampling)
        return replace(found, flows=flows, longest_flow_us=0, flow_reach_us=0, has_ends_of_export=True)
    raise InputError(
        f"{found.file.path}: by {' and '.join(map(repr, found.flows.span_keys))}, a flow lasts over a day, which is "
        f"the limit. A duration is in seconds unless its name ends in _ms. If {traffic.columns.rate!r} is counted per "
        "interval, set traffic.columns.duration to none."
    )


def _check_columns(file: File, keys: Sequence[str], own_keys: Sequence[str], traffic: TrafficSettings) -> None:
    required = required_columns(traffic)
    for key in required:
        if key not in (*file.partitions, *keys):
            present = [*file.partitions, *own_keys]
            raise MissingColumnError(
                f"{file.path}: the column {key!r} is missing; the file has {', '.join(map(repr, present))[:500]}."
                f"{did_you_mean(key, set(present) - set(required))} {_remedy(key, file, traffic)}"
            )
    for key in (*required, class_column(traffic)):
        if keys.count(key) > 1:
            raise InputError(f"{file.path}: the column {key!r} appears twice. Keep one.")


def _remedy(missing: str, file: File, traffic: TrafficSettings) -> str:
    if missing in map(column_key, traffic.where):
        return "Correct traffic.where."
    if file.format == "json":
        return "Name your own columns under traffic.columns. JSON needs an object per sample."
    return "Name your own columns under traffic.columns; for a column per LSP, let traffic.lsp_pattern fit the header."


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
        ends = times_us(pa.array([statistics.min, statistics.max]), "UTC", place)
    except (ValueError, OverflowError, KeyError):
        return None
    check_times(ends, "UTC", place)
    return Extent(group.num_rows, statistics.null_count, int(ends[0]), int(ends[1]))
