"""Does the demand fit a purchase? The answer is a routing, or an inequality that the purchase breaks.

The routing that minimises the squared overflow either has none, or its overflows are multipliers that prove there
must be some. Each question starts from the last answer's routing, so a small change takes a few rounds.
"""

import numpy as np

from larda.network.paths import Routing, take_routing
from larda.solver.capacity.cuts import Cuts, guessed_cut, joined, metric_cut, tightened
from larda.solver.capacity.problem import CapacitySolution, Expansion
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.path_flows import PathFlows
from larda.solver.progress import FEW_DEMANDS, Progress
from larda.solver.routing.feasibility import solve_or_refute
from larda.units import Flags, Floats

MAX_ROUNDS = 30
SWEEPS_PER_ROUND = 3
# Aiming a little below the limits lets the overflow reach zero in a finite number of rounds.
MARGIN = 5e-4
# A row remembers this share of its last pressure, which speeds up the close cases.
MEMORY = 0.8
# Each hop costs this share of the largest pressure, so that paths do not wander over arcs that are free so far.
HOP_COST = 3e-4
# At best, a proof's excess equals the overflow priced by it. This share of that makes a good inequality.
STRONG_PROOF = 0.5
CLOSE_CALL = 0.01


class SeparationOracle:
    def __init__(self, expansion: Expansion, ledger: CapacityProgress, routing: Routing) -> None:
        self._expansion = expansion
        self._ledger = ledger
        self._flow = PathFlows(expansion.free, routing)

    def __call__(self, added_kbps: Floats) -> CapacitySolution | Cuts:
        expansion = self._expansion
        flow = self._flow
        limit_kbps = expansion.with_slack_arcs(
            expansion.share * (expansion.installed_kbps + added_kbps)[expansion.arc_link]
        )
        is_unbuilt = limit_kbps[0, : len(expansion.arc_link)] == 0
        shifted_multiplier = np.zeros_like(limit_kbps)
        for round_number in range(MAX_ROUNDS + 1):
            shifted_multiplier = (
                MEMORY * np.maximum(shifted_multiplier, 0) + flow.bc_load_kbps - limit_kbps * (1 - MARGIN)
            )
            multipliers = np.maximum(shifted_multiplier, 0)
            overflow = ((flow.bc_load_kbps - limit_kbps - 1e-6) / (limit_kbps + 1)).max()
            if overflow <= 0 or self._ledger.clock.is_up or round_number == MAX_ROUNDS:
                break
            looks_hopeless = self._round(shifted_multiplier, limit_kbps, is_unbuilt) and round_number > 0
            if looks_hopeless and (proof := self._broken_cuts(multipliers, is_unbuilt, added_kbps)):
                return proof
        is_small = expansion.free.demand_count <= FEW_DEMANDS
        if overflow <= 0 and not (is_small and expansion.free.has_path_count_limit.any()):
            return CapacitySolution(
                added_kbps, expansion.cost(added_kbps), take_routing(flow.routing, flow.routing.kbps > 0)
            )
        if overflow > 0 and (proof := self._broken_cuts(multipliers, is_unbuilt, added_kbps)):
            return proof
        if is_small and overflow < CLOSE_CALL and not self._ledger.clock.is_up:
            return self._close_call(added_kbps, is_unbuilt, multipliers)
        return guessed_cut(expansion, multipliers, added_kbps)

    def _round(self, shifted_multiplier: Floats, limit_kbps: Floats, is_unbuilt: Flags) -> bool:
        """Re-route once. Return whether the pressure that the round began with looks like a strong proof."""
        expansion = self._expansion
        flow = self._flow
        multipliers = np.maximum(shifted_multiplier, 0)
        self._ledger.work += expansion.round_work
        hop_cost = multipliers.max() * np.where(is_unbuilt, len(is_unbuilt), HOP_COST)
        problem = expansion.free.with_costs(np.append(hop_cost, np.zeros(len(limit_kbps))))
        paid = (problem.demands.kbps * flow.find_paths(problem, multipliers).price).sum()
        paid_for_hops = (hop_cost * flow.bc_load_kbps[0, : len(is_unbuilt)])[~is_unbuilt].sum()
        excess = paid - paid_for_hops - (multipliers * limit_kbps).sum()
        priced_overflow = (multipliers * np.maximum(flow.bc_load_kbps - limit_kbps * (1 - MARGIN), 0)).sum()
        for _ in range(SWEEPS_PER_ROUND):
            flow.sweep(problem, shifted_multiplier, np.ones_like(shifted_multiplier), 0.0)
        return bool(excess > STRONG_PROOF * priced_overflow)

    def _broken_cuts(self, multipliers: Floats, is_unbuilt: Flags, added_kbps: Floats) -> Cuts | None:
        """Try the multipliers as they are and coarsened; the strongest inequalities have few distinct weights."""
        expansion = self._expansion
        self._ledger.work += 2 * expansion.round_work
        coarse = np.round(multipliers / multipliers.max())
        cuts = joined(*(metric_cut(expansion, tightened(expansion, w, is_unbuilt)) for w in (multipliers, coarse)))
        broken = cuts.slack_kbps(added_kbps) < 0
        return cuts.take(broken) if broken.any() else None

    def _close_call(self, added_kbps: Floats, is_unbuilt: Flags, blamed: Floats) -> CapacitySolution | Cuts:
        """Let the weekly solver decide. It finds routings that fill links to the last kbit/s."""
        expansion = self._expansion
        progress = Progress(expansion.at(added_kbps), self._ledger.clock)
        routing = solve_or_refute(progress, "augmented", may_branch=False)
        self._ledger.work += 3 * len(progress.history) * expansion.round_work
        if routing is not None:
            return CapacitySolution(added_kbps, expansion.cost(added_kbps), routing)
        if progress.is_infeasible and progress.multipliers.any():
            blamed = progress.multipliers
            if (proof := self._broken_cuts(blamed, is_unbuilt, added_kbps)) is not None:
                return proof
        return guessed_cut(expansion, blamed if blamed.any() else progress.multipliers, added_kbps)
