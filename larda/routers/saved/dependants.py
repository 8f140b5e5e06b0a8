"""Find the LSPs that other lines of a config name. Such a line would not follow an LSP to its replacement."""

import re
from collections.abc import Iterator, Sequence

from larda.routers.saved.model import SavedRouter
from larda.routers.saved.syntax.statements import Statement, Words

_BEFORE_NAMES = frozenset(("lsp", "lsp-next-hop", "transmit-lsp", "label-switched-path", "rsvp-te"))
_TUNNEL = re.compile(r"(?<!\S)tunnel(?:-te)? ?([0-9]{1,9})(?!\S)", re.IGNORECASE)
_FREE_TEXT = frozenset(("description", "remark", "alias", "banner"))


def mark_dependants(router: SavedRouter, statements: Sequence[Statement]) -> None:
    if not router.lsps:
        return
    lines = [own.words for own in statements if _FREE_TEXT.isdisjoint(own.words)]
    if router.platform in ("junos", "sros"):
        names = set(_names(lines))
        # A pattern may choose any LSP.
        has_pattern = any("lsp-regex" in words for words in lines)
        for lsp in router.lsps:
            lsp.has_dependants |= has_pattern or lsp.name in names
    else:
        numbers = set(_tunnels(lines))
        for lsp in router.lsps:
            lsp.has_dependants |= lsp.tunnel in numbers


def _names(lines: Sequence[Words]) -> Iterator[str]:
    for words in lines:
        if not _BEFORE_NAMES.isdisjoint(words):
            at = next(at for at, word in enumerate(words) if word in _BEFORE_NAMES)
            # Under `mpls` it is being defined.
            if words[at - 1] != "mpls":
                yield from words[at + 1 : at + 2]


def _tunnels(lines: Sequence[Words]) -> Iterator[int]:
    for words in lines:
        numbers = [int(number) for number in _TUNNEL.findall(" ".join(words))]
        is_own_line = words[0] == "interface" and words[1:] and _TUNNEL.fullmatch(words[1])
        yield from set(numbers) - set(numbers[:1] if is_own_line else ())
