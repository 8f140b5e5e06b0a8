"""Read a file's lines and single values, and point at the faulty one."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from larda.config.limits import MAX_DELAY_MS, MAX_METRIC
from larda.config.quantities import PLAIN_NUMBER
from larda.config.text import encoding_of, read_text
from larda.errors import InputError
from larda.units import MAX_MBPS

_MAX_CHARACTERS_SHOWN = 60
_NUMBER = re.compile(PLAIN_NUMBER)
_HEAD_BYTES = 1 << 14


class Place(NamedTuple):
    path: Path
    line: int

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {message}")


class Field(NamedTuple):
    """A value as the file has it, under the name that the file gives it. An absent value is empty."""

    place: Place
    name: str
    text: str

    def fault(self, remedy: str) -> InputError:
        return self.place.fault(f"{self.name} is {shown(self.text) if self.text else 'missing'}. {remedy}")

    def required(self) -> str:
        if not self.text:
            raise self.fault("Add it.")
        return self.text

    def number(self, minimum: float = 0, maximum: float = 1e300, scale: float = 1) -> float:
        """Return the value times `scale`. The bounds apply to that product."""
        if _NUMBER.fullmatch(self.text) and minimum <= (value := float(self.text) * scale) <= maximum:
            return value
        span = f" from {minimum / scale:g}" + (f" to {maximum / scale:g}" if maximum < 1e300 else " up")
        raise self.fault(f"Write a number{span}, with a decimal point and no unit.")

    def whole_number(self) -> int:
        if not re.fullmatch("[0-9]{1,15}", self.text):
            raise self.fault("Write a whole number from 0 up.")
        return int(self.text)

    def mbps(self, mbps_per_unit: float = 1) -> float:
        return self.number(0, MAX_MBPS, mbps_per_unit)

    def mbps_if_given(self, mbps_per_unit: float = 1) -> float | None:
        return self.mbps(mbps_per_unit) if self.text else None

    def delay_ms(self, ms_per_unit: float = 1) -> float | None:
        return self.number(0, MAX_DELAY_MS, ms_per_unit) if self.text else None

    def metric(self) -> float | None:
        return self.number(0, MAX_METRIC) if self.text else None

    def coordinate(self) -> float | None:
        """Return NaN for what is no number, since a position is only drawn and is not worth a refusal."""
        if not self.text:
            return None
        return float(self.text) if _NUMBER.fullmatch(self.text) else math.nan

    def factor(self, by_unit: Mapping[str, float]) -> float:
        """Return the factor of the unit that this field names, whatever its letter case."""
        for unit, factor in by_unit.items():
            if unit.casefold() == self.text.casefold():
                return factor
        raise self.fault(f"Choose from {', '.join(by_unit)}.")


Row = dict[str, Field]


def row_of(place: Place, columns: Sequence[str], cells: Sequence[str]) -> Row:
    """Return the cells by column. Those past the end of a short line are empty."""
    return {name: Field(place, name, cell) for name, cell in zip_longest(columns, cells, fillvalue="")}


def lines_of(path: Path) -> Iterator[tuple[Place, str]]:
    return ((Place(path, number), text) for number, text in enumerate(read_text(path).split("\n"), 1))


def shown(text: str) -> str:
    return repr(text if len(text) <= _MAX_CHARACTERS_SHOWN else f"{text[:_MAX_CHARACTERS_SHOWN]}...")


def printable(text: str) -> str:
    """Return one line without control characters, which could end a comment or steer a terminal."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())


def head_of(path: Path) -> str:
    """Return the start of a file, which is enough to tell its format."""
    with path.open("rb") as file:
        raw = file.read(_HEAD_BYTES)
    return raw.decode(encoding_of(raw), errors="replace").replace("\r", "\n")


def is_xml(path: Path) -> bool:
    return head_of(path).lstrip().startswith("<")
