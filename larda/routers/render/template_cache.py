"""Speed up the two long blocks of a full config, which may have millions of items between them.

A block is rendered once for each *shape* of item, with blanks for its names and numbers, and every item then only fills
them in. That is right only if the block prints those values and never tests them, so users' templates do without.
"""

import re
from collections.abc import Callable
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

import jinja2

from larda.routers.options import LspOptions
from larda.routers.parts import Lsp, Path

_BLANK = re.compile("\0([a-z_.]+)\0")
_LSP_BLANKS = ("name", "tunnel", "head", "tail", "destination", "bandwidth_kbps", "bandwidth_bps", "bandwidth_mbps")


class TemplateCache:
    def __init__(self, template: jinja2.Template) -> None:
        self._template = template
        self._by_hops: dict[int, str] = {}
        self._by_class: dict[tuple[int, bool, bool, LspOptions], tuple[str, Callable[[Lsp], Any]]] = {}

    def render(self, variables: dict[str, Any]) -> str:
        """Render a full config, with its two long blocks filled in from the cache."""
        paths = self._new_paths(variables["new_paths"])
        lsps = self._new_lsps([after for _, after in variables["lsps"] if after])
        context = self._template.new_context(variables)
        context.blocks["new_paths"] = [lambda _: iter([paths])]
        context.blocks["lsps"] = [lambda _: iter([lsps])]
        return "".join(self._template.root_render_func(context))

    def _new_paths(self, paths: list[Path]) -> str:
        """Render paths, whose shape is their number of hops. Their names and addresses hold no per cent sign."""
        name = _blank("name")
        texts = []
        for path in paths:
            shape = len(path.hops)
            if shape not in self._by_hops:
                text = self._pattern("new_paths", Path(name, (_blank("hop"),) * shape, ()))
                self._by_hops[shape] = text.replace(_blank("hop"), "%s")
            texts.append(self._by_hops[shape].replace(name, path.name) % path.hops)
        return "".join(texts)

    def _new_lsps(self, lsps: list[Lsp]) -> str:
        """Render LSPs, whose shape is their class, their options and what kind of backup they have."""
        texts = []
        for lsp in lsps:
            shape = (lsp.ct, lsp.backup is None, lsp.is_standby, lsp.options)
            if shape not in self._by_class:
                text = self._pattern("lsps", (None, _with_blanks(lsp)))
                self._by_class[shape] = _BLANK.sub("%s", text), attrgetter(*_BLANK.findall(text))
            pattern, values = self._by_class[shape]
            texts.append(pattern % values(lsp))
        return "".join(texts)

    def _pattern(self, block: str, item: object) -> str:
        """Render a block for one item, escaped for the % operator. A block has the name of the list that it prints."""
        context = self._template.new_context({block: [item]})
        return "".join(self._template.blocks[block](context)).replace("%", "%%")


def _blank(field: str) -> str:
    return f"\0{field}\0"


def _with_blanks(lsp: Lsp) -> SimpleNamespace:
    blanks = {field: _blank(field) for field in _LSP_BLANKS}
    primary = SimpleNamespace(name=_blank("primary.name"))
    backup = lsp.backup and SimpleNamespace(name=_blank("backup.name"))
    return SimpleNamespace(**lsp._asdict() | blanks | {"primary": primary, "backup": backup})
