"""LaRDA against HiGHS, the paper, published optima, and cases worked by hand."""

from dataclasses import replace

import pytest

import larda
from benchmarks.arc_flow import cheapest_purchase
from benchmarks.instances import for_sale, random_instance, with_modules
from larda.config.settings import Module, SolverSettings
from larda.plan.assembly.purchase import with_additions
from larda.solver.capacity.params import CapacityParams, CutParams, DiveParams, SearchParams
from larda.solver.capacity.solve import solve_capacity
from larda.solver.routing.solve import solve_routing
from tests.support import (
    ROOT,
    SHARED,
    THREE_CLASSES,
    TRIANGLE,
    assert_passes_reference_checker,
    needs_shared,
    project,
)

every_method = pytest.mark.parametrize("method", ["augmented", "subgradient", "exact"])
TEN_AND_FORTY = {"modules": [{"capacity_mbps": 10, "cost": 1}, {"capacity_mbps": 40, "cost": 2.5}]}
ONE_LINK = "name,a,b,capacity_mbps,cost,gamma\nAB,A,B,100,2,1.25\n"


def to_build(seed, **limits):
    """Half of the instances are upgrades, and half are built from nothing."""
    instance = random_instance(300 + seed, max_nodes=6).grown(4)
    instance = instance.with_capacities([link.capacity_kbps // 4 * (seed % 2) for link in instance.network.links])
    instance = replace(instance, classes=tuple(c.model_copy(update=limits) for c in instance.classes))
    return with_modules(
        instance, (Module(capacity_mbps=155, cost=1), Module(capacity_mbps=622, cost=3))[: 1 + seed % 3]
    )


def solve(instance, earlier_kbps=(), **solver):
    arguments = instance.network, instance.classes, instance.demands, instance.gamma
    return solve_capacity(*arguments, SolverSettings(**solver), earlier_kbps, effort=0.3)


def fits(instance, additions, kbps=None):
    demands = instance.demands if kbps is None else replace(instance.demands, kbps=kbps)
    built = with_additions(instance.network, additions)
    return solve_routing(built, instance.classes, demands, instance.gamma, SolverSettings()).shortfall is None


def bought(plan, table="additions"):
    return [(row["link"], row["module_mbps"], row["count"]) for row in plan.tables[table].to_pylist()]


@every_method
@pytest.mark.parametrize("seed", range(10))
def test_purchase_and_bound_bracket_the_optimum_and_larra_fits_on_it(seed, method):
    instance = to_build(seed)
    solution = solve(instance, method=method)
    optimum = cheapest_purchase(instance, mip_rel_gap=1e-8).objective
    assert solution.lower_bound <= optimum * (1 + 1e-6) <= solution.objective * (1 + 2e-6)
    assert solution.lower_bound >= 0.97 * cheapest_purchase(instance, whole_modules=False).objective
    assert method == "subgradient" or solution.objective == pytest.approx(optimum)
    assert fits(instance, solution.additions)


@pytest.mark.parametrize("seed", range(6))
def test_larra_fits_on_the_purchase_with_one_path_each(seed):
    instance = to_build(seed, max_paths=1)
    assert fits(instance, solve(instance).additions)


def test_cut_sets_raise_the_bound_above_the_linear_one():
    instance = for_sale("gabriel/15/0")
    assert solve(instance, method="subgradient").lower_bound > 1.02 * cheapest_purchase(instance, False).objective


def test_other_seeds_give_a_valid_purchase_and_repeat_it():
    instance = for_sale("gabriel/15/0")
    params = CapacityParams(cuts=CutParams(seed=1), dive=DiveParams(seed=1), search=SearchParams(seed=1))
    arguments = (instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings())
    first, second = (solve_capacity(*arguments, effort=0.05, params=params) for _ in range(2))
    assert first.history == second.history != solve_capacity(*arguments, effort=0.05).history
    assert fits(instance, first.additions)


def test_a_dive_that_is_cut_short_leaves_the_rest_its_time():
    instance = for_sale("gabriel/15/0")
    arguments = (instance.network, instance.classes, instance.demands, instance.gamma, SolverSettings(time_limit_s=600))
    solution = solve_capacity(*arguments, effort=0.05, params=CapacityParams(dive=DiveParams(time_share=0)))
    assert solution.timed_out
    assert "cut-sets" in [step.phase for step in solution.history]
    assert fits(instance, solution.additions)


def test_out_of_time_there_is_still_a_valid_purchase():
    instance = for_sale("gabriel/20/0")
    solution = solve(instance, time_limit_s=1e-9)
    assert solution.timed_out
    assert fits(instance, solution.additions)


@pytest.mark.parametrize(
    ("mbps", "forced_by", "modules"),
    [((100, 0, 0), "cushion", [(40, 1)]), ((0, 65, 0), "BC1", [(10, 1)]), ((0, 0, 45), "BC2", [(10, 1), (40, 1)])],
)
def test_the_list_names_the_limit_that_forces_each_addition(tmp_path, mbps, forced_by, modules):
    demands = [(ct, "B", "A", value) for ct, value in enumerate(mbps)]
    plan = larda.dimension(project(tmp_path, ONE_LINK, demands, classes=THREE_CLASSES, network=TEN_AND_FORTY))
    additions = plan.tables["additions"].to_pandas()
    assert bought(plan) == [("AB", *module) for module in modules]
    assert (set(additions.forced_by), set(additions.forced_from)) == ({forced_by}, {"B"})
    assert plan.objective == plan.lower_bound == pytest.approx(1.25 * additions.price.sum())
    assert larda.check(plan.folder, tmp_path / "larda.yaml") == []


def test_nothing_is_bought_while_a_detour_has_capacity(tmp_path):
    plan = larda.dimension(project(tmp_path, demands=[(0, "A", "C", 200)], network=TEN_AND_FORTY))
    assert (bought(plan), plan.objective, plan.gap) == ([], 0, 0)


def test_a_weekly_shortfall_names_the_additions_that_clear_it(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=[(0, "A", "C", 230)], network=TEN_AND_FORTY))
    assert (plan.status, plan.summary.remedy.cost) == ("shortfall", 5)
    assert bought(plan, "remedy") == [("AB", 40, 1), ("BC", 40, 1)]


@pytest.mark.parametrize(
    ("links", "modules", "message"),
    [
        (TRIANGLE, "", "No modules are on offer"),
        (TRIANGLE.replace(",100,", ",0,"), "AB,10,1\n", "No purchase can connect A to C"),
        (TRIANGLE, "AB,10,1\n", "overflows AC, BC, for which nothing is sold"),
        (TRIANGLE, "XY,10,1\n", "modules.csv, line 2: link is 'XY'"),
    ],
)
def test_what_no_purchase_can_mend_is_bad_input(tmp_path, links, modules, message):
    (tmp_path / "modules.csv").write_text(f"link,capacity_mbps,cost\n{modules}")
    with pytest.raises(larda.InputError, match=message):
        larda.dimension(project(tmp_path, links, [(0, "A", "C", 250)], network={"modules": "modules.csv"}))


@every_method
def test_the_papers_example(tmp_path, method):
    plan = larda.dimension(ROOT / "config" / "paper" / "larda.yaml", method=method, out=tmp_path)
    if method == "subgradient":
        assert plan.objective <= 4795.7
        assert plan.lower_bound == pytest.approx(4635.54, rel=0.01)
        assert 1 < plan.tables["history"]["phase"].to_pylist().count("subgradient") <= 150
    else:
        assert (plan.objective, plan.lower_bound) == pytest.approx((4661.5, 4661.5))


@needs_shared
@pytest.mark.parametrize(
    ("name", "published", "linear_bound"), [("france", 20_200, 18_878), ("ta1", 7_518_328.2, 3_693_675)]
)
def test_published_optima(tmp_path, name, published, linear_bound):
    config = SHARED / "examples" / f"sndlib-{name}" / "larda.yaml"
    plan = larda.dimension(config, time_limit_s=20, out=tmp_path)
    assert_passes_reference_checker(config, tmp_path)
    assert linear_bound < plan.lower_bound <= published * (1 + 1e-8)
    assert plan.objective <= 1.015 * published
