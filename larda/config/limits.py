"""Sizes and values past which input is refused. All lie well beyond real use; docs/config.md lists them."""

from pathlib import Path

from larda.errors import InputError

MAX_NODES = 5_000
MAX_LINKS = 50_000
MAX_NESTING = 32
MAX_CONFIG_BYTES = 1 << 20
MAX_TABLE_BYTES = 1 << 30
MAX_IMPORT_BYTES = 1 << 28
MAX_WORKBOOK_BYTES = 1 << 26
MAX_WORKBOOK_CELLS = 3_000_000
MAX_JSON_BYTES = 1 << 30
MAX_JSON_RECORD_BYTES = 1 << 20
MAX_DELTA_LOG_BYTES = 1 << 28
MAX_COLUMNS = 20_000

# An importer must keep to these too, or it writes a project that is then refused.
MIN_METRIC = 1e-6
MAX_METRIC = 2**32
MAX_DELAY_MS = 1e6
MIN_MODULE_MBPS = 0.001
MIN_MODULE_COST = 1e-6
MAX_MODULE_COST = 1e15
MAX_WINDOW_DAYS = 3660


def check_size(path: Path, max_bytes: int) -> None:
    if (size := path.stat().st_size) > max_bytes:
        raise InputError(f"{path}: has {size:,} bytes, and the limit for such a file is {max_bytes:,}. Check the path.")


def check_count(path: Path, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{path}: has {count:,} {what}, and the limit is {most:,}. Plan the network in parts.")
