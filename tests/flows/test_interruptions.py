"""A run that is killed, or meets a full disk, leaves the store whole."""

import multiprocessing
import signal
from pathlib import Path

import pytest

import larda
from larda.errors import StorageError
from larda.pipeline import publish
from larda.pipeline.request import Request
from larda.pipeline.runner import Runner
from larda.plan.store.store import Store
from tests.flows.victim import JOBS, run_until_killed
from tests.support import project, series


@pytest.fixture
def config(tmp_path):
    """A project with a deployed plan."""
    config = project(tmp_path, samples=series(120.0), network={"modules": [{"capacity_mbps": 100, "cost": 1}]})
    larda.accept(larda.redimension(config).folder)
    return config


def content(store):
    files = (path for path in store.rglob("*") if path.is_file() and ".staging-" not in str(path))
    return {path: path.read_bytes() for path in files}


def assert_the_next_run_succeeds(kind, config, growth):
    plan = JOBS[kind](Request(config, growth=growth), Runner())
    assert larda.check(plan.folder) == []
    assert not list(plan.folder.parent.glob(".staging-*"))


@pytest.mark.parametrize("kind", JOBS)
def test_sigkill_in_each_stage(config, tmp_path, kind):
    growth = 2  # a shortfall, which adds the stage that finds its remedy
    stages, store = Runner(), tmp_path / "plans"
    JOBS[kind](Request(config, growth=growth, out=tmp_path / "rehearsal"), stages)
    assert {"read", "demands", "solve", "write"} < set(stages.seconds)
    before, processes = content(store), multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["larda.pipeline.weekly", "larda.pipeline.monthly"])
    for stage in stages.seconds:
        victim = processes.Process(target=run_until_killed, args=(kind, config, growth, stage))
        victim.start()
        victim.join()
        assert (stage, victim.exitcode) == (stage, -signal.SIGKILL)
        assert content(store) == before
        assert len(Store(store).plan_folders()) == 1
    assert list(store.glob(".staging-*")), "the last kill must have met the write halfway"
    assert_the_next_run_succeeds(kind, config, growth)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full to stand for a full disk")
@pytest.mark.parametrize("file", ["lsps.csv", "report.html", "bundle.zip"])
def test_a_full_disk(config, tmp_path, monkeypatch, file):
    bundled, before = publish.bundled, content(tmp_path / "plans")

    def with_no_room_for_the_file(staging):
        (staging / file).symlink_to("/dev/full")
        return bundled(staging)

    with monkeypatch.context() as patch:
        patch.setattr(publish, "bundled", with_no_room_for_the_file)
        with pytest.raises(StorageError, match="No space left"):
            larda.redimension(config, growth=1.5)
    assert content(tmp_path / "plans") == before
    assert_the_next_run_succeeds("redimension", config, 1.5)
