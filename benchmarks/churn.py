"""How many LSPs change in a week, from the deployed plan and afresh.

Usage: python -m benchmarks.churn [CONFIG FROM TO GROWTH]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.instances import congested, drifted, write_project
from benchmarks.timing import print_table
from larda.pipeline.request import Request, read_inputs
from larda.pipeline.runner import Runner
from larda.pipeline.weekly import weekly_plan
from larda.plan.baseline import deployed_state
from larda.plan.changes import change_table, churn_of


def _churns(requests, extra_costs):
    """Return per week after the first: the churn from the deployed plan, and between two plans from scratch."""
    pairs = []
    stable = fresh = None
    for request in requests:
        inputs = read_inputs(request)
        as_of = request.window_end(inputs.settings.timezone)
        before = fresh
        fresh = weekly_plan(inputs, as_of, None, Runner(), with_advice=False)
        stable = weekly_plan(inputs, as_of, deployed_state(stable), Runner(), with_advice=False) if stable else fresh
        if before:
            changes = change_table(deployed_state(before), fresh.tables)
            pairs.append((stable.summary.churn, churn_of(changes, len(before.lsps))))
            extra_costs.append(stable.summary.stability.extra)
    return pairs


def drifting_weeks(name, folder, weeks=8, extra_costs=None):
    """Return the churns when each week multiplies every usual demand by a log-normal factor with a spread of 12%."""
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
        config, first, last, growth = arguments
        run = partial(measured_weeks, Path(config), first, last, float(growth))
        print_table("Churn", [row(Path(config).parent.name, run)])
        return
    with tempfile.TemporaryDirectory() as folder:
        names = ("gabriel/20/0", "gabriel/50/0", "gabriel/100/0")
        print_table("Churn", (row(n, partial(drifting_weeks, n, Path(folder), 8)) for n in names))


if __name__ == "__main__":
    main(sys.argv[1:])
