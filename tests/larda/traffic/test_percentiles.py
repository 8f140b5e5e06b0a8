"""A class that is sized by a percentile, held against numpy."""

import numpy as np
import pandas as pd
import pytest

from larda import InputError
from larda.pipeline.inspection import inspect_inputs
from larda.pipeline.request import Request
from larda.traffic import percentiles
from tests.larda.traffic.weeks import LINKS, SLABS, cut_into, estimate
from tests.support import THREE_CLASSES, WEEK, WEEK_END, project, series

RANDOM = np.random.default_rng(11)
SAMPLES = {
    ("A", "B"): RANDOM.lognormal(2, 1.2, len(WEEK)),
    ("A", "C"): RANDOM.choice([0, 0, 0, 40, 900.0], len(WEEK)),
    ("B", "A"): np.full(len(WEEK), 64.0),
    ("B", "C"): np.zeros(len(WEEK)),
    ("C", "A"): np.where(np.arange(len(WEEK)) < 101, 3000, RANDOM.uniform(0, 1e-7, len(WEEK))),
    ("C", "B"): RANDOM.normal(500, 1, len(WEEK)),
}
ROWS = pd.concat([series(mbps, *pair) for pair, mbps in SAMPLES.items()])


def by_percentile(percent):
    return [{"ct": 0, "name": "all", "bc_percent": 100, "percentile": percent}]


def assert_just_above(found, right):
    """A demand is never below the percentile, and above it by 0.4% and the rounding at most."""
    assert found.keys() == right.keys()
    assert [key for key, mbps in right.items() if not mbps - 1e-6 <= found[key] <= 1.004 * mbps + 0.001] == []


@SLABS
@pytest.mark.parametrize("percent", [1, 50, 95, 99.9, 100])
def test_the_demand_is_the_percentile(tmp_path, monkeypatch, slabs, percent):
    cut_into(slabs, ROWS, monkeypatch)
    found, _ = estimate(project(tmp_path, LINKS, samples=ROWS, classes=by_percentile(percent)))
    assert_just_above(found, {(0, *pair): np.percentile(mbps, percent) for pair, mbps in SAMPLES.items()})


def test_with_absent_rows_busy_hours_and_growth(tmp_path):
    traffic = {"missing": "zero", "busy_hours": {"start": 8, "end": 18}, "growth": 1.5}
    rows = ROWS[ROWS.rate_mbps > 0]
    found, _ = estimate(project(tmp_path, LINKS, samples=rows, classes=by_percentile("80th"), traffic=traffic))
    is_busy = (WEEK.hour >= 8) & (WEEK.hour < 18)
    right = {(0, *pair): 1.5 * np.percentile(mbps[is_busy], 80) for pair, mbps in SAMPLES.items() if mbps.any()}
    assert_just_above(found, right)


@pytest.mark.parametrize("has_class", [False, True])
def test_each_class_has_its_own_rule(tmp_path, has_class):
    mbps = SAMPLES["A", "B"]
    rules = [{"alpha": None, "percentile": 95}, {}, {"alpha": None, "percentile": 99}]
    classes = [own | rule for own, rule in zip(THREE_CLASSES, rules, strict=True)]
    rows = pd.concat([series(mbps * c["share"], ct=c["ct"]) for c in classes]) if has_class else series(mbps)
    config = project(tmp_path, LINKS, samples=rows, classes=classes)
    sizes = [np.percentile(mbps, 95), mbps.mean() + 2 * mbps.std(ddof=1), np.percentile(mbps, 99)]
    assert_just_above(estimate(config)[0], {(c["ct"], "A", "C"): c["share"] * sizes[c["ct"]] for c in classes})
    assert [row[1] for row in inspect_inputs(Request(config, WEEK_END)).grids[0].rows] == ["p95", "2.00", "p99"]


def test_what_is_kept_does_not_grow_with_the_samples(tmp_path, monkeypatch):
    kept = []
    binned = percentiles._binned
    monkeypatch.setattr(percentiles, "_binned", lambda *columns: kept.append(binned(*columns)) or kept[-1])
    rows = series(RANDOM.uniform(64, 128, 20_160), times=pd.date_range(WEEK[0], periods=20_160, freq="30s"))
    cut_into(4, rows, monkeypatch)
    estimate(project(tmp_path, LINKS, samples=rows, classes=by_percentile(95)))
    assert 0 < max(len(bins.keys) for bins in kept) <= 256


def test_a_class_has_one_rule(tmp_path):
    with pytest.raises(InputError, match="CT0 has both 'alpha' and 'percentile'"):
        estimate(project(tmp_path, samples=ROWS, classes=[by_percentile(95)[0] | {"alpha": 2}]))
