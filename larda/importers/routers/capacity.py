"""Each link's capacity: what its ends allow, and its share of a port that it has in common with other links."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from larda.importers.routers.findings import Findings
from larda.importers.routers.pairing import End, Pair
from larda.routers.saved.dialects.values import MAX_KBPS
from larda.routers.saved.model import SavedRouter

PortKey = tuple[int, str]
_LAST_RESORT_KBPS = 1_000_000
_SHARING_ROUNDS = 20


@dataclass
class Capacity:
    kbps: int
    remarks: list[str] = field(default_factory=list)


def reservable_kbps(end: End, pair: Pair) -> int | None:
    """Return what an end allows. A port whose rate is unknown is taken to be as fast as the far end's."""
    rate_kbps = end.interface.rate_kbps or pair.a.interface.rate_kbps or pair.b.interface.rate_kbps
    return end.interface.reservable.kbps(rate_kbps) if end.interface.reservable else rate_kbps


def own_capacities(
    pairs: Sequence[Pair], names: Sequence[str], routers: Sequence[SavedRouter], findings: Findings
) -> list[Capacity]:
    """Return what each link could have if it were alone on its ports."""
    known_kbps = [own.interface.rate_kbps for pair in pairs for own in pair if own.interface.rate_kbps]
    assumed_kbps = min(known_kbps, default=_LAST_RESORT_KBPS)
    capacities = []
    for pair, name in zip(pairs, names, strict=True):
        by_end = [(kbps, end) for end in pair if (kbps := _allowed_kbps(end, pair)) is not None]
        if not by_end:
            limits = (end.interface.reservable for end in pair if end.interface.reservable)
            kbps = min((limit.kbps(assumed_kbps) or 0 for limit in limits), default=assumed_kbps)
            capacities.append(Capacity(kbps, ["capacity assumed"]))
            findings.about(
                name,
                f"Where neither end states a rate, the port is taken to have {assumed_kbps / 1000:,.12g} Mbit/s, and "
                "the link is marked in links.csv. Put in the real value.",
            )
            continue
        capacities.append(Capacity(min(MAX_KBPS, *(kbps for kbps, _ in by_end))))
        for remark, sentence in _cautions(pair, by_end, routers):
            capacities[-1].remarks.append(remark)
            findings.about(name, sentence)
    return capacities


def _allowed_kbps(end: End, pair: Pair) -> int | None:
    """An end that states nothing yields to the far end, as does one whose port's rate is only a guess."""
    other = pair.b if end is pair.a else pair.a
    if not end.interface.reservable and (not end.interface.rate_kbps or _is_guess(end)) and _is_absolute(other):
        return None
    return reservable_kbps(end, pair)


def _is_absolute(end: End) -> bool:
    return bool(end.interface.reservable and not end.interface.reservable.is_percent)


def _is_guess(end: End) -> bool:
    return end.interface.port.is_guess and not end.interface.bandwidth_kbps and not _is_absolute(end)


def _cautions(pair: Pair, by_end: list[tuple[int, End]], routers: Sequence[SavedRouter]) -> list[tuple[str, str]]:
    kbps = min(own_kbps for own_kbps, _ in by_end)
    deciding = [end for own_kbps, end in by_end if own_kbps == kbps and (end.interface.rate_kbps or _is_absolute(end))]
    is_closed = (routers[end.router].platform not in ("junos", "sros") and not end.interface.reservable for end in pair)
    cautions = {
        (
            "port rate guessed",
            "Where a port can run at several rates and its config names none, the usual one is taken (100G for et-), "
            "and the link is marked in links.csv. Check it.",
        ): all(map(_is_guess, deciding)),
        (
            "rate of one end only",
            "Where one end's rate is unknown, the other end's is taken for both.",
        ): not all(end.interface.rate_kbps or _is_absolute(end) for end in pair),
        (
            "ends differ",
            "Where the two ends of a link differ in bandwidth, both directions get the less.",
        ): any(own_kbps != kbps for own_kbps, _ in by_end),
        (
            "no reservable bandwidth stated",
            "An interface of IOS XR, IOS XE or VRP that states no reservable bandwidth gets its port's rate. The "
            "router admits no reservation there until it has a plan's BCs.",
        ): any(is_closed),
        (
            "above the port's rate",
            "A reservable bandwidth above the port's rate is kept if the link has the port to itself.",
        ): any(kbps > (end.interface.port.kbps or kbps) and not end.interface.port.is_guess for end in pair),
        ("nothing reservable", "A link whose reservable bandwidth is 0 has no capacity, and is not used."): not kbps,
    }
    return [caution for caution, applies in cautions.items() if applies]


def shared_ports(pairs: Sequence[Pair]) -> dict[PortKey, list[int]]:
    """Return the links of each port that has several."""
    links = defaultdict(list)
    for index, pair in enumerate(pairs):
        for end in pair:
            links[end.router, end.interface.port.name].append(index)
    return {port: own for port, own in links.items() if len(own) > 1}


def share_ports(
    capacities: Sequence[Capacity],
    pairs: Sequence[Pair],
    needed_kbps: Sequence[int],
    names: Sequence[str],
    findings: Findings,
) -> None:
    """Cut the capacities, so that no port's VLANs have more than its rate together."""
    links_of = shared_ports(pairs)
    rates_kbps: dict[PortKey, int] = {}
    for index, pair in enumerate(pairs):
        for end in pair:
            port = end.interface.port
            if (key := (end.router, port.name)) in links_of or end.interface.is_vlan:
                own = links_of.setdefault(key, [index])
                # One link's capacity is a rate that the port must have, if nothing better is known.
                least_kbps = max(capacities[link].kbps for link in own)
                rates_kbps[key] = max(port.kbps or 0, least_kbps if port.is_guess or not port.kbps else 0)
    shares_kbps = shares([own.kbps for own in capacities], needed_kbps, links_of, rates_kbps)
    for capacity, kbps, name in zip(capacities, shares_kbps, names, strict=True):
        if kbps < capacity.kbps:
            capacity.kbps = kbps
            capacity.remarks.append("share of a port")
            findings.about(
                name,
                "Links that are VLANs of one port divide its rate: each gets what its LSPs reserve today, and an "
                "equal part of the rest. Move capacity between them in links.csv as you see fit.",
            )


def shares(
    most_kbps: Sequence[int],
    needed_kbps: Sequence[int],
    links_of: Mapping[PortKey, list[int]],
    rates_kbps: Mapping[PortKey, int],
) -> list[int]:
    """Give each link what it needs, then fill the ports evenly. What one link cannot take goes to the others."""
    given = list(map(min, most_kbps, needed_kbps))
    for port, links in links_of.items():
        if (total_kbps := sum(given[link] for link in links)) > rates_kbps[port]:
            for link in links:
                given[link] = given[link] * rates_kbps[port] // total_kbps
    is_full = [False] * len(given)
    for _ in range(_SHARING_ROUNDS):
        steps = [most - own for most, own in zip(most_kbps, given, strict=True)]
        for port, links in links_of.items():
            growing = [link for link in links if not is_full[link]]
            left_kbps = rates_kbps[port] - sum(given[link] for link in links)
            for link in growing:
                steps[link] = min(steps[link], left_kbps // len(growing))
        is_full = [full or not step for full, step in zip(is_full, steps, strict=True)]
        given = [own if full else own + step for own, step, full in zip(given, steps, is_full, strict=True)]
    # Whole Mbit/s read better, where that takes nothing that is needed.
    return [
        whole if own < most and (whole := own - own % 1000) >= max(needed, 1) else own
        for own, most, needed in zip(given, most_kbps, needed_kbps, strict=True)
    ]
