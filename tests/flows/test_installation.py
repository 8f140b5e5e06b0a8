"""What larda needs of the place where it is installed, and what reaches the Prefect UI from there."""

import json
import logging
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import prefect
import psutil
import pytest
from prefect.logging.handlers import APILogHandler
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, temporary_settings
from rich.status import Status

from larda.config.settings import Settings
from larda.errors import LardaError
from larda.plan.store.store import Store
from larda_flows.planning import redimension
from larda_flows.service.addresses import Addresses
from larda_flows.service.prefect_server import default_ui_url, require_ui, server_environment
from larda_flows.service.serve import _welcome
from larda_flows.tasks import logging_to_run
from larda_flows.terminal import progress
from tests.flows.served import BIN, free_port, wait_for
from tests.support import project, series

ADDRESSES = Addresses("127.0.0.1", 4200, 4201, None, None)
WAITING = "Waiting for another run on this store"
AS_BROWSER = {"Accept": "text/html"}


def lines_of(service, run_id):
    of_run = {"logs": {"flow_run_id": {"any_": [str(run_id)]}}, "sort": "TIMESTAMP_ASC"}
    return [log["message"] for log in service.api("logs/filter", of_run)]


def cmdline(process):
    with suppress(psutil.Error):  # a run may end at any time
        return process.cmdline()
    return []


@contextmanager
def server_with(versions, default="v2"):
    """A server that tells of its UIs as Prefect does. With None it answers 404."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if versions is not None and self.path == "/ui-settings" else 404)
            self.end_headers()
            self.wfile.write(json.dumps({"available_uis": versions, "default_ui": default}).encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_both_uis_are_served_from_the_prefect_home(service):
    folder = service.config.parent / "prefect" / f"ui-{prefect.__version__}"
    for version, path in (("v1", "/runs"), ("v2", "/v2/runs")):
        page = service.http.get(service.ui_url + path, headers=AS_BROWSER)
        assert page.text == (folder / version / "index.html").read_text()


def test_the_service_shares_no_temporary_folder_with_other_users(service):
    (server,) = (
        child for child in psutil.Process(service.process.pid).children() if str(service.port) in cmdline(child)
    )
    assert (Path(server.environ()["TMPDIR"]) / "runner_storage").is_dir()
    assert Path(server.environ()["TMPDIR"]).stat().st_mode & 0o077 == 0


def test_a_users_own_folder_for_the_ui_is_kept():
    with temporary_settings({prefect.settings.PREFECT_SERVER_UI_STATIC_DIRECTORY: "/srv/ui"}):
        assert server_environment(ADDRESSES)["PREFECT_SERVER_UI_STATIC_DIRECTORY"] == "/srv/ui"


def test_a_server_that_could_not_copy_its_ui_is_refused():
    with server_with([]) as url, pytest.raises(LardaError, match="Set PREFECT_SERVER_UI_STATIC_DIRECTORY"):
        require_ui(url)


def test_a_service_without_a_ui_does_not_say_ready(capsys):
    _welcome(Settings.model_construct(name="Lab"), ADDRESSES, None)
    said = capsys.readouterr().out
    assert "Ready" not in said
    assert "serves no UI" in said


def test_without_a_home_the_commands_say_what_to_set(tmp_path):
    config = project(tmp_path, demands=[(0, "A", "C", 1)], service={"download_port": free_port()})
    home = config / "home"  # not even root can make a folder below a file
    environment = os.environ | {"PREFECT_HOME": str(home)}

    def run(arguments):
        return subprocess.run([BIN / "larda", *arguments], env=environment, capture_output=True, text=True, timeout=120)

    with ThreadPoolExecutor() as pool:
        for result in pool.map(run, (["redimension", config], ["serve", config, "--port", str(free_port())])):
            assert result.returncode == 1
            (line,) = result.stderr.splitlines()
            assert f"{home} (Not a directory). Set PREFECT_HOME" in line


@pytest.mark.parametrize(
    ("versions", "default", "public_path", "path"),
    [
        (["v1", "v2"], "v2", "", "/v2"),
        (["v1", "v2"], "v2", "/v2/", "/v2"),
        (["v1", "v2"], "v2", "/behind/a/proxy", "/behind/a/proxy/v2"),
        (["v1", "v2"], "v1", "", ""),
        (None, None, "/account/a/workspace/w", "/account/a/workspace/w"),
        ([], "v2", "", None),
    ],
)
def test_links_lead_to_the_default_ui(versions, default, public_path, path):
    with (
        server_with(versions, default) as url,
        temporary_settings({PREFECT_API_URL: f"{url}/api", PREFECT_UI_URL: url + public_path}),
    ):
        assert default_ui_url() == (None if path is None else url + path)


def test_a_served_run_logs_its_stages_and_its_notification_links_to_the_default_ui(service):
    run = service.submit("lab-weekly", as_of="2020-01-01")
    link = service.told_of(run)[0]["body"].splitlines()[-1]
    start_page = service.http.get(service.ui_url, headers=AS_BROWSER, follow_redirects=True)
    assert link == f"{str(start_page.url).rstrip('/')}/runs/flow-run/{run['id']}"
    assert service.http.get(link, headers=AS_BROWSER).raise_for_status().text == start_page.text
    wait_for(lambda: "Estimating the demands" in lines_of(service, run["id"]))


def test_a_wait_for_the_store_reaches_both_the_ui_and_the_progress_line(service, prefect_url, tmp_path, monkeypatch):
    config, shown = project(tmp_path, samples=series(1.0)), []
    monkeypatch.setattr(Status, "update", lambda status, text: shown.append(str(text)))
    with progress("Starting"), ThreadPoolExecutor(1) as pool, Store(tmp_path / "plans").locked():
        run = pool.submit(copy_context().run, redimension, str(config), date(2020, 1, 1), return_state=True)
        wait_for(lambda: WAITING in shown or run.done())
    assert WAITING in shown
    wait_for(lambda: WAITING in lines_of(service, run.result().state_details.flow_run_id))


def test_steps_are_thinned_and_come_from_any_thread_and_only_once(service, prefect_url, monkeypatch):
    # This is what PREFECT_LOGGING_EXTRA_LOGGERS=larda does.
    monkeypatch.setattr(logging.getLogger("larda"), "handlers", [APILogHandler()])
    logger = logging.getLogger("larda.solver")

    @prefect.flow
    def chatty():
        with logging_to_run(), ThreadPoolExecutor(1) as pool:
            for stage in ("one", "two"):
                logger.info("larda %s", stage)
                list(pool.map(lambda step: logger.debug("larda step %d: 5%%", step), range(500)))

    run_id = chatty(return_state=True).state_details.flow_run_id
    wait_for(lambda: any("Finished in state" in line for line in lines_of(service, run_id)))
    lines = [line for line in lines_of(service, run_id) if line.startswith("larda")]
    assert lines == ["larda one", "larda step 0: 5%", "larda two", "larda step 0: 5%"]
