"""Read the sheets of an Excel workbook as text."""

import io
import re
import unicodedata
import warnings
import zipfile
from datetime import datetime
from functools import lru_cache
from itertools import zip_longest
from typing import Any

from larda.config.limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from larda.errors import InputError

WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
Sheet = list[list[str]]
# As scripts write them. Where a formula's value is an empty text, the cell says so with t="str".
_FORMULA_WITHOUT_VALUE = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')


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


def too_many_cells(path: str) -> InputError:
    return InputError(f"{path}: spans over {MAX_WORKBOOK_CELLS:,} cells, the limit. Save it as CSV.")


@lru_cache(maxsize=1)  # measurements are read in several passes, and parsing is slow
def read_sheets(path: str, content: bytes) -> dict[str, Sheet]:
    """Return each visible sheet's rows, by its name. A formula gives the value saved with it, or else its own text."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_workbook_size(path, sum(member.file_size for member in archive.infolist()))
            members = (name for name in archive.namelist() if "worksheets/" in name)
            lacks_values = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in members)
        sheets = _sheets(path, content, with_formulas=False)
        if lacks_values:
            # Such a cell would pass for an empty one.
            for title, rows in _sheets(path, content, with_formulas=True).items():
                sheets[title] = [
                    [value or formula for value, formula in zip_longest(*both, fillvalue="")]
                    for both in zip(sheets[title], rows, strict=True)
                ]
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged archive or XML can raise anything
        raise DamagedWorkbookError(
            f"{path}: is not a text file, and cannot be opened as an Excel workbook ({str(error)[:100]}). "
            "Save it as .xlsx without a password, or as CSV."
        ) from None
    return sheets


def _sheets(path: str, content: bytes, *, with_formulas: bool) -> dict[str, Sheet]:
    import openpyxl  # it takes a while to load, and few runs need it

    sheets: dict[str, Sheet] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=not with_formulas, keep_links=False
        )
        visible: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # some writers state too small a range
            rows = sheets[sheet.title] = []
            for values in sheet.iter_rows(values_only=True):
                cells += len(values) + 1
                if cells > MAX_WORKBOOK_CELLS:
                    raise too_many_cells(path)
                rows.append(list(map(_text, values)))
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point is no mark of thousands.
        return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", f"{value:.15g}")
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
