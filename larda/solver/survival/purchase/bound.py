"""A bound on the purchase, from inequalities that hold even if each failure re-routes all guarded traffic freely."""

import numpy as np

from larda.solver.capacity.cuts import Cuts, concat_cuts, cut_sets, on_additions, router_sets, traffic_across
from larda.solver.capacity.mip import PurchaseModel
from larda.solver.capacity.problem import CapacitySolution
from larda.solver.capacity.progress import CapacityProgress
from larda.solver.progress import Clock
from larda.solver.survival.lsps import routing_of
from larda.solver.survival.purchase.descent import Candidate
from larda.solver.survival.purchase.params import BoundParams
from larda.solver.survival.purchase.problem import PurchaseProblem
from larda.units import Floats


def cut_set_bound(
    problem: PurchaseProblem, known: Candidate, clock: Clock, params: BoundParams
) -> tuple[float, Floats | None]:
    """Return a lower bound on any surviving purchase; and if there was branching, the cheapest that meets the cuts."""
    capacity = problem.capacity
    progress = CapacityProgress(clock, [CapacitySolution(known.added_kbps, known.cost, routing_of(known.lsps))])
    model = PurchaseModel(capacity, clock)
    if capacity.flow_variables <= params.mip.max_flows_branched:
        model.add_routing()
    intact_cuts = cut_sets(capacity, known.added_kbps, params.cuts)
    cuts = concat_cuts(intact_cuts, *failure_cut_sets(problem, known.added_kbps, params))
    progress.raise_bound(model.add_cuts(cuts, params.mip))
    if progress.is_done or len(known.added_kbps) > params.mip.max_links_branched:
        return progress.bound, None
    added_kbps = model.branch(progress, params.mip.max_nodes)
    return progress.bound, added_kbps


def failure_cut_sets(problem: PurchaseProblem, added_kbps: Floats, params: BoundParams) -> list[Cuts]:
    """Return, per failure, the inequalities that are tightest for a purchase: what is left of a cut must carry it."""
    capacity = problem.capacity
    survival = problem.uncapacitated
    scenarios = survival.scenarios
    demands = survival.intact.demands
    capacity_kbps = capacity.installed_kbps + added_kbps
    inside = router_sets(scenarios.island.shape[1], capacity.link_ends, capacity_kbps, params.cuts)
    crossing = inside[:, capacity.link_ends[:, 0]] != inside[:, capacity.link_ends[:, 1]]
    start, down = scenarios.down
    per_failure = params.max_cuts // len(survival.applies) + 1
    parts = []
    for scenario in range(1, len(survival.applies)):
        is_up = np.ones(len(added_kbps), np.bool_)
        is_up[capacity.arc_link[down[start[scenario] : start[scenario + 1]]]] = False
        is_hit = crossing[:, ~is_up].any(axis=1)
        is_owed = scenarios.island[scenario, demands.src] == scenarios.island[scenario, demands.dst]
        kept_kbps = capacity.kept_kbps * is_up[capacity.arc_link]
        across_kbps = traffic_across(capacity, inside[is_hit], demands.kbps * is_owed, kept_kbps)
        needs_kbps = across_kbps / problem.share[scenario, :, :1]
        need_kbps = needs_kbps[survival.applies[scenario]].max(axis=0)
        left = (crossing[is_hit] & is_up).astype(np.float64)
        tightest = np.argsort((left @ capacity_kbps + 1) / (need_kbps + 1), kind="stable")[:per_failure]
        parts.append(on_additions(capacity, left[tightest], need_kbps[tightest]))
    return parts
