"""Put LSP changes in an order in which no BC's ceiling is ever exceeded.

A *wave* is a set of changes whose increases all fit at once, so its routers may be done in any order, and so may its
undoing.
"""

from collections.abc import Iterator

import numpy as np

from larda.network.platforms import platform_of
from larda.routers.parts import Lsp
from larda.routers.rollout.detour import detour
from larda.routers.rollout.moves import ABSENT, Move, Placement, Wave
from larda.routers.rollout.reservations import Deficits, Reservations
from larda.routers.state import State
from larda.units import Flags

Holders = dict[int, list[Move]]
"""By arc: the LSPs that are due to leave it."""


class Scheduler:
    def __init__(self, state: State, reservations: Reservations, title: str) -> None:
        """`title` is that of the waves in which LSPs reach their goals."""
        self._state = state
        self._reservations = reservations
        self._title = title

    def releases(self, moves: list[Move], *, keeps_backups: bool = False) -> list[Wave]:
        """Remove and shrink LSPs, and take down those that must be added again."""
        down = Wave("take down LSPs that must be set up anew")
        release = Wave("remove and shrink LSPs")
        for move in moves:
            now = move.now.lsp
            goal = move.goal.lsp
            if now and now.is_foreign:
                continue
            if now and not goal:
                self._try(move, ABSENT, release)
            elif now and goal and not _can_change_while_up(now, goal):
                down.disrupted.append(now.name)
                self._try(move, ABSENT, down)
            elif now and goal and goal.bandwidth_kbps < now.bandwidth_kbps:
                is_last_change = goal.primary == now.primary and not (keeps_backups or move.goal.standby_reserves)
                self._try(move, move.goal if is_last_change else move.now.at_most(goal.bandwidth_kbps), release)
        return [self._finished(wave) for wave in (release, down) if wave.changes]

    def waves(self, moves: list[Move]) -> Iterator[Wave]:
        """Bring every LSP to its goal. The more important and the larger go first."""
        waiting = sorted(moves, key=lambda move: (-move.ct, -move.goal.kbps))
        while waiting := [move for move in waiting if not move.is_done]:
            wave = self._all_that_fit(waiting)
            yield self._finished(wave if wave.changes else self._unblock(waiting))

    def _all_that_fit(self, waiting: list[Move]) -> Wave:
        wave = Wave(self._title)
        for move in [move for move in waiting if move.is_ready]:
            if (lsp := move.now.lsp) and not move.is_succeeded:
                wave.disrupted.append(lsp.name)
            self._try(move, move.goal, wave)
        if all(before and before.is_foreign for before, _ in wave.changes):
            wave.title = "remove the LSPs that are replaced"
        return wave

    def _try(self, move: Move, target: Placement, wave: Wave) -> bool:
        """Add a change to the wave if it fits."""
        if not self._try_to_book(move, target):
            return False
        wave.changes.append((move.now.lsp, target.lsp))
        move.now = target
        return True

    def _try_to_book(self, move: Move, target: Placement) -> bool:
        return self._reservations.try_to_book(move, target)

    def _finished(self, wave: Wave) -> Wave:
        self._reservations.finish_wave()
        return wave

    def _unblock(self, waiting: list[Move]) -> Wave:
        """Break a deadlock: park LSPs that hold what others wait for on a third path, or else take them down."""
        for way in (self._small_starts, self._parking):
            if (wave := way(waiting)).changes:
                return wave
        return self._taking_down(waiting)

    def _small_starts(self, waiting: list[Move]) -> Wave:
        """Bring up with next to no bandwidth the LSPs that wait for the room of those that they replace."""
        wave = Wave("add LSPs at their least size")
        for move in dict.fromkeys(successor for replaced in waiting for successor in replaced.after):
            if (lsp := move.goal.lsp) and not move.now.lsp:
                self._try(move, move.goal.at_most(platform_of(self._state.routers[lsp.head]).step_kbps), wave)
        return wave

    def _parking(self, waiting: list[Move]) -> Wave:
        wave = Wave("park LSPs on a third path")
        holders = self._holders(waiting)
        relieved = set[int]()
        tried = set[Move]()
        for deficits in self._deficits(waiting):
            arcs = {arc for _, arc in deficits}
            if not arcs & relieved:
                relieved |= arcs
                is_wanted = np.isin(self._reservations.direction_arc, list(arcs))
                for holder in self._enough_holders(deficits, holders):
                    if holder.may_park and holder not in tried:
                        tried.add(holder)
                        is_open = self._reservations.open_directions(holder) & ~is_wanted
                        holder.may_park = not self._park(holder, is_open, wave)
        return wave

    def _park(self, move: Move, is_open: Flags, wave: Wave) -> bool:
        parked = detour(self._state, move.now, is_open)
        return parked is not None and self._try(move, parked, wave)

    def _taking_down(self, waiting: list[Move]) -> Wave:
        wave = Wave("take down LSPs that block each other")
        holders = self._holders(waiting)
        choices = (self._enough_holders(deficits, holders) for deficits in self._deficits(waiting))
        victims = min(choices, key=lambda moves: (max(m.ct for m in moves), sum(m.now.kbps for m in moves)))
        for victim in victims:
            wave.disrupted += [victim.now.lsp.name] if victim.now.lsp else []
            self._try(victim, ABSENT, wave)
        return wave

    def _deficits(self, waiting: list[Move]) -> list[Deficits]:
        """Return what the changes lack in the intact network, the least first."""
        return sorted(filter(None, map(self._reservations.deficits, waiting)), key=lambda own: sum(own.values()))

    def _holders(self, waiting: list[Move]) -> Holders:
        holders: Holders = {}
        for move in waiting:
            for direction in set(move.now.reserved_directions) - set(move.goal.reserved_directions):
                holders.setdefault(self._reservations.direction_arc[direction], []).append(move)
        return holders

    def _enough_holders(self, deficits: Deficits, holders: Holders) -> list[Move]:
        """Return LSPs that are due to leave these constraints, and free enough; lower classes and larger LSPs first."""
        chosen: dict[Move, None] = {}
        for (bc, arc), lacking_kbps in deficits.items():
            counted = (move for move in holders.get(arc, ()) if bc in self._reservations.bcs_of[move.ct])
            for move in sorted(counted, key=lambda m: (m not in chosen, m.ct, -m.now.kbps)):
                if lacking_kbps > 0:
                    chosen[move] = None
                    lacking_kbps = lacking_kbps - move.now.kbps
        return list(chosen)


def _can_change_while_up(now: Lsp, goal: Lsp) -> bool:
    """Tell whether only bandwidth and paths differ. Another destination or priority needs the LSP set up anew."""
    paths = {"primary": goal.primary, "backup": goal.backup, "is_standby": goal.is_standby}
    return goal._asdict() == now._asdict() | paths | {"bandwidth_kbps": goal.bandwidth_kbps}
