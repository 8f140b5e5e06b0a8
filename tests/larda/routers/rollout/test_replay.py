"""Weeks of change on tight networks. Every rollout, and its undoing, is replayed on emulated routers."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.instances import THREE_CLASSES, congested, drifted, random_instance, write_project
from benchmarks.survivable import survivable
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.networks import PLATFORMS, planned, platforms_with

# Set LARDA_ROLLOUT_SEEDS for a longer search.
SEEDS = range(int(os.environ.get("LARDA_ROLLOUT_SEEDS", "6")))
EAGER = {"stability": {"move_saving_percent": 0}}


def edit_table(config, name, change):
    file = config.parent / f"{name}.csv"
    change(pd.read_csv(file, dtype=str)).to_csv(file, index=False)


def without_a_link(config, random):
    edit_table(config, "links", lambda links: links.drop(index=random.integers(len(links) - 2, len(links))))


def without_a_router(config, random):
    name = pd.read_csv(config.parent / "nodes.csv").name.iloc[-1]
    for table in ("nodes", "links", "demands"):
        edit_table(config, table, lambda rows: rows[~(rows == name).any(axis=1)])


def other_capacities(config, random):
    def scale(links):
        factors = random.choice([0.6, 1, 1, 1.5], len(links))
        return links.assign(capacity_mbps=(links.capacity_mbps.astype(float) * factors).round(3))

    edit_table(config, "links", scale)


def other_addresses(config, random):
    def renumber(links):
        chosen = random.random(len(links)) < 0.4
        return links.assign(b_address=links.b_address.mask(chosen, links.b_address.str.replace("10.1.", "10.2.")))

    edit_table(config, "links", renumber)


def other_interfaces(config, random):
    edit_table(config, "links", lambda links: links.assign(a_interface=links.a_interface.str.replace("xe", "et")))


def other_priorities(config, random):
    config.write_text(config.read_text().replace("  ct: 0\n", "  ct: 0\n  setup_priority: 5\n  hold_priority: 4\n"))


EVENTS = (without_a_link, without_a_router, other_capacities, other_addresses, other_interfaces, other_priorities)


def replay_weeks(folder, instance, platforms, seed, events):
    """An event lasts one week, so what goes in one week comes back in the next."""
    random = np.random.default_rng(seed)
    old = None
    seen = []
    for week, event in enumerate(events):
        demands = drifted(instance, 100 * seed + week, 0.3)
        config = write_project(demands, folder / f"week{week}", platforms, **EAGER)
        if event:
            event(config, random)
        new = planned(config, old)
        if old:
            replay(old, new, neutral=True)
            seen.append(replay(old, new))
        old = new
    return seen


def platforms_for(instance, seed):
    usable = [*platforms_with(len(instance.classes)), *[None] * (seed % 2)]
    return usable[seed % len(usable) :] + usable[: seed % len(usable)]


@pytest.mark.parametrize("seed", SEEDS)
def test_networks_that_change(tmp_path, seed):
    instance = random_instance(seed, max_nodes=7)
    capacities = [link.capacity_kbps // 4 for link in instance.network.links]
    events = [None, *(EVENTS[(3 * seed + week) % len(EVENTS)] for week in range(3)), None]
    replay_weeks(tmp_path, instance.with_capacities(capacities), platforms_for(instance, seed), seed, events)


def other_costs(config, random):
    edit_table(config, "links", lambda links: links.assign(cost=random.choice([1, 3, 9], len(links))))


def crowded(seed):
    """Few and large demands on links that each hold about three of them."""
    instance = random_instance(seed, max_nodes=7)
    random = np.random.default_rng(seed)
    count = len(instance.demands.kbps)
    kbps = random.integers(20_000, 40_000, count) * (random.random(count) < 2.5 * len(instance.network.links) / count)
    instance = replace(instance, demands=replace(instance.demands, kbps=kbps))
    return instance.with_capacities([200_000 if instance.network.shared else 100_000] * len(instance.network.links))


def test_drift_on_full_networks_takes_waves_parking_and_disruption(tmp_path):
    """Only about one network in five has to park an LSP, and which one depends on the solver's ties."""
    seen = []
    for seed in range(max(len(SEEDS), 14)):
        instance = crowded(seed)
        seen += replay_weeks(tmp_path / str(seed), instance, platforms_for(instance, seed), seed, [other_costs] * 5)
    assert max(week.waves for week in seen) > 2
    assert any(week.parked for week in seen)
    assert any(week.dropped for week in seen)


def test_drift_on_a_backbone(tmp_path):
    instance = congested("sndlib/polska", classes=THREE_CLASSES[:2]).grown(1.1)
    assert any(week.waves > 1 for week in replay_weeks(tmp_path, instance, PLATFORMS, 0, [None] * 5))


def guarded(instance, seed):
    kinds = (("link",), ("link", "node"))[seed % 2]
    named_by = seed % len(instance.classes)
    classes = (c.model_copy(update={"survives": kinds * (c.ct == named_by)}) for c in instance.classes)
    return replace(instance, classes=tuple(classes))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_guarded_networks_that_change(tmp_path, seed):
    instance = guarded(random_instance(seed, max_nodes=6), seed // 2)
    events = [None, other_costs, *(EVENTS[(seed + week) % 5] for week in range(2)), None]
    replay_weeks(tmp_path, instance, platforms_for(instance, seed), seed, events)


def test_the_guarantee_holds_at_every_step_or_its_lapse_is_announced(tmp_path):
    seen = []
    for seed in SEEDS[::2]:
        instance = survivable("gabriel/10/0", seed, spare=0.5, demand_count=20, guards=("link", "tiered")[seed % 4 > 0])
        seen += replay_weeks(tmp_path / str(seed), instance, platforms_for(instance, seed), seed, [other_costs] * 4)
    assert any(week.waves > 1 and not any(week.lapses) for week in seen)
