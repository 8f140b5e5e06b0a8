"""Speed up the two long blocks of a full config, which may have millions of items between them.

A block is rendered once for each *shape* of item, with blanks for its names and numbers, and every item then only fills
them in. That is right only if the block prints those values and never tests them, so users' templates do without.
"""

import re
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import jinja2
import numpy as np
import pyarrow as pa

from larda.routers.parts import Lsp, Path
from larda.routers.render.blanks import LSP_BLANKS, Blanks, LongBlocks
from larda.units import Ints

_BLANK = re.compile("\0([0-9]+)\0")


class TemplateCache:
    def __init__(self, template: jinja2.Template) -> None:
        self._template = template
        self._literals: dict[str, int] = {}
        self._by_hops: dict[int, Ints] = {}
        self._by_lsp_shape: dict[object, Ints] = {}

    def render(self, variables: dict[str, Any], blocks: LongBlocks) -> memoryview:
        """Render a full config, with its two long blocks filled in from the cache."""
        paths = self._filled([self._path_pattern(hops) for hops in blocks.hop_counts], blocks.paths)
        lsps = self._filled([self._lsp_pattern(lsp) for lsp in blocks.examples], blocks.lsps)
        context = self._template.new_context(variables)
        context.blocks["new_paths"] = [lambda _: iter([paths])]
        context.blocks["lsps"] = [lambda _: iter([lsps])]
        parts: Iterator[str | pa.Buffer] = self._template.root_render_func(context)
        return memoryview(b"".join(part.encode() if isinstance(part, str) else part for part in parts))

    def _path_pattern(self, hops: int) -> Ints:
        if hops not in self._by_hops:
            name, *addresses = map(_blank, range(1 + hops))
            self._by_hops[hops] = self._pattern("new_paths", Path(name, tuple(addresses), ()))
        return self._by_hops[hops]

    def _lsp_pattern(self, lsp: Lsp) -> Ints:
        shape = (lsp.ct, lsp.backup is None, lsp.is_standby, lsp.options)
        if shape not in self._by_lsp_shape:
            self._by_lsp_shape[shape] = self._pattern("lsps", (None, _with_blanks(lsp)))
        return self._by_lsp_shape[shape]

    def _pattern(self, block: str, item: object) -> Ints:
        """Render a block for one item, in pieces: piece p is the literal p, or if negative the item's value ~p.

        A block has the name of the list that it prints.
        """
        context = self._template.new_context({block: [item]})
        parts = _BLANK.split("".join(self._template.blocks[block](context)))
        pieces = np.empty(len(parts), np.int64)
        pieces[::2] = [self._literals.setdefault(literal, len(self._literals)) for literal in parts[::2]]
        pieces[1::2] = [~int(value) for value in parts[1::2]]
        return pieces

    def _filled(self, patterns: list[Ints], items: Blanks) -> pa.Buffer:
        """Return the items' text. Arrow keeps the texts that it takes end to end, so its buffer is their join."""
        if not patterns:
            return pa.py_buffer(b"")
        pieces = np.concatenate([patterns[shape] for shape in items.shape.tolist()])
        first_value = np.repeat(items.start, np.array([len(pattern) for pattern in patterns])[items.shape])
        blank = np.flatnonzero(pieces < 0)
        pieces[blank] = len(self._literals) + items.values[first_value[blank] + ~pieces[blank]]
        texts = pa.concat_arrays([pa.array(list(self._literals), pa.string()), items.texts]).cast(pa.large_string())
        _, offsets, letters = texts.take(pieces).buffers()
        return letters.slice(0, np.frombuffer(offsets, np.int64)[len(pieces)])


def _blank(value: int) -> str:
    return f"\0{value}\0"


def _with_blanks(lsp: Lsp) -> SimpleNamespace:
    blanks = {field: _blank(value) for value, field in enumerate(LSP_BLANKS)}
    primary = SimpleNamespace(name=blanks["primary"])
    backup = lsp.backup and SimpleNamespace(name=blanks["backup"])
    return SimpleNamespace(**lsp._asdict() | blanks | {"primary": primary, "backup": backup})
