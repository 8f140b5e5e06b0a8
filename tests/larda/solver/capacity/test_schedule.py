"""The quarter in which each module is first needed."""

import pandas as pd
import pytest

import larda
from tests.larda.solver.capacity.test_solve import ONE_LINK, TEN_AND_FORTY, fits, solve, to_build
from tests.support import (
    ONE_CLASS,
    project,
    series,
)


@pytest.mark.parametrize("seed", range(4))
def test_every_quarter_fits_on_the_modules_needed_by_then(seed):
    instance = to_build(seed).grown(3)
    earlier_kbps = [instance.grown(factor).demands.kbps for factor in (0.4, 0.6, 0.8)]
    additions = solve(instance, earlier_kbps).additions
    assert len({addition.first_quarter for addition in additions}) > 1
    for quarter, kbps in enumerate(earlier_kbps):
        assert fits(instance, [addition for addition in additions if addition.first_quarter <= quarter], kbps)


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


def test_a_module_is_needed_now_if_only_fractions_of_a_platforms_step_would_fit(tmp_path):
    links = "name,a,b,capacity_mbps,gamma\nx,A,B,10.5,1\ny,A,B,10.5,1\n"
    nodes = "name,platform\nA,sros\nB,sros\n"
    forecast = {"horizon_quarters": 4, "yearly_growth_percent": 10}
    config = project(tmp_path, links, [(0, "A", "B", 21)], nodes=nodes, network=TEN_AND_FORTY, forecast=forecast)
    assert larda.redimension(config).status == "shortfall"
    assert larda.dimension(config).tables["additions"]["first_quarter"].to_pylist() == [0]
