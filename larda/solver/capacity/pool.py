"""The inequalities that the search has learnt."""

import numpy as np

from larda.solver.capacity.cuts import Cuts, joined
from larda.units import Floats

MOST_ACTIVE_CUTS = 1200
ACTIVATED_AT_ONCE = 20


class CutPool:
    """Walks see only the active inequalities. The others are checked before a purchase goes to the judge."""

    def __init__(self, cuts: Cuts) -> None:
        self._resting, self._learnt = cuts, [cuts.take(np.zeros(0, np.int64))]
        self.active = self._learnt[0]

    @property
    def all(self) -> Cuts:
        return joined(self._resting, *self._learnt)

    def learn(self, cuts: Cuts, around_kbps: Floats) -> None:
        self._learnt.append(cuts)
        self._activate(cuts, around_kbps)

    def activate_broken(self, added_kbps: Floats) -> bool:
        slack_kbps = self._resting.slack_kbps(added_kbps)
        broken = np.flatnonzero(slack_kbps < 0)
        if len(broken):
            worst = broken[np.argsort(slack_kbps[broken], kind="stable")[:ACTIVATED_AT_ONCE]]
            self._activate(self._resting.take(worst), added_kbps)
        return len(broken) > 0

    def _activate(self, cuts: Cuts, around_kbps: Floats) -> None:
        if len(self.active.need_kbps) > MOST_ACTIVE_CUTS:
            self._resting, self._learnt = self.all, []
            tightest = np.argsort(self.active.slack_kbps(around_kbps), kind="stable")[: 3 * MOST_ACTIVE_CUTS // 4]
            self.active = self.active.take(tightest)
        self.active = joined(self.active, cuts)
