"""Kept and replaced LSPs, admin groups, Maximum Allocation and standbys, on cases that can be worked by hand."""

import json

import pandas as pd
import pytest

import larda
from larda.errors import InputError
from tests.larda.routers.networks import link, wired
from tests.support import TRIANGLE, estimate, lsps_of, project, series, unwritten_plan

HEADER = "name,src,dst,bandwidth_mbps,ct,links,setup_priority,hold_priority,action,tunnel\n"
TWO = [{"ct": 0, "name": "data", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 60}]
GUARDED = [TWO[0], TWO[1] | {"bc_percent": 100, "survives": ["link"]}]
MODULES = {"modules": [{"capacity_mbps": 50, "cost": 1}]}
COLOURED = "name,a,b,capacity_mbps,cost,gamma,admin_groups\n" + (
    "AB,A,B,100,1,1,red\nBC,B,C,100,1,1,red gold\nAC,A,C,100,3,1,gold\nAD,A,D,100,4,1,\nDC,D,C,100,4,1,\n"
)


def around(folder, rows, demands=None, network=None, **options):
    config = project(folder, demands=demands, network={"lsps": "lsps.csv"} | (network or {}), **options)
    (folder / "lsps.csv").write_text(HEADER + "".join(f"{row}\n" for row in rows))
    return config


def arc(plan, name, src):
    return next(row for row in plan.links.to_pylist() if (row["link"], row["src"]) == (name, src))


def codes(plan):
    return [concern.code for concern in plan.summary.concerns]


def steps_of(plan):
    """Each step's changes of LSPs, as (name, Mbit/s before, Mbit/s after)."""
    steps = []
    for step in plan.summary.rollout:
        edits = (json.loads(file.read_text()) for file in sorted((plan.folder / step.folder).glob("*.json")))
        pairs = [(change["before"], change["after"]) for edit in edits for change in edit["lsps"]]
        steps.append([((b or a)["name"], *(k and k["bandwidth_kbps"] / 1000 for k in (b, a))) for b, a in pairs])
    return [changes for changes in steps if changes]


def test_a_kept_lsp_takes_room_and_is_not_in_the_plan(tmp_path):
    plan = larda.redimension(around(tmp_path, ["old,A,B,70,0,AB,4,4"], [(0, "A", "C", 50)]))
    assert lsps_of(plan) == {(0, "AB BC"): 30, (0, "AC"): 20}
    assert (plan.verdict, plan.objective, arc(plan, "AB", "A")["kept_ct0_kbps"]) == ("safe", 120, 70_000)
    assert plan.summary.te_classes == [], "with one class it stays plain TE, which knows every priority"
    assert steps_of(plan) == [[("A-C-ct0-1", None, 30), ("A-C-ct0-2", None, 20)]]
    assert not (plan.folder / "rollout" / "undo").exists()


def test_a_kept_lsp_counts_in_its_classs_bc(tmp_path):
    plan = unwritten_plan(
        around(tmp_path, ["old,A,B,45,voice,AB"], [(0, "A", "B", 55), (1, "A", "C", 20)], classes=TWO)
    )
    assert lsps_of(plan)[1, "AC"] == 20
    assert arc(plan, "AB", "A")["bc1_kbps"] >= 45_000


@pytest.mark.parametrize(("kept_mbps", "status"), [(50, "ok"), (51, "exposed")])
def test_a_kept_lsp_is_not_preempted_in_a_failure(tmp_path, kept_mbps, status):
    plan = unwritten_plan(around(tmp_path, [f"old,A,C,{kept_mbps},0,AC"], [(1, "A", "C", 50)], classes=GUARDED))
    assert plan.status == status
    assert max(plan.tables["failures"]["lost_kbps"].to_pylist()) == (0 if status == "ok" else 50_000)


def test_the_purchase_makes_room_for_kept_lsps(tmp_path):
    plan = larda.dimension(around(tmp_path, ["old,B,C,160,0,BC"], [(0, "A", "B", 5)], MODULES))
    assert [(row["link"], row["count"]) for row in plan.tables["additions"].to_pylist()] == [("BC", 2)]


def test_a_guessed_path_is_the_shortest_by_metric_and_is_a_concern(tmp_path):
    plan = unwritten_plan(around(tmp_path, ["old,A,C,70", "idle,A,B,0"], [(0, "A", "C", 50)]))
    assert plan.tables["existing_lsps"]["path"].to_pylist() == [["AB"], ["AC"]]
    assert codes(plan) == ["guessed_path"]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("old,A,B,101,0,AB", "reserve 101.0 Mbit/s on link AB from A, where BC0 allows 100.0"),
        ("old,A,C,1,0,AB", "line 2: links is 'AB'. That is not a loop-free path"),
        ("old,A,C,1,0,AX", "'AX' is not in links.csv"),
        ("old,A,C,1,3,AC", "line 2: ct is '3'"),
        ("old,A,C,1,0,AC,9", "line 2: setup_priority is '9'"),
        ("old,A,C,1,0,AC,,,drop", "Write keep or replace"),
        ('"a""; b",A,C,1,0,AC,,,replace', "No command can safely name it"),
        ("old,A,C,1\nold,A,B,1", "line 3: name is 'old'"),
    ],
)
def test_bad_rows_are_refused(tmp_path, row, complaint):
    with pytest.raises(InputError, match=complaint):
        unwritten_plan(around(tmp_path, [row], [(0, "A", "C", 5)]))


def test_names_and_tunnel_numbers_never_collide(tmp_path):
    rows = ["a-c-CT0-1,A,C,0", "tunnel-te1000,A,B,0", "other,A,B,0,,,,,replace,1001"]
    (lsp,) = unwritten_plan(around(tmp_path, rows, [(0, "A", "C", 5)])).lsps.to_pylist()
    assert (lsp["name"], lsp["tunnel"]) == ("A-C-ct0-2", 1002)


def test_an_lsp_is_replaced_once_ours_is_up_and_only_once(tmp_path):
    config = around(tmp_path, ["old,A,C,40,0,AB BC,,,replace"], [(0, "A", "C", 50)])
    first = larda.redimension(config, out=tmp_path / "first")
    assert steps_of(first) == [[("A-C-ct0-1", None, 50)], [("old", 40, None)]]
    assert not larda.redimension(config, baseline=first, out=tmp_path / "second").summary.rollout


def test_where_both_do_not_fit_ours_starts_small(tmp_path):
    plan = larda.redimension(around(tmp_path, ["old,A,C,80,0,AB BC,,,replace"], [(0, "A", "C", 90)]))
    assert steps_of(plan) == [[("A-C-ct0-1", None, 0.001)], [("old", 80, None)], [("A-C-ct0-1", 0.001, 90)]]
    assert "disruptive" not in codes(plan)


def test_to_replace_an_lsp_by_nothing_is_disruptive(tmp_path):
    plan = larda.redimension(around(tmp_path, ["old,B,C,10,0,BC,,,replace"], [(0, "A", "C", 5)]))
    assert [name for step in plan.summary.rollout for name in step.disrupted_lsps] == ["old"]


def test_the_plans_own_lsps_are_not_counted_again_when_they_are_imported(tmp_path):
    first = unwritten_plan(around(tmp_path, ["old,B,A,5,0,AB,4,4"], [(0, "A", "C", 90)]))
    second = unwritten_plan(around(tmp_path, ["A-C-ct0-1,A,C,90,0,AB BC"], [(0, "A", "C", 90)]), first)
    assert not len(second.tables["changes"])
    assert second.summary.te_classes == first.summary.te_classes


@pytest.mark.parametrize(
    ("columns", "traffic", "mbps", "concerns"),
    [
        ({"lsp_name": ("old", "new")}, {}, 30, []),
        ({"card": ("1", "2")}, {}, 25, ["kept_traffic"]),
        ({"card": ("1", "2")}, {"includes_kept_lsps": True}, 25, []),
        ({"card": ("1", "2")}, {"includes_kept_lsps": False}, 50, []),
        ({"n": ("old", "A>C")}, {"columns": {"lsp": "n"}, "lsp_pattern": "(?P<src>.)>(?P<dst>.)"}, 30, []),
    ],
)
def test_the_traffic_of_a_kept_lsp_is_not_planned_again(tmp_path, columns, traffic, mbps, concerns):
    ((column, labels),) = columns.items()
    samples = pd.concat([series(rate, **{column: label}) for rate, label in zip((20.0, 30.0), labels, strict=True)])
    config = around(tmp_path, ["old,A,C,25,0,AC"], samples=samples, traffic=traffic | {"window_days": 7})
    demand_mbps, demands = estimate(config)
    assert (demand_mbps, [concern.code for concern in demands.concerns]) == ({(0, "A", "C"): mbps}, concerns)


@pytest.mark.parametrize(
    ("rule", "path", "backup"),
    [
        ({"exclude_admin_groups": ["red"]}, ["AC"], ["AD", "DC"]),
        ({"exclude_admin_groups": "gold"}, ["AD", "DC"], []),
        ({"include_admin_groups": ["red", "gold"]}, ["AB", "BC"], ["AC"]),
        ({"include_admin_groups": ["gold"]}, ["AC"], []),
    ],
)
def test_admin_groups_bind_primaries_and_backups(tmp_path, rule, path, backup):
    plan = unwritten_plan(project(tmp_path, COLOURED, [(0, "A", "C", 5)], classes=[TWO[0] | rule]))
    assert (plan.lsps["path"].to_pylist(), plan.lsps["backup_path"].to_pylist()) == ([path], [backup])


def test_a_new_rule_fails_the_deployed_plan_and_moves_its_lsps(tmp_path):
    first = larda.redimension(project(tmp_path, COLOURED, [(0, "A", "C", 5)], classes=TWO[:1]))
    config = project(tmp_path, COLOURED, [(0, "A", "C", 5)], classes=[TWO[0] | {"exclude_admin_groups": ["red"]}])
    assert "which its class's admin groups bar" in larda.check(first, config)[0]
    assert lsps_of(unwritten_plan(config, first)) == {(0, "AC"): 5}


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [({"exclude_admin_groups": ["rde"]}, "Did you mean 'red'"), ({"include_admin_groups": ["gold"]}, "no path keeps")],
)
def test_admin_groups_that_cannot_be_met_are_refused(tmp_path, rule, complaint):
    with pytest.raises(InputError, match=complaint):
        unwritten_plan(project(tmp_path, COLOURED, [(0, "A", "D", 5)], classes=[TWO[0] | rule]))


def mam(folder, percents, demands, **keys):
    classes = [
        {"ct": ct, "name": f"c{ct}", "bc_percent": own, **keys.get(f"c{ct}", {})} for ct, own in enumerate(percents)
    ]
    return project(folder, TRIANGLE, demands, classes=classes, network={"bc_model": "mam"})


def test_under_maximum_allocation_a_bc_limits_its_class_alone(tmp_path):
    plan = larda.redimension(mam(tmp_path, (30, 60), [(0, "A", "C", 40), (1, "A", "C", 60)]))
    assert lsps_of(plan) == {(0, "AB BC"): 30, (0, "AC"): 10, (1, "AB BC"): 60}
    assert [arc(plan, "AB", "A")[f"bc{ct}_kbps"] for ct in (0, 1)] == [30_000, 60_000]
    assert json.loads((plan.folder / "configs" / "A.json").read_text())["bandwidth_model"] == "mam"


@pytest.mark.parametrize(("mbps", "status"), [(50, "ok"), (51, "exposed")])
def test_in_a_failure_the_guarded_classes_together_fit_the_link(tmp_path, mbps, status):
    demands = [(0, "A", "C", 60), (1, "A", "C", 50), (2, "A", "C", mbps)]
    assert unwritten_plan(mam(tmp_path, (80, 80, 80), demands, c1={"survives": ["link"]})).status == status


def test_no_rollout_changes_the_model(tmp_path):
    first = unwritten_plan(project(tmp_path, TRIANGLE, [(0, "A", "C", 5)], classes=TWO))
    with pytest.raises(InputError, match="--baseline none"):
        unwritten_plan(mam(tmp_path, (30, 60), [(0, "A", "C", 5)]), first)


@pytest.mark.parametrize(
    ("platform", "flags", "standby_kbps"), [("junos", [True, True], 0), ("iosxr", [False, True], 30_000)]
)
def test_a_standby_that_reserves_needs_room(tmp_path, platform, flags, standby_kbps):
    links = [link("L1", "A", "B", 100), link("L2", "A", "B", 80, cost=5)]
    plan = unwritten_plan(
        wired(tmp_path, platform, links, [(0, "A", "B", 60), (1, "A", "B", 30)], routers={"standby": True})
    )
    assert plan.lsps["is_standby"].to_pylist() == flags
    assert arc(plan, "L2", "A")["standby_ct1_kbps"] == standby_kbps
    assert codes(plan) == ["missing_standby"] * (platform == "iosxr")
