"""The command line, as a user runs it."""

import socket
import subprocess
import sys

import pytest

import larda
from tests.support import TRIANGLE, larda_command, project, series


def modules_loaded_by(*arguments):
    script = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from larda_flows.cli import main; main()"
    )
    result = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines()[-1].split())


def test_help_loads_no_heavy_library():
    assert not modules_loaded_by("--help") & {"numpy", "pandas", "pydantic", "prefect"}


def test_a_direct_run_never_imports_prefect(tmp_path):
    assert "prefect" not in modules_loaded_by("redimension", project(tmp_path, demands=[(0, "A", "C", 1)]), "--direct")


@pytest.mark.parametrize(("link", "router", "status"), [("Zoë", "C", 0), ("AC", "Zoë", 1)])
def test_a_name_that_the_locale_lacks_gives_no_traceback(tmp_path, link, router, status):
    config = project(tmp_path, f"name,a,b,capacity_mbps\n{link},A,{router},100\n", [(0, "A", router, 1)])
    result = larda_command("redimension", config, "--direct", LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert (result.returncode, "Traceback" in result.stderr) == (status, False)
    assert "Set PYTHONUTF8=1" in result.stderr if status else r"Zo\xeb" in result.stdout


def test_the_demo_runs_quietly_on_the_embedded_server_beside_a_flows_package(tmp_path):
    (tmp_path / "flows").mkdir()
    (tmp_path / "flows" / "__init__.py").write_text("raise RuntimeError('this is the user\\'s own package')")
    result = larda_command("demo", cwd=tmp_path, PYTHONPATH=str(tmp_path), PREFECT_HOME=str(tmp_path / "prefect"))
    assert result.returncode == 0, result.stderr
    assert "synthetic" in result.stdout
    assert "Traceback" not in result.stderr
    assert "prefect" not in result.stderr.casefold()
    (folder,) = (tmp_path / "larda-demo" / "plans").glob("redimension-*")
    assert larda.check(folder) == []
    assert larda.load_plan(folder).tables["history"]["overflow"][0].as_py() > 0, "shortest paths must not fit"


def test_a_shortfall_exits_3_on_a_configured_server(tmp_path, prefect_url):
    config = project(tmp_path, demands=[(0, "A", "C", 250)])
    result = larda_command("redimension", config, "--out", tmp_path / "out", PREFECT_API_URL=prefect_url)
    assert (result.returncode, result.stderr) == (3, "")
    assert "SHORTFALL. 50.0 Mbit/s" in result.stdout
    assert len(result.stdout.splitlines()) <= 24
    assert larda_command("check", tmp_path / "out", config).returncode == 0
    project(tmp_path, TRIANGLE.replace("C,100,3", "C,90,3"), [])
    result = larda_command("check", tmp_path / "out", config)
    assert (result.returncode, "exceeds its capacity" in result.stderr) == (1, True)


@pytest.mark.parametrize("how", [["--direct"], []])
def test_bad_input_exits_2_and_writes_nothing(tmp_path, prefect_url, how):
    config = project(tmp_path, samples=series(1.0))
    result = larda_command("redimension", config, "--as-of", "2020-01-01", *how, PREFECT_API_URL=prefect_url)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert "is empty" in result.stderr
    assert not (tmp_path / "plans").exists()


def test_a_server_that_is_down_gets_a_plain_message(tmp_path):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}/api"
        result = larda_command("redimension", project(tmp_path, demands=[(0, "A", "C", 1)]), PREFECT_API_URL=url)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert "does not answer" in result.stderr


def test_init_writes_a_project_and_overwrites_nothing(tmp_path):
    assert larda_command("init", tmp_path / "new").returncode == 0
    assert larda.redimension(tmp_path / "new" / "larda.yaml").status == "ok"
    again = larda_command("init", tmp_path / "new")
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
