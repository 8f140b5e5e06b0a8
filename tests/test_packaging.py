import shutil
import subprocess
import sys
import tomllib
import zipfile

from packaging.requirements import Requirement

from tests.support import ROOT


def test_the_wheel_holds_every_file_and_claims_no_package_named_flows(tmp_path):
    for folder in ("larda", "flows"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, tmp_path)
    sources = {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/**/*") if path.is_file()}
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {f"larda_{name}" if name.startswith("flows/") else name for name in sources}


def test_each_dependency_has_a_lower_bound_for_make_lowest_and_allows_the_tested_version():
    pins = (ROOT / "constraints.txt").read_text().lower().splitlines()
    tested = dict(pin.split("==") for pin in pins if not pin.startswith("#"))
    for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        requirement = Requirement(line)
        assert ">=" in line
        assert tested[requirement.name] in requirement.specifier
        if requirement.name == "prefect":
            major, minor, _ = tested["prefect"].split(".")
            assert f"{major}.{int(minor) + 1}" not in requirement.specifier, "larda uses parts that are not public"
