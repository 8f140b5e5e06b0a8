"""How many LSPs change in a week, from the deployed plan and afresh.

Usage: python -m benchmarks.churn [CONFIG FROM TO GROWTH]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.instances import congested, drifted, write_project
from benchmarks.timing import print_table
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.plan.changes import change_table, churn_of


def _churns(requests, extra_costs):
    """Per week after the first: the churn from the deployed plan, and that between two plans made afresh."""
    pairs, stable, fresh = [], None, None
    for request in requests:
        inputs = read_inputs(request)
        as_of, before = request.window_end(inputs.settings.timezone), fresh
        fresh = weekly_plan(inputs, as_of, None, Runner(), with_advice=False)
        stable = weekly_plan(inputs, as_of, stable, Runner(), with_advice=False) if stable else fresh
        if before:
            pairs.append((stable.summary.churn, churn_of(change_table(before.tables, fresh.tables), len(before.lsps))))
            extra_costs.append(stable.summary.stability.extra)
    return pairs


def drifting_weeks(name, folder, weeks=8, extra_costs=None):
    """Each week, every demand is its usual size times a fresh log-normal factor with a spread of 12%."""
    instance = congested(name)
    requests = (Request(write_project(drifted(instance, week), folder)) for week in range(weeks))
    return _churns(requests, [] if extra_costs is None else extra_costs)


def measured_weeks(config, first, last, growth, extra_costs=None):
    requests = (Request(config, day.date(), growth, baseline="none") for day in pd.date_range(first, last, freq="7D"))
    return _churns(requests, [] if extra_costs is None else extra_costs)


def row(name, run):
    extra_costs = []
    pairs = run(extra_costs)
    moved, resized = (
        np.array([[getattr(churn, what) / churn.lsps_before for churn in pair] for pair in pairs])
        for what in ("moved", "resized")
    )
    return {
        "Network": name,
        "Moved, mean": f"{moved[:, 0].mean():.2%}",
        "Worst week": f"{moved[:, 0].max():.2%}",
        "Resized": f"{resized[:, 0].mean():.1%}",
        "Afresh: moved": f"{moved[:, 1].mean():.2%}",
        "Afresh: resized": f"{resized[:, 1].mean():.1%}",
        "Cost over the free optimum": f"{np.mean(extra_costs):+.2%}",
    }


def main(arguments=()):
    if arguments:
        config, first, last, growth = Path(arguments[0]), *arguments[1:3], float(arguments[3])
        print_table(
            "Churn", [row(config.parent.name, lambda costs: measured_weeks(config, first, last, growth, costs))]
        )
        return
    with tempfile.TemporaryDirectory() as folder:
        names = ("gabriel/20/0", "gabriel/50/0", "gabriel/100/0")
        print_table("Churn", (row(n, lambda costs, n=n: drifting_weeks(n, Path(folder), 8, costs)) for n in names))


if __name__ == "__main__":
    main(sys.argv[1:])
