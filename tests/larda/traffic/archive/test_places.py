"""An error about a bad value names its line or row."""

import gzip

import pandas as pd
import pytest

from larda import InputError
from larda.traffic.archive import files
from tests.larda.traffic.weeks import read_rows
from tests.support import WEEK, series

ROWS = series(5.0, times=WEEK[:30], ct=0)
TEXTS = ROWS.astype(str)
SECONDS = ROWS.assign(timestamp=ROWS.timestamp.dt.as_unit("s").astype("int64"))
ODD_LINES = (
    "Traffic, week 10\n"
    "\n"
    "timestamp,src,dst,rate_mbps,note\n"
    '2026-03-02T00:00Z,A,C,5,"fast\nand Zürich"\n'
    "\n"
    "  \n"
    ",,,,\n"
    '2026-03-02T00:05Z,A,C,fast,"two\nlines"\n'
)


def with_cell(rows, column, value):
    """In the 24th row, which is in the last of three row groups."""
    return rows.assign(**{column: rows[column].mask(rows.index == 23, value)})


BAD = {
    "rate": (with_cell(TEXTS, "rate_mbps", " fast "), "'rate_mbps' holds 'fast'"),
    "point among commas": (with_cell(TEXTS.assign(rate_mbps="1,5"), "rate_mbps", "0.250"), "'rate_mbps' holds '0.250'"),
    "unit among commas": (with_cell(TEXTS.assign(rate_mbps="1,5"), "rate_mbps", "2,5 %"), "'rate_mbps' holds '2,5 %'"),
    "time as text": (with_cell(TEXTS, "timestamp", "noon UTC"), "'timestamp' holds 'noon UTC'"),
    "late time": (with_cell(ROWS, "timestamp", pd.Timestamp("2200-01-01", tz="UTC")), "'timestamp' holds 2200-01-01"),
    "epoch": (with_cell(SECONDS, "timestamp", 7), "'timestamp' holds 7,"),
    "epoch among dates": (with_cell(TEXTS, "timestamp", "7.0"), "'timestamp' holds 7,"),
    "router": (with_cell(ROWS, "dst", "Z").astype({"dst": "category"}), "'dst' holds 'Z'"),
    "class": (with_cell(ROWS, "ct", 5), "'ct' holds the class '5'"),
}


@pytest.mark.parametrize("case", BAD)
@pytest.mark.parametrize(("name", "position"), [("a.parquet", "row 24"), ("a.csv", "line 25")])
def test_each_kind_of_bad_value(tmp_path, monkeypatch, case, name, position):
    monkeypatch.setattr(files, "_BATCH_ROWS", 7)
    rows, message = BAD[case]
    with pytest.raises(InputError, match=f"{name}, {position}: the column {message}"):
        read_rows(tmp_path, {name: rows.to_csv(index=False).encode() if name == "a.csv" else rows})


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", ODD_LINES.encode()),
        ("windows.csv", ODD_LINES.replace("\n", "\r\n").encode("cp1252")),
        ("mac.csv", ODD_LINES.replace("\n", "\r").encode()),
        ("wide.csv", ODD_LINES.encode("utf-16")),
        ("a.csv.gz", gzip.compress(ODD_LINES.encode(), mtime=0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_lines_are_counted_as_an_editor_does(tmp_path, name, content):
    with pytest.raises(InputError, match=f"{name}, line 9: the column 'rate_mbps' holds 'fast'"):
        read_rows(tmp_path, {name: content})


def test_rows_before_the_window_are_counted(tmp_path):
    older = ROWS.assign(timestamp=ROWS.timestamp - pd.Timedelta(days=30))
    with pytest.raises(InputError, match="row 54: the column 'dst'"):
        read_rows(tmp_path, pd.concat([older, with_cell(ROWS, "dst", "Z")]))


def test_a_local_time(tmp_path):
    rows = BAD["late time"][0]
    with pytest.raises(InputError, match="row 24: the column 'timestamp'"):
        read_rows(tmp_path, rows.assign(timestamp=rows.timestamp.dt.tz_localize(None)), timezone="Asia/Kolkata")


@pytest.mark.parametrize("lsp", ["A-Z", "bypass"])
def test_an_lsp_name(tmp_path, lsp):
    rows = with_cell(ROWS.drop(columns=["src", "dst"]).assign(lsp="A-C"), "lsp", lsp)
    with pytest.raises(InputError, match="row 24: the column 'lsp'"):
        read_rows(tmp_path, rows, columns={"lsp": "lsp"}, lsp_pattern="(?P<src>.)-(?P<dst>.)")


def test_a_value_in_a_folder_name_has_no_row(tmp_path):
    with pytest.raises(InputError, match=r"dst=Z/a\.parquet: the column 'dst' holds 'Z'"):
        read_rows(tmp_path, {"dst=Z/a.parquet": ROWS.drop(columns="dst")})


def test_a_failed_search_leaves_the_complaint(tmp_path):
    """The long cell is more than the csv module reads."""
    rows = with_cell(ROWS, "dst", "Z").assign(note=["x" * 200_000] + [""] * 29)
    with pytest.raises(InputError, match=r"a\.csv: the column 'dst' holds 'Z'"):
        read_rows(tmp_path, {"a.csv": rows.to_csv(index=False).encode()})
