"""IOS XE steers classes through one master tunnel per destination, whose members are the LSPs."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from larda.routers.parts import Lsp


class Bundle(NamedTuple):
    tunnel: int
    destination: str
    loopback: str
    members: tuple[int, ...]


class Bundles:
    """One router's bundles, as its LSPs change."""

    def __init__(self, tunnel_of: Mapping[str, int]) -> None:
        self._tunnel_of = tunnel_of
        self._members: dict[str, dict[int, Lsp]] = {}

    def change(self, lsps: Iterable[tuple[Lsp | None, Lsp | None]]) -> list[tuple[Bundle | None, Bundle | None]]:
        """Take in changes of LSPs, and return the bundles that they change, each before and after."""
        earlier: dict[str, Bundle | None] = {}
        for before, after in lsps:
            for lsp in filter(None, (before, after)):
                earlier.setdefault(lsp.tail, self._bundle(lsp.tail))
            if before:
                self._members.get(before.tail, {}).pop(before.tunnel, None)
            if after and after.options.is_classed and after.tail in self._tunnel_of:
                self._members.setdefault(after.tail, {})[after.tunnel] = after
        return [(was, now) for tail, was in earlier.items() if was != (now := self._bundle(tail))]

    def _bundle(self, tail: str) -> Bundle | None:
        if not (members := self._members.get(tail)):
            return None
        any_member = next(iter(members.values()))
        number = self._tunnel_of[tail]
        return Bundle(number, any_member.destination, any_member.options.loopback, tuple(sorted(members)))
