"""The names under which a project's tables list what the routers have."""

import re
from collections import Counter

from larda.routers.saved.model import SavedLsp, SavedRouter

PLANNED_NAME = re.compile(r"[A-Za-z0-9]{1,11}-[A-Za-z0-9]{1,11}-ct[0-7]-[0-9]{1,9}")
_MAX_LENGTH = 200


def cell_text(name: str) -> str:
    """Return a name that a table keeps as it is, and that a spreadsheet shows as text."""
    text = " ".join("".join(own if own.isprintable() else "_" for own in name[:_MAX_LENGTH]).split())
    return f"_{text}" if re.match(r"[=+@-]|$", text) else text


def lsps_by_name(router: SavedRouter) -> dict[str, SavedLsp]:
    """Return a router's LSPs. Tunnels may share a signalled name; the later ones then get their number."""
    named: dict[str, SavedLsp] = {}
    uses: Counter[str] = Counter()
    for lsp in router.lsps:
        name = stem = cell_text(lsp.name)
        while name in named:
            uses[stem] += 1
            name = f"{stem}_{(lsp.tunnel or 1) + uses[stem] - bool(lsp.tunnel)}"
        named[name] = lsp
    return named
