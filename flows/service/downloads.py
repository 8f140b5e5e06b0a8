"""The download server."""

import hmac
import socket
import threading
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from larda.plan.store.bundle import BUNDLE_FILE
from larda.plan.store.store import Store
from larda.report.page import REPORT_FILE

from .addresses import Addresses
from .download_index import DownloadIndex
from .listings import folder_page, plans_page

# Behind a proxy these pages may share an origin with others, which the sandbox keeps them away from.
_HEADERS = {
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}
_SHOWN_IN_BROWSER = {REPORT_FILE, "rollout/README.txt"}


def download_app(store: Path, addresses: Addresses) -> Starlette:
    index = DownloadIndex(store)

    def answer(request: Request) -> Response:
        response = _refusal(request, addresses) or _content(index, request.path_params["path"])
        response.headers.update(_HEADERS)
        return response

    return Starlette(routes=[Route("/{path:path}", answer)])


@contextmanager
def serving_downloads(store: Path, addresses: Addresses, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        download_app(store, addresses), log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="downloads", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def _refusal(request: Request, addresses: Addresses) -> Response | None:
    if addresses.login:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.casefold() == "basic" and hmac.compare_digest(given.encode(), b64encode(addresses.login.encode())):
            return None
        return PlainTextResponse("A password is needed.", 401, {"WWW-Authenticate": 'Basic realm="larda"'})
    # Any web page can point a name of its own at the loopback address, and then read what is served there.
    own_names = {"localhost", "127.0.0.1", "::1", addresses.host, urlsplit(addresses.download_url).hostname}
    if request.url.hostname not in own_names:
        return PlainTextResponse("This server does not go by that name. Set service.base_url.", 421)
    return None


def _content(index: DownloadIndex, path: str) -> Response:
    if not path:
        return HTMLResponse(plans_page(Store(index.store), index.plan_ids()))
    if path.endswith("/"):
        if (entries := index.entries(path)) is not None:
            return HTMLResponse(folder_page(Store(index.store), path, entries))
    elif file := index.file(path):
        plan_id, _, name = path.partition("/")
        if name in _SHOWN_IN_BROWSER:
            return FileResponse(file)
        return FileResponse(file, filename=f"{plan_id}.zip" if name == BUNDLE_FILE else file.name)
    return PlainTextResponse("No such plan or file. An old plan may have been pruned.", 404)
