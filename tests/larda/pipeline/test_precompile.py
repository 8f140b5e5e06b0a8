"""What is compiled ahead must be what a run then asks for, or it is compiled twice."""

import subprocess
import sys

from tests.support import project

SCRIPT = """
import sys
import larda
from larda.pipeline.precompile import _PARTS
from larda.resilience import admission, failure_loads, reroute, shortest_backups
from larda.solver.survival import pricing, sweep

slowest = [
    sweep._visit_all, pricing._price_demands, shortest_backups._search_backups, reroute.reroute,
    failure_loads.offered_loads, admission._outcomes,
]
for part in _PARTS.values():
    part()
assert [len(kernel.signatures) for kernel in slowest] == [1] * 6
larda.redimension(sys.argv[1])
assert [len(kernel.signatures) for kernel in slowest] == [1] * 6
"""


def test_the_ring_needs_the_same_kernels_as_a_users_network(tmp_path):
    classes = [{"ct": 0, "name": "bulk", "bc_percent": 100}, {"ct": 1, "name": "voice", "bc_percent": 50}]
    classes[1]["survives"] = ["link"]
    config = project(tmp_path, demands=[(0, "A", "C", 90), (0, "A", "B", 70), (1, "A", "C", 20)], classes=classes)
    subprocess.run([sys.executable, "-c", SCRIPT, config], check=True)
