"""Run a Prefect server in a child process that ends with its parent, and find which UI a server serves."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import httpx
import prefect
import uvicorn
from prefect.settings import get_current_settings

from larda.errors import LardaError

from ..environment import require_prefect_home
from .addresses import Addresses, listen

_START_S = 300
_STOP_S = 30
_V2_PATH = "/v2"


@contextmanager
def prefect_server(addresses: Addresses) -> Iterator["subprocess.Popen[bytes]"]:
    """Start the server, and yield its process once it answers."""
    listen(addresses.host, addresses.prefect_port, "Choose another --port.").close()
    require_prefect_home()
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, addresses.host, str(addresses.prefect_port)],
        env=server_environment(addresses),
        stdin=subprocess.PIPE,
        # Ctrl-C must not reach it: it has to outlive the runs, to record how they ended.
        start_new_session=True,
    )
    try:
        deadline = time.monotonic() + _START_S
        while not _is_healthy(addresses.api_url):
            if process.poll() is not None or time.monotonic() > deadline:
                raise LardaError("The Prefect server did not start. Set PREFECT_SERVER_LOGGING_LEVEL=INFO to see why.")
            time.sleep(0.25)
        require_ui(addresses.api_url.removesuffix("/api"))
        yield process
    finally:
        try:
            process.communicate(timeout=_STOP_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def server_environment(addresses: Addresses) -> dict[str, str]:
    defaults = {
        # The UI then works under whatever name the browser knows the server by.
        "PREFECT_SERVER_UI_API_URL": "/api",
        # Prefect's own default lets every web page call the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": addresses.ui_url,
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": _ui_folder(),
    }
    logins = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")
    own = dict.fromkeys(logins, addresses.login) if addresses.login else {}
    return defaults | dict(os.environ) | own | {"PREFECT_API_URL": addresses.api_url}


def own_ui_url(server_url: str) -> str:
    """Add the path below which a server with this process's settings serves its UIs."""
    base = f"/{get_current_settings().server.ui.serve_base.strip('/')}"
    return server_url + base.removesuffix(_V2_PATH).rstrip("/")


def _uis_served_at(url: str) -> list[str] | None:
    """Return the versions of the UI, the default first, or None if the address does not tell."""
    try:
        answer = httpx.get(f"{url}/ui-settings", timeout=10).raise_for_status().json()
        return sorted(answer["available_uis"], key=lambda version: version != answer["default_ui"])
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, KeyError, TypeError):
        return None


def default_ui_url() -> str | None:
    """Return the root of the UI that this process's server opens by default, or None if it has no UI."""
    settings = get_current_settings()
    if not (settings.ui_url and settings.api.url):
        return None
    public_url = settings.ui_url.rstrip("/").removesuffix(_V2_PATH)
    # The public address may be out of this machine's reach, or lead to another server than the API's.
    at_api = _uis_served_at(own_ui_url(settings.api.url.rstrip("/").removesuffix("/api")))
    versions = at_api or _uis_served_at(public_url)
    if versions is None:  # as on Prefect Cloud
        return settings.ui_url.rstrip("/")
    if not versions:
        return None
    # Outside V2's own path, a link to a page opens V1 whatever the default.
    return public_url + (_V2_PATH if versions[0] == "v2" else "")


def require_ui(server_url: str) -> None:
    """Fail if a server that should have a UI has none. Prefect starts all the same if it cannot copy the files."""
    if get_current_settings().server.ui.enabled and _uis_served_at(own_ui_url(server_url)) == []:
        raise LardaError(
            f"The Prefect server could not copy its UI to {_ui_folder()}. "
            "Set PREFECT_SERVER_UI_STATIC_DIRECTORY to an empty folder that this user can write."
        )


def _ui_folder() -> str:
    """Return where Prefect is to copy its UIs. By itself it would write into its installation."""
    settings = get_current_settings()
    # A copy of read-only folders is read-only too, so another version of Prefect could not replace it.
    return settings.server.ui.static_directory or str(settings.home / f"ui-{prefect.__version__}")


def _is_healthy(api_url: str) -> bool:
    try:
        return httpx.get(f"{api_url}/health", timeout=5, trust_env=False).status_code == 200  # never through a proxy
    except httpx.HTTPError:
        return False


def _stop_when_input_ends() -> None:
    """Stop this process once the parent closes its input, or dies."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    host, port = sys.argv[1:]
    threading.Thread(target=_stop_when_input_ends, daemon=True).start()
    uvicorn.run(
        "prefect.server.api.server:create_app",
        factory=True,
        host=host,
        port=int(port),
        log_level=os.environ.get("PREFECT_SERVER_LOGGING_LEVEL", "warning").lower(),
        timeout_graceful_shutdown=5,
    )
