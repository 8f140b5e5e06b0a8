"""Timing and printing, for all benchmarks."""

import os
import re
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def fastest(work, runs=3):
    """The fastest of a few runs, which leaves out compiling and loading the kernels."""
    return min((timed(work) for _ in range(runs)), key=lambda run: run[0])


def print_table(title, rows):
    """Print dicts as a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n")
    for index, row in enumerate(rows):
        if index == 0:
            print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(map(str, row.values()))} |", flush=True)


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    result: object


def _peak_gb(status):
    """From /proc/PID/status, since ru_maxrss would start from the parent's peak."""
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e9


def _measured(work, arguments):
    seconds, result = timed(lambda: work(*arguments))
    return Run(seconds, _peak_gb(Path("/proc/self/status").read_text()), result)


def in_own_process(work, *arguments):
    """Time work(*arguments) in a fresh process, after its imports. For Linux."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments).result()


_COMMAND = """
import atexit, os, sys
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv.pop(1)) or None])
atexit.register(lambda: print(open("/proc/self/status").read()))
from larda_flows.cli import main
main()
"""


def larda_command(*arguments, cores=0, **environment):
    """Time the command from start to exit, on so many cores or on all. For Linux."""
    command = [sys.executable, "-c", _COMMAND, str(cores), *arguments]
    options = {"env": os.environ | environment, "check": True, "stdout": subprocess.PIPE, "text": True}
    seconds, ended = timed(lambda: subprocess.run(command, stderr=subprocess.DEVNULL, **options))
    return Run(seconds, _peak_gb(ended.stdout), None)
