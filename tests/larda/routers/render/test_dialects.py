"""Each dialect, read as its router reads it, gives the plan's numbers and paths."""

import hashlib
from fractions import Fraction

import pytest

from benchmarks.instances import random_instance, write_project
from larda.errors import InputError
from tests.larda.routers.emulator import fleet
from tests.larda.routers.emulator.admission import check_at_rest, observe
from tests.larda.routers.emulator.neutral import Neutral
from tests.larda.routers.emulator.wiring import Wiring, directions
from tests.larda.routers.networks import PLATFORMS, classes_numbered, link, planned, platforms_with, wired

TRIANGLE = [link("AB", "A", "B", 10_000), link("BC", "B", "C", 2488.32), link("AC", "A", "C", 10_000, 3)]
PARALLEL = [link("near", "A", "B", 10), link("far", "A", "B", 5, 2)]


def read_back(plan, priorities=None):
    """Compare the CLI and the JSON with the plan's tables. Return the routers that read CLI."""
    cts = [c.ct for c in plan.summary.classes]
    priorities = priorities or {ct: (7 - class_index, 7 - class_index) for class_index, ct in enumerate(cts)}
    platforms = {row["name"]: row["platform"] for row in plan.tables["routers"].to_pylist()}
    wiring = Wiring(plan)
    for neutral in (True, False):
        routers = fleet.configured_routers(plan, neutral)
        assert all(isinstance(router, Neutral) == neutral for router in routers.values())
        moment = observe(routers, wiring)
        check_at_rest(moment)
        for port, row in zip(wiring.ports, directions(plan), strict=True):
            # A share of a port's rate need not be a whole kbit/s, as the plan's BCs are.
            # Junos has no statement for the higher BCs.
            own = cts[:1] if not neutral and platforms[port.src] == "junos" else cts
            assert [moment.bcs_bps[port][ct] // 1000 for ct in own] == [row[f"bc{ct}_kbps"] for ct in own]
        assert len(moment.lsps) == len(plan.lsps) > 0
        for row in plan.lsps.to_pylist():
            lsp = moment.lsps[row["src"], row["name"]]
            has_number = neutral or platforms[row["src"]] in ("iosxe", "iosxr", "vrp")
            assert lsp.number == (row["tunnel"] if has_number else None)
            assert (lsp.ct, lsp.bps, lsp.priorities) == (row["ct"], 1000 * row["bandwidth_kbps"], priorities[lsp.ct])
            assert [port.link for port in moment.ports[row["src"], row["name"]]] == row["path"]
            backup = wiring.follow(row["src"], lsp.backup_hops, lsp.to) if lsp.backup_hops else []
            assert [port.link for port in backup] == row["backup_path"]
            assert lsp.makes_before_break
            assert {(lsp.ct, p) for p in lsp.priorities} <= set(routers[row["src"]].te_classes.values())
        assert len({tuple(sorted(router.te_classes.items())) for router in routers.values()}) == 1
        assert all(router.modes == {"ietf", "rdm"} for router in routers.values())
    for name, router in fleet.blank_routers(plan).items():
        fleet.load(router, plan.folder / "configs", fleet.stems(plan)[name])
        assert (router.modes, router.te_classes) == (set(), type(router)().te_classes)
    return routers


@pytest.mark.parametrize("platform", PLATFORMS)
def test_units_and_custom_priorities(tmp_path, platform):
    classes = classes_numbered(0, 1)
    classes[0] |= {"setup_priority": 6, "hold_priority": 4}
    classes[1] |= {"setup_priority": 2, "hold_priority": 0}
    demands = [(0, "A", "C", 1000), (1, "A", "C", 0.0004), (1, "C", "B", 33.333)]
    routers = read_back(planned(wired(tmp_path, platform, TRIANGLE, demands, classes)), {0: (6, 4), 1: (2, 0)})
    large, tiny = sorted(routers["A"].lsps().values(), key=lambda lsp: lsp.ct)
    assert large.bps == 1e9
    assert tiny.bps >= 400
    assert (large.hops, large.backup_hops) == (("10.1.0.1", "10.1.1.1"), ("10.1.2.1",))


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_split_demand_shares_its_load_in_proportion(tmp_path, platform):
    config = wired(
        tmp_path, platform, PARALLEL, [(0, "A", "B", 15)], classes_numbered(0), routers={"steering": "by_class"}
    )
    routers = read_back(planned(config))
    near, far = sorted(routers["A"].lsps().values(), key=lambda lsp: lsp.hops)
    assert (near.bps, far.bps) == (10e6, 5e6)
    assert Fraction(near.weight, far.weight) == 2


@pytest.mark.parametrize(
    ("platform", "cts"), [("junos", (0, 3)), ("sros", (0, 2, 7)), ("vrp", (0, 2, 7)), ("vrp", range(8))]
)
def test_class_types_with_gaps_or_all_eight(tmp_path, platform, cts):
    demands = [(ct, "A", "C", 50 + ct) for ct in cts]
    read_back(planned(wired(tmp_path, platform, TRIANGLE, demands, classes_numbered(*cts))))


@pytest.mark.parametrize(("seed", "shared"), [(0, True), (1, False), (2, True), (5, False)])
def test_mixed_networks(tmp_path, seed, shared):
    instance = random_instance(seed, shared=shared)
    read_back(planned(write_project(instance, tmp_path, platforms_with(len(instance.classes)))))


@pytest.mark.parametrize(
    ("platform", "classes", "complaint"),
    [
        ("vrp", [*classes_numbered(0, 1, 2, 3, setup_priority=5, hold_priority=4), *classes_numbered(4)], "9 .*pairs"),
        ("iosxr", classes_numbered(0, 1, 2), "IOS XR has only the class types 0 to 1"),
        ("junos", classes_numbered(0, 1, 2, 3, 4), "Junos has only the class types 0 to 3"),
        ("sros", classes_numbered(0, bc_percent=87.5), "SR OS takes whole percentages"),
    ],
)
def test_what_a_platform_cannot_express_is_refused(tmp_path, platform, classes, complaint):
    with pytest.raises(InputError, match=complaint):
        planned(wired(tmp_path, platform, TRIANGLE, [(0, "A", "C", 1)], classes))
    assert not (tmp_path / "plan").exists()


def test_a_path_keeps_the_name_by_which_deployed_routers_know_it(tmp_path):
    """The digest is the sum, over the hops, of the first six bytes of SHA-256 of "<link> <next address>"."""
    plan = planned(wired(tmp_path, "vrp", TRIANGLE, [(0, "A", "C", 1)]))
    digest = sum(int(hashlib.sha256(hop).hexdigest()[:12], 16) for hop in (b"AB 10.1.0.1", b"BC 10.1.1.1")) % 2**48
    assert f"explicit-path p-C-{digest:012x}\n" in (plan.folder / "configs" / "A.cfg").read_text()
