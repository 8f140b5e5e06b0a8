"""This commit beside an earlier one, each in a fresh clone and as the command. The two take turns.

Usage: python -m benchmarks.release COMMIT [--week CONFIG] [--purchase CONFIG ...]
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.instances import congested, for_sale, write_project
from benchmarks.timing import print_table, timed
from benchmarks.whole_run import PLATFORMS

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Clone:
    folder: Path

    def seconds(self, *command, **environment):
        inherited = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
        no_caches = {"PIP_NO_CACHE_DIR": "1", "UV_NO_CACHE": "1"}
        environment |= inherited | no_caches | {"PREFECT_HOME": str(self.folder / "prefect")}
        return timed(
            lambda: subprocess.run(command, cwd=self.folder, env=environment, check=True, capture_output=True)
        )[0]

    def larda(self, *arguments, **environment):
        return self.seconds(self.folder / ".venv" / "bin" / "larda", *arguments, "--direct", **environment)

    def plan(self, job, config, *options):
        """Return the seconds from start to exit, and the plan's summary."""
        out = self.folder / "plan"
        seconds = self.larda(job, config.absolute(), "--out", out, *options)
        summary = json.loads((out / "plan.json").read_text())
        shutil.rmtree(out)
        return seconds, summary


def cloned(commit, folder):
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=folder, check=True)
    return Clone(folder)


def row(work, then, now, shown="{:.1f} s"):
    return {"Work": work, "Then": shown.format(then), "Now": shown.format(now), "Ratio": f"{now / then:.3f}"}


def in_turns(clones, config, turns):
    """Return each clone's weekly runs."""
    return list(zip(*([clone.plan("redimension", config) for clone in clones] for _ in range(turns)), strict=True))


def first_runs(clones, week):
    yield row("`make demo` on a fresh clone", *(clone.seconds("make", "demo") for clone in clones), "{:.0f} s")
    cold_s = [
        min(clone.larda("demo", f"demo{turn}", NUMBA_CACHE_DIR=str(clone.folder / f"cache{turn}")) for turn in range(2))
        for clone in clones
    ]
    yield row("`larda demo --direct`, with no kernel compiled", *cold_s, "{:.0f} s")
    if week:
        fastest_s = (min(seconds for seconds, _ in runs) for runs in in_turns(clones, week, 6))
        yield row(f"A warm week of {week.parent.name}", *fastest_s, "{:.2f} s")


def whole_runs(clones, folder):
    for nodes, platforms, turns in ((200, (), 6), (200, PLATFORMS, 3), (500, (), 3), (500, PLATFORMS, 2)):
        both = in_turns(clones, write_project(congested(f"gabriel/{nodes}/0"), folder, platforms), turns)
        if (nodes, platforms) == (200, ()):
            solve_s = (min(summary["seconds"]["solve"] for _, summary in runs) for runs in both)
            yield row("The weekly solve at 200 routers", *solve_s, "{:.2f} s")
            yield row("Its cost", *(runs[0][1]["objective"] for runs in both), "{:,.0f}")
        work = f"A whole run at {nodes} routers{', with configs' if platforms else ''}"
        yield row(work, *(min(seconds for seconds, _ in runs) for runs in both))


def purchases(clones, folder, configs):
    for config in configs:
        plans = [clone.plan("dimension", config, "--time-limit", "20")[1] for clone in clones]
        yield row(f"The purchase for {config.parent.name}, in 20 s", *(plan["objective"] for plan in plans), "{:,.1f}")
    config = write_project(for_sale("gabriel/200/0"), folder)
    plans = [clone.plan("dimension", config, "--time-limit", "110")[1] for clone in clones]
    yield row("The purchase at 200 routers, in 110 s", *(plan["objective"] for plan in plans), "{:,.2f}")
    yield row("Its bound", *(plan["lower_bound"] for plan in plans), "{:,.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--week", type=Path, help="a small network with measured traffic")
    parser.add_argument("--purchase", type=Path, nargs="*", default=[], help="such as imported SNDlib problems")
    given = parser.parse_args()
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    with tempfile.TemporaryDirectory() as scratch:
        clones = [cloned(given.commit, Path(scratch, "then")), cloned(head, Path(scratch, "now"))]
        print_table("First runs", first_runs(clones, given.week))
        print_table("Whole runs", whole_runs(clones, Path(scratch, "weekly")))
        print_table("Purchases", purchases(clones, Path(scratch, "monthly"), given.purchase))


if __name__ == "__main__":
    main()
