"""Switch single demands from one routing to another."""

import numpy as np
from scipy import sparse

from larda.kernels.kernel import kernel, lean_kernel
from larda.network.paths import Routing, hop_counts, sum_routings, take_routing
from larda.network.residual import Residual, reserve, residual_along
from larda.solver.problem import Problem
from larda.units import Flags, Floats, Indices, Ints


def switched(current: Routing, other: Routing, to_other: Flags) -> Routing:
    return sum_routings(
        take_routing(current, ~to_other[current.paths.demand]), take_routing(other, to_other[other.paths.demand])
    )


def switch_where_it_fits(problem: Problem, current: Routing, other: Routing, order: Ints, headroom: float) -> Routing:
    """Switch the demands in `order` for as long as one fits, leaving `headroom` of each limit free that it fills."""
    residual = problem.residual(current)
    firsts = [np.searchsorted(r.paths.demand, np.arange(problem.demand_count + 1)) for r in (current, other)]
    headroom_kbps = headroom * problem.limit_kbps[:, : problem.real_arcs]
    done = _switch(current, other, firsts[0], firsts[1], order, problem.demands.class_index, residual, headroom_kbps)
    return switched(current, other, done) if done.any() else current


def retreat(problem: Problem, current: Routing, feasible: Routing) -> Routing:
    """Switch to a feasible routing just the demands that relieve the overflowing rows most, until none overflows."""
    signed = sum_routings(current, Routing(feasible.paths, -feasible.kbps))
    paths = signed.paths
    hops = hop_counts(signed.paths)
    entries = np.repeat(signed.kbps, hops), (np.repeat(paths.demand, hops), paths.arcs)
    relief_kbps = sparse.csc_array(entries, shape=(problem.demand_count, problem.real_arcs))
    by_demand = relief_kbps.tocsr()
    levels = problem.demands.class_index
    excess_kbps = (problem.bc_load_kbps(current) - problem.limit_kbps)[:, : problem.real_arcs]
    done = np.zeros(problem.demand_count, np.bool_)
    while excess_kbps.max() > 0:
        class_index, arc = np.unravel_index(excess_kbps.argmax(), excess_kbps.shape)
        column = slice(*relief_kbps.indptr[arc : arc + 2])
        demands = relief_kbps.indices[column]
        relief = relief_kbps.data[column] * (~done[demands] & (levels[demands] >= class_index))
        # The smallest that is enough, or else the largest.
        enough = relief >= excess_kbps[class_index, arc]
        demand = demands[np.where(enough, relief, np.inf).argmin() if enough.any() else relief.argmax()]
        row = slice(*by_demand.indptr[demand : demand + 2])
        excess_kbps[: levels[demand] + 1, by_demand.indices[row]] -= by_demand.data[row]
        done[demand] = True
    return switched(current, feasible, done)


@kernel
def _switch(
    current: Routing,
    other: Routing,
    current_first: Ints,
    other_first: Ints,
    order: Ints,
    demand_class: Indices,
    residual: Residual,
    headroom_kbps: Floats,
) -> Flags:
    done = np.zeros(len(demand_class), np.bool_)
    progressed = True
    own_arcs = np.zeros(residual.kbps.shape[1], np.bool_)
    while progressed:
        progressed = False
        for demand in order:
            if done[demand]:
                continue
            class_index = demand_class[demand]
            _book(current, current_first, demand, class_index, -1.0, residual)
            _book(other, other_first, demand, class_index, 1.0, residual)
            old = current.paths.arcs[
                current.paths.start[current_first[demand]] : current.paths.start[current_first[demand + 1]]
            ]
            new = other.paths.arcs[other.paths.start[other_first[demand]] : other.paths.start[other_first[demand + 1]]]
            if residual_along(residual, new, class_index) >= 0 and _leaves_headroom(
                new, old, class_index, residual.kbps, headroom_kbps, own_arcs
            ):
                done[demand] = progressed = True
            else:
                _book(other, other_first, demand, class_index, -1.0, residual)
                _book(current, current_first, demand, class_index, 1.0, residual)
    return done


@lean_kernel
def _book(routing: Routing, first: Ints, demand: int, class_index: int, sign: float, residual: Residual) -> None:
    (_, start, arcs), kbps = routing
    for path in range(first[demand], first[demand + 1]):
        reserve(residual, arcs[start[path] : start[path + 1]], class_index, sign * kbps[path])


@lean_kernel
def _leaves_headroom(
    new: Indices, old: Indices, class_index: int, residual_kbps: Floats, headroom_kbps: Floats, marks: Flags
) -> bool:
    """On the arcs that the demand did not use before."""
    for arc in old:
        marks[arc] = True
    leaves = True
    for arc in new:
        for y in range(class_index + 1):
            leaves &= marks[arc] or residual_kbps[y, arc] >= headroom_kbps[y, arc]
    for arc in old:
        marks[arc] = False
    return leaves
