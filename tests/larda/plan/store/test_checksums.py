"""Damage to a stored plan is noticed, and can be mended."""

import hashlib
import shutil
import zipfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import larda
from tests.support import larda_command, project

FORMAT_1 = Path(__file__).parents[1] / "format-1.zip"
DAMAGES = {
    "cut": lambda content: content[: len(content) // 2],
    "extended": lambda content: content + b"\n",
    "flipped": lambda content: content[:60] + bytes([content[60] ^ 1]) + content[61:],
    "missing": None,
}


def names_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def with_another_tunnel(folder):
    lsps = pq.read_table(folder / "lsps.parquet")
    numbers = lsps["tunnel"].to_numpy() + 7
    pq.write_table(lsps.set_column(lsps.column_names.index("tunnel"), "tunnel", [numbers]), folder / "lsps.parquet")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    config = project(tmp_path_factory.mktemp("published"), demands=[(0, "A", "C", 50)])
    larda.accept(larda.redimension(config))
    return larda.redimension(project(config.parent, demands=[(0, "A", "C", 60)])).folder


@pytest.fixture
def deployed(tmp_path):
    return larda.accept(larda.redimension(project(tmp_path, demands=[(0, "A", "C", 50)])))


def test_the_checksums_are_those_of_sha256sum(published):
    stated = dict(line.split("  ")[::-1] for line in (published / "checksums.txt").read_text().splitlines())
    names = set(names_in(published)) - {"checksums.txt", "bundle.zip", "written-files.txt"}
    assert stated == {name: hashlib.sha256((published / name).read_bytes()).hexdigest() for name in names}


@pytest.mark.parametrize("damage", DAMAGES)
def test_check_names_any_file_that_is_damaged(published, tmp_path, damage):
    folder = shutil.copytree(published, tmp_path / "copy")
    assert larda.check(folder) == []
    for name in names_in(folder):
        file = folder / name
        content = file.read_bytes()
        file.unlink() if damage == "missing" else file.write_bytes(DAMAGES[damage](content))
        assert name in " ".join(larda.check(folder)), name
        file.write_bytes(content)


def test_an_unpacked_bundle_holds_and_one_packed_again_after_an_edit_does_not(published, tmp_path):
    shutil.unpack_archive(published / "bundle.zip", tmp_path / "plan")
    assert larda.check(tmp_path / "plan") == []
    (tmp_path / "plan" / "configs" / "A.json").write_text("{}")
    edited = shutil.make_archive(tmp_path / "edited", "zip", tmp_path / "plan")
    assert larda.check(edited)[0].startswith("configs/A.json has changed")
    with pytest.raises(larda.InputError, match=r"A\.json has changed"):
        larda.accept(edited)


def test_a_folder_of_format_1_is_held_against_its_bundle(tmp_path):
    folder = larda.accept(FORMAT_1, project(tmp_path, demands=[(0, "A", "C", 150)]))
    assert larda.check(folder) == []
    with_another_tunnel(folder)
    assert larda.check(folder)[0].startswith("lsps.parquet has changed")
    assert larda.check(larda.accept(folder / "bundle.zip", tmp_path / "larda.yaml")) == []


def test_no_run_builds_on_an_edited_table_that_still_validates(deployed, tmp_path):
    with_another_tunnel(deployed)
    result = larda_command("check", deployed)
    assert (result.returncode, "lsps.parquet has changed" in result.stderr) == (1, True)
    with pytest.raises(larda.InputError, match=r"larda accept .*bundle\.zip"):
        larda.redimension(tmp_path / "larda.yaml")


MENDS = {
    "accept": lambda folder, config: larda.accept(folder / "bundle.zip"),
    "plan again": lambda folder, config: larda.redimension(config, baseline="none"),
    "unzip": lambda folder, config: zipfile.ZipFile(folder / "bundle.zip").extractall(folder),
}


@pytest.mark.parametrize("mend", MENDS)
def test_a_damaged_plan_is_mended_and_the_users_own_files_stay(deployed, tmp_path, mend):
    config = tmp_path / "larda.yaml"
    (deployed / "notes.txt").write_text("mine")
    (deployed / "lsps.parquet").write_bytes(b"PAR1")
    (deployed / "plan.json").unlink()
    shutil.rmtree(deployed / "configs")
    MENDS[mend](deployed, config)
    assert (larda.check(deployed), (deployed / "notes.txt").read_text()) == ([], "mine")
    again = larda.redimension(config)
    assert (again.summary.baseline, again.verdict) == (deployed.name, "safe")


def test_a_plan_with_an_edited_config_is_accepted_with_a_concern_and_keeps_the_edit(deployed, caplog):
    (deployed / "configs" / "A.json").write_text("{}")
    larda.accept(deployed)
    assert "configs/A.json has changed" in caplog.text
    assert (deployed / "configs" / "A.json").read_text() == "{}"


def test_a_plan_in_the_store_needs_its_bundle(deployed, tmp_path):
    copy = (deployed / "bundle.zip").rename(tmp_path / "copy.zip")
    (deployed / "written-files.txt").unlink()
    assert larda.check(deployed) == [
        "written-files.txt is missing. Restore it from a copy of its bundle, or plan again.",
        "bundle.zip is missing",
    ]
    assert larda.check(larda.accept(copy)) == []
