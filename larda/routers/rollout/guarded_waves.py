"""Order LSP changes so that the failures which are survived before and after are survived all the way.

LSPs first shrink on their old paths, and last grow on their new ones: neither can overload what the deployed state, or
the plan, does not. So only the changes of path between need an order, and they have all the room that there is.
"""

from dataclasses import dataclass, replace

import numpy as np

from larda.routers.rollout.failure_ledger import FailureLedger
from larda.routers.rollout.guarded_failures import DeployedInFailures, survived_by
from larda.routers.rollout.guarded_scheduler import GuardedScheduler
from larda.routers.rollout.moves import Move, Wave
from larda.routers.rollout.reservations import Reservations
from larda.routers.rollout.waves import Scheduler
from larda.routers.state import RouterView, State
from larda.units import Ints


@dataclass(frozen=True)
class GuardedWaves:
    waves: list[Wave]
    peak_kbps: Ints
    """[bc, arc]: the most that is reserved on the way, with or without a failure."""
    newly_survived: int
    """How many failures the plan survives, and the deployed state does not."""


def guarded_waves(old: RouterView, new: State, moves: list[Move], reservations: Reservations) -> GuardedWaves:
    scheduler = Scheduler(new, reservations, "grow and add LSPs")
    waves = scheduler.releases(moves, keeps_backups=True)

    network = reservations.network
    failures = survived_by(new, network)
    deployed = DeployedInFailures(old, new, network, failures, reservations.model)
    # While LSPs that are to be replaced hold their room, nothing is promised.
    is_own = old.deployed.is_set_up and not any(move.now.lsp and move.now.lsp.is_foreign for move in moves)
    is_kept = deployed.is_survived() & is_own
    load_kbps = deployed.bc_loads_kbps(_sizes_now_kbps(old, moves)).compress(is_kept, axis=2)
    ledger = FailureLedger(network, failures.only(is_kept), reservations.model, deployed.room_kbps(), load_kbps)

    # An LSP that was taken down comes back as soon as it can, at its full size.
    reroutes = {
        move: replace(move, goal=move.goal.at_most(move.now.kbps or move.goal.kbps))
        for move in moves
        if move.deployed_row is not None and not move.is_done
    }
    waves += GuardedScheduler(new, reservations, ledger).waves(list(reroutes.values()))
    for move, reroute in reroutes.items():
        move.now = reroute.now
    waves += scheduler.waves(moves)

    peak_kbps = np.maximum(reservations.peak_kbps, ledger.peak_kbps())
    return GuardedWaves(waves, peak_kbps, int((~is_kept).sum()))


def _sizes_now_kbps(old: RouterView, moves: list[Move]) -> Ints:
    """Return the size that each deployed LSP has come to."""
    kbps: Ints = old.deployed.lsps["bandwidth_kbps"].to_numpy().copy()
    for move in moves:
        if move.deployed_row is not None:
            kbps[move.deployed_row] = move.now.kbps
    return kbps
