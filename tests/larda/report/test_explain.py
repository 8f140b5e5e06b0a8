"""The answers of `larda explain`, on cases that can be worked by hand."""

import pytest

import larda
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


def test_a_kept_lsp_is_found_by_its_name_its_pair_and_a_router_on_its_way(tmp_path):
    config = project(tmp_path, LINKS, [(0, "A", "C", 5)], network={"lsps": "lsps.csv"})
    (tmp_path / "lsps.csv").write_text("name,src,dst,bandwidth_mbps,links\nold,C,A,7,BC AB\n")
    plan = unwritten_plan(config)
    facts = ["old: CT0, 7.0 Mbit/s over BC AB", "  It is an existing LSP, and is kept."]
    assert explanation(plan, "old", None, 5).facts == explanation(plan, "C", "A", 5).facts == facts
    assert explanation(plan, "B", None, 5).grids[0].rows[0][0] == "old (kept)"


def test_an_exposed_link_says_what_its_failure_overloads_and_what_to_buy(tmp_path):
    links = "name,a,b,capacity_mbps\nwide,A,B,100\nnarrow,A,B,10\n"
    classes = [{"ct": 0, "name": "all", "bc_percent": 100, "survives": ["link"]}]
    network = {"modules": [{"capacity_mbps": 1000, "cost": 3}]}
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "B", 40)], classes=classes, network=network))
    exposures = explanation(plan, "wide", None, 5).grids[-2]
    assert exposures.rows == [["link wide", "BC0 overloaded", "narrow", "A > B", "30.0"]]
    assert explanation(plan, "narrow", None, 5).facts[0] == "To buy: 1 x 1G for 3.00, now"


@pytest.mark.parametrize(
    ("names", "complaint"),
    [(("ABB", None), "The nearest are 'AB'"), (("A", "BC"), "is a link"), (("A", "a"), "named twice")],
)
def test_unknown_names(tmp_path, names, complaint):
    with pytest.raises(InputError, match=complaint):
        explanation(planned(tmp_path, [(0, "A", "C", 5)]), *names, 5)
