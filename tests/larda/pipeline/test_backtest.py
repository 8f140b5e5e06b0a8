"""Backtests and calibration, against plain pandas and the measured networks."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import larda
from tests.support import ONE_CLASS, SHARED, TRIANGLE, estimate, needs_shared, project, series, unwritten_plan

WIDE = TRIANGLE.replace(",100,", ",100000,")
HOURS = pd.date_range("2026-01-05", "2026-03-02", freq="1h", tz="UTC", inclusive="left")
ASKS_TWO_PERCENT = [{"ct": 0, "name": "all", "bc_percent": 100, "exceedance": 0.02}]


def heavy_tailed(seed=0):
    random = np.random.default_rng(seed)
    pairs = ("AB", "BA", "AC", "CA", "BC", "CB")
    return pd.concat(
        [series(random.lognormal(3, 0.8, len(HOURS)), *pair, times=HOURS) for pair in pairs], ignore_index=True
    )


def test_a_backtest_equals_plain_pandas(tmp_path):
    samples = heavy_tailed()
    config = project(tmp_path, WIDE, samples=samples, traffic={"window_days": 14})
    larda.backtest(config, "2026-02-02", "2026-02-16", out=tmp_path / "out")
    wide = samples.pivot(index="timestamp", columns=["src", "dst"], values="rate_mbps")
    over = []
    for start in (4 * 168, 5 * 168):
        window = wide.iloc[start - 336 : start]
        week = wide.iloc[start : start + 168]
        over.append((week - np.ceil((window.mean() + 2 * window.std()) * 1000) / 1000).clip(lower=0).to_numpy())
    result = json.loads((tmp_path / "out" / "backtest.json").read_text())
    (outcome,) = result["classes"]
    assert (outcome["ct"], outcome["promised"]) == (0, pytest.approx(0.02275, abs=1e-5))
    assert outcome["exceeded"] == pytest.approx(np.mean(np.array(over) > 0))
    assert outcome["volume_over_gb"] == pytest.approx(np.sum(over) * 3600 / 8000)
    assert outcome["carried_mbps"] == pytest.approx(wide.iloc[4 * 168 : 6 * 168].sum(axis=1).mean())
    assert (len(result["weeks"]), result["overflowed"]) == (2, 0)


def test_a_percentile_is_judged_like_any_other_rule(tmp_path):
    samples = heavy_tailed()
    classes = [{"ct": 0, "name": "all", "bc_percent": 100, "percentile": 95}]
    config = project(tmp_path, WIDE, samples=samples, classes=classes, traffic={"window_days": 14})
    (outcome,) = larda.backtest(config, "2026-02-02", "2026-02-09").classes
    wide = samples.pivot(index="timestamp", columns=["src", "dst"], values="rate_mbps")
    exceeded = (wide[4 * 168 : 5 * 168] > wide[2 * 168 : 4 * 168].quantile(0.95)).to_numpy().mean()
    assert (outcome.promised, outcome.exceeded) == pytest.approx((0.05, exceeded), abs=0.002)


def test_a_backtest_knows_the_routers_that_the_deployed_plan_has_outlived(tmp_path):
    samples = pd.concat([series(5.0, times=HOURS), series(5.0, dst="D", times=HOURS)])
    larda.accept(larda.redimension(project(tmp_path, TRIANGLE + "CD,C,D,100,1,1\n", samples=samples)))
    result = larda.backtest(project(tmp_path, samples=samples), "2026-02-02", "2026-02-09")
    assert result.classes[0].carried_mbps == pytest.approx(5)
    assert (result.folder / "backtest.json").is_file()


def test_a_link_overflows_when_the_real_traffic_on_it_is_above_its_capacity(tmp_path):
    """Two pairs share link AB of 100, and burst together in 3 of the week's hours, and alone in 5."""
    first, second = np.full((2, len(HOURS)), 30.0)
    first[700:708] = 60
    second[700:703] = 60
    samples = pd.concat([series(first, "A", "B", HOURS), series(second, "A", "C", HOURS)])
    result = larda.backtest(project(tmp_path, samples=samples), "2026-02-02", "2026-02-09")
    assert (result.overflowed, result.classes[0].exceeded) == pytest.approx((3 / 168, 11 / 336))


@pytest.mark.parametrize("classes", [ONE_CLASS, ASKS_TWO_PERCENT])
def test_no_later_sample_can_affect_a_weeks_plan(tmp_path, classes):
    samples = heavy_tailed()
    is_later = samples.timestamp >= "2026-02-16T00:00Z"
    tampered = samples.assign(rate_mbps=samples.rate_mbps.mask(is_later, 9000))
    plans = [
        larda.redimension(project(tmp_path / str(n), WIDE, samples=rows, classes=classes), as_of="2026-02-16")
        for n, rows in enumerate((samples, samples[~is_later], tampered))
    ]
    assert plans[0].tables == plans[1].tables == plans[2].tables
    results = [larda.backtest(tmp_path / n / "larda.yaml", "2026-02-09", "2026-02-23") for n in "02"]
    assert results[0].weeks[0] == results[1].weeks[0]
    assert results[0].classes[0].reserved_mbps == results[1].classes[0].reserved_mbps
    assert results[1].weeks[1].outcome.classes[0].exceeded == 1


def test_calibration_keeps_a_promise_that_the_gaussian_value_breaks(tmp_path):
    gaussian = [ONE_CLASS[0] | {"alpha": 2.0537}]
    shares = [
        larda.backtest(project(tmp_path, WIDE, samples=heavy_tailed(), classes=classes), "2026-02-09", "2026-03-02")
        .classes[0]
        .exceeded
        for classes in (gaussian, ASKS_TWO_PERCENT)
    ]
    assert shares[0] > 0.035
    assert shares[1] == pytest.approx(0.02, rel=0.3)


def test_with_too_little_history_alpha_is_gaussian_and_the_plan_says_so(tmp_path):
    _, demands = estimate(project(tmp_path, WIDE, samples=heavy_tailed(), classes=ASKS_TWO_PERCENT), "2026-01-19")
    assert demands.alphas == pytest.approx([2.0537], abs=1e-4)
    assert any("too little history" in warning for warning in demands.warnings)


@pytest.mark.parametrize(
    ("busy_hours", "expected"),
    [
        ({"start": 9, "end": 17}, 12.5),
        ({"start": 23, "end": 1}, 11.5),
        ({"start": 0, "end": 24, "weekdays_only": True}, 11.5),
    ],
)
def test_busy_hours_are_those_of_the_configs_time_zone(tmp_path, busy_hours, expected):
    local = HOURS.tz_convert("Asia/Tokyo")
    weekend_mbps = 500 if busy_hours.get("weekdays_only") else 0
    samples = series(local.hour + weekend_mbps * (local.day_of_week > 4), times=HOURS)
    classes = [ONE_CLASS[0] | {"alpha": 0}]
    traffic = {"busy_hours": busy_hours, "missing": "zero"}
    found, demands = estimate(
        project(tmp_path, WIDE, None, samples, classes, timezone="Asia/Tokyo", traffic=traffic), "2026-02-16"
    )
    assert (found, demands.quality.samples_missing) == ({(0, "A", "C"): expected}, 0)


def test_a_weekly_run_says_how_the_deployed_plan_fared(tmp_path):
    config = project(tmp_path, WIDE, samples=series(np.where(np.arange(len(HOURS)) < 798, 10.0, 20.0), times=HOURS))
    larda.accept(larda.redimension(config, as_of="2026-02-02").folder)
    (outcome,) = larda.redimension(config, as_of="2026-02-09").summary.last_week.classes
    assert (outcome.exceeded, outcome.reserved_mbps, outcome.carried_mbps) == (0.25, 10, 12.5)


@pytest.mark.parametrize(
    ("limit", "message"), [({"max_age_hours": 24}, "stale"), ({"min_coverage_percent": 95}, "thin")]
)
def test_stale_or_thin_data_is_refused(tmp_path, limit, message):
    config = project(tmp_path, WIDE, samples=heavy_tailed(), traffic=limit)
    assert unwritten_plan(config, as_of="2026-03-02").status == "ok"
    with pytest.raises(larda.InputError, match=message):
        unwritten_plan(config, as_of="2026-03-04")


def test_weeks_without_data_are_skipped_and_none_at_all_is_bad_input(tmp_path):
    config = project(tmp_path, WIDE, samples=heavy_tailed())
    assert larda.backtest(config, "2026-02-23", "2026-03-09").skipped_weeks == ["2026-03-02"]
    with pytest.raises(larda.InputError, match="no week"):
        larda.backtest(config, "2025-01-06", "2025-01-20")


def test_the_span_is_clipped_to_the_data_without_its_strays(tmp_path):
    good = heavy_tailed()
    good = good[good.timestamp < "2026-01-26T00:00Z"]
    strays = [series(5.0, times=HOURS[[0, 100, 200]] + pd.Timedelta(days=days)) for days in (-9000, 100, 9000)]
    config = project(tmp_path, WIDE, samples=pd.concat([good, *strays]), traffic={"window_days": 7})
    result = larda.backtest(config, "1990-01-01", "2099-01-01")
    assert [week.outcome.start[:10] for week in result.weeks] == ["2026-01-12", "2026-01-19"]
    assert result.skipped_weeks == ["2025-12-29", "2026-01-05", "2026-01-26"]


@needs_shared
def test_abilene_is_not_gaussian(tmp_path):
    result = larda.backtest(SHARED / "examples" / "abilene" / "larda.yaml", "2004-06-21", "2004-08-16", out=tmp_path)
    assert [own.promised for own in result.classes] == pytest.approx([0.0228, 0.0228, 0.0013], abs=6e-5)
    # Plain pandas gives 1.925% for alpha 3, and 1.922% once the demands are rounded up to whole kbit/s.
    assert [own.exceeded for own in result.classes] == pytest.approx([0.0448, 0.0448, 0.01922], abs=5e-5)


@needs_shared
@pytest.mark.parametrize(
    ("name", "start", "end", "within"),
    [("abilene", "2004-06-21", "2004-08-16", 1 / 3), ("geant", "2005-08-01", "2005-08-29", 1 / 2)],
)
def test_calibrated_promises_hold_on_measured_traffic(tmp_path, name, start, end, within):
    folder = SHARED / "examples" / name
    asked = [0.05, 0.02, 0.01]
    config = yaml.safe_load((folder / "larda.yaml").read_text())
    for section, key in (("network", "nodes"), ("network", "links"), ("traffic", "measurements")):
        config[section][key] = str(folder / config[section][key])
    config["classes"] = [
        c | {"alpha": None, "exceedance": share} for c, share in zip(config["classes"], asked, strict=True)
    ]
    (tmp_path / "larda.yaml").write_text(yaml.safe_dump(config))
    exceeded = [own.exceeded for own in larda.backtest(tmp_path / "larda.yaml", start, end).classes]
    assert exceeded == pytest.approx(asked, rel=within)
