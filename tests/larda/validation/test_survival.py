"""The validator's own replay must notice a guarantee that does not hold."""

from dataclasses import replace

import pyarrow as pa
import pytest

import larda
from larda.plan.model import claims_of
from larda.validation.validate import validate
from tests.support import project

LINKS = """name,a,b,capacity_mbps,cost,gamma,srlg
AB,A,B,100,1,1,
BC,B,C,100,1,1,
AC,A,C,100,3,1,
AD,A,D,20,5,1,
DC,D,C,20,5,1,
"""
DEMANDS = [(1, "A", "C", 50)]
CLASSES = [
    {"ct": 0, "name": "data", "bc_percent": 100},
    {"ct": 1, "name": "voice", "bc_percent": 60, "survives": ["link", "srlg"]},
]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return larda.redimension(project(tmp_path_factory.mktemp("plan"), LINKS, DEMANDS, classes=CLASSES))


def with_cells(plan, table, where, **cells):
    rows = [row | cells if where.items() <= row.items() else row for row in plan.tables[table].to_pylist()]
    return {**plan.tables, table: pa.Table.from_pylist(rows, plan.tables[table].schema)}


@pytest.mark.parametrize(
    ("table", "where", "cells", "fault"),
    [
        ("lsps", {}, {"backup_path": []}, "link AB leaves 1 guarded LSPs without a path"),
        ("lsps", {}, {"backup_path": ["AD", "DC"]}, "puts 50,000 kbit/s of the reservations of CT1 and above on link"),
        ("links", {"link": "AC"}, {"bc1_kbps": 49_999}, "where the limit is 49,999"),
        ("links", {"cost": 1.0}, {"srlg": "duct"}, None),
        ("failures", {"name": "AB"}, {"is_survived": False}, "said not to be survived, but it is"),
    ],
)
def test_a_spoiled_guarantee_is_found(plan, table, where, cells, fault):
    faults = validate(with_cells(plan, table, where, **cells), claims_of(plan))
    assert fault in "\n".join(faults) if fault else faults == []


def test_the_status_must_match(plan):
    assert "the status is exposed" in "\n".join(validate(plan.tables, replace(claims_of(plan), status="exposed")))


def test_a_duct_that_is_learnt_of_later_breaks_the_guarantee(plan, tmp_path):
    links = LINKS.replace("AB,A,B,100,1,1,", "AB,A,B,100,1,1,duct").replace("AC,A,C,100,3,1,", "AC,A,C,100,3,1,duct")
    faults = larda.check(plan.folder, project(tmp_path, links, DEMANDS, classes=CLASSES))
    assert "srlg duct leaves 1 guarded LSPs without a path" in "\n".join(faults)
