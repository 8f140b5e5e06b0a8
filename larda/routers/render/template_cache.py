"""Speed up the two long blocks of a full config, which may have millions of items between them.

A block is rendered once for each *shape* of item, with blanks for its names and numbers, and every item then only fills
them in. That is right only if the block prints those values and never tests them, so users' templates do without.
"""

import re
from collections.abc import Callable
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from larda.routers.state import Lsp, Path

_BLANK = re.compile("\0([a-z_.]+)\0")
_LSP_BLANKS = ("name", "tunnel", "head", "tail", "destination", "bandwidth_kbps", "bandwidth_bps", "bandwidth_mbps")


class TemplateCache:
    def __init__(self, render_block: Callable[[str, list[Any]], str]) -> None:
        """`render_block` takes the name of a block, which is also that of the list that it prints, and such a list."""
        self._render_block = render_block
        self._by_hops: dict[int, str] = {}
        self._by_class: dict[tuple[int, bool], tuple[str, Callable[[Lsp], Any]]] = {}

    def new_paths(self, paths: list[Path]) -> str:
        """A path's shape is its number of hops. Its name and addresses hold no per cent sign."""
        name = _blank("name")
        texts = []
        for path in paths:
            if (stencil := self._by_hops.get(len(path.hops))) is None:
                text = self._render_block("new_paths", [Path(name, (_blank("hop"),) * len(path.hops), ())])
                stencil = self._by_hops[len(path.hops)] = text.replace("%", "%%").replace(_blank("hop"), "%s")
            texts.append(stencil.replace(name, path.name) % path.hops)
        return "".join(texts)

    def new_lsps(self, lsps: list[Lsp]) -> str:
        """An LSP's shape is its class, and whether it has a backup."""
        texts = []
        for lsp in lsps:
            if (shape := (lsp.ct, lsp.backup is None)) not in self._by_class:
                text = self._render_block("lsps", [(None, _with_blanks(lsp))]).replace("%", "%%")
                self._by_class[shape] = _BLANK.sub("%s", text), attrgetter(*_BLANK.findall(text))
            stencil, values = self._by_class[shape]
            texts.append(stencil % values(lsp))
        return "".join(texts)


def _blank(field: str) -> str:
    return f"\0{field}\0"


def _with_blanks(lsp: Lsp) -> SimpleNamespace:
    paths = {
        role: getattr(lsp, role) and SimpleNamespace(name=_blank(f"{role}.name")) for role in ("primary", "backup")
    }
    return SimpleNamespace(**lsp._asdict() | {field: _blank(field) for field in _LSP_BLANKS} | paths)
