"""Measurements in CSV files."""

import gzip

import pytest

from larda import InputError
from larda.traffic.archive import scan
from tests.larda.traffic.weeks import halves, read_rows, synthetic_week
from tests.support import WEEK as TIMES
from tests.support import estimate, project, series

WEEK = synthetic_week()
TEXT = WEEK.rows.to_csv(index=False)
NOTED = WEEK.rows.assign(note="né, à\nZürich").to_csv(index=False)
FILES = {
    "plain.csv": TEXT.encode(),
    "index.csv": WEEK.rows.to_csv().encode(),
    "tabs.tsv": TEXT.replace(",", "\t").encode(),
    "bars.csv": TEXT.replace(",", "|").encode(),
    "spaces.csv": TEXT.replace(",", " , ").encode(),
    "semicolons.csv": WEEK.rows.to_csv(index=False, sep=";", decimal=",").encode(),
    "quoted commas.csv": WEEK.rows.to_csv(index=False, decimal=",").encode(),
    "title.csv": ("Traffic, week 10\n\n" + TEXT + "\n  \n").replace("\n", "\r\n").encode() + b"\x1a",
    "mac.csv": TEXT.replace("\n", "\r").encode(),
    "last delimiter.csv": TEXT.replace("\n", ",\n").encode(),
    "packed.CSV.GZ": gzip.compress(TEXT.encode(), 1),
    **{f"{name}.csv": NOTED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
}


@pytest.mark.parametrize("name", FILES)
def test_ways_to_save_a_table(tmp_path, name):
    demands = WEEK.assert_same(tmp_path, {name: FILES[name], "idle.csv": TEXT.split("\n")[0].encode()})
    assert demands.quality.left_out == {}


def test_any_column_of_words_names_a_series(tmp_path):
    rows = halves(WEEK.rows, via="pq").assign(load=lambda rows: range(len(rows)))
    WEEK.assert_same(tmp_path, {"a.csv": rows.to_csv().encode()})


def test_the_whole_file_decides_on_decimal_commas(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "SLAB_ROWS", 300)
    rows = series(["1,2500"] + ["1,250"] * 2015)
    assert read_rows(tmp_path, {"a.csv": rows.to_csv(sep=";").encode()})[0] == 1.25


def test_the_configs_code_page_applies(tmp_path):
    config = project(tmp_path, "name,a,b,capacity_mbps\nx,Омск,Уфа,100\n", encoding="cp1251")
    (tmp_path / "traffic" / "a.csv").write_bytes(series(5.0, "Омск", "Уфа").to_csv().encode("cp1251"))
    assert estimate(config)[0] == {(0, "Омск", "Уфа"): 5}


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (["1,250", "900"], "holds '1,250', whose mark may be of thousands or of decimals. Set traffic.decimal_mark"),
        (["1.250", "900"], "holds '1.250', whose mark may be of thousands or of decimals. Set traffic.decimal_mark"),
        (["9,5", "9.5"], "holds '9,5'"),
        (["5 MB", "9"], "holds '5 MB'. Its unit cannot be turned into Mbit/s"),
    ],
)
def test_ambiguous_numbers_are_refused(tmp_path, rates, message):
    with pytest.raises(InputError, match=f"a.csv, line 2: the column 'rate_mbps' {message}"):
        read_rows(tmp_path, {"a.csv": series(rates, times=TIMES[:2]).to_csv(sep=";").encode()})


def test_an_open_quote_does_not_swallow_later_rows(tmp_path):
    text = series(5.0, note="fine").to_csv(index=False).replace("fine", '"odd', 1)
    with pytest.raises(InputError, match=r"a\.csv: .*the quote before 'odd"):
        read_rows(tmp_path, {"a.csv": text.encode()})


def test_a_short_row_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv: .*line 2018 has 2 cells, and the header has 4"):
        read_rows(tmp_path, {"a.csv": (series(5.0).to_csv(index=False) + "2026-03-09,A").encode()})
