"""First-improvement local search and path relinking (Glover). Both switch one demand at a time to another routing."""

import numpy as np
from scipy import sparse

from larda.kernels.kernel import inner_kernel, kernel
from larda.network.paths import Routing, hop_counts, sum_routings, take_routing
from larda.network.residual import Residual, reserve, residual_along
from larda.solver.problem import Problem
from larda.units import Flags, Floats, Indices, Ints


def switched(current: Routing, other: Routing, to_other: Flags) -> Routing:
    """Return the other routing's LSPs for the flagged demands, and the current ones for the rest."""
    kept = take_routing(current, ~to_other[current.paths.demand])
    return sum_routings(kept, take_routing(other, to_other[other.paths.demand]))


def switch_where_it_fits(problem: Problem, current: Routing, other: Routing, order: Ints, headroom: float) -> Routing:
    """Switch the demands in `order` for as long as one fits, leaving `headroom` of each limit free that it fills."""
    residual = problem.residual(current)
    headroom_kbps = headroom * problem.limit_kbps[:, : problem.real_arcs]
    done = _switch(current, other, order, problem.demands.class_index, residual, headroom_kbps)
    return switched(current, other, done) if done.any() else current


def relinked(problem: Problem, current: Routing, feasible: Routing) -> Routing:
    """Switch to a feasible routing just the demands that relieve the worst overflow most, until there is none."""
    paths, signed_kbps = sum_routings(current, Routing(feasible.paths, -feasible.kbps))
    hops = hop_counts(paths)
    positions = (np.repeat(paths.demand, hops), paths.arcs)
    by_arc = sparse.csc_array((np.repeat(signed_kbps, hops), positions), (problem.demand_count, problem.real_arcs))
    by_demand = by_arc.tocsr()
    counts_demand = problem.model.counts[:, problem.demands.class_index]
    excess_kbps = (problem.bc_load_kbps(current) - problem.limit_kbps)[:, : problem.real_arcs]
    done = np.zeros(problem.demand_count, np.bool_)
    while excess_kbps.max() > 0:
        bc, arc = np.unravel_index(excess_kbps.argmax(), excess_kbps.shape)
        on_arc = slice(*by_arc.indptr[arc : arc + 2])
        demands = by_arc.indices[on_arc]
        relief_kbps = by_arc.data[on_arc] * (~done[demands] & counts_demand[bc, demands])
        # The smallest that is enough, or else the largest.
        enough = relief_kbps >= excess_kbps[bc, arc]
        demand = demands[np.where(enough, relief_kbps, np.inf).argmin() if enough.any() else relief_kbps.argmax()]
        own = slice(*by_demand.indptr[demand : demand + 2])
        excess_kbps[np.ix_(counts_demand[:, demand], by_demand.indices[own])] -= by_demand.data[own]
        done[demand] = True
    return switched(current, feasible, done)


@kernel
def _switch(
    current: Routing, other: Routing, order: Ints, demand_class: Indices, residual: Residual, headroom_kbps: Floats
) -> Flags:
    """Return which demands are switched. Demand d has a routing's paths first[d] up to first[d + 1]."""
    current_first = np.searchsorted(current.paths.demand, np.arange(len(demand_class) + 1))
    other_first = np.searchsorted(other.paths.demand, np.arange(len(demand_class) + 1))
    done = np.zeros(len(demand_class), np.bool_)
    marks = np.zeros(residual.kbps.shape[1], np.bool_)
    current_hop = current.paths.start[current_first]
    other_hop = other.paths.start[other_first]
    progressed = True
    while progressed:
        progressed = False
        for demand in order:
            if done[demand]:
                continue
            class_index = demand_class[demand]
            _reserve_lsps(residual, current, current_first, demand, class_index, -1.0)
            _reserve_lsps(residual, other, other_first, demand, class_index, 1.0)
            old = current.paths.arcs[current_hop[demand] : current_hop[demand + 1]]
            new = other.paths.arcs[other_hop[demand] : other_hop[demand + 1]]
            fits = residual_along(residual, new, class_index) >= 0
            if fits and _leaves_headroom(residual, new, old, class_index, headroom_kbps, marks):
                done[demand] = progressed = True
            else:
                _reserve_lsps(residual, other, other_first, demand, class_index, -1.0)
                _reserve_lsps(residual, current, current_first, demand, class_index, 1.0)
    return done


@inner_kernel
def _reserve_lsps(residual: Residual, lsps: Routing, first: Ints, demand: int, class_index: int, sign: float) -> None:
    """Reserve a demand's LSPs, or with the sign -1 release them."""
    (_, start, arcs), kbps = lsps
    for path in range(first[demand], first[demand + 1]):
        reserve(residual, arcs[start[path] : start[path + 1]], class_index, sign * kbps[path])


@inner_kernel
def _leaves_headroom(
    residual: Residual, new: Indices, old: Indices, class_index: int, headroom_kbps: Floats, marks: Flags
) -> bool:
    """Tell whether the headroom is free on the arcs that a demand did not use before. `marks` is left clear."""
    for arc in old:
        marks[arc] = True
    leaves = True
    for bc in range(len(residual.counts)):
        if residual.counts[bc, class_index]:
            for arc in new:
                leaves &= marks[arc] or residual.kbps[bc, arc] >= headroom_kbps[bc, arc]
    for arc in old:
        marks[arc] = False
    return leaves
