"""LaRDA's three methods. Each leaves its designs and its bound in the ledger."""

from itertools import count

import numpy as np

from larda.network.paths import Routing
from larda.solver.capacity.cuts import Cuts, cut_sets, joined, metric_cut
from larda.solver.capacity.dive import Relaxation
from larda.solver.capacity.local_search import Search
from larda.solver.capacity.mip import PurchaseModel
from larda.solver.capacity.problem import Design, Expansion, design_for
from larda.solver.capacity.progress import Ledger
from larda.solver.lagrangian.subgradient import MOST_ITERATIONS, PolyakSteps, blended
from larda.solver.lagrangian.subproblem import relax
from larda.solver.lp.exact import MIN_COARSE_STEP_KBPS, break_path_limits, breaks_steps
from larda.units import Floats

# Up to these sizes, HiGHS takes about a second: for the linear program with its routing, and for branching on it.
_MOST_FLOWS_IN_BOUND = 10_000
_MOST_FLOWS_BRANCHED = 600
_MOST_LINKS_BRANCHED = 60
_MOST_BRANCHES = 150
_BOUND_SHARE_OF_TIME = 0.2
# A search run may go this much work without progress, per link; all runs together, this many times that.
_PATIENCE_PER_LINK = 0.04
_MOST_PATIENCE = 8.0
_RUNS_WITHOUT_PROGRESS = 8
_MOST_WORK = 70.0
_DIVES_PER_RUN = 3


def augmented(expansion: Expansion, ledger: Ledger, effort: float) -> None:
    """Relax, dive, and search; then dive and search again until that stalls. `effort` scales the patience."""
    relaxation = Relaxation(expansion, ledger)
    relaxation.solve()
    start = relaxation.dive()
    if ledger.is_settled:
        return
    search = Search(expansion, ledger, _cut_bound(expansion, ledger, relaxation.best_multipliers))
    patience = effort * min(_PATIENCE_PER_LINK * len(expansion.installed_kbps), _MOST_PATIENCE)
    random = np.random.default_rng(0)
    for run in count():
        # Caution pays where each verdict is dear, and hinders where links are filled to the brim; so take turns.
        search.run(start, patience if run else patience / 2, effort * _MOST_WORK, is_cautious=run % 2 == 0)
        if run == 0 and not ledger.is_settled:
            _branch(expansion, ledger, search)
        stalled_at = ledger.work_at_best + _RUNS_WITHOUT_PROGRESS * patience
        if ledger.is_settled or ledger.work > min(stalled_at, effort * _MOST_WORK):
            break
        dives = (relaxation.dive(random) for _ in range(_DIVES_PER_RUN))
        start = ledger.best if run % 3 == 0 else min(dives, key=lambda design: design.cost)


def _cut_bound(expansion: Expansion, ledger: Ledger, multipliers: Floats) -> Cuts:
    """Raise the bound by rounded cut-set inequalities, and return all inequalities."""
    clock = ledger.clock.shortened(_BOUND_SHARE_OF_TIME)
    cuts = joined(cut_sets(expansion, ledger.best.added_kbps), metric_cut(expansion, multipliers))
    has_flows = expansion.flow_variables <= _MOST_FLOWS_IN_BOUND
    model = PurchaseModel(expansion, np.zeros(expansion.free.demand_count, np.bool_) if has_flows else None, clock)
    ledger.raise_bound(model.tighten(cuts, clock))
    ledger.record("cut-sets")
    # These multipliers carry what the routing adds to the bound over into models that have none.
    if has_flows and (stronger := model.multipliers(clock)) is not None:
        return joined(cuts, metric_cut(expansion, stronger))
    return cuts


def _branch(expansion: Expansion, ledger: Ledger, search: Search) -> None:
    """On a small network a little branching often proves the design optimal, which ends the run."""
    if len(expansion.installed_kbps) > _MOST_LINKS_BRANCHED:
        return
    clock = ledger.clock.shortened(_BOUND_SHARE_OF_TIME)
    has_flows = expansion.flow_variables <= _MOST_FLOWS_BRANCHED
    model = PurchaseModel(expansion, np.zeros(expansion.free.demand_count, np.bool_) if has_flows else None, clock)
    model.tighten(search.pool.all, clock)
    bound, added_kbps = model.branch(ledger.best.added_kbps, clock, _MOST_BRANCHES)
    ledger.raise_bound(bound)
    if added_kbps is not None and expansion.cost(added_kbps) < ledger.best.cost * (1 - 1e-9):
        search.try_out(added_kbps, "branching")
    ledger.record("branching")


def subgradient(expansion: Expansion, ledger: Ledger, _effort: float) -> None:
    """Fig. 4. Step 6 buys the modules for each subproblem's routing, and for a running blend of them."""
    free, steps = expansion.free, PolyakSteps()
    # Start with each link's bulk price spread over its outer dolls. A link with capacity to spare then loses it again.
    multipliers = np.zeros_like(expansion.share)
    multipliers[0] = np.nan_to_num(expansion.offer.unit_price, posinf=0)[expansion.arc_link] / expansion.share[0]
    multipliers = best_multipliers = _affordable(expansion, expansion.with_voids(multipliers))
    blend = ledger.best.routing
    limit_kbps = expansion.with_voids(expansion.share * expansion.installed_kbps[expansion.arc_link])
    hop_costs = free.with_costs(np.full(len(free.cost), 1e-9 * float(expansion.offer.unit_price.min())))
    for _ in range(MOST_ITERATIONS):
        paid = float((free.demands.kbps * relax(free, multipliers, to_beat=0.0).price).sum())
        bound = paid - float((multipliers * limit_kbps).sum())
        if bound > ledger.bound:
            ledger.bound, best_multipliers = bound, multipliers
        newest = Routing(relax(hop_costs, multipliers).paths, free.demands.kbps)
        blend = blended(free, blend, newest)
        designs = [design for routing in (newest, blend) if (design := design_for(expansion, routing))]
        if not ledger.consider("subgradient", min(designs, key=lambda design: design.cost, default=None)):
            ledger.record("subgradient")
        if ledger.is_settled or steps.have_died_out:
            break
        # The subgradient, less the part that the projection would undo.
        excess_kbps = free.nested_kbps(newest) - limit_kbps
        tiny_step = 1e-6 * max(float(multipliers.max()), expansion.offer.unit_price.min()) / np.abs(excess_kbps).max()
        direction = (_affordable(expansion, multipliers + tiny_step * excess_kbps) - multipliers) / tiny_step
        multipliers = _affordable(expansion, multipliers + steps.theta(direction, bound, ledger.best.cost) * direction)
    if not ledger.is_settled:
        _cut_bound(expansion, ledger, best_multipliers)


def _affordable(expansion: Expansion, multipliers: Floats) -> Floats:
    """The nearest w >= 0 under which no link is worth more than its bulk price. For any other, L(w) is -infinity."""
    share, lowered = expansion.with_voids(expansion.share), multipliers.copy()
    for _ in range(2 * len(share) + 1):
        excess = np.maximum(expansion.per_link(np.maximum(lowered, 0)) - expansion.offer.unit_price, 0)
        drop = excess / np.maximum(expansion.per_link(share * (lowered > 0)), 1e-300)
        lowered -= share * np.append(drop[expansion.arc_link], np.zeros(len(share)))
    return np.maximum(lowered, 0)


def exact(expansion: Expansion, ledger: Ledger, _effort: float) -> None:
    """Fig. 3. As in the weekly run, path limits and steps are imposed once they were seen to be broken."""
    by_path = np.zeros(expansion.free.demand_count, np.bool_)
    in_steps = False
    while not ledger.is_settled:
        model = PurchaseModel(expansion, by_path, ledger.clock)
        if in_steps and model.flows:
            model.flows.keep_to_steps(MIN_COARSE_STEP_KBPS)
        bound, added_kbps = model.branch(ledger.best.added_kbps, ledger.clock)
        ledger.raise_bound(bound)
        if added_kbps is None or model.flows is None:
            return
        routing = model.flows.routing()
        offenders = break_path_limits(expansion.free, routing)
        lacks_steps = not in_steps and breaks_steps(expansion.free, routing, MIN_COARSE_STEP_KBPS)
        if not (lacks_steps or (offenders & ~by_path).any()):
            if not ledger.consider("exact", Design(added_kbps, expansion.cost(added_kbps), routing)):
                ledger.record("exact")
            return
        by_path |= offenders
        in_steps |= lacks_steps
