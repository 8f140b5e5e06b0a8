"""A run without a link, an SRLG or a router equals the run on edited files."""

from dataclasses import replace

import pandas as pd
import pytest

import larda
from benchmarks.instances import THREE_CLASSES, congested, with_modules, write_project
from benchmarks.survivable import survivable
from larda.config.settings import Module
from larda.errors import InputError
from tests.larda.routers.emulator.replay import replay
from tests.larda.routers.networks import PLATFORMS
from tests.support import TRIANGLE, WEEK_END, lsps_of, project, series

GONE = {"L0003": ["L0003"], "duct": ["L0001", "L0009"], "R0005": ["R0005"]}


def backbone():
    instance = congested("sndlib/polska", classes=THREE_CLASSES[:2]).grown(0.3)
    links = tuple(replace(k, srlgs=("duct",) * (k.name in GONE["duct"])) for k in instance.network.links)
    return replace(instance, network=replace(instance.network, links=links))


@pytest.mark.parametrize(("name", "run"), [*((name, larda.redimension) for name in GONE), ("R0005", larda.dimension)])
def test_the_plan_equals_that_from_edited_files(tmp_path, name, run):
    instance = with_modules(backbone(), (Module(capacity_mbps=500, cost=1),))
    what_if = run(write_project(instance, tmp_path / "whole"), without=[name.lower()])
    config = write_project(instance, tmp_path / "edited")
    for file in config.parent.glob("*.csv"):
        rows = pd.read_csv(file, dtype=str)
        rows[~rows.isin(GONE[name]).any(axis=1)].to_csv(file, index=False)
    edited = run(config)
    assert all(what_if.tables[table] == edited.tables[table] for table in ("lsps", "links", "demands", "failures"))
    assert what_if.summary.what_if.label.endswith(name)
    assert what_if.summary.concerns[0].code == "what_if"


@pytest.mark.parametrize("name", ["duct", "R0005"])
def test_the_rollout_drains_it_safely(tmp_path, name):
    config = write_project(backbone(), tmp_path, PLATFORMS)
    deployed = larda.redimension(config, out=tmp_path / "deployed")
    drained = larda.redimension(config, baseline=deployed, without=name, out=tmp_path / "drained")
    assert not replay(deployed, drained).dropped
    assert not replay(drained, larda.redimension(config, baseline=drained, out=tmp_path / "back")).dropped


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_drained_link_protects_until_the_last_step_and_a_cut_one_does_not(tmp_path, is_cut):
    """The LSP is on L1, with its backup on L2. With L1 cut, a failure of L2 loses it until it has moved."""
    links = "name,a,b,capacity_mbps,cost\nL1,A,B,100,1\nL2,A,B,100,2\nL3,A,B,100,3\n"
    classes = [{"ct": 0, "name": "all", "bc_percent": 100, "survives": ["link"]}]
    deployed = larda.redimension(project(tmp_path, links, [(0, "A", "B", 40)], classes=classes))
    links = links.replace("L1,A,B,100,1\n", "") if is_cut else links
    config = project(tmp_path, links, [(0, "A", "B", 40)], classes=classes)
    summary = larda.redimension(config, baseline=deployed, without=[] if is_cut else "L1").summary
    assert sum(step.newly_survived for step in summary.rollout) == is_cut
    assert not any(step.lapses for step in summary.rollout)


@pytest.mark.parametrize(("seed", "part"), [(0, "link"), (1, "link"), (3, "src")])
def test_a_drain_keeps_the_guarantee(tmp_path, seed, part):
    """The emulated routers are failed at every step, with the drained links up."""
    instance = survivable("sndlib/polska", seed, spare=1.5, demand_count=20, guards=("link", "tiered")[seed % 2])
    config = write_project(instance, tmp_path, ("junos", "vrp"))
    deployed = larda.redimension(config, out=tmp_path / "deployed")
    busiest = deployed.links.sort_by([("ct0_kbps", "descending")]).to_pylist()[0]
    drained = larda.redimension(config, baseline=deployed, without=busiest[part])
    seen = replay(deployed, drained)
    assert not seen.dropped
    assert not any(seen.lapses)
    assert not any(step.newly_survived for step in drained.summary.rollout)


def test_traffic_that_was_measured_is_not_impossible_on_what_is_left(tmp_path):
    plan = larda.redimension(project(tmp_path, samples=series(150.0)), as_of=WEEK_END, without="AC")
    assert (plan.status, plan.demands["demand_kbps"].to_pylist()) == ("shortfall", [150_000])


def test_a_routers_measured_traffic_goes_with_it(tmp_path):
    config = project(tmp_path, samples=pd.concat([series(10.0, "B", "C"), series(20.0)]))
    assert lsps_of(larda.redimension(config, as_of=WEEK_END, without="A")) == {(0, "BC"): 10}


@pytest.mark.parametrize(
    ("links", "names", "complaint"),
    [
        (TRIANGLE, ["ACC"], "'ACC' is no link, SRLG or router of this network. The nearest are 'AC', "),
        (TRIANGLE.replace("AB,A", "B,A"), ["B"], "Write 'link:B' or 'node:B'"),
        (TRIANGLE, ["A", "B"], "no link is left"),
        (TRIANGLE, ["link:AB", "AC"], "they are disconnected"),
    ],
)
def test_what_cannot_be_taken_out_is_refused(tmp_path, links, names, complaint):
    with pytest.raises(InputError, match=complaint):
        larda.redimension(project(tmp_path, links, [(0, "A", "C", 5)]), without=names)
