"""`larda serve`, running for real."""

import json
import os
import re
import socket
import subprocess
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest
import yaml
from prefect.workers.process import ProcessWorker

import larda
from larda.config.read import read_settings
from larda.config.service import ServiceSettings
from larda.network.read import read_network
from larda.plan.store.folder import read_summary
from larda.plan.store.store import Store
from larda_flows.service.deployments import deployment_specs, schedule_missed_slot
from tests.flows.served import BIN, TODAY, free_port, wait_for
from tests.support import ROOT, larda_command, project


def days_ago(days):
    return (TODAY - timedelta(days=days)).date().isoformat()


def plan_of(service, run):
    (page,) = (data for key, data in service.artifacts(run).items() if key.endswith("-downloads"))
    return larda.load_plan(service.store / page.split()[1])


def slot(run):
    return datetime.fromisoformat(run["expected_start_time"])


def test_the_deployments_have_the_configs_schedules_and_an_optional_described_form(service):
    weekly = service.deployment("lab-weekly")
    schedule = weekly["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == ("0 3 29 2 *", "Asia/Tokyo")
    assert list(weekly["parameter_openapi_schema"]["properties"]) == [
        "as_of",
        "growth",
        "method",
        "time_limit_s",
        "without",
    ]
    for name in ("weekly", "monthly", "accept", "backtest", "headroom"):
        deployment = service.deployment(f"lab-{name}")
        form = deployment["parameter_openapi_schema"]
        assert not form.get("required")
        assert all("For example" in field["description"] for field in form["properties"].values())
        tabs = [[tab["title"] for tab in field["anyOf"]] for field in form["properties"].values()]
        assert all(titles == ["Choose", "Default"] for titles in tabs)
        assert bool(deployment["schedules"]) == name.endswith("ly")
    with pytest.raises(httpx.HTTPStatusError):
        service.submit("lab-weekly", growth=-1)


def test_both_servers_ask_for_the_password(service):
    for url in (f"{service.api_url}/admin/version", service.download_url):
        assert [service.http.get(url, auth=login).status_code for login in (None, ("larda", "x"))] == [401, 401]
        assert service.http.get(url).status_code == 200


def test_a_schedule_fires_by_itself_and_plans_for_its_own_time(service):
    run = wait_for(lambda: [run for run in service.runs("lab-monthly") if run["state_type"] == "COMPLETED"])[0]
    assert run["auto_scheduled"]
    assert datetime.fromisoformat(plan_of(service, run).summary.as_of) == slot(run)


def test_a_restart_makes_up_for_missed_slots_and_closes_an_abandoned_run(service):
    monthly, accept, backtest = (service.deployment(f"lab-{name}")["id"] for name in ("monthly", "accept", "backtest"))
    abandoned = service.api(f"deployments/{accept}/create_flow_run", {"state": {"type": "RUNNING"}})
    service.api(f"deployments/{backtest}/pause_deployment", {})
    wait_for(lambda: any(slot(run) > datetime.now(UTC) for run in service.runs("lab-monthly")))
    with Store(service.store).locked():  # a run waits here, so the stop is sure to cut one short
        service.submit("lab-monthly", f"{days_ago(5)}T04:00:00Z")
        as_ofs = (read_summary(folder).as_of for folder in service.store.glob("dimension-*"))
        planned = set(map(datetime.fromisoformat, as_ofs))
        (cut_short,) = wait_for(
            lambda: [
                run
                for run in service.runs("lab-monthly")
                if run["state_type"] == "RUNNING" and slot(run) not in planned
            ]
        )
        children = psutil.Process(service.process.pid).children(recursive=True)
        assert service.stop() == 0
    missed = datetime.now(UTC).replace(second=0, microsecond=0) + timedelta(minutes=1)
    try:
        assert "Traceback" not in service.log.read_text()
        assert not psutil.wait_procs(children, timeout=30)[1]
        wait_for(lambda: datetime.now(UTC) > missed)
    finally:
        service.start()
    (run,) = (run for run in service.runs("lab-monthly") if slot(run) == missed)
    assert datetime.fromisoformat(plan_of(service, service.finished(run)).summary.as_of) == missed
    of_its_slot = [service.finished(run) for run in service.runs("lab-monthly") if slot(run) == slot(cut_short)]
    assert sorted(run["state_type"] for run in of_its_slot) == ["CANCELLED", "COMPLETED"]
    assert service.told_of(abandoned)[0]["subject"].endswith("Crashed")
    assert service.deployment("lab-backtest")["paused"]
    service.api(f"deployments/{backtest}/resume_deployment", {})
    service.api(f"deployments/{monthly}/pause_deployment", {})  # the later tests need not share the processor


def test_the_newest_slot_of_a_long_outage_gets_one_run(service, prefect_url):

    weekly = deployment_specs(read_settings(service.config))[0]
    before, now = weekly.registered(), datetime(2096, 3, 5, tzinfo=UTC)
    assert schedule_missed_slot(weekly, before, datetime.now(UTC)) is None
    assert schedule_missed_slot(weekly, before.model_copy(update={"paused": True}), now) is None
    assert schedule_missed_slot(weekly, before, now) == datetime(2096, 2, 28, 18, tzinfo=UTC)
    assert schedule_missed_slot(weekly, before, now) is None


def test_a_repeated_slot_is_published_once_and_every_link_of_the_next_plan_works(service):
    first, again = (service.run("lab-weekly", f"{days_ago(10)}T03:00:00Z") for _ in range(2))
    plan = plan_of(service, first)
    assert datetime.fromisoformat(plan.summary.as_of) == slot(first)
    assert (again["state_type"], service.artifacts(again)) == ("COMPLETED", {})
    assert first["name"] in again["state"]["message"]
    assert service.run("lab-accept")["state"]["message"] == f"The deployed plan is now {plan.summary.id}."

    manual = service.run("lab-weekly", growth=1.4)
    assert datetime.fromisoformat(plan_of(service, manual).summary.as_of) > datetime.now(UTC) - timedelta(hours=2)
    pages = service.artifacts(manual)
    (told,) = service.told_of(manual)
    assert told["subject"].endswith("Review")
    assert not any(first["id"] in other["body"] for other in service.notifications)
    for text in (told["body"], manual["state"]["message"], pages["lab-redimension-summary"]):
        assert "Lab (what-if at growth 1.4): review before applying" in text
        assert "single failures would lose traffic" in text
    assert "](data:image/png;base64," in pages["lab-redimension-summary"]
    urls = set(re.findall(r"\]\((http[^)]+)\)", "\n".join(pages.values())))
    assert {"bundle.zip", "report.html", "lsps.csv", "A.json", "README.txt"} <= {url.split("/")[-1] for url in urls}
    assert sum(url.endswith(".json") for url in urls) == 3
    assert {service.http.get(url).status_code for url in urls} == {200}


def test_stale_data_fails_a_scheduled_run_plainly_and_notifies(service):
    before = Store(service.store).deployed_id()
    run = service.submit("lab-weekly", f"{days_ago(9)}T03:00:00Z", as_of=days_ago(-6))
    (told,) = service.told_of(run)
    assert (told["subject"].endswith("Failed"), "the data is stale" in told["body"]) == (True, True)
    assert Store(service.store).deployed_id() == before
    of_run = {"logs": {"flow_run_id": {"any_": [run["id"]]}}}
    wait_for(lambda: any("Finished in state" in log["message"] for log in service.api("logs/filter", of_run)))
    assert not [log["message"] for log in service.api("logs/filter", of_run) if "Traceback" in log["message"]]


def test_a_shortfall_notifies_and_is_not_accepted_by_default(service):
    run = service.run("lab-weekly", growth=3)
    assert "SHORTFALL" in service.told_of(run)[0]["body"]
    assert "has a shortfall" in service.run("lab-accept")["state"]["message"]
    assert [told["subject"].split()[-1] for told in service.told_of(run)] == ["Shortfall"]


def test_a_killed_run_notifies_and_the_service_goes_on(service):
    with Store(service.store).locked():  # the run waits here, so it cannot finish first
        run = service.submit("lab-weekly")
        wait_for(lambda: service.api(f"flow_runs/{run['id']}")["state_type"] == "RUNNING")
        for child in psutil.Process(service.process.pid).children(recursive=True):
            if run["id"] in child.environ().get("PREFECT__FLOW_RUN_ID", ""):
                child.kill()
    assert service.told_of(run)[0]["subject"].endswith("Crashed")
    # The default end is today in Tokyo, which may be a day ahead of UTC. Either way these days fit in one week.
    backtest = service.run("lab-backtest", start=days_ago(5))
    (url,) = re.findall(r"\((http[^)]+weeks.csv)\)", service.artifacts(backtest)["lab-backtest-summary"])
    assert service.http.get(url).text.count("\n") == 2
    times = (datetime.fromisoformat(backtest["created"]), datetime.now(UTC))
    assert any(f"{days_ago(5)}-{time.astimezone(ZoneInfo('Asia/Tokyo')).date()}" in url for time in times)


def test_headroom_without_a_link_is_listed_among_the_plans(service):
    link = read_network(read_settings(service.config)).link_names[0]
    run = service.run("lab-headroom", as_of=None, without=[link])
    assert run["state_type"] == "COMPLETED", run["state"]["message"]
    assert "Links that set the limit" in service.artifacts(run)["lab-headroom-summary"]
    assert f"<td>without link {link}</td>" in service.http.get(service.download_url).text


def test_a_second_network_joins_the_configured_server(service, prefect_url, tmp_path):

    port = free_port()
    config = project(tmp_path, demands=[(0, "A", "C", 1)], name="Other", service={"download_port": port})
    with subprocess.Popen(
        [BIN / "larda", "serve", config],
        env=os.environ | {"PREFECT_API_URL": prefect_url},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert "Joining" in process.stdout.readline()
            assert any("Ready." in line for line in process.stdout)
            summary = service.artifacts(service.run("other-weekly"))["other-redimension-summary"]
            assert httpx.get(re.search(r"\((http[^)]+zip)\)", summary)[1], trust_env=False).content[:2] == b"PK"
        finally:
            process.terminate()
            process.communicate(timeout=120)
    assert process.returncode == 0


def test_a_process_worker_runs_the_deployments_of_prefect_yaml(service, prefect_url, tmp_path):

    def prefect(*arguments, **environment):
        environment = os.environ | {"PREFECT_API_URL": prefect_url} | environment
        result = subprocess.run([BIN / "prefect", *arguments], cwd=tmp_path, env=environment, capture_output=True)
        assert result.returncode == 0, result.stdout + result.stderr

    # The command that creates a pool would ask GitHub for this template.
    template = ProcessWorker.get_default_base_job_template()
    service.api("work_pools/", {"name": "larda", "type": "process", "base_job_template": template})
    file = ROOT / "deployments" / "prefect.yaml"
    prefect("--no-prompt", "deploy", "--all", "--prefect-file", file, LARDA_CONFIG=str(service.config))
    for name in ("weekly", "monthly", "accept", "backtest", "headroom"):
        pooled, own = service.deployment(name), service.deployment(f"lab-{name}")
        for key in ("entrypoint", "description", "parameter_openapi_schema"):
            assert json.dumps(pooled[key], sort_keys=True) == json.dumps(own[key], sort_keys=True)
    run = service.submit("weekly", as_of=days_ago(3))
    prefect("worker", "start", "--pool", "larda", "--run-once", "--install-policy", "never")
    assert service.finished(run)["state_type"] == "COMPLETED"
    assert larda.check(plan_of(service, run).folder) == []
    assert service.download_url in service.artifacts(run)["lab-redimension-summary"]


def test_prefect_yaml_has_the_default_schedules():

    deployments = yaml.safe_load((ROOT / "deployments" / "prefect.yaml").read_text())["deployments"]
    crons = [schedule["cron"] for deployment in deployments for schedule in deployment.get("schedules", [])]
    assert crons == [ServiceSettings().weekly_cron, ServiceSettings().monthly_cron]


@pytest.mark.parametrize("taken", ["download_port", "--port"])
def test_a_port_in_use_gets_a_plain_message(tmp_path, taken):

    with socket.create_server(("127.0.0.1", 0)) as other:
        ports = {"download_port": free_port(), "--port": free_port()} | {taken: other.getsockname()[1]}
        config = project(tmp_path, demands=[(0, "A", "C", 1)], service={"download_port": ports["download_port"]})
        result = larda_command("serve", config, "--port", ports["--port"])
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert f"port {ports[taken]} (Address already in use)" in result.stderr
