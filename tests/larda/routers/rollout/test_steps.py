"""Rollouts small enough to know the right one."""

import re

import pytest

from larda.errors import InputError
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.networks import PLATFORMS, classes_numbered, link, planned, wired

# X and Y both reach Z through M, from where there are two links of 10.
FORK = [link("XM", "X", "M", 100), link("YM", "Y", "M", 100), link("up", "M", "Z", 10), link("down", "M", "Z", 10)]
TRIANGLE = [link("AB", "A", "B", 100), link("BC", "B", "C", 100), link("AC", "A", "C", 100, 3)]
DEMANDS = [(0, "A", "C", 30), (1, "A", "C", 20), (1, "C", "A", 10), (0, "B", "C", 5)]
QUEUES = {"queue_percent": [10, 85, 0, 5]}
every_platform = pytest.mark.parametrize("platform", PLATFORMS)


def rolled_out(folder, before, after):
    """Plan two weeks, each given by the arguments of `wired`. The second's are changes to the first's."""
    old = planned(wired(folder / "old", **before))
    new = planned(wired(folder / "new", **before | after), old)
    replay(old, new, neutral=True)
    return new, replay(old, new)


def swap(folder, platform, links, *also_allowed):
    def routes(x, y):
        return [(0, src, "Z", f"{src}M {last}") for src, own in (("X", x), ("Y", y)) for last in (own, *also_allowed)]

    week = {"platform": platform, "links": links, "demands": [(0, "X", "Z", 7), (0, "Y", "Z", 7)]}
    return rolled_out(folder, week | {"routes": routes("up", "down")}, {"routes": routes("down", "up")})


def disrupted(plan):
    return {name for step in plan.summary.rollout for name in step.disrupted_lsps}


def test_a_deadlock_is_reported_with_the_lsp_that_it_hits(tmp_path):
    plan, seen = swap(tmp_path, "junos", FORK)
    (name,) = seen.dropped
    assert disrupted(plan) == {name}
    assert any("disruptive" in warning and name in warning for warning in plan.summary.warnings)
    assert f"DISRUPTIVE: {name}" in (plan.folder / "rollout" / "README.txt").read_text()


@every_platform
def test_a_free_third_path_resolves_a_deadlock(tmp_path, platform):
    plan, seen = swap(tmp_path, platform, [*FORK, link("spare", "M", "Z", 10, 50)], "spare")
    assert len(seen.parked) == 1
    assert not disrupted(plan)


def test_parking_keeps_to_the_listed_routes(tmp_path):
    plan, seen = swap(
        tmp_path, "junos", [*FORK, link("spare", "M", "Z", 10, 50), link("unlisted", "M", "Z", 10, 2)], "spare"
    )
    assert list(seen.parked.values()) in ([["XM", "spare"]], [["YM", "spare"]])
    assert not disrupted(plan)


def test_a_chain_of_lsps_moves_up_one_at_a_time(tmp_path):
    heads = "ABCD"
    links = [*(link(head, head, "M", 100) for head in heads), *(link(f"k{n}", "M", "Z", 10) for n in range(5))]
    before, after = ([(0, head, "Z", f"{head} k{n}") for n, head in enumerate(heads, first)] for first in (0, 1))
    week = {"platform": "sros", "links": links, "demands": [(0, head, "Z", 7) for head in heads], "routes": before}
    plan, seen = rolled_out(tmp_path, week, {"routes": after})
    assert (seen.waves, disrupted(plan)) == (4, set())


@every_platform
@pytest.mark.parametrize(("before", "after"), [("up", "down"), ("down", "up")], ids=["parting", "joining"])
def test_classes_on_one_route_share_a_path_that_outlives_the_move_of_one(tmp_path, platform, before, after):
    def routes(last):
        return [(0, "X", "Z", "XM up"), (1, "X", "Z", f"XM {last}")]

    week = {"platform": platform, "links": FORK, "demands": [(0, "X", "Z", 3), (1, "X", "Z", 2)]}
    plan, _ = rolled_out(tmp_path, week | {"routes": routes(before)}, {"routes": routes(after)})
    primaries = set(re.findall(r"\bp-Z-[0-9a-f]+", (plan.folder / "configs" / "X.cfg").read_text()))
    assert len(primaries) == len({"up", after})


def test_a_renamed_link_still_carries_what_it_did(tmp_path):
    routes = [(0, "X", "Z", "XM up"), (0, "Y", "Z", "YM down")]
    week = {"platform": "vrp", "links": FORK, "demands": [(0, "X", "Z", 7), (0, "Y", "Z", 7)], "routes": routes}
    links = [*FORK[:3], FORK[3] | {"name": "renamed"}, link("new", "M", "Z", 10)]
    _, seen = rolled_out(
        tmp_path, week, {"links": links, "routes": [(0, "X", "Z", "XM renamed"), (0, "Y", "Z", "YM new")]}
    )
    assert seen.waves == 2


def test_links_that_swap_their_names_are_known_by_their_addresses(tmp_path):
    routes = [(0, "X", "Z", "XM up"), (0, "Y", "Z", "YM down")]
    week = {"platform": "junos", "links": FORK, "demands": [(0, "X", "Z", 7), (0, "Y", "Z", 7)], "routes": routes}
    old = planned(wired(tmp_path / "old", **week))
    links = [*FORK[:2], FORK[2] | {"name": "down"}, FORK[3] | {"name": "up"}]
    new = planned(wired(tmp_path / "new", **week | {"links": links}), old)
    assert replay(old, new).dropped == disrupted(new) != set()


def test_a_renamed_router_gets_no_rollout(tmp_path):
    old = planned(wired(tmp_path / "old", "junos", FORK, [(0, "X", "Z", 7)]))
    renamed = wired(tmp_path / "new", "junos", [FORK[0] | {"a": "X2"}, *FORK[1:]], [(0, "X2", "Z", 7)])
    with pytest.raises(InputError, match=r"nodes\.csv: X2 has the router_id 10\.0\.0\.2, which X has"):
        planned(renamed, old)


def test_a_link_that_gets_another_interface_has_room_on_both(tmp_path):
    week = {"platform": "iosxr", "links": FORK[:3], "demands": [(1, "X", "Z", 1), (0, "Y", "Z", 5)]}
    links = [*FORK[:2], FORK[2] | {"a_interface": "et-9/9/9.0"}]
    rolled_out(tmp_path, week, {"links": links, "demands": [(1, "X", "Z", 4), (0, "Y", "Z", 5)]})


def test_an_lsp_shares_nothing_with_itself_in_the_other_direction(tmp_path):
    links = [*(link(a + b, a, b, 100) for a, b in ("XM", "XN", "MZ", "NZ")), link("MN", "M", "N", 10)]
    week = {"platform": "junos", "links": links, "demands": [(0, "X", "Z", 6)], "network": {"capacity": "shared"}}
    rolled_out(tmp_path, week | {"routes": [(0, "X", "Z", "XM MN NZ")]}, {"routes": [(0, "X", "Z", "XN MN MZ")]})


def test_links_of_a_router_without_a_platform_may_have_one_interface_name(tmp_path):
    week = {"platform": None, "links": [row | {"a_interface": "tbd"} for row in TRIANGLE], "demands": DEMANDS}
    rolled_out(tmp_path, week, {"links": [row | {"capacity_mbps": 200} for row in week["links"]]})


def test_new_priorities_take_every_lsp_down_before_the_map_changes(tmp_path):
    week = {"platform": "junos", "links": TRIANGLE, "demands": DEMANDS, "classes": classes_numbered(0, 1)}
    plan, seen = rolled_out(tmp_path, week, {"classes": classes_numbered(0, 1, setup_priority=3)})
    assert seen.dropped == disrupted(plan) == set(plan.lsps["name"].to_pylist())
    assert [step.title.split()[0] for step in plan.summary.rollout][:3] == ["take", "change", "move,"]


@pytest.mark.parametrize(("before", "after"), [((0,), (0, 1)), ((0, 1), (0,))])
@every_platform
def test_a_new_te_class_map_is_a_disruptive_step_of_its_own(tmp_path, platform, before, after):
    def week(cts):
        return {"classes": classes_numbered(*cts), "demands": [(ct, "A", "C", 10 / (9 * ct + 1)) for ct in cts]}

    plan, _ = rolled_out(
        tmp_path, {"platform": platform, "links": TRIANGLE, "routers": QUEUES} | week(before), week(after)
    )
    (step,) = (step for step in plan.summary.rollout if "TE-class" in step.title)
    assert (step.routers, step.disrupted_lsps) == (["A", "B", "C"], ["A-C-ct0-1"])
    assert "DISRUPTIVE" in step.folder
    assert [concern.code for concern in plan.summary.concerns] == ["disruptive", "te_class_map"]
    instructions = (plan.folder / "rollout" / "README.txt").read_text()
    assert "review before applying: DISRUPTIVE" in instructions.splitlines()[0]


def test_an_lsp_that_moves_shares_its_reservation_on_the_link_it_keeps(tmp_path):
    links = [link("XM", "X", "M", 10), *FORK[2:]]
    week = {"platform": "iosxr", "links": links, "demands": [(0, "X", "Z", 6)], "routes": [(0, "X", "Z", "XM up")]}
    plan, seen = rolled_out(tmp_path, week, {"routes": [(0, "X", "Z", "XM down")]})
    assert (seen.waves, seen.parked, disrupted(plan)) == (1, {}, set())


def test_one_lsp_shrinks_before_the_other_grows(tmp_path):
    week = {"platform": "vrp", "links": FORK[:3], "demands": [(0, "X", "Z", 7), (0, "Y", "Z", 3)]}
    plan, _ = rolled_out(tmp_path, week, {"demands": [(0, "X", "Z", 3), (0, "Y", "Z", 7)]})
    assert [step.routers for step in plan.summary.rollout if "LSPs" in step.title] == [["X"], ["Y"]]
    assert not disrupted(plan)


def test_the_same_input_needs_no_step(tmp_path):
    plan, _ = rolled_out(tmp_path, {"platform": "sros", "links": TRIANGLE, "demands": DEMANDS}, {})
    assert plan.summary.rollout == []


CHANGES = {
    "link renamed": {"links": [TRIANGLE[0] | {"name": "A-B"}, *TRIANGLE[1:]]},
    "port recabled": {
        "links": [TRIANGLE[0], TRIANGLE[1] | {"name": "BA", "b": "A", "b_address": "10.9.9.9"}, TRIANGLE[2]]
    },
    "unit renumbered": {"links": [TRIANGLE[0] | {"a_interface": "xe-0/0/0.5"}, *TRIANGLE[1:]]},
    "router id changed": {"nodes": {"C": {"router_id": "10.0.9.9"}}},
    "capacity cut": {"links": [TRIANGLE[0] | {"capacity_mbps": 40}, *TRIANGLE[1:]]},
    "class replaced": {"classes": classes_numbered(0, 2), "demands": [(2 * ct, *rest) for ct, *rest in DEMANDS]},
    "class removed": {"classes": classes_numbered(0), "demands": DEMANDS[::3]},
}


@pytest.mark.parametrize("change", CHANGES)
def test_changes_to_the_network(tmp_path, change):
    nodes = {"A": {"platform": "junos"}, "B": {"platform": "sros"}, "C": {"platform": "vrp"}}
    after = CHANGES[change] | {
        "nodes": {n: row | CHANGES[change].get("nodes", {}).get(n, {}) for n, row in nodes.items()}
    }
    rolled_out(tmp_path, {"platform": None, "links": TRIANGLE, "demands": DEMANDS, "nodes": nodes}, after)


@pytest.mark.parametrize(("spares", "lapses"), [(["S1", "S2"], False), (["S1"], True)])
def test_a_swap_of_guarded_lsps_keeps_the_guarantee_or_says_that_it_lapses(tmp_path, spares, lapses):
    """One of the two must wait on a spare link, and needs another for its backup."""
    links = [link("L1", "A", "B", 100), link("L2", "A", "B", 100), *(link(n, "A", "B", 200, cost=9) for n in spares)]
    demands = [(0, "A", "B", 60), (1, "A", "B", 55)]
    classes = classes_numbered(0, 1, survives=["link"])
    old = new = None
    for week, paths in enumerate((("L1", "L2"), ("L2", "L1"))):
        routes = [(ct, "A", "B", way) for ct, path in enumerate(paths) for way in (path, *spares)]
        old, new = (
            new,
            planned(wired(tmp_path / str(week), "junos", links, demands, classes, routes, routers=QUEUES), new),
        )
    seen = replay(old, new)
    assert (new.status, seen.dropped) == ("ok", set())
    assert any(seen.lapses) == lapses
    assert [concern.code for concern in new.summary.concerns] == ["guarantee_lapses"] * lapses
