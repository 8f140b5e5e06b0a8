"""Turn an inventory's rows into links: each circuit once, though it be listed from both ends."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from larda.concerns import Concern
from larda.errors import some
from larda.network.model import Link

_PLACEHOLDER = re.compile(r"tb[acd]|n/?a|none|unknown|[-?]+", re.IGNORECASE)
# LLDP may give a neighbour's port as its ifIndex, its MAC address or its description.
_NO_INTERFACE_NAME = re.compile(r"[0-9]+|([0-9a-f]{2}[:. -]?){6}|.*[a-z0-9:] +[a-z].*|to[-_].*", re.IGNORECASE)
BUNDLE = re.compile(r"(ae|be|bundle-?(ether|eth)?|po|port-?channel|lag|eth-trunk|bond)[- ]?[0-9.]+", re.IGNORECASE)
_MAX_INITIALS = 3
_MAX_RIVALS = 16
_MAX_FRAMING_SHARE = 0.05


@dataclass
class Inventory:
    """What became of the rows of the links file."""

    file_name: str
    left_out: list[str] = field(default_factory=list)
    merged_into: dict[str, str] = field(default_factory=dict)
    """The name of the link that stays, by the name of its row from the other end."""
    unequal: list[str] = field(default_factory=list)
    """The merged links whose rows differ in capacity."""
    concerns: list[Concern] = field(default_factory=list)

    def doubt(self, code: str, text: str) -> None:
        self.concerns.append(Concern(code, f"{self.file_name}: {text}"))

    @property
    def warnings(self) -> Iterator[str]:
        if self.left_out:
            yield f"{self.file_name}: left out, since their status is not in service: {some(self.left_out)}."
        if merged := sorted(self.merged_into.values()):
            yield f"{self.file_name}: listed from both ends, and counted once: {some(merged)}."


def each_circuit_once(links: Sequence[Link], inventory: Inventory, *, are_named: bool) -> list[Link]:
    """Merge the rows that are one circuit seen from its two ends, and raise a concern about those that may be."""
    by_ends = defaultdict(list)
    for link in sorted(links, key=lambda link: (link.name, link.a)):
        by_ends[frozenset((link.a, link.b))].append(link)
    circuits = [rows[0] for rows in by_ends.values() if len(rows) == 1]
    parallel: list[tuple[Link, Link]] = []
    bundles: list[str] = []
    for rows in (rows for rows in by_ends.values() if len(rows) > 1):
        own = _merged(rows, inventory)
        circuits += own
        built = [link for link in own if link.capacity_kbps]
        pairs = ((built[first], built[second]) for first, second in _rivals(built))
        parallel += (pair for pair in pairs if _may_be_one(*pair) or (not are_named and _are_alike(*pair)))
        bundles += _beside_their_members(built)
    # Rows of unequal capacity are two links, unless the file is seen to list others twice.
    has_all_twice = len(by_ends) > 1 and all(len({row.a for row in rows}) == 2 for rows in by_ends.values())
    if inventory.merged_into or has_all_twice or any(_agreements(*pair) or _is_as_fast(*pair) for pair in parallel):
        _doubt_twins(parallel, inventory)
    if inventory.unequal:
        inventory.doubt(
            "unequal_ends",
            f"the two ends of {some(inventory.unequal, 3)} state different capacities, and the smaller was taken. "
            "Correct one.",
        )
    if bundles:
        inventory.doubt(
            "counted_twice",
            f"the links beside the bundle {some(bundles, 3)} add up to it, so they may be its members. Keep only the "
            "bundle. If they are links of their own, make a capacity differ by 1 Mbit/s.",
        )
    return circuits


def _beside_their_members(parallel: Sequence[Link]) -> list[str]:
    """Return the bundles that are as large as the single ports between the same two routers."""
    bundles = [link for link in parallel if any(map(BUNDLE.fullmatch, _ports(link).values()))]
    bundled_kbps = sum(link.capacity_kbps for link in bundles)
    ports_kbps = sum(link.capacity_kbps for link in parallel if _ports(link)) - bundled_kbps
    return [link.name for link in bundles if ports_kbps in (link.capacity_kbps, bundled_kbps)]


def _are_alike(one: Link, other: Link) -> bool:
    return replace(one, name=other.name) == other


def _doubt_twins(pairs: Sequence[tuple[Link, Link]], inventory: Inventory) -> None:
    if twins := [f"{one.name} and {other.name}" for one, other in pairs]:
        inventory.doubt(
            "counted_twice",
            f"each of these pairs may be one link, counted twice: {some(twins, 3)}. Keep one row, or give the "
            "interfaces of both ends in a_interface and b_interface (network.columns can name them). For two real "
            "links without interfaces, give each a name, and write a and b in the same order.",
        )


def _is_equally_large(one: Link, other: Link) -> bool:
    return one.capacity_kbps == other.capacity_kbps


def _is_as_fast(one: Link, other: Link) -> bool:
    """One end may state 10,000 Mbit/s, and the other the 9,953 of its framing."""
    return math.isclose(one.capacity_kbps, other.capacity_kbps, rel_tol=_MAX_FRAMING_SHARE)


def _rivals(rows: Sequence[Link]) -> list[tuple[int, int]]:
    """Return the pairs of parallel rows worth comparing: all of a few, and of many those that are most alike."""
    # Ranking within each direction brings opposite rows side by side.
    ranks = {(row.a, row.capacity_kbps): count() for row in rows}
    turns = sorted((row.capacity_kbps, next(ranks[row.a, row.capacity_kbps]), own) for own, row in enumerate(rows))
    groups: defaultdict[object, list[int]] = defaultdict(list)
    for *_, position in turns:
        numbers = ((key, _kind_and_number(port)[1]) for key, port in _ports(rows[position]).items())
        for likeness in (None, rows[position].name, *numbers):
            groups[likeness].append(position)
    return sorted(
        {
            (min(one, other), max(one, other))
            for group in groups.values()
            for index, one in enumerate(group, 1)
            for other in group[index : index + _MAX_RIVALS]
        }
    )


def _merged(rows: Sequence[Link], inventory: Inventory) -> list[Link]:
    links = dict(enumerate(rows))
    single = set(links)
    # The members of a bundle may share its interface, and are then told apart by their capacities.
    for first, second in sorted(_rivals(rows), key=lambda pair: not _is_equally_large(rows[pair[0]], rows[pair[1]])):
        forth, back = rows[first], rows[second]
        if {first, second} <= single and _is_other_end(forth, back):
            single -= {first, second}
            links[first] = _joined(forth, links.pop(second))
            inventory.merged_into[back.name] = forth.name
            inventory.unequal += [] if _is_equally_large(forth, back) else [forth.name]
    return list(links.values())


def _is_other_end(one: Link, other: Link) -> bool:
    if one.a == other.a:
        return False
    agreements = _agreements(one, other)
    return all(agreements.values()) and (one.name == other.name or bool(agreements))


def _may_be_one(one: Link, other: Link) -> bool:
    agreements = _agreements(one, other)
    if not agreements:
        return one.a != other.a
    shared = [(kind, _ports(one)[kind, router]) for (kind, router), agrees in agreements.items() if agrees]
    # Unnumbered links share their addresses, and rows that are copied may share a word in place of an interface.
    shares_interface = any(
        kind == "interface" and (one.a != other.a or _kind_and_number(port)[1]) for kind, port in shared
    )
    return shares_interface or (all(agreements.values()) and any(kind == "address" for kind, _ in shared))


def _agreements(one: Link, other: Link) -> dict[tuple[str, int], bool]:
    """Tell for each address and interface that both rows state in a like form whether it is the same."""
    other_ports = _ports(other)
    both = {key: (port, other_ports[key]) for key, port in _ports(one).items() if key in other_ports}
    return {key: _is_same_port(*ports) for key, ports in both.items() if key[0] == "address" or _are_comparable(*ports)}


def _are_comparable(one: str, other: str) -> bool:
    """A neighbour may report a description in place of a name, or the port in place of its VLAN."""
    if bool(_NO_INTERFACE_NAME.fullmatch(one)) != bool(_NO_INTERFACE_NAME.fullmatch(other)):
        return False
    parents = [re.sub(r"\.[1-9][0-9]*$", "", port) for port in (one, other)]
    return (parents[0] == one) == (parents[1] == other) or not _is_same_port(*parents)


def _ports(link: Link) -> dict[tuple[str, int], str]:
    ports = {
        ("interface", link.a): link.a_interface,
        ("interface", link.b): link.b_interface,
        ("address", link.a): link.a_address,
        ("address", link.b): link.b_address,
    }
    return {key: text for key, text in ports.items() if text and not _PLACEHOLDER.fullmatch(text)}


def _is_same_port(one: str, other: str) -> bool:
    """A neighbour may report Te0/1 as TenGigE0/1, BE1 as Bundle-Ether1, and et-0/0/1 as et-0/0/1.0."""
    kinds, numbers = zip(*map(_kind_and_number, (one, other)), strict=True)
    short, long = sorted(kinds, key=len)
    are_initials = len(short) <= _MAX_INITIALS < len(long) and re.match(".*".join(map(re.escape, short)), long)
    is_abbreviation = bool(short and numbers[0] and (long.startswith(short) or are_initials))
    return numbers[0] == numbers[1] and (short == long or is_abbreviation)


def _kind_and_number(port: str) -> tuple[str, str]:
    kind, *number = re.split("(?=[0-9])", port.casefold().removesuffix(".0"), maxsplit=1)
    return kind.strip(" -").replace("gigabitethernet", "gige"), "".join(number)


def _joined(forth: Link, back: Link) -> Link:
    """Return the link with the worse capacity, cost and delay. Each row's metric holds from its own end."""
    metric_ba = forth.igp_metric_ba or back.igp_metric
    metric = forth.igp_metric or back.igp_metric_ba or metric_ba
    return replace(
        forth,
        capacity_kbps=min(forth.capacity_kbps, back.capacity_kbps),
        igp_metric=metric,
        igp_metric_ba=metric_ba if metric_ba and metric_ba != metric else None,
        cost=max(forth.cost, back.cost),
        gamma=_larger(forth.gamma, back.gamma),
        delay_ms=_larger(forth.delay_ms, back.delay_ms),
        srlgs=tuple(sorted({*forth.srlgs, *back.srlgs})),
        admin_groups=tuple(sorted({*forth.admin_groups, *back.admin_groups})),
        a_interface=forth.a_interface or back.b_interface,
        b_interface=back.a_interface or forth.b_interface,
        a_address=forth.a_address or back.b_address,
        b_address=back.a_address or forth.b_address,
    )


def _larger(one: float | None, other: float | None) -> float | None:
    return max((value for value in (one, other) if value is not None), default=None)
