"""Local search on the purchase: drop and swap modules, guided by the inequalities learnt so far.

Within one region of the network, a walk proposes a purchase that meets every known inequality, which takes
microseconds. Only then is the demand re-routed, and if it does not fit, the proof becomes a new inequality. Some moves
take a module from a link and may end a little dearer, so that the search does not settle in the first valley.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.solver.capacity.constraint_weighting import FROZEN, Ladder, Walker, walk
from larda.solver.capacity.cuts import CutPool, Cuts
from larda.solver.capacity.problem import Design, Expansion, design_for
from larda.solver.capacity.progress import Ledger
from larda.solver.capacity.separation import Judge
from larda.units import Floats, Ints

RUNGS_EACH_WAY = 4
STEPS_PER_WALK = 60
TRIES_PER_MOVE = 6
REGION_LINKS = (10, 50)
# A move that takes a module away may cost, on average, this share of a module's price.
TEMPERATURE = 0.1
KICK_CHANCE = 0.5
MOST_AMBITION = 0.02


class Search:
    def __init__(self, expansion: Expansion, ledger: Ledger, cuts: Cuts) -> None:
        self._expansion, self._ledger, self.pool = expansion, ledger, CutPool(cuts)
        self._judge = Judge(expansion, ledger, ledger.best.routing)
        self._random = np.random.default_rng(0)
        offer = expansion.offer
        smallest = np.where(offer.size_kbps > 0, offer.size_kbps, np.inf).argmin(axis=1)[:, None]
        self._module_kbps, self._module_price = (
            float(np.median(np.take_along_axis(values, smallest, axis=1)[offer.is_for_sale]))
            for values in (offer.size_kbps, offer.price)
        )
        # Caution keeps proposals clear of the broad inequalities, which stand for many unknown ones. It rises with
        # each refusal. Ambition is the saving asked of a proposal, and rises with each success.
        self._caution, self._ambition, self._is_cautious = 0.0, 0.0, False
        self._stand_at(ledger.best)

    def run(self, start: Design, patience: float, most_work: float, *, is_cautious: bool) -> None:
        """Search from a design until `patience` work has brought nothing."""
        ledger, self._is_cautious = self._ledger, is_cautious
        self._caution, self._ambition = 0.0, MOST_AMBITION / 2
        self._stand_at(start)
        best, work_at_best = start, ledger.work
        while best.cost and not ledger.is_settled and ledger.work < min(work_at_best + patience, most_work):
            self._move()
            if self._current.cost < best.cost * (1 - 1e-9):
                best, work_at_best = self._current, ledger.work
            elif self._current.cost > best.cost + self._module_price:
                self._stand_at(best)

    def try_out(self, added_kbps: Floats, phase: str) -> bool:
        verdict = self._judge(added_kbps)
        if not isinstance(verdict, Design):
            self.pool.learn(verdict, self._current.added_kbps)
            return False
        trimmed = (
            design_for(self._expansion, verdict.routing)
            if not self._expansion.free.has_path_count_limit.any()
            else None
        )
        self._stand_at(trimmed if trimmed and trimmed.cost < verdict.cost else verdict)
        self._ledger.consider(phase, self._current)
        return True

    def _move(self) -> None:
        rung, links = self._rung.copy(), np.arange(len(self._rung))
        centre = int(self._random.choice(np.flatnonzero(rung)))
        changed_at = self._region(centre)
        is_kick = self._ambition < 1e-4 and self._random.random() < KICK_CHANCE
        target = self._current.cost * (1 - 1e-9 - self._ambition)
        if is_kick:
            rung[centre], changed_at[centre] = rung[centre] - 1, FROZEN
            target += self._random.exponential(TEMPERATURE * self._module_price) + 1e-8 * target
        refusals = 0
        while refusals < TRIES_PER_MOVE and not self._ledger.is_settled:
            if not self._walk(rung, changed_at, target):
                self._caution, self._ambition = self._caution * 0.7, self._ambition / 2
                return
            proposal = self._ladder.kbps[links, rung]
            if self.pool.activate_broken(proposal):
                continue
            if self.try_out(proposal, "search"):
                self._ambition = self._ambition if is_kick else min(2 * self._ambition + 5e-4, MOST_AMBITION)
                return
            refusals += 1
            self._caution, self._ambition = self._caution * 1.2 + 0.003, self._ambition * 0.8

    def _stand_at(self, design: Design) -> None:
        offer, rungs = self._expansion.offer, [design.added_kbps]
        for _ in range(RUNGS_EACH_WAY):
            rungs = [offer.cheaper(rungs[0]), *rungs, offer.cover(rungs[-1] + 1)]
        kbps = np.column_stack([np.zeros_like(rungs[0]), *rungs])
        # Rungs that would lie below zero all came out as zero; drop them, and repeat the top one in their place.
        zeros = (kbps == 0).sum(axis=1) - 1
        kbps = np.take_along_axis(
            kbps, np.minimum(np.arange(kbps.shape[1]) + zeros[:, None], kbps.shape[1] - 1), axis=1
        )
        self._current, self._ladder = design, Ladder(kbps, np.column_stack([offer.cost(rung) for rung in kbps.T]))
        self._rung = np.maximum(RUNGS_EACH_WAY + 1 - zeros, 0)

    def _region(self, centre: int) -> Ints:
        """Freeze all links but a random number of those nearest to `centre`, by random lengths."""
        graph, random = self._expansion.free.graph, self._random
        lengths, nodes = random.exponential(size=len(graph.exit_node)) + 0.3, len(graph.first_exit) - 1
        ways = sparse.csr_array((lengths, graph.exit_node, graph.first_exit), shape=(nodes, nodes))
        distance = csgraph.dijkstra(ways, indices=graph.exit_node[graph.exit_link == centre], min_only=True)
        far_end = np.zeros(len(self._rung))
        np.maximum.at(far_end, graph.exit_link, distance[graph.exit_node])
        changed_at = np.full(len(far_end), FROZEN)
        changed_at[np.argsort(far_end, kind="stable")[: int(np.exp(random.uniform(*np.log(REGION_LINKS))))]] = 0
        return changed_at

    def _walk(self, rung: Ints, changed_at: Ints, target: float) -> bool:
        """Move `rung` in place. Return whether it now meets the active inequalities and the target."""
        cuts, is_free = self.pool.active, changed_at != FROZEN
        margin_kbps = (
            self._caution
            * self._module_kbps
            * np.maximum(np.einsum("cl,cl->c", cuts.weight, cuts.weight) - 4, 0)
            * self._is_cautious
        )
        slack_kbps = cuts.slack_kbps(self._ladder.kbps[np.arange(len(rung)), rung]) - margin_kbps * (
            cuts.weight[:, is_free].sum(axis=1) > 0
        )
        changed_at[is_free] = 0
        walker = Walker(rung, changed_at, slack_kbps, np.ones(len(slack_kbps)))
        weight, buffer = np.ascontiguousarray(cuts.weight.T), np.empty(len(slack_kbps), np.int64)
        taken = walk(
            self._ladder, weight, walker, target, self._module_kbps, 10, self._random.random(STEPS_PER_WALK), buffer
        )
        steps = taken + 1 if taken >= 0 else STEPS_PER_WALK
        self._ledger.work += 4e-4 + len(buffer) * (5e-10 * steps * is_free.sum() + 4e-9 * len(rung))
        return taken >= 0
