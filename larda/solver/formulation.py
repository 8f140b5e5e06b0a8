"""State the routing problem for a network, and refuse the demands that no amount of capacity could carry."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from larda.config.classes import ClassType
from larda.errors import MAX_FAULTS_SHOWN, InputError, listed
from larda.network.bandwidth_model import allowed_arcs, bandwidth_model
from larda.network.model import Network
from larda.network.paths import Paths, paths_from_lists, take_paths
from larda.network.platforms import ANY_PLATFORM, platform_of
from larda.solver.lagrangian.subproblem import relax
from larda.solver.problem import UNLIMITED, Commodities, PathLimits, Problem
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.units import Flags, Floats, mbps_text

# Sums that are exact on paper must not fail by a float's last digit.
DELAY_TOLERANCE_MS = 1e-9
_GROUP_KEYS = ("exclude_admin_groups", "include_admin_groups")


def routing_problem(network: Network, classes: Sequence[ClassType], demands: Demands, gamma: Floats) -> Problem:
    """Return LaRRA's problem, on the demands that are not zero. `gamma` is per link."""
    wanted = demands.kbps > 0
    platforms = [platform_of(router) for router in network.routers]
    step_kbps = np.array([platform.step_kbps for platform in platforms], np.float64)[demands.src[wanted]]
    kbps = np.ceil(demands.kbps[wanted] / step_kbps) * step_kbps
    commodities = Commodities(demands.class_index[wanted], demands.src[wanted], demands.dst[wanted], kbps, step_kbps)
    arc_gamma = gamma[network.arc_link]
    path_limits = PathLimits(
        np.array([c.max_paths or UNLIMITED for c in classes], np.int64),
        np.array([c.max_hops or UNLIMITED for c in classes], np.int64),
        np.array([(c.max_delay_ms or np.inf) + DELAY_TOLERANCE_MS for c in classes]),
        network.per_arc(link.delay_ms or 0.0 for link in network.links),
        np.array([platform.max_hops or UNLIMITED for platform in platforms], np.int64),
    )
    model = bandwidth_model(network, classes)
    problem = Problem(
        network.graph,
        commodities,
        model,
        allowed_arcs(network, classes),
        np.append(arc_gamma * network.per_arc(link.cost for link in network.links), np.zeros(len(classes))),
        np.pad(model.limits_kbps(network.arc_capacity_kbps, arc_gamma), ((0, 0), (0, len(classes)))),
        path_limits,
        _listed_paths(network, commodities),
        np.array([platform.max_lsp_kbps for platform in platforms], np.float64),
    )
    _refuse_oversized_demands(problem, network)
    return problem


def _listed_paths(network: Network, demands: Commodities) -> Paths:
    keys = np.array([(route.class_index, route.src, route.dst) for route in network.routes], np.int32).reshape(-1, 3)
    demand = positions_of(demand_keys(*keys.T), demand_keys(demands.class_index, demands.src, demands.dst))
    paths = paths_from_lists(demand.tolist(), [network.arcs_along(route.src, route.links) for route in network.routes])
    return take_paths(paths, demand >= 0)


def _refuse_oversized_demands(problem: Problem, network: Network) -> None:
    """Raise if a demand is beyond any network, or beyond the LSPs that `max_paths` allows it."""
    demands = problem.demands
    if demands.kbps.max(initial=0) <= problem.source_max_lsp_kbps.min():
        return
    max_kbps = np.minimum(problem.max_paths * problem.source_max_lsp_kbps[demands.src], ANY_PLATFORM.max_lsp_kbps)
    for demand in np.flatnonzero(demands.kbps > max_kbps):
        platform = platform_of(network.routers[demands.src[demand]])
        size = f"The demand {_ends_text(problem, network, demand)} is {mbps_text(demands.kbps[demand])} Mbit/s"
        if demands.kbps[demand] > ANY_PLATFORM.max_lsp_kbps:
            raise InputError(f"{size}, and a demand can have {mbps_text(ANY_PLATFORM.max_lsp_kbps)}. Check the unit.")
        raise InputError(
            f"{size}, an LSP on {platform.title} can have {mbps_text(platform.max_lsp_kbps)}, and max_paths is "
            f"{problem.max_paths[demand]}. Check the unit, or raise max_paths."
        )


def with_usable_routes(problem: Problem, network: Network, classes: Sequence[ClassType]) -> Problem:
    """Drop the listed routes that break their class's limits, and check that every demand still has a path."""
    limits = problem.path_limits
    nodes = len(network.routers)
    has_hop_limit = min(limits.max_hops.min(), limits.source_max_hops.min()) < nodes
    is_unlimited = not has_hop_limit and np.isinf(limits.max_delay_ms).all() and problem.allowed.all()
    adjacent = sparse.coo_array((np.ones(len(network.links)), tuple(network.link_ends.T)), shape=(nodes, nodes))
    if is_unlimited and csgraph.connected_components(adjacent, directed=False)[0] == 1:
        return problem
    usable = without_forbidden_routes(problem)
    stranded = lacks_path(usable)
    stranded[usable.listed.demand[~usable.within_path_limits(usable.listed)]] = True
    if not stranded.any():
        return usable
    no_limits = limits._replace(
        max_hops=np.full(problem.class_count, UNLIMITED),
        source_max_hops=np.full(nodes, UNLIMITED),
        max_delay_ms=np.full(problem.class_count, np.inf),
    )
    cut_off = lacks_path(replace(problem, path_limits=no_limits, allowed=np.ones_like(problem.allowed)))
    faults = []
    for demand in np.flatnonzero(stranded)[: MAX_FAULTS_SHOWN - 1]:
        class_type = classes[problem.demands.class_index[demand]]
        stated = {key: f"{value:g}" for key in ("max_hops", "max_delay_ms") if (value := getattr(class_type, key))}
        stated |= {key: " ".join(names) for key in _GROUP_KEYS if (names := getattr(class_type, key))}
        stated = stated or {"its platform's hop limit of": str(limits.source_max_hops[problem.demands.src[demand]])}
        cause = (
            "they are disconnected: no path of links joins them. Add the missing link to the links file"
            if cut_off[demand]
            else f"no {'listed route' if problem.is_listed[demand] else 'path'} keeps to "
            f"{' and '.join(f'{key} {value}' for key, value in stated.items())}. Raise the class's limit"
        )
        faults.append(f"CT{class_type.ct} has demand {_ends_text(problem, network, demand)}, but {cause}.")
    if stranded.sum() > len(faults):
        faults.append(f"{stranded.sum() - len(faults):,} more demands have no path.")
    raise InputError(listed(faults))


def without_forbidden_routes(problem: Problem) -> Problem:
    """Drop the listed routes that break their limits, except where that would leave a demand without a list."""
    is_within = problem.within_path_limits(problem.listed) & (problem.sum_along(problem.listed, ~problem.allowed) == 0)
    has_one_within = np.bincount(problem.listed.demand, is_within, problem.demand_count) > 0
    return replace(problem, listed=take_paths(problem.listed, is_within | ~has_one_within[problem.listed.demand]))


def lacks_path(problem: Problem, usable_arcs: Flags | bool = True) -> Flags:
    """Tell for each demand whether it has no permitted path over these real arcs, whatever their capacity."""
    return np.isinf(relax(problem.with_open_arcs(usable_arcs), np.zeros_like(problem.limit_kbps), to_beat=0.0).price)


def _ends_text(problem: Problem, network: Network, demand: int | np.integer) -> str:
    names = network.router_names
    return f"from {names[problem.demands.src[demand]]} to {names[problem.demands.dst[demand]]}"
