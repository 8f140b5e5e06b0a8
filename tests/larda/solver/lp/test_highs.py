"""What is asked of HiGHS is what it does."""

import highspy
import numpy as np
import pytest

from larda.solver import progress
from larda.solver.lp.highs import LinearProgram
from larda.solver.progress import Clock


def test_an_option_that_highs_refuses_is_an_error():
    with pytest.raises(ValueError, match="mip_relative_gap"):
        LinearProgram(mip_relative_gap=0.1)


@pytest.mark.parametrize(("is_integer", "limit_s"), [(False, 105), (True, 5)])
def test_earlier_solves_add_to_the_time_limit_only_where_highs_counts_them(monkeypatch, is_integer, limit_s):
    monkeypatch.setattr(progress, "running_time_s", lambda: 0.0)
    monkeypatch.setattr(highspy.Highs, "getRunTime", lambda _: 100.0)
    program = LinearProgram()
    columns = program.add_columns(np.ones(1))
    program.make_integer(columns if is_integer else columns[:0])
    assert program.solve(Clock(5))
    assert program._highs.getOptions().time_limit == limit_s


def test_out_of_time_an_earlier_optimum_does_not_count():
    program = LinearProgram()
    program.add_columns(np.ones(1))
    assert program.solve(Clock(None))
    assert not program.solve(Clock(0))
    assert not program.is_optimal
