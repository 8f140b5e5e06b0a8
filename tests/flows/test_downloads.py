"""What the download server offers, and to whom."""

import shutil
import socket
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection

import pytest

import larda
from larda.config.read import read_settings
from larda.config.service import ServiceSettings
from larda.errors import InputError
from larda_flows.service.addresses import Addresses, addresses_of
from larda_flows.service.downloads import serving_downloads
from larda_flows.service.prefect_server import server_environment
from tests.flows.served import BIN, free_port
from tests.support import project


def get(port, path, **headers):
    """http.client sends the path as it is, where other clients tidy it first."""
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


@contextmanager
def downloads(store, base_url=None):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        with serving_downloads(store, Addresses("127.0.0.1", 0, port, base_url, None), listener):
            yield port


@pytest.fixture
def folder(tmp_path):
    return larda.redimension(project(tmp_path, demands=[(0, "A", "C", 1)])).folder


def test_a_new_headroom_is_listed_above_the_older_plans(folder):
    headroom = larda.headroom(folder.parent.parent / "larda.yaml").folder
    with downloads(folder.parent) as port:
        page = get(port, "/").body.decode()
    assert page.index(headroom.name) < page.index(folder.name)


def test_files_download_and_the_report_opens(folder):
    with downloads(folder.parent) as port:
        bundle, report = (get(port, f"/{folder.name}/{name}") for name in ("bundle.zip", "report.html"))
        assert bundle.body == (folder / "bundle.zip").read_bytes()
        assert bundle.getheader("Content-Disposition") == f'attachment; filename="{folder.name}.zip"'
        assert (report.status, report.getheader("Content-Disposition")) == (200, None)
        assert f'href="./{folder.name}/"' in get(port, "/").body.decode()
        assert 'href="./A.json"' in get(port, f"/{folder.name}/configs/").body.decode()


def test_nothing_but_the_files_of_finished_plans_is_served(folder, tmp_path):
    store, plan = folder.parent, folder.name
    larda.accept(folder)
    shutil.copytree(folder, store / ".staging-1")
    shutil.copytree(folder, tmp_path / "elsewhere")
    (store / "redimension-00000000").symlink_to(tmp_path / "elsewhere")
    (store / "redimension-11111111").mkdir()
    (store / "redimension-11111111" / "plan.json").write_text("{}")
    (folder / "notes.txt").write_text("private")
    (folder / "lsps.csv").unlink()
    (folder / "lsps.csv").symlink_to(tmp_path / "larda.yaml")
    shutil.rmtree(folder / "configs")
    (folder / "configs").symlink_to(tmp_path / "elsewhere" / "configs")
    with (folder / "written-files.txt").open("a") as listing:
        listing.write("../../larda.yaml\n")
    refused = [
        *("/deployed.json", "/.staging-1/plan.json", "/.staging-1/", "/../larda.yaml", f"/{tmp_path}/larda.yaml"),
        *("/redimension-00000000/plan.json", "/redimension-00000000/", "/redimension-11111111/plan.json"),
        *(f"/{plan}/{name}" for name in ("notes.txt", "lsps.csv", "configs/A.json", "plan.json%00", "x" * 5000)),
        *(f"/{plan}/{up}larda.yaml" for up in ("../../", "%2e%2e/%2e%2e/", "..%2f..%2f")),
    ]
    with downloads(store) as port:
        assert get(port, f"/{plan}/plan.json").status == 200
        assert [path for path in refused if get(port, path).status != 404] == []
        assert get(port, "/").body.count(b"<tr><td>") == 1


def test_without_a_password_only_the_servers_own_names_are_answered(tmp_path):
    with downloads(tmp_path / "no-store-yet", "https://noc.example/plans") as port:
        statuses = [get(port, "/", Host=name).status for name in ("localhost:1", "noc.example", "other.example")]
    assert statuses == [200, 200, 421]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1"])
def test_any_address_but_loopback_needs_a_password_for_both_servers(monkeypatch, host):
    with pytest.raises(InputError, match="LARDA_PASSWORD"):
        addresses_of(ServiceSettings(host=host), 4200)
    monkeypatch.setenv("LARDA_PASSWORD", "secret")
    addresses = addresses_of(ServiceSettings(host=host), 4200)
    assert addresses.login == server_environment(addresses)["PREFECT_SERVER_API_AUTH_STRING"] == "larda:secret"


def test_links_use_the_base_url_or_else_the_port_after_prefects():
    assert addresses_of(ServiceSettings(), 5000).download_url == "http://127.0.0.1:5001"
    assert addresses_of(ServiceSettings(host="::1"), 5000).download_url == "http://[::1]:5001"
    proxied = ServiceSettings(base_url="https://noc.example/a (b)/")
    assert addresses_of(proxied, 5000).download_url == "https://noc.example/a%20%28b%29"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("weekly_cron", "mondays"),
        ("weekly_cron", "0 0 3 * * 1"),
        ("monthly_cron", "0 0 31 2 *"),
        ("host", "noc.example"),
        ("base_url", "javascript:alert(1)"),
        ("base_url", "https://me:secret@noc.example"),
        ("notify", "noc"),
        ("dask_scheduler", "cluster"),
    ],
)
def test_a_bad_service_key_is_named_with_its_line(tmp_path, key, value):
    with pytest.raises(InputError, match=rf"line \d+: service.{key}: "):
        read_settings(project(tmp_path, demands=[], service={key: value}))


def test_downloads_can_be_served_alone(folder, tmp_path):
    port = free_port()
    config = project(tmp_path, demands=[(0, "A", "C", 1)], service={"download_port": port, "weekly_cron": "off"})
    command = [BIN / "larda", "serve", config, "--downloads-only"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert str(port) in process.stdout.readline()
            assert get(port, f"/{folder.name}/bundle.zip").status == 200
        finally:
            process.terminate()
        assert process.wait(60) == 0


def test_the_plans_page_has_each_plans_verdict_and_keeps_names_as_text(tmp_path):
    config = project(tmp_path, demands=[(0, "A", "C", 1)], name="<b>net")
    deployed, overtaken = larda.redimension(config), larda.redimension(config, method="exact")
    larda.accept(deployed)
    larda.redimension(config, growth=1.2)
    with downloads(deployed.folder.parent) as port:
        _, *items = get(port, "/").body.decode().split("<tr><td>")
        assert "review before applying: 1 concern" in get(port, f"/{overtaken.folder.name}/configs/").body.decode()
    assert "&lt;b&gt;net (what-if at growth 1.2): review before applying" in items[0]
    assert ["not the deployed plan" in item for item in items] == [False, True, False]
    assert ["safe to apply" in item for item in items] == [False, False, True]
    assert ["<b>deployed</b>" in item for item in items] == [False, False, True]
