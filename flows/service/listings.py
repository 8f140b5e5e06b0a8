"""The download server's own pages. Links are relative, so that they hold under a proxy's prefix."""

from html import escape
from urllib.parse import quote

from larda.errors import InputError
from larda.plan.store.folder import read_summary
from larda.plan.store.store import Store
from larda.plan.verdict import stale_baseline
from larda.report.headline import headline

_STYLE = (
    "body { font: 16px/1.6 system-ui, sans-serif; margin: 2rem; overflow-wrap: anywhere; } "
    ".plans li { margin-bottom: .8rem; } "
    ".safe { color: #1d6b45; } .review { color: #a82228; } small { display: block; color: #616e7c; }"
)


def plans_page(store: Store, plan_ids: list[str]) -> str:
    """Return the list of plans, each with its verdict."""
    items = "".join(f"<li>{_link(f'{plan_id}/')}{_verdict(store, plan_id)}</li>" for plan_id in plan_ids)
    return _page("Plans", f'<ul class="plans">{items}</ul>' if items else "<p>No plan has been made yet.</p>")


def folder_page(store: Store, path: str, entries: list[str]) -> str:
    """Return the list of a folder's files, under the verdict of its plan."""
    items = "".join(f"<li>{_link(entry)}</li>" for entry in entries)
    return _page(path, f"{_verdict(store, path.partition('/')[0])}<ul>{items}</ul>")


def _verdict(store: Store, plan_id: str) -> str:
    if plan_id.startswith("backtest"):
        return ""
    try:
        summary = read_summary(store.folder / plan_id)
    except InputError:
        return '<div class="review">Its plan.json cannot be read. Run larda check on it.</div>'
    deployed_id = store.recorded_as_deployed()
    remarks = [concern.text for concern in summary.concerns]
    if plan_id == deployed_id:
        remarks.insert(0, "This is the deployed plan.")
    elif stale_baseline(summary, deployed_id):
        remarks.insert(0, "Out of date: its baseline is not the deployed plan.")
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
