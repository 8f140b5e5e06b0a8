"""Troubles with measurements that operators have reported."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.weeks import SLABS, cut_into, read_rows, warns
from tests.support import WEEK, series

COUNTER = {"columns": {"rate": "bytes"}, "unit": "counter64"}


def one_odd(usual, odd):
    return np.where(np.arange(2016) == 1000, odd, usual)


def readings(values, times=WEEK, **columns):
    return series(values, times=times[: len(values)], **columns).rename(columns={"rate_mbps": "bytes"})


def test_one_peak_does_not_set_the_demand(tmp_path):
    assert read_rows(tmp_path, series(one_odd(900.0, 1800)))[0] == pytest.approx(940.54, abs=0.01)


def test_a_reboot_spike_is_rejected_and_reported(tmp_path):
    mbps, demands = read_rows(tmp_path, series(one_odd(100.0, 1e6)))
    assert (mbps, demands.quality.left_out) == (100, {"impossible": 1})
    assert warns(demands, "1 above the capacity")


def test_a_reset_is_not_a_wrap(tmp_path):
    mbps, demands = read_rows(tmp_path, readings([9e12, 9.003e12, 1e6]), **COUNTER)
    assert (mbps, demands.quality.left_out, demands.quality.samples_used) == (80, {"counter_reset": 1}, 1)


def test_a_32_bit_wrap(tmp_path):
    """The sampling factor turns one byte in five minutes into 1 Mbit/s."""
    traffic = COUNTER | {"unit": "counter32", "sampling": 37_500_000}
    assert read_rows(tmp_path, readings([2**32 - 100, 400]), **traffic)[0] == pytest.approx(500, abs=0.0011)


def test_a_32_bit_reset(tmp_path):
    mbps, demands = read_rows(tmp_path, readings(np.arange(2016) % 50 * 37_500_000), **COUNTER | {"unit": "counter32"})
    assert (mbps, demands.quality.left_out) == (1, {"counter_reset": 40})
    assert warns(demands, "wraps unseen above 115 Mbit/s")


@pytest.mark.parametrize("named", [True, False])
def test_idle_line_cards_and_a_file_delivered_twice(tmp_path, named):
    rows = pd.concat([series(0.0, card=0), series(80.0, card=1)]).drop(columns=[] if named else "card")
    mbps, demands = read_rows(tmp_path, {"a.parquet": rows, "again.parquet": rows})
    assert (mbps, demands.quality.left_out) == (80, {"duplicate": 4032})


@SLABS
@pytest.mark.parametrize("odd", [1e6, -1, np.nan, None])
def test_a_hole_in_one_series_is_not_a_dip_of_the_sum(tmp_path, monkeypatch, slabs, odd):
    is_lost = np.arange(2016) % 7 == 3
    rows = series(80.0, card=1)[~is_lost] if odd is None else series(np.where(is_lost, odd, 80), card=1)
    cut_into(slabs, rows, monkeypatch)
    mbps, demands = read_rows(tmp_path, pd.concat([rows, series(20.0, card=0), series(np.nan, card=2)]))
    assert (mbps, demands.quality.samples_missing) == (100, 288)


def test_a_missed_poll_of_one_counter(tmp_path):
    counts = np.arange(2016) * 37_500_000
    mbps, demands = read_rows(
        tmp_path, pd.concat([readings(counts, card=0).drop(9), readings(counts, card=1)]), **COUNTER
    )
    assert (mbps, demands.quality.left_out) == (2, {"counter_gap": 1})


def test_missing_samples_are_not_zeros(tmp_path):
    rows = pd.concat([series(100.0)[np.arange(2016) % 4 != 1], series(1.0, "B")])
    mbps, demands = read_rows(tmp_path, rows)
    assert (mbps, demands.quality.samples_missing) == (100, 504)
    assert warns(demands, "such as A to C, lack over a tenth")
    assert read_rows(tmp_path, rows, missing="zero")[0] == pytest.approx(162, abs=0.5)


def test_a_pair_without_samples_is_announced(tmp_path):
    mbps, demands = read_rows(tmp_path, pd.concat([series(np.nan), series(1.0, "B")]))
    assert mbps == 0
    assert warns(demands, "such as A to C, have no usable sample")


def test_two_polling_periods_in_one_window(tmp_path):
    minutes = pd.date_range(WEEK[1008], periods=5040, freq="1min")
    rows = pd.concat([series(100.0)[:1008], series(np.tile([50.0, 150, 100, 0, 200], 1008), times=minutes)])
    mbps, demands = read_rows(tmp_path, rows)
    assert (mbps, demands.quality.interval_s) == (100, 300)
    assert warns(demands, "averaged to 300 s")
