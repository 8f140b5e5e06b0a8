"""A real `larda serve` on loopback, with a password and a webhook that records its notifications."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from tests.support import project, series

# Markup in a name must stay text, and must not break a link.
ODD_ROUTER = "<i>B</i> [x](y)|"
LINKS = f"name,a,b,capacity_mbps,cost,gamma\nAB,A,{ODD_ROUTER},100,1,1\nBC,{ODD_ROUTER},C,100,1,1\nAC,A,C,100,3,1\n"
TODAY = pd.Timestamp.now("UTC").normalize()
BIN = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.25)
    return outcome


class Service:
    login = ("larda", "correct horse")

    def __init__(self, folder):
        self.port, download_port = free_port(), free_port()
        self.ui_url, self.download_url = (f"http://127.0.0.1:{port}" for port in (self.port, download_port))
        self.api_url, self.log, self.store = f"{self.ui_url}/api", folder / "serve.log", folder / "plans"
        self.http = httpx.Client(auth=self.login, timeout=60, trust_env=False)
        self.notifications = []
        times = pd.date_range(TODAY - pd.Timedelta(days=28), pd.Timestamp.now("UTC"), freq="h")
        self.config = project(
            folder,
            LINKS,
            samples=series(100 + 10 * np.sin(np.arange(len(times))), times=times),
            name="Lab",
            timezone="Asia/Tokyo",
            traffic={"window_days": 7},
            network={"modules": [{"capacity_mbps": 100, "cost": 1}]},
            service={
                "weekly_cron": "0 3 29 2 *",
                "monthly_cron": "* * * * *",
                "download_port": download_port,
                "notify": "custom-webhook/noc",
            },
        )

    def start(self):
        own = {"PREFECT_HOME": str(self.config.parent / "prefect"), "LARDA_PASSWORD": self.login[1]}
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_AUTH_STRING"} | own
        with self.log.open("w") as log:
            command = [BIN / "larda", "serve", self.config, "--port", str(self.port)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment, cwd=self.config.parent)
        wait_for(lambda: "Ready." in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(120)
        finally:
            self.process.kill()

    def api(self, path, body=None):
        url = f"{self.api_url}/{path}"

        def answer():
            """Prefect answers 503 while SQLite is busy, and expects its clients to ask again."""
            response = self.http.get(url) if body is None else self.http.post(url, json=body)
            return response.status_code != 503 and response

        response = wait_for(answer).raise_for_status()
        return response.json() if response.content else None

    def deployment(self, name):
        return self.api("deployments/filter", {"deployments": {"name": {"any_": [name]}}})[0]

    def submit(self, name, scheduled_time=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": scheduled_time}}
        body = {"parameters": parameters} | ({"state": state} if scheduled_time else {})
        return self.api(f"deployments/{self.deployment(name)['id']}/create_flow_run", body)

    def finished(self, run):
        ends = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        wait_for(lambda: self.api(f"flow_runs/{run['id']}")["state_type"] in ends)
        return self.api(f"flow_runs/{run['id']}")

    def run(self, name, scheduled_time=None, **parameters):
        return self.finished(self.submit(name, scheduled_time, **parameters))

    def runs(self, name):
        of_deployment = {"deployments": {"name": {"any_": [name]}}, "sort": "EXPECTED_START_TIME_ASC"}
        return self.api("flow_runs/filter", of_deployment)

    def artifacts(self, run):
        found = self.api("artifacts/filter", {"artifacts": {"flow_run_id": {"any_": [run["id"]]}}})
        return {artifact["key"]: artifact["data"] for artifact in found}

    def told_of(self, run):
        return wait_for(lambda: [told for told in self.notifications if run["id"] in told["body"]])


@contextmanager
def served(folder):
    service = Service(folder)

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            service.notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        try:
            service.start()
            _save_webhook_block(service, f"http://127.0.0.1:{webhook.server_port}")
            yield service
        finally:
            service.stop()
            webhook.shutdown()


def _save_webhook_block(service, url):
    block_type = service.api("block_types/slug/custom-webhook")["id"]
    schema = service.api("block_schemas/filter", {"block_schemas": {"block_type_id": {"any_": [block_type]}}})[0]["id"]
    data = {"name": "noc", "url": url, "json_data": {"subject": "{{subject}}", "body": "{{body}}"}}
    service.api(
        "block_documents/", {"name": "noc", "data": data, "block_type_id": block_type, "block_schema_id": schema}
    )
