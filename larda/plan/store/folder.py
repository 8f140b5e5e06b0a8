"""Make a plan's own files, and read them back from a folder or a bundle."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv
from pydantic import ValidationError

from larda.concerns import Concern
from larda.errors import DamagedPlanError, InputError
from larda.plan.model import FORMAT_VERSION, Plan, Summary, claims_of
from larda.plan.path_columns import path_texts
from larda.plan.store.bundle import BUNDLE_FILE, SUMMARY_FILE, File

_VALUES_AT_ONCE = 65_536
_CODED_COLUMNS = ["path.list.element", "backup_path.list.element"]
_REQUIRED_TABLES = ("demands", "lsps", "links", "routers")
_OTHER_TABLES = (
    "history",
    "routes",
    "existing_lsps",
    "additions",
    "remedy",
    "changes",
    "failures",
    "exposures",
    "multipliers",
    "profiles",
)
_NO_VERDICT = Concern(
    "no_verdict", "An earlier larda made this plan, and gave no verdict. Read its report, or plan again."
)
_FORMULA_STARTS = pa.array(list("=+-@\t\r"))
_ROWS_AT_ONCE = 32_768


def table_files(plan: Plan) -> Iterator[File]:
    for name, table in plan.tables.items():
        # Without Arrow's own schema, coded paths read back as plain text in every tool.
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, store_schema=False, write_statistics=False, write_batch_size=_VALUES_AT_ONCE)
        yield f"{name}.parquet", memoryview(sink.getvalue())
        yield f"{name}.csv", csv_bytes(table)


def csv_bytes(table: pa.Table) -> memoryview:
    """Return a table as CSV that is safe to open in a spreadsheet."""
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


def summary_file(summary: Summary) -> File:
    return SUMMARY_FILE, summary.model_dump_json(indent=2) + "\n"


def plan_place(path: Path) -> Path:
    """Return the folder or the bundle that a path names. A plan.json names its folder."""
    return path.absolute().parent if path.name == SUMMARY_FILE else path.absolute()


def read_plan(path: Path) -> Plan:
    """Read a plan's folder, its plan.json or its bundle. The plan is not validated."""
    path = plan_place(path)
    if not path.is_file():
        return _read(path, lambda name: (path / name).read_bytes())
    try:
        with zipfile.ZipFile(path) as bundle:
            return _read(path, bundle.read)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError(f"{path}: is not a plan. Name a plan's folder, or its whole {BUNDLE_FILE}.") from None


def read_summary(folder: Path) -> Summary:
    return _summary(folder, lambda name: (folder / name).read_bytes())


def _summary(place: Path, content_of: Callable[[str], bytes]) -> Summary:
    try:
        content = json.loads(content_of(SUMMARY_FILE))
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{place}: has format version {content['format_version']}, and this larda reads up to "
                f"{FORMAT_VERSION}. Upgrade larda."
            )
        if content["format_version"] == 1:
            content["concerns"] = [_NO_VERDICT]
        summary = Summary.model_validate(content)
        claims_of(Plan(summary, {}))  # raises if the stored settings are damaged
    except OSError:
        if (place / BUNDLE_FILE).is_file():
            raise DamagedPlanError(f"{place}: has no readable {SUMMARY_FILE}. {how_to_restore(place)}") from None
        raise InputError(f"{place}: is not a plan; it has no readable {SUMMARY_FILE}. Name a plan's folder.") from None
    except ValidationError as error:
        fault = error.errors()[0]
        cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
        raise DamagedPlanError(f"{place / SUMMARY_FILE}: is damaged ({cause}). {how_to_restore(place)}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedPlanError(f"{place / SUMMARY_FILE}: is damaged ({error}). {how_to_restore(place)}") from None
    return summary


def how_to_restore(place: Path, faults: Sequence[str] = ()) -> str:
    """Return the remedy for a damaged folder or bundle."""
    if not (place / BUNDLE_FILE).is_file() or any(fault.startswith(BUNDLE_FILE) for fault in faults):
        return "Restore it from a copy of its bundle, or plan again."
    return (
        f"Unzip its {BUNDLE_FILE} over it, or plan again. For the deployed plan, "
        f"'larda accept {place / BUNDLE_FILE}' restores it."
    )


def _read(place: Path, content_of: Callable[[str], bytes]) -> Plan:
    summary = _summary(place, content_of)
    tables = {}
    for name in (*_REQUIRED_TABLES, *_OTHER_TABLES):
        try:
            tables[name] = read_table(content_of(f"{name}.parquet"), _CODED_COLUMNS if name == "lsps" else [])
        except (FileNotFoundError, KeyError):
            if name in _REQUIRED_TABLES:
                raise DamagedPlanError(f"{place}: has no {name}.parquet. {how_to_restore(place)}") from None
        except (pa.ArrowException, OSError) as error:
            raise DamagedPlanError(f"{place / name}.parquet: is damaged ({error}). {how_to_restore(place)}") from None
    return Plan(summary, tables, place)


def read_table(content: bytes, coded_columns: Sequence[str] = ()) -> pa.Table:
    """Read a Parquet file, with the texts of `coded_columns` left dictionary-encoded."""
    present = [column.path for column in pq.ParquetFile(pa.BufferReader(content)).schema]
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=[c for c in coded_columns if c in present])
    # Arrow cannot read coded lists across row groups in one go.
    groups = [file.read_row_group(group) for group in range(file.num_row_groups)]
    return pa.concat_tables(groups or [file.read()]).combine_chunks()
