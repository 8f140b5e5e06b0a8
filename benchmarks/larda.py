"""LaRDA beside HiGHS on the arc-flow MIP. Usage: python -m benchmarks.larda [CONFIG ...]

Without arguments it plans generated networks.
With configs, such as imported SNDlib problems, larda gets 20 s and HiGHS 60 s.
"""

import sys
from pathlib import Path

from benchmarks.arc_flow import cheapest_purchase
from benchmarks.instances import for_sale, from_config
from benchmarks.timing import print_table, timed
from larda.config.settings import SolverSettings
from larda.solver.capacity.solve import solve_capacity

GENERATED = (("gabriel/25/0", 15, 60), ("gabriel/35/0", 15, 60), ("gabriel/50/0", 15, 60), ("gabriel/200/0", 110, 110))


def solve(instance, seconds):
    return solve_capacity(
        instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings(time_limit_s=seconds)
    )


def row(name, instance, our_seconds, their_seconds):
    seconds, ours = timed(lambda: solve(instance, our_seconds))
    theirs = cheapest_purchase(instance, time_limit=float(their_seconds))
    return {
        "Problem": name,
        "larda": f"{ours.objective:,.2f} in {seconds:.0f} s",
        "Its bound": f"{ours.lower_bound:,.2f}",
        "HiGHS": f"{f'{theirs.objective:,.2f}' if theirs.objective else 'no plan'} in {theirs.seconds:.0f} s",
        "Its bound ": f"{max(theirs.bound, 0):,.2f}",
        "Cost ratio": f"{ours.objective / theirs.objective:.4f}" if theirs.objective else "",
    }


def main(configs=()):
    solve(for_sale("gabriel/10/0"), None)  # compiles the kernels
    if configs:
        print_table("LaRDA", (row(config.parent.name, from_config(config), 20, 60) for config in configs))
    else:
        print_table("LaRDA", (row(name, for_sale(name), *seconds) for name, *seconds in GENERATED))


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
