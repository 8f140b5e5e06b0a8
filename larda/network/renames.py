"""Recognise an earlier network's links among today's, whatever they are called now."""

from collections import defaultdict
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from larda.network.model import Link, Network
from larda.units import Indices

Ends = tuple[str, str]


class _Likeness(NamedTuple):
    """What two links between the same routers have in common, the weightiest first."""

    addresses: int
    interfaces: int
    name: bool
    attributes: bool
    """Capacity, metric, cost and delay; and no address or interface says otherwise."""
    details: int
    """These only tell parallel links apart."""


def matched_links(then: Network, today: Network) -> dict[int, int]:
    """Return today's link for each earlier one that still exists."""
    earlier = _links_by_ends(then)
    routed_then = _routed_pairs(then)
    routed_today = _routed_pairs(today)
    matches: dict[int, int] = {}
    for ends, links in _links_by_ends(today).items():
        candidates = []
        for old, new in product(earlier[ends], links):
            link = _facing(today, new, then.router_names[then.links[old].a])
            likeness = _likeness(then.links[old], link, has_same_routes=routed_then[old] == routed_today[new])
            if likeness.addresses or likeness.interfaces or likeness.name or likeness.attributes:
                candidates.append((likeness, old, new))
        taken = set()
        for _, old, new in sorted(candidates, key=lambda candidate: candidate[0], reverse=True):
            if old not in matches and new not in taken:
                matches[old] = new
                taken.add(new)
    return matches


def matched_by_label(then: Network, today: Network) -> dict[int, int]:
    """Return what `matched_links` did when `today` got its labels from `then`."""
    position = {(label, _ends(today, link)): link for link, label in enumerate(today.link_labels)}
    marks = [(label, _ends(then, link)) for link, label in enumerate(then.link_labels)]
    return {old: position[mark] for old, mark in enumerate(marks) if mark in position}


def with_inherited_labels(today: Network, then: Network) -> Network:
    """Give today's links the labels, the order and the direction that they had, so that ties fall as they did."""
    origin = {new: old for old, new in matched_links(then, today).items()}
    taken = {then.link_labels[old] for old in origin.values()}
    earlier = _links_by_ends(then)
    links = []
    for new, link in enumerate(today.links):
        if (old := origin.get(new)) is not None:
            facing = _facing(today, new, then.router_names[then.links[old].a])
            links.append(replace(facing, label=then.link_labels[old]))
            continue
        label = link.name
        while label in taken or any(label == then.link_labels[other] for other in earlier[_ends(today, new)]):
            label += "+"
        taken.add(label)
        links.append(replace(link, label=label))
    labelled = replace(today, links=tuple(links))
    return labelled.with_links(sorted(range(len(links)), key=labelled.link_labels.__getitem__))


def names_today(then: Network, today: Network, matches: dict[int, int]) -> dict[str, str]:
    """Return the new name of each link that has one. A link that is gone gets one if another has taken its own."""
    names = {then.link_names[old]: today.link_names[new] for old, new in matches.items()}
    inherited = set(names.values())
    in_use = {*then.link_names, *today.link_names}
    for gone in sorted(inherited.intersection(then.link_names) - names.keys()):
        names[gone] = gone
        while names[gone] in in_use:
            names[gone] += "-old"
        in_use.add(names[gone])
    return {old: new for old, new in names.items() if old != new}


def directions_today(then: Network, today: Network) -> Indices:
    """Return today's direction for each of an earlier network, or -1.

    A direction is known by its next hop, which is what routers follow; else by its interface; else by its link's name.
    """
    before = _directions_by_mark(then)
    now = _directions_by_mark(today)
    directions = np.full(len(then.direction_tail), -1, np.int32)
    for mark in sorted(before.keys() & now.keys(), reverse=True):
        if len(before[mark]) == len(now[mark]) == 1:
            directions[before[mark]] = now[mark]
    return directions


def arcs_today(then: Network, today: Network) -> Indices:
    """Return today's arc for each direction of an earlier network, or -1."""
    return np.append(today.direction_arc, np.int32(-1))[directions_today(then, today)]


def _directions_by_mark(network: Network) -> dict[tuple[int, str, str, str], list[int]]:
    """Group the directions by what they are known by: its rank, the routers left and reached, and its text."""
    names = network.router_names
    directions = defaultdict(list)
    for direction, (tail, head) in enumerate(zip(network.direction_tail, network.direction_head, strict=True)):
        link = network.links[direction // 2]
        ends = (link.a_address, link.b_interface) if direction % 2 else (link.b_address, link.a_interface)
        for rank, text in enumerate((*ends, link.name)):
            if text:
                directions[rank, names[tail], names[head], text].append(direction)
    return directions


def _likeness(old: Link, new: Link, *, has_same_routes: bool) -> _Likeness:
    addresses = [(old.a_address, new.a_address), (old.b_address, new.b_address)]
    interfaces = [(old.a_interface, new.a_interface), (old.b_interface, new.b_interface)]
    is_contradicted = any(was and now and was != now for was, now in addresses + interfaces)
    attributes = [(link.capacity_kbps, link.igp_metric, link.cost, link.delay_ms) for link in (old, new)]
    details = (has_same_routes, old.srlgs == new.srlgs, old.gamma == new.gamma, old.igp_metric_ba == new.igp_metric_ba)
    return _Likeness(
        addresses=sum(was is not None and was == now for was, now in addresses),
        interfaces=sum(was is not None and was == now for was, now in interfaces),
        name=old.name == new.name,
        attributes=attributes[0] == attributes[1] and not is_contradicted,
        details=sum(details),
    )


def _facing(network: Network, index: int, router: str) -> Link:
    """Return a link with this router as its end `a`."""
    link = network.links[index]
    if network.router_names[link.a] == router:
        return link
    return replace(
        link,
        a=link.b,
        b=link.a,
        a_interface=link.b_interface,
        b_interface=link.a_interface,
        a_address=link.b_address,
        b_address=link.a_address,
        igp_metric=link.igp_metric_ba or link.igp_metric,
        igp_metric_ba=link.igp_metric_ba and link.igp_metric,
    )


def _ends(network: Network, index: int) -> Ends:
    names = [network.router_names[end] for end in network.link_ends[index]]
    return min(names), max(names)


def _links_by_ends(network: Network) -> defaultdict[Ends, list[int]]:
    links = defaultdict(list)
    for index in range(len(network.links)):
        links[_ends(network, index)].append(index)
    return links


def _routed_pairs(network: Network) -> defaultdict[int, set[tuple[int, str, str]]]:
    """Return, per link, the class and ends of each listed route over it."""
    pairs = defaultdict(set)
    for route in network.routes:
        for link in route.links:
            pairs[link].add((route.class_index, network.router_names[route.src], network.router_names[route.dst]))
    return pairs
