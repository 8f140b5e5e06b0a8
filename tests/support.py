"""Small projects on disk, and ways to run the product on them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from larda.config.read import read_settings
from larda.network.read import read_network
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.plan.baseline import deployed_state
from larda.traffic.estimate import estimate_demands
from larda.traffic.window import moment

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the measured reference data is not beside the checkout")

# A to C is cheapest over B, and dearer on the direct link.
TRIANGLE = "name,a,b,capacity_mbps,cost,gamma\nAB,A,B,100,1,1\nBC,B,C,100,1,1\nAC,A,C,100,3,1\n"
ONE_CLASS = [{"ct": 0, "name": "all", "bc_percent": 100, "alpha": 2}]
THREE_CLASSES = [
    {"ct": 0, "name": "best-effort", "bc_percent": 100, "alpha": 2, "share": 0.6},
    {"ct": 1, "name": "assured", "bc_percent": 60, "alpha": 2, "share": 0.25},
    {"ct": 2, "name": "voice", "bc_percent": 30, "alpha": 3, "share": 0.15},
]
WEEK = pd.date_range("2026-03-02", periods=2016, freq="5min", tz="UTC")
WEEK_END = "2026-03-09"


def project(folder, links=TRIANGLE, demands=None, samples=None, classes=ONE_CLASS, nodes=None, **sections):
    """Write a project and return its config. `demands` are (ct, src, dst, Mbit/s); `samples` is a DataFrame."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "links.csv").write_text(links, encoding="utf-8")
    if nodes is None:
        ends = pd.read_csv(folder / "links.csv", dtype=str, keep_default_na=False)
        nodes = pd.DataFrame({"name": sorted({*ends.a, *ends.b})}).to_csv(index=False)
    (folder / "nodes.csv").write_text(nodes, encoding="utf-8")
    traffic = {"measurements": "traffic"}
    if demands is not None:
        pd.DataFrame(demands, columns=["ct", "src", "dst", "demand_mbps"]).to_csv(folder / "demands.csv", index=False)
        traffic = {"demands": "demands.csv"}
    else:
        (folder / "traffic").mkdir(exist_ok=True)
    if samples is not None:
        samples.to_parquet(folder / "traffic" / "samples.parquet")
    network = {"nodes": "nodes.csv", "links": "links.csv"} | sections.pop("network", {})
    config = {"network": network, "traffic": traffic | sections.pop("traffic", {}), "classes": classes, **sections}
    (folder / "larda.yaml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
    return folder / "larda.yaml"


def series(mbps, src="A", dst="C", times=WEEK, **columns):
    return pd.DataFrame({"timestamp": times, "src": src, "dst": dst, "rate_mbps": mbps, **columns})


def estimate(config, as_of=WEEK_END):
    """Run the traffic stage. Return Mbit/s by (ct, src, dst), and the stage's whole result."""
    settings = read_settings(config)
    network = read_network(settings)
    demands = estimate_demands(settings, network, as_of and moment(as_of, settings.timezone))
    names, cts = np.array(network.router_names), np.array([c.ct for c in settings.classes])
    keys = zip(cts[demands.class_index].tolist(), names[demands.src].tolist(), names[demands.dst].tolist(), strict=True)
    return dict(zip(keys, (demands.kbps / 1000).tolist(), strict=True)), demands


def lsps_of(plan):
    """Mbit/s by (ct, path)."""
    return {(lsp["ct"], " ".join(lsp["path"])): lsp["bandwidth_kbps"] / 1000 for lsp in plan.lsps.to_pylist()}


def larda_command(*arguments, cwd=None, **environment):
    command = [str(Path(sys.executable).with_name("larda")), *map(str, arguments)]
    environment = os.environ | {"COLUMNS": "120"} | environment
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment, timeout=600)


def assert_passes_reference_checker(config, plan_folder):
    command = [sys.executable, SHARED / "tools" / "check_plan.py", config, plan_folder]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def unwritten_plan(config, baseline=None, as_of=None, growth=None):
    """A validated weekly plan, without the time that its files take."""
    request = Request(config, as_of, growth)
    inputs = read_inputs(request)
    deployed = deployed_state(baseline) if baseline else None
    return weekly_plan(inputs, request.window_end(inputs.settings.timezone), deployed, Runner(), with_advice=False)
