"""Read a text file that a person saved."""

import codecs
from pathlib import Path

from larda.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    return next((name for mark, name in _MARKED_ENCODINGS if head.startswith(mark)), "utf-8-sig")


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, or else as UTF-8. Every line of the result ends in a plain newline."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not valid text. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file, or is UTF-16 without a byte-order mark. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
