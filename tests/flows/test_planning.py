"""The flows, on a real Prefect server."""

import json
import shutil

import pandas as pd
import pytest
from prefect.artifacts import Artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter

import larda
from larda_flows.planning import redimension
from tests.support import SHARED, assert_passes_reference_checker, needs_shared, project

pytestmark = pytest.mark.usefixtures("prefect_url")


def run(config, out, **parameters):
    state = redimension(str(config), out=str(out), return_state=True, **parameters)
    return state, larda.load_plan(out)


def test_the_flow_publishes_its_artifacts_and_the_same_plan_as_a_direct_run(tmp_path):
    config = project(tmp_path, demands=[(0, "A", "C", 150)], name="My Net")
    state, plan = run(config, tmp_path / "out")
    assert state.is_completed()
    assert plan.summary.id == larda.redimension(config).summary.id
    assert "all demand fits" in Artifact.get("my-net-redimension-summary").data
    lsps = json.loads(Artifact.get("my-net-redimension-lsp-bandwidths").data)
    assert [(lsp["bandwidth_mbps"], lsp["path"]) for lsp in lsps] == [(100, "AB BC"), (50, "AC")]
    assert len(json.loads(Artifact.get("my-net-redimension-bandwidth-constraints").data)) == 6


def test_each_stage_is_a_task(tmp_path, eventually):
    state, plan = run(project(tmp_path, demands=[(0, "A", "C", 1)]), tmp_path / "out")
    of_run = FlowRunFilter(id={"any_": [state.state_details.flow_run_id]})
    with get_client(sync_client=True) as client:
        assert eventually(
            lambda: {t.name for t in client.read_task_runs(flow_run_filter=of_run)} >= set(plan.summary.seconds)
        )


def test_a_shortfall_is_published_but_does_not_end_green(tmp_path):
    state, plan = run(project(tmp_path, demands=[(0, "A", "C", 250)], name="short"), tmp_path / "out")
    assert (state.is_failed(), state.name, plan.status) == (True, "Shortfall", "shortfall")
    assert "Binding links" in Artifact.get("short-redimension-summary").data


def demand_mbps(plan):
    return [totals.demand_kbps / 1000 for totals in plan.summary.classes]


@needs_shared
@pytest.mark.parametrize(("growth", "optimum"), [(1, 25_322.4), (5, 132_561.8), (6, None)])
def test_abilene(tmp_path_factory, tmp_path, growth, optimum):
    """The optima are those without the platforms, since SR OS rounds up to whole Mbit/s."""
    example, config = SHARED / "examples" / "abilene", tmp_path_factory.mktemp("abilene") / "larda.yaml"
    config.write_text((example / "larda.yaml").read_text().replace("../../data", str(SHARED / "data")))
    shutil.copyfile(example / "links.csv", config.with_name("links.csv"))
    pd.read_csv(example / "nodes.csv").drop(columns="platform").to_csv(config.with_name("nodes.csv"), index=False)
    state, plan = run(config, tmp_path, as_of="2004-06-28", growth=growth)
    assert_passes_reference_checker(config, tmp_path)
    assert demand_mbps(plan) == pytest.approx([4210.2 * growth, 1754.2 * growth, 1386.7 * growth], rel=1e-4)
    gamma = plan.links["gamma"].to_numpy()
    assert (gamma.min(), gamma.max()) == pytest.approx((1, 1.3939), abs=1e-4)
    assert state.is_completed() == (plan.status == "ok") == (optimum is not None)
    if optimum:
        assert (plan.objective, plan.lower_bound) == pytest.approx((optimum, optimum), rel=1e-4)
        assert (plan.tables["history"]["overflow"][0].as_py() > 0) == (growth == 5)
        assert len(plan.lsps) - len(plan.demands) <= len(plan.links)
    else:
        assert [totals.unserved_kbps > 0 for totals in plan.summary.classes] == [True, False, False]


@needs_shared
def test_geant_with_its_collector_fault(tmp_path):
    config = SHARED / "examples" / "geant" / "larda.yaml"
    _, plan = run(config, tmp_path, as_of="2005-06-13")
    assert_passes_reference_checker(config, tmp_path)
    assert demand_mbps(plan) == pytest.approx([11009.9, 4587.4, 3589.2], abs=0.3)
    assert plan.summary.traffic.left_out["impossible"] > 0
    assert plan.gap <= 0.001
