import numpy as np
import pandas as pd
import pytest

from larda import InputError
from larda.traffic.archive import scan
from tests.support import ONE_CLASS, THREE_CLASSES, TRIANGLE, WEEK, estimate, project, series

BIG_LINKS = TRIANGLE.replace(",100,", ",5000,")


def random_samples(seed, with_class=True):
    random = np.random.default_rng(seed)
    parts = [
        series(random.gamma(2, 20, len(WEEK)), src, dst, **({"ct": ct} if with_class else {}))
        for ct in range(3 if with_class else 1)
        for src, dst in ("AB", "AC", "CA", "BC")
    ]
    return pd.concat(parts).sample(frac=0.8, random_state=seed).reset_index(drop=True)


@pytest.mark.parametrize("missing", ["skip", "zero"])
@pytest.mark.parametrize("slab_rows", [10**7, 1500])
def test_demands_equal_those_of_plain_pandas(tmp_path, monkeypatch, missing, slab_rows):
    monkeypatch.setattr(scan, "SLAB_ROWS", slab_rows)
    samples = random_samples(1)
    traffic = {"missing": missing, "window_days": 4, "growth": 1.5}
    found, demands = estimate(project(tmp_path, BIG_LINKS, None, samples, THREE_CLASSES, traffic=traffic), "2026-03-07")

    window = samples[(samples.timestamp >= "2026-03-03T00:00Z") & (samples.timestamp < "2026-03-07T00:00Z")]
    wide = window.pivot(index="timestamp", columns=["ct", "src", "dst"], values="rate_mbps")
    wide = wide.fillna(0) if missing == "zero" else wide
    expected = 1.5 * (wide.mean() + wide.std() * [THREE_CLASSES[ct]["alpha"] for ct, _, _ in wide.columns])
    assert found == (np.ceil(expected * 1000) / 1000).to_dict()
    assert demands.quality.rows_read == len(window)
    assert demands.quality.samples_missing == (4 * 288 * 12 - len(window) if missing == "skip" else 0)


def test_samples_without_a_class_are_divided_by_share(tmp_path):
    samples = series(np.tile([90.0, 110.0], 1008))
    found, _ = estimate(project(tmp_path, BIG_LINKS, samples=samples, classes=THREE_CLASSES))
    sigma = 10 * (2016 / 2015) ** 0.5
    expected = [0.6 * (100 + 2 * sigma), 0.25 * (100 + 2 * sigma), 0.15 * (100 + 3 * sigma)]
    assert list(found.values()) == pytest.approx(expected, abs=1e-3)


def test_rows_with_and_without_a_class_add_up(tmp_path):
    samples = pd.concat([series(100.0, ct=None), series(7.0, ct=2)]).astype({"ct": "Int64"})
    found, _ = estimate(project(tmp_path, BIG_LINKS, samples=samples, classes=THREE_CLASSES))
    assert found == {(0, "A", "C"): 60, (1, "A", "C"): 25, (2, "A", "C"): 22}


def test_shares_are_needed_only_without_a_class(tmp_path):
    classes = [{key: value for key, value in c.items() if key != "share"} for c in THREE_CLASSES]
    assert estimate(project(tmp_path, samples=series(5.0, ct=1), classes=classes))[0] == {(1, "A", "C"): 5}
    with pytest.raises(InputError, match="needs a 'share'"):
        estimate(project(tmp_path, samples=series(5.0), classes=classes))


def test_a_huge_mean_does_not_swamp_the_deviation(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "SLAB_ROWS", 300)
    samples = series(9e7 + np.tile([-0.01, 0.01], 1008))
    found, _ = estimate(project(tmp_path, TRIANGLE.replace(",100,", ",1e8,"), samples=samples))
    assert found[0, "A", "C"] == pytest.approx(9e7 + 0.0205, abs=0.001)


def test_row_order_and_file_layout_do_not_matter(tmp_path):
    samples = random_samples(2)
    one, first = estimate(project(tmp_path / "one", BIG_LINKS, samples=samples, classes=THREE_CLASSES))
    config = project(tmp_path / "many", BIG_LINKS, classes=THREE_CLASSES)
    for src, rows in samples.sort_values("rate_mbps").groupby("src"):
        rows.to_parquet(config.parent / "traffic" / f"{src}.parquet", row_group_size=500)
    many, second = estimate(config)
    assert (many, second.quality.fingerprint) == (one, first.quality.fingerprint)


def test_row_groups_outside_the_window_are_not_read(tmp_path):
    """Reading the older rows would fail on their unknown router."""
    config = project(tmp_path, traffic={"window_days": 7})
    rows = pd.concat([series(1.0, src="Gone", times=WEEK - pd.Timedelta(days=7)), series(5.0)])
    rows.to_parquet(tmp_path / "traffic" / "all.parquet", row_group_size=1000)
    assert estimate(config)[0] == {(0, "A", "C"): 5}


def test_without_a_date_the_window_ends_at_the_newest_sample(tmp_path):
    _, demands = estimate(project(tmp_path, samples=series(5.0), traffic={"window_days": 1}), as_of=None)
    assert demands.quality.rows_read == 288
    assert demands.quality.newest_sample == WEEK[-1].isoformat()


def test_a_local_week_may_have_169_hours(tmp_path):
    times = pd.date_range("2026-10-10", "2026-11-01", freq="1h", tz="UTC")
    config = project(tmp_path, samples=series(5.0, times=times), timezone="Europe/Paris", traffic={"window_days": 7})
    quality = estimate(config, "2026-10-26")[1].quality
    assert (quality.rows_read, quality.intervals_expected) == (169, 169)


def test_an_impossible_sample_is_unknown_rather_than_zero(tmp_path):
    samples = series(np.where(np.arange(2016) == 7, 201.0, 100.0))
    found, demands = estimate(project(tmp_path, samples=samples, traffic={"missing": "zero"}))
    assert (found, demands.quality.left_out) == ({(0, "A", "C"): 100}, {"impossible": 1})


def test_a_router_with_nothing_installed_sets_no_limit(tmp_path):
    assert estimate(project(tmp_path, TRIANGLE.replace(",100,", ",0,"), samples=series(1e6)))[0] == {(0, "A", "C"): 1e6}


@pytest.mark.parametrize(
    ("samples", "as_of", "message"),
    [
        (series(1.0), "2020-01-01", "the window .* is empty. The samples run from 2026-03-02"),
        (series(1.0).drop(columns="dst"), None, "samples.parquet: the column 'dst' is missing"),
        (series(1.0, dst="D"), None, "samples.parquet, row 1: the column 'dst' holds 'D'"),
        (series(1.0, ct=5), None, "holds the class '5'"),
        (series(1e9), None, "no row .* is usable"),
        (series("fast"), None, "holds 'fast'"),
    ],
)
def test_bad_measurements_are_refused(tmp_path, samples, as_of, message):
    with pytest.raises(InputError, match=message):
        estimate(project(tmp_path, samples=samples), as_of)


def test_a_demand_table_is_grown_and_rounded_up(tmp_path):
    config = project(tmp_path, demands=[(0, "A", "C", 1.0035), (0, "A", "B", 0.0002)], traffic={"growth": 2})
    assert estimate(config)[0] == {(0, "A", "B"): 0.001, (0, "A", "C"): 2.007}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((0, "A", "Z", 1), "dst is 'Z'"),
        ((3, "A", "B", 1), "ct is '3'"),
        ((0, "A", "C", 1), "dst is 'C'. An earlier row"),
    ],
)
def test_bad_demand_rows_are_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=f"demands.csv, line 3: {message}"):
        estimate(project(tmp_path, demands=[(0, "A", "C", 1), row], classes=ONE_CLASS))


def test_a_pair_that_is_missing_from_the_mesh_is_announced(tmp_path):
    samples = pd.concat([series(5.0, *pair) for pair in ("AB", "BA", "AC", "CA", "BC")])
    assert any("C to B, have no row" in text for text in estimate(project(tmp_path, samples=samples))[1].warnings)
