"""Read a text file that a person saved."""

import codecs
import unicodedata
from pathlib import Path

from larda.config.limits import MAX_TABLE_BYTES, check_size
from larda.errors import InputError

LEGACY_GUESS = "cp1252"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(head: bytes, legacy: str | None = None) -> str:
    """Tell the encoding by a byte-order mark or UTF-16's zeros. Else take UTF-8 if valid, or a legacy code page."""
    if marked := next((name for mark, name in _MARKED_ENCODINGS if head.startswith(mark)), None):
        return marked
    if len(head) > 3 and 0 in head[:2] and 0 in head[2:4]:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return legacy or LEGACY_GUESS
    return "utf-8"


def read_text(path: Path, legacy: str | None = None, max_bytes: int = MAX_TABLE_BYTES) -> str:
    return decoded(path, read_bytes(path, max_bytes), legacy)


def read_bytes(path: Path, max_bytes: int = MAX_TABLE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file. Check the path.")
        check_size(path, max_bytes)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None


def decoded(path: Path, raw: bytes, legacy: str | None) -> str:
    """Return a file's text, with plain newlines and with accents in their composed form."""
    encoding = encoding_of(raw + b"\n", legacy)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not valid in {encoding}. "
            "Save the file as UTF-8, or name its code page with the config key 'encoding'."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as CSV or YAML in UTF-8.")
    # DOS tools end a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n"))
