"""A whole weekly run from a demand table, as the command: directly, as a flow, and as the network grows.

Usage: python -m benchmarks.whole_run [large | flow | growth]
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.instances import congested, drifted, even_classes, write_project
from benchmarks.timing import larda_command, print_table
from larda.plan.store.folder import read_summary
from larda_flows.environment import prepare_prefect

PLATFORMS = ("junos", "sros", "vrp")


def run(config, *options, out="plan", **how):
    shutil.rmtree(config.parent / out, ignore_errors=True)
    return larda_command("redimension", config, "--out", config.parent / out, *options, **how)


def row(label, config, *options, runs=2, **how):
    """Return the figures of the fastest of a few runs."""
    tried = [(run(config, "--direct", *options, **how), read_summary(config.parent / "plan")) for _ in range(runs)]
    measured, summary = min(tried, key=lambda one: one[0].seconds)
    stages = summary.seconds
    paths = pq.read_table(config.parent / "plan" / "lsps.parquet", columns=["path"])["path"]
    hops = pc.sum(pc.list_value_length(paths)).as_py()
    solve_s = stages["solve"] + stages.get("stabilise", 0)
    return {
        "Run": label,
        "LSPs": f"{len(paths):,}",
        "Mean hops": f"{hops / len(paths):.1f}",
        "Gap": f"{summary.gap:.3%}",
        "Solve": f"{solve_s:.1f} s",
        "Solve per hop": f"{1e6 * solve_s / hops:.2f} µs",
        "Failures": f"{stages['protect'] + stages['failures']:.1f} s",
        "Validate": f"{stages['validate']:.1f} s",
        "Write": f"{stages['write']:.1f} s",
        "Whole": f"{measured.seconds:.1f} s",
        "Whole / solve": f"{measured.seconds / solve_s:.1f}",
        "Peak memory": f"{measured.peak_gb:.2f} GB",
    }


def large(folder):
    instance = congested("gabriel/500/0")
    yield row("Afresh", write_project(instance, folder, PLATFORMS))
    deployed = (folder / "plan").rename(folder / "deployed")
    yield row("A week later", write_project(drifted(instance, 1), folder, PLATFORMS), "--baseline", deployed)


def growth(folder):
    for nodes in (50, 100, 200, 500, 1000):
        config = write_project(congested(f"gabriel/{nodes}/0"), folder)
        yield row(f"{nodes:,} nodes", config, runs=1 if nodes > 500 else 2)
    yield row("500 nodes, one core", write_project(congested("gabriel/500/0"), folder), cores=1)
    for count in (1, 2, 4, 8):
        config = write_project(congested("gabriel/200/0", classes=even_classes(count)), folder)
        yield row(f"200 nodes, {count} CT", config)


def flow(folder, runs=3):
    """Time the direct run and the flow. The two take turns, and each run has a new plan to publish."""
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    prepare_prefect()
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    config = write_project(congested("gabriel/500/0"), folder, PLATFORMS)
    direct_s = []
    flow_s = []
    with prefect_test_harness(server_startup_timeout=120):
        url = get_current_settings().api.url
        for turn in range(runs):
            direct_s.append(run(config, "--direct").seconds)
            flow_s.append(run(config, out=f"flow{turn}", PREFECT_API_URL=url).seconds)
            shutil.rmtree(folder / f"flow{turn}")
    yield {
        "Run": "500 nodes, afresh",
        "Flow less --direct, the fastest of each": f"{min(flow_s) - min(direct_s):+.1f} s",
        "In each turn": ", ".join(f"{flow - direct:+.1f} s" for flow, direct in zip(flow_s, direct_s, strict=True)),
    }


PARTS = {part.__name__: part for part in (large, flow, growth)}


def compile_kernels(folder):
    instance = congested("gabriel/100/0")
    run(write_project(instance, folder, PLATFORMS), "--direct", out="deployed")
    run(write_project(drifted(instance, 1), folder, PLATFORMS), "--direct", "--baseline", folder / "deployed")


def main(parts=PARTS):
    with tempfile.TemporaryDirectory() as folder:
        compile_kernels(Path(folder))
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            print_table(f"Whole run: {part}", PARTS[part](Path(folder)))


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
