"""LaRRA beside HiGHS on the arc-flow LP. Usage: python -m benchmarks.larra [NODES ...]"""

import sys

from benchmarks.arc_flow import cheapest_routing
from benchmarks.instances import congested, overflowing_share
from benchmarks.timing import fastest, print_table
from larda.config.settings import SolverSettings
from larda.solver.larra import larra

# The first-order methods get the tolerance that larda is held to, and the interior-point ones skip the crossover.
HIGHS_SETTINGS = {
    "hipdlp": {"kkt_tolerance": 1e-3},
    "pdlp": {"kkt_tolerance": 1e-3},
    "hipo": {"ipm_optimality_tolerance": 1e-3, "run_crossover": "off"},
    "ipx": {"ipm_optimality_tolerance": 1e-3, "run_crossover": "off"},
    "simplex": {},
}


def solve(instance):
    return larra(instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings())


def best_of_highs(instance):
    """Try each algorithm, and stop it once it is slower than the best so far."""
    best = None
    for solver, options in HIGHS_SETTINGS.items():
        answer = cheapest_routing(instance, solver=solver, time_limit=best[1].seconds if best else 3600.0, **options)
        if (
            answer.status in ("Optimal", "Unknown")
            and answer.objective
            and (not best or answer.seconds < best[1].seconds)
        ):
            best = solver, answer
    return best


def row(nodes):
    instance = congested(f"gabriel/{nodes}/0")
    seconds, solution = fastest(lambda: solve(instance))
    solver, answer = best_of_highs(instance)
    return {
        "Nodes": nodes,
        "Demands": f"{len(instance.demands.kbps):,}",
        "Arcs overflowing": f"{overflowing_share(instance):.0%}",
        "larda": f"{seconds:.2f} s",
        "Proven gap": f"{1 - solution.lower_bound / solution.objective:.3%}",
        "Extra LSPs / arcs": f"{len(solution.routing.kbps) - len(instance.demands.kbps)} / {len(instance.arc_cost)}",
        "HiGHS": f"{answer.seconds:.2f} s ({solver})",
        "Its cost over our bound": f"{answer.objective / solution.lower_bound - 1:+.3%}",
        "Ratio": f"{answer.seconds / seconds:.0f}",
    }


def main(sizes=(20, 50, 100, 200)):
    print_table("LaRRA", map(row, sizes))


if __name__ == "__main__":
    main(*([[int(size) for size in sys.argv[1:]]] if sys.argv[1:] else []))
