"""A column of labels as text, whatever its type and spelling."""

import hashlib
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from ipaddress import ip_address

import numpy as np
import pyarrow as pa

from larda.units import Flags, Indices, Ints

EMPTY = -1
UNKNOWN = -2
_HASH_MASK = 2**48 - 1


def is_text(data_type: pa.DataType) -> bool:
    plain = data_type.value_type if pa.types.is_dictionary(data_type) else data_type
    return plain in (pa.string(), pa.large_string(), pa.string_view(), pa.binary_view(), pa.binary(), pa.large_binary())


class Labels:
    """A column of labels as its distinct texts, so that each is interpreted once. The last text stands for null."""

    def __init__(self, column: pa.Array) -> None:
        if pa.types.is_null(column.type) or pa.types.is_temporal(column.type):
            column = column.cast(pa.string())
        encoded = column.dictionary_encode()
        self.texts = [*map(_text, encoded.dictionary.to_pylist()), ""]
        self.codes: Indices = encoded.indices.cast(pa.int32()).fill_null(len(self.texts) - 1).to_numpy()

    def in_use(self) -> list[str]:
        """Return the texts that some row has, without the empty one."""
        return [self.texts[code] for code in np.flatnonzero(np.bincount(self.codes)) if self.texts[code]]

    def flags(self, holds: Callable[[str], object]) -> Flags:
        return np.array([bool(holds(text)) for text in self.texts])[self.codes]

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
            hashlib.blake2b(f"{key}={meaning(folded(text))}".encode(), digest_size=8).digest() if text else bytes(8)
            for text in self.texts
        )
        return np.frombuffer(b"".join(digests), np.int64) & _HASH_MASK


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
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    if isinstance(value, bytes):
        text = value.decode(errors="replace")
        is_name = text.isprintable() and "\ufffd" not in text
        value = text if is_name else _address(value) or text.rstrip("\0")
    return unicodedata.normalize("NFC", "" if value is None else str(value).strip())
