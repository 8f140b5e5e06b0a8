"""A run can start from routers that no plan has set up."""

import json

import pyarrow as pa

from larda.network.deployed import DeployedState
from larda.network.model import Link, Network, Router
from larda.pipeline.advice import replay_model
from larda.pipeline.publish import publish
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.routers.rollout.steps import plan_rollout
from larda.routers.state import RouterView, State
from larda.solver.reoptimisation.numbered import NumberedState
from tests.larda.routers.networks import classes_numbered, link, wired

LINKS = [link("AB", "A", "B", 100), link("AC", "A", "C", 100, 3), link("BC", "B", "C", 100)]


def by_hand(classes):
    """Return the triangle with an LSP to B, and one to C on the dear link."""
    routers = tuple(Router(name, router_id=f"10.0.0.{n}", platform="junos") for n, name in enumerate("ABC", 1))
    links = tuple(
        Link(
            name,
            "ABC".index(name[0]),
            "ABC".index(name[1]),
            100_000,
            a_interface=f"xe-0/0/{n}.0",
            b_interface=f"xe-0/1/{n}.0",
            a_address=f"10.1.{n}.0",
            b_address=f"10.1.{n}.1",
        )
        for n, name in enumerate(("AB", "AC", "BC"))
    )
    lsps = {
        "name": ["to_B", "GOLD.C"],
        "tunnel": [7, 4242],
        "ct": [0, 0],
        "src": ["A", "A"],
        "dst": ["B", "C"],
        "bandwidth_kbps": [20_000, 10_000],
        "path": [["AB"], ["AC"]],
        "backup_path": [["AC", "BC"], []],
        "path_name": ["direct", "dear"],
        "backup_path_name": ["around", None],
    }
    arcs = [(link.name, *ends) for link in links for ends in (link.name, link.name[::-1])]
    bcs = [{"link": name, "src": src, "dst": dst, "bc0_kbps": 100_000} for name, src, dst in arcs]
    return DeployedState(Network(routers, links), classes, pa.table(lsps), pa.Table.from_pylist(bcs))


def test_foreign_lsps_keep_their_names_and_tunnels_and_their_paths_are_deleted_by_name(tmp_path):
    demands = [(0, "A", "B", 20.5), (0, "A", "C", 10), (0, "B", "C", 5)]
    inputs = read_inputs(Request(wired(tmp_path, "junos", LINKS, demands, classes_numbered(0))))
    deployed = by_hand(inputs.settings.classes)
    plan = weekly_plan(inputs, None, deployed, Runner())

    assert [(lsp["name"], lsp["tunnel"], lsp["bandwidth_kbps"], lsp["path"]) for lsp in plan.lsps.to_pylist()] == [
        ("to_B", 7, 20_000, ["AB"]),
        ("GOLD.C", 4242, 10_000, ["AB", "BC"]),
        ("B-C-ct0-1", inputs.settings.routers.first_tunnel, 5_000, ["BC"]),
    ]
    assert (plan.summary.churn.added, plan.summary.churn.moved, plan.summary.churn.bcs_changed) == (1, 1, 0)

    steps = plan_rollout(RouterView(deployed), State(plan))
    assert {path.name for path in steps[0].edits["A"].new_paths} == State(plan).path_names("A")
    assert {path.name for path in steps[-1].edits["A"].old_paths} == {"direct", "dear", "around"}
    assert not any(step.disrupted for step in steps)

    written = publish(plan, inputs.settings, deployed, tmp_path / "plan", {})
    last_step = written.folder / written.summary.rollout[-1].folder
    assert any("delete protocols mpls path dear" in file.read_text() for file in last_step.glob("A.*"))
    assert json.loads((written.folder / "plan.json").read_text())["baseline"] == "routers"

    model = replay_model(NumberedState(deployed, inputs.network, inputs.settings.classes))
    assert model.demands.kbps.tolist() == model.reserved_kbps.tolist() == [20_000, 10_000]
