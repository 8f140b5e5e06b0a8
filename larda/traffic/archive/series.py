"""Guess which of a collector's other columns tell one series from another, and number the series.

A series' number is the sum of one term per label, and has three fields. From the top: a hash of the labels that are
known to add up, a hash of all labels, and a count of the guessed columns that are filled. So series that may be copies
of each other are neighbours once they are sorted.
"""

import re

import numpy as np
import pyarrow as pa

from larda.traffic.archive.values import is_text
from larda.units import Ints

ADDITIVE_SHIFT = 44
FILLED_MASK = 15
# It leaves room for the carries of a sum.
_HASH_MASK = 2**40 - 1 - FILLED_MASK

# Line cards, LSPs and queues name a series. Counts, row numbers and delivery notes do not.
_NAMES_A_SERIES = re.compile(
    r"lsp|tunnel|card|slot|fpc|interface|if_?index|(^|_)port$|queue|member|instance|series|dscp|tos$|name"
)
_NAMES_NO_SERIES = re.compile(
    r"^_|^$|time|stamp|(?<!candi)date|_at$|^(row_?|uu)?id$|(?<!pro)file|batch|deliver|comment|note|unnamed"
    r"|packets|pkts|bytes|octets|bps|bandwidth|rate$|drops|discard|errors|count$|status|state$"
)
# Parts of a pair's traffic, which may well be equal. Under any other label, equal series may be a poller's replicas.
_NAMES_A_PART = re.compile(r"lsp|tunnel|card|slot|fpc|interface|if_?(index|name)|(^|_)port$|queue|member|dscp|tos$")


def may_name_series(key: str) -> bool:
    return not _NAMES_NO_SERIES.search(key)


def names_series(key: str, kind: pa.DataType | None) -> bool:
    """Text does unless its name says otherwise; numbers and folders (no `kind`) only if their name says so."""
    if not may_name_series(key) or (kind is not None and pa.types.is_nested(kind)):
        return False
    return (kind is not None and is_text(kind)) or bool(_NAMES_A_SERIES.search(key))


def names_part(key: str) -> bool:
    """Tell whether a column's name says that its series add up."""
    return bool(_NAMES_A_PART.search(key))


def series_terms(hashes: Ints, *, adds_up: bool, is_guessed: bool) -> Ints:
    """Turn the hashes of a column's labels into their terms of a series' number. An empty cell's is 0."""
    additive = hashes << ADDITIVE_SHIFT if adds_up else np.zeros_like(hashes)
    return additive + (hashes >> 4 & _HASH_MASK) + (is_guessed & (hashes != 0))
