"""A part of the demand that collapses or soars needs review, although the total hardly changes."""

from itertools import permutations

import pytest

from tests.larda.traffic.mesh import RING, ROUTERS
from tests.support import THREE_CLASSES, project, unwritten_plan

DEMANDS = [(ct, *pair, mbps) for ct, mbps in ((0, 1000), (2, 5)) for pair in permutations(ROUTERS, 2)]


@pytest.mark.parametrize(
    ("is_chosen", "factor", "expected"),
    [
        (lambda ct, src, dst: ct == 2, 0, "of CT2"),
        (lambda ct, src, dst: ct == 2, 2.5, "of CT2"),
        (lambda ct, src, dst: ct == 2, 0.6, None),
        (lambda ct, src, dst: src == "B", 1 / 8, "from B"),
        (lambda ct, src, dst: dst == "C", 0, "to C"),
        (lambda ct, src, dst: src == "B", 0.5, None),
        (lambda ct, src, dst: (src, dst) == ("A", "D"), 0.001, "from A to D"),
    ],
)
def test_a_class_a_router_or_a_pair_far_off_the_deployed_plan(tmp_path, is_chosen, factor, expected):
    deployed = unwritten_plan(project(tmp_path, RING, DEMANDS, classes=THREE_CLASSES))
    rows = [(*key, mbps * (factor if is_chosen(*key) else 1)) for *key, mbps in DEMANDS]
    config = project(tmp_path, RING, [row for row in rows if row[-1]], classes=THREE_CLASSES)
    found = [(c.code, f"The demand {expected} is" in c.text) for c in unwritten_plan(config, deployed).summary.concerns]
    assert found == [("demand_jump", True)] * bool(expected)
