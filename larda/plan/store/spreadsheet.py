"""CSV copies of the tables, safe to open in a spreadsheet."""

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from larda.plan.path_columns import path_texts

_FORMULA_STARTS = pa.array(list("=+-@\t\r"))
_ROWS_AT_ONCE = 32_768


def csv_bytes(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        cells = [_as_cells(column) for column in table.slice(first, _ROWS_AT_ONCE).columns]
        csv.write_csv(pa.table(cells, table.column_names), sink, csv.WriteOptions(include_header=first == 0))
    return memoryview(sink.getvalue())


def _as_cells(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Join paths with spaces, and put an apostrophe before text that a spreadsheet would run as a formula."""
    if pa.types.is_list(column.type):
        column = path_texts(column)
    if not pa.types.is_string(column.type):
        return column
    is_formula = pc.is_in(pc.utf8_slice_codeunits(column, 0, 1), _FORMULA_STARTS)
    if not pc.any(is_formula).as_py():
        return column
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", column, ""), column)
