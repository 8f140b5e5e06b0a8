"""Admission and preemption after a failure, on cases worked by hand."""

import larda
from tests.support import ONE_CLASS, project

TWO_CLASSES = [*ONE_CLASS, {"ct": 1, "name": "voice", "bc_percent": 80}]
SQUARE = "name,a,b,capacity_mbps,gamma,srlg\nAB,A,B,100,1,\nBD,B,D,100,1,\nAC,A,C,100,1,\nCD,C,D,100,1,\n"


def failure(plan, name):
    return next(row for row in plan.tables["failures"].to_pylist() if row["name"] == name)


def test_voice_preempts_data_and_data_is_refused(tmp_path):
    demands = [(1, "A", "B", 60), (0, "C", "D", 70)]
    plan = larda.redimension(project(tmp_path, SQUARE, demands, classes=TWO_CLASSES))
    voice_moves = failure(plan, "AB")
    data_moves = failure(plan, "CD")
    assert (voice_moves["lost_ct1_kbps"], voice_moves["lost_ct0_kbps"], voice_moves["preempted_kbps"]) == (
        0,
        70_000,
        70_000,
    )
    assert (data_moves["lost_ct1_kbps"], data_moves["lost_ct0_kbps"], data_moves["refused_kbps"]) == (0, 70_000, 70_000)
    arc = next(arc for arc in plan.links.to_pylist() if (arc["src"], arc["dst"]) == ("C", "D"))
    assert (arc["worst_load_kbps"], arc["worst_failure"], arc["bc1_kbps"]) == (130_000, "link AB", 60_000)


def test_without_a_stronger_priority_nothing_is_preempted(tmp_path):
    classes = [c | {"setup_priority": 7} for c in TWO_CLASSES]
    plan = larda.redimension(project(tmp_path, SQUARE, [(1, "A", "B", 60), (0, "C", "D", 70)], classes=classes))
    assert (failure(plan, "AB")["lost_ct1_kbps"], failure(plan, "AB")["lost_ct0_kbps"]) == (60_000, 0)


def test_single_points_of_failure_are_named(tmp_path):
    links = SQUARE.replace("A,B,100,1,", "A,B,100,1,duct").replace("A,C,100,1,", "A,C,100,1,duct") + "DE,D,E,100,1,\n"
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "E", 10)]))
    points = [(row["kind"], row["name"]) for row in plan.tables["failures"].to_pylist() if row["is_single_point"]]
    assert points == [("link", "DE"), ("srlg", "duct"), ("node", "D")]
    assert (failure(plan, "A")["lost_kbps"], failure(plan, "A")["ends_there_kbps"]) == (0, 10_000)
    assert failure(plan, "B")["lost_kbps"] == failure(plan, "C")["lost_kbps"] == 0
    assert any("no backup that avoids" in warning for warning in plan.summary.warnings)
