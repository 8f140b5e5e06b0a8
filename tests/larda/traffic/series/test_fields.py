"""A column that names the metric needs a choice, and a poll's fields may come in rows of their own."""

import json

import pandas as pd
import pytest

from tests.larda.traffic.exports import (
    COUNTERS,
    HEAD_END,
    RATES,
    ROWS,
    assert_asks,
    assert_right,
    both,
    counter_rows,
    csv,
    later,
    times,
    with_columns,
)

OTHER = times(ROWS, 0.37)
COUNTS = counter_rows()
METRICS = {
    "_field": ("bps", "reserved_bps"),
    "__name__": ("lsp_bits_per_second", "lsp_signalled"),
    "Metric Name": ("load", "limit"),
    "kind": ("bytes", "packets"),
    "name": ("ifHCOutOctets", "ifHCInOctets"),
    "counter_name": ("bytes", "packets"),
    "series": ("avg", "max"),
    "cf": ("AVERAGE", "MAX"),
    "direction": ("out", "in"),
    "type": ("traffic", "reserved"),
}


@pytest.mark.parametrize("column", METRICS)
def test_a_column_of_metrics_needs_a_choice(tmp_path, column):
    rows = both(ROWS, OTHER, **{column: METRICS[column]})
    assert_asks(tmp_path, rows, RATES, "says what a row measures", "traffic.where", repr(METRICS[column][1]))
    assert_right(tmp_path, rows, RATES | {"where": {column: METRICS[column][0]}})


def test_packets_are_not_added_to_bytes_as_another_series(tmp_path):
    rows = both(COUNTS, times(COUNTS, 0.002), _field=("bytes", "packets"))
    assert_asks(tmp_path, rows, with_columns(COUNTERS, series=["_field"]), "where: {_field: bytes}")


def test_a_field_of_words_is_passed_over(tmp_path):
    rows = both(ROWS, ROWS.assign(value="up"), _field=("bps", "state"))
    assert_asks(tmp_path, rows, RATES, "traffic.where")
    assert_right(tmp_path, rows, RATES | {"where": {"_field": "bps"}})


@pytest.mark.parametrize(
    ("files", "where"),
    [
        ({"metric=load/m.parquet": ROWS, "metric=limit/m.parquet": OTHER}, {"metric": "load"}),
        ({"m.parquet": both(ROWS, OTHER, active=(True, False))}, {"active": True}),
        ({"m.parquet": both(ROWS, OTHER, unit_id=(7.0, 8.0))}, {"unit_id": 7}),
        (both(ROWS.assign(pop=HEAD_END), OTHER.assign(pop="lab")), {"pop": ["AMS", "ber"]}),
        (both(both(ROWS, OTHER, a="xy"), both(OTHER, a="xy"), b="pq"), {"a": "x", "b": "p"}),
        (both(ROWS, OTHER.assign(lsp="bypass-7")), {"lsp": ["ams-to-ber", "ber-to-cph"]}),
    ],
)
def test_where_reads_only_the_chosen_rows(tmp_path, files, where):
    assert assert_right(tmp_path, files, RATES | {"where": where}).quality.rows_read == len(ROWS)


def test_a_choice_that_no_row_has_is_named(tmp_path):
    rows = both(ROWS, OTHER, _field=("bps", "limit"))
    assert_asks(tmp_path, rows, RATES | {"where": {"_field": "bsp"}}, "'bsp'", "'bps', 'limit'")
    assert_asks(tmp_path, rows, RATES | {"where": {"_field": ["bps", "bit"]}}, "'bit'")
    assert_asks(tmp_path, rows, RATES | {"where": {"field": "bps"}}, "'field' is missing", "traffic.where")


@pytest.mark.parametrize("delay_s", [0, 0.02, -0.02, 4])
@pytest.mark.parametrize(("rows", "traffic"), [(ROWS, RATES), (COUNTS, COUNTERS)], ids=["rates", "counters"])
def test_rows_that_hold_only_other_fields(tmp_path, rows, traffic, delay_s):
    packets = later(rows, delay_s).rename(columns={"value": "packets"})
    assert_right(tmp_path, {"m.parquet": pd.concat([rows, packets]).astype({"value": "Int64"})}, traffic)


def test_json_objects_that_lack_the_field(tmp_path):
    lines = (
        json.dumps({"fields": {field: value}, "tags": {"name": lsp}, "timestamp": time.value // 10**6 + late_ms})
        for time, lsp, value in COUNTS.itertuples(index=False)
        for field, late_ms in (("packets", 0), ("state", 10), ("bytes", 20))
    )
    traffic = with_columns(COUNTERS, lsp="tags.name", rate="fields.bytes")
    assert_right(tmp_path, {"m.json": "\n".join(lines)}, traffic)


def test_a_column_of_units_is_obeyed(tmp_path):
    is_large = ROWS.value >= 1e9
    rows = times(ROWS, is_large.map({True: 1e-9, False: 1e-6})).assign(unit=is_large.map({True: "Gbps", False: "Mbps"}))
    assert_right(tmp_path, csv(rows), RATES | {"unit": "Mbit/s"})
