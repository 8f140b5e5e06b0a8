"""The values that all dialects have: addresses, rates, bit masks and bundles."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from ipaddress import IPv4Address, IPv4Interface

from larda.config.classes import TeClass
from larda.routers.saved.model import Affinity, Hop, Interface, PathOption, Port
from larda.routers.saved.syntax.statements import Block
from larda.units import MAX_MBPS

MAX_KBPS = int(MAX_MBPS) * 1000
MAX_METRIC = 2**32 - 1
MAX_MASK = 2**256 - 1
MAX_TUNNEL = 2**31 - 1
NEW_LSP = "\0-\0-ct0-1"
"""Stands for an LSP of a plan, to learn what the groups would give it. No file has this name."""
CONTROLLED = "a controller may add and change LSPs that are in no config"
OVERLOADED = "a router is set to overload, so no computed path crosses it, but a plan's may"
WAN_PHY = "a port in WAN mode carries about 7% less than the 10 Gbit/s that are counted"
BYPASSES = "what bypasses or detours reserve is not counted"
INHERITED = "every LSP is given a setting that would move, resize or steer those of a plan too"
SHAPED = "an RSVP interface has a shaper, whose rate is not counted"
_BPS_PER_UNIT = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_SONET_KBPS_PER_LEVEL = 51_840
_ANNOUNCES_SECRET = re.compile(r"(.*-)?(password|secret|key|community|cipher|md5|authentication)(-.*)?")
# In Gbit/s. The names of Cisco and Huawei, each also by its usual short form.
_RATE_BY_NAME = {
    r"fa(stethernet)?": 0.1,
    r"gi(g|gabitethernet|ge)?|ge": 1,
    r"twogigabitethernet": 2.5,
    r"fivegigabitethernet": 5,
    r"te(n|ngige?|ngigabitethernet)?|xgigabitethernet|xge|10ge": 10,
    r"tf|twe|twentyfivegig(e|abitethernet)|25ge": 25,
    r"fo|fortygig(e|abitethernet)|40ge": 40,
    r"fiftygig(e|abitethernet)|50ge": 50,
    r"hu|hundredgig(e|abitethernet)|100ge": 100,
    r"twohundredgige|200ge": 200,
    r"fh|fourhundredgig(e|abitethernet)|400ge": 400,
    r"eighthundredgige|800ge": 800,
}


def address(block: Block, text: str | None = None) -> str:
    """Return a plain IPv4 address, by default the block's value; or nothing, with a doubt if there was a value."""
    text = block.word() if text is None else text
    try:
        return text and str(IPv4Address(text))
    except ValueError:
        block.doubt_value("an address is not plain IPv4", text)
        return ""


def subnet_address(block: Block, text: str, mask: str = "") -> list[IPv4Interface]:
    """Return the address with its prefix or mask, or nothing."""
    try:
        return [IPv4Interface(f"{text}/{mask}" if mask and "/" not in text else text)]
    except ValueError:
        block.doubt_value("an interface's address is not IPv4", text)
        return []


def stated_addresses(block: Block, further: str) -> list[IPv4Interface]:
    """Return the address in force, then those that the word `further` marks as secondary."""
    lines = [line for line in block.lines() if line.word()[:1].isdigit()]
    primary = [line for line in lines if further not in line.words()][-1:]
    secondary = [line for line in lines if further in line.words()]
    return [own for line in (*primary, *secondary) for own in subnet_address(line, *line.words()[:2])]


def rate_kbps(block: Block, text: str | None = None) -> int | None:
    """Read a rate in bit/s, such as 2500000, 1.5g or oc192, and round it up."""
    text = (block.word() if text is None else text).lower()
    if sonet := re.fullmatch(r"oc([0-9]{1,3})", text):
        return int(sonet[1]) * _SONET_KBPS_PER_LEVEL
    if match := re.fullmatch(r"([0-9]{1,16}(?:\.[0-9]{1,9})?)([kmgt]?)(?:bps)?", text):
        kbps = math.ceil(Fraction(match[1]) * _BPS_PER_UNIT[match[2]] / 1000)
        if kbps <= MAX_KBPS:
            return kbps
    if text:
        block.doubt_value("a rate is not understood", text)
    return None


def rate_by_name_kbps(name: str) -> int | None:
    rates = (gbps for kind, gbps in _RATE_BY_NAME.items() if re.match(f"(?:{kind})[0-9]", name, re.IGNORECASE))
    return next((int(gbps * 10**6) for gbps in rates), None)


def bundle(name: str, members: Sequence[Port], most_active: int | None = None) -> Port:
    """Add up the members' rates. If only some may be active, count the slowest."""
    rates_kbps = sorted(member.kbps for member in members if member.kbps)[: most_active or None]
    return Port(name, sum(rates_kbps) or None, any(member.is_guess or not member.kbps for member in members))


def with_least(option: PathOption, least_kbps: int | None) -> PathOption:
    """Auto-bandwidth soon raises an LSP to its minimum, whatever size it is configured with."""
    return option._replace(kbps=max(option.kbps, least_kbps or 0))


def bits_of(mask: int | None) -> tuple[str, ...]:
    return tuple(str(bit) for bit in range((mask or 0).bit_length()) if (mask or 0) >> bit & 1)


def masked_affinity(value: int, mask: int) -> Affinity:
    return Affinity(exclude=bits_of(~value & mask), include_all=bits_of(value & mask))


def all_words(block: Block) -> tuple[str, ...]:
    return tuple(dict.fromkeys(word for line in block.lines() for word in public_words(line)))


def public_words(block: Block) -> tuple[str, ...]:
    """Return a list of names. A lost line break may have joined it with a password, so it ends before one."""
    words = block.words()
    if ends := [at for at, word in enumerate(words[:-1]) if _ANNOUNCES_SECRET.fullmatch(word)]:
        block.doubt("a line seems to run into one with a password or a key, and is read only up to there")
    return words[: min(ends, default=len(words))]


def level_2_metric(metric: Block) -> int | None:
    """Read an IS-IS metric. One for level 1 alone counts only where there is no other."""
    lines = metric.lines()
    others = [line for line in lines if line.words()[1:] not in (("level-1",), ("level", "1"))]
    line = (others or lines or [metric])[-1]
    return 2**24 - 1 if line.word() == "maximum" else line.number(most=MAX_METRIC)


def numbers_by_name(names: Block, keys: str = "") -> dict[str, int]:
    numbers = {name: block.number(keys, MAX_METRIC) for name, block in names.children.items()}
    return {name: number for name, number in numbers.items() if number is not None}


def by_number(block: Block) -> list[Block]:
    """Return the entries of a list that is keyed by numbers, in their order."""
    numbered = {int(key): entry for key, entry in block.children.items() if re.fullmatch("[0-9]{1,9}", key)}
    return [numbered[number] for number in sorted(numbered)]


def whole_path(hops: Iterable[Hop]) -> tuple[Hop, ...] | None:
    """Return the hops, or None if one was not understood."""
    path = tuple(hops)
    return path if all(hop.address for hop in path) else None


def priority_pair(block: Block, default: tuple[int, int]) -> tuple[int, int]:
    """Read the setup and the hold priority. The first alone stands for both."""
    setup, hold = (block.number("priority", 7, position) for position in (0, 1))
    return default if setup is None else (setup, setup if hold is None else hold)


def te_class_map(entries: Block, prefix: str, ct_key: str) -> dict[int, TeClass | None]:
    """Read entries such as `te3 traffic-class ct1 priority 0`. One that is stated to be unused is None."""
    stated: dict[int, TeClass | None] = {}
    for key, entry in entries.children.items():
        if not (index := re.fullmatch(f"{prefix}([0-7])", key)):
            entry.doubt("a TE class has no index from 0 to 7, and is ignored")
            continue
        ct = re.fullmatch("(?:ct)?([0-7])", entry.after(ct_key).word())
        priority = entry.after("priority").number(most=7)
        if entry.word() == "unused":
            stated[int(index[1])] = None
        elif ct and priority is not None:
            stated[int(index[1])] = (int(ct[1]), priority)
        else:
            entry.doubt("a TE class lacks its class type or its priority, and is ignored")
    return stated


def used(te_classes: dict[int, TeClass | None]) -> dict[int, TeClass]:
    return {index: pair for index, pair in sorted(te_classes.items()) if pair}


def doubt_te(interface: Interface, rsvp: Block) -> None:
    """For an interface that RSVP is configured on, and MPLS-TE is not."""
    if interface.runs_rsvp:
        rsvp.doubt("an interface runs RSVP without MPLS-TE. It counts as a link, but no LSP can cross it as it is")


def is_covered(interface: Interface, networks: Block) -> bool:
    """Tell whether one of OSPF's lines of a network and its wildcard takes the interface in. Without any, it may be."""
    stated = [line.words() for line in networks.lines() if line.words()[1:]] if interface.runs_rsvp else []
    for network, wildcard, *_ in stated:
        with suppress(ValueError):
            bits = int(IPv4Address(wildcard))
            if any(int(own.ip) | bits == int(IPv4Address(network)) | bits for own in interface.addresses):
                return True
    return not (stated and interface.addresses)


def loopback_address(interfaces: Iterable[Interface]) -> str:
    own = (address.ip for interface in interfaces if interface.is_loopback for address in interface.addresses)
    return next((str(ip) for ip in own if not ip.is_loopback), "")
