"""What makes a plan need review, and where that shows."""

import json
from html import unescape
from pathlib import Path

import pytest

import larda
from larda.report.digest import digest_of
from larda.report.grid import digest_markdown
from tests.larda.routers.networks import link, planned, wired
from tests.support import THREE_CLASSES, TRIANGLE, larda_command, project, series

FORMAT_1 = Path(__file__).with_name("format-1.zip")


def week(folder, mbps, **options):
    return larda.redimension(project(folder, demands=[(0, "A", "C", mbps)]), **options)


def codes(plan):
    stored = json.loads((plan.folder / "plan.json").read_text())
    assert stored["verdict"] == plan.verdict == ("review" if stored["concerns"] else "safe")
    return [concern["code"] for concern in stored["concerns"]]


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    return week(tmp_path_factory.mktemp("baseline"), 60)


@pytest.mark.parametrize(
    ("mbps", "expected"),
    [
        (40, []),
        (39.999, ["reservation_jump"]),
        (80, []),
        (80.001, ["reservation_jump"]),
        (250, ["shortfall", "reservation_jump"]),
    ],
)
def test_a_change_of_over_a_third_and_a_shortfall_need_review(tmp_path, baseline, mbps, expected):
    assert codes(week(tmp_path, mbps, baseline=baseline)) == expected


def test_a_baseline_is_a_what_if_only_if_another_plan_is_deployed(tmp_path, baseline):
    deployed = week(tmp_path, 50)
    before = week(tmp_path, 55, baseline=baseline)
    larda.accept(deployed)
    after = week(tmp_path, 55, baseline=baseline)
    assert (codes(before), codes(after)) == ([], ["what_if"])
    assert after.summary.what_if.baseline == baseline.summary.id
    assert codes(week(tmp_path, 55, baseline="none", out=tmp_path / "out")) == ["what_if"]
    assert codes(week(tmp_path, 55, baseline=deployed)) == []


def test_a_growth_is_a_what_if_unless_it_is_the_configs(tmp_path):
    stated = larda.redimension(project(tmp_path, demands=[(0, "A", "C", 50)], traffic={"growth": 1.2}), growth=1.2)
    overridden = week(tmp_path, 50, growth=1.2)
    assert (codes(stated), codes(overridden), overridden.lsps) == ([], ["what_if"], stated.lsps)


def test_a_monthly_what_if_is_labelled_too(tmp_path):
    config = project(tmp_path, demands=[(0, "A", "C", 50)], network={"modules": [{"capacity_mbps": 100, "cost": 1}]})
    plan = larda.dimension(config, growth=5)
    assert codes(plan) == ["what_if"]
    assert digest_of(plan, 0).headline.startswith("network (what-if at growth 5): review before buying: add ")


def test_a_what_if_says_so_in_every_file_that_is_applied_or_read(tmp_path):
    larda.accept(planned(wired(tmp_path, "junos", [link("AB", "A", "B", 100)], [(0, "A", "B", 50)])))
    result = larda_command("redimension", tmp_path / "larda.yaml", "--growth", 1.2, "--out", tmp_path / "p", "--direct")
    plan = larda.load_plan(tmp_path / "p")
    texts = [result.stdout, unescape((plan.folder / "report.html").read_text()), digest_markdown(digest_of(plan, 0))]
    headline = "network (what-if at growth 1.2): review before applying: 1 concern."
    assert (result.returncode, result.stdout.splitlines()[0]) == (0, headline)
    assert all(headline in text and plan.summary.concerns[0].text in text for text in texts)
    assert not any("safe to apply" in text for text in texts)
    files = [file for file in plan.folder.glob("*/**/*.*") if "one-time" not in file.name]
    assert len(files) > 8
    assert [file for file in files if "what-if at growth 1.2" not in file.read_text()] == []


def test_the_second_line_counts_the_failures_that_lose_each_class(tmp_path):
    links = TRIANGLE + "CD,C,D,100,1,1\nAE,A,E,100,1,1\n"
    demands = [(0, "C", "D", 5), (0, "A", "E", 1), (2, "C", "D", 2), (1, "A", "B", 1)]
    plan = larda.redimension(project(tmp_path, links, demands, classes=THREE_CLASSES))
    assert digest_markdown(digest_of(plan, 0)).split("\n\n")[1] == (
        "2 of 10 single failures would lose traffic: CT0 best-effort in 2, CT2 voice in 1. "
        "The worst is link CD, with 7.0 Mbit/s."
    )


def test_going_back_to_older_traffic_needs_review(tmp_path):
    config = project(tmp_path, samples=series(5.0), traffic={"window_days": 2})
    larda.accept(larda.redimension(config, as_of="2026-03-08"))
    assert codes(larda.redimension(config, as_of="2026-03-07")) == []
    assert codes(larda.redimension(config, as_of="2026-03-05")) == ["older_traffic"]


def test_a_plan_of_format_1_is_never_safe_but_its_successor_is(tmp_path):
    old = larda.load_plan(FORMAT_1)
    assert (old.verdict, [concern.code for concern in old.summary.concerns]) == ("review", ["no_verdict"])
    config = project(tmp_path, demands=[(0, "A", "C", 150), (0, "B", "A", 1)], stability={"auto_accept": True})
    larda.accept(FORMAT_1, config)
    plan = larda.redimension(config)
    assert (plan.summary.baseline, codes(plan)) == (old.summary.id, [])


def test_routers_that_the_files_leave_out_need_review(tmp_path):
    links = [link("AB", "A", "B", 100), link("BC", "B", "C", 100)]
    demands = [(0, "A", "B", 50)]
    first = planned(wired(tmp_path / "first", "vrp", links[:1], demands))
    assert codes(planned(wired(tmp_path / "grown", "vrp", links, demands), first)) == ["manual_step"]
    unnamed = [links[0], links[1] | {"b_interface": ""}]
    assert codes(planned(wired(tmp_path / "unnamed", "vrp", unnamed, demands))) == ["missing_config"]
