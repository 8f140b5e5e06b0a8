"""Interpret a collector's names for routers, classes and LSPs, and number the series that they tell apart.

A series' number is the sum of one term per label, and has three fields. From the top: a hash of the labels that are
known to add up, a hash of all labels, and a count of the guessed columns that are filled. So series that may be copies
of each other are neighbours once they are sorted.
"""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from ipaddress import IPv4Address

import numpy as np
import pyarrow as pa

from larda.config.classes import class_names
from larda.config.settings import Settings
from larda.errors import did_you_mean
from larda.network.model import Network
from larda.traffic.archive.files import Finder
from larda.traffic.archive.values import is_text
from larda.units import Flags, Indices, Ints

ADDITIVE_SHIFT = 44
FILLED_MASK = 15
# The bits above it take the carries of a sum.
_TERM_MASK = 2**40 - 1 - FILLED_MASK

# Line cards, LSPs and queues name a series. Counts, row numbers and delivery notes do not.
_NAMES_A_SERIES = re.compile(
    r"lsp|tunnel|card|slot|fpc|interface|if_?index|(^|_)port$|queue|member|instance|series|dscp|tos$|name"
)
_NAMES_NO_SERIES = re.compile(
    r"^_|^$|time|stamp|(?<!candi)date|_at$|^(row_?|uu)?id$|(?<!pro)file|batch|deliver|comment|note|unnamed"
    r"|packets|pkts|bytes|octets|bps|bandwidth|rate$|drops|discard|errors|count$|status|state$"
)
# Parts of a pair's traffic, which may well be equal. Under any other label, equal series may be a poller's replicas.
NAMES_A_PART = re.compile(r"lsp|tunnel|card|slot|fpc|interface|if_?(index|name)|(^|_)port$|queue|member|dscp|tos$")
NAMES_AN_LSP = re.compile(r"lsp|tunnel")

EMPTY = -1
UNKNOWN = -2
_HASH_MASK = 2**48 - 1
_DSCP_NAMES = (
    {"be": 0, "df": 0, "default": 0, "le": 1, "ef": 46}
    | {f"cs{group}": 8 * group for group in range(8)}
    | {f"af{group}{drop}": 8 * group + 2 * drop for group in range(1, 5) for drop in range(1, 4)}
)


def may_name_series(key: str) -> bool:
    return not _NAMES_NO_SERIES.search(key)


def names_series(key: str, kind: pa.DataType | None) -> bool:
    """Guess whether a column names series. Text does by default; numbers and folders (no `kind`) only by name."""
    if not may_name_series(key) or (kind is not None and pa.types.is_nested(kind)):
        return False
    return (kind is not None and is_text(kind)) or bool(_NAMES_A_SERIES.search(key))


def series_terms(hashes: Ints, *, adds_up: bool, is_guessed: bool) -> Ints:
    """Turn the hashes of a column's labels into their terms of a series' number. An empty cell's is 0."""
    additive = hashes << ADDITIVE_SHIFT if adds_up else np.zeros_like(hashes)
    return additive + (hashes >> 4 & _TERM_MASK) + (is_guessed & (hashes != 0))


class Labels:
    """A column of labels as its distinct texts, so that each is interpreted once. The last text stands for null."""

    def __init__(self, column: pa.Array) -> None:
        if pa.types.is_null(column.type) or pa.types.is_temporal(column.type):
            column = column.cast(pa.string())
        encoded = column.dictionary_encode()
        self.texts = [*map(_text, encoded.dictionary.to_pylist()), ""]
        self.codes: Indices = encoded.indices.cast(pa.int32()).fill_null(len(self.texts) - 1).to_numpy()

    def decode(self, meaning: Callable[[str], int]) -> tuple[Indices, list[str]]:
        """Return each row's meaning, and the texts in use that have none."""
        meanings = np.array([meaning(text) for text in self.texts], np.int32)
        is_unknown = meanings == UNKNOWN
        if is_unknown.any():
            is_unknown &= np.bincount(self.codes, minlength=len(meanings)) > 0
        return meanings[self.codes], sorted(self.texts[code] for code in np.flatnonzero(is_unknown))

    def hashes(self, key: str, meaning: Callable[[str], object] = str) -> Ints:
        """Return a hash per text, the same in every file and process. An empty cell gives 0, like a missing column."""
        digests = (
            hashlib.blake2b(f"{key}={meaning(_whole(text).casefold())}".encode(), digest_size=8).digest()
            if text
            else bytes(8)
            for text in self.texts
        )
        return np.frombuffer(b"".join(digests), np.int64) & _HASH_MASK


def label_finder(text: str) -> Finder:
    def holds_it(cells: pa.Array) -> Flags:
        labels = Labels(cells)
        return np.array([own == text for own in labels.texts])[labels.codes]

    return holds_it


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    text = value.decode(errors="replace") if isinstance(value, bytes) else "" if value is None else str(value)
    return unicodedata.normalize("NFC", text.strip())


def _whole(text: str) -> str:
    """Turn 46.0 into 46. Writers make floats of a column of integers once it has an empty cell."""
    whole, point, decimals = text.partition(".")
    return whole if point and whole.isdigit() and not decimals.strip("0") else text


class LabelDecoder:
    def __init__(self, settings: Settings, network: Network, retired_routers: frozenset[str]) -> None:
        self._settings = settings
        self._router_names = network.router_names
        self._retired = {name.casefold() for name in retired_routers}
        self._by_name = {name: position for position, name in enumerate(network.router_names)}
        self._by_any_name: defaultdict[str, set[int]] = defaultdict(set)
        for position, router in enumerate(network.routers):
            addresses = [router.router_id, str(int(IPv4Address(router.router_id)))] if router.router_id else []
            for name in (router.name, *router.aliases, *addresses):
                self._by_any_name[name.casefold()].add(position)
        self._class_by_name = class_names(settings.classes)
        self._class_by_dscp = {dscp: class_index for class_index, c in enumerate(settings.classes) for dscp in c.dscp}
        self._pattern = re.compile(settings.traffic.lsp_pattern or "")
        self._kept_heads: defaultdict[str, list[int]] = defaultdict(list)
        for lsp in network.existing:
            if lsp.is_kept:
                self._kept_heads[lsp.name].append(lsp.src)

    def is_kept_name(self, text: str) -> bool:
        return text in self._kept_heads

    def of_kept_lsps(self, names: Labels, src: Indices) -> Flags:
        """Flag the rows that name a kept LSP, unless they start at another router than it does."""
        heads = ((code, head) for code, text in enumerate(names.texts) for head in self._kept_heads.get(text, ()))
        keys = [code << 16 | (router & 0xFFFF) for code, head in heads for router in (head, UNKNOWN)]
        return np.isin(names.codes.astype(np.int64) << 16 | (src & 0xFFFF), keys) if keys else np.zeros(len(src), bool)

    def router(self, text: str) -> int:
        """Return a router's position, EMPTY or UNKNOWN. A name that fits two routers is unknown."""
        if text in self._by_name:
            return self._by_name[text]
        candidates = self._by_any_name.get(text.casefold()) or self._by_any_name.get(_whole(text), set())
        return min(candidates) if len(candidates) == 1 else UNKNOWN if text else EMPTY

    def class_index(self, text: str) -> int:
        columns = self._settings.traffic.columns
        if not text:
            return EMPTY
        code = self.class_code(text)
        if not (columns.dscp or columns.tos) or code == UNKNOWN:
            return code
        dscp = code >> 2 if columns.tos else code
        # As on a router, a code point that no class claims is best effort.
        return self._class_by_dscp.get(dscp, 0) if dscp < 64 else UNKNOWN

    def class_in_lsp_name(self, text: str) -> int:
        return self.class_index(self.part_of_lsp_name(text, "ct") or "")

    def class_code(self, text: str) -> int:
        """Return the class index, DSCP or ToS byte, however it is spelt."""
        columns = self._settings.traffic.columns
        text = text.casefold()
        if not (columns.dscp or columns.tos):
            return self._class_by_name.get(text, self._class_by_name.get(_whole(text), UNKNOWN))
        if re.fullmatch(r"[0-9]{1,3}|0x[0-9a-f]{1,2}", _whole(text)):
            return int(_whole(text), 16 if "x" in text else 10)
        return _DSCP_NAMES[text] << (2 if columns.tos else 0) if text in _DSCP_NAMES else UNKNOWN

    def part_of_lsp_name(self, text: str, part: str) -> str | None:
        """Return what the pattern's group `part` matches, or None if the name does not fit the pattern."""
        match = self._pattern.fullmatch(text)
        return match.groupdict().get(part) or "" if match else None

    def router_complaint(self, text: str) -> str | None:
        """Describe an unknown router, or return None if its rows may be left out."""
        if self._settings.traffic.unknown_routers == "skip" or text.casefold() in self._retired:
            return None
        nodes = self._settings.network.nodes.name
        return (
            f"holds {text!r}, which is not the name, alias or router_id of one node in {nodes}."
            f"{did_you_mean(text, self._router_names)} Add it there, or set traffic.unknown_routers to skip."
            + ("" if text.isascii() else " If it is garbled, name the file's code page with the key 'encoding'.")
        )

    def lsp_complaint(self, text: str) -> str | None:
        """Describe a name that does not fit the pattern, or return None if its rows may be left out."""
        if self._settings.traffic.unknown_routers == "skip":
            return None
        return (
            f"holds {text!r}, which does not fit traffic.lsp_pattern. "
            "Widen the pattern, or set traffic.unknown_routers to skip."
        )

    def class_complaint(self, text: str) -> str:
        columns = self._settings.traffic.columns
        if columns.dscp or columns.tos:
            expected = "a ToS byte (0 to 255)" if columns.tos else "a DSCP (0 to 63; name a ToS column as columns.tos)"
            return f"holds {text!r}, which is not {expected}."
        known = ", ".join(f"{c.ct} or {c.name}" for c in self._settings.classes)
        return f"holds the class {text!r}, but the config has only {known}. Add the class there."
