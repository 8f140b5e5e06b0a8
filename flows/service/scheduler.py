"""Execute the deployments' runs on a Prefect server, until told to stop."""

import asyncio
import os
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import httpx
import prefect.settings
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import PrefectHTTPStatusError
from prefect.logging.handlers import APILogHandler
from prefect.runner import Runner
from prefect.settings import get_current_settings, temporary_settings

from larda.config.settings import Settings
from larda.errors import InputError, LardaError

from ..pages import announce_downloads
from ..terminal import say
from .addresses import Addresses
from .deployments import deployment_specs, register, repeat_if_cut_short, runs_under_way
from .notify import notification_block
from .prefect_server import default_ui_url, own_ui_url, prefect_server

_POLL_S = 2


def run_deployments(settings: Settings, addresses: Addresses, on_ready: Callable[[str | None], None]) -> None:
    """Execute runs until a signal comes. `on_ready` is given the UI's address, or None if the server has no UI."""
    with _own_temporary_folder(), _server(addresses) as has_died:
        announce_downloads(settings.output, addresses.download_url)
        if settings.service.notify:
            try:
                notification_block(settings.service.notify)
            except InputError as error:  # not fatal, since the block is made in the UI that is now starting
                say(f"Warning: {error}", "yellow", to_stderr=True)
        # One run at a time, so that overdue slots run in their order. Pausing would drop the slots of the downtime.
        runner = Runner(query_seconds=_POLL_S, prefetch_seconds=0, limit=1, pause_on_shutdown=False)
        register(settings, runner)
        cut_short: list[FlowRun] = []

        def note_runs_under_way() -> None:
            for deployment in filter(None, (spec.registered() for spec in deployment_specs(settings))):
                cut_short.extend(runs_under_way(deployment))

        asyncio.run(_execute(runner, has_died, partial(on_ready, default_ui_url()), note_runs_under_way))
        if has_died():
            raise LardaError("The Prefect server has ended. Set PREFECT_SERVER_LOGGING_LEVEL=INFO to see why.")
        for run in cut_short:
            repeat_if_cut_short(run)
        # Left to the exit, the last lines would be sent to a server that has stopped, and retried for a minute.
        APILogHandler().flush()


@contextmanager
def _own_temporary_folder() -> Iterator[None]:
    """Use a private temporary folder, in the runs too. Prefect's runner_storage is closed to all but its first user."""
    shared = tempfile.gettempdir()
    with tempfile.TemporaryDirectory(prefix="larda-", ignore_cleanup_errors=True) as folder:
        os.environ["TMPDIR"] = tempfile.tempdir = folder
        try:
            yield
        finally:
            os.environ["TMPDIR"] = tempfile.tempdir = shared


@contextmanager
def _server(addresses: Addresses) -> Iterator[Callable[[], bool]]:
    """Join the configured server, or start one. Yield a test of whether the one that was started has died."""
    if url := get_current_settings().api.url:
        fault = _fault_of_configured_server()
        if fault is None:
            say(f"Joining the Prefect server at {url}")
            yield lambda: False
            return
        # Prefect's manual has people point their profile at the very server that is about to start.
        if url.rstrip("/").replace("//localhost:", "//127.0.0.1:") != addresses.api_url:
            raise LardaError(f"The Prefect server at {url} {fault}")
    say("Starting a Prefect server")
    ui_url = os.environ.get("PREFECT_UI_URL", own_ui_url(addresses.ui_url))
    own = {"PREFECT_API_URL": addresses.api_url, "PREFECT_UI_URL": ui_url}
    own |= {"PREFECT_API_AUTH_STRING": addresses.login} if addresses.login else {}
    updates = {getattr(prefect.settings, name): value for name, value in own.items()}
    with prefect_server(addresses) as process, temporary_settings(updates):
        os.environ.update(own)
        yield lambda: process.poll() is not None


def _fault_of_configured_server() -> str | None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            return f"does not answer ({error}). Start it, or unset PREFECT_API_URL."
        try:
            client.read_flows(limit=1)
        except PrefectHTTPStatusError as error:
            return f"answers with status {error.response.status_code}. Check PREFECT_API_AUTH_STRING or the API key."
    return None


async def _execute(
    runner: Runner, has_died: Callable[[], bool], on_ready: Callable[[], None], on_stop: Callable[[], None]
) -> None:
    """Start the runner, and stop it on a signal or when the server dies."""
    running = asyncio.create_task(runner.start())
    stop = asyncio.Event()
    while not (runner.started or running.done()):
        await asyncio.sleep(0.05)
    if runner.started:
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        on_ready()
        while not (stop.is_set() or running.done() or has_died()):
            await asyncio.sleep(0.2)
    if not running.done():
        say("Stopping")
        with suppress(httpx.HTTPError):  # a server that has gone must not keep the service from stopping
            await asyncio.to_thread(on_stop)
        await runner.astop()
    await running
