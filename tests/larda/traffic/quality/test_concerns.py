"""Doubtful measurements are concerns, and sound ones are not."""

import os

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.mesh import POLLS, RING, codes, concern_text, good_week, mesh_project, scaled, shifted
from tests.larda.traffic.weeks import SLABS, counters, cut_into, estimate, halves, warns
from tests.support import THREE_CLASSES, WEEK_END, project

GOOD = good_week()
UNEVEN = good_week(110)
IS_PAIR = (GOOD.src == "A") & (GOOD.dst == "B")
IS_ROUTER = GOOD.src == "B"
IS_LATE = GOOD.timestamp >= POLLS[250]
IS_EARLY = GOOD.timestamp < POLLS[180]
PAIR = GOOD[IS_PAIR]
UNRELATED = PAIR.assign(rate_mbps=np.random.default_rng(1).uniform(1, 9, len(PAIR)))
REPLICAS = pd.concat(
    [GOOD.assign(poller="one"), shifted(scaled(PAIR, PAIR.src == "A", 1.01), seconds=9).assign(poller="two")]
)
UNNAMED_REPLICAS = REPLICAS.rename(columns={"poller": "zone"})
UNEQUAL = pd.concat([GOOD.assign(via="x"), UNRELATED.assign(via="y")])
BYTES = {"unit": "bytes/interval", "interval_s": 1800, "sampling": 1800 * 125_000}
COUNTER = {"unit": "counter64", "columns": {"rate": "bytes"}}
UNIT = "suspected_unit"
TWICE = "counted_twice"
LOST = "lost_data"

DOUBTFUL = {
    "thin": (GOOD[IS_LATE], {}, "thin_data", "25.6%"),
    "all a thousandth": (scaled(GOOD, GOOD.src != "", 1e-3), {}, UNIT, "times the total capacity"),
    "an impossible pair": (scaled(GOOD, IS_PAIR, 1e6), {}, UNIT, "from A to B"),
    "an impossible card": (pd.concat([GOOD.assign(card=0), PAIR.assign(card=1, rate_mbps=1e6)]), {}, UNIT, "A to B"),
    "a thousandfold pair": (scaled(GOOD, IS_PAIR, 1e3), {}, UNIT, "from A to B"),
    "a thousandth pair": (scaled(GOOD, IS_PAIR, 1e-3), {}, UNIT, "from A to B"),
    "a thousandth of a smaller pair": (scaled(UNEVEN, (GOOD.src == "D") & (GOOD.dst == "E"), 1e-3), {}, UNIT, "D to E"),
    "a thousandth router": (scaled(GOOD, IS_ROUTER, 1e-3), {}, UNIT, "B sends"),
    "a pair for a while": (scaled(GOOD, IS_PAIR & IS_LATE, 1e-3), {}, UNIT, "from A to B"),
    "a router for a while": (scaled(GOOD, IS_ROUTER & IS_LATE, 1e-3), {}, UNIT, "from B"),
    "a file": (scaled(GOOD, IS_LATE, 1e-3), {}, UNIT, "one part of the window"),
    "corrections": (pd.concat([GOOD, scaled(PAIR, IS_LATE, 1.1)]), {}, TWICE, "86 rows differ"),
    "replicas": (UNNAMED_REPLICAS, {}, TWICE, "'zone'"),
    "replicas of counters": (counters(UNNAMED_REPLICAS), COUNTER, TWICE, "'zone'"),
    "unequal series": (UNEQUAL, {}, TWICE, "'via'"),
    "another name": (pd.concat([GOOD, PAIR.assign(src="A.example.net")]), {}, TWICE, "a router's name"),
    "shifted bytes": (pd.concat([GOOD, shifted(PAIR, seconds=9)]), BYTES, TWICE, "moments apart"),
    "a total and its parts": ({"a.parquet": GOOD, "b.parquet": halves(PAIR, card=(0, 1))}, {}, TWICE, "column 'card'"),
    "with and without a class": ({"a.parquet": GOOD, "b.parquet": PAIR.assign(ct=0)}, {}, TWICE, "column 'ct'"),
    "a lost pair": (GOOD[~IS_PAIR | IS_LATE], {}, LOST, "from A to B"),
    "a pair without rates": (scaled(GOOD, IS_PAIR, np.nan), {}, LOST, "from A to B"),
    "an absent pair": (GOOD[~IS_PAIR], {}, LOST, "from A to B"),
    "an absent router": (GOOD[~IS_ROUTER], {}, LOST, "from B to"),
    "a lost router": (GOOD[~IS_ROUTER | IS_LATE], {"missing": "zero"}, LOST, "from B"),
    "a silent destination": (GOOD[(GOOD.dst != "B") | IS_EARLY], {"missing": "zero"}, LOST, "to B has been zero"),
    "a router that reads zero": (scaled(GOOD, IS_ROUTER & ~IS_EARLY, 0), {}, LOST, "from B has been zero"),
    "a pair alone": (GOOD[IS_PAIR | (GOOD.timestamp >= POLLS[150])], {"missing": "zero"}, LOST, "only a few routers"),
    "a damaged file": (
        {"a.parquet": GOOD, "b.parquet": b""},
        {"unreadable_files": "skip"},
        "unreadable_files",
        "b.parq",
    ),
}
SOUND = {
    "clean": (GOOD, {}),
    "a lost day": (GOOD[GOOD.timestamp.dt.day != 4], {}),
    "a reboot spike": (scaled(GOOD, GOOD.index == 999, 1e7), {}),
    "a burst": (scaled(GOOD, IS_PAIR & IS_LATE, 30), {}),
    "delivered twice": ({"a.parquet": GOOD, "b.parquet": GOOD}, {}),
    "equal line cards": (halves(GOOD, linecard=(0, 1)), {}),
    "unequal series that are named": (UNEQUAL, {"columns": {"series": ["via"]}}),
    "pollers": (REPLICAS, {}),
    "named series": (REPLICAS, {"columns": {"series": ["poller"]}}),
    "unnamed cards": (pd.concat([GOOD, UNRELATED]), {"columns": {"series": []}}),
    "flows": (pd.concat([GOOD, UNRELATED]), BYTES),
    "two vendors": ({"a.parquet": GOOD[~IS_ROUTER], "b.parquet": halves(GOOD[IS_ROUTER], card=(0, 1))}, {}),
    "an office": (GOOD[~IS_ROUTER | GOOD.timestamp.dt.hour.between(8, 17)], {"missing": "zero"}),
    "an idle pair": (GOOD[~IS_PAIR | IS_LATE], {"missing": "zero"}),
}


@SLABS
@pytest.mark.parametrize("case", DOUBTFUL)
def test_doubtful_input_is_a_concern(tmp_path, monkeypatch, slabs, case):
    files, traffic, code, text = DOUBTFUL[case]
    cut_into(slabs, GOOD, monkeypatch)
    _, demands = estimate(mesh_project(tmp_path, files, **traffic), WEEK_END)
    assert codes(demands) == {code}
    assert text in concern_text(demands)
    assert not warns(demands, text)


@pytest.mark.parametrize("case", SOUND)
def test_sound_input_is_no_concern(tmp_path, case):
    files, traffic = SOUND[case]
    assert estimate(mesh_project(tmp_path, files, **traffic), WEEK_END)[1].concerns == ()


def test_a_file_that_was_damaged_before_the_window_is_only_a_warning(tmp_path):
    config = mesh_project(tmp_path, {"a.parquet": GOOD, "old.parquet": b""}, unreadable_files="skip")
    os.utime(tmp_path / "traffic" / "old.parquet", (1e9, 1e9))
    _, demands = estimate(config, WEEK_END)
    assert not demands.concerns
    assert warns(demands, "old.parquet")


@pytest.mark.parametrize(("mbps", "expected"), [(0.05, {UNIT}), (50, set()), (50_000, {UNIT})])
def test_a_demand_table_is_held_against_the_capacity(tmp_path, mbps, expected):
    assert codes(estimate(project(tmp_path, demands=[(0, "A", "C", mbps)]))[1]) == expected


def test_a_small_class_that_reads_zero_for_days_is_a_concern(tmp_path):
    voice = scaled(GOOD, ~IS_EARLY, 0).assign(ct=2, rate_mbps=lambda rows: rows.rate_mbps / 500)
    samples = pd.concat([GOOD.assign(ct=0), voice])
    config = project(tmp_path, RING, samples=samples, classes=THREE_CLASSES, traffic={"window_days": 7})
    assert "The traffic of CT2 has been zero" in concern_text(estimate(config, WEEK_END)[1])
