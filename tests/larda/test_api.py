"""What a program may rely on. docs/python.md has the examples, which tests/test_manual.py runs."""

import pyarrow.parquet as pq
import pytest

import larda
from tests.support import ROOT, project

DEMANDS = [(0, "A", "C", 150)]


def test_the_public_names_are_those_of_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert dir(larda) == sorted(larda.__all__)
    assert [name for name in larda.__all__ if not (getattr(larda, name).__doc__ and f"`{name}" in manual)] == []


def test_a_plan_serves_wherever_its_folder_does(tmp_path):
    config = project(tmp_path, demands=DEMANDS)
    first = larda.redimension(config)
    second = larda.redimension(config, growth=0.5, baseline=first)
    assert (second.summary.baseline, larda.check(second, config)) == (first.summary.id, [])
    assert larda.diff(first, second) == larda.diff(first.folder, second.folder) == second.tables["changes"]
    assert larda.accept(second) == second.folder


def test_a_plan_whose_folder_was_used_again_is_not_taken_for_the_other(tmp_path):
    config, out = project(tmp_path, demands=DEMANDS), tmp_path / "out"
    first = larda.redimension(config, out=out)
    larda.redimension(config, growth=0.5, out=out)
    with pytest.raises(larda.InputError, match="no longer holds"):
        larda.accept(first)


def test_an_edited_plan_does_not_load(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=DEMANDS))
    pq.write_table(plan.lsps.slice(1), plan.folder / "lsps.parquet")
    with pytest.raises(larda.InputError, match="does not hold"):
        larda.load_plan(plan.folder)
