import larda
from tests.support import THREE_CLASSES, project

LINK = "name,a,b,capacity_mbps,gamma\nAB,A,B,1000,1.25\n"


def bcs(tmp_path, mbps, classes=THREE_CLASSES):
    """The BCs from A to B and on the idle direction back, in Mbit/s, and the network-wide vector."""
    plan = larda.redimension(project(tmp_path, LINK, [(ct, "A", "B", m) for ct, m in enumerate(mbps)], classes=classes))
    there, back = ([arc[f"bc{ct}_kbps"] / 1000 for ct in range(3)] for arc in plan.links.to_pylist())
    return there, back, plan.summary.bc_percent


def test_spare_capacity_is_divided_as_the_load_is(tmp_path):
    assert bcs(tmp_path, [60, 30, 10]) == ([1000, 400, 100], [1000, 600, 300], [100, 5, 2])


def test_a_ceiling_caps_both_the_share_and_the_cushion(tmp_path):
    assert bcs(tmp_path, [0, 10, 280]) == ([1000, 600, 300], [1000, 600, 300], [100, 37, 30])


def test_a_minimum_lifts_its_own_bc_and_those_around_it(tmp_path):
    classes = [*THREE_CLASSES[:2], THREE_CLASSES[2] | {"bc_min_percent": 20}]
    there, _, percent = bcs(tmp_path, [500, 1, 0], classes)
    assert (there, percent) == ([1000, 200, 200], [100, 20, 20])
