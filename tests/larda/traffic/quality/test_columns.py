"""A column's values are believed before its name, and each question names the key that gives the right demands."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.exports import (
    COUNTERS,
    FLOWS,
    HEAD_END,
    PATTERN,
    POLLS,
    RATES,
    RIGHT,
    ROWS,
    VOLUMES,
    WIDE_MBPS,
    assert_asks,
    assert_right,
    both,
    counter_rows,
    csv,
    later,
    times,
    with_columns,
)

RANDOM = np.random.default_rng(5)
HALF = times(ROWS, 0.5)
MORE = RANDOM.uniform(1.2, 2, len(ROWS))
FIRST = ROWS[HEAD_END == "ams"]
COUNTS = counter_rows()
WIDE = {"lsp_pattern": PATTERN + ".*", "unit": "Mbit/s"}
BY_DEVICE = with_columns(RATES, src="device") | {"lsp_pattern": r"\w+-to-(?P<dst>\w+)"}

CHOSEN = {
    "numbered servers of flows": (both(FLOWS, later(FLOWS, 20), server=(1, 2)), VOLUMES, {"server": 1}),
    "named sites of flows": (both(FLOWS, FLOWS.assign(bytes=FLOWS.bytes * MORE), site="ab"), VOLUMES, {"site": "a"}),
    "numbered directions": (both(FLOWS, dir=(0, 1)), VOLUMES, {"dir": 0}),
    "numbered items": (both(ROWS, later(times(ROWS, MORE), 1), itemid=(7, 8)), RATES, {"itemid": 7}),
    "an interface's counters": (both(ROWS, interface_counter=("out", "in")), RATES, {"interface_counter": "out"}),
    "cards and their sum": (pd.concat([both(HALF, slot="01"), ROWS.assign(slot="all")]), RATES, {"slot": [0, 1]}),
    "a bundle and its members": (
        pd.concat([both(HALF, interface=("et-0/0/0", "et-0/0/1")), ROWS.assign(interface="ae0")]),
        RATES,
        {"interface": "ae0"},
    ),
    "replicas with a port each": (both(ROWS, replica="ab", port=(9090, 9091)), RATES, {"replica": "a"}),
    "a transit router as the source": (
        pd.concat([ROWS.assign(device=HEAD_END), FIRST.assign(device="cph")]),
        BY_DEVICE,
        {"device": ["ams", "ber"]},
    ),
    "flows of a router downstream": (
        pd.concat([FLOWS.assign(exporter=FLOWS.src, port=1), FLOWS[HEAD_END == "ams"].assign(exporter="cph", port=2)]),
        VOLUMES,
        {"exporter": ["ams", "ber"]},
    ),
}
QUIET = {
    "an LSP's routers": (pd.concat([ROWS.assign(lsp_router=HEAD_END), FIRST.assign(lsp_router="cph")]), RATES),
    "a tunnel's kind": (pd.concat([ROWS.assign(tunnel_kind="ingress"), FIRST.assign(tunnel_kind="transit")]), RATES),
    "a state that changes": (ROWS.assign(hops=RANDOM.integers(2, 4, len(ROWS))), RATES),
    "numbered turns": (ROWS.assign(worker=ROWS.index % 3), RATES),
    "a move to a bundle": (ROWS.assign(interface=np.where(ROWS.timestamp < POLLS[20], "et-0/0/1", "ae0")), RATES),
    "a flow's hour": (FLOWS.assign(hour=FLOWS.timestamp.dt.floor("h")), VOLUMES),
    "a port's speed in the title": ("Traffic of the 10 Gbps port\n" + csv(ROWS), RATES),
    "bytes in a row of units": (csv(times(ROWS, 1 / 8e6)).replace("value\n", "value\n,,MB/s\n"), RATES),
    "headings in capitals": (WIDE_MBPS.rename(columns=str.upper).reset_index(), WIDE),
    "one packet in N": (FLOWS.assign(bytes=FLOWS.bytes // 100, sampling="1:100"), VOLUMES),
    "an SQL client's footer": (csv(ROWS) + "96 rows selected.\n", RATES),
    "fields that come 45 s later": (pd.concat([COUNTS, later(COUNTS, 45).assign(value=None, packets=1)]), COUNTERS),
}


@pytest.mark.parametrize("case", CHOSEN)
def test_the_column_is_named_and_where_settles_it(tmp_path, case):
    rows, traffic, where = CHOSEN[case]
    assert_asks(tmp_path, rows, traffic, *map(repr, where), "traffic.where")
    assert_right(tmp_path, rows, traffic | {"where": where})


@pytest.mark.parametrize("case", QUIET)
def test_what_is_clear_is_not_asked(tmp_path, case):
    assert_right(tmp_path, *QUIET[case])


@pytest.mark.parametrize(
    ("rows", "traffic"),
    [
        (both(HALF, chip=(0, 1)), RATES),
        (both(counter_rows(HALF), counter_rows(HALF, 10**9), chip=(0, 1)), COUNTERS),
    ],
)
def test_numbered_parts_are_not_taken_for_one_series(tmp_path, rows, traffic):
    assert_asks(tmp_path, rows, traffic, "'chip'", "traffic.columns.series")
    assert_right(tmp_path, rows, with_columns(traffic, series=["chip"]))


def test_the_suggested_metric_is_the_mean_at_the_head_end(tmp_path):
    assert_asks(tmp_path, both(ROWS, stat=("max", "mean")), RATES, "{stat: mean}")
    assert_asks(tmp_path, both(ROWS, direction=("egress", "ingress")), RATES, "{direction: ingress}")


def test_metrics_in_headings_are_not_taken_for_lsps(tmp_path):
    wide = WIDE_MBPS.add_suffix(" avg").join(2 * WIDE_MBPS.add_suffix(" max")).reset_index()
    assert_asks(tmp_path, wide, WIDE, "'ams-to-ber max'", "traffic.lsp_pattern")
    assert_right(tmp_path, wide, WIDE | {"lsp_pattern": PATTERN + " avg", "unknown_routers": "skip"})


@pytest.mark.parametrize(
    "text", ['"Vertical Label:","bytes per second"\n', "# unit: B/s\n", "Outbound traffic (Bytes/s)\n"]
)
def test_a_title_in_another_unit_is_asked(tmp_path, text):
    text += csv(times(ROWS, 1 / 8))
    assert_asks(tmp_path, text, RATES, "traffic.unit")
    assert_right(tmp_path, text, RATES | {"unit": "bytes/s"})


def test_a_heading_in_another_unit_is_asked(tmp_path):
    rows = times(ROWS, 1 / 8).rename(columns={"value": "bytes_per_second"})
    assert_asks(tmp_path, rows, with_columns(RATES, rate="bytes_per_second"), "'bytes_per_second'", "traffic.unit")


def test_counters_that_keep_falling_or_lap_themselves_are_asked(tmp_path):
    assert_asks(tmp_path, both(COUNTS, later(counter_rows(FIRST, 69 * 10**11), 7)), COUNTERS, "ams to ber", "fall")
    lapping = counter_rows(ROWS.assign(value=np.resize([110e6, 130e6], len(ROWS))))
    assert_asks(tmp_path, lapping.assign(value=lapping.value % 2**32), COUNTERS | {"unit": "counter32"}, "2^32")


def test_long_flows_are_noticed_whatever_their_columns_are_called(tmp_path):
    short = FLOWS[FLOWS.src == "ber"]
    long = pd.DataFrame({"timestamp": POLLS[::6], "src": "ams", "dst": "ber", "bytes": 225 * 10**9})
    rows = pd.concat(
        [short.assign(closed=later(short, 300).timestamp), long.assign(closed=later(long, 1800).timestamp)]
    )
    right = RIGHT | {(0, "ams", "ber"): 1000}
    assert_asks(tmp_path, rows, VOLUMES, "'closed'", "traffic.columns.end")
    assert_asks(tmp_path, rows.drop(columns="closed"), VOLUMES, "1800 s", "traffic.columns.duration")
    assert_right(tmp_path, rows, with_columns(VOLUMES, end="closed"), right)
    named = rows.rename(columns={"timestamp": "Date first seen", "closed": "Date last seen"})
    assert_right(tmp_path, named, with_columns(VOLUMES, timestamp="Date first seen"), right)


@pytest.mark.parametrize("uptime_ms", [5_000_000, 3_000_000_000])
def test_times_since_boot_are_not_taken_for_dates(tmp_path, uptime_ms):
    rows = FLOWS.assign(first_switched=uptime_ms + FLOWS.index, last_switched=uptime_ms + 60_000 + FLOWS.index)
    assert_asks(tmp_path, rows, VOLUMES, "'first_switched' holds no dates", "traffic.columns.duration")
    assert_right(tmp_path, rows, with_columns(VOLUMES, duration="none"))


def test_milliseconds_are_not_taken_for_seconds_in_silence(tmp_path):
    rows = FLOWS.rename(columns={"timestamp": "ts"})
    traffic = with_columns(VOLUMES, timestamp="ts")
    assert_asks(tmp_path, rows.assign(duration=60_000), traffic, "'duration'", "_ms")
    assert_right(tmp_path, rows.assign(duration_ms=60_000), traffic)


def test_other_names_of_sampling_rates_are_asked(tmp_path):
    rows = FLOWS.assign(bytes=FLOWS.bytes // 100, samplerRandomInterval=100)
    assert_asks(tmp_path, rows, VOLUMES, "'samplerrandominterval'", "traffic.columns.sampling")


def test_a_time_of_day_apart_from_its_date_is_asked(tmp_path):
    rows = FLOWS.assign(timestamp=FLOWS.timestamp.dt.date, time=FLOWS.timestamp.dt.time)
    assert_asks(tmp_path, rows, VOLUMES, "'time'", "traffic.columns.timestamp")
