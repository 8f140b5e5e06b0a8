"""Timing and printing, for all benchmarks."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from unittest import mock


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


def _measured(work, arguments):
    seconds, result = timed(lambda: work(*arguments))
    # ru_maxrss would start from the parent's peak.
    peak_kb = next(line.split()[1] for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return Run(seconds, int(peak_kb) * 1024 / 1e9, result)


def in_own_process(work, *arguments, **environment):
    """Time work(*arguments) in a fresh process, after its imports. For Linux."""
    with mock.patch.dict(os.environ, environment), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments).result()
