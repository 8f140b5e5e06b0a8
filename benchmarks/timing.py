"""Timing and printing, for all benchmarks."""

import time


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
