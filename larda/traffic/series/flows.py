"""Flow records: which are the same record, how they were sampled, and over which intervals their bytes passed."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from larda.config.traffic import TrafficSettings
from larda.network.header import column_key
from larda.traffic.archive.files import File, Place
from larda.traffic.archive.roles import is_additive
from larda.traffic.archive.shape import Batch
from larda.traffic.archive.texts import is_text
from larda.traffic.archive.times import NO_TIME, times_us
from larda.traffic.archive.values import numbers, numbers_among
from larda.traffic.window import US_PER_DAY, US_PER_S, Span
from larda.units import Floats, Ints

MAX_FLOW_US = US_PER_DAY
_ROWS_TRIED = 1000
_MIN_UPTIME_DISTANCE_S = 366 * 86_400
_START = re.compile(
    r"ts|stime|t_first|(date_)?first(_?seen|_?switched|_?packet)?|(t_?|time_?)?(start|begin)(_?time|_ts)?"
    r"|timestamp_(start|min)|(time_?|date_)?flow_?start.*"
)
_END = re.compile(
    r"te|etime|t_last|(date_)?last(_?seen|_?switched|_?packet)?|(t_?|time_?)?end(_?time|_ts)?"
    r"|timestamp_(end|max)|(time_?|date_)?flow_?end(?!_?reason).*"
)
_DURATION = re.compile(r"td|dur|(flow_?)?duration(_?(s|secs?|ms|msec|us|ns|(milli|micro|nano)?seconds))?")
_SAMPLING = re.compile(r"(flow_?)?sampl(ing|e|er)_?(rate|ratio|factor|n)|sampling(_?interval)?")
_MAY_BE_SAMPLING = re.compile(r"sampl(ing|e|er)_?(rate|ratio|factor)|sampling$")
# Beside rates, a sample's interval is the polling period.
_MAY_BE_SAMPLING_OF_FLOWS = re.compile(
    r"sa?mpl.*(interval|space|prob|mult|skip)|(^|[_.])(sampled|smpl|s_?rate|sflow_?rate|one_in|multiplier|scale|weight)$"
)
_MAY_BE_A_SPAN = re.compile(
    r"^(?!_)(.*_)?(stop|finish|end(ed)?(_|$)(?!reason)|until|elapsed|duration|started)"
    r"|^(flow_?)?(age|life_?time|active_?time|secs|seconds|length_m?s)$"
)
_NAMES_A_FLOW_KEY = re.compile(
    r"^(sp|dp|in|out|[sd]as|[sd]mk|nhb?|seq\w*|flow_?id|fwd|(row_?|uu)?id)$|port|proto|flags|vlan|vrf|mask|label|mpls"
    r"|(in|out)(put)?_?(if|snmp)|src|dst|next_?hop|(^|_)asn?$|app|comm|country|version|family|class|customer|icmp|ttl"
)
NAMES_AN_ID = re.compile(r"(row_?|uu)?id")
_US_PER_UNIT = {"(ms|msec|milliseconds)$": 1e3, "(us|microseconds)$": 1.0, "(ns|nanoseconds)$": 1e-3}
# These tell how a row was delivered, and so may differ between copies of one record.
NAMES_A_NOTE = re.compile(
    r"^_|^$|_at$|updated|^(row|index|line|n|no)$|(?<!pro)file|batch|deliver|comment|note|remark|unnamed"
    r"|ingest|(ex|im)port(ed)?_?(time|date)|load(ed)?_?(time|date)|^(kafka_)?(offset|partition)$"
)
_NAMES_A_COUNT = re.compile(r"packets|pkts?$|bytes|byt$|octets|flows|bps|pps|time|stamp|^t[sed]$|sampl")


@dataclass(frozen=True)
class FlowColumns:
    """A file's columns, by key. A flow with no `start` or no `end` has it at the row's time, or `duration` away."""

    start: str | None = None
    end: str | None = None
    duration: str | None = None
    sampling: str | None = None
    is_doubtful: bool = False
    """Whether the names leave it open that the times are those of flows."""

    @property
    def span_keys(self) -> list[str]:
        return [key for key in (self.start, self.end, self.duration) if key]

    @property
    def keys(self) -> list[str]:
        return [*self.span_keys, *filter(None, [self.sampling])]

    def spans_us(self, batch: Batch, time_us: Ints, timezone: str, file: File) -> tuple[Ints, Ints]:
        """Return when each flow starts and ends. One that lacks either is a moment at its row's time."""

        def times(key: str | None) -> Ints:
            return times_us(batch[key], timezone, Place(file, key)) if key and key in batch else time_us

        start_us, end_us = times(self.start), times(self.end)
        is_known = (start_us != NO_TIME) & (end_us != NO_TIME) & (time_us != NO_TIME)
        if self.duration and self.duration in batch:
            length_us = _durations_us(batch[self.duration], Place(file, self.duration))
            start_us, end_us = (end_us - length_us, end_us) if self.end else (start_us, start_us + length_us)
        is_known &= end_us >= start_us
        return np.where(is_known, start_us, time_us), np.where(is_known, end_us, time_us)

    def uptime_key(self, batch: Batch, time_us: Ints, traffic: TrafficSettings) -> str | None:
        """Return a guessed start or end whose numbers lie years before the rows, as NetFlow v9's FIRST_SWITCHED do."""
        columns = traffic.columns
        if columns.start or columns.end:
            return None
        for key in (self.start, self.end):
            if key and key in batch and key != column_key(columns.timestamp):
                cells = batch[key][:_ROWS_TRIED]
                own = np.zeros(0) if pa.types.is_temporal(cells.type) else numbers_among(cells)
                usual = np.median(own[own > 0]) if (own > 0).any() else np.inf
                if usual < 2**32 and np.abs(usual - time_us[:_ROWS_TRIED] / US_PER_S).min() > _MIN_UPTIME_DISTANCE_S:
                    return key
        return None

    @property
    def has_duration_without_unit(self) -> bool:
        return bool(self.duration and re.fullmatch(r"(.*[._])?(flow)?dur(ation)?", self.duration))

    def sampling_rates(self, batch: Batch, file: File) -> Floats:
        """Return each row's one-in-N; NaN where it states none."""
        if not self.sampling or self.sampling not in batch:
            return np.full(len(next(iter(batch.values()))), np.nan)
        cells = batch[self.sampling]
        if is_text(cells.type):
            cells = pc.replace_substring_regex(cells.cast(pa.string()), r"^\s*1\s*(:|/|in|out of)\s*", "")
        rates = numbers(cells, Place(file, self.sampling))
        if (is_share := (rates > 0) & (rates < 1)).any():
            raise Place(file, self.sampling).fault(
                f"holds {rates[is_share][0]:g}. Write N for one packet in N, or set traffic.columns.sampling to none.",
                lambda cells: numbers_among(cells) == rates[is_share][0],
            )
        return np.where(rates >= 1, rates, np.nan)


def flow_columns(keys: Collection[str], traffic: TrafficSettings) -> FlowColumns:
    """Take the columns that the config names. Of bytes per interval, guess the others by their names."""
    columns = traffic.columns
    time_key = column_key(columns.timestamp)

    def find(stated: str | None, pattern: re.Pattern[str]) -> str | None:
        if stated or traffic.unit != "bytes/interval":
            return None if stated in (None, "none") else column_key(stated or "")
        return next((key for key in (time_key, *keys) if pattern.fullmatch(key.rpartition(".")[2])), None)

    sampling = find(columns.sampling, _SAMPLING)
    stated = {columns.start, columns.end, columns.duration} - {None}
    if stated == {"none"}:
        return FlowColumns(sampling=sampling)
    start, end = find(columns.start, _START), find(columns.end, _END)
    duration = None if start and end and not columns.duration else find(columns.duration, _DURATION)
    if start and duration:
        end = None
    if not duration and {start, end} <= {None, time_key}:
        return FlowColumns(sampling=sampling)
    is_sure = stated or time_key in (start, end) or "flow" in f"{start}{end}"
    return FlowColumns(start, end, duration, sampling, is_doubtful=not is_sure)


def _durations_us(column: pa.Array, place: Place) -> Ints:
    if pa.types.is_duration(column.type):
        return column.cast(pa.duration("us"), safe=False).cast(pa.int64()).fill_null(0).to_numpy()
    if column.type == pa.string() and pc.any(pc.match_substring(column, ":")).as_py():  # as 00:30:00.000
        length_us = pd.to_timedelta(column.to_pandas(), errors="coerce").dt.total_seconds().to_numpy() * US_PER_S
    else:
        per_unit = next((own for ending, own in _US_PER_UNIT.items() if re.search(ending, place.key)), US_PER_S)
        length_us = numbers(column, place) * per_unit
    return np.nan_to_num(length_us).clip(0, 2 * MAX_FLOW_US).astype(np.int64)


def unused_sampling_columns(keys: Iterable[str], flows: FlowColumns, traffic: TrafficSettings) -> list[str]:
    is_settled = traffic.columns.sampling or flows.sampling or traffic.has_counters
    patterns = [_MAY_BE_SAMPLING, *([_MAY_BE_SAMPLING_OF_FLOWS] if traffic.unit == "bytes/interval" else [])]
    return [] if is_settled else [key for key in keys if any(pattern.search(key) for pattern in patterns)]


def unused_span_columns(keys: Iterable[str], flows: FlowColumns, traffic: TrafficSettings) -> list[str]:
    """Return the columns whose names suggest that flows last for some time."""
    columns = traffic.columns
    if traffic.unit != "bytes/interval" or flows.span_keys or columns.start or columns.end or columns.duration:
        return []
    return [key for key in keys if _MAY_BE_A_SPAN.search(key) and key != column_key(columns.timestamp)]


def is_detail(key: str, traffic: TrafficSettings) -> bool:
    """Tell whether two rows that differ in a column are two records."""
    return not NAMES_A_NOTE.search(key) and not (NAMES_AN_ID.fullmatch(key) and traffic.columns.series is not None)


def is_flow_key(key: str, traffic: TrafficSettings) -> bool:
    """Tell whether a column is named like a field of a packet or of its route."""
    return is_additive(key, traffic) or bool(_NAMES_A_FLOW_KEY.search(key.rpartition(".")[2]))


def identifies_flows(keys: Iterable[str]) -> bool:
    """Tell whether some of these details, such as a port, is no count, time or row number."""
    return any(not (_NAMES_A_COUNT.search(key) or NAMES_AN_ID.fullmatch(key)) for key in keys)


def record_hashes(columns: Iterable[pa.Array], rows: int) -> Ints:
    """Return a hash of each row's cells, which does not depend on the format or the types of its file."""
    hashes = np.zeros(rows, np.uint64)
    for column in columns:
        encoded = column.dictionary_encode()
        distinct = np.append(_value_hashes(encoded.dictionary), np.uint64(0))
        hashes = pd.util.hash_array(hashes) + distinct[encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy()]
    return hashes.view(np.int64)


def _value_hashes(values: pa.Array) -> NDArray[np.uint64]:
    if pa.types.is_temporal(values.type) and not pa.types.is_duration(values.type):
        values = values.cast(pa.string())
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return pd.util.hash_array(numbers_among(values))
    texts = pd.Series(list(map(str, values.to_pylist())), dtype="str").str.strip().str.casefold()
    amounts = numbers_among(pa.array(texts.tolist(), pa.string())).copy()
    if (is_time := texts.str.match(r"\d{4}-\d\d-\d\d").to_numpy(np.bool_)).any():
        times = pd.to_datetime(texts[is_time].str.upper(), format="ISO8601", utc=True, errors="coerce")
        amounts[is_time] = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return np.where(np.isnan(amounts), pd.util.hash_array(texts.to_numpy(object)), pd.util.hash_array(amounts))


def piece_counts(start_us: Ints, end_us: Ints, interval_us: int, span: Span) -> tuple[Ints, Ints]:
    """Return each flow's first interval that starts within `span`, and how many such intervals it touches."""
    first = np.maximum(start_us // interval_us, span.first_us // interval_us)
    stop = np.minimum(np.maximum(end_us - 1, start_us) // interval_us + 1, -(-span.stop_us // interval_us))
    return first, np.maximum(stop - first, 0)


def pieces(start_us: Ints, end_us: Ints, interval_us: int, span: Span) -> tuple[Ints, Ints, Floats]:
    """Cut flows at the intervals' edges. Return each piece's flow, its interval's start, and its share of the bytes."""
    first, counts = piece_counts(start_us, end_us, interval_us, span)
    flow = np.repeat(np.arange(len(counts)), counts)
    time_us = (first[flow] + np.arange(len(flow)) - (np.cumsum(counts) - counts)[flow]) * interval_us
    end_us = np.maximum(end_us, start_us + 1)
    within_us = np.minimum(end_us[flow], time_us + interval_us) - np.maximum(start_us[flow], time_us)
    return flow, time_us, within_us / (end_us - start_us)[flow]
