"""From the linear relaxation to whole modules: a dive, and then a large neighbourhood search (Shaw, 1998).

A step of the dive buys modules for the links that would fill them best, and lets the traffic settle on them. A trial of
the search takes a module from a few links, and dives again.
"""

from dataclasses import dataclass, field

import numpy as np

from larda.solver.capacity.dive import buy_for_fullest
from larda.solver.progress import Clock, Iteration
from larda.solver.survival.lsps import Lsps
from larda.solver.survival.problem import INTACT
from larda.solver.survival.purchase.params import DescentParams, PurchaseParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.solver.survival.purchase.relaxation import Relaxation
from larda.solver.survival.search import Replayed, Search
from larda.units import Floats

# An exposed purchase may lose this share more than the first, or a trace of loss would outweigh any cost.
_TOLERATED_LOSS = 0.02


@dataclass(frozen=True)
class Candidate:
    """A purchase, with LSPs that fit it when nothing has failed."""

    added_kbps: Floats
    cost: float
    lsps: Lsps = field(repr=False)
    loss_kbps: Floats
    """Per BC, over all failures: what is stranded, or overflows the links for which nothing is sold."""

    @property
    def survives(self) -> bool:
        return not self.loss_kbps.any()


def candidate_for(problem: PurchaseProblem, replayed: Replayed, spare: float, least_kbps: Floats) -> Candidate | None:
    """Buy what some LSPs need, and `least_kbps` anyway. Return None if no purchase lets them fit the intact network."""
    survival = problem.uncapacitated
    modules = problem.capacity.modules
    overflow_kbps = np.maximum(replayed.load_kbps - survival.limit_kbps, 0)
    if overflow_kbps[INTACT].any():
        return None
    loss_kbps = overflow_kbps.sum(axis=(0, 2)) + survival.intact.model.counts @ replayed.stranded_kbps.sum(axis=0)
    added_kbps = modules.cover(np.maximum(problem.need_kbps(replayed.load_kbps, spare), least_kbps))
    return Candidate(added_kbps, problem.capacity.cost(added_kbps), replayed.lsps, loss_kbps)


class Descent:
    """It keeps the cheapest purchase that loses no more than the LSPs that it starts from."""

    def __init__(
        self,
        problem: PurchaseProblem,
        lsps: Lsps,
        clock: Clock,
        params: PurchaseParams,
        least_kbps: Floats | None = None,
    ) -> None:
        self._problem = problem
        self._clock = clock
        self._spare = params.relaxation.spare
        self._least_kbps = np.zeros_like(problem.unit_price) if least_kbps is None else least_kbps
        self._search = Search(problem.uncapacitated, lsps, params.sweep)
        self.relaxation = Relaxation(problem, self._search, params.relaxation)
        self.history: list[Iteration] = []
        self.best = self._candidate(self._spare)
        """None until some LSPs fit the intact network."""
        self.tightest = self._candidate(0.0)
        """The cheapest with nothing to spare."""
        self._best_state = self._search.now, self.relaxation.multipliers
        self._max_loss_kbps = self.best.loss_kbps * (1 + _TOLERATED_LOSS) if self.best else 0.0
        self._visits = 0

    def relax_and_dive(self, params: DescentParams) -> None:
        bought_kbps = self._least_kbps.copy()
        self._rounds(params.relaxed_rounds, bought_kbps, 1.0, params)
        self._dive(bought_kbps, params, "dive")

    def improve(self, params: DescentParams, effort: float) -> None:
        random = np.random.default_rng(params.seed)
        last_visit = self._visits + effort * params.max_trial_work / len(self._least_kbps)
        for _ in range(int(effort * params.max_trials_per_link * len(self._least_kbps))):
            if not (self.best and self.best.cost) or self._visits > last_visit or self._clock.is_up:
                return
            self._search.now, self.relaxation.multipliers = self._best_state
            bought_kbps = self._released(self.best.added_kbps, random, params)
            self._rounds(params.rounds_per_trial, bought_kbps, params.penalty_factor ** random.random(), params)
            self._dive(bought_kbps, params, "search")

    def _released(self, added_kbps: Floats, random: np.random.Generator, params: DescentParams) -> Floats:
        """Return the purchase less a module on a few links, mostly those that would lose least by it."""
        fewer_kbps = self._problem.capacity.modules.cheaper(added_kbps)
        links = np.flatnonzero(added_kbps > 0)
        filled = (self._need_kbps() - fewer_kbps)[links] / (added_kbps - fewer_kbps)[links]
        count = random.integers(params.max_released) + 1
        released = links[np.argsort(filled + random.random(len(links)), kind="stable")[:count]]
        bought_kbps = added_kbps.copy()
        bought_kbps[released] = fewer_kbps[released]
        return bought_kbps

    def _dive(self, bought_kbps: Floats, params: DescentParams, phase: str) -> None:
        modules = self._problem.capacity.modules
        for _ in range(params.max_steps):
            self._consider(phase)
            need_kbps = np.minimum(self._need_kbps(), self.relaxation.most_kbps)
            if self._clock.is_up or not buy_for_fullest(modules, need_kbps, bought_kbps, params.fixed_per_step):
                return
            if self.best and self._problem.capacity.cost(bought_kbps) > self.best.cost:
                return
            self._rounds(params.rounds_per_step, bought_kbps, params.penalty_factor, params)

    def _rounds(self, count: int, bought_kbps: Floats, penalty_factor: float, params: DescentParams) -> None:
        for _ in range(count):
            if self._clock.is_up:
                return
            self._visits += max(self.relaxation.round(bought_kbps, penalty_factor), params.min_round_visits)

    def _need_kbps(self) -> Floats:
        return self._problem.need_kbps(self._search.now.load_kbps, self._spare)

    def _candidate(self, spare: float) -> Candidate | None:
        return candidate_for(self._problem, self._search.now, spare, self._least_kbps)

    def _consider(self, phase: str) -> None:
        if (tight := self._candidate(0.0)) and self._is_no_worse(tight, self.tightest):
            self.tightest = tight
        is_within = (self._need_kbps() <= self.relaxation.most_kbps).all()
        if is_within and (own := self._candidate(self._spare)) and self._is_no_worse(own, self.best):
            if not self.best or own.cost < self.best.cost:
                self.history.append(Iteration(phase, own.cost, 0.0, 0.0))
            self.best = own
            self._best_state = self._search.now, self.relaxation.multipliers

    def _is_no_worse(self, own: Candidate, other: Candidate | None) -> bool:
        if other is None:
            return bool((own.loss_kbps <= self._max_loss_kbps).all())
        if own.survives != other.survives:
            return own.survives
        return own.cost <= other.cost * (1 + 1e-12) and bool((own.loss_kbps <= self._max_loss_kbps).all())
