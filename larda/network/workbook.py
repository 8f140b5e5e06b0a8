"""Read the sheets of an Excel workbook as text."""

import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any

from larda.config.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from larda.errors import InputError

WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
Sheet = list[list[str]]


class DamagedWorkbookError(InputError):
    """The file is not a workbook that can be opened."""


def is_workbook(head: bytes) -> bool:
    """Tell by its first bytes whether a file is a zip archive, or in Excel's old or encrypted format."""
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def check_workbook_size(path: str, size_bytes: int) -> None:
    if size_bytes > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{path}: comes to {size_bytes:,} bytes, and the limit for an unpacked workbook is "
            f"{MAX_WORKBOOK_BYTES:,}. Save it as CSV."
        )


@lru_cache(maxsize=1)  # measurements are read in several passes, and parsing is slow
def read_sheets(path: str, content: bytes) -> dict[str, Sheet]:
    """Return each visible sheet's rows, by its name. A formula gives the value that was saved with it."""
    import openpyxl  # it takes a while to load, and few runs need it

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_workbook_size(path, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets: dict[str, Sheet] = {sheet.title: [] for sheet in visible}
            for title, row in _rows(path, visible):
                sheets[title].append(row)
    except InputError:
        raise
    except Exception as error:  # a damaged archive or XML can raise anything
        raise DamagedWorkbookError(
            f"{path}: is not a text file, and cannot be opened as an Excel workbook ({str(error)[:100]}). "
            "Save it as .xlsx without a password, or as CSV."
        ) from None
    return sheets


def _rows(path: str, sheets: list[Any]) -> Iterator[tuple[str, list[str]]]:
    cells = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state too small a range
        for values in sheet.iter_rows(values_only=True):
            cells += len(values) + 1
            if cells > MAX_WORKBOOK_CELLS:
                raise InputError(f"{path}: spans over {MAX_WORKBOOK_CELLS:,} cells, the limit. Save it as CSV.")
            yield sheet.title, list(map(_text, values))


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point is no mark of thousands.
        return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", f"{value:.15g}")
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
