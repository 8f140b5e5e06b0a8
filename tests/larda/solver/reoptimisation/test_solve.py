"""From week to week, as little as possible changes."""

from dataclasses import replace

import pandas as pd
import pytest

import larda
from benchmarks.churn import drifting_weeks, measured_weeks
from benchmarks.instances import congested, drifted, random_instance, write_project
from tests.support import (
    SHARED,
    THREE_CLASSES,
    TRIANGLE,
    WEEK_END,
    assert_passes_reference_checker,
    lsps_of,
    needs_shared,
    project,
    series,
    unwritten_plan,
)

WIDE = TRIANGLE.replace(",100,", ",100000,")


def weeks(tmp_path, *inputs, **options):
    """Plan each (links, demands) from the plan before."""
    plans = [None]
    for links, demands in inputs:
        plans.append(unwritten_plan(project(tmp_path, links, demands, **options), plans[-1]))
    return plans[1:]


def identities(plan):
    return {(lsp["src"], lsp["dst"], lsp["name"], lsp["tunnel"]) for lsp in plan.lsps.to_pylist()}


@pytest.mark.parametrize(
    ("old", "new", "reserved"),
    [(1, 2, 1), (10_000, 10_100, 10_000), (1000, 1100, 1000), (1000, 1101, 1101), (1000, 899, 899)],
)
def test_a_resize_needs_both_thresholds(tmp_path, old, new, reserved):
    _, plan = weeks(tmp_path, (WIDE, [(0, "A", "C", old)]), (WIDE, [(0, "A", "C", new)]), stability={"resize_mbps": 50})
    assert (plan.status, lsps_of(plan), plan.summary.churn.resized) == ("ok", {(0, "AB BC"): reserved}, reserved != old)
    assert plan.summary.stability.extra == pytest.approx(reserved / new - 1)


def test_a_slow_drift_adds_up(tmp_path):
    plans = weeks(tmp_path, *((WIDE, [(0, "A", "C", mbps)]) for mbps in (100, 106, 112)))
    assert [plan.lsps["bandwidth_kbps"][0].as_py() for plan in plans] == [100_000, 100_000, 112_000]


def test_an_lsp_moves_when_it_must_and_back_only_for_a_real_saving(tmp_path):
    """The direct link costs 3, and the path over B costs 2: going back saves a third."""
    calm = [(0, "A", "C", 40), (0, "A", "B", 50)]
    busy = [(0, "A", "C", 40), (0, "A", "B", 70)]
    for saving_percent, last_path in ((20, "AB BC"), (40, "AC")):
        inputs = ((TRIANGLE, demands) for demands in (calm, busy, calm))
        first, second, third = weeks(tmp_path, *inputs, stability={"move_saving_percent": saving_percent})
        assert lsps_of(second) == {(0, "AB"): 70, (0, "AC"): 40}
        assert lsps_of(third) == {(0, "AB"): 50, (0, last_path): 40}
        assert identities(first) == identities(second) == identities(third)


def test_a_kept_reservation_never_causes_a_shortfall(tmp_path):
    link = "name,a,b,capacity_mbps,gamma\nAB,A,B,100,1\nBC,B,C,100,1\n"
    _, plan = weeks(
        tmp_path, (link, [(0, "A", "B", 90), (0, "A", "C", 10)]), (link, [(0, "A", "B", 85), (0, "A", "C", 15)])
    )
    assert (plan.status, lsps_of(plan)) == ("ok", {(0, "AB"): 85, (0, "AB BC"): 15})


@pytest.mark.parametrize("now", [[(0, "A", "C", 0)], []])
def test_a_silent_pair_keeps_its_lsp_at_the_floor(tmp_path, now):
    inputs = (TRIANGLE, [(0, "A", "C", 150), (0, "B", "A", 1)]), *[(TRIANGLE, [*now, (0, "B", "A", 1)])] * 2
    first, second, third = weeks(tmp_path, *inputs, stability={"floor_mbps": 0.5})
    assert lsps_of(second) == lsps_of(third) == {(0, "AB BC"): 0.5, (0, "AB"): 1}
    assert identities(second) < identities(first)
    assert any(
        "A to C, have gone silent and keep an LSP at the floor of 0.5" in text for text in second.summary.warnings
    )


def test_links_and_routers_come_and_go(tmp_path):
    grown = TRIANGLE.replace("AB,A,B", "A0,A,0") + "0B,0,B,100,1,1\n"
    both = [(0, "A", "C", 10), (0, "B", "C", 10)]
    first, second, third = weeks(tmp_path, (TRIANGLE, both), (grown, [*both, (0, "A", "0", 5)]), (TRIANGLE, both))
    assert identities(first) == identities(third) < identities(second)
    assert (second.summary.churn.moved, second.summary.churn.added, third.summary.churn.removed) == (1, 1, 1)
    assert third.summary.retired_routers == ["0"]


def test_a_renamed_link_keeps_its_lsps(tmp_path):
    """The direct link has become a little cheaper, which is no reason to move."""
    header = "name,a,b,capacity_mbps,cost,gamma,a_interface,b_interface\n"
    links = header + "{},A,B,100,1,1,e0,e0\nBC,B,C,100,1,1,,\nAC,A,C,100,{},1,,\n"
    demands = [(0, "A", "C", 10)]
    _, plan = weeks(tmp_path, (links.format("AB", 3), demands), (links.format("fibre", 1.9), demands))
    assert lsps_of(plan) == {(0, "fibre BC"): 10}


def test_a_retired_routers_samples_are_left_out_for_as_long_as_they_are_stored(tmp_path):
    samples = pd.concat([series(5.0), series(5.0, dst="D")])
    plan = None
    for links in (TRIANGLE + "CD,C,D,100,1,1\n", TRIANGLE, TRIANGLE):
        plan = unwritten_plan(project(tmp_path, links, samples=samples), plan, WEEK_END)
    assert plan.summary.traffic.left_out == {"unknown_router": 2016}


def test_a_bc_that_still_serves_stays(tmp_path):
    link = "name,a,b,capacity_mbps,gamma\nAB,A,B,1000,1\n"
    inputs = ((link, [(0, "A", "B", 60), (1, "A", "B", 30), (2, "A", "B", mbps)]) for mbps in (10, 50, 150))
    bcs = [
        [plan.links[f"bc{ct}_kbps"][0].as_py() // 1000 for ct in (1, 2)]
        for plan in weeks(tmp_path, *inputs, classes=THREE_CLASSES)
    ]
    assert bcs == [[400, 100], [400, 100], [400, 300]]


@pytest.mark.parametrize("seed", range(12))
def test_the_same_input_against_its_own_plan_changes_nothing(tmp_path, seed):
    """Also after a drift, in shortfall, with one path each, and in whole Mbit/s."""
    instance = random_instance(500 + seed).grown([1, 3, 9][seed % 3]) if seed > 1 else congested("gabriel/40/0")
    limits = {"max_paths": 1} if seed in (1, 3, 6) else {}
    instance = replace(instance, classes=tuple(c.model_copy(update=limits) for c in instance.classes))
    plan = None
    for week in (instance, drifted(instance, seed)):
        config = write_project(week, tmp_path, ("sros", "vrp") if seed % 2 == 0 else ())
        plan = unwritten_plan(config, plan)
        again = unwritten_plan(config, plan)
        assert (again.tables["changes"].to_pylist(), again.status) == ([], plan.status)


@pytest.mark.parametrize("name", ["gabriel/20/0", "gabriel/50/0"])
def test_few_lsps_move_on_a_tight_network_whose_demands_drift(tmp_path, name):
    pairs = drifting_weeks(name, tmp_path, weeks=4)
    assert all(stable.moved <= 0.03 * stable.lsps_before for stable, _ in pairs)
    assert sum(stable.moved for stable, _ in pairs) < sum(afresh.moved for _, afresh in pairs)


@needs_shared
def test_few_lsps_move_over_abilenes_weeks():
    pairs = measured_weeks(SHARED / "examples" / "abilene" / "larda.yaml", "2004-05-31", "2004-08-16", growth=3)
    assert len(pairs) == 11
    assert all(stable.moved <= 0.03 * stable.lsps_before for stable, _ in pairs)


@needs_shared
def test_a_plan_from_a_baseline_passes_the_reference_checker(tmp_path):
    config = SHARED / "examples" / "abilene" / "larda.yaml"
    first = larda.redimension(config, as_of="2004-06-21", growth=5, out=tmp_path / "first")
    larda.redimension(config, as_of="2004-06-28", growth=5, baseline=first.folder, out=tmp_path / "second")
    assert_passes_reference_checker(config, tmp_path / "second")


def test_no_saving_moves_an_lsp_to_a_listed_route_that_breaks_its_limits(tmp_path):
    (tmp_path / "routes.csv").write_text("ct,src,dst,links\n0,A,C,AB BC\n0,A,C,AC\n")
    options = {
        "classes": [{"ct": 0, "name": "all", "bc_percent": 100, "max_hops": 1}],
        "network": {"routes": "routes.csv"},
    }
    _, plan = weeks(tmp_path, (TRIANGLE, [(0, "A", "C", 10)]), (TRIANGLE, [(0, "A", "C", 15)]), **options)
    assert lsps_of(plan) == {(0, "AC"): 15}
