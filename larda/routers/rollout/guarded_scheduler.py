"""Waves whose increases fit in every guarded failure too, and the ways out when no change does."""

import numpy as np

from larda.config.classes import MAX_CLASSES
from larda.routers.rollout.failure_ledger import FailureLedger
from larda.routers.rollout.moves import Move, Placement, Wave
from larda.routers.rollout.reservations import Reservations
from larda.routers.rollout.waves import Scheduler
from larda.routers.state import State
from larda.units import Flags


class GuardedScheduler(Scheduler):
    def __init__(self, state: State, reservations: Reservations, ledger: FailureLedger) -> None:
        super().__init__(state, reservations, "move LSPs and their backups")
        self._ledger = ledger
        self._lowest_ct = ledger.failures.lowest_ct.min(initial=MAX_CLASSES)
        self._is_waived = np.zeros(len(ledger.failures.names), np.bool_)

    def _try_to_book(self, move: Move, target: Placement) -> bool:
        if move.ct < self._lowest_ct:
            return super()._try_to_book(move, target)
        effect = self._ledger.effect(move, target)
        if (self._ledger.breaks(effect) & ~self._is_waived).any() or not super()._try_to_book(move, target):
            return False
        self._ledger.book(effect)
        return True

    def _finished(self, wave: Wave) -> Wave:
        wave.lapses = self._ledger.finish_wave()
        return super()._finished(wave)

    def _unblock(self, waiting: list[Move]) -> Wave:
        """Change paths one at a time, or park. Failing that, give up as few failures as let some change through."""
        for way in (self._halves, self._parking):
            if (wave := way(waiting)).changes:
                return wave
        if fitting := [move for move in waiting if not self._reservations.deficits(move)]:
            self._is_waived |= min((self._breaks(move, move.goal) for move in fitting), key=np.count_nonzero)
            return self._all_that_fit(waiting)
        self._is_waived[:] = True
        return super()._unblock(waiting)

    def _park(self, move: Move, is_open: Flags, wave: Wave) -> bool:
        """Keep off the links of the LSP's own backup, if it can."""
        is_apart = ~np.isin(np.arange(len(is_open)) // 2, np.array(move.now.backup) // 2)
        return super()._park(move, is_open & is_apart, wave) or super()._park(move, is_open, wave)

    def _breaks(self, move: Move, target: Placement) -> Flags:
        """Tell per failure that is still held whether a change would break it."""
        return self._ledger.breaks(self._ledger.effect(move, target)) & ~self._is_waived

    def _halves(self, waiting: list[Move]) -> Wave:
        """Give LSPs only their new backup, or only their new primary, where that fits and both at once do not."""
        wave = Wave("change primaries and backups apart")
        for move in waiting:
            for half in (move.now.with_backup_of(move.goal), move.goal.with_backup_of(move.now)):
                if half.lsp not in (None, move.now.lsp, move.goal.lsp) and self._try(move, half, wave):
                    break
        return wave
