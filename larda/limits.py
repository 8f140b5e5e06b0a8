"""Sizes past which input is refused at once. All lie well above real use; docs/config.md lists them."""

from pathlib import Path

from larda.errors import InputError

MOST_NODES = 5_000
MOST_LINKS = 50_000
MOST_NESTING = 32
MOST_CONFIG_BYTES = 1 << 20
MOST_TABLE_BYTES = 1 << 30
MOST_IMPORT_BYTES = 1 << 28


def check_size(path: Path, most_bytes: int) -> None:
    if (size := path.stat().st_size) > most_bytes:
        raise InputError(
            f"{path}: has {size:,} bytes, and the limit for such a file is {most_bytes:,}. Check the path."
        )


def check_count(path: Path, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{path}: has {count:,} {what}, and the limit is {most:,}. Plan the network in parts.")
