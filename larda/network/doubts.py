"""Find links that may be one circuit, listed once from each of its ends."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from larda.concerns import Concern
from larda.errors import some
from larda.network.model import Link, Network


def link_concerns(network: Network, file_name: str) -> Iterator[Concern]:
    """Yield a concern if the capacity between two routers may be counted twice."""
    by_ends = defaultdict(list)
    for link in network.links:
        if link.capacity_kbps:
            by_ends[frozenset((link.a, link.b))].append(link)
    twins = [
        f"{one.name} and {other.name}"
        for parallel in by_ends.values()
        for one, other in combinations(parallel, 2)
        if _may_be_one_circuit(one, other)
    ]
    if twins:
        yield Concern(
            "counted_twice",
            f"{file_name}: each of these pairs may be one link, counted twice: {some(twins, 3)}. Keep one row; or, "
            "for two real links, give each its own interfaces, or write a and b in the same order.",
        )


def _may_be_one_circuit(one: Link, other: Link) -> bool:
    """Judge by the addresses and interfaces that both rows state; else by whether the rows mirror each other."""
    own_ports = _ports(one)
    other_ports = _ports(other)
    agree = [own_ports[key] == other_ports[key] for key in own_ports.keys() & other_ports.keys()]
    is_mirrored = one.a != other.a
    if not agree:
        return is_mirrored and one.capacity_kbps == other.capacity_kbps
    # Rows that are copied from each other may share a placeholder for an interface, but never an address.
    return all(agree) and (is_mirrored or any(kind == "address" for kind, _ in own_ports.keys() & other_ports.keys()))


def _ports(link: Link) -> dict[tuple[str, int], str]:
    ports = {
        ("interface", link.a): link.a_interface,
        ("interface", link.b): link.b_interface,
        ("address", link.a): link.a_address,
        ("address", link.b): link.b_address,
    }
    return {key: text for key, text in ports.items() if text}
