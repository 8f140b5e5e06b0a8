"""With no class guarded, backups still go where there is room."""

from functools import partial

import pytest

from benchmarks.instances import drifted, write_project
from benchmarks.survivable import survivable
from benchmarks.survival import cheapest_routing, link_loss_kbps
from larda.resilience.survivable_routing import ReroutingParams, SurvivableRouting
from tests.support import project, unwritten_plan

# From A to C: the primary, a short and thin way round, and a long and wide one.
LINKS = """name,a,b,capacity_mbps,igp_metric,cost,gamma
AC,A,C,1000,1,1,1
AB,A,B,155,1,1,1
BC,B,C,155,1,1,1
AD,A,D,{wide},5,5,1
DC,D,C,{wide},5,5,1
"""
CLASSES = [{"ct": 0, "name": "data", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 100}]


def backups(plan):
    return {lsp["ct"]: " ".join(lsp["backup_path"]) for lsp in plan.lsps.to_pylist()}


@pytest.mark.parametrize(
    ("wide_mbps", "mbps", "expected"),
    [
        (1000, (100, 50), {0: "AB BC", 1: "AB BC"}),
        (1000, (237, 0), {0: "AD DC"}),
        (250, (200, 237), {0: "AB BC", 1: "AD DC"}),
    ],
)
def test_a_backup_takes_the_shortest_way_that_has_room_and_the_higher_class_goes_first(
    tmp_path, wide_mbps, mbps, expected
):
    demands = [(ct, "A", "C", own) for ct, own in enumerate(mbps)]
    assert (
        backups(unwritten_plan(project(tmp_path, LINKS.format(wide=wide_mbps), demands, classes=CLASSES))) == expected
    )


@pytest.mark.parametrize("name", ["sndlib/polska", "sndlib/nobel-us"])
def test_where_there_is_room_less_than_half_as_much_is_lost(name):
    instance = survivable(name).unguarded()
    routing = cheapest_routing(instance).routing
    assert link_loss_kbps(instance, routing, True) < link_loss_kbps(instance, routing, False) / 2


def test_batches_on_threads_lose_about_as_little_as_one(monkeypatch):
    instance = survivable("gabriel/30/0").unguarded()
    routing = cheapest_routing(instance).routing
    lost_kbps = []
    for batches in (1, 2):
        params = ReroutingParams(searches_per_lsp=0.5, searched_arcs=0, batches=batches)
        monkeypatch.setattr("larda.resilience.protection.SurvivableRouting", partial(SurvivableRouting, params=params))
        lost_kbps.append(link_loss_kbps(instance, routing, True))
    blind_kbps = link_loss_kbps(instance, routing, False)
    assert lost_kbps[1] < min(blind_kbps / 2, lost_kbps[0] + blind_kbps / 10)


def test_backups_stay_from_week_to_week(tmp_path):
    instance = survivable("sndlib/polska").unguarded()
    first = unwritten_plan(write_project(instance, tmp_path))
    assert not len(unwritten_plan(write_project(instance, tmp_path), first).tables["changes"])
    churn = unwritten_plan(write_project(drifted(instance, 1), tmp_path), first).summary.churn
    assert churn.new_backups < 0.03 * churn.lsps_before
