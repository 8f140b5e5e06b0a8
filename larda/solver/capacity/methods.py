"""LaRDA's three methods. Each leaves its designs and its bound in the ledger."""

from itertools import count

import numpy as np

from larda.network.paths import Routing
from larda.solver.capacity.cuts import Cuts, cut_sets, joined, metric_cut
from larda.solver.capacity.dive import Relaxation
from larda.solver.capacity.local_search import Search
from larda.solver.capacity.mip import PurchaseModel
from larda.solver.capacity.problem import CapacitySolution, Expansion, solution_for
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.lagrangian.subgradient import PolyakSteps, blended
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.exact import MIN_COARSE_STEP_KBPS, break_path_limits, breaks_steps
from larda.solver.params import DEFAULT_PARAMS
from larda.units import Floats

# Up to these sizes, HiGHS takes about a second: for the linear program with its routing, and for branching on it.
_MAX_FLOWS_IN_BOUND = 10_000
_MAX_FLOWS_BRANCHED = 600
_MAX_LINKS_BRANCHED = 60
_MAX_BRANCHES = 150
_BOUND_SHARE_OF_TIME = 0.2
# A search run may go this much work without progress, per link; all runs together, this many times that.
_PATIENCE_PER_LINK = 0.04
_MAX_PATIENCE = 8.0
_RUNS_WITHOUT_PROGRESS = 8
_MAX_WORK = 70.0
_DIVES_PER_RUN = 3


def augmented(expansion: Expansion, progress: CapacityProgress, effort: float) -> None:
    """Relax, dive, and search; then dive and search again until that stalls. `effort` scales the patience."""
    relaxation = Relaxation(expansion, progress)
    relaxation.solve()
    start = relaxation.dive()
    if progress.is_settled:
        return
    search = Search(expansion, progress, _cut_bound(expansion, progress, relaxation.best_multipliers))
    patience = effort * min(_PATIENCE_PER_LINK * len(expansion.installed_kbps), _MAX_PATIENCE)
    random = np.random.default_rng(0)
    for run in count():
        # Caution pays where each verdict is dear, and hinders where links are filled to the brim; so take turns.
        search.run(start, patience if run else patience / 2, effort * _MAX_WORK, is_cautious=run % 2 == 0)
        if run == 0 and not progress.is_settled:
            _branch(expansion, progress, search)
        stalled_at = progress.work_at_best + _RUNS_WITHOUT_PROGRESS * patience
        if progress.is_settled or progress.work > min(stalled_at, effort * _MAX_WORK):
            break
        dives = (relaxation.dive(random) for _ in range(_DIVES_PER_RUN))
        start = progress.best if run % 3 == 0 else min(dives, key=lambda design: design.cost)


def _cut_bound(expansion: Expansion, progress: CapacityProgress, multipliers: Floats) -> Cuts:
    """Raise the bound by rounded cut-set inequalities, and return all inequalities."""
    clock = progress.clock.shortened(_BOUND_SHARE_OF_TIME)
    cuts = joined(cut_sets(expansion, progress.best.added_kbps), metric_cut(expansion, multipliers))
    has_flows = expansion.flow_variables <= _MAX_FLOWS_IN_BOUND
    model = PurchaseModel(expansion, np.zeros(expansion.free.demand_count, np.bool_) if has_flows else None, clock)
    progress.raise_bound(model.tighten(cuts, clock))
    progress.record("cut-sets")
    # These multipliers carry what the routing adds to the bound over into models that have none.
    if has_flows and (stronger := model.multipliers(clock)) is not None:
        return joined(cuts, metric_cut(expansion, stronger))
    return cuts


def _branch(expansion: Expansion, progress: CapacityProgress, search: Search) -> None:
    """On a small network a little branching often proves the design optimal, which ends the run."""
    if len(expansion.installed_kbps) > _MAX_LINKS_BRANCHED:
        return
    clock = progress.clock.shortened(_BOUND_SHARE_OF_TIME)
    has_flows = expansion.flow_variables <= _MAX_FLOWS_BRANCHED
    model = PurchaseModel(expansion, np.zeros(expansion.free.demand_count, np.bool_) if has_flows else None, clock)
    model.tighten(search.pool.all, clock)
    bound, added_kbps = model.branch(progress.best.added_kbps, clock, _MAX_BRANCHES)
    progress.raise_bound(bound)
    if added_kbps is not None and expansion.cost(added_kbps) < progress.best.cost * (1 - 1e-9):
        search.try_out(added_kbps, "branching")
    progress.record("branching")


def subgradient(expansion: Expansion, progress: CapacityProgress, _effort: float) -> None:
    """Fig. 4. Step 6 buys the modules for each subproblem's routing, and for a running blend of them."""
    free = expansion.free
    steps = PolyakSteps()
    # Start with each link's bulk price spread over its outer dolls. A link with capacity to spare then loses it again.
    multipliers = np.zeros_like(expansion.share)
    multipliers[0] = np.nan_to_num(expansion.offer.unit_price, posinf=0)[expansion.arc_link] / expansion.share[0]
    multipliers = best_multipliers = _affordable(expansion, expansion.with_slack_arcs(multipliers))
    blend = progress.best.routing
    limit_kbps = expansion.with_slack_arcs(expansion.share * expansion.installed_kbps[expansion.arc_link])
    hop_costs = free.with_costs(np.full(len(free.cost), 1e-9 * float(expansion.offer.unit_price.min())))
    for _ in range(DEFAULT_PARAMS.subgradient.max_iterations):
        paid = float((free.demands.kbps * relax(free, multipliers, to_beat=0.0).price).sum())
        bound = paid - float((multipliers * limit_kbps).sum())
        if bound > progress.bound:
            progress.bound = bound
            best_multipliers = multipliers
        newest = Routing(relax(hop_costs, multipliers).paths, free.demands.kbps)
        blend = blended(free, blend, newest)
        designs = [design for routing in (newest, blend) if (design := solution_for(expansion, routing))]
        if not progress.consider("subgradient", min(designs, key=lambda design: design.cost, default=None)):
            progress.record("subgradient")
        if progress.is_settled or steps.have_died_out:
            break
        # The subgradient, less the part that the projection would undo.
        excess_kbps = free.bc_load_kbps(newest) - limit_kbps
        tiny_step = 1e-6 * max(float(multipliers.max()), expansion.offer.unit_price.min()) / np.abs(excess_kbps).max()
        direction = (_affordable(expansion, multipliers + tiny_step * excess_kbps) - multipliers) / tiny_step
        multipliers = _affordable(
            expansion, multipliers + steps.theta(direction, bound, progress.best.cost) * direction
        )
    if not progress.is_settled:
        _cut_bound(expansion, progress, best_multipliers)


def _affordable(expansion: Expansion, multipliers: Floats) -> Floats:
    """The nearest w >= 0 under which no link is worth more than its bulk price. For any other, L(w) is -infinity."""
    share = expansion.with_slack_arcs(expansion.share)
    lowered = multipliers.copy()
    for _ in range(2 * len(share) + 1):
        excess = np.maximum(expansion.per_link(np.maximum(lowered, 0)) - expansion.offer.unit_price, 0)
        drop = excess / np.maximum(expansion.per_link(share * (lowered > 0)), 1e-300)
        lowered -= share * np.append(drop[expansion.arc_link], np.zeros(len(share)))
    return np.maximum(lowered, 0)


def exact(expansion: Expansion, progress: CapacityProgress, _effort: float) -> None:
    """Fig. 3. As in the weekly run, path limits and steps are imposed once they were seen to be broken."""
    by_path = np.zeros(expansion.free.demand_count, np.bool_)
    in_steps = False
    while not progress.is_settled:
        model = PurchaseModel(expansion, by_path, progress.clock)
        if in_steps and model.flows:
            model.flows.keep_to_steps(MIN_COARSE_STEP_KBPS)
        bound, added_kbps = model.branch(progress.best.added_kbps, progress.clock)
        progress.raise_bound(bound)
        if added_kbps is None or model.flows is None:
            return
        routing = model.flows.routing()
        offenders = break_path_limits(expansion.free, routing)
        lacks_steps = not in_steps and breaks_steps(expansion.free, routing, MIN_COARSE_STEP_KBPS)
        if not (lacks_steps or (offenders & ~by_path).any()):
            if not progress.consider("exact", CapacitySolution(added_kbps, expansion.cost(added_kbps), routing)):
                progress.record("exact")
            return
        by_path |= offenders
        in_steps |= lacks_steps
