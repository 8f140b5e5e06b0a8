"""The download server. Its links are relative, so that they hold under a proxy's prefix."""

import hmac
import socket
import threading
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from heapq import merge
from html import escape
from pathlib import Path
from urllib.parse import quote, urlsplit

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from larda.errors import InputError
from larda.pipeline.stored import Standing
from larda.plan.headroom import read_headroom
from larda.plan.store.atomic import WRITTEN_FILES
from larda.plan.store.bundle import BUNDLE_FILE
from larda.plan.store.folder import read_summary
from larda.plan.store.store import PLAN_ID, Store
from larda.plan.verdict import stale_baseline
from larda.report.headline import headline
from larda.report.headroom import headroom_digest
from larda.report.page import REPORT_FILE

from .addresses import Addresses

# Behind a proxy these pages may share an origin with others, which the sandbox keeps them away from.
_HEADERS = {
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-cache",
}
_SHOWN_IN_BROWSER = {REPORT_FILE, "rollout/README.txt"}
_KINDS = {"redimension": "weekly", "dimension": "monthly", "backtest": "backtest", "headroom": "headroom"}
_STYLE = (
    "body { font: 16px/1.6 system-ui, sans-serif; margin: 2rem; overflow-wrap: anywhere; } "
    "table { border-collapse: collapse; } td:not(:nth-child(3), :nth-child(4)), th { white-space: nowrap; } "
    "th, td { padding: .4rem .8rem .4rem 0; text-align: left; vertical-align: top; border-top: 1px solid #d9dee4; } "
    "@media (max-width: 40rem) { body { margin: 1rem; } thead { display: none; } "
    "tr { display: block; border-top: 1px solid #d9dee4; } td { display: inline-block; border: 0; } } "
    ".safe { color: #1d6b45; } .review { color: #a82228; } small { display: block; color: #616e7c; }"
)


@dataclass(frozen=True)
class DownloadIndex:
    """What may be downloaded: the files that larda wrote into a finished plan, and nothing else.

    Paths are relative to the store, and are only ever matched against a plan's own list of its files.
    """

    store: Store

    def file(self, path: str) -> Path | None:
        plan_id, _, name = path.partition("/")
        return self._plain_file(path) if name in self._written(plan_id) else None

    def plan_ids(self) -> list[str]:
        """Return the plans and other results on offer, newest first."""
        folders = self.store.plan_folders()[::-1]
        recorded = set(self.store.run_ids())
        # Only plans are in the record of runs, so the other results go between them by the time of writing.
        plans = [path for path in folders if path.name in recorded]
        others = [path for path in folders if path.name not in recorded]
        newest_first = [path.name for path in merge(plans, others, key=lambda path: -path.stat().st_mtime_ns)]
        return [name for name in newest_first if self._plain_file(f"{name}/{WRITTEN_FILES}")]

    def entries(self, folder: str) -> list[str]:
        """Return what a folder holds, or nothing if it is not on offer. Folders end in a slash."""
        plan_id, _, prefix = folder.partition("/")
        below = [name.removeprefix(prefix) for name in self._written(plan_id) if name.startswith(prefix)]
        return sorted({"".join(name.partition("/")[:2]) for name in below})

    def _written(self, plan_id: str) -> list[str]:
        listing = self._plain_file(f"{plan_id}/{WRITTEN_FILES}") if PLAN_ID.fullmatch(plan_id) else None
        try:
            return listing.read_text(encoding="utf-8").splitlines() if listing else []
        except (OSError, UnicodeError):
            return []

    def _plain_file(self, path: str) -> Path | None:
        """Return the file, unless a symbolic link or a '..' makes its path resolve to another."""
        store = self.store.folder.resolve()
        file = store / path
        try:
            return file if file.resolve() == file and file.is_relative_to(store) and file.is_file() else None
        except (OSError, RuntimeError, ValueError):
            return None


@contextmanager
def serving_downloads(store: Path, addresses: Addresses, listener: socket.socket) -> Iterator[None]:
    """Serve the store's plans from a thread, for as long as the block lasts."""
    index = DownloadIndex(Store(store))

    def answer(request: Request) -> Response:
        response = _refusal(request, addresses) or _content(index, request.path_params["path"])
        response.headers.update(_HEADERS)
        return response

    app = Starlette(routes=[Route("/{path:path}", answer)])
    config = uvicorn.Config(app, log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="downloads", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def _refusal(request: Request, addresses: Addresses) -> Response | None:
    """Return the answer to a request that lacks the password, or that names a foreign host."""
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
        return HTMLResponse(_plans_page(index.store, index.plan_ids()))
    if path.endswith("/"):
        if entries := index.entries(path):
            return HTMLResponse(_folder_page(index.store, path, entries))
    elif file := index.file(path):
        plan_id, _, name = path.partition("/")
        if name in _SHOWN_IN_BROWSER:
            return FileResponse(file)
        return FileResponse(file, filename=f"{plan_id}.zip" if name == BUNDLE_FILE else file.name)
    return PlainTextResponse("No such plan or file. An old plan may have been pruned.", 404)


def _plans_page(store: Store, plan_ids: list[str]) -> str:
    """Return the table of plans and other results, the latest run first."""
    if not plan_ids:
        return _page("Plans", "<p>No plan has been made yet.</p>")
    headings = "".join(f"<th>{text}</th>" for text in ("Date", "Kind", "Verdict", "Overrides", "Deployed"))
    rows = "".join(_row(store, plan_id) for plan_id in plan_ids)
    return _page("Plans", f"<table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table>")


def _row(store: Store, plan_id: str) -> str:
    kind, *parts, _ = plan_id.split("-")
    written = datetime.fromtimestamp((store.folder / plan_id).stat().st_mtime, UTC)
    day = "-".join(parts[-3:]) or f"{written:%Y-%m-%d}"
    overrides = []
    with suppress(InputError, OSError, ValueError):
        if kind == "headroom":
            overrides = [f"without {name}" for name in read_headroom(store.folder / plan_id).without]
        elif kind != "backtest" and (what_if := read_summary(store.folder / plan_id).what_if):
            overrides = [what_if.label]
    cells = (
        f'<a href="./{quote(plan_id)}/">{day}</a>',
        _KINDS[kind],
        f"{_verdict(store, plan_id)}<small>{plan_id}</small>",
        escape(", ".join(overrides)),
        "<b>deployed</b>" if plan_id == store.recorded_as_deployed() else "",
    )
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _folder_page(store: Store, path: str, entries: list[str]) -> str:
    """Return the list of a folder's files, under the verdict of its plan."""
    items = "".join(f"<li>{_link(entry)}</li>" for entry in entries)
    return _page(path, f"{_verdict(store, path.partition('/')[0])}<ul>{items}</ul>")


def _verdict(store: Store, plan_id: str) -> str:
    if plan_id.startswith("backtest"):
        return ""
    if plan_id.startswith("headroom"):
        with suppress(OSError, ValueError):
            return f"<div>{escape(headroom_digest(read_headroom(store.folder / plan_id)).headline)}</div>"
        return ""
    try:
        summary = read_summary(store.folder / plan_id)
    except InputError:
        return '<div class="review">Its plan.json cannot be read. Run larda check on it.</div>'
    deployed_id = store.recorded_as_deployed()
    summary = Standing(store.folder / plan_id, summary, tuple(stale_baseline(summary, deployed_id))).summary_today
    remarks = [concern.text for concern in summary.concerns]
    if plan_id == deployed_id:
        remarks.insert(0, "This is the deployed plan.")
    lines = "".join(f"<small>{escape(remark)}</small>" for remark in remarks)
    return f'<div class="{summary.verdict}">{escape(headline(summary))}</div>{lines}'


def _link(entry: str) -> str:
    return f'<a href="./{quote(entry)}">{escape(entry)}</a>'


def _page(title: str, body: str) -> str:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><body><h1>{escape(title)}</h1>{body}</body></html>"
    )
