"""The separation oracle, as in Benders decomposition (1962): a routing that fits a purchase, or cuts that it violates.

The routing that minimises the squared overflow either has none, or its overflows are multipliers that prove there
must be some. Each call starts from the last one's routing, so a small change takes a few rounds.
"""

import numpy as np

from larda.network.paths import Routing, take_routing
from larda.solver.capacity.cuts import Cuts, concat_cuts, heuristic_cut, kept_cuts, metric_closure, metric_cut
from larda.solver.capacity.params import SeparationParams
from larda.solver.capacity.problem import CapacityProblem, CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.path_flows import PathFlows
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.solver.routing.feasibility import solve_or_refute
from larda.units import Flags, Floats


class SeparationOracle:
    def __init__(
        self, problem: CapacityProblem, progress: CapacityProgress, routing: Routing, params: SeparationParams
    ) -> None:
        self._problem = problem
        self._progress = progress
        self._params = params
        self._flow = PathFlows(problem.uncapacitated, routing)

    def separate(self, added_kbps: Floats) -> CapacitySolution | Cuts:
        """Return the purchase with a routing that fits it, or else cuts that it violates."""
        problem = self._problem
        params = self._params
        flow = self._flow
        limit_kbps = problem.with_slack_arcs(problem.share * (problem.installed_kbps + added_kbps)[problem.arc_link])
        is_unbuilt = limit_kbps[0, : len(problem.arc_link)] == 0
        if (added_kbps < problem.least_kbps).any():
            return kept_cuts(problem)
        scale_kbps = limit_kbps + 1
        limit_kbps = np.maximum(limit_kbps - problem.with_slack_arcs(problem.kept_kbps), 0)
        shifted = np.zeros_like(limit_kbps)
        for round_number in range(params.max_rounds + 1):
            shifted = params.memory * np.maximum(shifted, 0) + flow.bc_load_kbps - limit_kbps * (1 - params.margin)
            multipliers = np.maximum(shifted, 0)
            overflow = ((flow.bc_load_kbps - limit_kbps - 1e-6) / scale_kbps).max()
            if overflow <= 0 or self._progress.clock.is_up or round_number == params.max_rounds:
                break
            looks_infeasible = self._reroute(shifted, limit_kbps, is_unbuilt) and round_number > 0
            if looks_infeasible and (cuts := self._violated_cuts(multipliers, is_unbuilt, added_kbps)):
                return cuts
        is_small = problem.uncapacitated.demand_count <= FEW_DEMANDS
        if overflow <= 0 and not (is_small and problem.uncapacitated.has_path_count_limit.any()):
            return problem.solution(added_kbps, take_routing(flow.routing, flow.routing.kbps > 0))
        if overflow > 0 and (cuts := self._violated_cuts(multipliers, is_unbuilt, added_kbps)):
            return cuts
        if is_small and overflow < params.close_overflow and not self._progress.clock.is_up:
            return self._decide_close_case(multipliers, is_unbuilt, added_kbps)
        return heuristic_cut(problem, multipliers, added_kbps)

    def _reroute(self, shifted_multiplier: Floats, limit_kbps: Floats, is_unbuilt: Flags) -> bool:
        """Price and shift every demand once. Return whether the multipliers that it began with promise a good cut."""
        params = self._params
        flow = self._flow
        multipliers = np.maximum(shifted_multiplier, 0)
        self._progress.work += self._problem.round_work
        hop_cost = multipliers.max() * np.where(is_unbuilt, len(is_unbuilt), params.hop_cost)
        uncapacitated = self._problem.uncapacitated
        priced = uncapacitated.with_costs(np.append(hop_cost, np.zeros(uncapacitated.class_count)))
        paid = (priced.demands.kbps * flow.find_paths(priced, multipliers).price).sum()
        paid_for_hops = (hop_cost * flow.bc_load_kbps[0, : len(is_unbuilt)])[~is_unbuilt].sum()
        violation = paid - paid_for_hops - (multipliers * limit_kbps).sum()
        priced_overflow = (multipliers * np.maximum(flow.bc_load_kbps - limit_kbps * (1 - params.margin), 0)).sum()
        for _ in range(params.sweeps_per_round):
            flow.sweep(priced, shifted_multiplier, np.ones_like(shifted_multiplier), 0.0)
        return bool(violation > params.min_violation * priced_overflow)

    def _violated_cuts(self, multipliers: Floats, is_unbuilt: Flags, added_kbps: Floats) -> Cuts | None:
        """Return the violated metric cuts of the multipliers, as they are and rounded: strong cuts have few values."""
        self._progress.work += 2 * self._problem.round_work
        rounded = np.round(multipliers / multipliers.max())
        metrics = (metric_closure(self._problem, candidate, is_unbuilt) for candidate in (multipliers, rounded))
        cuts = concat_cuts(*(metric_cut(self._problem, metric) for metric in metrics))
        is_violated = cuts.slack_kbps(added_kbps) < 0
        return cuts.take(is_violated) if is_violated.any() else None

    def _decide_close_case(self, multipliers: Floats, is_unbuilt: Flags, added_kbps: Floats) -> CapacitySolution | Cuts:
        """Ask the routing solver, which can fill links to the last kbit/s."""
        attempt = Progress(self._problem.at(added_kbps), self._progress.clock)
        routing = solve_or_refute(attempt, "augmented", may_branch=False)
        self._progress.work += 3 * len(attempt.history) * self._problem.round_work
        if routing is not None:
            return self._problem.solution(added_kbps, routing)
        if attempt.is_infeasible and attempt.multipliers.any():
            multipliers = attempt.multipliers
            if cuts := self._violated_cuts(multipliers, is_unbuilt, added_kbps):
                return cuts
        return heuristic_cut(self._problem, multipliers if multipliers.any() else attempt.multipliers, added_kbps)
