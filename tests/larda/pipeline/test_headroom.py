"""The headroom against HiGHS, against the weekly run, and by hand."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import larda
from benchmarks.arc_flow import largest_growth
from benchmarks.headroom import headroom
from benchmarks.instances import congested, random_instance, with_operators_rules, write_project
from larda.report.headroom import headroom_digest
from larda.traffic.trend import trend_of
from tests.larda.solver.survival_milp import cheapest_surviving_routing, tiny_guarded_instance
from tests.support import TRIANGLE, project, series, unwritten_plan

GUARDED = [{"ct": 0, "name": "all", "bc_percent": 100, "survives": ["link"]}]
NARROW = TRIANGLE.replace("BC,B,C,100", "BC,B,C,300").replace("AC,A,C,100", "AC,A,C,60")


@pytest.mark.parametrize("seed", range(10))
def test_growth_and_bound_are_within_half_a_percent_of_highs(tmp_path, seed):
    instance = with_operators_rules(random_instance(seed), seed)
    config = write_project(instance, tmp_path)
    found = larda.headroom(config)
    optimum = -largest_growth(instance).objective
    assert 0.995 * optimum <= found.growth <= found.growth_bound <= 1.005 * optimum
    assert found.growth_bound >= optimum * (1 - 1e-4)
    assert unwritten_plan(config, growth=found.growth).status == "ok"


def test_a_backbone_against_highs():
    instance = congested("sndlib/india35")
    found = headroom(instance)
    optimum = -largest_growth(instance).objective
    assert 0.995 * optimum <= found.growth <= optimum <= found.bound * (1 + 1e-4) <= 1.005 * optimum


@pytest.mark.parametrize("seed", range(6))
def test_with_guarded_classes_the_growth_works_and_the_bound_holds(tmp_path, seed):
    instance = tiny_guarded_instance(seed)
    config = write_project(instance, tmp_path)
    found = larda.headroom(config)
    assert not found.growth or unwritten_plan(config, growth=found.growth).status == "ok"
    assert np.isinf(cheapest_surviving_routing(instance.grown(1.002 * found.growth_bound + 1e-6)))


@pytest.mark.parametrize(
    ("options", "without", "growth", "links", "failure"),
    [
        ({}, (), 4.0, {"AB", "AC"}, None),
        ({"traffic": {"growth": 2}}, (), 4.0, {"AB", "AC"}, None),
        ({}, "AC", 2.5, {"AB"}, None),
        ({"classes": GUARDED}, (), 1.5, {"AC"}, ("link AB", "link BC")),
        ({"classes": [GUARDED[0] | {"survives": [], "max_paths": 1}]}, (), 2.5, {"AB", "AC"}, None),
    ],
)
def test_a_triangle(tmp_path, options, without, growth, links, failure):
    found = larda.headroom(project(tmp_path, NARROW, [(0, "A", "C", 40)], **options), without=without)
    assert 0.995 * growth <= found.growth <= growth <= found.growth_bound <= 1.005 * growth
    assert (set(found.binding_links), found.weeks_left) == (links, None)
    assert found.binding_failure in (failure or [None])
    assert json.loads((found.folder / "headroom.json").read_text())["growth"] == found.growth


def test_a_network_that_survives_no_traffic_has_no_headroom(tmp_path):
    classes = [GUARDED[0] | {"exclude_admin_groups": ["red"]}]
    links = "name,a,b,capacity_mbps,admin_groups\nL1,A,B,100,\nL2,A,B,100,red\n"
    found = larda.headroom(project(tmp_path, links, [(0, "A", "B", 40)], classes=classes))
    assert (found.growth, found.growth_bound, found.pair_without_backup) == (0, 0, ("A", "B"))


def test_no_link_is_blamed_for_a_pair_that_can_have_no_backup(tmp_path):
    """Any two of the three links share a duct, though no duct has all three."""
    links = "name,a,b,capacity_mbps,srlg\nL1,A,B,100,x y\nL2,A,B,100,y z\nL3,A,B,100,x z\n"
    classes = [GUARDED[0] | {"survives": ["srlg"]}]
    found = larda.headroom(project(tmp_path, links, [(0, "A", "B", 40)], classes=classes))
    assert (found.growth, found.binding_links) == (0, [])
    assert any(f"A > B has no backup when {found.binding_failure} fails" in f for f in headroom_digest(found).facts)


def test_the_links_named_are_those_that_stop_a_plan_and_not_those_that_stop_a_free_flow(tmp_path):
    """Unsplit, 50 survive from A to B. Split freely 140 would, and the 120 from B to C would bind first."""
    links = "name,a,b,capacity_mbps\nwide,A,B,200\nL1,A,B,50\nL2,A,B,45\nL3,A,B,45\nC1,B,C,120\nC2,B,C,120\n"
    classes = [GUARDED[0] | {"max_paths": 1}]
    found = larda.headroom(project(tmp_path, links, [(0, "A", "B", 100), (0, "B", "C", 100)], classes=classes))
    assert found.growth == pytest.approx(0.5, rel=0.005)
    assert found.binding_links in (["L1"], ["L2"], ["L3"])
    assert found.binding_failure == "link wide"


def growing(folder, weekly_factor):
    times = pd.date_range("2026-01-05", periods=8 * 7 * 24, freq="1h", tz="UTC")
    mbps = 40 * weekly_factor ** (np.arange(len(times)) // (7 * 24) - 7)
    return project(folder, NARROW, samples=series(mbps, times=times), traffic={"window_days": 7})


def test_the_date_follows_the_measured_trend(tmp_path):
    """The traffic doubles in ten weeks. It may grow fourfold, and on today's path 2.5-fold."""
    config = growing(tmp_path, 2**0.1)
    found = larda.headroom(config, as_of="2026-03-02")
    assert (found.weeks_left, found.full_on) == (20, date(2026, 7, 20))
    assert found.weeks_left_range == pytest.approx((20, 20), abs=0.11)
    links = larda.redimension(config, as_of="2026-03-02").links.to_pandas().dropna(subset="weeks_left")
    assert dict(zip(links.link, links.weeks_left, strict=True)) == {"AB": 13.2, "BC": 29.1}


def test_falling_traffic_has_no_date(tmp_path):
    found = larda.headroom(growing(tmp_path, 0.99), as_of="2026-03-02")
    assert (found.weeks_left, found.full_on, found.weeks_left_range) == (None, None, (None, None))


def test_the_range_holds_a_random_walk_nine_times_in_ten():
    random = np.random.default_rng(0)
    inside = []
    for level in np.cumsum(random.normal(0.01, 0.03, (500, 24)), axis=1):
        trend = trend_of({week: np.exp(level[[week]]) for week in range(12)})
        inside.append(abs(level[-1] - level[11] - 12 * trend.drift_per_week) <= trend.spread(12))
    assert 0.85 < np.mean(inside) < 0.95
