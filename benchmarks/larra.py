"""LaRRA beside HiGHS on the arc-flow LP, and from last week's plan. Usage: python -m benchmarks.larra [NODES ...]"""

import sys
from functools import partial

import numpy as np

from benchmarks.arc_flow import cheapest_routing
from benchmarks.instances import congested, drifted, overflowing_share
from benchmarks.timing import fastest, print_table
from larda.config.settings import SolverSettings
from larda.solver.routing.feasibility import WarmStart
from larda.solver.routing.solve import solve_routing

# The first-order methods get the tolerance that larda is held to, and the interior-point ones skip the crossover.
HIGHS_SETTINGS = {
    "hipdlp": {"kkt_tolerance": 1e-3},
    "pdlp": {"kkt_tolerance": 1e-3},
    "hipo": {"ipm_optimality_tolerance": 1e-3, "run_crossover": "off"},
    "ipx": {"ipm_optimality_tolerance": 1e-3, "run_crossover": "off"},
    "simplex": {},
}


def solve(instance, earlier=None):
    return solve_routing(
        instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings(), earlier
    )


def gap_text(solution):
    return f"{1 - solution.lower_bound / solution.objective:.3%}"


def best_of_highs(instance):
    """Try each algorithm, and stop it once it is slower than the best so far."""
    best = None
    for solver, options in HIGHS_SETTINGS.items():
        limit_s = best[1].seconds if best else 3600.0
        answer = cheapest_routing(instance, solver=solver, time_limit=limit_s, **options)
        if answer.status in ("Optimal", "Unknown") and answer.objective and answer.seconds < limit_s:
            best = solver, answer
    return best


def beside_highs(nodes):
    instance = congested(f"gabriel/{nodes}/0")
    seconds, solution = fastest(lambda: solve(instance))
    solver, answer = best_of_highs(instance)
    return {
        "Nodes": nodes,
        "Arcs overflowing": f"{overflowing_share(instance):.0%}",
        "larda": f"{seconds:.2f} s",
        "Proven gap": gap_text(solution),
        "Extra LSPs / arcs": f"{len(solution.routing.kbps) - len(instance.demands.kbps)} / {len(instance.arc_cost)}",
        "HiGHS": f"{answer.seconds:.2f} s ({solver})",
        "Its cost over our bound": f"{answer.objective / solution.lower_bound - 1:+.3%}",
        "Ratio": f"{answer.seconds / seconds:.0f}",
    }


def from_last_week(nodes, weeks=7):
    """In each of several possible weeks, every demand has drifted by about 12%. The times are means over them."""
    instance = congested(f"gabriel/{nodes}/0")
    last = solve(instance)
    earlier = WarmStart(last.routing, last.multipliers)
    cold = []
    warm = []
    for seed in range(weeks):
        this_week = drifted(instance, seed)
        cold.append(fastest(partial(solve, this_week)))
        warm.append(fastest(partial(solve, this_week, earlier)))
    cold_s, warm_s = (np.array([seconds for seconds, _ in runs]) for runs in (cold, warm))
    cold_gap, warm_gap = (max(gap_text(solution) for _, solution in runs) for runs in (cold, warm))
    return {
        "Nodes": nodes,
        "Cold": f"{cold_s.mean():.2f} s, gap {cold_gap}",
        "From last week's plan": f"{warm_s.mean():.2f} s, gap {warm_gap}",
        "Ratio": f"{cold_s.mean() / warm_s.mean():.1f}",
        "Least and most": f"{min(cold_s / warm_s):.1f} to {max(cold_s / warm_s):.1f}",
    }


def main(sizes=(20, 50, 100, 200)):
    print_table("LaRRA", map(beside_highs, sizes))
    print_table("LaRRA from last week's plan", [from_last_week(sizes[-1])])


if __name__ == "__main__":
    main(*([[int(size) for size in sys.argv[1:]]] if sys.argv[1:] else []))
