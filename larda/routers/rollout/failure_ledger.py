"""What each guarded failure would put on each arc, as a rollout goes on.

In a failure an LSP is on its primary, or on its backup if only the primary is hit, or nowhere. While it changes, it
counts with the larger of its old and its new load on each arc.
"""

from dataclasses import dataclass

import numpy as np

from larda.network.bandwidth_model import BandwidthModel
from larda.network.model import Network
from larda.routers.rollout.guarded_failures import GuardedFailures
from larda.routers.rollout.moves import Move, Placement
from larda.units import Flags, Ints

_NO_LIMIT_KBPS = 2**60


@dataclass(frozen=True)
class Effect:
    """What a change does to the loads of a few arcs, and to the number of stranded LSPs."""

    ct: int
    arcs: list[int]
    kbps: Ints
    """[one of those arcs, failure]"""
    stranded: Ints
    """Per failure: 1, 0 or -1."""


class FailureLedger:
    def __init__(
        self, network: Network, failures: GuardedFailures, model: BandwidthModel, room_kbps: Ints, load_kbps: Ints
    ) -> None:
        """Start from a load of [bc, arc, failure] that survives all these failures. The model is by class type."""
        self.failures = failures
        self._arc_of: list[int] = [*network.direction_arc.tolist(), -1]  # which a direction that is gone finds
        self._router = {name: index for index, name in enumerate(network.router_names)}
        self._bcs_of = [np.flatnonzero(counted)[:, None] for counted in model.counts.T]
        self._applies = failures.applies(model.counts)
        self._limit_kbps = np.where(self._applies, room_kbps[:, :, None], _NO_LIMIT_KBPS)
        self._residual_kbps = self._limit_kbps - load_kbps
        self._least_residual_kbps = self._residual_kbps.copy()
        self._freed_kbps = np.zeros_like(load_kbps)
        self._stranded = np.zeros(len(failures.names), np.int64)
        self._rescued = np.zeros_like(self._stranded)

    def effect(self, move: Move, target: Placement) -> Effect:
        hops = (*move.now.primary, *move.now.backup, *target.primary, *target.backup)
        arcs = sorted({self._arc_of[direction] for direction in hops} - {-1})
        row_of = {arc: row for row, arc in enumerate(arcs)}
        kbps = np.zeros((len(arcs), len(self._stranded)), np.int64)
        stranded = np.zeros_like(self._stranded)
        for placement, sign in ((move.now, -1), (target, 1)):
            if placement.lsp:
                is_hit = self.hits(placement.primary)
                switches = is_hit & ~self.hits(placement.backup)
                holds_backup = switches | placement.standby_reserves
                for directions, is_used in ((placement.primary, ~is_hit), (placement.backup, holds_backup)):
                    rows = [row_of[arc] for direction in directions if (arc := self._arc_of[direction]) >= 0]
                    kbps[rows] += sign * placement.kbps * is_used
                stranded += sign * (is_hit & ~switches & self.is_owed(placement))
        return Effect(move.ct, arcs, kbps, stranded)

    def hits(self, directions: list[int]) -> Flags:
        """Tell per failure whether a path is of no use in it, as an empty one always is."""
        arcs = [self._arc_of[direction] for direction in directions] or [-1]
        return np.logical_or.reduce(self.failures.is_down[arcs])

    def is_owed(self, placement: Placement) -> Flags:
        """Tell per failure whether an LSP's class is guarded against it, and its ends still have a path."""
        if not (lsp := placement.lsp):
            return np.zeros(len(self._stranded), np.bool_)
        island = self.failures.island
        return (self.failures.lowest_ct <= lsp.ct) & (island[self._router[lsp.head]] == island[self._router[lsp.tail]])

    def breaks(self, effect: Effect) -> Flags:
        """Tell per failure whether a change would strand the LSP in it, or not fit."""
        room_kbps = np.maximum(self._residual_kbps[self._bcs_of[effect.ct], effect.arcs].min(axis=0), 0)
        return (effect.kbps > room_kbps).any(axis=0) | (effect.stranded > 0)

    def book(self, effect: Effect) -> None:
        """Book a change, fit or not. What it frees is free only once the wave is finished."""
        self._residual_kbps[self._bcs_of[effect.ct], effect.arcs] -= np.maximum(effect.kbps, 0)
        self._freed_kbps[self._bcs_of[effect.ct], effect.arcs] -= np.minimum(effect.kbps, 0)
        self._stranded += effect.stranded > 0
        self._rescued += effect.stranded < 0

    def finish_wave(self) -> list[str]:
        """Return the failures that were not survived at the wave's worst moment."""
        is_lost = (self._residual_kbps < 0).any(axis=(0, 1)) | (self._stranded > 0)
        np.minimum(self._least_residual_kbps, self._residual_kbps, out=self._least_residual_kbps)
        self._residual_kbps += self._freed_kbps
        self._stranded -= self._rescued
        self._freed_kbps.fill(0)
        self._rescued.fill(0)
        return [self.failures.names[failure] for failure in np.flatnonzero(is_lost)]

    def peak_kbps(self) -> Ints:
        """Return [bc, arc]: the most that a failure has asked, up to the ceiling."""
        asked_kbps = self._limit_kbps - np.maximum(self._least_residual_kbps, 0)
        return (asked_kbps * self._applies).max(axis=2, initial=0)
