"""Find the links: the pairs of interfaces that both run RSVP."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from larda.importers.routers.findings import Findings
from larda.routers.saved.folder import stem_of
from larda.routers.saved.model import Interface, SavedRouter
from larda.routers.saved.syntax.statements import Doubt

_MAX_NAME_PARTS = 6


class End(NamedTuple):
    router: int
    interface: Interface
    address: str = ""


class Pair(NamedTuple):
    """`a` is at the earlier router."""

    a: End
    b: End


def rsvp_interfaces(router: SavedRouter) -> list[Interface]:
    return [own for own in router.interfaces.values() if own.runs_rsvp and not own.is_loopback]


def pairs_of(routers: Sequence[SavedRouter], findings: Findings) -> list[Pair]:
    ends = [End(index, own) for index, router in enumerate(routers) for own in rsvp_interfaces(router)]
    up = [end for end in ends if end.interface.is_up]
    pairs = [*_by_subnet(up, findings), *_by_name([end for end in up if end.interface.is_unnumbered], routers)]
    paired = {(end.router, end.interface.name) for pair in pairs for end in pair}
    for router, interface, _ in ends:
        if (router, interface.name) in paired:
            continue
        may_lead_outside = interface.is_up and bool(interface.addresses or interface.is_unnumbered)
        if not interface.is_up:
            reason = "an RSVP interface is shut down, so it is no link"
        elif may_lead_outside:
            reason = (
                "an RSVP interface has no far end that runs RSVP in these files, so it is no link, and LSPs that "
                "enter by it are not counted"
            )
        else:
            reason = "an RSVP interface is not defined, is in a VRF or has no address, so it is no link"
        findings.doubt(Doubt(interface.place, reason), is_harmless=not may_lead_outside)
    return sorted(pairs, key=lambda pair: (pair.a.router, pair.b.router, pair.a.interface.name))


def _by_subnet(ends: Sequence[End], findings: Findings) -> Iterator[Pair]:
    by_subnet = defaultdict(list)
    for end in ends:
        for address in end.interface.addresses:
            by_subnet[address.network].append(end._replace(address=str(address.ip)))
    taken: set[tuple[int, str]] = set()
    for sharing in by_subnet.values():
        # Of an interface's addresses in one subnet, the first is its primary.
        distinct = {(end.router, end.interface.name): end for end in reversed(sharing)}
        own = sorted(distinct.values(), key=lambda end: end.router)
        if len(own) > 2:
            for end in own:
                reason = "over two RSVP interfaces share a subnet, which is no point-to-point link and is left out"
                findings.doubt(Doubt(end.interface.place, reason))
        elif len(own) == 2 and own[0].router != own[1].router and taken.isdisjoint(distinct):
            taken.update(distinct)
            # Two routers with one address are a fault, or are not connected.
            if own[0].address != own[1].address:
                yield Pair(*own)


def _by_name(ends: Sequence[End], routers: Sequence[SavedRouter]) -> Iterator[Pair]:
    """Pair unnumbered interfaces whose names or descriptions name each other's routers."""
    router_by_name = _routers_by_name(routers)
    facing = defaultdict(list)
    for end in sorted(ends, key=lambda end: end.interface.name):
        for text in (end.interface.name, end.interface.description):
            if len(named := _routers_named(text, router_by_name) - {end.router}) == 1:
                facing[end.router, named.pop()].append(end)
                break
    for (near, far), own in facing.items():
        if near < far and len(own) == len(facing.get((far, near), [])):
            yield from map(Pair, own, facing[far, near])


def _parts(text: str) -> tuple[str, ...]:
    return tuple(re.findall("[a-z0-9]+", text.casefold()))


def _routers_by_name(routers: Sequence[SavedRouter]) -> dict[tuple[str, ...], int]:
    """Return each router by every start of its name, or of its file's, that no other router has."""
    starts = set()
    for index, router in enumerate(routers):
        for parts in map(_parts, (router.name, stem_of(router.place.path))):
            starts |= {(parts[:length], index) for length in range(1, min(len(parts), _MAX_NAME_PARTS) + 1)}
    uses = Counter(start for start, _ in starts)
    whole = {_parts(router.name): index for index, router in enumerate(routers)}
    return {start: index for start, index in starts if uses[start] == 1} | whole


def _routers_named(text: str, router_by_name: dict[tuple[str, ...], int]) -> set[int]:
    parts = _parts(text)
    named = set()
    for at, part in enumerate(parts):
        for first in (part, part.removeprefix("to")):
            runs = ((first, *parts[at + 1 : at + length]) for length in range(_MAX_NAME_PARTS, 0, -1))
            named.update([router_by_name[run] for run in runs if run in router_by_name][:1])
    return named
