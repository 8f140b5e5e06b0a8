"""Turn an inventory's rows into links: only circuits in service, and each circuit once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from larda.concerns import Concern
from larda.errors import some
from larda.network.csv_table import Table
from larda.network.model import Link

_NODE = "(device|node|router|host|hostname|system)"
_PORT = "(interface|intf|port)"
USUAL_NAMES = {
    "name": "circuit_id|cid|circuit|circuit_name|link|link_id|link_name",
    "a": f"side_a|a_side|termination_a|a_end|{_NODE}_?a|a_{_NODE}|local_{_NODE}",
    "b": f"side_[bz]|[bz]_side|termination_z|[bz]_end|{_NODE}_?[bz]|[bz]_{_NODE}|remote_{_NODE}",
    "capacity_mbps": r"(capacity|bandwidth|speed|port_speed|commit_rate)(_\[?[kmgt]?(bps|bit/s|b/s)\]?)?",
    "a_interface": f"local_{_PORT}|interface_a",
    "b_interface": f"remote_{_PORT}|interface_[bz]|z_interface",
    "status": "(circuit|link|lifecycle)_(status|state)|state",
}
_IN_SERVICE = re.compile(r"|active|up|in ?service|in use|live|(in )?production|operational|connected|installed|enabled")
_TO_COME = re.compile(r"planned|planning|proposed|ordered|on order|pending|provisioning|staged|future|reserved")
_GONE = re.compile(
    r"decommission(ed|ing)|deprovision(ed|ing)|retired|cancell?ed|ceased|terminated|disconnected|removed|deleted"
    r"|offline|inactive|disabled|out of service"
)
_PLACEHOLDER = re.compile(r"tb[acd]|n/?a|none|unknown|[-?]+", re.IGNORECASE)


@dataclass
class Inventory:
    """What became of the rows of the links file."""

    file_name: str
    left_out: list[str] = field(default_factory=list)
    merged_into: dict[str, str] = field(default_factory=dict)
    """The name of the link that stays, by the name of its row from the other end."""
    concerns: list[Concern] = field(default_factory=list)

    @property
    def warnings(self) -> Iterator[str]:
        if self.left_out:
            yield f"{self.file_name}: left out, since their status is not in service: {some(self.left_out)}."
        if merged := sorted(self.merged_into.values()):
            yield f"{self.file_name}: listed from both ends, and counted once: {some(merged)}."


def keep_in_service(table: Table, in_service: Sequence[str] | None, inventory: Inventory) -> None:
    """Drop the rows whose status is planned or retired. A planned link of capacity 0 is one to build, and stays."""
    statuses = list(map(_status, table.texts("status")))
    if in_service is None:
        is_out = [bool(_TO_COME.fullmatch(status) or _GONE.fullmatch(status)) for status in statuses]
        unknown = {own for own, out in zip(statuses, is_out, strict=True) if not (out or _IN_SERVICE.fullmatch(own))}
        if unknown:
            doubt = (
                f"{inventory.file_name}: links with the status {some(list(map(repr, sorted(unknown))), 3)} were taken "
                "to be in service. List the statuses that are in network.in_service."
            )
            inventory.concerns.append(Concern("unknown_status", doubt))
    else:
        wanted = set(map(_status, in_service))
        is_out = [status not in wanted for status in statuses]
    rows = zip(is_out, statuses, table.texts("capacity_mbps"), strict=True)
    is_out = [out and not (_TO_COME.fullmatch(status) and re.fullmatch("0[.,]?0*", size)) for out, status, size in rows]
    inventory.left_out += [name for name, out in zip(table.texts("name"), is_out, strict=True) if out]
    table.drop(is_out)


def _status(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", text.casefold()).strip(" .")


def each_circuit_once(links: Sequence[Link], inventory: Inventory) -> list[Link]:
    """Merge the rows that are one circuit seen from its two ends, and raise a concern about those that may be."""
    by_ends = defaultdict(list)
    for link in sorted(links, key=lambda link: (link.name, link.a)):
        by_ends[frozenset((link.a, link.b))].append(link)
    circuits = []
    twins = []
    for rows in by_ends.values():
        parallel = list(_merged(rows, inventory))
        circuits += parallel
        built = [link for link in parallel if link.capacity_kbps]
        twins += [f"{one.name} and {other.name}" for one, other in combinations(built, 2) if _may_be_one(one, other)]
    if twins:
        doubt = (
            f"{inventory.file_name}: each of these pairs may be one link, counted twice: {some(twins, 3)}. Keep one "
            "row; or, for two real links, give each its own interfaces, or write a and b in the same order."
        )
        inventory.concerns.append(Concern("counted_twice", doubt))
    return circuits


def _merged(rows: list[Link], inventory: Inventory) -> Iterator[Link]:
    while rows:
        forth = rows.pop(0)
        back = next((row for row in rows if _is_other_end(forth, row)), None)
        if back:
            rows.remove(back)
            inventory.merged_into[back.name] = forth.name
        yield _joined(forth, back) if back else forth


def _is_other_end(one: Link, other: Link) -> bool:
    if one.a == other.a:
        return False
    agreements = _agreements(one, other)
    return all(agreements.values()) and (one.name == other.name or bool(agreements))


def _may_be_one(one: Link, other: Link) -> bool:
    agreements = _agreements(one, other)
    is_mirrored = one.a != other.a
    if not agreements:
        return is_mirrored and one.capacity_kbps == other.capacity_kbps
    # Rows that are copied from each other may share a stand-in for an interface, but never an address.
    shares_address = all(agreements.values()) and any(kind == "address" for kind, _ in agreements)
    return shares_address or (is_mirrored and any(agreements.values()))


def _agreements(one: Link, other: Link) -> dict[tuple[str, int], bool]:
    """Tell for each address and interface that both rows state whether it is the same."""
    own_ports = _ports(one)
    other_ports = _ports(other)
    return {key: _is_same_port(own_ports[key], other_ports[key]) for key in own_ports.keys() & other_ports.keys()}


def _ports(link: Link) -> dict[tuple[str, int], str]:
    ports = {
        ("interface", link.a): link.a_interface,
        ("interface", link.b): link.b_interface,
        ("address", link.a): link.a_address,
        ("address", link.b): link.b_address,
    }
    return {key: text for key, text in ports.items() if text and not _PLACEHOLDER.fullmatch(text)}


def _is_same_port(one: str, other: str) -> bool:
    """A neighbour may report Te0/1 as TenGigE0/1, and et-0/0/1 as et-0/0/1.0."""
    kinds, numbers = zip(*map(_kind_and_number, (one, other)), strict=True)
    short, long = sorted(kinds, key=len)
    is_abbreviation = bool(short and numbers[0]) and (long.startswith(short) or (short, long) == ("be", "bundle-ether"))
    return numbers[0] == numbers[1] and (short == long or is_abbreviation)


def _kind_and_number(port: str) -> tuple[str, str]:
    kind, *number = re.split("(?=[0-9])", port.casefold().removesuffix(".0"), maxsplit=1)
    return kind.strip(" -"), "".join(number)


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
