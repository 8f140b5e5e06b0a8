"""How bad rows and files are treated, counted and reported."""

import gzip

import numpy as np
import pandas as pd
import pytest

from larda import InputError
from larda.pipeline.inspection import inspect_inputs
from larda.pipeline.request import Request
from tests.larda.traffic.mesh import concern_text
from tests.larda.traffic.weeks import SLABS, cut_into, parquet_bytes, read_rows, warns
from tests.support import WEEK, WEEK_END, estimate, project, series

GOOD = series(100.0)
SOME = WEEK[::100]
OTHER = series(7.0, "B")
PATTERN = "(?P<src>.)-(?P<dst>.)"
DAMAGED = {
    "cut.parquet": parquet_bytes(OTHER)[:-20],
    "empty.parquet": b"",
    "pages.parquet": b"PAR1" + bytes(200) + parquet_bytes(OTHER)[204:],
    "cut.csv": OTHER.to_csv().encode()[:-9],
    "empty.csv": b"",
    "cut.csv.gz": gzip.compress(OTHER.to_csv().encode())[:-200],
}


@SLABS
@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (series(None, times=SOME), "no_value"),
        (series(np.inf, times=SOME), "no_value"),
        (series("NaN", times=SOME), "no_value"),
        (series(-5.0, times=SOME), "negative"),
        (series(5.0, dst="A", times=SOME), "to_itself"),
        (series(5.0, dst=None, times=SOME), "no_router"),
        (series(5.0, dst="Z", times=SOME), "unknown_router"),
        (series(5.0, times=SOME).assign(timestamp=None), "no_time"),
    ],
)
def test_bad_rows_are_left_out_and_counted(tmp_path, monkeypatch, slabs, bad, reason):
    cut_into(slabs, GOOD, monkeypatch)
    mbps, demands = read_rows(tmp_path, {"good.parquet": GOOD, "bad.parquet": bad}, unknown_routers="skip")
    assert (mbps, demands.quality.left_out, demands.quality.rows_read) == (100, {reason: 21}, 2016 + 21)
    assert warns(demands, "Rows left out: 21 ")


@SLABS
def test_rows_without_a_time_are_counted_once(tmp_path, monkeypatch, slabs):
    cut_into(slabs, GOOD, monkeypatch)
    rows = series(100.0, times=pd.date_range(WEEK[0], periods=2020, freq="5min").where(np.arange(2020) % 500 != 7))
    assert read_rows(tmp_path, rows)[1].quality.left_out == {"no_time": 5}


def test_the_repeated_hour_of_local_time_is_left_out(tmp_path):
    times = pd.date_range("2026-10-24", periods=576, freq="5min", tz="Europe/Paris").tz_localize(None)
    found, demands = estimate(
        project(tmp_path, samples=series(5.0, times=times), traffic={"timezone": "Europe/Paris"}), None
    )
    assert (found, demands.quality.left_out) == ({(0, "A", "C"): 5}, {"no_time": 24})


def test_unknown_routers_are_refused_by_default(tmp_path):
    with pytest.raises(InputError, match=r"week\.parquet, row 1: the column 'dst' holds 'Z'.*unknown_routers to skip"):
        read_rows(tmp_path, series(5.0, dst="Z"))


def test_an_lsp_that_does_not_fit_the_pattern(tmp_path):
    rows = pd.concat([series(5.0, lsp="A-C"), series(1.0, lsp="bypass")]).drop(columns=["src", "dst"])
    traffic = {"columns": {"lsp": "lsp"}, "lsp_pattern": PATTERN}
    with pytest.raises(InputError, match="holds 'bypass', which does not fit"):
        read_rows(tmp_path, rows, **traffic)
    assert read_rows(tmp_path, rows, unknown_routers="skip", **traffic)[1].quality.left_out == {"unknown_router": 2016}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_refused_or_counted(tmp_path, name):
    files = {"good.parquet": GOOD, name: DAMAGED[name]}
    with pytest.raises(InputError, match=f"{name}: cannot be read.*unreadable_files to skip"):
        read_rows(tmp_path, files)
    mbps, demands = read_rows(tmp_path, files, unreadable_files="skip")
    assert (mbps, demands.quality.unreadable_files) == (100, 1)
    assert name in concern_text(demands)


@pytest.mark.parametrize(
    ("rows", "traffic", "warning"),
    [
        (pd.concat([GOOD, series(9.0, times=SOME)]), {}, "21 rows differ from another only in their rate"),
        (GOOD, {"interval_s": 60}, "a row every 300 s, but the interval is 60 s"),
        (GOOD.assign(dscp=46), {}, "'dscp' is not used as the class"),
    ],
)
def test_likely_mistakes_get_a_warning(tmp_path, rows, traffic, warning):
    assert warns(read_rows(tmp_path, rows, **traffic)[1], warning)


def test_clean_data_gets_no_warning(tmp_path):
    assert read_rows(tmp_path, GOOD)[1].warnings == ()


@pytest.mark.parametrize(
    ("rows", "traffic", "message"),
    [
        (series(2**33), {"unit": "counter32"}, "above 2\\^32"),
        (pd.concat([series(1), series(2)]), {"unit": "counter64"}, "different readings at the same time"),
        (series(np.float32(1)), {"unit": "counter64"}, "Write them as integers"),
        (GOOD, {"unit": "bytes/interval", "interval_s": 450}, "Set traffic.interval_s to 900"),
        (GOOD, {"columns": {"rate": "rate_MBps"}}, "say which 'unit'"),
        (GOOD, {"columns": {"timestamp": ""}}, "name is empty"),
        (GOOD, {"columns": {"src": "dst"}}, "named for two things"),
        (GOOD, {"columns": {"lsp": "src"}, "lsp_pattern": ""}, "needs the groups"),
        (GOOD, {"columns": {"lsp": "src", "ct": "dst"}, "lsp_pattern": PATTERN + "(?P<ct>.)"}, "keep one"),
    ],
)
def test_settings_that_would_misread_are_refused(tmp_path, rows, traffic, message):
    with pytest.raises(InputError, match=message):
        read_rows(tmp_path, rows, **traffic)


def test_the_check_says_what_it_understood(tmp_path):
    rows = series(500.0, linecard=1, packets=3).rename(columns={"rate_mbps": "load"})
    traffic = {"columns": {"rate": "load"}, "unit": "kbps", "sampling": 10, "window_days": 7}
    digest = inspect_inputs(Request(project(tmp_path, samples=rows, traffic=traffic), WEEK_END))
    assert digest.facts[2:-1] == [
        "Window 2026-03-02 00:00 to 2026-03-09 00:00 UTC: 2,016 rows in 1 files",
        "2,016 of 2,016 intervals of 300 s; an absent row is unknown",
        "Time from 'timestamp', in UTC unless it has a zone; routers from 'src' and 'dst'",
        "Rate from 'load' in kbit/s, times 10",
        "No class column: samples are divided by share",
        "1 series",
        "Rows that differ in 'linecard' are separate series, and are added up",
        "Total traffic: 5.0 Mbit/s on average",
        "Rows left out: none",
    ]
