"""Every way of spoiling a good plan must be noticed."""

from dataclasses import replace

import pyarrow as pa
import pytest

import larda
from larda.errors import InvalidPlanError
from larda.pipeline import weekly
from larda.plan.model import claims_of
from larda.validation import walk
from larda.validation.validate import validate
from tests.support import THREE_CLASSES, project

LINKS = "name,a,b,capacity_mbps,cost,gamma,delay_ms\nAB,A,B,100,1,1.1,1\nBC,B,C,100,1,1.1,1\nAC,A,C,100,3,1.1,9\n"
DEMANDS = [(0, "A", "C", 20), (1, "A", "C", 25), (2, "A", "C", 10)]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return larda.redimension(project(tmp_path_factory.mktemp("plan"), LINKS, DEMANDS, classes=THREE_CLASSES))


@pytest.fixture(autouse=True, params=["interpreted", "compiled"])
def either_walk(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(walk, "_MIN_HOPS_COMPILED", 0)


def with_cell(plan, table, column, value):
    rows = plan.tables[table].to_pylist()
    rows[0][column] = value
    return {**plan.tables, table: pa.Table.from_pylist(rows)}


def test_a_good_plan_has_no_faults(plan):
    assert validate(plan.tables, claims_of(plan)) == []


@pytest.mark.parametrize(
    ("table", "column", "value", "fault"),
    [
        ("lsps", "path", ["AB"], "not a loop-free path"),
        ("lsps", "path", ["BC", "AB"], "not a loop-free path"),
        ("lsps", "path", ["AB", "AB", "AC"], "not a loop-free path"),
        ("lsps", "path", [], "not a loop-free path"),
        ("lsps", "path", ["AB", "XY"], "XY, which does not exist"),
        ("lsps", "path", ["AC"], "not the sum of its LSPs"),
        ("lsps", "src", "Z", "serves no demand"),
        ("lsps", "name", "A-C-ct1-1", "two LSPs are named"),
        ("lsps", "bandwidth_kbps", 20_001, "its LSPs have 20,001"),
        ("lsps", "bandwidth_kbps", 0.5, "bandwidth_kbps"),
        ("lsps", "bandwidth_kbps", -1, "negative"),
        ("lsps", "ct", 9, "class type"),
        ("demands", "demand_kbps", 20_001, "reported as unserved"),
        ("demands", "unserved_kbps", 1, "the status is ok"),
        ("links", "capacity_kbps", 60_499, "with its cushion"),
        ("links", "bc1_kbps", 34_999, "BC1 of 34,999 kbit/s on link AB (A to B) is exceeded"),
        ("links", "bc1_kbps", 38_499, "lacks its cushion"),
        ("links", "bc1_kbps", 60_001, "above its ceiling"),
        ("links", "bc0_kbps", 59_999, "above the doll around it"),
        ("links", "cost", 2.0, "the plan costs"),
    ],
)
def test_a_spoiled_cell_is_found(plan, table, column, value, fault):
    assert fault in "\n".join(validate(with_cell(plan, table, column, value), claims_of(plan)))


@pytest.mark.parametrize(("limit", "value"), [("max_hops", 1), ("max_delay_ms", 1.5), ("bc_min_percent", 30)])
def test_class_limits_are_checked(plan, limit, value):
    claims = claims_of(plan)
    classes = (*claims.classes[:2], claims.classes[2].model_copy(update={limit: value}))
    assert limit in "\n".join(validate(plan.tables, replace(claims, classes=classes)))


def test_a_plan_that_fails_is_never_published(tmp_path, monkeypatch):
    honest = weekly.solve_routing

    def overbooking(*arguments, **options):
        solution = honest(*arguments, **options)
        solution.routing.kbps[0] += 100_000
        return solution

    monkeypatch.setattr(weekly, "solve_routing", overbooking)
    with pytest.raises(InvalidPlanError):
        larda.redimension(project(tmp_path, LINKS, DEMANDS, classes=THREE_CLASSES))
    assert not (tmp_path / "plans").exists()


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("AB,A,B,100", "AB,B,A,200", None),
        ("AC,A,C,100,3,1.1,9\n", "AD,A,D,100,3,1.1,9\n", "the backup of LSP A-C-ct0-1"),
        ("AB,A,B,100", "AB,A,B,50", "exceeds its capacity of 50,000"),
        ("AB,A,B,100,1,1.1,1\n", "", "uses the link AB, which does not exist"),
    ],
)
def test_a_stored_plan_is_checked_on_todays_links(plan, tmp_path, old, new, fault):
    faults = larda.check(plan.folder, project(tmp_path, LINKS.replace(old, new), DEMANDS, classes=THREE_CLASSES))
    assert fault in "\n".join(faults) if fault else faults == []
