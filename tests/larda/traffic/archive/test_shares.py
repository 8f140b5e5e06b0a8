"""Rows with an empty class are checked and counted as they are in a file that has no class column."""

import numpy as np
import pandas as pd
import pytest

from larda import InputError
from tests.larda.traffic.weeks import SLABS, counters, cut_into, estimate
from tests.support import WEEK, project, series

LINK = "name,a,b,capacity_mbps\nAC,A,C,1000\n"
HALVES = [{"ct": ct, "name": f"c{ct}", "bc_percent": 100, "alpha": 0, "share": 0.5} for ct in (0, 1)]
TIMES = WEEK[:20]


def steady(mbps, changes=None, **columns):
    """Twenty rows. `changes` has other rates, by row."""
    return series([float((changes or {}).get(row, mbps)) for row in range(len(TIMES))], times=TIMES, **columns)


def outcome(folder, rows, **traffic):
    """Mbit/s by CT from A to C, and the rows left out."""
    found, demands = estimate(project(folder, LINK, samples=rows, classes=HALVES, traffic=traffic))
    return [found[ct, "A", "C"] for ct in (0, 1)], demands.quality.left_out


CASES = {
    "bad rates": (steady(100, {5: 1900, 12: -1}), {}, {"impossible": 1, "negative": 1}),
    "bad rates among zeros": (
        steady(100, {5: 1900, 12: np.nan}),
        {"missing": "zero"},
        {"impossible": 1, "no_value": 1},
    ),
    "delivered twice": (pd.concat([steady(100), steady(100)[:3]]), {}, {"duplicate": 3}),
    "too much in sum": (pd.concat([steady(50, {5: 600}, lsp=lsp) for lsp in "xy"]), {}, {"impossible": 1}),
    "too many bytes": (steady(375e7, {5: 7e10}), {"unit": "bytes/interval"}, {"impossible": 1}),
    **{
        f"{bits}-bit counter that wraps": (
            counters(steady(100), 2**bits - 10**9, bits),
            {"unit": f"counter{bits}", "columns": {"rate": "bytes"}},
            {},
        )
        for bits in (32, 64)
    },
}


@SLABS
@pytest.mark.parametrize("case", CASES)
def test_an_empty_class_column_changes_nothing(tmp_path, monkeypatch, slabs, case):
    rows, traffic, left_out = CASES[case]
    cut_into(slabs, rows, monkeypatch)
    assert outcome(tmp_path / "absent", rows, **traffic) == ([50, 50], left_out)
    assert outcome(tmp_path / "empty", rows.assign(ct=None), **traffic) == ([50, 50], left_out)


@pytest.mark.parametrize("case", ["bad rates", "delivered twice", "too much in sum"])
def test_among_rows_that_have_a_class(tmp_path, case):
    rows, _, left_out = CASES[case]
    assert outcome(tmp_path, pd.concat([rows, steady(7, ct=1)])) == ([50, 57], left_out)


def test_a_hole_in_a_class_is_not_filled_by_its_share(tmp_path):
    assert outcome(tmp_path, pd.concat([steady(100), steady(7, ct=1).drop(5)])) == ([50, 57], {})


def test_a_class_and_its_share_may_be_impossible_together(tmp_path):
    rows = pd.concat([steady(100), steady(7, {5: 990}, ct=1)])
    assert outcome(tmp_path, rows) == ([50, 57], {"impossible": 1})


def test_empty_class_cells_need_shares(tmp_path):
    classes = [c | {"share": None} for c in HALVES]
    with pytest.raises(InputError, match="needs a 'share'"):
        estimate(project(tmp_path, LINK, samples=pd.concat([steady(7, ct=1), steady(100)]), classes=classes))
