"""CSV copies of the tables, safe to open in a spreadsheet."""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

_FORMULA_STARTS = pa.array(list("=+-@\t\r"))


def write_csv(table: pa.Table, path: Path) -> None:
    columns = {name: _as_cells(column) for name, column in zip(table.column_names, table.columns, strict=True)}
    csv.write_csv(pa.table(columns), path)


def _as_cells(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Join paths with spaces, and put an apostrophe before text that a spreadsheet would run as a formula."""
    if pa.types.is_list(column.type):
        column = pc.binary_join(column, " ")
    if not pa.types.is_string(column.type):
        return column
    is_formula = pc.is_in(pc.utf8_slice_codeunits(column, 0, 1), _FORMULA_STARTS)
    if not pc.any(is_formula).as_py():
        return column
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", column, ""), column)
