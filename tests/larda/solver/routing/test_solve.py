"""LaRRA against HiGHS, and against cases worked by hand."""

from dataclasses import replace
from itertools import product

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import sparse

import larda
from benchmarks.arc_flow import cheapest_routing, least_unserved_mbps, solve
from benchmarks.instances import congested, drifted, overflowing_share, random_instance, settings_of
from larda.config.settings import SolverSettings
from larda.errors import InputError, SolverGaveUpError
from larda.network.paths import NO_ROUTING, take_routing
from larda.plan.assembly.tables import allocate
from larda.resilience.protection import protect
from larda.solver.params import DEFAULT_PARAMS, AugmentedParams, RoutingParams
from larda.solver.routing import feasibility
from larda.solver.routing.feasibility import WarmStart
from larda.solver.routing.solve import solve_routing
from larda.validation.validate import Claims, validate
from tests.support import ONE_CLASS, THREE_CLASSES, TRIANGLE, lsps_of, project

METHODS = ["augmented", "subgradient", "exact"]
every_method = pytest.mark.parametrize("method", METHODS)


def valid_solution(instance, method="augmented", time_limit_s=None, earlier=None, params=DEFAULT_PARAMS):
    arguments = instance.network, instance.classes, instance.demands, instance.gamma
    solution = solve_routing(
        *arguments, SolverSettings(method=method, time_limit_s=time_limit_s), earlier, params=params
    )
    status = "shortfall" if solution.shortfall else "ok"
    claims = Claims(instance.classes, instance.network.shared, status, solution.objective, solution.lower_bound)
    protection = protect(instance.network, instance.classes, instance.demands, solution.routing)
    allocation = allocate(
        instance.network, settings_of(instance), instance.demands, instance.gamma, solution, protection
    )
    assert validate(allocation.tables, claims) == []
    return solution


def unserved_mbps(instance, solution):
    class_index = instance.demands.class_index
    count = len(instance.classes)
    served = np.bincount(class_index[solution.routing.paths.demand], solution.routing.kbps, count)
    return (np.bincount(class_index, instance.demands.kbps, count) - served) / 1000


@every_method
@pytest.mark.parametrize("seed", range(25))
def test_plan_and_bound_bracket_the_optimum_of_highs(seed, method):
    instance = random_instance(seed)
    solution = valid_solution(instance, method)
    optimum = cheapest_routing(instance).objective
    assert (solution.shortfall is None) == (optimum is not None)
    if optimum is not None:
        # Limits are rounded down to whole kbit/s, which HiGHS's are not.
        assert optimum * (1 - 1e-4) <= solution.lower_bound <= optimum * (1 + 1e-5)
        assert optimum * (1 - 1e-9) <= solution.objective <= optimum * (1 + 1e-4)
        assert solution.history


@every_method
@pytest.mark.parametrize("seed", range(12))
def test_the_lowest_class_yields_first_and_no_more_than_it_must(seed, method):
    instance = random_instance(100 + seed).grown(8 * (1 + seed % 3))
    solution = valid_solution(instance, method)
    least = least_unserved_mbps(instance)
    unserved = unserved_mbps(instance, solution)
    assert unserved == pytest.approx(least, abs=0.1)
    assert [mbps == 0 for mbps in unserved] == [mbps < 1e-6 for mbps in least]
    assert solution.shortfall.binding.any()
    assert (np.array(solution.shortfall.least_unserved_kbps) <= unserved * 1000 + 1e-6).all()


@pytest.mark.parametrize(
    ("name", "by_distance"),
    [
        *product(["gabriel/20/0", "gabriel/50/1", "gabriel/100/2", "sndlib/germany50"], [True, False]),
        ("gabriel/200/3", True),
    ],
)
def test_congested_networks_get_a_small_gap_and_few_splits(name, by_distance):
    instance = congested(name, by_distance=by_distance)
    assert 0.3 < overflowing_share(instance) < 0.4
    solution = valid_solution(instance)
    assert solution.shortfall is None
    assert solution.objective - solution.lower_bound <= 0.001 * solution.objective
    assert len(solution.routing.kbps) - len(instance.demands.kbps) <= len(instance.network.arc_link)


def test_the_thread_count_does_not_change_the_plan(monkeypatch):
    instance = congested("gabriel/150/0")
    routings = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        routing = valid_solution(instance).routing
        routings.append([array.tolist() for array in (*routing.paths, routing.kbps)])
    assert routings[0] == routings[1]


def test_the_seed_decides_the_course_of_the_search():
    instance = congested("gabriel/30/0")
    default, same, other = (
        valid_solution(instance, params=params).history
        for params in (DEFAULT_PARAMS, *(RoutingParams(augmented=AugmentedParams(seed=seed)) for seed in (0, 1)))
    )
    assert default == same != other


def test_a_start_from_last_week_takes_fewer_rounds_to_the_same_optimum():
    instance = congested("gabriel/60/0")
    last = valid_solution(instance)
    this_week = drifted(instance, seed=1)
    # Some of last week's demands have no LSP, and some of this week's are zero.
    earlier = WarmStart(take_routing(last.routing, last.routing.paths.demand % 97 > 0), last.multipliers)
    this_week = this_week.grown(np.arange(len(instance.demands.kbps)) % 89 > 0)
    cold = valid_solution(this_week)
    warm = valid_solution(this_week, earlier=earlier)
    assert len(warm.history) < len(cold.history)
    assert warm.objective <= 1.001 * min(warm.lower_bound, cold.lower_bound)
    assert warm.lower_bound <= cold.objective


@pytest.mark.parametrize("spread", [0.02, 0.12, 0.2])
def test_last_weeks_whole_routing_leads_to_the_optimum_of_highs(spread):
    instance = congested("gabriel/40/0")
    last = valid_solution(instance)
    this_week = drifted(instance, seed=2, spread=spread).grown(0.97)
    warm = valid_solution(this_week, earlier=WarmStart(last.routing, last.multipliers))
    optimum = cheapest_routing(this_week).objective
    assert warm.lower_bound <= optimum * (1 + 1e-9) <= warm.objective * (1 + 2e-9) <= 1.001 * warm.lower_bound
    assert len(warm.routing.kbps) - len(this_week.demands.kbps) <= len(this_week.arc_cost)


def optimum_over_listed_paths(instance):
    """The path model, with every permitted path listed by networkx."""
    network = instance.network
    demands = instance.demands
    graph = nx.MultiGraph([(link.a, link.b, index, {}) for index, link in enumerate(network.links)])
    arcs = len(network.arc_link)
    columns = []
    for demand in np.flatnonzero(demands.kbps):
        limits = instance.classes[demands.class_index[demand]]
        src = int(demands.src[demand])
        for edges in nx.all_simple_edge_paths(graph, src, int(demands.dst[demand]), limits.max_hops):
            if sum(network.links[key].delay_ms for _, _, key in edges) <= (limits.max_delay_ms or np.inf):
                columns.append((demand, network.arcs_along(src, [key for _, _, key in edges])))
    serves = np.zeros((len(demands.kbps), len(columns)))
    loads = np.zeros((len(instance.classes), arcs, len(columns)))
    for column, (demand, path) in enumerate(columns):
        serves[demand, column] = 1
        loads[: demands.class_index[demand] + 1, path, column] = 1
    limits = np.array([[c.bc_percent / 1e5] for c in instance.classes]) * network.arc_capacity_kbps
    limits[0] /= instance.gamma[network.arc_link]
    constraints = sparse.csr_array(serves), demands.kbps / 1000, sparse.csr_array(np.vstack(loads)), limits.ravel()
    return solve(instance.arc_cost @ loads[0], *constraints).objective


@every_method
@pytest.mark.parametrize("seed", range(16))
def test_hop_and_delay_limits_against_listing_every_path(seed, method):
    instance = random_instance(200 + seed, max_nodes=7)
    limits = [{"max_hops": 3}, {"max_delay_ms": 16}, {"max_hops": 3, "max_delay_ms": 18}][seed % 3]
    instance = replace(instance, classes=tuple(c.model_copy(update=limits) for c in instance.classes))
    optimum = optimum_over_listed_paths(instance)
    try:
        solution = valid_solution(instance, method)
    except InputError:
        assert optimum is None
        return
    assert (solution.shortfall is None) == (optimum is not None)
    assert optimum is None or solution.lower_bound == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("max_paths", [1, 2])
def test_max_paths_on_a_congested_network(max_paths):
    instance = congested("gabriel/40/0")
    instance = replace(instance, classes=tuple(c.model_copy(update={"max_paths": max_paths}) for c in instance.classes))
    solution = valid_solution(instance)
    assert solution.shortfall is None
    assert solution.objective <= 1.01 * solution.lower_bound


@every_method
def test_overflow_takes_the_dearer_path(tmp_path, method):
    plan = larda.redimension(project(tmp_path, demands=[(0, "A", "C", 150)]), method=method)
    assert lsps_of(plan) == {(0, "AB BC"): 100, (0, "AC"): 50}
    assert (plan.objective, plan.lower_bound) == pytest.approx((350, 350))


@every_method
def test_demand_that_fits_to_the_last_kbit_is_no_shortfall(tmp_path, method):
    links = "name,a,b,capacity_mbps,gamma\nwide,A,B,10.8,1.08\nthin,A,B,5,1\n"
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "B", 15)]), method=method)
    assert lsps_of(plan) == {(0, "wide"): 10, (0, "thin"): 5}
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "B", 15.001)]), method=method)
    assert plan.demands["unserved_kbps"].to_pylist() == [1]
    assert {(b.link, b.constraint) for b in plan.summary.binding_links} == {("wide", "cushion"), ("thin", "BC0")}


@every_method
def test_a_bc_counts_its_class_and_those_above(tmp_path, method):
    """Each class fits alone, yet CT1 and CT2 together exceed BC1 by 10."""
    links = "name,a,b,capacity_mbps\nAB,A,B,100\n"
    demands = [(0, "A", "B", 20), (1, "A", "B", 40), (2, "A", "B", 30)]
    plan = larda.redimension(project(tmp_path, links, demands, classes=THREE_CLASSES), method=method)
    assert plan.demands["unserved_kbps"].to_pylist() == [0, 10_000, 0]
    assert [(b.link, b.src, b.constraint) for b in plan.summary.binding_links] == [("AB", "A", "BC1")]


@every_method
def test_listed_routes_are_the_only_ones_used(tmp_path, method):
    (tmp_path / "routes.csv").write_text("ct,src,dst,links\n0,A,C,AC\n")
    config = project(tmp_path, demands=[(0, "A", "C", 120), (0, "C", "A", 1)], network={"routes": "routes.csv"})
    plan = larda.redimension(config, method=method)
    assert (plan.status, lsps_of(plan)) == ("shortfall", {(0, "AC"): 100, (0, "BC AB"): 1})


@every_method
def test_voice_keeps_the_short_path(tmp_path, method):
    links = "name,a,b,capacity_mbps,delay_ms,gamma\nAC,A,C,10,10,1\nAB,A,B,100,30,1\nBC,B,C,100,30,1\n"
    classes = [*ONE_CLASS, {"ct": 1, "name": "voice", "bc_percent": 100, "max_delay_ms": 20}]
    plan = larda.redimension(
        project(tmp_path, links, [(0, "A", "C", 10), (1, "A", "C", 10)], classes=classes), method=method
    )
    assert lsps_of(plan) == {(1, "AC"): 10, (0, "AB BC"): 10}


@every_method
def test_one_path_each_is_a_packing_problem(tmp_path, method):
    """6 + 4 and 5 + 5 fill the two paths exactly; three demands of 6 fit only if split."""
    spokes = "".join(f"{name}A,{name},A,100,1\n" for name in "PQRS")
    links = f"name,a,b,capacity_mbps,gamma\nx,A,B,10,1\ny,A,B,10,1\n{spokes}"
    classes = [ONE_CLASS[0] | {"max_paths": 1}]
    for sizes, unserved_kbps in (((6, 5, 5, 4), 0), ((6, 6, 6), 2000)):
        demands = [(0, src, "B", mbps) for src, mbps in zip("PQRS", sizes, strict=False)]
        plan = larda.redimension(project(tmp_path, links, demands, classes=classes), method=method)
        assert sum(plan.demands["unserved_kbps"].to_pylist()) == unserved_kbps


def test_a_link_without_capacity_is_a_shortfall_but_a_missing_link_is_bad_input(tmp_path):
    links = f"{TRIANGLE}CD,C,D,0,1,1\n"
    plan = larda.redimension(project(tmp_path, links, [(0, "A", "D", 5), (0, "A", "B", 5)]))
    assert (lsps_of(plan), [b.link for b in plan.summary.binding_links]) == ({(0, "AB"): 5}, ["CD"])
    with pytest.raises(InputError, match="from A to D, but they are disconnected"):
        larda.redimension(project(tmp_path, TRIANGLE, [(0, "A", "D", 5)], nodes="name\nA\nB\nC\nD\n"))


def test_a_limit_that_no_path_meets_is_bad_input(tmp_path):
    links = "name,a,b,capacity_mbps\nAB,A,B,9\nBC,B,C,9\n"
    with pytest.raises(InputError, match="no path keeps to max_hops 1"):
        larda.redimension(project(tmp_path, links, [(0, "A", "C", 5)], classes=[ONE_CLASS[0] | {"max_hops": 1}]))


def test_no_demand_gives_an_empty_plan(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=[(0, "A", "C", 0)]))
    assert (plan.status, len(plan.lsps), plan.gap, larda.check(plan.folder)) == ("ok", 0, 0, [])


@every_method
def test_out_of_time_the_best_plan_is_returned(method):
    instance = congested("gabriel/30/0").grown(0.7)
    solution = valid_solution(instance, method, time_limit_s=1e-9)
    assert solution.timed_out
    assert solution.shortfall is None
    assert solution.lower_bound <= cheapest_routing(instance).objective <= solution.objective


def test_giving_up_is_never_reported_as_a_shortfall(monkeypatch):
    monkeypatch.setattr(feasibility, "recover_primal", lambda *_, **__: NO_ROUTING)
    with pytest.raises(SolverGaveUpError, match="may well fit"):
        valid_solution(congested("gabriel/20/0"))


def test_what_a_time_limit_leaves_unserved_is_not_said_not_to_fit(tmp_path):
    config = project(tmp_path, f"{TRIANGLE}CD,C,D,0,1,1\n", [(0, "A", "D", 5), (0, "A", "B", 500)])
    assert not larda.redimension(config).summary.may_serve_more
    assert larda.redimension(config, time_limit_s=1e-9, out=tmp_path / "out").summary.may_serve_more


@pytest.mark.parametrize("seed", range(10))
def test_in_whole_mbit_a_lower_class_takes_nothing_from_a_higher_one(seed):
    instance = random_instance(600 + seed, max_nodes=6).grown(0.25)
    instance = instance.with_capacities([link.capacity_kbps // 97 for link in instance.network.links])
    routers = tuple(replace(router, platform="sros") for router in instance.network.routers)
    instance = replace(instance, network=replace(instance.network, routers=routers))
    alone = instance.grown(instance.demands.class_index == len(instance.classes) - 1)
    assert (
        unserved_mbps(instance, valid_solution(instance))[-1] <= unserved_mbps(alone, valid_solution(alone))[-1] + 0.1
    )
