"""A run without a link, an SRLG or a router equals the run on edited files."""

from dataclasses import replace

import pandas as pd
import pytest

import larda
from benchmarks.instances import THREE_CLASSES, congested, with_modules, write_project
from larda.config.settings import Module
from larda.errors import InputError
from larda.report.survival import onset_facts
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


def test_a_drain_does_not_say_that_a_surviving_baseline_is_exposed(tmp_path):
    links = "name,a,b,capacity_mbps,cost\nL1,A,B,100,1\nL2,A,B,100,2\nL3,A,B,100,3\n"
    classes = [{"ct": 0, "name": "all", "bc_percent": 100, "survives": ["link"]}]
    config = project(tmp_path, links, [(0, "A", "B", 40)], classes=classes)
    drained = larda.redimension(config, baseline=larda.redimension(config), without="L1")
    assert "does not survive without link L1," in next(onset_facts(drained.summary))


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
