"""A column of labels as text, whatever its type and spelling."""

import hashlib
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from ipaddress import ip_address
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from larda.units import Flags, Indices

EMPTY = -1
UNKNOWN = -2
_Value = TypeVar("_Value", np.int32, np.int64)
_HASH_MASK = 2**48 - 1
_MAX_TEXTS_REMEMBERED = 300_000


def is_text(data_type: pa.DataType) -> bool:
    plain = data_type.value_type if pa.types.is_dictionary(data_type) else data_type
    return plain in (pa.string(), pa.large_string(), pa.string_view(), pa.binary_view(), pa.binary(), pa.large_binary())


class Memo(dict[str, int]):
    """Each text's meaning, worked out once. The same names come in every row group."""

    def __init__(self, meaning: Callable[[str], int]) -> None:
        self._meaning = meaning

    def __missing__(self, text: str) -> int:
        found = self._meaning(text)
        if len(self) < _MAX_TEXTS_REMEMBERED:
            self[text] = found
        return found


class Labels:
    """A column of labels as its distinct texts, so that each is interpreted once. The last text stands for null."""

    def __init__(self, column: pa.Array) -> None:
        if pa.types.is_null(column.type) or pa.types.is_temporal(column.type):
            column = column.cast(pa.string())
        encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
        self.texts = [*map(_text, encoded.dictionary.to_pylist()), ""]
        codes = encoded.indices.cast(pa.int32())
        self.codes: Indices = (codes.fill_null(len(self.texts) - 1) if codes.null_count else codes).to_numpy()

    def in_use(self) -> list[str]:
        """Return the texts that some row has, without the empty one."""
        return [self.texts[code] for code in np.flatnonzero(np.bincount(self.codes)) if self.texts[code]]

    def per_row(self, per_text: NDArray[_Value]) -> NDArray[_Value]:
        """Arrow does this without first widening the codes, and in half the time."""
        found: NDArray[_Value] = pc.take(per_text, self.codes, boundscheck=False).to_numpy()
        return found

    def flags(self, holds: Callable[[str], object]) -> Flags:
        return np.array([bool(holds(text)) for text in self.texts])[self.codes]

    def decode(self, meaning: Callable[[str], int]) -> tuple[Indices, list[str]]:
        """Return each row's meaning, and the texts in use that have none."""
        meanings = np.fromiter(map(meaning, self.texts), np.int32, len(self.texts))
        is_unknown = meanings == UNKNOWN
        if is_unknown.any():
            is_unknown &= np.bincount(self.codes, minlength=len(meanings)) > 0
        return self.per_row(meanings), sorted(self.texts[code] for code in np.flatnonzero(is_unknown))


def label_hash(key: str, meaning: object) -> int:
    """Return a hash that is the same in every file and process."""
    return int.from_bytes(hashlib.blake2b(f"{key}={meaning}".encode(), digest_size=8).digest(), "little") & _HASH_MASK


def label_finder(text: str) -> Callable[[pa.Array], Flags]:
    return lambda cells: Labels(cells).flags(text.__eq__)


def whole(text: str) -> str:
    """Turn 46.0 into 46. Writers make floats of a column of integers once it has an empty cell."""
    integer, point, decimals = text.partition(".")
    return integer if point and integer.isdigit() and not decimals.strip("0") else text


def folded(text: str) -> str:
    return whole(text).casefold()


def plain_address(text: str) -> str:
    """Return an address in its usual form: IPv4 if it is mapped, and without /32. Other text is returned as it is."""
    if ":" not in text and "/" not in text:
        return text
    return _address(text.removesuffix("/32").removesuffix("/128").strip("[]")) or text


def _address(value: str | bytes) -> str | None:
    try:
        address = ip_address(value)
    except ValueError:
        return None
    return str(getattr(address, "ipv4_mapped", None) or address)


def _text(value: object) -> str:
    if type(value) is str and value.isascii():
        return value.strip()
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        is_name = text.isprintable() and "\ufffd" not in text
        value = text if is_name else _address(value) or text.rstrip("\0")
    return unicodedata.normalize("NFC", "" if value is None else str(value).strip())
