"""The answers of `larda explain`, on cases that can be worked by hand."""

import pytest

from larda.errors import InputError
from larda.report.explain import explanation
from tests.support import project, unwritten_plan

LINKS = """name,a,b,capacity_mbps,cost,gamma,delay_ms,admin_groups
AB,A,B,100,1,1,9,red
BC,B,C,200,1,1,1,
AC,A,C,100,3,1,1,
"""


def planned(folder, demands, baseline=None, links=LINKS, **voice):
    classes = [{"ct": 0, "name": "data", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 30} | voice]
    return unwritten_plan(project(folder, links, demands, classes=classes), baseline)


@pytest.mark.parametrize(
    ("mbps", "rule", "reason"),
    [
        (40, {}, "AB BC, because AB (A > B) is full for CT1 voice: its BC1 leaves 0.0 Mbit/s."),
        (5, {"max_delay_ms": 5}, "because that takes 10 ms, and CT1 voice may take 5."),
        (5, {"max_hops": 1}, "because that has 2 links, and CT1 voice may have 1."),
        (5, {"exclude_admin_groups": ["red"]}, "because its admin groups bar CT1 voice from AB."),
        (5, {}, "by cost times gamma, which is not the shortest by IGP metric."),
    ],
)
def test_why_an_lsp_has_its_path(tmp_path, mbps, rule, reason):
    facts = explanation(planned(tmp_path, [(1, "A", "C", mbps)], **rule), "a", "C", 5).facts
    assert any(fact.endswith(reason) for fact in facts), facts


def test_an_lsp_that_stays_for_stability_says_so(tmp_path):
    first = planned(tmp_path, [(0, "A", "C", 5)])
    second = planned(tmp_path, [(0, "A", "C", 5)], first, LINKS.replace("100,3,", "100,1.9,"))
    assert "moves only to save 20%" in explanation(second, "A-C-ct0-1", None, 5).facts[2]


def test_a_link_with_its_dolls_its_lsps_and_its_failure(tmp_path):
    digest = explanation(planned(tmp_path, [(0, "A", "C", 60), (1, "A", "B", 20)]), "AB", None, 5)
    dolls, _, crossing, after = (grid.rows for grid in digest.grids)
    assert [row[1] for row in dolls] == ["80.0", "20.0"]
    assert [row[0] for row in crossing] == ["A-C-ct0-1", "A-B-ct1-1"]
    assert after == [["AC", "A > C", "0%", "80%"], ["BC", "C > B", "0%", "10%"]]
    assert {"A > B: It fills at +25%", "If it fails: It hits 80.0 Mbit/s, and loses nothing."} <= set(digest.facts)


@pytest.mark.parametrize(("names", "complaint"), [(("ABB", None), "The nearest are 'AB'"), (("A", "BC"), "is a link")])
def test_unknown_names(tmp_path, names, complaint):
    with pytest.raises(InputError, match=complaint):
        explanation(planned(tmp_path, [(0, "A", "C", 5)]), *names, 5)
