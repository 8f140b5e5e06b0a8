"""Which UI a Prefect server serves, and where."""

import httpx
from prefect.settings import get_current_settings

_V2_PATH = "/v2"


def own_ui_url(server_url: str) -> str:
    """Add the path below which a server with this process's settings serves its UIs."""
    base = f"/{get_current_settings().server.ui.serve_base.strip('/')}"
    return server_url + base.removesuffix(_V2_PATH).rstrip("/")


def uis_served_at(url: str) -> list[str] | None:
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
    at_api = uis_served_at(own_ui_url(settings.api.url.rstrip("/").removesuffix("/api")))
    versions = at_api or uis_served_at(public_url)
    if versions is None:  # as on Prefect Cloud
        return settings.ui_url.rstrip("/")
    if not versions:
        return None
    # Outside V2's own path, a link to a page opens V1 whatever the default.
    return public_url + (_V2_PATH if versions[0] == "v2" else "")
