"""Tell from their labels who observed each series: the head end, a router downstream of it, or a poller."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from larda.traffic.archive.roles import Kind, kind_of
from larda.traffic.archive.texts import UNKNOWN, plain_address
from larda.traffic.series.label_table import LabelTable
from larda.units import Flags, Ints

_OBSERVING = (Kind.REPLICA, Kind.OBSERVER, Kind.ROUTER, Kind.ROLE)
IS_DOWNSTREAM = re.compile(r"transit|egress|tail|\bmid", re.IGNORECASE)
# As mplsTunnelRole numbers them (RFC 3812).
_TRANSIT_AND_TAIL = ("2", "3")
_MIN_SHARE_WITH_SOURCE = 0.8


@dataclass(frozen=True)
class Observers:
    """The arrays have an entry per series."""

    keys: list[str]
    """The columns that name an observer."""
    is_downstream: Flags
    is_transit: Flags
    """Whether it is also known to repeat an LSP's traffic."""
    router_at_source: Ints
    """A hash of the router's name, if that may be one of several at the source; else 0."""


def find_observers(frame: pd.DataFrame, labels: LabelTable, src: Ints) -> Observers:
    """`frame` is the label table with each series' stream, and `src` has their sources."""
    by_role, by_source, by_other = np.zeros((3, len(frame)), np.bool_)
    router_at_source = np.zeros(len(frame), np.int64)
    keys = []
    for position, key in enumerate(labels.keys):
        kind = kind_of(key)
        codes, distinct = pd.factorize(frame[str(position)])
        texts = [labels.texts[key].get(label, "") for label in distinct.tolist()]
        if kind is Kind.ROLE or key == "type":
            by_role |= np.array([_is_downstream(key, text) for text in texts])[codes]
        elif kind in (Kind.OBSERVER, Kind.ROUTER, Kind.OTHER):
            by_any_word = kind is Kind.ROUTER
            router = np.array([labels.decoder.reporting_router(text, by_any_word=by_any_word) for text in texts])[codes]
            is_source = router == src
            if kind is Kind.OTHER and not _mostly_names_sources(frame, is_source):
                continue
            # A column that is the same for all series of an LSP describes the LSP, and not who saw it.
            varies = (frame.groupby(["stream", "lsp"])[str(position)].transform("nunique") > 1).to_numpy()
            by_source |= varies & is_source
            by_other |= varies & (router >= 0) & ~is_source
            is_open = varies & (is_source | (router == UNKNOWN) & by_any_word & ~_in_any(frame, is_source))
            router_at_source += is_open * np.array(list(map(_name_hash, texts)))[codes]
            keys += [key] * (kind is Kind.OTHER)
        keys += [key] * (kind in _OBSERVING or key == "type")
    by_other &= ~by_source
    is_transit = by_role | by_other & (frame["lsp"] != 0).to_numpy()
    return Observers(keys, by_role | by_other, is_transit, router_at_source)


def _is_downstream(key: str, role: str) -> bool:
    return bool(IS_DOWNSTREAM.search(role)) or (key.endswith("tunnelrole") and role in _TRANSIT_AND_TAIL)


def _in_any(frame: pd.DataFrame, flags: Flags) -> Flags:
    """Flag all series of each stream that has a flagged one."""
    stream = frame["stream"].to_numpy()
    return np.isin(stream, stream[flags])


def _mostly_names_sources(frame: pd.DataFrame, is_source: Flags) -> bool:
    return bool(_in_any(frame, is_source).mean() >= _MIN_SHARE_WITH_SOURCE)


def _name_hash(text: str) -> int:
    """Return the same number for ams, ams.example.net and ams:9339; and 0 for an address, which may be any name's."""
    name = re.split(r"[.:]", plain_address(text).casefold())[0]
    return 0 if not name or (name.isdigit() and name != text) else hash(name) >> 16
