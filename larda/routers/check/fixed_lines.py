"""Where a router's policies, load sharing and local protection differ from the plan's own files."""

import re
from collections.abc import Iterator

from larda.routers.render.file_names import CONFIGS_FOLDER, ENDINGS
from larda.routers.saved.folder import fixed_lines_in
from larda.routers.saved.model import SavedRouter
from larda.routers.state import State

_OF_AN_LSP = re.compile(r"(interface tunnel(?:-te)?|router base mpls lsp )(\S+)")
_OWN_OBJECT = re.compile(r".*? larda-(?:by-class|ct1|control)(?= )|interface tunnel6\d{4}")


def line_differences(state: State, stem: str, held: SavedRouter) -> Iterator[str]:
    """A line that the router has in excess is not quoted, since it may be any text."""
    if not (folder := state.plan.folder):
        return
    files = (folder / CONFIGS_FOLDER / f"{stem}{ENDINGS[kind]}" for kind in ("config", "scheduler"))
    planned = {line for path in files if path.is_file() for line in fixed_lines_in(path, held.platform)}
    lsps = {key for lsp in held.lsps for key in (lsp.name.casefold(), str(lsp.tunnel))}
    missing = planned - held.fixed_lines
    for line in sorted(missing):
        lsp = _OF_AN_LSP.match(line)
        # An LSP that is missing has been told.
        if not lsp or lsp[2] in lsps or _OWN_OBJECT.match(line):
            yield f"lacks the plan's line '{line}'."
    unchanged = _objects(planned) - _objects(missing)
    for name in sorted(unchanged & _objects(held.fixed_lines - planned)):
        yield f"has more lines under '{name}' than the plan."


def _objects(lines: set[str] | frozenset[str]) -> set[str]:
    return {match[0] for line in lines if (match := _OWN_OBJECT.match(line))}
