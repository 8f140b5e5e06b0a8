"""Refuse demands that no amount of capacity could carry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.config.classes import ClassType
from larda.errors import MAX_FAULTS_SHOWN, InputError, listed
from larda.network.model import Network
from larda.network.paths import take_paths
from larda.solver.lagrangian.subproblem import relax
from larda.solver.problem import UNLIMITED, Problem
from larda.units import Flags


def with_usable_routes(problem: Problem, network: Network, classes: Sequence[ClassType]) -> Problem:
    """Drop the listed routes that break their class's limits, and check that every demand still has a path."""
    limits = problem.path_limits
    nodes = len(network.routers)
    is_unlimited = (
        min(limits.max_hops.min(), limits.source_max_hops.min()) >= nodes and np.isinf(limits.max_delay_ms).all()
    )
    adjacent = sparse.coo_array((np.ones(len(network.links)), tuple(network.link_ends.T)), shape=(nodes, nodes))
    if is_unlimited and csgraph.connected_components(adjacent, directed=False)[0] == 1:
        return problem
    usable = without_forbidden_routes(problem)
    stranded = lacks_path(usable, np.ones(problem.real_arcs, np.bool_))
    stranded[usable.listed.demand[~usable.within_path_limits(usable.listed)]] = True
    if not stranded.any():
        return usable
    no_limits = problem.path_limits._replace(
        max_hops=np.full(problem.class_count, UNLIMITED),
        source_max_hops=np.full(len(network.routers), UNLIMITED),
        max_delay_ms=np.full(problem.class_count, np.inf),
    )
    cut_off = lacks_path(replace(problem, path_limits=no_limits), np.ones(problem.real_arcs, np.bool_))
    faults = []
    for demand in np.flatnonzero(stranded)[: MAX_FAULTS_SHOWN - 1]:
        class_type = classes[problem.demands.class_index[demand]]
        src, dst = (network.router_names[end[demand]] for end in (problem.demands.src, problem.demands.dst))
        stated = class_type.model_dump(include={"max_hops", "max_delay_ms"}, exclude_none=True)
        stated = stated or {
            "its platform's hop limit of": problem.path_limits.source_max_hops[problem.demands.src[demand]]
        }
        cause = (
            "they are disconnected: no path of links joins them. Add the missing link to the links file"
            if cut_off[demand]
            else f"no {'listed route' if problem.is_listed[demand] else 'path'} keeps to "
            f"{' and '.join(f'{key} {value:g}' for key, value in stated.items())}. Raise the class's limit"
        )
        faults.append(f"CT{class_type.ct} has demand from {src} to {dst}, but {cause}.")
    if stranded.sum() > len(faults):
        faults.append(f"{stranded.sum() - len(faults):,} more demands have no path.")
    raise InputError(listed(faults))


def without_forbidden_routes(problem: Problem) -> Problem:
    """Drop the listed routes that break their limits, except where that would leave a demand without a list."""
    allowed = problem.within_path_limits(problem.listed)
    has_allowed = np.bincount(problem.listed.demand, allowed, problem.demand_count) > 0
    return replace(problem, listed=take_paths(problem.listed, allowed | ~has_allowed[problem.listed.demand]))


def lacks_path(problem: Problem, usable_arcs: Flags) -> Flags:
    """Per demand: whether it has no permitted path over these arcs, whatever their capacity."""
    limits = np.zeros_like(problem.limit_kbps)
    limits[:, : problem.real_arcs] = usable_arcs
    return np.isinf(relax(replace(problem, limit_kbps=limits), np.zeros_like(limits), to_beat=0.0).price)
