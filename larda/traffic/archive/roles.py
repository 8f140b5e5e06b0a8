"""What each column of the measurements is for: as the config says, or as its name suggests."""

import re
from enum import Enum, auto

import pyarrow as pa

from larda.config.traffic import TrafficSettings
from larda.network.header import column_key
from larda.traffic.archive.texts import is_text


class Kind(Enum):
    """What it means that two series of one class and pair differ in a column."""

    PART = auto()
    """Cards, queues and LSPs add up, and may well be equal."""
    METRIC = auto()
    """They measure different things."""
    REPLICA = auto()
    """They are copies, whatever their values."""
    OBSERVER = auto()
    """Pollers, or whatever they poll. They may see the same traffic or different parts."""
    ROUTER = auto()
    """Those along one path see the same traffic, and those of one site different parts."""
    ROLE = auto()
    """The place of a router along an LSP."""
    OTHER = auto()


_NAMES = {
    Kind.METRIC: r"^_*(measurement|oid|item|variable|stat|statistic|aggregation|units?|ds|leaf|sensor)(_?(name|key))?$"
    r"|(^|_)(field|metric|kpi|direction)(_?(name|key))?$|^__name__$",
    Kind.ROLE: r"role$|^(lsp|session|tunnel)_?(type|kind|position)$",
    Kind.REPLICA: r"replica",
    Kind.PART: r"lsp|tunnel|card|slot|fpc|component|interface|if_?(index|name)|(^|_)(port|lc|npu|pfe)$|queue|member"
    r"|dscp|tos$",
    Kind.OBSERVER: r"poller|collector|prometheus|scraper|writer_id|^(instance|job|pod|target|source|system_?id)$"
    r"|^(agent_?)?(host|exporter|agent|sampler)_?(name|id|ip|address)?$",
    Kind.ROUTER: r"^(device|router|node|sys)_?(name|id|id_str|ip|address)?$",
}
_PATTERNS = {kind: re.compile(pattern) for kind, pattern in _NAMES.items()}
# An LSP's router is a router, and a queue's statistic a metric.
_OF_A_PART = re.compile(r"^(lsp|tunnel|interface|queue)_(?=(stat|statistic|counter|router|device|poller|collector)$)")
# Line cards, LSPs and queues name a series. Counts, row numbers and delivery notes do not.
_NAMES_A_SERIES = re.compile(
    r"lsp|tunnel|card|slot|fpc|interface|if_?index|(^|_)port$|queue|member|instance|series|dscp|tos$|name"
    r"|component|(^|_)(lc|npu|pfe)$|role$|(replica|poller|collector|scraper)_*(id|no|number)?$"
)
_NAMES_A_FLOW = re.compile(
    r"^(sa|da|pr|proto(col)?|flg|tcp_?flags|etype)$|^(ip|as|net|mac)_(src|dst)$"
    r"|(src|dst|source|destination)_?(ipv[46]_?)?(addr|address|ip|host|net|prefix|as|vlan|mac)"
)
IS_A_CARD = re.compile(r"\d+(/\w+)*/cpu\d|(fpc|lc|slot|(line)?card|npu|pfe|iom)[-_ ]?\d+([/:]\w+)*", re.IGNORECASE)
_NAMES_NO_SERIES = re.compile(
    r"^_|^$|time|stamp|(?<!candi)date|_at$|^(row_?|uu)?id$|(?<!pro)file|batch|deliver|comment|note|unnamed"
    r"|packets|pkts|bytes|octets|bps|bandwidth|rate$|drops|discard|errors|count$|status|state$"
)
NAMES_AN_LSP = re.compile(r"lsp|tunnel")
NAMES_A_TIME = re.compile(r"time|stamp|(^|_)(date|day|ts|te|t|at|epoch|clock|first|last|start|end)($|_)|seen$")


def kind_of(key: str) -> Kind:
    last_name = _OF_A_PART.sub("", key.rpartition(".")[2])
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(last_name)), Kind.OTHER)


def is_additive(key: str, traffic: TrafficSettings) -> bool:
    """Tell whether a column's name vouches that its series add up, even if they are equal."""
    return kind_of(key) is Kind.PART or (traffic.unit == "bytes/interval" and bool(_NAMES_A_FLOW.search(key)))


def may_name_series(key: str) -> bool:
    return not _NAMES_NO_SERIES.search(key) or (key.startswith("_") and kind_of(key) in (Kind.METRIC, Kind.REPLICA))


def names_series(key: str, data_type: pa.DataType | None) -> bool:
    """Guess whether a column names series. Text does by default; numbers and folders (no type) only by name."""
    if not may_name_series(key) or (data_type is not None and pa.types.is_nested(data_type)):
        return False
    if data_type is None and kind_of(key) is Kind.METRIC:
        return True
    return (data_type is not None and is_text(data_type)) or bool(_NAMES_A_SERIES.search(key))


def class_column(traffic: TrafficSettings) -> str:
    return column_key(traffic.columns.ct or traffic.columns.dscp or traffic.columns.tos or "ct")


def lsp_column(traffic: TrafficSettings) -> str | None:
    """Return the key of the LSP names. In a wide table, or where a file is one LSP, the reader makes that column."""
    return column_key(traffic.columns.lsp or "lsp") if traffic.lsp_pattern else None


def end_column(traffic: TrafficSettings, end: str) -> str:
    """Return the key of the column that gives 'src' or 'dst'."""
    return (lsp_column(traffic) if traffic.is_in_lsp_name(end) else None) or column_key(getattr(traffic.columns, end))


def needed_columns(traffic: TrafficSettings) -> list[str]:
    """Return the keys of the columns that make a row a sample. The time comes first."""
    columns = traffic.columns
    ends = [end_column(traffic, "src"), end_column(traffic, "dst")]
    named = [columns.timestamp, *ends, columns.rate, columns.ct, columns.dscp, columns.tos, *(columns.series or ())]
    return list(dict.fromkeys(column_key(name) for name in named if name))


def required_columns(traffic: TrafficSettings) -> list[str]:
    """Return the keys of all columns that the config names."""
    columns = traffic.columns
    others = [*traffic.where, columns.start, columns.end, columns.duration, columns.sampling]
    return [*needed_columns(traffic), *(column_key(name) for name in others if name not in (None, "none"))]
