"""Flow records: duplicates, long flows and sampling rates."""

import numpy as np
import pandas as pd
import pytest

from larda.traffic.archive import records
from tests.larda.traffic.exports import (
    FLOWS,
    POLLS,
    RIGHT,
    VOLUMES,
    assert_asks,
    assert_right,
    both,
    csv,
    demands_of,
    doubts,
    read,
    with_columns,
)
from tests.larda.traffic.weeks import cut_into

HALF = FLOWS.assign(bytes=FLOWS.bytes // 2)
ONE_IN = FLOWS.src.map({"ams": 1000, "ber": 100})
SAMPLED = FLOWS.assign(bytes=FLOWS.bytes // ONE_IN)


def long_flows():
    """Return random flows of up to half an hour, and the demand that adding them up second by second gives."""
    random = np.random.default_rng(4)
    start_s = np.append(np.arange(0, 14_400, 300), random.integers(0, 12_600, 60))
    length_s = np.append(np.full(48, 300), random.integers(1, 1800, 60))
    mbps = random.integers(1, 500, len(start_s))
    by_second = np.zeros(14_400)
    for first, length, own in zip(start_s, length_s, mbps, strict=True):
        by_second[first : first + length] += own
    start = POLLS[0] + pd.to_timedelta(start_s, unit="s")
    rows = pd.DataFrame({"src": "ams", "dst": "ber", "bytes": mbps * length_s * 125_000})
    right = demands_of(pd.DataFrame({"ams-to-ber": by_second.reshape(-1, 300).mean(axis=1)}))
    return rows, start, start + pd.to_timedelta(length_s, unit="s"), length_s, right


LONG, START, END, LENGTH_S, LONG_RIGHT = long_flows()
SPANS = {
    "nfdump": ({"ts": START, "te": END, "td": LENGTH_S}, {"timestamp": "ts"}),
    "by the end": ({"ts": START, "te": END}, {"timestamp": "te"}),
    "a duration": ({"ts": START, "td": LENGTH_S}, {"timestamp": "ts"}),
    "an end and a duration": ({"te": END, "duration_ms": LENGTH_S * 1000}, {"timestamp": "te"}),
    "a clock's duration": (
        {"first_seen": START, "duration": [f"00:{own // 60:02}:{own % 60:02}.000" for own in LENGTH_S]},
        {"timestamp": "first_seen"},
    ),
    "GoFlow2": (
        {name: own.as_unit("ns").asi8 for name, own in [("time_flow_start_ns", START), ("time_flow_end_ns", END)]}
        | {"time_received_ns": END.as_unit("ns").asi8},
        {"timestamp": "time_received_ns"},
    ),
    "IPFIX": (
        {"flowStartMilliseconds": START.as_unit("ms").asi8, "flowEndMilliseconds": END.as_unit("ms").asi8},
        {"timestamp": "flowStartMilliseconds"},
    ),
    "named by the config": ({"von": START, "bis": END}, {"timestamp": "von", "end": "bis"}),
}


@pytest.mark.parametrize("case", SPANS)
def test_long_flows_are_spread_over_their_duration(tmp_path, case):
    cells, columns = SPANS[case]
    assert_right(tmp_path, LONG.assign(**cells), with_columns(VOLUMES, **columns), LONG_RIGHT)


def test_long_flows_in_slabs_and_delivered_twice(tmp_path, monkeypatch):
    cut_into(4, LONG, monkeypatch)
    rows = LONG.assign(ts=START, te=END)
    files = {"a.parquet": rows, "b.csv": csv(rows[:50])}
    demands = assert_right(tmp_path, files, with_columns(VOLUMES, timestamp="ts"), LONG_RIGHT)
    assert demands.quality.left_out == {"duplicate": 50}


def test_a_duration_that_may_start_or_end_at_the_time_is_asked(tmp_path):
    rows = LONG.assign(timestamp=END, duration=LENGTH_S)
    assert_asks(tmp_path, rows, VOLUMES, "'duration'", "traffic.columns.start")
    assert_right(tmp_path, rows, with_columns(VOLUMES, end="timestamp", duration="duration"), LONG_RIGHT)


def test_an_unknown_column_of_later_times_is_asked(tmp_path):
    rows = LONG.assign(timestamp=START, stopped=END)
    assert_asks(tmp_path, rows, VOLUMES, "'stopped'", "traffic.columns.end")


def test_the_limits_of_spreading(tmp_path, monkeypatch):
    traffic = with_columns(VOLUMES, timestamp="ts")
    assert_asks(tmp_path, LONG.assign(ts=START, td=LENGTH_S * 1000), traffic, "lasts over a day")
    monkeypatch.setattr(records, "MAX_PIECES", 100)
    assert_asks(tmp_path, LONG.assign(ts=START, td=LENGTH_S), traffic, "the limit is 100", "traffic.interval_s")


@pytest.mark.parametrize(
    "columns",
    [
        {"sp": (40000, 40001)},
        {"sa": ("198.51.100.7", "198.51.100.8")},
        {"SrcAS": (64500, 64501)},
        {"proto": ("TCP", "UDP")},
        {"flow_id": (1, 2)},
        {"dst_host": ("198.51.100.7", "198.51.100.8")},
        {"InIfName": ("et-0/0/0", "et-0/0/1")},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_flows_with_equal_bytes_that_differ_in_any_column_add_up(tmp_path, columns):
    rows = both(HALF, **columns)
    demands = assert_right(tmp_path, {"a.parquet": rows, "again.csv": csv(rows[:9])}, VOLUMES)
    assert demands.quality.left_out == {"duplicate": 9}


@pytest.mark.parametrize("columns", [{"country": ("NL", "DE")}, {"packets": (5, 6)}], ids=str)
def test_flows_that_are_always_equal_add_up_with_a_concern_if_no_address_or_port_differs(tmp_path, columns):
    found, demands = read(tmp_path, both(HALF, **columns), VOLUMES)
    assert (found, "copies" in doubts(demands)) == (pytest.approx(RIGHT, abs=0.0011), True)


@pytest.mark.parametrize("column", ["ingested_at", "stamp_updated"])
def test_a_note_of_delivery_does_not_make_another_flow(tmp_path, column):
    assert_right(tmp_path, both(FLOWS, **{column: ("2025-11-21 06:00", "2025-11-22 06:00")}), VOLUMES)


def test_rows_that_differ_only_in_their_id_are_asked(tmp_path):
    rows = pd.concat([HALF, HALF]).assign(id=range(2 * len(HALF)))
    assert_asks(tmp_path, rows, VOLUMES, "'id'", "traffic.columns.series")
    assert_right(tmp_path, rows, with_columns(VOLUMES, series=["id"]))
    assert_right(tmp_path, rows.assign(bytes=2 * rows.bytes), with_columns(VOLUMES, series=[]))


@pytest.mark.parametrize("column", ["SamplingRate", "sampling_rate", "sample_rate", "samplingInterval"])
@pytest.mark.parametrize("stated", [{}, {"sampling": 1000}])
def test_a_column_of_sampling_rates_is_used(tmp_path, column, stated):
    assert_right(tmp_path, SAMPLED.assign(**{column: ONE_IN}), VOLUMES | stated)


def test_the_config_fills_in_for_an_exporter_that_states_no_rate(tmp_path):
    rows = SAMPLED.assign(sampling_rate=ONE_IN.replace(100, 0))
    assert_right(tmp_path, rows, VOLUMES | {"sampling": 100})
    assert_asks(tmp_path, rows, VOLUMES, "'sampling_rate'", "traffic.sampling")


def test_bytes_that_the_collector_has_scaled_already(tmp_path):
    rows = FLOWS.assign(sampling_rate=ONE_IN)
    found, demands = read(tmp_path, rows, VOLUMES)
    assert (found, "traffic.columns.sampling" in doubts(demands)) == (pytest.approx(RIGHT, abs=0.0011), True)
    assert_right(tmp_path, rows, with_columns(VOLUMES, sampling="none"))


def test_rates_are_multiplied_only_on_request(tmp_path):
    rows = SAMPLED.assign(bytes=SAMPLED.bytes / 300, sampling_rate=ONE_IN)
    traffic = VOLUMES | {"unit": "bytes/s"}
    assert_asks(tmp_path, rows, traffic, "'sampling_rate'", "traffic.columns.sampling")
    assert_asks(tmp_path, rows, traffic | {"sampling": 1000}, "'sampling_rate'", "traffic.columns.sampling")
    assert_right(tmp_path, rows, with_columns(traffic, sampling="sampling_rate"))
    assert read(tmp_path, rows, traffic)[0][0, "ams", "ber"] < 2
