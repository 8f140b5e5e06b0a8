"""Put LSP changes in an order in which no BC's ceiling is ever exceeded.

During make-before-break an LSP holds the larger of its old and new bandwidth on each link of either path, and both
where the paths cross a link in opposite directions. A *wave* is a set of changes whose increases all fit at once, so
its routers may be done in any order, and so may its undoing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.routers.state import Lsp
from larda.units import Flags, Ints


@dataclass
class Move:
    """One LSP's change from what the routers hold to what the plan wants. The directions are today's."""

    now: Lsp | None
    now_directions: list[int]
    goal: Lsp | None
    goal_directions: list[int]
    ct: int
    was_parked: bool = False


@dataclass
class Wave:
    title: str
    changes: list[tuple[Lsp | None, Lsp | None]] = field(default_factory=list)
    disrupted: list[str] = field(default_factory=list)


Detour = Callable[[Lsp, Flags], tuple[Lsp, list[int]] | None]
"""Finds an LSP another path over the flagged directions."""


class Scheduler:
    def __init__(self, network: Network, model: BandwidthModel, load_kbps: Ints) -> None:
        """Start from a load of [ct, arc]. The model's classes are the class types."""
        self._direction_arc: list[int] = network.direction_arc.tolist()
        self._bcs_of: list[list[int]] = [np.flatnonzero(counted).tolist() for counted in model.counts.T]
        self.peak_kbps = model.bc_loads(load_kbps)
        self._ceilings_kbps = model.ceilings_kbps(network.arc_capacity_kbps)
        self._residual_kbps: list[list[int]] = (self._ceilings_kbps - self.peak_kbps).tolist()
        self._releases: list[tuple[int, list[tuple[int, int]]]] = []

    def waves(self, moves: list[Move], detour: Detour) -> Iterator[Wave]:
        yield from self._release_first(moves)
        # The more important and the larger go first.
        waiting = sorted((m for m in moves if m.now != m.goal), key=lambda m: (-m.ct, -_kbps(m.goal)))
        while waiting:
            wave = Wave("move, grow and add LSPs")
            waiting = [move for move in waiting if not self._try(move, move.goal, move.goal_directions, wave)]
            yield self._finished(wave if wave.changes else self._unblock(waiting, detour))

    def _release_first(self, moves: list[Move]) -> Iterator[Wave]:
        """Remove and shrink LSPs, and take down those that must be added again."""
        down = Wave("take down LSPs that must be set up anew")
        release = Wave("remove and shrink LSPs")
        for move in moves:
            now = move.now
            goal = move.goal
            if now and not goal:
                self._try(move, None, [], release)
            elif now and goal and not _can_change_while_up(now, goal):
                down.disrupted.append(now.name)
                self._try(move, None, [], down)
            elif now and goal and goal.bandwidth_kbps < now.bandwidth_kbps:
                in_place = goal if goal.primary == now.primary else now._replace(bandwidth_kbps=goal.bandwidth_kbps)
                self._try(move, in_place, move.now_directions, release)
        yield from (self._finished(wave) for wave in (release, down) if wave.changes)

    def _try(self, move: Move, lsp: Lsp | None, directions: list[int], wave: Wave) -> bool:
        """Book a change if it fits. What it frees is free only once the wave is finished."""
        differences = self._differences(move, lsp, directions)
        increases = [(arc, kbps) for arc, kbps in differences if kbps > 0]
        if any(self._residual_kbps[bc][arc] < kbps for bc in self._bcs_of[move.ct] for arc, kbps in increases):
            return False
        self._book(move.ct, increases)
        self._releases.append((move.ct, [(arc, kbps) for arc, kbps in differences if kbps < 0]))
        wave.changes.append((move.now, lsp))
        move.now = lsp
        move.now_directions = directions
        return True

    def _book(self, ct: int, differences: list[tuple[int, int]]) -> None:
        for bc in self._bcs_of[ct]:
            for arc, kbps in differences:
                self._residual_kbps[bc][arc] -= kbps

    def _finished(self, wave: Wave) -> Wave:
        self.peak_kbps = np.maximum(self.peak_kbps, self._ceilings_kbps - np.array(self._residual_kbps))
        while self._releases:
            self._book(*self._releases.pop())
        return wave

    def _unblock(self, waiting: list[Move], detour: Detour) -> Wave:
        """Break a deadlock: park LSPs that hold what others wait for on a third path, or else take them down."""
        holders: dict[int, list[Move]] = {}
        for move in waiting:
            for direction in set(move.now_directions) - set(move.goal_directions):
                holders.setdefault(self._direction_arc[direction], []).append(move)
        deficits = sorted((self._deficits(move) for move in waiting), key=lambda own: sum(own.values()))
        parking = Wave("park LSPs on a third path")
        relieved = set[int]()
        tried = set[int]()
        for own in deficits:
            arcs = {arc for _, arc in own}
            if not arcs & relieved:
                relieved |= arcs
                for holder in self._enough_holders(own, holders):
                    if holder.now and not holder.was_parked and id(holder) not in tried:
                        tried.add(id(holder))
                        found = detour(holder.now, self._open_directions(holder, arcs))
                        holder.was_parked = found is not None and self._try(holder, *found, parking)
        if parking.changes:
            return parking
        down = Wave("take down LSPs that block each other")
        choices = (self._enough_holders(own, holders) for own in deficits)
        victims = min(choices, key=lambda moves: (max(m.ct for m in moves), sum(_kbps(m.now) for m in moves)))
        for victim in victims:
            down.disrupted += [victim.now.name] if victim.now else []
            self._try(victim, None, [], down)
        return down

    def _open_directions(self, move: Move, wanted_arcs: set[int]) -> Flags:
        """Return where an LSP could be parked: where it is or would fit, but not on the arcs that it is to free."""
        residual_kbps = np.min([self._residual_kbps[bc] for bc in self._bcs_of[move.ct]], axis=0)
        is_open = residual_kbps[self._direction_arc] >= _kbps(move.now)
        is_open[move.now_directions] = True
        return is_open & ~np.isin(self._direction_arc, list(wanted_arcs))

    def _differences(self, move: Move, lsp: Lsp | None, directions: list[int]) -> list[tuple[int, int]]:
        """Return (arc, kbit/s) for each direction. An arc of shared capacity may have both a rise and a fall."""
        by_direction = dict.fromkeys(move.now_directions, -_kbps(move.now))
        for direction in directions:
            by_direction[direction] = by_direction.get(direction, 0) + _kbps(lsp)
        return [(self._direction_arc[direction], kbps) for direction, kbps in by_direction.items()]

    def _deficits(self, move: Move) -> dict[tuple[int, int], int]:
        """Return the bandwidth that a change lacks, by (bc, arc)."""
        return {
            (bc, arc): kbps - self._residual_kbps[bc][arc]
            for bc in self._bcs_of[move.ct]
            for arc, kbps in self._differences(move, move.goal, move.goal_directions)
            if kbps > max(self._residual_kbps[bc][arc], 0)
        }

    def _enough_holders(self, deficits: dict[tuple[int, int], int], holders: dict[int, list[Move]]) -> list[Move]:
        """Return LSPs that are due to leave these constraints, and free enough; lower classes and larger LSPs first."""
        chosen: dict[int, Move] = {}
        for (bc, arc), lacking_kbps in deficits.items():
            counted = (move for move in holders.get(arc, ()) if bc in self._bcs_of[move.ct])
            for move in sorted(counted, key=lambda m: (id(m) not in chosen, m.ct, -_kbps(m.now))):
                if lacking_kbps > 0:
                    chosen[id(move)] = move
                    lacking_kbps = lacking_kbps - _kbps(move.now)
        return list(chosen.values())


def _can_change_while_up(now: Lsp, goal: Lsp) -> bool:
    """Tell whether only bandwidth and paths differ. Another destination or priority needs the LSP set up anew."""
    return now._replace(bandwidth_kbps=goal.bandwidth_kbps, primary=goal.primary, backup=goal.backup) == goal


def _kbps(lsp: Lsp | None) -> int:
    return lsp.bandwidth_kbps if lsp else 0
