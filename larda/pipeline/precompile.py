"""On a first run, compile the later stages' kernels in other processes, while this one compiles the earlier ones.

Each process plans a tiny ring, which leaves the machine code in the cache. The run never depends on them.
"""

import atexit
import contextlib
import subprocess
import sys

import numba
import numpy as np

from larda.config.classes import ClassType
from larda.network.model import Link, Network, Router
from larda.network.paths import Routing, paths_from_lists
from larda.resilience.admission import failure_table
from larda.resilience.protection import protect
from larda.solver.formulation import routing_problem
from larda.solver.heuristics.rip_up_reroute import rip_up_and_reroute
from larda.solver.progress import Clock, Progress
from larda.solver.result import Solution
from larda.solver.survival.solve import solve_survival
from larda.traffic.demands import Demands

_ROUTERS = 4
_CAPACITY_KBPS = 1000
_RING = Network(
    tuple(Router(f"r{a}") for a in range(_ROUTERS)),
    tuple(Link(f"l{a}", a, (a + 1) % _ROUTERS, _CAPACITY_KBPS) for a in range(_ROUTERS)),
)
_CLASSES = (ClassType(ct=0, name="any", bc_percent=100, survives=("link",)),)
_GAMMA = np.ones(2 * _ROUTERS)


def compile_ahead(*, is_guarded: bool) -> None:
    """Start the processes, if there is a core for them. They end with this one."""
    if numba.config.NUMBA_NUM_THREADS == 1:
        return
    for part in _PARTS if is_guarded else ["failures"]:
        with contextlib.suppress(OSError):
            command = [sys.executable, "-P", "-m", __name__, part]
            quiet = subprocess.DEVNULL
            atexit.register(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet).terminate)


def _between_neighbours(kbps: int) -> tuple[Demands, Routing]:
    """Return a demand from each router to the next, and its routing over the link between them."""
    src = np.arange(_ROUTERS, dtype=np.int32)
    demands = Demands(np.zeros_like(src), src, (src + 1) % _ROUTERS, np.full(_ROUTERS, kbps))
    paths = paths_from_lists(src.tolist(), [[2 * link] for link in range(_ROUTERS)])
    return demands, Routing(paths, demands.kbps.astype(np.float64))


def _plan_survival() -> None:
    demands, routing = _between_neighbours(_CAPACITY_KBPS // 2)
    solve_survival(_RING, _CLASSES, demands, _GAMMA, Solution(routing, 0.0, 0.0, ()), Clock(None))


def _try_failures() -> None:
    demands, routing = _between_neighbours(2 * _CAPACITY_KBPS)
    failure_table(_RING, _CLASSES, protect(_RING, _CLASSES, demands, routing), _RING.arc_capacity_kbps[None])
    rip_up_and_reroute(Progress(routing_problem(_RING, _CLASSES, demands, _GAMMA), Clock(None)), routing)


_PARTS = {"survival": _plan_survival, "failures": _try_failures}

if __name__ == "__main__":
    _PARTS[sys.argv[1]]()
