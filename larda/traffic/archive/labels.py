"""Interpret a collector's names for routers, classes and LSPs, and number the series that they tell apart.

A series' number is the sum of one term per label, and has three fields. From the top: a hash of the labels that are
known to add up, a hash of all labels, and a count of the guessed columns that are filled. So series that may be copies
of each other are neighbours once they are sorted.
"""

import re
from collections import defaultdict
from ipaddress import IPv4Address, IPv6Address

import numpy as np

from larda.config.classes import class_names
from larda.config.settings import Settings
from larda.errors import did_you_mean
from larda.network.model import Network
from larda.traffic.archive.texts import EMPTY, UNKNOWN, Labels, plain_address, whole
from larda.units import Flags, Indices, Ints

ADDITIVE_SHIFT = 44
FILLED_MASK = 15
# The bits above it take the carries of a sum.
_TERM_MASK = 2**40 - 1 - FILLED_MASK
_WITH_PORT = re.compile(r"^([^:]+|\[.*\]):\d+$")

_DSCP_NAMES = (
    {"be": 0, "df": 0, "default": 0, "le": 1, "ef": 46}
    | {f"cs{group}": 8 * group for group in range(8)}
    | {f"af{group}{drop}": 8 * group + 2 * drop for group in range(1, 5) for drop in range(1, 4)}
)


def series_terms(hashes: Ints, *, adds_up: bool | Flags, is_guessed: bool) -> Ints:
    """Turn the hashes of a column's labels into their terms of a series' number. An empty cell's is 0."""
    additive = np.where(adds_up, hashes << ADDITIVE_SHIFT, 0)
    return additive + (hashes >> 4 & _TERM_MASK) + (is_guessed & (hashes != 0))


def _other_forms(router_id: str) -> list[str]:
    """Return an address as a number, with and without a sign; padded to 16 bytes; and as its bytes read as text."""
    packed = IPv4Address(router_id).packed
    numbers = [str(int.from_bytes(packed, signed=is_signed)) for is_signed in (False, True)]
    return [*numbers, str(IPv6Address(packed + bytes(12))), packed.decode(errors="replace").strip()]


class LabelDecoder:
    def __init__(self, settings: Settings, network: Network, retired_routers: frozenset[str]) -> None:
        self._settings = settings
        self._router_names = network.router_names
        self._retired = {name.casefold() for name in retired_routers}
        self._by_name = {name: position for position, name in enumerate(network.router_names)}
        self._folded_names = {name.casefold() for name in network.router_names}
        self._by_any_name: defaultdict[str, set[int]] = defaultdict(set)
        for position, router in enumerate(network.routers):
            for name in filter(None, (router.name, *router.aliases, router.router_id)):
                self._by_any_name[plain_address(name).casefold()].add(position)
        self._router_id_of = {
            form.casefold(): router_id
            for router in network.routers
            if (router_id := router.router_id)
            for form in _other_forms(router_id)
            if form.casefold() not in self._by_any_name
        }
        self._class_by_name = class_names(settings.classes)
        self._class_by_dscp = {dscp: class_index for class_index, c in enumerate(settings.classes) for dscp in c.dscp}
        self._pattern = re.compile(settings.traffic.lsp_pattern or "")
        self._kept_heads: defaultdict[str, list[int]] = defaultdict(list)
        for lsp in network.existing:
            if lsp.is_kept:
                self._kept_heads[lsp.name].append(lsp.src)

    def is_own_name(self, folded_text: str) -> bool:
        return folded_text in self._folded_names

    def is_kept_name(self, text: str) -> bool:
        return text in self._kept_heads

    def of_kept_lsps(self, names: Labels, src: Indices) -> Flags:
        """Flag the rows that name a kept LSP, unless they start at another router than it does."""
        if not self._kept_heads:
            return np.zeros(len(src), np.bool_)
        heads = ((code, head) for code, text in enumerate(names.texts) for head in self._kept_heads.get(text, ()))
        keys = [code << 16 | (router & 0xFFFF) for code, head in heads for router in (head, UNKNOWN)]
        return np.isin(names.codes.astype(np.int64) << 16 | (src & 0xFFFF), keys) if keys else np.zeros(len(src), bool)

    def router(self, text: str) -> int:
        """Return a router's position, EMPTY or UNKNOWN. A name that fits two routers is unknown."""
        if text in self._by_name:
            return self._by_name[text]
        if not text:
            return EMPTY
        forms = (text, whole(text), _WITH_PORT.sub(r"\1", text))
        candidates = next(filter(None, (self._by_any_name.get(self.plain(form)) for form in forms)), set())
        return min(candidates) if len(candidates) == 1 else UNKNOWN

    def plain(self, text: str) -> str:
        """Return a label in lower case, and an address in its usual form."""
        text = plain_address(text).casefold()
        return self._router_id_of.get(text, text)

    def reporting_router(self, text: str, *, by_any_word: bool) -> int:
        """Return the router that a label such as ams.example.net:9339 names, or with `by_any_word` pe1-ams."""
        for form in (text, text.partition(".")[0]):
            if (router := self.router(form)) != UNKNOWN:
                return router
        named = {self.router(word) for word in re.findall(r"[^\W_]+", text) if by_any_word and not word.isdigit()}
        named.discard(UNKNOWN)
        return min(named) if len(named) == 1 else UNKNOWN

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
            return self._class_by_name.get(text, self._class_by_name.get(whole(text), UNKNOWN))
        if re.fullmatch(r"[0-9]{1,3}|0x[0-9a-f]{1,2}", whole(text)):
            return int(whole(text), 16 if "x" in text else 10)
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
