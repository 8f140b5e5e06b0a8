"""Guess which of a collector's other columns tell one series from another."""

import re

import pyarrow as pa

from larda.traffic.archive.values import is_text

# Line cards, LSPs and queues name a series. Counts, row numbers and delivery notes do not.
_NAMES_A_SERIES = re.compile(
    r"lsp|tunnel|card|slot|fpc|interface|if_?index|(^|_)port$|queue|member|instance|series|dscp|tos$|name"
)
_NAMES_NO_SERIES = re.compile(
    r"^_|^$|time|stamp|(?<!candi)date|_at$|^(row_?|uu)?id$|(?<!pro)file|batch|deliver|comment|note|unnamed"
    r"|packets|pkts|bytes|octets|bps|bandwidth|rate$|drops|discard|errors|count$|status|state$"
)


def may_name_series(key: str) -> bool:
    return not _NAMES_NO_SERIES.search(key)


def names_series(key: str, kind: pa.DataType | None) -> bool:
    """Text does unless its name says otherwise; numbers and folders (no `kind`) only if their name says so."""
    if not may_name_series(key) or (kind is not None and pa.types.is_nested(kind)):
        return False
    return (kind is not None and is_text(kind)) or bool(_NAMES_A_SERIES.search(key))
