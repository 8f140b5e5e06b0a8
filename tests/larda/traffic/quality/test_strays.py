"""Rows with a wrong date do not move the window."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import larda
from larda import InputError
from larda.traffic.archive import rows as row_reading
from larda.traffic.archive import scan
from tests.larda.traffic.mesh import POLLS, codes, concern_text, good_week, mesh_project, shifted
from tests.larda.traffic.weeks import estimate, warns
from tests.support import WEEK_END, project, series

GOOD = good_week()
RATES = GOOD.groupby(["src", "dst"]).rate_mbps
EXPECTED = {(0, *pair): mbps for pair, mbps in (RATES.mean() + 2 * RATES.std()).items()}
LAST_POLL = GOOD[GOOD.timestamp == POLLS[-1]]
DAYS_TO_THE_FUTURE = (pd.Timestamp.now("UTC") - POLLS[0]).days + 30
STRAYS = {
    "hours late": shifted(LAST_POLL[:1], hours=5, seconds=7),
    "days late": shifted(LAST_POLL[:1], days=3),
    "weeks late": shifted(LAST_POLL[:1], days=40),
    "in the future": shifted(LAST_POLL[:1], days=DAYS_TO_THE_FUTURE),
    "a few": pd.concat([shifted(LAST_POLL[:1], days=days) for days in (2, 11, 12, 14, 60, DAYS_TO_THE_FUTURE)]),
    "a poll": shifted(LAST_POLL, days=20),
    "three polls of three routers": shifted(
        GOOD[(GOOD.timestamp >= POLLS[-3]) & (GOOD.src < "D") & (GOOD.dst < "D")], days=11
    ),
}
LAYOUTS = {
    "own file": lambda strays: {"week.parquet": GOOD, "odd.parquet": strays},
    "row group": lambda strays: {"odd.parquet": pd.concat([GOOD[:99], strays, GOOD[99:]])},
    "csv": lambda strays: {"odd.csv": pd.concat([strays, GOOD]).to_csv(index=False).encode()},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", STRAYS)
def test_strays_are_left_out_and_named(tmp_path, kind, layout):
    strays = STRAYS[kind]
    found, demands = estimate(mesh_project(tmp_path, LAYOUTS[layout](strays)), None)
    assert found == pytest.approx(EXPECTED, abs=0.0011)
    assert demands.window.end == POLLS[-1] + pd.Timedelta(seconds=1)
    assert demands.quality.left_out == {"stray": len(strays)}
    assert demands.quality.interval_s == 1800
    assert not demands.concerns
    assert warns(demands, f"{strays.timestamp.max():%Y-%m-%d %H:%M} UTC, in {tmp_path / 'traffic' / 'odd'}")


@pytest.mark.parametrize("days", [2, 6, 30, DAYS_TO_THE_FUTURE])
def test_a_router_with_a_wrong_clock(tmp_path, days):
    is_wrong = GOOD.src == "B"
    _, demands = estimate(
        mesh_project(tmp_path, pd.concat([GOOD[~is_wrong], shifted(GOOD[is_wrong], days=days)])), None
    )
    assert demands.window.end == POLLS[-1] + pd.Timedelta(seconds=1)
    assert demands.quality.left_out == {"stray": 4 * 48 * min(days, 7)}
    assert "stray_rows" in codes(demands)


def test_data_that_resumes_is_thin_and_not_stray(tmp_path):
    resumed = shifted(GOOD[GOOD.timestamp < POLLS[6]], days=13)
    _, demands = estimate(mesh_project(tmp_path, pd.concat([GOOD, resumed])), None)
    assert demands.window.end == resumed.timestamp.max() + pd.Timedelta(seconds=1)
    assert codes(demands) == {"thin_data"}


@pytest.mark.parametrize("strays", [LAST_POLL[:1], LAST_POLL], ids=["a row", "a poll"])
def test_strays_do_not_make_stale_data_fresh(tmp_path, strays):
    rows = pd.concat([GOOD, shifted(strays, days=3, seconds=-1)])
    _, demands = estimate(mesh_project(tmp_path, rows), "2026-03-12")
    assert codes(demands) == {"stale_data"}
    assert "72 hours" in concern_text(demands)
    with pytest.raises(InputError, match="stale"):
        estimate(mesh_project(tmp_path, rows, max_age_hours=48), "2026-03-12")


def test_a_window_with_nothing_but_strays_is_empty(tmp_path):
    with pytest.raises(InputError, match=r"is empty.*20 rows dated 2026-03-28 23:30 UTC, in .*week\.parquet"):
        estimate(mesh_project(tmp_path, pd.concat([GOOD, STRAYS["a poll"]])), "2026-03-30")


def test_an_archive_in_the_future_is_a_concern_and_an_old_one_is_not(tmp_path):
    future = estimate(mesh_project(tmp_path, shifted(GOOD, days=DAYS_TO_THE_FUTURE)), None)[1]
    assert codes(future) == {"future_data"}
    assert not estimate(mesh_project(tmp_path, shifted(GOOD, days=-8000)), None)[1].concerns


def test_a_stray_in_the_past_does_not_enlarge_the_slabs(tmp_path, monkeypatch):
    read = row_reading.RowReader.read
    sizes = []

    def noting_its_size(*arguments):
        parts = read(*arguments)
        sizes.append(sum(len(part.value) for part in parts))
        return parts

    monkeypatch.setattr(row_reading.RowReader, "read", noting_its_size)
    monkeypatch.setattr(scan, "SLAB_ROWS", 1000)
    estimate(mesh_project(tmp_path, LAYOUTS["csv"](shifted(LAST_POLL[:1], days=-9000))), WEEK_END)
    assert max(sizes) < 1500


def test_strays_in_the_past_are_not_part_of_the_trend(tmp_path):
    one_router = [shifted(GOOD[GOOD.src == "B"], weeks=-weeks) for weeks in range(10, 14)]
    config = mesh_project(tmp_path, pd.concat([GOOD, *one_router, shifted(LAST_POLL, days=-9000)]))
    config.write_text(config.read_text().replace("network:", "network:\n  modules: [{capacity_mbps: 100, cost: 1}]"))
    (growth,) = larda.dimension(config).summary.growth
    assert growth.weeks_measured == 1


def test_a_long_window_of_short_intervals_takes_little_memory(tmp_path):
    config = project(tmp_path, samples=series(5.0, times=POLLS), traffic={"window_days": 3660, "interval_s": 1})
    tracemalloc.start()
    quality = estimate(config)[1].quality
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert quality.intervals_expected == 3660 * 86_400
    assert peak_bytes < 400e6


def test_rows_that_span_too_many_intervals_are_refused(tmp_path):
    times = POLLS[:2] - pd.to_timedelta(np.array([3000, 0]), unit="D")
    config = project(tmp_path, samples=series(5.0, times=times), traffic={"window_days": 3660, "interval_s": 1})
    with pytest.raises(InputError, match=r"Raise traffic\.interval_s"):
        estimate(config)
