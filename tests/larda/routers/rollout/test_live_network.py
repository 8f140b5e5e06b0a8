"""Rollouts beside the operator's own LSPs, replayed on emulated routers."""

import os
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.instances import drifted, random_instance, with_operators_rules, write_project
from larda.config.classes import ClassType
from larda.importers.convert import import_files
from larda.network.model import ExistingLsp
from tests.larda.routers.emulator.replay import replay, replay_first
from tests.larda.routers.networks import (
    MARKS,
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
    platforms_with,
    wired,
)
from tests.support import SHARED, needs_shared

# Set LARDA_ROLLOUT_SEEDS for a longer search.
SEEDS = [5 * index + 2 for index in range(int(os.environ.get("LARDA_ROLLOUT_SEEDS", "4")))]
PAIR = [link("AB", "A", "B", 100)]
ONE_CLASS = classes_numbered(0)
STEERED = {"steering": "by_class", "igp": "isis 1"}


def test_a_network_with_only_ct0_runs_plain_te_until_a_class_is_added(tmp_path):
    network = mixed()
    lsps = [existing("old one", row["a"], row["b"], 20, row["name"], setup_priority=4) for row in network["links"]]
    first = planned(wired(tmp_path / "first", **network, demands=full_mesh((9,)), classes=ONE_CLASS, lsps=lsps))
    routers, _ = replay_first(first)
    assert codes(first) == []
    assert all(not router.modes and "old one" in router.foreign for router in routers.values())
    assert all("not needed" in file.read_text() for file in first.folder.glob("configs/*.one-time.cfg"))

    second = planned(wired(tmp_path / "second", **network, demands=full_mesh((9, 2)), lsps=lsps), first)
    replay(first, second)
    replay(first, second, neutral=True)
    assert {"disruptive", "te_class_map"} <= set(codes(second))
    assert (0, 4) in second.summary.te_classes
    down = [step.number for step in second.summary.rollout if "old one" in step.disrupted_lsps]
    assert down == [2, 3]
    assert "DISRUPTIVE" in (second.folder / "rollout/undo/02-undo-step-03/sros.cfg").read_text()


@pytest.mark.parametrize("platform", PLATFORMS)
def test_an_lsp_that_fills_its_link_is_replaced_without_a_gap(tmp_path, platform):
    lsps = [existing("to B; old", "A", "B", 90, "AB", "replace")]
    plan = planned(wired(tmp_path, platform, PAIR, [(0, "A", "B", 90)], ONE_CLASS, lsps=lsps, routers=STEERED))
    routers, _ = replay_first(plan)
    assert (routers["A"].foreign, [lsp.bps for lsp in routers["A"].lsps().values()]) == ({}, [90e6])
    assert set(codes(plan)) == {"steering"}


@pytest.mark.parametrize(
    ("lsp", "routers", "code"),
    [
        (existing("old", "A", "B", 9, "AB", "replace"), {}, "replaced_by_idle"),
        (existing("old", "A", "B", 9, "AB", "replace", None), STEERED, "manual_step"),
        (existing("Tunnel5", "A", "B", 9, "AB", "replace", 6), STEERED, "manual_step"),
        (existing("old", "A", "B", 9, "AB", "keep", None), {}, "tunnel_numbers"),
        (existing("old", "A", "B", 0, "AB"), STEERED, "kept_lsp_shares"),
    ],
)
def test_nothing_of_the_operators_suffers_in_silence(tmp_path, lsp, routers, code):
    plan = planned(wired(tmp_path, "iosxe", PAIR, [(0, "A", "B", 50)], ONE_CLASS, lsps=[lsp], routers=routers))
    assert code in codes(plan)
    is_removed = any("no interface" in file.read_text() for file in plan.folder.glob("rollout/*/A.cfg"))
    assert is_removed == (code == "replaced_by_idle")


def test_the_guessed_path_of_a_replaced_lsp_is_a_concern_only_while_it_is_there(tmp_path):
    lsps = [existing("old", "A", "B", 9, "", "replace")]
    week = {"links": PAIR, "demands": [(0, "A", "B", 9)], "classes": ONE_CLASS, "lsps": lsps, "routers": STEERED}
    first = planned(wired(tmp_path / "first", "iosxr", **week))
    assert "guessed_path" in codes(first)
    assert codes(planned(wired(tmp_path / "second", "iosxr", **week), first)) == []


def test_tunnels_that_run_are_steered_before_the_lsps_that_they_replace_go(tmp_path):
    def week(action, baseline=None, **routers):
        lsps = [existing("old", "A", "B", 20, "AB", action)]
        routers["te_classes"] = [[0, 7], [0, 0], [1, 6]]
        given = PAIR, [(0, "A", "B", 20), (1, "A", "B", 5)], marked(TWO_CLASSES)
        return planned(wired(tmp_path / action, "iosxe", *given, lsps=lsps, routers=routers), baseline)

    old = week("keep")
    replay_first(old)
    new = week("replace", old, **STEERED)
    replay(old, new)
    assert (codes(old), codes(new)) == ([], ["steering"])


def live_instance(seed):
    """The operator's rules, and on some links an LSP to replace that takes much of what is left."""
    instance = random_instance(seed, max_nodes=6)
    instance = with_operators_rules(
        instance.with_capacities([k.capacity_kbps // 2 for k in instance.network.links]), seed
    )
    random = np.random.default_rng(seed)
    kept = [replace(lsp, tunnel=1000 + index) for index, lsp in enumerate(instance.network.existing)]
    replaced = [
        ExistingLsp(f"gone {index}", 0, k.b, k.a, k.capacity_kbps // 7, (index,), is_kept=False, tunnel=500 + index)
        for index, k in enumerate(instance.network.links)
        if index == 0 or random.random() < 0.5
    ]
    network = replace(instance.network, existing=(*kept, *replaced))
    classes = [
        ClassType(**c.model_dump() | marks | {"max_paths": 1, "survives": ["link"] * (c.ct > 0 and seed % 3 == 1)})
        for c, marks in zip(instance.classes, MARKS, strict=False)
    ]
    return replace(instance, network=network, classes=tuple(classes))


@pytest.mark.parametrize("seed", SEEDS)
def test_weeks_under_the_operators_rules(tmp_path, seed):
    instance = live_instance(seed)
    platforms = platforms_with(len(instance.classes))
    if instance.network.bc_model == "mam" and sum(c.bc_percent for c in instance.classes) > 100:
        platforms = [name for name in platforms if name not in ("sros", "vrp")]
    old = None
    for week in range(3):
        routers = {"standby": (seed + week) % 3 > 0, "steering": ("none", "by_class")[(seed // 2 + week) % 3 > 0]}
        sections = {"routers": routers, "stability": {"move_saving_percent": 0}}
        config = write_project(drifted(instance, 100 * seed + week, 0.3), tmp_path / str(week), platforms, **sections)
        new = planned(config, old)
        for neutral in (False, True):
            replay(old, new, neutral) if old else replay_first(new, neutral)
        old = new


@needs_shared
def test_the_first_rollout_on_internet2_drops_no_kept_lsp_and_overloads_no_link(tmp_path):
    imported = import_files([SHARED / "data" / "routers" / "internet2-2014-junos"], tmp_path / "project", adopt=True)
    table = imported.config.with_name("lsps.csv")
    table.write_text(table.read_text().replace(",replace", ",keep", 100))
    plan = planned(imported.config)
    routers, seen = replay_first(plan)
    assert plan.status == "ok"
    assert not seen.dropped
    assert not any(step.disrupted_lsps for step in plan.summary.rollout)
    assert sum(len(router.foreign) for router in routers.values()) == 308 - 216 + 100
    assert sum(lsp.bps for router in routers.values() for lsp in router.lsps().values()) == 20_830e6
