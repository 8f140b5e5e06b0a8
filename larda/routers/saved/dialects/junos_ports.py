"""Junos: the ports and bundles, with their rates."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from operator import contains

from larda.routers.saved.dialects import values
from larda.routers.saved.model import Port
from larda.routers.saved.syntax.statements import Block

_KBPS_BY_PREFIX = {"fe": 10**5, "ge": 10**6, "xe": 10**7, "xle": 4 * 10**7, "fte": 4 * 10**7}
# These ports run at several rates, and a config need not say which.
_GUESS_KBPS_BY_PREFIX = {"et": 10**8, "mge": 10**6}
_PORT_OPTIONS = ("gigether-options", "ether-options", "fastether-options")
_NAME = re.compile(r"([a-z]+)-(\d{1,3})/(\d{1,3})/(\d{1,3})")
_PATTERN = re.compile(r"([a-z]+)-([^/]+)/([^/]+)/([^/]+)")
_MAX_MEMBERS = 1000


def port_blocks(config: Block) -> dict[str, Block]:
    """Return each port's statements, after those of the interface ranges that it is a member of."""
    blocks = dict(config.each("interfaces"))
    slots = {name: (own[1], *map(int, own.groups()[1:])) for name in blocks if (own := _NAME.fullmatch(name))}
    for ranged in config.each("interfaces interface-range").values():
        for name in dict.fromkeys(_members(ranged, slots)):
            blocks[name] = ranged + blocks.get(name, ranged.named(""))
    return blocks


def _members(ranged: Block, slots: Mapping[str, tuple[str | int, ...]]) -> Iterator[str]:
    """A range that is open, such as `xe-0/*/*`, yields only the ports that the config names elsewhere."""
    for line in ranged.at("member").lines():
        if not re.search(r"[*\[]", line.word()):
            yield line.word()
            continue
        match = _PATTERN.fullmatch(line.word())
        parts = [_numbers(part) for part in match.groups()[1:]] if match else []
        if not (match and all(parts)):
            line.doubt("the members of an interface range are not understood")
        elif len(parts[0]) * len(parts[1]) * len(parts[2]) < _MAX_MEMBERS:
            yield from (f"{match[1]}-{fpc}/{pic}/{port}" for fpc, pic, port in product(*parts))
        else:
            _doubt_open_bundle(ranged)
            choices: list[Sequence[str | int]] = [[match[1]], *parts]
            yield from (name for name, slot in slots.items() if all(map(contains, choices, slot)))
    for line in ranged.at("member-range").lines():
        first, last = (_NAME.fullmatch(word) for word in (line.word(), line.after("to").word()))
        if not (first and last):
            line.doubt("the members of an interface range are not understood")
        elif first.groups()[:3] == last.groups()[:3]:
            yield from (f"{first[1]}-{first[2]}/{first[3]}/{own}" for own in range(int(first[4]), int(last[4]) + 1))
        else:
            _doubt_open_bundle(ranged)
            low, high = ((first[1], *map(int, own.groups()[1:])) for own in (first, last))
            yield from (name for name, slot in slots.items() if low <= slot <= high)


def _doubt_open_bundle(ranged: Block) -> None:
    ranged.after("802.3ad").doubt("a bundle's members that are given as an open range are not all counted")


def _numbers(part: str) -> Sequence[int]:
    """Read `3`, `*` or `[0-3, 7]`."""
    if part == "*":
        return range(_MAX_MEMBERS)
    spans = [re.fullmatch(r" *(\d{1,3})(?:-(\d{1,3}))? *", own) for own in part.strip("[]").split(",")[:_MAX_MEMBERS]]
    numbers = {number for own in spans if own for number in range(int(own[1]), int(own[2] or own[1]) + 1)}
    return sorted(numbers) if all(spans) else ()


def ports_of(blocks: Mapping[str, Block], config: Block) -> dict[str, Port]:
    ports = {name: _port(name, block, config) for name, block in blocks.items()}
    members = defaultdict(list)
    for name, block in blocks.items():
        for options in map(block.at, _PORT_OPTIONS):
            membership = options.at("802.3ad")
            parents = [word for word in values.all_words(membership) if re.fullmatch(r"ae\d+", word)]
            if parents and not block.at("disable") and "backup" not in values.all_words(membership):
                members[parents[-1]].append(ports[name])
    for name, own in members.items():
        options = config.at("interfaces").named(name).at("aggregated-ether-options")
        speed = options.at("link-speed")
        # Under link protection one member carries the traffic, and the others stand by.
        protection = options.at("link-protection") + options.at("lacp link-protection")
        most_active = 1 if protection and not protection.at("disable") else None
        member_kbps = None if speed.word() == "mixed" else values.rate_kbps(speed)
        ports[name] = values.bundle(name, [Port(name, member_kbps)] * len(own) if member_kbps else own, most_active)
    return ports


def _port(name: str, block: Block, config: Block) -> Port:
    block.at("framing wan-phy").doubt(values.WAN_PHY)
    speeds = [block.at("speed"), *(block.at(f"{options} speed") for options in _PORT_OPTIONS)]
    if slot := re.fullmatch(r"et-(\d+)/(\d+)/(\d+)(:\d+)?", name):
        pic = config.at(f"chassis fpc {slot[1]} pic {slot[2]}")
        # The speed of a port that has sub-ports is that of each.
        parent = config.at("interfaces").named(name.partition(":")[0])
        if parent.after("number-of-sub-ports"):
            speeds.append(parent.with_leaves_apart(("number-of-sub-ports",)).at("speed"))
        speeds += [*map(pic.at(f"port {slot[3]}").after, ("channel-speed", "speed")), pic.at("pic-mode")]
    for speed in speeds:
        text = speed.word().removeprefix("ethernet-")
        if re.match(r"\d|oc", text) and (kbps := values.rate_kbps(speed, text)):
            return Port(name, kbps)
    prefix = name.partition("-")[0]
    if prefix in _GUESS_KBPS_BY_PREFIX:
        # A channel of a port that is broken out has a quarter of its rate.
        return Port(name, _GUESS_KBPS_BY_PREFIX[prefix] // (4 if ":" in name else 1), is_guess=True)
    return Port(name, _KBPS_BY_PREFIX.get(prefix))
