"""A link of capacity 0 is not there for the weekly run, and what the monthly run buys suffices all the same."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pytest

import larda
from benchmarks.instances import congested, drifted, random_instance, write_project
from larda.plan.path_columns import with_plain_paths
from larda.routers.rollout.steps import plan_rollout
from larda.routers.state import State
from tests.support import lsps_of, project, unwritten_plan

HEADER = "name,a,b,capacity_mbps\n"


def add_candidates(config, random):
    links = pd.read_csv(config.with_name("links.csv"), dtype=str)
    routers = sorted({*links.a, *links.b})
    candidates = [
        dict(zip("ab", random.choice(routers, 2, replace=False), strict=True))
        | {"name": f"{random.choice(links.name)}-planned{number}", "capacity_mbps": 0, "igp_metric": 0.01}
        | {"cost": random.choice([1e-3, 1e6]), "srlg": random.choice(["duct0", "planned"])}
        for number in range(6)
    ]
    pd.concat([links, pd.DataFrame(candidates)]).to_csv(config.with_name("links.csv"), index=False)


def content(plan):
    built = plan.links.filter(pc.field("capacity_kbps") > 0)
    figures = plan.summary.model_dump(include={"objective", "lower_bound", "bc_percent", "classes", "binding_links"})
    return with_plain_paths(plan.lsps), built, plan.tables["failures"], plan.tables.get("changes"), figures


@pytest.mark.parametrize("seed", range(8))
def test_unbuilt_links_leave_the_weekly_plan_as_it_was(tmp_path, seed):
    """The first network is large enough for a warm start."""
    instance = random_instance(seed).grown([1, 6][seed % 2]) if seed else congested("gabriel/35/0")
    plain = None
    for week in (instance, drifted(instance, seed)):
        config = write_project(week, tmp_path)
        links = pd.read_csv(tmp_path / "links.csv", dtype=str)
        links.assign(srlg=[f"duct{row // 2}" for row in range(len(links))]).to_csv(tmp_path / "links.csv", index=False)
        baseline = plain
        plain = unwritten_plan(config, baseline)
        add_candidates(config, np.random.default_rng(seed))
        assert content(unwritten_plan(config, baseline)) == content(plain)
    again = unwritten_plan(config, plain)
    assert len(set(again.links["link"].to_pylist())) == len(links) + 6
    assert (len(again.tables["changes"]), plan_rollout(State(plain), State(again))) == (0, [])


def test_an_unbuilt_link_is_no_second_path(tmp_path):
    plan = unwritten_plan(project(tmp_path, HEADER + "AB,A,B,100\nAA2,A,B,0\n", [(0, "A", "B", 90)]))
    assert (lsps_of(plan), set(plan.links["gamma"].to_pylist())) == ({(0, "AB"): 90}, {1})


@pytest.mark.parametrize(("route", "unserved_kbps"), [("", [0, 5000]), ("0,A,B,spare\n", [9000, 5000])])
def test_a_demand_that_only_an_unbuilt_link_could_carry_is_a_shortfall(tmp_path, route, unserved_kbps):
    (tmp_path / "routes.csv").write_text("ct,src,dst,links\n0,B,A,AB\n" + route)
    links = HEADER + "AB,A,B,100\nspare,A,B,0\nBC,B,C,0\n"
    config = project(tmp_path, links, [(0, "A", "B", 9), (0, "B", "C", 5)], network={"routes": "routes.csv"})
    plan = unwritten_plan(config, unwritten_plan(config))
    assert plan.demands["unserved_kbps"].to_pylist() == unserved_kbps
    assert "BC" in {binding.link for binding in plan.summary.binding_links}


def install(config, additions):
    bought = additions.to_pandas()
    added_mbps = (bought.module_mbps * bought["count"]).groupby(bought.link).sum()
    links = pd.read_csv(config.with_name("links.csv"))
    links.capacity_mbps += links.name.map(added_mbps).fillna(0)
    links.to_csv(config.with_name("links.csv"), index=False)


def half_built(folder, seed):
    config = write_project(random_instance(seed, max_nodes=6), folder)
    links = pd.read_csv(folder / "links.csv")
    links.assign(capacity_mbps=np.random.default_rng(seed).choice([0, 0, 20], len(links))).to_csv(
        folder / "links.csv", index=False
    )
    config.write_text(config.read_text().replace("network:\n", "network:\n  modules: [{capacity_mbps: 20, cost: 1}]\n"))
    return config


@pytest.mark.parametrize("seed", range(6))
def test_a_dimensioned_network_is_feasible_for_the_weekly_run(tmp_path, seed):
    config = half_built(tmp_path, seed)
    install(config, larda.dimension(config).tables["additions"])
    assert unwritten_plan(config).status == "ok"


@pytest.mark.parametrize(
    ("prices", "cost", "bound"),
    [({10: 1}, 6, 3), ({30: 1, 60: 1.5}, 1.5, 1)],
    ids=["more modules", "one large module and not a second small one"],
)
def test_a_purchase_grows_where_the_cushion_moves(tmp_path, prices, cost, bound):
    """The second path is on `dear` as long as that may be bought, and then on `far`, which so needs twice its load."""
    links = "name,a,b,capacity_mbps,igp_metric,cost\nnear,A,B,10,1,50\ndear,A,B,0,2,50\nfar,A,B,0,3,1\n"
    modules = [{"capacity_mbps": mbps, "cost": price} for mbps, price in prices.items()]
    config = project(tmp_path, links, [(0, "A", "B", 40)], network={"modules": modules})
    plan = larda.dimension(config)
    assert (plan.objective, plan.lower_bound) == (cost, pytest.approx(bound))
    install(config, plan.tables["additions"])
    assert unwritten_plan(config).status == "ok"


@pytest.mark.parametrize("seed", range(3))
def test_a_remedy_that_builds_links_clears_the_shortfall(tmp_path, seed):
    config = half_built(tmp_path, seed)
    install(config, larda.redimension(config).tables["remedy"])
    assert unwritten_plan(config).status == "ok"
