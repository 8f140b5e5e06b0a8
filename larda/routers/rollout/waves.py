"""Put LSP changes in an order in which no doll is ever exceeded.

During make-before-break an LSP holds the larger of its old and new bandwidth on each link of either path, and both
where the paths cross a link in opposite directions. A *wave* is a set of changes whose increases all fit at once, so
its routers may be done in any order, and so may its undoing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from larda.routers.state import Lsp
from larda.units import Flags, Indices, Ints


@dataclass
class Move:
    """One LSP's change from what the routers hold to what the plan wants. Ways are the directions of today's links."""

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
"""Finds an LSP another path over the flagged ways."""


class Scheduler:
    def __init__(self, load_kbps: Ints, ceilings_kbps: Ints, direction_arc: Indices) -> None:
        """The load and the ceilings are [ct, arc], for a class and all above it."""
        self._direction_arc: list[int] = direction_arc.tolist()
        self.peak_kbps = load_kbps.copy()
        self._ceilings_kbps = ceilings_kbps
        self._residual_kbps: list[list[int]] = (ceilings_kbps - load_kbps).tolist()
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
        """An LSP cannot change its destination or priorities while it is up, so it is taken down and added again."""
        down = Wave("take down LSPs that must be set up anew")
        release = Wave("remove and shrink LSPs")
        for move in moves:
            now = move.now
            goal = move.goal
            if now and not goal:
                self._try(move, None, [], release)
            elif (
                now
                and goal
                and now._replace(bandwidth_kbps=0, primary=goal.primary, backup=goal.backup)
                != goal._replace(bandwidth_kbps=0)
            ):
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
        if any(room[arc] < kbps for room in self._residual_kbps[: move.ct + 1] for arc, kbps in increases):
            return False
        self._book(move.ct, increases)
        self._releases.append((move.ct, [(arc, kbps) for arc, kbps in differences if kbps < 0]))
        wave.changes.append((move.now, lsp))
        move.now = lsp
        move.now_directions = directions
        return True

    def _book(self, ct: int, differences: list[tuple[int, int]]) -> None:
        for room in self._residual_kbps[: ct + 1]:
            for arc, kbps in differences:
                room[arc] -= kbps

    def _finished(self, wave: Wave) -> Wave:
        self.peak_kbps = np.maximum(self.peak_kbps, self._ceilings_kbps - np.array(self._residual_kbps))
        while self._releases:
            self._book(*self._releases.pop())
        return wave

    def _unblock(self, waiting: list[Move], detour: Detour) -> Wave:
        """Every waiting change needs room that another holds. Park holders on a third path, or else take them down."""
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
                for holder in _enough_holders(own, holders):
                    if holder.now and not holder.was_parked and id(holder) not in tried:
                        tried.add(id(holder))
                        found = detour(holder.now, self._open_directions(holder, arcs))
                        holder.was_parked = found is not None and self._try(holder, *found, parking)
        if parking.changes:
            return parking
        down = Wave("take down LSPs that block each other")
        victims = min(
            (_enough_holders(own, holders) for own in deficits),
            key=lambda ms: (max(m.ct for m in ms), sum(_kbps(m.now) for m in ms)),
        )
        for victim in victims:
            down.disrupted += [victim.now.name] if victim.now else []
            self._try(victim, None, [], down)
        return down

    def _open_directions(self, move: Move, wanted_arcs: set[int]) -> Flags:
        """Where an LSP could be parked: its own ways and those with room, but not on the arcs that it is to free."""
        is_open = (np.array(self._residual_kbps[: move.ct + 1]).min(axis=0) >= _kbps(move.now))[self._direction_arc]
        is_open[move.now_directions] = True
        return is_open & ~np.isin(self._direction_arc, list(wanted_arcs))

    def _differences(self, move: Move, lsp: Lsp | None, directions: list[int]) -> list[tuple[int, int]]:
        """(arc, kbit/s) for each way. An arc of shared capacity may have both a rise and a fall."""
        by_direction = dict.fromkeys(move.now_directions, -_kbps(move.now))
        for direction in directions:
            by_direction[direction] = by_direction.get(direction, 0) + _kbps(lsp)
        return [(self._direction_arc[direction], kbps) for direction, kbps in by_direction.items()]

    def _deficits(self, move: Move) -> dict[tuple[int, int], int]:
        """By (ct, arc): the room that a change lacks."""
        return {
            (ct, arc): kbps - room[arc]
            for ct, room in enumerate(self._residual_kbps[: move.ct + 1])
            for arc, kbps in self._differences(move, move.goal, move.goal_directions)
            if kbps > max(room[arc], 0)
        }


def _kbps(lsp: Lsp | None) -> int:
    return lsp.bandwidth_kbps if lsp else 0


def _enough_holders(deficits: dict[tuple[int, int], int], holders: dict[int, list[Move]]) -> list[Move]:
    """LSPs that are due to leave these rows, and free enough; lower classes and larger LSPs first."""
    chosen: dict[int, Move] = {}
    for (ct, arc), lacking_kbps in deficits.items():
        for move in sorted(
            (m for m in holders.get(arc, ()) if m.ct >= ct), key=lambda m: (id(m) not in chosen, m.ct, -_kbps(m.now))
        ):
            if lacking_kbps > 0:
                chosen[id(move)] = move
                lacking_kbps = lacking_kbps - _kbps(move.now)
    return list(chosen.values())
