"""The method of multipliers (Hestenes, 1969; Powell, 1969) over all scenarios, with one sweep in each round."""

import logging
from dataclasses import dataclass, field

import numpy as np

from larda.solver.progress import Clock, Iteration
from larda.solver.survival.params import MultiplierParams
from larda.solver.survival.problem import INTACT, SurvivalProblem
from larda.solver.survival.rows import Penalty
from larda.solver.survival.search import Replayed, Search
from larda.units import KBPS_PER_MBPS, Floats

logger = logging.getLogger(__name__)


@dataclass(frozen=True, order=True)
class Standing:
    """How good some LSPs are. The lesser is the better."""

    intact_overflow_kbps: float
    loss_kbps: tuple[float, ...]
    """By BC, the highest first: its overflow and the stranded traffic that it counts, summed over the failures."""
    cost: float
    overflow_kbps: float = field(compare=False)
    worst_overflow: float = field(compare=False)
    """As a share of its limit."""

    @property
    def survives(self) -> bool:
        return not (self.intact_overflow_kbps or any(self.loss_kbps))


def standing_of(problem: SurvivalProblem, replayed: Replayed) -> Standing:
    overflow_kbps = np.maximum(replayed.load_kbps - problem.limit_kbps, 0)
    stranded_kbps = problem.intact.model.counts @ replayed.stranded_kbps.sum(axis=0)
    loss_kbps = overflow_kbps[1:].sum(axis=(0, 2)) + stranded_kbps
    return Standing(
        float(overflow_kbps[INTACT].sum()),
        tuple(loss_kbps[::-1].tolist()),
        replayed.cost,
        float(overflow_kbps.sum()),
        float((overflow_kbps.max(axis=0) / np.maximum(problem.ceilings_kbps, 1)).max()),
    )


class Multipliers:
    """Rounds of a search. They keep the best LSPs seen, which fit the intact network if the first ones did."""

    def __init__(self, search: Search, clock: Clock, params: MultiplierParams) -> None:
        self.search = search
        self.problem = problem = search.problem
        self.clock = clock
        self.params = params
        self.best = search.now
        self.best_standing = self.standing = standing_of(problem, search.now)
        self.history: list[Iteration] = []
        self._unit_slope = search.mean_cost / np.maximum(problem.ceilings_kbps, 1)
        self.restart(params.margin, params.first_penalty)

    def restart(
        self, margin: float, penalty: float, max_price: Floats | float = np.inf, *, keeps_intact: bool = False
    ) -> None:
        """Forget the multipliers. With `keeps_intact`, go back to the best LSPs, and make the intact limits hard."""
        limit_kbps = self.problem.limit_kbps
        self.multipliers = np.zeros_like(limit_kbps)
        self.average = np.zeros_like(limit_kbps)
        self._penalty = penalty
        self._max_price = max_price
        self._target_kbps = limit_kbps * (1 - margin)
        self._hard_limit_kbps: Floats | float = np.inf
        if keeps_intact:
            self.search.now = self.best
            self._target_kbps[INTACT] = np.maximum(limit_kbps[INTACT], self.best.load_kbps[INTACT])
            self._hard_limit_kbps = np.full_like(limit_kbps, np.inf)
            self._hard_limit_kbps[INTACT] = self._target_kbps[INTACT]

    @property
    def penalty(self) -> Penalty:
        slope = self._penalty * self._unit_slope
        return Penalty(self._target_kbps - self.multipliers / slope, slope, self._max_price, self._hard_limit_kbps)

    def add_backups(self) -> None:
        self.search.add_backups(self.penalty)
        self.consider()

    def settle(self, max_rounds: int) -> None:
        """Raise the penalty gently, so that primaries move only where backups cannot make room."""
        params = self.params
        costs = []
        for _ in range(max_rounds):
            if self.clock.is_up:
                return
            self._round("survival")
            self._penalty = min(self._penalty * params.penalty_growth, params.max_penalty)
            if self._penalty == params.max_penalty:
                costs.append(self.standing.cost)
            latest = costs[-params.min_settled_rounds :]
            is_settled = len(latest) == params.min_settled_rounds and self._costs_at_most(float(np.mean(latest)))
            if is_settled or self._costs_at_most(self.search.least_cost):
                return

    def _costs_at_most(self, cost: float) -> bool:
        return self.best_standing.survives and self.best_standing.cost <= cost * (1 + self.params.settled_gap)

    def repair(self, *, intact_only: bool = False) -> None:
        """Raise the penalty until nothing overflows, or the overflow no longer falls."""
        params = self.params
        least_kbps = np.inf
        futile_rounds = 0
        while futile_rounds < params.patience and not self.best_standing.survives and not self.clock.is_up:
            self._round("repair")
            self._penalty = min(self._penalty * params.repair_growth, params.max_repair_penalty)
            overflow_kbps = self.standing.intact_overflow_kbps if intact_only else self.standing.overflow_kbps
            if not overflow_kbps:
                return
            futile_rounds = 0 if overflow_kbps < least_kbps * (1 - params.min_gain) else futile_rounds + 1
            least_kbps = least_kbps if futile_rounds else overflow_kbps

    def polish(self, rounds: int) -> None:
        """Sweep without multipliers, so that no move is made that raises the penalty."""
        for _ in range(rounds):
            if self.best_standing.survives or self.clock.is_up:
                return
            self.search.sweep(self.penalty)
            self.consider()

    def _round(self, phase: str) -> None:
        penalty = self.penalty
        self.search.sweep(penalty)
        self.multipliers += self.params.step * (penalty.prices(self.search.now.load_kbps) - self.multipliers)
        self.average += self.params.newest_weight * (self.multipliers - self.average)
        self.consider()
        cost = self.standing.cost / KBPS_PER_MBPS
        self.history.append(
            Iteration(phase, cost, self.search.least_cost / KBPS_PER_MBPS, self.standing.worst_overflow)
        )
        logger.debug(
            "%s %d: cost %.6g, overflow %.2f%%", phase, len(self.history), cost, 100 * self.standing.worst_overflow
        )

    def consider(self) -> None:
        self.standing = self.offer(self.search.now)

    def offer(self, replayed: Replayed) -> Standing:
        """Keep LSPs if they are the best so far."""
        standing = standing_of(self.problem, replayed)
        if standing < self.best_standing:
            self.best = replayed
            self.best_standing = standing
        return standing
