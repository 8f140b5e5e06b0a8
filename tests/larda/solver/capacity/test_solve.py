"""LaRDA against HiGHS, the paper, published optima, and cases worked by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import larda
from benchmarks.arc_flow import cheapest_purchase
from benchmarks.instances import for_sale, random_instance, with_modules
from larda.config.settings import Module, SolverSettings
from larda.plan.build.purchase import with_additions
from larda.solver.capacity import solve as dimensioning
from larda.solver.capacity.modules import catalogue_of
from larda.solver.routing.solve import solve_routing
from tests.support import (
    ONE_CLASS,
    ROOT,
    SHARED,
    THREE_CLASSES,
    TRIANGLE,
    assert_passes_reference_checker,
    needs_shared,
    project,
    series,
)

every_method = pytest.mark.parametrize("method", ["augmented", "subgradient", "exact"])
TEN_AND_FORTY = {"modules": [{"capacity_mbps": 10, "cost": 1}, {"capacity_mbps": 40, "cost": 2.5}]}
ONE_LINK = "name,a,b,capacity_mbps,cost,gamma\nAB,A,B,100,2,1.25\n"


def to_build(seed, **limits):
    """Half of the instances are upgrades, and half are built from nothing."""
    instance = random_instance(300 + seed, most_nodes=6).grown(4)
    instance = instance.with_capacities([link.capacity_kbps // 4 * (seed % 2) for link in instance.network.links])
    instance = replace(instance, classes=tuple(c.model_copy(update=limits) for c in instance.classes))
    return with_modules(
        instance, (Module(capacity_mbps=155, cost=1), Module(capacity_mbps=622, cost=3))[: 1 + seed % 3]
    )


def solve(instance, earlier_kbps=(), **solver):
    arguments = instance.network, instance.classes, instance.demands, instance.gamma
    return dimensioning.larda(*arguments, SolverSettings(**solver), earlier_kbps, effort=0.3)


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
    solution, optimum = solve(instance, method=method), cheapest_purchase(instance, mip_rel_gap=1e-8).objective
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


def test_out_of_time_there_is_still_a_valid_purchase():
    instance = for_sale("gabriel/20/0")
    solution = solve(instance, time_limit_s=1e-9)
    assert solution.timed_out
    assert fits(instance, solution.additions)


@pytest.mark.parametrize("seed", range(8))
def test_covering_a_need_is_as_cheap_as_trying_every_combination(seed):
    random = np.random.default_rng(seed)
    sizes, prices = np.sort(random.choice(np.arange(3, 40), 3, replace=False)), np.sort(random.integers(2, 20, 3))
    modules = tuple(Module(capacity_mbps=size, cost=price) for size, price in zip(sizes, prices, strict=True))
    network = with_modules(random_instance(0), modules).network
    offer = catalogue_of(replace(network, links=(replace(network.links[0], cost=1),)), np.ones(1))
    counts = np.array(list(product(range(31), repeat=3)))
    for need_kbps in np.arange(0, 90_000.0, 3500)[:, None]:
        least = (counts @ prices)[counts @ sizes * 1000 >= need_kbps].min()
        assert offer.cost(need_kbps) == offer.cost(offer.cover(need_kbps)) == offer.counts(need_kbps) @ prices == least
        assert offer.cheaper(need_kbps) == (counts @ sizes)[counts @ prices < least].max(initial=0) * 1000


@pytest.mark.parametrize("seed", range(4))
def test_every_quarter_fits_on_the_modules_needed_by_then(seed):
    instance = to_build(seed).grown(3)
    earlier_kbps = [instance.grown(factor).demands.kbps for factor in (0.4, 0.6, 0.8)]
    additions = solve(instance, earlier_kbps).additions
    assert len({addition.first_quarter for addition in additions}) > 1
    for quarter, kbps in enumerate(earlier_kbps):
        assert fits(instance, [addition for addition in additions if addition.first_quarter <= quarter], kbps)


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


def test_growth_per_class_dates_each_addition_and_the_trend_is_measured(tmp_path):
    """CT0 doubles in a year, from 70 to 83.3, 99.0, 117.8 and 140; with the cushion the link holds 80."""
    weeks = [
        series(
            70 / 1.01**back,
            "A",
            "B",
            pd.date_range(end="2026-03-08 23:00", periods=168, freq="1h") - pd.Timedelta(weeks=back),
            ct=0,
        )
        for back in range(6)
    ]
    config = project(
        tmp_path,
        ONE_LINK,
        samples=pd.concat(weeks),
        classes=[ONE_CLASS[0] | {"yearly_growth_percent": 100}],
        network={"modules": [{"capacity_mbps": 25, "cost": 1}]},
        traffic={"window_days": 7},
        forecast={"horizon_quarters": 4, "yearly_growth_percent": 5},
    )
    plan = larda.dimension(config, as_of="2026-03-09")
    dated = [(row["first_quarter"], str(row["needed_by"])) for row in plan.tables["additions"].to_pylist()]
    assert dated == [(1, "2026-03-09"), (3, "2026-09-09"), (4, "2026-12-09")]
    (growth,) = plan.summary.growth
    assert (growth.assumed_percent, growth.weeks_measured) == (100, 6)
    assert growth.measured_percent == pytest.approx(100 * (1.01**52.18 - 1), abs=0.1)


def test_nothing_is_bought_while_a_detour_has_room(tmp_path):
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


@pytest.mark.parametrize("method", ["augmented", "exact"])
def test_many_small_modules_do_not_hide_two_middling_ones(tmp_path, method):
    modules = [{"capacity_mbps": f"{gbps}G", "cost": cost} for gbps, cost in ((1, 1), (10, 5), (100, 30), (400, 100))]
    config = project(
        tmp_path, "name,a,b,capacity_mbps\nAB,A,B,0\n", [(0, "A", "B", 200_000)], network={"modules": modules}
    )
    assert bought(larda.dimension(config, method=method)) == [("AB", 100_000, 2)]


def test_a_module_is_needed_now_if_only_fractions_of_a_platforms_step_would_fit(tmp_path):
    links, nodes = "name,a,b,capacity_mbps,gamma\nx,A,B,10.5,1\ny,A,B,10.5,1\n", "name,platform\nA,sros\nB,sros\n"
    forecast = {"horizon_quarters": 4, "yearly_growth_percent": 10}
    config = project(tmp_path, links, [(0, "A", "B", 21)], nodes=nodes, network=TEN_AND_FORTY, forecast=forecast)
    assert larda.redimension(config).status == "shortfall"
    assert larda.dimension(config).tables["additions"]["first_quarter"].to_pylist() == [0]
