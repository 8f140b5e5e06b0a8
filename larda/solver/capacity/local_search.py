"""Large neighbourhood search (Shaw, 1998) on the purchase, with cuts generated lazily as in Benders decomposition.

Within one region of the network, constraint weighting proposes a purchase that meets every known cut, which takes
microseconds. Only then does the oracle re-route the demand, and if it does not fit, the proof becomes a new cut.
As in iterated local search, some moves are perturbations: they take a module from a link, and may end a little dearer.
"""

import numpy as np
from scipy.sparse import csgraph

from larda.solver.capacity.constraint_weighting import FROZEN, WeightingState, weighting_search
from larda.solver.capacity.cuts import CutPool, Cuts
from larda.solver.capacity.params import CapacityParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.capacity.separation import SeparationOracle
from larda.units import Flags, Floats, Ints


class LocalSearch:
    def __init__(
        self, problem: CapacityProblem, progress: CapacityProgress, cuts: Cuts, params: CapacityParams
    ) -> None:
        self._problem = problem
        self.progress = progress
        self._params = params.search
        self._weighting = params.weighting
        self.pool = CutPool(cuts, params.cuts)
        self._oracle = SeparationOracle(problem, progress, progress.best.routing, params.separation)
        self._random = np.random.default_rng(params.search.seed)
        modules = problem.modules
        for_sale = np.flatnonzero(modules.is_for_sale)
        smallest = np.where(modules.size_kbps > 0, modules.size_kbps, np.inf).argmin(axis=1)[for_sale]
        self._module_kbps = float(np.median(modules.size_kbps[for_sale, smallest]))
        self._module_price = float(np.median(modules.price[for_sale, smallest]))
        self._saving = 0.0  # The share of the cost that a proposal must save. It rises with each success.
        # This keeps proposals clear of the broad cuts, which stand for many unknown ones. It rises with each rejection.
        self._margin = 0.0
        self._uses_margin = False
        self._move_to(progress.best)

    def run(self, start: CapacitySolution, patience: float, max_work: float, *, uses_margin: bool) -> None:
        """Search from a solution until `patience` work has brought nothing."""
        progress = self.progress
        self._uses_margin = uses_margin
        self._margin = 0.0
        self._saving = self._params.max_saving / 2
        self._move_to(start)
        best = start
        work_at_best = progress.work
        while best.cost and not progress.is_done and progress.work < min(work_at_best + patience, max_work):
            self._search_region()
            if self._current.cost < best.cost * (1 - 1e-9):
                best = self._current
                work_at_best = progress.work
            elif self._current.cost > best.cost + self._module_price:
                self._move_to(best)

    def try_purchase(self, added_kbps: Floats, phase: str) -> bool:
        """Move to a purchase if the demand fits it, and otherwise learn the oracle's cuts. Return whether it fits."""
        answer = self._oracle.separate(added_kbps)
        if isinstance(answer, Cuts):
            self.pool.learn(answer, self._current.added_kbps)
            return False
        may_trim = not self._problem.uncapacitated.has_path_count_limit.any()
        trimmed = self._problem.buy_for(answer.routing) if may_trim else None
        self._move_to(trimmed if trimmed and trimmed.cost < answer.cost else answer)
        self.progress.consider(phase, self._current)
        return True

    def _search_region(self) -> None:
        """Propose purchases that differ only near a random link, until one fits or too many are rejected."""
        params = self._params
        option = self._option.copy()
        centre = int(self._random.choice(np.flatnonzero(option)))
        is_free = self._region(centre)
        is_perturbation = self._saving < 1e-4 and self._random.random() < params.perturbation_chance
        target = self._current.cost * (1 - 1e-9 - self._saving)
        if is_perturbation:
            option[centre] -= 1
            is_free[centre] = False
            target += self._random.exponential(params.temperature * self._module_price) + 1e-8 * target
        rejections = 0
        while rejections < params.max_rejections and not self.progress.is_done:
            if not self._propose(option, is_free, target):
                self._margin *= 0.7
                self._saving /= 2
                return
            proposal = self._option_kbps[np.arange(len(option)), option]
            if self.pool.activate_violated(proposal):
                continue
            if self.try_purchase(proposal, "search"):
                if not is_perturbation:
                    self._saving = min(2 * self._saving + 5e-4, params.max_saving)
                return
            rejections += 1
            self._margin = self._margin * 1.2 + 0.003
            self._saving *= 0.8

    def _move_to(self, solution: CapacitySolution) -> None:
        """Make a solution the current one, and list each link's options around it."""
        modules = self._problem.modules
        nearby = [solution.added_kbps]
        for _ in range(self._params.options_each_way):
            nearby = [modules.cheaper(nearby[0]), *nearby, modules.cover(nearby[-1] + 1)]
        kbps = np.column_stack([np.zeros_like(nearby[0]), *nearby])
        # Options that would lie below zero all came out as zero; drop them, and repeat the top one in their place.
        zeros = (kbps == 0).sum(axis=1) - 1
        kept = np.minimum(np.arange(kbps.shape[1]) + zeros[:, None], kbps.shape[1] - 1)
        self._current = solution
        self._option_kbps = np.take_along_axis(kbps, kept, axis=1)
        self._option_cost = np.column_stack([modules.cost(added_kbps) for added_kbps in self._option_kbps.T])
        self._option = np.maximum(self._params.options_each_way + 1 - zeros, 0)

    def _region(self, centre: int) -> Flags:
        """Flag a random number of the links that are nearest to `centre`, by random lengths."""
        graph = self._problem.routing_problem.graph
        out_link = graph.out_direction // 2
        digraph = self._problem.digraph(self._random.exponential(size=len(out_link)) + 0.3)
        distance = csgraph.dijkstra(digraph, indices=graph.out_node[out_link == centre], min_only=True)
        far_end = np.zeros(len(self._option))
        np.maximum.at(far_end, out_link, distance[graph.out_node])
        size = int(np.exp(self._random.uniform(*np.log(self._params.region_links))))
        is_near = np.zeros(len(far_end), np.bool_)
        is_near[np.argsort(far_end, kind="stable")[:size]] = True
        return is_near

    def _propose(self, option: Ints, is_free: Flags, target: float) -> bool:
        """Change the free links' `option` in place. Return whether it now meets the active cuts and the target."""
        cuts = self.pool.active
        count = len(cuts.need_kbps)
        slack_kbps = cuts.slack_kbps(self._option_kbps[np.arange(len(option)), option])
        if self._uses_margin:
            breadth = np.maximum(np.einsum("cl,cl->c", cuts.coefficient, cuts.coefficient) - 4, 0)
            touches_region = cuts.coefficient[:, is_free].sum(axis=1) > 0
            slack_kbps -= self._margin * self._module_kbps * breadth * touches_region
        state = WeightingState(
            self._option_kbps,
            self._option_cost,
            np.ascontiguousarray(cuts.coefficient.T),
            self._module_kbps,
            self._weighting.max_jump,
            option,
            np.where(is_free, 0, FROZEN),
            slack_kbps,
            np.ones(count),
        )
        draws = self._random.random(self._weighting.max_steps)
        taken = weighting_search(state, target, draws, np.empty(count, np.int64))
        steps = taken + 1 if taken >= 0 else self._weighting.max_steps
        self.progress.work += 4e-4 + count * (5e-10 * steps * is_free.sum() + 4e-9 * len(option))
        return taken >= 0
