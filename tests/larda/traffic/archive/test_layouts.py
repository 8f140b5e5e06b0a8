"""One week, in each collector's layout, gives the demands of the clean one."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.weeks import (
    BYTES_PER_MBPS,
    SLABS,
    STEP,
    abilene_week,
    counters,
    cut_into,
    halves,
    synthetic_week,
    warns,
)
from tests.support import needs_shared

LSP = {"lsp_pattern": r"(?P<src>\w+)-to-(?P<dst>\w+)-ct(?P<ct>\d)(-\d)?"}
NAMES = {0: "Best-Effort", 1: " assured", 2: "VOICE"}
DSCP = {0: 0, 1: 10, 2: 46}


@pytest.fixture(scope="module", params=[synthetic_week, pytest.param(abilene_week, marks=needs_shared)])
def week(request):
    return request.param()


def by_lsp(rows):
    name = rows.src + "-to-" + rows.dst + "-ct" + rows.ct.astype(str)
    return rows.drop(columns=["src", "dst", "ct"]).assign(name=name)


def addresses(week, column):
    return column.map({name: f"10.0.0.{n}" for n, name in enumerate(week.names, 1)})


def test_own_column_names(week, tmp_path):
    own = {"timestamp": "Poll Time", "src": "From", "dst": "TO", "rate": "Load (Mbps)", "ct": "class"}
    week.assert_same(tmp_path, week.rows.rename(columns=own | {"rate_mbps": own["rate"]}), columns=own)


@pytest.mark.parametrize(
    ("unit", "per_mbps"),
    [("bps", 1e6), ("kbit/s", 1e3), ("Mbit/s", 1), ("Gbps", 1e-3), ("bytes/s", 125e3), ("bytes/interval", 375e5)],
)
def test_units_with_sampling(week, tmp_path, unit, per_mbps):
    rows = week.rows.assign(rate_mbps=week.rows.rate_mbps * per_mbps / 512).rename(columns={"rate_mbps": "value"})
    week.assert_same(tmp_path, rows, columns={"rate": "value"}, unit=unit, sampling=512)


@SLABS
@pytest.mark.parametrize(("bits", "start"), [(32, 2**32 - 100), (64, 0), (64, 2**64 - 10**11)])
def test_counters_that_wrap(week, tmp_path, monkeypatch, slabs, bits, start):
    cut_into(slabs, week.rows, monkeypatch)
    sampling = max(1, week.rows.rate_mbps.max() // 50) if bits == 32 else 1
    rows = counters(week.rows.assign(rate_mbps=week.rows.rate_mbps / sampling), start, bits)
    demands = week.assert_same(
        tmp_path, rows, columns={"rate": "bytes"}, unit=f"counter{bits}", sampling=float(sampling)
    )
    assert (demands.quality.left_out, demands.quality.rows_read) == ({}, len(rows))


@pytest.mark.parametrize(
    ("role", "values"),
    [
        ("ct", NAMES),
        ("ct", {0: "CT0", 1: "ct1", 2: "2.0"}),
        ("dscp", {0: 8, 1: 18, 2: 46}),
        ("dscp", {0: "be", 1: "AF11", 2: "46.0"}),
        ("tos", {0: 1, 1: 42, 2: 184}),
        ("tos", {0: "0x00", 1: "0x28", 2: "EF"}),
    ],
)
def test_ways_to_give_the_class(week, tmp_path, role, values):
    rows = week.rows.assign(ct=week.rows.ct.map(values)).rename(columns={"ct": "marking"})
    week.assert_same(tmp_path, rows, columns={role: "marking"})


def test_routers_by_alias_and_loopback(week, tmp_path):
    rows = week.rows
    week.assert_same(tmp_path, rows.assign(src=rows.src.str.lower() + ".EXAMPLE.net", dst=addresses(week, rows.dst)))


@pytest.mark.parametrize(
    "columns", [{"lsp_name": ("x", "y")}, {"linecard": (0, 1)}, {"slot": (0.0, 1.0)}, {"via": "pq"}]
)
def test_series_with_equal_rates_add_up(week, tmp_path, columns):
    assert week.assert_same(tmp_path, halves(week.rows, **columns)).quality.left_out == {}


def test_series_that_only_the_config_names(week, tmp_path):
    week.assert_same(tmp_path, halves(week.rows, n=(1, 2)), columns={"series": ["n"]})


def test_series_in_folders(week, tmp_path):
    week.assert_same(
        tmp_path,
        {f"linecard={n}/a.parquet": rows.drop(columns="n") for n, rows in halves(week.rows, n=(1, 2)).groupby("n")},
    )


def test_code_points_of_one_class_add_up(week, tmp_path):
    rows = pd.concat(
        [halves(week.rows[week.rows.ct == 1], ct=(10, 18)), week.rows[week.rows.ct != 1].replace({"ct": DSCP})]
    )
    week.assert_same(tmp_path, rows.rename(columns={"ct": "dscp"}), columns={"dscp": "dscp"})


@SLABS
def test_rows_and_files_delivered_again(week, tmp_path, monkeypatch, slabs):
    cut_into(slabs, week.rows, monkeypatch)
    rows = week.rows.assign(vendor="acme", slot=3)
    files = {
        "a.parquet": pd.concat([rows, rows[:100]]),
        "b.parquet": rows.astype({"rate_mbps": "float32", "ct": float, "src": "category"}).iloc[:, ::-1],
        "c.csv": rows[:500].assign(ct=rows.ct.map(NAMES), slot=3.0, delivery="second").to_csv().encode(),
    }
    assert week.assert_same(tmp_path, files).quality.left_out == {"duplicate": len(rows) + 600}


@SLABS
@pytest.mark.parametrize(("offsets_s", "missing"), [((0, 150), "skip"), ((149, 240), "zero")])
def test_jittered_and_staggered_polls(week, tmp_path, monkeypatch, slabs, offsets_s, missing):
    cut_into(slabs, week.rows, monkeypatch)
    rows = halves(week.rows, slot=offsets_s, card=(0, 1))
    late_s = rows.slot + np.random.default_rng(2).uniform(-15, 15, len(rows))
    rows["timestamp"] += pd.to_timedelta(late_s.round(), unit="s")
    quality = week.assert_same(tmp_path, rows, missing=missing).quality
    assert (quality.rows_read, quality.intervals) == (len(rows), 2016)


@SLABS
@pytest.mark.parametrize(("unit", "by"), [("Mbit/s", "router"), ("bytes/interval", "time"), ("counter64", "router")])
def test_mixed_polling_periods(week, tmp_path, monkeypatch, slabs, unit, by):
    cut_into(slabs, week.rows, monkeypatch)
    rows = week.rows
    is_fast = rows.index >= len(rows) // 2 if by == "time" else rows.src == week.names[0]
    fast = [
        rows[is_fast].assign(timestamp=rows.timestamp + n * STEP / 5, rate_mbps=rows.rate_mbps * swing, part=0.2)
        for n, swing in enumerate([0.5, 1.5, 1, 0.8, 1.2])
    ]
    rows = pd.concat([rows[~is_fast].assign(part=1.0), *fast]).sort_values("timestamp")
    part = rows.pop("part").to_numpy()
    rows["rate_mbps"] *= {"Mbit/s": 1, "bytes/interval": part * BYTES_PER_MBPS, "counter64": part}[unit]
    if unit == "counter64":
        rows = counters(rows).rename(columns={"bytes": "rate_mbps"})
        rows["timestamp"] = rows.timestamp.clip(upper=week.rows.timestamp.max() + STEP)
    assert warns(week.assert_same(tmp_path, rows, unit=unit), "every 60 s; all were averaged to 300 s")


@SLABS
def test_openconfig_tunnel_counters(week, tmp_path, monkeypatch, slabs):
    cut_into(slabs, week.rows, monkeypatch)
    rows = halves(by_lsp(week.rows), n=("-1", "-2"))
    rows = counters(rows.assign(name=rows.name + rows.n).drop(columns="n"), 9 * 10**12)
    rows["timestamp"] = rows.timestamp.dt.as_unit("ns").astype("int64")
    week.assert_same(tmp_path, rows, columns={"lsp": "name", "rate": "bytes"}, unit="counter64", **LSP)


@SLABS
def test_junos_telemetry_with_a_new_counter_each_day(week, tmp_path, monkeypatch, slabs):
    cut_into(slabs, week.rows, monkeypatch)
    rows = by_lsp(week.rows).assign(instance_identifier=0, counter_name="c-" + week.rows.timestamp.dt.day.astype(str))
    rows = counters(rows).assign(packets=lambda own: own.bytes // 500, lsp_bytes=lambda own: own.bytes)
    week.assert_same(tmp_path, rows, columns={"lsp": "name", "rate": "bytes"}, unit="counter64", **LSP)


def test_junos_statistics_in_bytes_per_second(week, tmp_path):
    rows = by_lsp(week.rows)
    rows["Bps"] = (rows.pop("rate_mbps") * 125_000).round(2)
    files = {"mpls.csv": rows.to_csv(index=False).encode()}
    week.assert_same(tmp_path, files, columns={"lsp": "name", "rate": "Bps"}, unit="bytes/s", **LSP)


@SLABS
def test_pmacct_without_rows_for_idle_pairs(week, tmp_path, monkeypatch, slabs):
    cut_into(slabs, week.rows, monkeypatch)
    is_idle = (week.rows.src == week.names[0]) & (np.random.default_rng(3).random(len(week.rows)) < 0.4)
    clean, _ = week.read(tmp_path / "clean", week.rows.assign(rate_mbps=week.rows.rate_mbps.mask(is_idle, 0)))
    rows = week.rows[~is_idle]
    table = {
        "peer_ip_src": addresses(week, rows.src),
        "peer_ip_dst": addresses(week, rows.dst),
        "tos": rows.ct.map(DSCP) * 4 + (rows.src == week.names[0]) * (rows.index % 3),
        "stamp_inserted": rows.timestamp.dt.tz_localize(None).astype(str),
        "bytes": (rows.rate_mbps * BYTES_PER_MBPS / 100).round().astype(int),
    }
    columns = {"timestamp": "stamp_inserted", "src": "peer_ip_src", "dst": "peer_ip_dst", "tos": "tos", "rate": "bytes"}
    found, _ = week.read(
        tmp_path, pd.DataFrame(table), columns=columns, unit="bytes/interval", sampling=100, missing="zero"
    )
    assert found == pytest.approx(clean, abs=0.0011)
