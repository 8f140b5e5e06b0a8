"""What every search for primaries and backups keeps: the LSPs, their loads, and the means to sweep over them."""

from dataclasses import dataclass

import numpy as np

from larda.network.paths import Paths, kbps_per_demand, paths_of
from larda.solver.lagrangian.subproblem import relax
from larda.solver.survival.columns import Costs
from larda.solver.survival.lsps import Lsps, bc_loads, loads_of, routing_of
from larda.solver.survival.params import SweepParams
from larda.solver.survival.problem import INTACT, SurvivalProblem
from larda.solver.survival.rows import Penalty, nearest_constraints, watched_rows
from larda.solver.survival.sweep import ALL_OFFERS, Tactics, sweep
from larda.units import Flags, Floats, Ints


@dataclass(frozen=True)
class Replayed:
    """LSPs, with what the replay of every scenario found."""

    lsps: Lsps
    load_kbps: Floats
    """[scenario, bc, arc]: the reservations, or the traffic where that comes nearer to its own limit."""
    stranded_kbps: Floats
    """[scenario, class]"""
    is_stranded: Flags
    """Per LSP."""
    cost: float


def replay(problem: SurvivalProblem, lsps: Lsps) -> Replayed:
    intact = problem.intact
    loads = loads_of(problem.scenarios, intact.demands, lsps)
    load_kbps = bc_loads(loads, intact.model.counts)
    cost = float((load_kbps[INTACT, 0] * intact.real_cost).sum())
    if problem.traffic_kbps is not None:
        load_kbps = np.maximum(load_kbps, _traffic_loads(problem, lsps, problem.traffic_kbps))
    return Replayed(lsps, load_kbps, loads.stranded_kbps, loads.stranded_in > 0, cost)


def _traffic_loads(problem: SurvivalProblem, lsps: Lsps, traffic_kbps: Floats) -> Floats:
    """Spread each demand over its LSPs, rounded up so that sums are exact. Traffic may use the cushion."""
    intact = problem.intact
    demand = lsps.primary.demand
    reserved_kbps = kbps_per_demand(routing_of(lsps), intact.demand_count)
    share_kbps = np.ceil(lsps.kbps / reserved_kbps[demand] * traffic_kbps[demand])
    share_kbps = np.where((traffic_kbps > reserved_kbps)[demand], share_kbps, np.minimum(share_kbps, lsps.kbps))
    loads = loads_of(problem.scenarios, intact.demands, lsps._replace(kbps=share_kbps))
    load_kbps = bc_loads(loads, intact.model.counts)
    load_kbps[INTACT] -= problem.ceilings_kbps - problem.limit_kbps[INTACT]
    return load_kbps


class Search:
    """`costs` and `tactics` may be replaced between sweeps."""

    def __init__(self, problem: SurvivalProblem, lsps: Lsps, params: SweepParams) -> None:
        intact = problem.intact
        demands = intact.demands
        self.problem = problem
        self.params = params
        self.now = replay(problem, lsps)
        self.random = np.random.default_rng(params.seed)
        self.mean_cost = float(intact.real_cost[intact.is_open[:, : intact.real_arcs].any(axis=0)].mean())
        self.cheapest_cost = relax(intact, np.zeros_like(intact.limit_kbps), to_beat=0.0).price
        self.least_cost = float(self.cheapest_cost @ demands.kbps)
        self.mean_demand_cost = self.least_cost / intact.demand_count
        self.costs = self._costs()
        self.tactics = Tactics(
            settled_price=self.cheapest_cost * (1 + 10 * params.backup_cost) + params.link_overlap * self.mean_cost / 2,
            suggested=no_paths(intact.demand_count),
            offers=ALL_OFFERS,
            max_lsps=params.max_lsps,
            large_kbps=params.large_share * float(np.median(problem.ceilings_kbps[problem.ceilings_kbps > 0])),
            max_price_age=params.max_price_age,
        )
        self.reach_kbps: Floats = np.maximum(params.reach * problem.ceilings_kbps, demands.kbps.max())
        self._chance = _chances(demands.kbps, params.max_visits)

    def _costs(self) -> Costs:
        problem = self.problem
        params = self.params
        scenarios = problem.scenarios
        unguarded = np.where(scenarios.is_router_failure, params.router_overlap, params.link_overlap)
        overlap = np.where(scenarios.is_guarded.T, params.stranded, unguarded) * problem.is_guarded_class[:, None]
        return Costs(
            primary=problem.primary_cost,
            backup=np.where(problem.is_open_to_backups, params.backup_cost * problem.intact.real_cost, np.inf),
            overlap=np.ascontiguousarray(overlap * self.mean_cost),
            moved_factor=1.0,
            change=0.0,
            lsp_charge=params.lsp_charge * self.mean_demand_cost,
            change_charge=0.0,
        )

    def sample(self) -> Ints:
        """Draw the demands for one sweep, in a random order. Those that a failure strands are always among them."""
        is_drawn = self.random.random(len(self._chance)) < self._chance
        stranded = self.now.lsps.primary.demand[self.now.is_stranded]
        is_drawn[self.random.permutation(stranded)[: self.params.max_visits]] = True
        return self.random.permutation(np.flatnonzero(is_drawn))

    def sweep(self, penalty: Penalty, visits: Ints | None = None, *, watches_all: bool = False) -> None:
        """Visit these demands, or a sample. Only with `watches_all` are the hard limits in failures sure to hold."""
        problem = self.problem
        load_kbps = self.now.load_kbps
        per_arc = max(self.params.max_rows // problem.ceilings_kbps.size, self.params.min_rows_per_arc)
        excess_kbps = load_kbps - penalty.threshold_kbps
        if watches_all:
            is_watched = np.isfinite(excess_kbps)
        else:
            is_watched = nearest_constraints(excess_kbps, self.reach_kbps, per_arc)
        rows = watched_rows(penalty, load_kbps, is_watched, problem.intact.model.counts)
        visits = self.sample() if visits is None else visits
        noise_sigma = self.params.noise_sigma * self.random.exponential()
        lsps = sweep(problem, self.now.lsps, visits, rows, self.costs, self.tactics, noise_sigma, self.random)
        self.now = replay(problem, lsps)

    def add_backups(self, penalty: Penalty) -> None:
        """Find a backup for each LSP that needs one, the highest class and the largest demand first."""
        demands = self.problem.intact.demands
        tactics = self.tactics
        self.tactics = tactics._replace(offers=1)
        lacking = np.unique(self.now.lsps.primary.demand[self.now.is_stranded]).astype(np.int64)
        self.sweep(penalty, lacking[np.lexsort((-demands.kbps[lacking], -demands.class_index[lacking]))])
        self.tactics = tactics


def no_paths(demand_count: int) -> Paths:
    """Return an empty path for each demand."""
    return paths_of(np.arange(demand_count, dtype=np.int32), np.zeros(demand_count, np.int64), np.zeros(0, np.int32))


def _chances(kbps: Floats, count: int) -> Floats:
    """Return chances that are in proportion to the sizes, or 1, and add up to at most about `count`."""
    if len(kbps) <= count:
        return np.ones(len(kbps))
    largest_first = np.sort(kbps)[::-1]
    rest_kbps = np.cumsum(largest_first[::-1])[::-1][:count]
    per_visit_kbps = (rest_kbps / (count - np.arange(count))).min()
    return np.minimum(kbps / per_visit_kbps, 1)
