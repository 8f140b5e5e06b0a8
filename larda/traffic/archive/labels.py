"""What a collector's names for routers, classes and LSPs stand for."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable
from ipaddress import IPv4Address

import numpy as np
import pyarrow as pa

from larda.config.classes import class_names
from larda.config.settings import Settings
from larda.errors import InputError, did_you_mean
from larda.network.model import Network
from larda.units import Indices, Ints

EMPTY = -1
UNKNOWN = -2
_DSCP_NAMES = (
    {"be": 0, "df": 0, "default": 0, "le": 1, "ef": 46}
    | {f"cs{group}": 8 * group for group in range(8)}
    | {f"af{group}{drop}": 8 * group + 2 * drop for group in range(1, 5) for drop in range(1, 4)}
)


class Labels:
    """A column of labels as its distinct texts, so that each is interpreted once. The last text stands for null."""

    def __init__(self, column: pa.Array) -> None:
        encoded = (
            column.cast(pa.string()).dictionary_encode()
            if pa.types.is_null(column.type)
            else column.dictionary_encode()
        )
        self.texts = [*map(_text, encoded.dictionary.to_pylist()), ""]
        self.codes: Indices = encoded.indices.cast(pa.int32()).fill_null(len(self.texts) - 1).to_numpy()

    def each(self, meaning: Callable[[str], int]) -> Indices:
        return np.array([meaning(text) for text in self.texts], np.int32)

    def hashes(self) -> Ints:
        """Per text. They are the same in every file and process."""
        digests = b"".join(hashlib.blake2b(text.casefold().encode(), digest_size=8).digest() for text in self.texts)
        return np.frombuffer(digests, np.int64).copy()


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return (
        value.decode(errors="replace").strip()
        if isinstance(value, bytes)
        else ""
        if value is None
        else str(value).strip()
    )


class Glossary:
    def __init__(self, settings: Settings, network: Network, retired_routers: frozenset[str]) -> None:
        self._settings, self._router_names = settings, network.router_names
        self._retired = {name.casefold() for name in retired_routers}
        self._by_name = {name: position for position, name in enumerate(network.router_names)}
        self._by_any_name: defaultdict[str, set[int]] = defaultdict(set)
        for position, router in enumerate(network.routers):
            addresses = [router.router_id, str(int(IPv4Address(router.router_id)))] if router.router_id else []
            for name in (router.name, *router.aliases, *addresses):
                self._by_any_name[name.casefold()].add(position)
        self._level_by_name = class_names(settings.classes)
        self._level_by_dscp = {dscp: level for level, c in enumerate(settings.classes) for dscp in c.dscp}
        self._pattern = re.compile(settings.traffic.lsp_pattern or "")

    def router(self, text: str) -> int:
        """A name that fits two routers is unknown."""
        if text in self._by_name:
            return self._by_name[text]
        candidates = self._by_any_name.get(text.casefold(), ())
        return min(candidates) if len(candidates) == 1 else UNKNOWN if text else EMPTY

    def level(self, text: str) -> int:
        columns = self._settings.traffic.columns
        if not text:
            return EMPTY
        if not (columns.dscp or columns.tos):
            return self._level_by_name.get(text.casefold(), UNKNOWN)
        if re.fullmatch(r"[0-9]{1,3}|0[xX][0-9a-fA-F]{1,2}", text):
            dscp = int(text, 16 if "x" in text.casefold() else 10) >> (2 if columns.tos else 0)
        else:
            dscp = _DSCP_NAMES.get(text.casefold(), 64)
        # As on a router, a code point that no class claims is best effort.
        return self._level_by_dscp.get(dscp, 0) if dscp < 64 else UNKNOWN

    def part_of_lsp_name(self, text: str, part: str) -> str | None:
        """Return None if the name does not fit the pattern."""
        match = self._pattern.fullmatch(text)
        return match.groupdict().get(part) or "" if match else None

    def check_unknown_router(self, text: str, place: str) -> None:
        """Raise unless rows with this name may be left out."""
        if self._settings.traffic.unknown_routers == "skip" or text.casefold() in self._retired:
            return
        nodes = self._settings.network.nodes.name
        raise InputError(
            f"{place} holds {text!r}, which is not the name, alias or router_id of one node in {nodes}."
            f"{did_you_mean(text, self._router_names)} Add it there, or set traffic.unknown_routers to skip."
        )

    def check_unmatched_lsp(self, text: str, place: str) -> None:
        if self._settings.traffic.unknown_routers == "refuse":
            raise InputError(
                f"{place} holds {text!r}, which does not fit traffic.lsp_pattern. "
                "Widen the pattern, or set traffic.unknown_routers to skip."
            )

    def unknown_class(self, text: str, place: str) -> InputError:
        columns = self._settings.traffic.columns
        if columns.dscp or columns.tos:
            expected = "a ToS byte (0 to 255)" if columns.tos else "a DSCP (0 to 63; name a ToS column as columns.tos)"
            return InputError(f"{place} holds {text!r}, which is not {expected}.")
        known = ", ".join(f"{c.ct} or {c.name}" for c in self._settings.classes)
        return InputError(f"{place} holds the class {text!r}, but the config has only {known}. Add the class there.")
