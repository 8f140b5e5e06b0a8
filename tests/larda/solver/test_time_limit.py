"""The time limit bounds all solving. Here a second passes whenever the clock is read."""

from dataclasses import replace
from itertools import count

import highspy
import pytest

import larda
from benchmarks.instances import congested, for_sale
from larda.solver import progress
from larda.solver.heuristics import rip_up_reroute
from larda.solver.params import RerouteParams, RoutingParams
from larda.solver.progress import Clock
from tests.larda.solver.capacity.test_solve import ONE_LINK, TEN_AND_FORTY, solve
from tests.larda.solver.path_milp import awkward_instance
from tests.larda.solver.routing.test_solve import every_method, valid_solution
from tests.larda.solver.test_bounds import unserved_kbps
from tests.support import project


@pytest.fixture
def ticking(monkeypatch):
    """Also hold each call of HiGHS to a finite limit."""
    ticks = count()
    monkeypatch.setattr(progress, "running_time_s", lambda: float(next(ticks)))
    run = highspy.Highs.run

    def limited_run(highs):
        assert highs.getOptions().time_limit < 1e6
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", limited_run)
    return ticks


def overloaded():
    instance = congested("gabriel/20/0").grown(2)
    return replace(instance, classes=(*instance.classes[:2], instance.classes[2].model_copy(update={"max_paths": 1})))


def test_a_part_that_runs_out_of_time_tells_the_whole():
    whole = Clock(1e6)
    assert not whole.shortened(0.5).is_up
    assert not whole.has_cut_work
    assert whole.shortened(0).is_up
    assert whole.has_cut_work
    assert not whole.is_up


@every_method
@pytest.mark.parametrize("limit_s", [1, 20])
def test_a_shortfall_that_is_cut_short_ends_with_a_valid_plan(ticking, method, limit_s):
    solution = valid_solution(overloaded(), method, time_limit_s=limit_s)
    assert solution.timed_out
    assert solution.shortfall
    assert next(ticking) < limit_s + 40


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize("limit_s", [10, 30, 50, 70])
def test_bounds_hold_wherever_the_branching_is_cut(limit_s):
    instance = awkward_instance(1)
    solution = valid_solution(instance, time_limit_s=limit_s)
    assert (solution.shortfall.least_unserved_kbps <= unserved_kbps(instance, solution)).all()


@pytest.mark.usefixtures("ticking")
def test_out_of_time_a_full_network_still_gets_a_plan():
    assert valid_solution(congested("gabriel/30/0"), time_limit_s=1).shortfall is None


def test_the_monthly_run_stops_in_time(ticking):
    instance = for_sale("gabriel/15/0")
    solution = solve(instance, [instance.grown(0.5).demands.kbps], time_limit_s=60)
    assert solution.timed_out
    assert next(ticking) < 100
    assert solution.additions


@pytest.mark.usefixtures("ticking")
def test_the_remedy_says_when_it_was_cut_short(tmp_path):
    config = project(tmp_path, ONE_LINK, [(0, "A", "B", 150)], network=TEN_AND_FORTY)
    summary = larda.redimension(config, time_limit_s=1).summary
    assert summary.remedy
    assert any("search for additions" in warning for warning in summary.warnings)
    assert summary.timed_out


def test_lsps_do_not_displace_each_other_for_long_in_a_network_that_is_full(monkeypatch):
    passes = count()
    one_pass = rip_up_reroute._one_pass
    monkeypatch.setattr(rip_up_reroute, "_one_pass", lambda *arguments: (next(passes), one_pass(*arguments))[1])
    params = RoutingParams(reroute=RerouteParams(max_futile_tries=1000))
    instance = overloaded()
    instance = replace(instance, classes=tuple(c.model_copy(update={"max_paths": 1}) for c in instance.classes))
    assert valid_solution(instance, params=params).shortfall
    assert 0 < next(passes) < params.reroute.max_passes
