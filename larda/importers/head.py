"""Look at the start of a file, which is enough to tell its format."""

from pathlib import Path

from larda.config.text import encoding_of

_HEAD_BYTES = 1 << 14


def head_of(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(_HEAD_BYTES)
    return raw.decode(encoding_of(raw), errors="replace").replace("\r", "\n")


def is_xml(path: Path) -> bool:
    return head_of(path).lstrip().startswith("<")
