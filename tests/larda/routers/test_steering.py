"""Which tunnel a packet of each class takes, as the emulators see it."""

import zipfile
from pathlib import Path

import pytest

import larda
from larda.errors import InputError
from tests.larda.routers.emulator import fleet
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.emulator.traffic import ASSURED, BEST_EFFORT, VOICE, carried_kbps, planned_kbps
from tests.larda.routers.emulator.wiring import Wiring
from tests.larda.routers.networks import (
    PLATFORMS,
    TWO_CLASSES,
    classes_numbered,
    codes,
    full_mesh,
    link,
    marked,
    mixed,
    planned,
    wired,
)

PACKETS = (BEST_EFFORT, VOICE, ASSURED)
QUEUES = {"queue_percent": [60, 35, 0, 5]}
BY_CLASS = {"steering": "by_class", "igp": "isis 1"}
PARALLEL = [link("near", "A", "B", 10), link("far", "A", "B", 10, 2)]
APART = [(0, "A", "B", "far"), (1, "A", "B", "near")]
RELEASE_TEMPLATES = Path(__file__).with_name("release-templates.zip")
FORMAT_1 = Path(__file__).parents[1] / "plan" / "format-1.zip"


def carried(plan, routers=None):
    return carried_kbps(routers or fleet.configured_routers(plan), Wiring(plan), plan, PACKETS)


def ring(folder, baseline=None, mbps=(9, 4), classes=None, **routers):
    """Each class goes its own way round from each router to the next."""
    network = mixed()
    names = [row["name"] for row in network["links"]]
    routes = []
    for index, row in enumerate(network["links"]):
        long_way = " ".join((names[index + 1 :] + names[:index])[::-1])
        routes += [(0, row["a"], row["b"], row["name"]), (1, row["a"], row["b"], long_way)]
    given = {"demands": full_mesh(mbps), "classes": classes or marked(TWO_CLASSES), "routes": routes}
    return planned(wired(folder, **network, **given, routers=QUEUES | routers), baseline)


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    return ring(tmp_path_factory.mktemp("idle"))


@pytest.fixture(scope="module")
def steered(tmp_path_factory, idle):
    return ring(tmp_path_factory.mktemp("steered"), idle, (10, 3), **BY_CLASS)


def test_by_default_no_tunnel_attracts_traffic_and_nothing_shared_is_set(idle):
    routers = fleet.configured_routers(idle)
    assert not carried(idle, routers)
    assert not any(router.options for router in routers.values())
    assert not list(idle.folder.rglob("*scheduler*"))
    assert idle.verdict == "safe"


def test_by_class_gives_the_plans_loads_and_says_what_is_missing(steered):
    assert carried(steered) == planned_kbps(steered) != {}
    (concern,) = steered.summary.concerns
    assert all(word in concern.text for word in ("service-policy", "EXP", "igp-shortcut", "ecmp", "tunnel policy"))
    assert "YOURS TO ADD" in (steered.folder / "configs" / "iosxr.cfg").read_text()


def test_steering_begins_once_every_lsp_has_its_size(idle, steered):
    assert not replay(idle, steered).dropped
    replay(idle, steered, neutral=True)
    routers = fleet.configured_routers(idle)
    loads = []
    for step in steered.summary.rollout:
        for name, router in routers.items():
            fleet.load(router, steered.folder / step.folder, name)
        loads.append(carried(steered, routers))
    assert all(own in ({}, planned_kbps(steered)) for own in loads)
    assert (bool(loads[0]), bool(loads[-1])) == (False, True)


def test_steering_stays_while_the_key_is_unset_and_its_end_is_a_concern(tmp_path, steered):
    unset = ring(tmp_path / "unset", steered, (10, 3), igp="isis 1")
    assert (unset.summary.rollout, codes(unset)) == ([], [])
    ended = ring(tmp_path / "ended", steered, steering="none")
    replay(steered, ended)
    assert (carried(ended), codes(ended)) == ({}, ["steering"])


def test_other_marks_are_rolled_out(tmp_path, steered):
    classes = [TWO_CLASSES[0], TWO_CLASSES[1] | {"dscp": [10], "forwarding_class": "business"}]
    plan = ring(tmp_path, steered, (10, 3), classes, **BY_CLASS)
    replay(steered, plan)
    routers = fleet.configured_routers(plan)
    assert carried_kbps(routers, Wiring(plan), plan, (VOICE, ASSURED)) == planned_kbps(plan)


def test_three_classes(tmp_path):
    platforms = PLATFORMS[2:]
    given = {"demands": full_mesh((40, 30, 20), platforms), "classes": marked(classes_numbered(0, 1, 2), max_paths=1)}
    network = mixed(platforms)
    network["links"] += [row | {"name": f"{row['name']}2", "cost": 1.5} for row in mixed(platforms, 50)["links"]]
    network["links"] = [row | {"capacity_mbps": 60} for row in network["links"]]
    plan = planned(wired(tmp_path, **network, **given, routers=BY_CLASS))
    assert carried(plan) == planned_kbps(plan)
    assert len({tuple(path) for path in plan.lsps["path"].to_pylist()}) > 3


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_split_class_is_shared_by_weight_or_refused(tmp_path, platform):
    config = wired(
        tmp_path, platform, PARALLEL, [(0, "A", "B", 13), (1, "A", "B", 3)], marked(TWO_CLASSES), routers=BY_CLASS
    )
    if platform in ("iosxr", "junos"):
        plan = planned(config)
        assert carried(plan) == planned_kbps(plan)
    else:
        with pytest.raises(InputError, match=r"2 LSPs for CT0 from A to B.*max_paths: 1"):
            planned(config)
        assert not (tmp_path / "plan").exists()


def test_new_tunnels_on_vrp_need_the_igp(tmp_path):
    week = {"links": PARALLEL, "classes": classes_numbered(0), "routers": {"steering": "by_class"}}
    old = planned(wired(tmp_path / "old", "vrp", demands=[(0, "A", "B", 8)], **week))
    new = planned(wired(tmp_path / "new", "vrp", demands=[(0, "A", "B", 8), (0, "B", "A", 1)], **week), old)
    assert codes(new) == ["manual_step"]


def test_a_network_of_format_1_keeps_its_steering_through_later_plans(tmp_path):
    links = [link("AB", "A", "B", 100), link("BC", "B", "C", 100), link("AC", "A", "C", 100, 3)]
    week = {"platform": "iosxr", "links": links, "classes": classes_numbered(0), "demands": [(0, "A", "C", 150)]}
    second = larda.redimension(wired(tmp_path / "second", **week), baseline=FORMAT_1, out=tmp_path / "plan")
    third = planned(wired(tmp_path / "third", **week | {"demands": [(0, "A", "C", 150), (0, "C", "B", 9)]}), second)
    replay(second, third)
    assert (carried(third), codes(third)) == (planned_kbps(third), [])


def released(folder, platform, mbps, baseline=None, **routers):
    """Plan two classes on two paths. A first plan gets the very configs of the release, from its templates."""
    if not baseline:
        zipfile.ZipFile(RELEASE_TEMPLATES).extractall(folder / "mine")
        routers = {"templates": "mine", "steering": "legacy"} | routers
    demands = [(0, "A", "B", mbps), (1, "A", "B", 2)]
    return planned(wired(folder, platform, PARALLEL, demands, marked(TWO_CLASSES), APART, routers=routers), baseline)


@pytest.mark.parametrize(("platform", "voice_kbps"), [("iosxr", {"far": 2000}), ("junos", {"far": 1600, "near": 400})])
def test_the_steering_of_the_release_is_kept_with_a_concern_until_it_is_put_right(tmp_path, platform, voice_kbps):
    first = released(tmp_path / "first", platform, 6)
    kept = released(tmp_path / "kept", platform, 8, first)
    mended = released(tmp_path / "mended", platform, 8, kept, steering="by_class")
    assert (codes(kept), codes(mended)) == (["misdirected_traffic"], ["steering"])
    routers = fleet.configured_routers(first)
    for plan in (kept, mended):
        for step in plan.summary.rollout:
            for name, router in routers.items():
                fleet.load(router, plan.folder / step.folder, name)
            assert sum(carried(plan, routers).values()) == 10_000
        if plan is kept:
            assert {key[1]: kbps for key, kbps in carried(kept, routers).items() if key[0]} == voice_kbps
    assert carried(mended, routers) == planned_kbps(mended)


@pytest.mark.parametrize("platform", ["sros", "vrp"])
def test_a_template_of_the_release_works_and_what_it_ignores_is_a_concern(tmp_path, platform):
    plan = released(tmp_path, platform, 6, steering="by_class", fast_reroute=True)
    assert len(fleet.configured_routers(plan)["A"].lsps()) == 2
    (text,) = (concern.text for concern in plan.summary.concerns if concern.code == "own_template")
    assert "nothing for routers.steering, routers.fast_reroute, so" in text
