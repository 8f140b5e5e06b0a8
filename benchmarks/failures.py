"""The failure sweep beside NetGraph, and beside the solve. Usage: python -m benchmarks.failures"""

import numpy as np

from benchmarks.failure_peer import netgraph_loads
from benchmarks.instances import congested, settings_of
from benchmarks.larra import solve
from benchmarks.timing import fastest, print_table
from larda.network.bandwidth_model import bandwidth_model
from larda.plan.assembly.tables import allocate
from larda.resilience.admission import failure_table
from larda.resilience.failure_loads import offered_loads, worst_loads
from larda.resilience.protection import protect


def beside_netgraph(nodes):
    instance = congested(f"gabriel/{nodes}/0")
    model = bandwidth_model(instance.network, instance.classes)
    protection = protect(instance.network, instance.classes, instance.demands, solve(instance).routing)
    links = len(instance.network.links)
    seconds, ours = fastest(
        lambda: offered_loads(protection.groups, protection.failures.down, model.counts, 0, links)[:, 0]
    )
    theirs, their_seconds = netgraph_loads(instance.network, protection.groups)
    return {
        "Nodes": nodes,
        "Link failures": links,
        "larda": f"{seconds:.3f} s",
        "NetGraph": f"{their_seconds:.1f} s",
        "Largest difference": f"{abs(ours - theirs).max():.2g} kbit/s",
        "Ratio": f"{their_seconds / seconds:,.0f}",
    }


def beside_the_solve(nodes):
    """Time the whole sweep: every link and router, once for the worst loads and once for admission under the BCs."""
    instance = congested(f"gabriel/{nodes}/0")
    network = instance.network
    classes = instance.classes
    demands = instance.demands
    solve_s, solution = fastest(lambda: solve(instance))
    protect_s, protection = fastest(lambda: protect(network, classes, demands, solution.routing))
    bcs_kbps = allocate(network, settings_of(instance), demands, instance.gamma, solution, protection).bcs_kbps
    model = bandwidth_model(network, classes)
    unguarded = np.zeros(len(classes), bool)
    loads_s, _ = fastest(lambda: worst_loads(model, protection.groups, protection.failures.down, unguarded))
    admission_s, _ = fastest(lambda: failure_table(network, classes, protection, bcs_kbps))
    return {
        "Nodes": nodes,
        "Finding backups": f"{protect_s - loads_s:.2f} s",
        "Sweep": f"{loads_s + admission_s:.2f} s",
        "Sweep / solve": f"{(loads_s + admission_s) / solve_s:.2f}",
    }


def main():
    print_table("Single-link failures", [beside_netgraph(100)])
    print_table("The failure sweep", [beside_the_solve(200)])


if __name__ == "__main__":
    main()
