"""An edit that changes nothing changes nothing on the routers, and one that changes the terms takes effect."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import larda
from benchmarks.instances import congested, drifted, random_instance, write_project
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.plan.baseline import deployed_state
from larda.plan.changes import changes_between
from larda.plan.model import claims_of
from larda.routers.rollout.steps import plan_rollout
from larda.routers.state import RouterView, State
from larda.validation.validate import validate_today
from tests.larda.routers.networks import link, planned, wired
from tests.support import TRIANGLE, lsps_of, project, unwritten_plan

WIRING = [f"{end}_{what}" for end in "ab" for what in ("interface", "address")]


def edit(file, change):
    change(pd.read_csv(file, dtype=str)).to_csv(file, index=False)


def turned(links, rows):
    """Swap a and b in these rows."""
    swap = {"a": "b", "b": "a"}
    others = links.rename(columns=lambda name: swap[name[0]] + name[1:] if name in ("a", "b", *WIRING) else name)
    return pd.concat([links[~rows], others[rows]])


def renamed(links, random, *, swaps):
    """Also shuffle the rows and columns, and turn some links round."""
    names = links.name if swaps else [f"circuit{number}" for number in random.choice(10**6, len(links), replace=False)]
    links = turned(links.assign(name=random.permutation(names)), random.random(len(links)) < 0.5)
    return links.iloc[random.permutation(len(links)), random.permutation(links.shape[1])]


def held(plan):
    """What the routers hold, without the links' names."""
    state = State(plan)
    lsps = state.lsps(np.arange(len(plan.lsps)))
    paths = [(lsp.name, lsp.bandwidth_kbps, [(path.name, path.hops) for path in lsp.paths]) for lsp in lsps]
    bcs = [(i.router, i.name, i.bcs_kbps) for own in state.interfaces.values() for i in own]
    return sorted(paths), bcs


def assert_unchanged(old, new):
    state = State(new)
    assert new.tables["changes"].to_pylist() == changes_between(old, new).to_pylist() == []
    assert plan_rollout(RouterView(deployed_state(old).in_names_of(state.network)), state) == []
    assert held(new) == held(old)


def as_format_1(plan):
    tables = {**plan.tables, "links": plan.links.drop_columns("label")}
    return replace(plan, tables=tables, summary=plan.summary.model_copy(update={"format_version": 1}))


@pytest.mark.parametrize("seed", range(12))
def test_renaming_every_link_changes_nothing_now_or_later(tmp_path, seed):
    """Equal metrics make many ties. Some networks have shared capacity, a shortfall, or no addresses."""
    random = np.random.default_rng(seed)
    instance = random_instance(seed).grown([1, 5][seed % 2])
    is_wired = seed % 3 > 0
    configs = [write_project(instance, tmp_path / side) for side in ("kept", "renamed")]
    for config in configs:
        edit(
            config.with_name("links.csv"),
            lambda links: links.assign(igp_metric=1).drop(columns=[] if is_wired else WIRING),
        )
    first = unwritten_plan(configs[0])
    first = as_format_1(first) if seed % 4 == 0 else first
    plan = first
    for swaps in (False, is_wired):
        edit(configs[1].with_name("links.csv"), lambda links, swaps=swaps: renamed(links, random, swaps=swaps))
        settings = read_settings(configs[1])
        assert validate_today(first.tables, claims_of(first), settings, read_network(settings)) == []
        before = plan
        plan = unwritten_plan(configs[1], before)
        assert_unchanged(before, plan)
    assert changes_between(first, plan).to_pylist() == []
    kept = unwritten_plan(configs[0], first)

    demands = write_project(drifted(instance, seed, 0.5), tmp_path / "later").with_name("demands.csv").read_text()
    for config in configs:
        config.with_name("demands.csv").write_text(demands)
    assert held(unwritten_plan(configs[1], plan)) == held(unwritten_plan(configs[0], kept))


def test_a_rename_gives_no_rollout_and_the_same_configs(tmp_path):
    links = [link("AB", "A", "B", 100), link("BC", "B", "C", 100), link("AC", "A", "C", 100, 3)]
    swapped = [row | {"name": name} for row, name in zip(links, ("BC", "AC", "AB"), strict=True)]
    configs = [
        wired(tmp_path / side, "junos", rows, [(0, "A", "C", 10)]) for side, rows in (("old", links), ("new", swapped))
    ]
    old = planned(configs[0])
    new = planned(configs[1], old)
    assert (new.summary.rollout, len(larda.diff(old, new)), larda.check(old, configs[1])) == ([], 0, [])
    assert held(larda.load_plan(new.folder)) == held(old)


def test_listed_routes_tell_equal_parallel_links_apart(tmp_path):
    plans = [None]
    for unused, used in (("one", "two"), ("z", "a")):
        (tmp_path / "routes.csv").write_text(f"ct,src,dst,links\n0,A,B,{used}\n")
        links = f"name,a,b,capacity_mbps,gamma\n{unused},A,B,100,1\n{used},A,B,100,1\n"
        config = project(tmp_path, links, [(0, "A", "B", 10)], network={"routes": "routes.csv"})
        plans.append(unwritten_plan(config, plans[-1]))
    assert_unchanged(*plans[1:])


def test_a_link_with_other_addresses_and_another_name_is_another_link(tmp_path):
    links = "name,a,b,capacity_mbps,b_address\n{},A,B,100,{}\n"
    old = unwritten_plan(project(tmp_path, links.format("old", "10.0.0.1"), [(0, "A", "B", 10)]))
    new = unwritten_plan(project(tmp_path, links.format("new", "10.0.0.3"), [(0, "A", "B", 10)]), old)
    assert new.summary.churn.moved == 1


def test_a_name_may_pass_to_a_new_link_or_from_one_that_is_gone(tmp_path):
    header = "name,a,b,capacity_mbps,b_address,cost\n"
    weeks = (
        "x,A,B,100,10.0.0.1,1\ny,A,B,100,10.0.0.3,9\n",
        "y,A,B,100,10.0.0.1,1\n",
        "y,A,B,100,10.0.0.1,1\nx,A,B,100,10.0.0.5,9\n",
    )
    plan = None
    for links in weeks:
        plan = unwritten_plan(project(tmp_path, header + links, [(0, "A", "B", 10)]), plan)
        assert not plan.summary.churn or (plan.summary.churn.moved, plan.summary.churn.new_backups) == (0, 1)
    assert plan.links["label"].to_pylist() == ["x", "x", "x+", "x+"]


def test_diff_sees_through_a_shared_link_that_is_turned_round(tmp_path):
    old, new = (
        unwritten_plan(project(tmp_path, links, [(0, "A", "C", 10)], network={"capacity": "shared"}))
        for links in (TRIANGLE, TRIANGLE.replace("AB,A,B", "BA,B,A"))
    )
    assert changes_between(old, new).to_pylist() == []


def test_other_idle_edits_change_nothing(tmp_path):
    """With no threshold for moves, any new look at the savings would move something."""
    config = write_project(congested("gabriel/15/0"), tmp_path, ("junos",), stability={"move_saving_percent": 0})
    edit(tmp_path / "links.csv", lambda links: links.assign(srlg=[f"duct{row // 2}" for row in range(len(links))]))
    old = unwritten_plan(config)
    edit(tmp_path / "links.csv", lambda links: links.assign(srlg=[f"g{99 - row // 2}" for row in range(len(links))]))
    edit(tmp_path / "nodes.csv", lambda nodes: nodes.assign(aliases=nodes.name + "-lo0", lon=1, lat=2)[::-1])
    edit(tmp_path / "demands.csv", lambda demands: demands.iloc[::-1, ::-1])
    config.write_text(config.read_text().replace("assured", "gold"))
    assert_unchanged(old, unwritten_plan(config, old))


def test_an_edited_gamma_takes_effect_and_so_does_its_removal(tmp_path):
    plan = None
    for gamma, path in (("1", "AB BC"), ("9", "AC"), ("", "AB BC")):
        links = TRIANGLE.replace(",3,", ",4,").replace("AB,A,B,100,1,1", f"AB,A,B,100,1,{gamma}") + "CD,C,D,100,1,1\n"
        plan = unwritten_plan(project(tmp_path, links, [(0, "A", "C", 10), (0, "C", "D", 10)]), plan)
        assert lsps_of(plan) == {(0, path): 10, (0, "CD"): 10}


def test_an_edited_metric_takes_effect_through_gamma(tmp_path):
    plan = None
    for metric, path in ((1, "one"), (3, "two")):
        links = f"name,a,b,capacity_mbps,igp_metric\none,A,B,100,{metric}\ntwo,A,B,100,2\n"
        plan = unwritten_plan(project(tmp_path, links, [(0, "A", "B", 10)]), plan)
        assert lsps_of(plan) == {(0, path): 10}
