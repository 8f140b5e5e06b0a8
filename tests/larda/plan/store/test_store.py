"""The deployed plan, and what the store keeps."""

import os
import shutil
import threading

import pyarrow.parquet as pq
import pytest

import larda
from larda.pipeline import publish
from larda.pipeline.stored import accept_last_plan
from larda.plan.store.store import Store
from larda.report.page import report_files
from tests.larda.routers.networks import link, wired
from tests.support import larda_command, project


def week(tmp_path, mbps, **options):
    out = options.pop("out", None)
    return larda.redimension(project(tmp_path, demands=[(0, "A", "C", mbps)], **options), out=out)


def test_the_next_run_starts_from_the_accepted_plan_unless_told_otherwise(tmp_path):
    first, other = week(tmp_path, 50), week(tmp_path, 53)
    assert other.summary.baseline is None
    assert larda_command("accept", first.folder).returncode == 0
    assert (week(tmp_path, 52).summary.baseline, week(tmp_path, 52).objective) == (first.summary.id, 100)
    assert larda.redimension(tmp_path / "larda.yaml", baseline=other.summary.id).objective == 106
    assert larda.redimension(tmp_path / "larda.yaml", baseline="none").objective == 104


@pytest.mark.parametrize("named", ["", "bundle.zip"])
def test_a_plan_from_elsewhere_is_copied_into_the_store(tmp_path, named):
    plan = week(tmp_path, 50, out=tmp_path / "out")
    home = larda.accept(tmp_path / "out" / named)
    shutil.rmtree(tmp_path / "out")
    assert (home, larda.check(home / "bundle.zip")) == (tmp_path / "plans" / plan.summary.id, [])
    assert week(tmp_path, 51).summary.baseline == plan.summary.id


def test_a_moved_project_accepts_into_its_own_store(tmp_path):
    plan = week(tmp_path / "here", 50)
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    larda.accept(tmp_path / "there" / "plans" / plan.summary.id)
    assert [Store(tmp_path / place / "plans").deployed_id() for place in ("here", "there")] == [None, plan.summary.id]


def test_an_edited_or_monthly_plan_is_not_accepted(tmp_path):
    plan = week(tmp_path, 50, network={"modules": [{"capacity_mbps": 10, "cost": 1}]})
    with pytest.raises(larda.InputError, match="monthly"):
        larda.accept(larda.dimension(tmp_path / "larda.yaml").folder)
    pq.write_table(plan.lsps.slice(0, 0), plan.folder / "lsps.parquet")
    with pytest.raises(larda.InputError, match="does not hold"):
        larda.accept(plan.folder)


def test_automatic_acceptance_takes_only_safe_plans_and_publishes_a_repeat_once(tmp_path):
    store, automatic = Store(tmp_path / "plans"), {"stability": {"auto_accept": True}}
    for mbps in (50, 60):
        plan = week(tmp_path, mbps, **automatic)
        assert store.deployed_id() == week(tmp_path, mbps, **automatic).summary.id == plan.summary.id
    assert larda.redimension(tmp_path / "larda.yaml", growth=1.2).verdict == "review"
    assert week(tmp_path, 500, **automatic).status == "shortfall"
    assert week(tmp_path, 6, **automatic).verdict == "review"
    assert (store.deployed_id(), len(store.plan_folders())) == (plan.summary.id, 5)


def test_the_default_plan_is_that_of_the_last_run_whatever_the_folders_times(tmp_path):
    store = Store(tmp_path / "plans")
    first = week(tmp_path, 50)
    what_if = larda.redimension(tmp_path / "larda.yaml", growth=1.2)
    with pytest.raises(larda.InputError, match=rf"{what_if.summary.id} \(what-if at growth 1.2\), needs review"):
        accept_last_plan(store)
    other = week(tmp_path, 55)
    week(tmp_path, 50)
    os.utime(other.folder, (2e9, 2e9))
    assert accept_last_plan(store).folder == first.folder
    assert store.plan_folders() == [what_if.folder, other.folder, first.folder]


def test_the_default_plan_must_start_from_the_deployed_one(tmp_path):
    first, _ = week(tmp_path, 50), week(tmp_path, 55)
    larda.accept(first)
    with pytest.raises(larda.InputError, match=f"not the deployed plan {first.summary.id}"):
        accept_last_plan(Store(tmp_path / "plans"))


@pytest.mark.parametrize("record", [None, "", "[]", '{"plans": [1]}'])
def test_without_a_record_of_runs_no_plan_is_the_default(tmp_path, record):
    store = Store(week(tmp_path, 50).folder.parent)
    file = store.folder / "runs.json"
    file.unlink() if record is None else file.write_text(record)
    with pytest.raises(larda.InputError, match="records no weekly run"):
        accept_last_plan(store)
    assert week(tmp_path, 50).folder == accept_last_plan(store).folder


def test_check_and_accept_say_when_the_baseline_is_no_longer_deployed(tmp_path, caplog):
    first = larda.accept(week(tmp_path, 50))
    larger, smaller = week(tmp_path, 60), week(tmp_path, 40)
    larda.accept(larger)
    assert (larda.check(larger), caplog.text) == ([], "")
    remark = f"Its baseline is {first.name}, not the deployed plan {larger.summary.id}"
    assert (larda.check(smaller), remark in caplog.text) == ([], True)
    for command in ("check", "accept"):
        result = larda_command(command, smaller.folder)
        assert (result.returncode, remark in result.stdout, "safe" in result.stdout) == (0, True, False)
    assert Store(tmp_path / "plans").deployed_id() == smaller.summary.id


def test_a_run_that_writes_inside_the_store_loses_nothing_to_one_that_takes_the_lock(tmp_path, monkeypatch):
    def report_after_another_run(plan):
        with Store(tmp_path / "plans").locked():
            return report_files(plan)

    monkeypatch.setattr(publish, "report_files", report_after_another_run)
    plan = week(tmp_path, 50, out=tmp_path / "plans" / "what-if")
    assert (larda.check(plan), (plan.folder / "bundle.zip").exists()) == ([], True)


@pytest.mark.parametrize("inside", ["", "redimension-0123abcd", "redimension-0123abcd/configs", ".staging-1"])
def test_out_may_not_name_what_the_store_manages(tmp_path, inside):
    with pytest.raises(larda.InputError, match="Name another folder"):
        week(tmp_path, 50, out=tmp_path / "plans" / inside)


def test_retention_never_prunes_the_deployed_plan(tmp_path):
    deployed = larda.accept(week(tmp_path, 10).folder)
    newer = [week(tmp_path, mbps, service={"keep_plans": 2}).folder for mbps in (20, 30, 40)]
    assert Store(tmp_path / "plans").plan_folders() == [deployed, *newer[1:]]


def test_a_run_waits_for_the_one_that_holds_the_store(tmp_path):
    config, store = project(tmp_path, demands=[(0, "A", "C", 1)]), Store(tmp_path / "plans")
    run = threading.Thread(target=larda.redimension, args=(config,))
    with store.locked():
        run.start()
        run.join(2)
        assert (run.is_alive(), store.plan_folders()) == (True, [])
    run.join()
    assert len(store.plan_folders()) == 1


def test_diff_lists_each_change(tmp_path):
    first = week(tmp_path, 50)
    larda.accept(first.folder)
    second = week(tmp_path, 150)
    assert larda.diff(first.folder, second.folder) == second.tables["changes"]
    rows = [(row["change"], row["name"], row["new_kbps"]) for row in second.tables["changes"].to_pylist()]
    assert rows == [("resized", "A-C-ct0-1", 100_000), ("added", "A-C-ct0-2", 50_000)]
    assert "1 resized (100.0%), 1 added" in larda_command("diff", first.folder, second.folder).stdout
    assert larda_command("diff", first.folder, first.folder).stdout == "No changes.\n"


def test_a_lost_record_of_the_deployed_plan_does_not_make_the_next_a_first_plan(tmp_path):
    deployed = larda.accept(week(tmp_path, 50))
    (tmp_path / "plans" / "deployed.json").unlink()
    with pytest.raises(larda.InputError, match=r"deployed\.json: is lost"):
        week(tmp_path, 15)
    assert larda.redimension(tmp_path / "larda.yaml", baseline="none").verdict == "review"
    larda.accept(deployed)
    assert week(tmp_path, 15).summary.baseline == deployed.name


def test_automatic_acceptance_does_not_take_an_edited_template_for_a_repeat(tmp_path):
    template = tmp_path / "templates" / "vrp" / "setup.j2"
    template.parent.mkdir(parents=True)
    options = {"routers": {"templates": "templates"}, "stability": {"auto_accept": True}}
    config = wired(tmp_path, "vrp", [link("AB", "A", "B", 100)], [(0, "A", "B", 50)], **options)
    for text in ("# one\n", "# two\n"):
        template.write_text(text)
        assert (larda.redimension(config).folder / "configs" / "A.one-time.cfg").read_text() == text
