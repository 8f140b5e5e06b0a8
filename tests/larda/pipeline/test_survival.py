"""Guarded classes in whole runs, on cases that can be worked by hand."""

import json
from dataclasses import replace

import pytest

import larda
from benchmarks.instances import drifted, write_project
from benchmarks.survivable import survivable
from larda.errors import InputError
from larda.pipeline import purchase
from larda.report.digest import digest_of
from tests.support import (
    SHARED,
    TRIANGLE,
    assert_passes_reference_checker,
    larda_command,
    lsps_of,
    needs_shared,
    project,
    unwritten_plan,
)

GUARDED = [{"ct": 0, "name": "all", "bc_percent": 100, "survives": ["link"]}]
VOICE_GUARDED = [
    {"ct": 0, "name": "data", "bc_percent": 100},
    {"ct": 1, "name": "voice", "bc_percent": 100, "survives": ["link"]},
]
MODULES = {"modules": [{"capacity_mbps": 50, "cost": 1}]}
NARROW_SPARE = TRIANGLE.replace("AC,A,C,100", "AC,A,C,40")


def codes(plan):
    return [concern.code for concern in plan.summary.concerns]


def unsurvived(plan):
    return {row["name"] for row in plan.tables["failures"].to_pylist() if row["is_survived"] is False}


def test_a_plan_that_survives_is_ok_and_says_so_first(tmp_path):
    plan = larda.redimension(project(tmp_path, TRIANGLE, [(0, "A", "C", 100)], classes=GUARDED))
    assert (plan.status, plan.verdict, plan.objective) == ("ok", "safe", 200)
    assert plan.lsps["backup_path"].to_pylist() == [["AC"]]
    assert "all 3 guarded failures are survived" in digest_of(plan, 5).headline


def test_unguarded_classes_are_preempted_and_do_not_count(tmp_path):
    demands = [(0, "A", "C", 150), (1, "A", "C", 50)]
    plan = unwritten_plan(project(tmp_path, TRIANGLE, demands, classes=VOICE_GUARDED))
    assert plan.status == "ok"
    assert set(plan.tables["failures"]["lost_ct1_kbps"].to_pylist()[:3]) == {0}
    assert max(plan.tables["failures"]["lost_ct0_kbps"].to_pylist()) > 0


def test_priorities_that_would_not_preempt_are_refused(tmp_path):
    classes = [VOICE_GUARDED[0] | {"hold_priority": 0}, VOICE_GUARDED[1]]
    with pytest.raises(InputError, match="cannot preempt CT0"):
        larda.redimension(project(tmp_path, TRIANGLE, [(1, "A", "C", 5)], classes=classes))


def test_an_exposed_plan_names_the_failures_the_link_the_proof_and_the_purchase(tmp_path):
    config = project(tmp_path, NARROW_SPARE, [(0, "A", "C", 60)], classes=GUARDED, network=MODULES)
    result = larda_command("redimension", config, "--direct", "--out", tmp_path / "plan")
    assert result.returncode == 3, result.stderr
    assert "EXPOSED" in result.stdout
    plan = larda.load_plan(tmp_path / "plan")
    assert (plan.status, codes(plan), unsurvived(plan)) == ("exposed", ["exposed"], {"AB", "BC"})
    assert plan.summary.survival.is_proved_impossible
    assert {(row["link"], row["excess_kbps"]) for row in plan.tables["exposures"].to_pylist()} == {("AC", 20_000)}
    assert [(row["link"], row["count"]) for row in plan.tables["remedy"].to_pylist()] == [("AC", 1)]
    assert larda.check(plan) == []


def test_without_survives_the_same_network_is_ok(tmp_path):
    plan = larda.redimension(project(tmp_path, NARROW_SPARE, [(0, "A", "C", 60)]))
    assert (plan.status, plan.verdict) == ("ok", "safe")
    assert json.loads((plan.folder / "plan.json").read_text())["survival"] is None


def test_an_exposed_plan_loses_the_lowest_class_first(tmp_path):
    links = NARROW_SPARE + "AD,A,D,30,5,1\nDC,D,C,30,5,1\n"
    classes = [GUARDED[0], VOICE_GUARDED[1]]
    plan = unwritten_plan(project(tmp_path, links, [(0, "A", "C", 40), (1, "A", "C", 50)], classes=classes))
    assert plan.status == "exposed"
    assert set(plan.tables["exposures"]["ct"].to_pylist()) == {0}
    assert sum(plan.tables["exposures"]["excess_kbps"].to_pylist()) == pytest.approx(2 * 20_000, rel=0.02)


def test_a_pair_that_a_failure_cuts_apart_is_no_fault_of_the_plan(tmp_path):
    plan = unwritten_plan(project(tmp_path, TRIANGLE + "CD,C,D,100,1,1\n", [(0, "A", "D", 50)], classes=GUARDED))
    assert plan.status == "ok"
    assert plan.lsps["backup_path"].to_pylist() == [["AC", "CD"]]
    assert "Single points of failure: link CD" in " ".join(digest_of(plan, 5).facts)


def test_a_shortfall_comes_before_an_exposure(tmp_path):
    plan = unwritten_plan(project(tmp_path, TRIANGLE, [(0, "A", "C", 250)], classes=GUARDED))
    assert plan.status == "shortfall"
    assert lsps_of(plan) == {(0, "AB BC"): 100, (0, "AC"): 100}
    assert unsurvived(plan) == {"AB", "BC", "AC"}


@pytest.mark.parametrize("kind", ["srlg", "node"])
def test_a_backup_avoids_the_primarys_duct_or_router_although_that_is_dearer(tmp_path, kind):
    rows = ["AB,A,B,1,duct", "BC,B,C,1,", "AB2,A,B,2,duct", "BC2,B,C,2,", "AC,A,C,9,"]
    links = "name,a,b,cost,srlg,capacity_mbps\n" + "".join(f"{row},100\n" for row in rows)
    classes = [GUARDED[0] | {"survives": [kind]}]
    plan = unwritten_plan(project(tmp_path, links, [(0, "A", "C", 80)], classes=classes))
    assert (plan.status, plan.lsps["backup_path"].to_pylist()) == ("ok", [["AC"]])


def test_a_primary_leaves_a_trap(tmp_path):
    """The shortest path A-B-C-D has no disjoint backup."""
    rows = ["AB,A,B,1", "BC,B,C,1", "CD,C,D,1", "AC,A,C,4", "BD,B,D,5"]
    links = "name,a,b,cost,capacity_mbps,gamma\n" + "".join(f"{row},100,1\n" for row in rows)
    plan = unwritten_plan(project(tmp_path, links, [(0, "A", "D", 10)], classes=GUARDED))
    assert (plan.status, lsps_of(plan)) == ("ok", {(0, "AC CD"): 10})


def test_a_reservation_may_lag_only_while_its_traffic_survives_too(tmp_path):
    first = unwritten_plan(project(tmp_path, NARROW_SPARE, [(0, "A", "C", 38)], classes=GUARDED))
    within, beyond = (
        unwritten_plan(project(tmp_path, NARROW_SPARE, [(0, "A", "C", mbps)], classes=GUARDED), first)
        for mbps in (39.5, 41)
    )
    assert (within.status, lsps_of(within)) == ("ok", {(0, "AB BC"): 38})
    assert beyond.status == "exposed"


def test_backups_are_as_stable_as_primaries(tmp_path):
    instance = survivable("sndlib/polska", spare=0.15, guards="tiered")
    plan = unwritten_plan(write_project(instance, tmp_path))
    assert not len(unwritten_plan(write_project(instance, tmp_path), plan).tables["changes"])
    for week in range(3):
        config = write_project(drifted(instance, week), tmp_path)
        plan = unwritten_plan(config, plan)
        churn = plan.summary.churn
        assert plan.status == "ok"
        assert churn.moved + churn.new_backups + churn.added < 0.03 * churn.lsps_before
        assert not len(unwritten_plan(config, plan).tables["changes"])


def test_guarding_a_deployed_network_says_from_when_the_guarantee_holds(tmp_path):
    links = NARROW_SPARE + "AD,A,D,40,5,1\nDC,D,C,40,5,1\n"
    first = larda.redimension(project(tmp_path, links, [(0, "A", "C", 60)]), out=tmp_path / "first")
    config = project(tmp_path, links, [(0, "A", "C", 60)], classes=GUARDED)
    second = larda.redimension(config, baseline=first, out=tmp_path / "second")
    assert second.status == "ok"
    assert "once the rollout's last step is done" in digest_of(second, 5).facts[0]


def test_the_purchase_says_what_survival_adds_and_when(tmp_path):
    """The demand is 30, 42, 60, 85 and 120 in the quarters. AB and BC take 100, and the spare AC 40."""
    forecast = {"horizon_quarters": 4, "yearly_growth_percent": 300}
    config = project(tmp_path, NARROW_SPARE, [(0, "A", "C", 30)], classes=GUARDED, network=MODULES, forecast=forecast)
    plan = larda.dimension(config)
    bought = [(row["link"], row["count"], row["first_quarter"]) for row in plan.tables["additions"].to_pylist()]
    assert sorted(bought) == [("AB", 1, 4), ("AC", 1, 1), ("AC", 1, 4), ("BC", 1, 4)]
    assert (plan.status, plan.objective, plan.lower_bound) == ("ok", 8, pytest.approx(8))
    assert "Survival adds 8.00 to the bill" in " ".join(digest_of(plan, 5).facts)


def test_survival_never_seems_to_lower_the_bill(tmp_path, monkeypatch):
    """The purchase without it gets little time, so may be the dearer one."""
    brief = purchase._unguarded_purchase

    def dear(*given):
        found = brief(*given)
        return replace(found, solution=replace(found.solution, objective=99.0))

    monkeypatch.setattr(purchase, "_unguarded_purchase", dear)
    plan = larda.dimension(project(tmp_path, NARROW_SPARE, [(0, "A", "C", 60)], classes=GUARDED, network=MODULES))
    assert plan.summary.survival.cost_without == plan.objective
    assert "no cheaper purchase was found without it" in " ".join(digest_of(plan, 5).facts)


def test_a_remedy_that_is_out_of_time_buys_no_more_than_the_plans_own_lsps_lack(tmp_path):
    """From B to C the links are full but survive, so only the narrow one from A to B lacks anything."""
    links = "name,a,b,capacity_mbps,gamma\nwide,A,B,100,1\nnarrow,A,B,40,1\nC1,B,C,70,1\nC2,B,C,70,1\n"
    config = project(tmp_path, links, [(0, "A", "B", 60), (0, "B", "C", 70)], classes=GUARDED, network=MODULES)
    plan = larda.redimension(config, time_limit_s=1e-6)
    assert (plan.status, plan.tables["remedy"]["link"].to_pylist()) == ("exposed", ["narrow"])


def test_new_links_are_asked_for_only_with_a_proof(tmp_path):
    (tmp_path / "modules.csv").write_text("link,capacity_mbps,cost\nAB,50,1\n")
    config = project(tmp_path, NARROW_SPARE, [(0, "A", "C", 60)], classes=GUARDED, network={"modules": "modules.csv"})
    hurried = larda.redimension(config, time_limit_s=1e-6).summary
    assert "first allow more time" in hurried.concerns[0].text
    assert "not on offer" not in " ".join(hurried.warnings)
    assert "not on offer" in " ".join(larda.redimension(config).summary.warnings)


def test_a_remedy_builds_no_link_for_a_pair_that_is_owed_no_backup(tmp_path):
    links = "name,a,b,capacity_mbps\nwide,A,B,200\nnarrow,A,B,40\nbridge,B,C,100\nunbuilt,B,C,0\n"
    config = project(tmp_path, links, [(0, "A", "C", 60)], classes=GUARDED, network=MODULES)
    plan = larda.redimension(config)
    assert plan.tables["remedy"]["link"].to_pylist() == ["narrow"]
    assert plan.summary.remedy.lower_bound <= plan.summary.remedy.cost


def test_a_purchase_that_cannot_survive_is_exposed(tmp_path):
    (tmp_path / "modules.csv").write_text("link,capacity_mbps,cost\nAB,50,1\nBC,50,1\n")
    config = project(tmp_path, NARROW_SPARE, [(0, "A", "C", 160)], classes=GUARDED, network={"modules": "modules.csv"})
    plan = larda.dimension(config)
    assert (plan.status, codes(plan)) == ("exposed", ["exposed"])
    assert plan.summary.survival.is_proved_impossible


@needs_shared
@pytest.mark.parametrize("name", ["nobel-eu", "geant", "india35"])
def test_the_reference_networks_survive(tmp_path, name):
    config = SHARED / "examples" / f"survive-{name}" / "larda.yaml"
    plan = larda.redimension(config, out=tmp_path / "plan")
    assert plan.status == "ok"
    assert plan.gap < 0.05
    assert_passes_reference_checker(config, plan.folder)


@needs_shared
def test_the_reference_purchase_is_beaten(tmp_path):
    config = SHARED / "examples" / "survive-buy-janos-us" / "larda.yaml"
    plan = larda.dimension(config, time_limit_s=25, out=tmp_path / "plan")
    assert plan.status == "ok"
    assert plan.objective < 554.8
    assert_passes_reference_checker(config, plan.folder)
