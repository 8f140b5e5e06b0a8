"""The headroom beside HiGHS on the maximum concurrent flow. Usage: python -m benchmarks.headroom"""

from benchmarks.arc_flow import largest_growth
from benchmarks.instances import congested
from benchmarks.larra import solve
from benchmarks.timing import fastest, print_table
from larda.config.settings import SolverSettings
from larda.solver.headroom.solve import HeadroomSearch
from larda.solver.progress import Clock


def headroom(instance):
    given = instance.network, instance.classes, instance.demands, instance.gamma
    return HeadroomSearch(*given, SolverSettings(), Clock(None)).solve()


def row(nodes):
    instance = congested(f"gabriel/{nodes}/0")
    solve_s, _ = fastest(lambda: solve(instance))
    seconds, ours = fastest(lambda: headroom(instance), runs=2)
    theirs = largest_growth(instance, solver="ipm", time_limit=120.0)
    optimum = theirs.status == "Optimal" and -theirs.objective
    return {
        "Nodes": nodes,
        "Growth": f"{ours.growth:g}",
        "Bound": f"{ours.bound:.4f}",
        "HiGHS": f"{f'{optimum:.4f}' if optimum else 'no answer'} in {theirs.seconds:.1f} s",
        "larda's time": f"{seconds:.1f} s",
        "In weekly solves": f"{seconds / solve_s:.0f}",
    }


def main():
    print_table("Headroom", map(row, (20, 50, 100, 200)))


if __name__ == "__main__":
    main()
