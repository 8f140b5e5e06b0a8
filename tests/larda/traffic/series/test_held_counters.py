"""A counter that is polled more often than the router refreshes it."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.exports import (
    COUNTERS,
    POLLS,
    RATES,
    WIDE_MBPS,
    assert_asks,
    assert_right,
    both,
    counter_rows,
    demands_of,
    later,
)
from tests.larda.traffic.weeks import cut_into

COUNTS = counter_rows()
STEADY = {(0, "ams", "ber"): 1000}


def polled(every_s, held=("ams-to-ber", "ber-to-cph"), first_s=0):
    """Poll the counters. Those that are not `held` rise evenly within each five minutes."""
    seconds = np.arange(first_s, 300 * len(POLLS) + first_s + 1, every_s)
    parts = []
    for lsp, own in COUNTS.groupby("lsp"):
        value = np.interp(seconds // 300 if lsp in held else seconds / 300, np.arange(len(own)), own.value)
        parts.append(later(pd.DataFrame({"timestamp": POLLS[0], "lsp": lsp, "value": value.astype(int)}), seconds))
    return pd.concat(parts, ignore_index=True)


def steady(poll_s, refresh_s):
    seconds = np.arange(0, 7200, poll_s)
    value = (seconds + 3) // refresh_s * refresh_s * 125_000_000
    return later(pd.DataFrame({"timestamp": POLLS[0], "lsp": "ams-to-ber", "value": value}), seconds)


@pytest.mark.parametrize("every_s", [10, 60, 150])
def test_the_refresh_becomes_the_interval(tmp_path, every_s):
    assert assert_right(tmp_path, polled(every_s), COUNTERS).quality.interval_s == 300


@pytest.mark.parametrize("seed", range(3))
def test_with_a_fifth_of_the_polls_lost(tmp_path, seed):
    assert_right(tmp_path, polled(60).sample(frac=0.8, random_state=seed), COUNTERS, rel=0.03)


def test_refreshes_that_are_too_uneven_to_mend_are_asked(tmp_path):
    refreshes = np.cumsum(np.random.default_rng(0).integers(2, 5, 40).repeat(4) * 30 + 120)[:60]
    seconds = np.arange(refreshes[0], refreshes[-1], 30)
    value = refreshes[np.searchsorted(refreshes, seconds, side="right") - 1] * 125_000_000
    rows = later(pd.DataFrame({"timestamp": POLLS[0], "lsp": "ams-to-ber", "value": value}), seconds)
    assert_asks(tmp_path, rows, COUNTERS, "traffic.interval_s")


def test_in_slabs(tmp_path, monkeypatch):
    cut_into(4, polled(60), monkeypatch)
    assert_right(tmp_path, polled(60), COUNTERS)


def test_only_one_router_holds_its_counter(tmp_path):
    assert_right(tmp_path, polled(60, held=["ams-to-ber"]), COUNTERS)


def test_with_a_stated_interval(tmp_path):
    assert_right(tmp_path, polled(60), COUNTERS | {"interval_s": 300})
    assert_right(tmp_path, polled(60), COUNTERS | {"interval_s": 60}, rel=0.01)
    assert_right(tmp_path, polled(60), COUNTERS | {"interval_s": 1200}, demands_of(WIDE_MBPS.resample("20min").mean()))


def test_with_jitter_lost_polls_and_replicas(tmp_path):
    random = np.random.default_rng(5)
    rows = polled(60, first_s=130)
    rows = later(rows, random.uniform(-1, 1, len(rows)))
    assert_right(tmp_path, rows[random.random(len(rows)) > 0.03], COUNTERS, rel=0.03)
    assert_right(tmp_path, both(polled(60), later(polled(60), 20), replica="ab"), COUNTERS, rel=0.01)


@pytest.mark.parametrize(("poll_s", "refresh_s"), [(10, 30), (30, 45), (60, 90), (120, 300), (60, 70), (300, 900)])
def test_steady_traffic_stays_steady(tmp_path, poll_s, refresh_s):
    assert_right(tmp_path, steady(poll_s, refresh_s), COUNTERS, STEADY, rel=0.02)


def test_a_32_bit_counter_that_wraps(tmp_path):
    rows = steady(60, 300)
    traffic = RATES | {"unit": "counter32", "sampling": 20}
    assert_right(tmp_path, rows.assign(value=rows.value // 20 % 2**32), traffic, STEADY)


@pytest.mark.parametrize("idle_share", [0.05, 0.2, 0.5, 0.8])
def test_traffic_that_comes_and_goes_is_not_evened_out(tmp_path, idle_share):
    mbps = pd.Series(1900 * (np.random.default_rng(1).random(400) > idle_share))
    rows = pd.DataFrame({"timestamp": POLLS[0], "lsp": "ams-to-ber", "value": np.append(0, mbps.cumsum()) * 7_500_000})
    assert_right(tmp_path, later(rows, 60 * rows.index), COUNTERS, {(0, "ams", "ber"): mbps.mean() + 2 * mbps.std()})


def test_rates_that_a_collector_made_of_such_a_counter(tmp_path):
    rows = polled(60)
    rows = rows.assign(value=-rows.groupby("lsp").value.diff(-1) * 8 / 60).dropna()
    assert_asks(tmp_path, rows, RATES, "traffic.interval_s to 300")
    assert_right(tmp_path, rows, RATES | {"interval_s": 300})
