"""A whole weekly run from a demand table: directly, as a flow, and as the network grows.

Usage: python -m benchmarks.whole_run [large | flow | growth | first]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import larda
from benchmarks.instances import congested, even_classes, write_project
from benchmarks.timing import in_own_process, print_table, timed
from larda_flows.environment import prepare_prefect

PLATFORMS = ("junos", "sros", "vrp")


def run(config):
    return larda.redimension(config, out=config.parent / "plan").summary


def row(label, config, **environment):
    measured = in_own_process(run, config, **environment)
    summary, stages = measured.result, measured.result.seconds
    return {
        "Run": label,
        "LSPs": f"{sum(totals.lsps for totals in summary.classes):,}",
        "Gap": f"{summary.gap:.3%}",
        "Solve": f"{stages['solve']:.1f} s",
        "Failures": f"{stages['protect'] + stages['failures']:.1f} s",
        "Validate": f"{stages['validate']:.1f} s",
        "Write": f"{stages['write']:.1f} s",
        "Whole": f"{measured.seconds:.1f} s",
        "Whole / solve": f"{measured.seconds / stages['solve']:.1f}",
        "Peak memory": f"{measured.peak_gb:.2f} GB",
    }


def large(folder):
    instance = congested("gabriel/500/0")
    yield row("500 nodes, neutral JSON", write_project(instance, folder))
    yield row("500 nodes, three dialects", write_project(instance, folder, PLATFORMS))


def growth(folder):
    for nodes in (50, 100, 200, 1000):
        yield row(f"{nodes:,} nodes", write_project(congested(f"gabriel/{nodes}/0"), folder))
    yield row("200 nodes, one thread", write_project(congested("gabriel/200/0"), folder), NUMBA_NUM_THREADS="1")
    for count in (1, 8):
        yield row(
            f"200 nodes, {count} CT", write_project(congested("gabriel/200/0", classes=even_classes(count)), folder)
        )


def command_seconds(*arguments, **environment):
    command = [Path(sys.executable).with_name("larda"), *arguments]
    return timed(lambda: subprocess.run(command, env=os.environ | environment, check=True, capture_output=True))[0]


def flow(folder):
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    prepare_prefect()
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    arguments = "redimension", write_project(congested("gabriel/500/0"), folder), "--out"
    with prefect_test_harness(server_startup_timeout=120):
        direct_s = command_seconds(*arguments, folder / "direct", "--direct")
        flow_s = command_seconds(*arguments, folder / "flow", PREFECT_API_URL=get_current_settings().api.url)
    yield {
        "Run": "500 nodes, neutral JSON",
        "--direct": f"{direct_s:.1f} s",
        "Flow": f"{flow_s:.1f} s",
        "More": f"{flow_s - direct_s:+.1f} s",
    }


def first(folder):
    """What compiling costs, once per installation."""
    first_s, later_s = (
        command_seconds("demo", folder / f"demo{n}", "--direct", NUMBA_CACHE_DIR=str(folder / "cache")) for n in (1, 2)
    )
    yield {"Run": "larda demo --direct", "First": f"{first_s:.0f} s", "Later": f"{later_s:.0f} s"}


PARTS = {part.__name__: part for part in (large, flow, growth, first)}


def main(parts=PARTS):
    with tempfile.TemporaryDirectory() as warm_up:
        run(write_project(congested("gabriel/100/0"), Path(warm_up), PLATFORMS))
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            print_table(f"Whole run: {part}", PARTS[part](Path(folder)))


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
