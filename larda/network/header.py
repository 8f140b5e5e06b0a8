"""Find a table's header, and tell which of its columns is which."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from larda.config.quantities import mbps_per_unit
from larda.errors import InputError, listed

MAX_TITLE_LINES = 40
ANY_UNIT = r"\[?[kmgt]?(bps|bits?/s|b/s)\]?"
"""A pattern for the unit in a column's key."""
CURRENCY = "[$\u20ac\u00a3\u00a5]|USD|EUR|GBP|CHF|JPY"
_DELIMITERS = ",;\t|"
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|average:?", re.IGNORECASE)
Score = Callable[[list[str]], int]
"""Tells how much some keys look like the header."""


def column_key(cell: str) -> str:
    """Return the name by which a column is matched, whatever its letter case, spaces, hyphens or brackets."""
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return re.sub(r"[\s()-]+", "_", plain.strip().casefold().removesuffix(")"))


def is_total_label(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.strip()))


def is_units_row(cells: Sequence[str]) -> bool:
    """Tell whether a row holds only units and dashes, as some exports have below the header."""
    filled = [text for cell in cells if (text := cell.strip(" ()[]"))]
    return bool(filled) and all(
        re.fullmatch(f"-+|ms|s|%|bytes|km|{CURRENCY}", text) or mbps_per_unit(text) for text in filled
    )


def unit_in_name(name: str) -> str | None:
    """Return the unit that a column's name or a title states, as in 'Commit Rate (Kbps)'."""
    words = re.split(r"[\s_()\[\],;:-]", unicodedata.normalize("NFKC", name))
    return next(filter(mbps_per_unit, reversed(words)), None)


def having(expected: Iterable[str]) -> Score:
    return lambda keys: len(set(expected) & set(keys))


def find_header(path: Path | str, text: str, score: Score) -> tuple[int, str, list[str]]:
    """Return the index, delimiter and cells of the early line that looks most like the header."""
    lines = text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]
    readings = [
        (index, delimiter, next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)))
        for index, line in enumerate(lines)
        if line.strip()
        for delimiter in _DELIMITERS
    ]
    if not readings:
        raise InputError(f"{path}: is empty. It needs a header and rows.")
    return max(readings, key=lambda own: (score(list(map(column_key, own[2]))), -own[0], len(own[2])))


@dataclass(frozen=True)
class Naming:
    """What a table may call its columns, besides our own names."""

    stated: Mapping[str, str] = field(default_factory=dict)
    """By the config."""
    usual: Mapping[str, str] = field(default_factory=dict)
    """Patterns for the keys that other tools write."""
    config_key: str = ""
    unit_key: str = ""
    unit: str | None = None
    """Of the bandwidths, as the config states it under `unit_key`."""

    def candidates(self, name: str, keys: Sequence[str]) -> list[int]:
        """Return the positions of the columns that may be `name`. A bandwidth may come in another unit."""
        own_key = column_key(self.stated.get(name, name))
        if own_key in keys or name in self.stated:
            return [position for position, key in enumerate(keys) if key == own_key]
        in_any_unit = name.removesuffix("mbps") + ANY_UNIT if name.endswith("_mbps") else name
        pattern = re.compile(f"{in_any_unit}|{self.usual.get(name, name)}")
        claimed = set(map(column_key, self.stated.values()))
        return [position for position, key in enumerate(keys) if pattern.fullmatch(key) and key not in claimed]

    def score(self, required: Sequence[str]) -> Score:
        return lambda keys: sum(bool(self.candidates(name, keys)) for name in required)

    def positions(
        self, place: str, header: Sequence[str], required: Sequence[str], optional: Sequence[str]
    ) -> dict[str, int]:
        """Return where each known column is, or raise if one is missing, doubled or misspelt."""
        keys = list(map(column_key, header))
        found = {name: self.candidates(name, keys) for name in (*required, *optional)}
        faults = [
            f"{place}: the column {self.stated.get(name, name)!r} is missing; "
            f"the header has {', '.join(map(repr, keys))[:500]}. {self._remedy(name)}"
            for name in (*required, *self.stated)
            if not found[name]
        ]
        for name, own in found.items():
            rivals = list(dict.fromkeys(keys[position] for position in own))
            if len(rivals) > 1:
                either = " or ".join(map(repr, rivals))
                faults.append(f"{place}: {either} may be the column {name!r}. {self._remedy(name)}")
            elif len(own) > 1:
                faults.append(f"{place}: the column {rivals[0]!r} appears twice. Keep one.")
        # Other columns are the user's own, but a misspelt optional one would silently give way to its default.
        absent = [name for name in optional if not found[name] and name != "status"]
        taken = {position for own in found.values() for position in own}
        faults += [
            f"{place}: the column {key!r} is unknown. Did you mean {near!r}? "
            + (f"{self._remedy(near)} " if self.config_key else "")
            + "If not, give it a less similar name."
            for position, key in enumerate(keys)
            if position not in taken
            for near in get_close_matches(key, absent, n=1, cutoff=0.75)
        ]
        if faults:
            raise InputError(listed(list(dict.fromkeys(faults))))
        return {name: own[0] for name, own in found.items() if own}

    def _remedy(self, name: str) -> str:
        key = f"{self.config_key}.{name.removesuffix('_mbps')}"
        return f"Name it in {key}." if self.config_key else "Add or rename it."
