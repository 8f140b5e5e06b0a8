"""Protection, loopbacks, affinities, Junos's queues, and what a platform cannot express."""

import pytest

from larda.errors import InputError
from tests.larda.routers.emulator import fleet
from tests.larda.routers.emulator.admission import observe
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.emulator.wiring import Wiring
from tests.larda.routers.networks import (
    PLATFORMS,
    TWO_CLASSES,
    classes_numbered,
    codes,
    existing,
    full_mesh,
    link,
    marked,
    mixed,
    planned,
    wired,
)

TRIANGLE = [link("AB", "A", "B", 100), link("BC", "B", "C", 100), link("AC", "A", "C", 100, 3)]
DEMANDS = [(0, "A", "C", 30), (1, "A", "C", 20)]
QUEUES = {"queue_percent": [60, 35, 0, 5]}
MAM = {"bc_model": "mam"}
STEERED = {"routers": {"steering": "by_class"}}


def ring(folder, baseline=None, platforms=PLATFORMS, mbps=(5, 2), **routers):
    config = wired(folder, **mixed(platforms), demands=full_mesh(mbps, platforms), routers=QUEUES | routers)
    return planned(config, baseline)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return ring(tmp_path_factory.mktemp("bare"))


def test_standbys_come_and_go_without_a_concern_and_reserve_only_on_cisco(tmp_path, bare):
    plan = ring(tmp_path, bare, mbps=(6, 2), standby=True)
    assert (replay(bare, plan).dropped, codes(plan)) == (set(), [])
    for name, router in fleet.configured_routers(plan).items():
        assert all(lsp.standby_bps == lsp.bps * name.startswith("ios") for lsp in router.lsps().values())


def test_fast_reroute_and_loopbacks_reach_every_lsp(tmp_path, bare):
    plan = ring(tmp_path, bare, fast_reroute=True, loopback={"vrp": "LoopBack1", "iosxr": "Loopback7"})
    replay(bare, plan)
    assert codes(plan) == ["may_resignal", "tunnel_numbers"]
    routers = fleet.configured_routers(plan)
    sources = {"iosxe": "Loopback0", "iosxr": "Loopback7", "vrp": "LoopBack1"}
    for name, router in routers.items():
        for tunnel in router.tunnels.values():
            assert tunnel.options & {"fast-reroute", ("fast-reroute",), "node-link-protection"}
            assert tunnel.source == sources.get(name)
    assert all("bypasses" in routers[name].options for name in sources)
    assert all(
        ("protects", own) in routers[name].options for name in ("iosxr", "junos") for own in routers[name].interfaces
    )


@pytest.mark.parametrize(
    ("platforms", "keys"),
    [(PLATFORMS[1:4], {"soft_preemption": True}), (("iosxe", "junos", "vrp"), {"standby": True})],
)
def test_a_last_resort(tmp_path, platforms, keys):
    old = ring(tmp_path / "old", None, platforms)
    new = ring(tmp_path / "new", old, platforms, (6, 2), last_resort=True, **keys)
    replay(old, new)
    last_resorts = {"path-option 30 dynamic", ("last resort", "larda-any"), "backup ordinary best-effort"}
    assert all(t.options & last_resorts for r in fleet.configured_routers(new).values() for t in r.tunnels.values())


@pytest.mark.parametrize(("red", "blue"), [("red", "blue"), ("3", "5")])
def test_affinities_follow_the_class_and_never_shut_out_a_path(tmp_path, red, blue):
    network = mixed()
    network["links"] = [
        row | {"name": f"{row['name']}-{group}", "admin_groups": group}
        for row in network["links"]
        for group in (red, blue)
    ]
    plans = [None]
    for rule in ("exclude_admin_groups", "include_admin_groups"):
        classes = [TWO_CLASSES[0], TWO_CLASSES[1] | {rule: [red]}]
        plans.append(planned(wired(tmp_path / rule, **network, demands=full_mesh((5, 2)), classes=classes), plans[-1]))
    assert not replay(*plans[1:]).dropped
    routers = fleet.configured_routers(plans[2])
    voice = {name: {lsp.affinity for lsp in own.lsps().values() if lsp.ct} for name, own in routers.items()}
    form, platforms = (("include", red), PLATFORMS[1:]) if red == "red" else (("mask", 8, 8), ("iosxe", "iosxr", "vrp"))
    assert all(voice[name] == {frozenset({form})} for name in platforms)


def test_bypasses_need_their_te_class(tmp_path):
    routers = {"fast_reroute": True, "te_classes": [[0, 7], [1, 6]]}
    lsps = [existing("old", "A", "B", 1, "AB", setup_priority=7)]
    plan = planned(wired(tmp_path, "sros", TRIANGLE, DEMANDS, lsps=lsps, routers=routers))
    assert (plan.summary.te_classes, codes(plan)) == ([(0, 7), (1, 6)], ["te_class_map"])


def test_an_unnumbered_link_is_named_by_its_router_unless_another_leads_there(tmp_path):
    network = mixed()
    network["links"] = [row | {"a_address": None, "b_address": None} for row in network["links"]]
    plan = planned(wired(tmp_path / "ring", **network, demands=full_mesh((5,))))
    moment = observe(fleet.configured_routers(plan), Wiring(plan))
    assert all(hop.startswith("10.0.0.") for lsp in moment.lsps.values() for hop in lsp.hops)
    network["links"].append(network["links"][0] | {"name": "twin"})
    assert "missing_config" in codes(planned(wired(tmp_path / "twin", **network, demands=[(0, "iosxe", "iosxr", 5)])))


@pytest.mark.parametrize(
    ("percents", "ct", "expected"),
    [((), 1, ["junos_queues"]), ((), 0, []), ((95, 0, 0, 5), 1, ["junos_queues"]), ((60, 35, 0, 5), 1, [])],
)
def test_the_operators_queues_must_give_the_plans_bcs(tmp_path, percents, ct, expected):
    config = wired(tmp_path, "junos", TRIANGLE, [(ct, "A", "C", 20)], routers={"queue_percent": list(percents)})
    assert codes(planned(config)) == expected


def test_schedulers_use_the_operators_names_and_leave_room_for_network_control(tmp_path):
    links = [link("AB", "A", "B", 100, a_interface="ae0.10"), link("AC", "A", "C", 900, a_interface="ae0.20")]
    plans = [None]
    for mbps in (20, 30):
        demands = [(0, "A", "B", 70), (1, "A", "B", mbps), (1, "A", "C", 300)]
        config = wired(
            tmp_path / str(mbps), "junos", links, demands, marked(TWO_CLASSES), routers={"write_schedulers": True}
        )
        plans.append(planned(config, plans[-1]))
    replay(*plans[1:])
    router = fleet.configured_routers(plans[2])["A"]
    queues = router.maps[router.bindings["ae0.10"]]
    assert [router.rates[queues[queue]] for queue in (0, 1)] == [65e6, 30e6]
    assert (queues[3], "percent", 5) in router.options
    assert "forwarding-class voice" in next(plans[2].folder.glob("configs/A.scheduler*")).read_text()
    assert any("bundle" in warning for warning in plans[2].summary.warnings)


@pytest.mark.parametrize(
    ("platform", "changes", "complaint"),
    [
        ("sros", {"network": MAM}, "add up to 140"),
        ("vrp", {"network": MAM}, "add up to 140"),
        ("iosxr", STEERED, "packets of CT1.*dscp"),
        ("junos", STEERED, "packets of CT1.*forwarding_class"),
        ("iosxe", STEERED | {"classes": [c | {"dscp": [40 + c["ct"]]} for c in TWO_CLASSES]}, "both as EXP 5"),
        ("sros", STEERED | {"classes": classes_numbered(0, 1, 2, 3, 4)}, "at most 4 classes"),
        ("junos", {"routers": {"write_schedulers": True}}, "forwarding_class of CT1"),
        ("junos", {"routers": {"write_schedulers": True}, "network": MAM, "classes": marked(TWO_CLASSES)}, "has 95%"),
        ("iosxe", {"routers": {"standby": True, "fast_reroute": True}}, "no standby with fast reroute"),
        ("vrp", {"routers": {"soft_preemption": True}}, "no soft preemption"),
        ("vrp", {"routers": {"last_resort": True}}, "only beside a standby"),
        ("vrp", {"routers": {"loopback": {"vpr": "LoopBack1"}}}, "'vpr' is no router.*'vrp'"),
        ("vrp", {"links": [link("AC", "A", "C", 4_000_001)]}, "no BC above"),
        ("junos", {"routers": {"queue_percent": [80, 30]}}, "110%"),
        (
            "junos",
            {"links": [link("AC", "A", "C", 99, a_address=None, b_address=None)], "routers": {"fast_reroute": True}},
            "no unnumbered link",
        ),
    ],
)
def test_what_a_platform_cannot_express_is_refused(tmp_path, platform, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        planned(wired(tmp_path, platform, **{"links": TRIANGLE, "demands": DEMANDS} | changes))


@pytest.mark.parametrize("platform", ["sros", "vrp"])
def test_classes_that_trade_their_allocations_never_have_more_than_the_link(tmp_path, platform):
    plans = [None]
    for percents in ((70, 30), (30, 70)):
        classes = [own | {"bc_percent": percent} for own, percent in zip(TWO_CLASSES, percents, strict=True)]
        config = wired(tmp_path / str(percents[0]), platform, TRIANGLE, DEMANDS, classes, network=MAM)
        plans.append(planned(config, plans[-1]))
    replay(*plans[1:])
    assert codes(plans[2]) == []


def test_a_move_of_an_lsp_with_traffic_is_a_concern_until_it_is_known_to_be_hitless(tmp_path):
    def week(name, path, baseline=None, **keys):
        given = TRIANGLE, DEMANDS[:1], classes_numbered(0), [(0, "A", "C", path)]
        return planned(wired(tmp_path / name, "sros", *given, routers={"steering": "by_class"} | keys), baseline)

    old = week("old", "AC")
    assert codes(week("new", "AB BC", old)) == ["may_resignal"]
    assert codes(week("tried", "AB BC", old, hitless_moves=True)) == []
