"""What is reserved in the intact network, as a rollout goes on.

During make-before-break an LSP holds the larger of its old and new bandwidth on each link of either path, and both
where the paths cross a link in opposite directions.
"""

from collections import defaultdict

import numpy as np

from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.routers.rollout.moves import Move, Placement
from larda.units import Flags, Ints

Deficits = dict[tuple[int, int], int]
"""The kbit/s that a change lacks, by (bc, arc)."""


class Reservations:
    def __init__(self, network: Network, model: BandwidthModel, load_kbps: Ints) -> None:
        """Start from a load of [ct, arc]. The model's classes are the class types."""
        self.network = network
        self.model = model
        self.direction_arc: list[int] = network.direction_arc.tolist()
        self.bcs_of: list[list[int]] = [np.flatnonzero(counted).tolist() for counted in model.counts.T]
        self.peak_kbps = model.bc_loads(load_kbps)
        self.ceilings_kbps = model.room_kbps(network.arc_capacity_kbps)
        self._residual_kbps: list[list[int]] = (self.ceilings_kbps - self.peak_kbps).tolist()
        self._releases: list[tuple[int, list[tuple[int, int]]]] = []

    def try_to_book(self, move: Move, target: Placement) -> bool:
        """Book a change if it fits. What it frees is free only once the wave is finished."""
        differences = self._differences(move.now, target)
        increases = [(arc, kbps) for arc, kbps in differences if kbps > 0]
        if any(self._residual_kbps[bc][arc] < kbps for bc in self.bcs_of[move.ct] for arc, kbps in increases):
            return False
        self._book(move.ct, increases)
        self._releases.append((move.ct, [(arc, kbps) for arc, kbps in differences if kbps < 0]))
        return True

    def finish_wave(self) -> None:
        self.peak_kbps = np.maximum(self.peak_kbps, self.ceilings_kbps - np.array(self._residual_kbps))
        while self._releases:
            self._book(*self._releases.pop())

    def deficits(self, move: Move) -> Deficits:
        differences = self._differences(move.now, move.goal)
        return {
            (bc, arc): kbps - self._residual_kbps[bc][arc]
            for bc in self.bcs_of[move.ct]
            for arc, kbps in differences
            if kbps > max(self._residual_kbps[bc][arc], 0)
        }

    def open_directions(self, move: Move) -> Flags:
        """Return where an LSP is, or would fit."""
        residual_kbps = np.min([self._residual_kbps[bc] for bc in self.bcs_of[move.ct]], axis=0)
        is_open: Flags = residual_kbps[self.direction_arc] >= move.now.kbps
        is_open[move.now.reserved_directions] = True
        return is_open

    def _book(self, ct: int, differences: list[tuple[int, int]]) -> None:
        for bc in self.bcs_of[ct]:
            for arc, kbps in differences:
                self._residual_kbps[bc][arc] -= kbps

    def _differences(self, now: Placement, target: Placement) -> list[tuple[int, int]]:
        """Return (arc, kbit/s) for each direction. An arc of shared capacity may have both a rise and a fall."""
        by_direction: defaultdict[int, int] = defaultdict(int)
        for placement, kbps in ((now, -now.kbps), (target, target.kbps)):
            for direction in placement.reserved_directions:
                by_direction[direction] += kbps
        return [(self.direction_arc[direction], kbps) for direction, kbps in by_direction.items()]
