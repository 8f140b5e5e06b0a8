"""Cushion weights beside networkx. Usage: python -m benchmarks.cushion"""

from benchmarks.cushion_peer import networkx_gamma
from benchmarks.instances import topology, unbuilt
from benchmarks.timing import fastest, print_table, timed
from larda.resilience.cushion import cushion_weights


def main(nodes=200):
    instance = unbuilt(topology(f"gabriel/{nodes}/0"))
    seconds, ours = fastest(lambda: cushion_weights(instance.network, instance.demands).gamma)
    their_seconds, theirs = timed(lambda: networkx_gamma(instance.network, instance.demands))
    row = {"Nodes": nodes, "larda": f"{seconds:.3f} s", "networkx": f"{their_seconds:.1f} s"}
    print_table(
        "Cushion weights",
        [row | {"Largest difference": f"{abs(ours - theirs).max():g}", "Ratio": f"{their_seconds / seconds:.0f}"}],
    )


if __name__ == "__main__":
    main()
