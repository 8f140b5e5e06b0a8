"""Put LSP changes in an order in which no doll is ever exceeded.

During make-before-break an LSP holds the larger of its old and new bandwidth on each link of either path. A *wave* is
a set of changes whose increases all fit at once, so its routers may be done in any order, and so may its undoing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from larda.routers.state import Lsp
from larda.units import Flags, Ints


@dataclass
class Move:
    """One LSP's way from what the routers hold to what the plan wants. Arcs are today's."""

    now: Lsp | None
    now_arcs: list[int]
    goal: Lsp | None
    goal_arcs: list[int]
    ct: int
    was_parked: bool = False


@dataclass
class Wave:
    title: str
    changes: list[tuple[Lsp | None, Lsp | None]] = field(default_factory=list)
    disrupted: list[str] = field(default_factory=list)


Detour = Callable[[Lsp, Flags], tuple[Lsp, list[int]] | None]
"""Finds an LSP another path over the flagged arcs."""


class Scheduler:
    def __init__(self, load_kbps: Ints, ceilings_kbps: Ints) -> None:
        """Both are [ct, arc], for a class and all above it."""
        self.peak_kbps = load_kbps.copy()
        self._ceilings_kbps = ceilings_kbps
        self._room_kbps: list[list[int]] = (ceilings_kbps - load_kbps).tolist()
        self._releases: list[tuple[int, list[tuple[int, int]]]] = []

    def waves(self, moves: list[Move], detour: Detour) -> Iterator[Wave]:
        yield from self._release_first(moves)
        # The more important and the larger go first.
        waiting = sorted((m for m in moves if m.now != m.goal), key=lambda m: (-m.ct, -_kbps(m.goal)))
        while waiting:
            wave = Wave("move, grow and add LSPs")
            waiting = [move for move in waiting if not self._try(move, move.goal, move.goal_arcs, wave)]
            yield self._finished(wave if wave.changes else self._unblock(waiting, detour))

    def _release_first(self, moves: list[Move]) -> Iterator[Wave]:
        """An LSP cannot change its destination or priorities while it is up, so it is taken down and added again."""
        down, release = Wave("take down LSPs that must be set up anew"), Wave("remove and shrink LSPs")
        for move in moves:
            now, goal = move.now, move.goal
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
                self._try(move, in_place, move.now_arcs, release)
        yield from (self._finished(wave) for wave in (release, down) if wave.changes)

    def _try(self, move: Move, lsp: Lsp | None, arcs: list[int], wave: Wave) -> bool:
        """Book a change if it fits. What it frees is free only once the wave is finished."""
        differences = _differences(move, lsp, arcs)
        increases = [(arc, kbps) for arc, kbps in differences if kbps > 0]
        if any(room[arc] < kbps for room in self._room_kbps[: move.ct + 1] for arc, kbps in increases):
            return False
        self._book(move.ct, increases)
        self._releases.append((move.ct, [(arc, kbps) for arc, kbps in differences if kbps < 0]))
        wave.changes.append((move.now, lsp))
        move.now, move.now_arcs = lsp, arcs
        return True

    def _book(self, ct: int, differences: list[tuple[int, int]]) -> None:
        for room in self._room_kbps[: ct + 1]:
            for arc, kbps in differences:
                room[arc] -= kbps

    def _finished(self, wave: Wave) -> Wave:
        self.peak_kbps = np.maximum(self.peak_kbps, self._ceilings_kbps - np.array(self._room_kbps))
        while self._releases:
            self._book(*self._releases.pop())
        return wave

    def _unblock(self, waiting: list[Move], detour: Detour) -> Wave:
        """Every waiting change needs room that another holds. Park holders on a third path, or else take them down."""
        holders: dict[int, list[Move]] = {}
        for move in waiting:
            for arc in set(move.now_arcs) - set(move.goal_arcs):
                holders.setdefault(arc, []).append(move)
        deficits = sorted((self._deficits(move) for move in waiting), key=lambda own: sum(own.values()))
        parking, relieved, tried = Wave("park LSPs on a third path"), set[int](), set[int]()
        for own in deficits:
            arcs = {arc for _, arc in own}
            if not arcs & relieved:
                relieved |= arcs
                for holder in _enough_holders(own, holders):
                    if holder.now and not holder.was_parked and id(holder) not in tried:
                        tried.add(id(holder))
                        has_room = np.array(self._room_kbps[: holder.ct + 1]).min(axis=0) >= holder.now.bandwidth_kbps
                        has_room[holder.now_arcs], has_room[list(arcs)] = True, False
                        found = detour(holder.now, has_room)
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

    def _deficits(self, move: Move) -> dict[tuple[int, int], int]:
        """By (ct, arc): the room that a change lacks."""
        return {
            (ct, arc): kbps - room[arc]
            for ct, room in enumerate(self._room_kbps[: move.ct + 1])
            for arc, kbps in _differences(move, move.goal, move.goal_arcs)
            if kbps > max(room[arc], 0)
        }


def _kbps(lsp: Lsp | None) -> int:
    return lsp.bandwidth_kbps if lsp else 0


def _differences(move: Move, lsp: Lsp | None, arcs: list[int]) -> list[tuple[int, int]]:
    by_arc = dict.fromkeys(move.now_arcs, -_kbps(move.now))
    for arc in arcs:
        by_arc[arc] = by_arc.get(arc, 0) + _kbps(lsp)
    return list(by_arc.items())


def _enough_holders(deficits: dict[tuple[int, int], int], holders: dict[int, list[Move]]) -> list[Move]:
    """LSPs that are due to leave these rows, and free enough; lower classes and larger LSPs first."""
    chosen: dict[int, Move] = {}
    for (ct, arc), lacking_kbps in deficits.items():
        for move in sorted(
            (m for m in holders.get(arc, ()) if m.ct >= ct), key=lambda m: (id(m) not in chosen, m.ct, -_kbps(m.now))
        ):
            if lacking_kbps > 0:
                chosen[id(move)], lacking_kbps = move, lacking_kbps - _kbps(move.now)
    return list(chosen.values())
