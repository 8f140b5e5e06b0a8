import csv
import hashlib
import json
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import larda
from larda.errors import InputError, StorageError
from larda.pipeline import publish
from tests.support import TRIANGLE, WEEK_END, project, series

DEMANDS = [(0, "A", "C", 150), (0, "B", "A", 1)]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_folder_holds_the_plan_its_copies_and_its_sources(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=DEMANDS), growth=1.1)
    summary = json.loads((plan.folder / "plan.json").read_text())
    assert (summary["format_version"], summary["kind"], summary["baseline"]) == (2, "redimension", None)
    assert {"demands", "cushion", "solve"} <= set(summary["seconds"])
    assert summary["settings"]["traffic"]["growth"] == 1.1
    links = {"role": "links", "path": "links.csv", "sha256": hashlib.sha256(TRIANGLE.encode()).hexdigest()}
    assert links in summary["inputs"]
    lsps = pd.read_parquet(plan.folder / "lsps.parquet")
    assert pd.read_csv(plan.folder / "lsps.csv").path.tolist() == lsps.path.map(" ".join).tolist()
    with zipfile.ZipFile(plan.folder / "bundle.zip") as bundle:
        assert {"plan.json", "lsps.csv", "configs/A.json"} <= set(bundle.namelist())
    assert larda.load_plan(plan.folder / "bundle.zip").lsps == plan.lsps


def test_the_same_week_is_published_once_and_new_data_gives_a_new_plan(tmp_path):
    config = project(tmp_path, samples=series(5.0))
    first = larda.redimension(config, as_of=WEEK_END)
    before = contents(tmp_path / "plans")
    assert larda.redimension(config, as_of=WEEK_END).folder == first.folder
    assert contents(tmp_path / "plans") == before
    second = larda.redimension(project(tmp_path, samples=series(6.0)), as_of=WEEK_END)
    assert second.folder != first.folder
    assert second.summary.traffic.fingerprint != first.summary.traffic.fingerprint


def test_out_leaves_the_store_alone_and_replaces_only_a_plan(tmp_path):
    config, out = project(tmp_path, demands=DEMANDS), tmp_path / "out"
    larda.redimension(config, out=out)
    assert larda.redimension(config, growth=0.5, out=out).objective == larda.load_plan(out).objective == 150.5
    assert not (tmp_path / "plans").exists()
    (out / "configs" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt, which larda did not write"):
        larda.redimension(config, out=out)


def test_a_failed_write_leaves_the_old_plan_whole(tmp_path, monkeypatch):
    config, out = project(tmp_path, demands=DEMANDS), tmp_path / "out"
    larda.redimension(config, out=out)
    before = contents(tmp_path)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(publish, "summary_file", full_disk)
    with pytest.raises(StorageError, match="No space left"):
        larda.redimension(config, growth=0.5, out=out)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("plan.json", '{"format_version": 99}', "Upgrade larda"),
        ("plan.json", "[", "plan.json: is damaged"),
        ("plan.json", '{"format_version": 1}', "plan.json: is damaged"),
        ("lsps.parquet", "PAR1", "lsps.parquet: is damaged"),
    ],
)
def test_a_damaged_or_newer_plan_is_refused(tmp_path, name, content, message):
    folder = larda.redimension(project(tmp_path, demands=DEMANDS)).folder
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        larda.load_plan(folder)


def test_hostile_names_stay_text(tmp_path):
    names = ["=1+1", '../"x"\\', "NA"]
    links = pd.DataFrame({"name": ["@SUM(A1)", "007"], "a": names[:2], "b": names[1:], "capacity_mbps": 10})
    plan = larda.redimension(project(tmp_path, links.to_csv(index=False), [(0, names[0], names[2], 1)]))
    with (plan.folder / "lsps.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["src"], row["dst"], row["path"]) == ("'=1+1", "NA", "'@SUM(A1) 007")
    routers = {
        router["router"]: router
        for router in map(json.loads, map(type(tmp_path).read_text, plan.folder.glob("configs/*.json")))
    }
    assert sorted(routers) == sorted(names)
    assert routers[names[0]]["lsps"][0]["path"] == ["@SUM(A1)", "007"]
    assert [interface["neighbour"] for interface in routers["NA"]["interfaces"]] == [names[1]]


def test_a_plan_of_format_1_still_loads_holds_and_serves_as_a_baseline(tmp_path):
    stored = Path(__file__).parents[1] / "format-1.zip"
    assert (larda.load_plan(stored).objective, larda.check(stored)) == (351, [])
    plan = larda.redimension(project(tmp_path, demands=DEMANDS), baseline=stored)
    assert (plan.lsps, len(plan.tables["changes"])) == (larda.load_plan(stored).lsps, 0)


def test_the_bundle_holds_every_file_as_it_is_in_the_folder(tmp_path):
    first = larda.redimension(project(tmp_path, demands=DEMANDS))
    folder = larda.redimension(tmp_path / "larda.yaml", growth=1.2, baseline=first).folder
    with zipfile.ZipFile(folder / "bundle.zip") as bundle:
        packed = {name: bundle.read(name) for name in bundle.namelist()}
    assert any(name.startswith("rollout/undo/") for name in packed)
    assert packed == {k: v for k, v in contents(folder).items() if k not in ("bundle.zip", "written-files.txt")}


def test_paths_are_plain_text_in_the_files_and_in_python(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=DEMANDS))
    for lsps in (plan.lsps, larda.load_plan(plan.folder).lsps, pq.read_table(plan.folder / "lsps.parquet")):
        assert lsps["path"].type == lsps["backup_path"].type == pa.list_(pa.string())


def test_a_plan_in_many_row_groups_reads_the_same(tmp_path):
    plan = larda.redimension(project(tmp_path, demands=DEMANDS))
    pq.write_table(plan.lsps, plan.folder / "lsps.parquet", row_group_size=1)
    assert larda.load_plan(plan.folder).lsps == plan.lsps


def test_a_plan_that_pandas_has_saved_again_is_the_same_plan(tmp_path):
    config = project(tmp_path, demands=DEMANDS)
    plan = larda.redimension(config)
    for path in plan.folder.glob("*.parquet"):
        pd.read_parquet(path).to_parquet(path)
    assert len(larda.diff(plan.folder, plan)) == 0
    assert len(larda.redimension(config, baseline=plan).tables["changes"]) == 0
