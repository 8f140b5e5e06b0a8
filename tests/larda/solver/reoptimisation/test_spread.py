"""However reservations lag, the demand on their paths keeps to every capacity and ceiling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from benchmarks.instances import congested, random_instance, write_project
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.pipeline.stored import deployable
from larda.plan.model import claims_of
from larda.plan.path_columns import with_plain_paths
from larda.solver.progress import Clock
from larda.solver.reoptimisation.solve import reoptimise
from larda.validation.validate import validate, validate_today
from tests.support import lsps_of, project, unwritten_plan

DETOUR = "name,a,b,capacity_mbps,gamma\nAB,A,B,1000,1\nAC,A,C,10000,1\nCB,C,B,10000,1\n"
DEMAND = ["ct", "src", "dst"]


def excess_kbps(plan):
    """The most by which the spread demand exceeds a ceiling."""
    arcs = plan.links.to_pandas()
    is_shared = plan.summary.settings["network"]["capacity"] == "shared"
    lsps = with_plain_paths(plan.lsps).to_pandas().merge(plan.demands.to_pandas(), on=DEMAND)
    lsps["kbps"] = lsps.bandwidth_kbps / lsps.reserved_kbps * (lsps.demand_kbps - lsps.unserved_kbps)
    steps = {(arc.link, arc.src): (arc.Index, arc.dst) for arc in arcs.itertuples()}
    if is_shared:
        steps |= {(arc.link, arc.dst): (arc.Index, arc.src) for arc in arcs.itertuples()}
    load_kbps = np.zeros((8, len(arcs)))
    for lsp in lsps.itertuples():
        here = lsp.src
        for link in lsp.path:
            arc, here = steps[link, here]
            load_kbps[: lsp.ct + 1, arc] += lsp.kbps
    classes = plan.summary.settings["classes"]
    return max((load_kbps[c["ct"]] - arcs.capacity_kbps * c["bc_percent"] / 100).max() for c in classes)


def second_week(tmp_path, links, first, second, **options):
    old = unwritten_plan(project(tmp_path, links, first, **options))
    return unwritten_plan(project(tmp_path, links, second, **options), old)


@pytest.mark.parametrize(("mbps", "path"), [(1000, "AB"), (1000.001, "AC CB"), (1084, "AC CB")])
def test_an_lsp_leaves_a_link_that_its_demand_overflows(tmp_path, mbps, path):
    plan = second_week(tmp_path, DETOUR, [(0, "A", "B", 990)], [(0, "A", "B", mbps)])
    assert lsps_of(plan) == {(0, path): 990}


def test_only_as_many_lsps_move_as_must(tmp_path):
    links = DETOUR + "".join(f"S{n},S{n},A,1000,1\n" for n in range(20))
    weeks = [[(0, f"S{n}", "B", mbps) for n in range(20)] for mbps in (49, 52)]
    churn = second_week(tmp_path, links, *weeks).summary.churn
    assert (churn.moved, churn.resized) == (1, 0)


def test_a_lag_with_nowhere_to_go_is_a_shortfall(tmp_path):
    link = "name,a,b,capacity_mbps\nAB,A,B,1000\n"
    plan = second_week(tmp_path, link, [(0, "A", "B", 990)], [(0, "A", "B", 1084)])
    assert plan.demands["unserved_kbps"].to_pylist() == [84_000]


def test_a_saving_does_not_lure_a_lagging_lsp_on_to_a_link_that_it_overflows(tmp_path):
    old = unwritten_plan(project(tmp_path, DETOUR.replace("B,1000,", "B,0,"), [(0, "A", "B", 950)]))
    assert lsps_of(unwritten_plan(project(tmp_path, DETOUR, [(0, "A", "B", 1040)]), old)) == {(0, "AC CB"): 950}
    assert lsps_of(unwritten_plan(project(tmp_path, DETOUR, [(0, "A", "B", 960)]), old)) == {(0, "AB"): 950}


@pytest.mark.parametrize("seed", range(24))
def test_the_spread_demand_fits_week_after_week(tmp_path, seed, monkeypatch):
    """Also with split demands, in shortfall, in whole Mbit/s, and with no time left to stabilise."""
    random = np.random.default_rng(seed)
    instance = (
        random_instance(700 + seed).grown(random.choice([2, 4, 8])) if seed > 3 else congested("gabriel/15/0", seed)
    )
    is_hurried = seed % 4 == 1
    if is_hurried:
        monkeypatch.setattr(
            "larda.pipeline.weekly.reoptimise",
            lambda *given, from_scratch, clock: reoptimise(*given, from_scratch, Clock(1e-9)),
        )
    plan = None
    for _ in range(3):
        config = write_project(instance, tmp_path, ("sros", "vrp") if seed % 3 == 0 else ())
        if seed % 2:
            pd.read_csv(tmp_path / "links.csv").assign(gamma=1).to_csv(tmp_path / "links.csv", index=False)
        plan = unwritten_plan(config, plan)
        assert excess_kbps(plan) <= 1e-6
        assert plan.summary.timed_out == (is_hurried and plan.summary.baseline is not None)
        if plan.summary.stability:
            assert plan.lower_bound <= min(plan.objective, plan.summary.stability.free_objective)
        instance = instance.grown(random.uniform(0.96, 1.1, len(instance.demands.kbps)))
    assert unwritten_plan(config, plan).tables["changes"].to_pylist() == []


def test_the_validator_reports_it_but_a_plan_of_format_1_still_serves(tmp_path):
    plan = second_week(tmp_path, DETOUR, [(0, "A", "B", 990)], [(0, "A", "B", 1000)])
    column = plan.demands.column_names.index("demand_kbps")
    demands = plan.demands.set_column(column, "demand_kbps", pa.array([1_084_000]))
    plan = replace(plan, tables={**plan.tables, "demands": demands})
    (fault,) = validate(plan.tables, claims_of(plan))
    assert "link AB (A to B) is 1,084,000 kbit/s" in fault

    old = deployable(replace(plan, summary=plan.summary.model_copy(update={"format_version": 1})))
    config = project(tmp_path, DETOUR, [(0, "A", "B", 1084)])
    settings = read_settings(config)
    assert validate_today(old.tables, claims_of(old), settings, read_network(settings)) == [fault]
    assert lsps_of(unwritten_plan(config, old)) == {(0, "AC CB"): 990}
