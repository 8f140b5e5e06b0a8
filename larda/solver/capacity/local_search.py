"""Local search on the purchase: drop and swap modules, guided by the inequalities learnt so far.

Within one region of the network, a walk proposes a purchase that meets every known inequality, which takes
microseconds. Only then is the demand re-routed, and if it does not fit, the proof becomes a new inequality. Some moves
take a module from a link and may end a little dearer, so that the search does not settle in the first valley.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.solver.capacity.constraint_weighting import FROZEN, CapacityOptions, Walker, walk
from larda.solver.capacity.cuts import CutPool, Cuts
from larda.solver.capacity.problem import CapacitySolution, Expansion, solution_for
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.separation import SeparationOracle
from larda.units import Floats, Ints

RUNGS_EACH_WAY = 4
STEPS_PER_WALK = 60
TRIES_PER_MOVE = 6
REGION_LINKS = (10, 50)
# A move that takes a module away may cost, on average, this share of a module's price.
TEMPERATURE = 0.1
KICK_CHANCE = 0.5
MAX_AMBITION = 0.02


class Search:
    def __init__(self, expansion: Expansion, progress: CapacityProgress, cuts: Cuts) -> None:
        self._expansion = expansion
        self._progress = progress
        self.pool = CutPool(cuts)
        self._judge = SeparationOracle(expansion, progress, progress.best.routing)
        self._random = np.random.default_rng(0)
        offer = expansion.offer
        smallest = np.where(offer.size_kbps > 0, offer.size_kbps, np.inf).argmin(axis=1)[:, None]
        self._module_kbps, self._module_price = (
            float(np.median(np.take_along_axis(values, smallest, axis=1)[offer.is_for_sale]))
            for values in (offer.size_kbps, offer.price)
        )
        # Caution keeps proposals clear of the broad inequalities, which stand for many unknown ones. It rises with
        # each refusal. Ambition is the saving asked of a proposal, and rises with each success.
        self._caution = 0.0
        self._ambition = 0.0
        self._is_cautious = False
        self._stand_at(progress.best)

    def run(self, start: CapacitySolution, patience: float, max_work: float, *, is_cautious: bool) -> None:
        """Search from a design until `patience` work has brought nothing."""
        progress = self._progress
        self._is_cautious = is_cautious
        self._caution = 0.0
        self._ambition = MAX_AMBITION / 2
        self._stand_at(start)
        best = start
        work_at_best = progress.work
        while best.cost and not progress.is_settled and progress.work < min(work_at_best + patience, max_work):
            self._move()
            if self._current.cost < best.cost * (1 - 1e-9):
                best = self._current
                work_at_best = progress.work
            elif self._current.cost > best.cost + self._module_price:
                self._stand_at(best)

    def try_out(self, added_kbps: Floats, phase: str) -> bool:
        verdict = self._judge(added_kbps)
        if not isinstance(verdict, CapacitySolution):
            self.pool.learn(verdict, self._current.added_kbps)
            return False
        trimmed = (
            solution_for(self._expansion, verdict.routing)
            if not self._expansion.free.has_path_count_limit.any()
            else None
        )
        self._stand_at(trimmed if trimmed and trimmed.cost < verdict.cost else verdict)
        self._progress.consider(phase, self._current)
        return True

    def _move(self) -> None:
        option = self._option.copy()
        links = np.arange(len(self._option))
        centre = int(self._random.choice(np.flatnonzero(option)))
        changed_at = self._region(centre)
        is_kick = self._ambition < 1e-4 and self._random.random() < KICK_CHANCE
        target = self._current.cost * (1 - 1e-9 - self._ambition)
        if is_kick:
            option[centre] = option[centre] - 1
            changed_at[centre] = FROZEN
            target += self._random.exponential(TEMPERATURE * self._module_price) + 1e-8 * target
        refusals = 0
        while refusals < TRIES_PER_MOVE and not self._progress.is_settled:
            if not self._walk(option, changed_at, target):
                self._caution = self._caution * 0.7
                self._ambition = self._ambition / 2
                return
            proposal = self._options.kbps[links, option]
            if self.pool.activate_broken(proposal):
                continue
            if self.try_out(proposal, "search"):
                self._ambition = self._ambition if is_kick else min(2 * self._ambition + 5e-4, MAX_AMBITION)
                return
            refusals += 1
            self._caution = self._caution * 1.2 + 0.003
            self._ambition = self._ambition * 0.8

    def _stand_at(self, design: CapacitySolution) -> None:
        offer = self._expansion.offer
        rungs = [design.added_kbps]
        for _ in range(RUNGS_EACH_WAY):
            rungs = [offer.cheaper(rungs[0]), *rungs, offer.cover(rungs[-1] + 1)]
        kbps = np.column_stack([np.zeros_like(rungs[0]), *rungs])
        # Rungs that would lie below zero all came out as zero; drop them, and repeat the top one in their place.
        zeros = (kbps == 0).sum(axis=1) - 1
        kbps = np.take_along_axis(
            kbps, np.minimum(np.arange(kbps.shape[1]) + zeros[:, None], kbps.shape[1] - 1), axis=1
        )
        self._current = design
        self._options = CapacityOptions(kbps, np.column_stack([offer.cost(option) for option in kbps.T]))
        self._option = np.maximum(RUNGS_EACH_WAY + 1 - zeros, 0)

    def _region(self, centre: int) -> Ints:
        """Freeze all links but a random number of those nearest to `centre`, by random lengths."""
        graph = self._expansion.free.graph
        random = self._random
        lengths = random.exponential(size=len(graph.out_node)) + 0.3
        nodes = len(graph.first_out) - 1
        directions = sparse.csr_array((lengths, graph.out_node, graph.first_out), shape=(nodes, nodes))
        distance = csgraph.dijkstra(
            directions, indices=graph.out_node[(graph.out_direction // 2) == centre], min_only=True
        )
        far_end = np.zeros(len(self._option))
        np.maximum.at(far_end, (graph.out_direction // 2), distance[graph.out_node])
        changed_at = np.full(len(far_end), FROZEN)
        changed_at[np.argsort(far_end, kind="stable")[: int(np.exp(random.uniform(*np.log(REGION_LINKS))))]] = 0
        return changed_at

    def _walk(self, option: Ints, changed_at: Ints, target: float) -> bool:
        """Move `option` in place. Return whether it now meets the active inequalities and the target."""
        cuts = self.pool.active
        is_free = changed_at != FROZEN
        margin_kbps = (
            self._caution
            * self._module_kbps
            * np.maximum(np.einsum("cl,cl->c", cuts.weight, cuts.weight) - 4, 0)
            * self._is_cautious
        )
        slack_kbps = cuts.slack_kbps(self._options.kbps[np.arange(len(option)), option]) - margin_kbps * (
            cuts.weight[:, is_free].sum(axis=1) > 0
        )
        changed_at[is_free] = 0
        walker = Walker(option, changed_at, slack_kbps, np.ones(len(slack_kbps)))
        weight = np.ascontiguousarray(cuts.weight.T)
        buffer = np.empty(len(slack_kbps), np.int64)
        taken = walk(
            self._options, weight, walker, target, self._module_kbps, 10, self._random.random(STEPS_PER_WALK), buffer
        )
        steps = taken + 1 if taken >= 0 else STEPS_PER_WALK
        self._progress.work += 4e-4 + len(buffer) * (5e-10 * steps * is_free.sum() + 4e-9 * len(option))
        return taken >= 0
