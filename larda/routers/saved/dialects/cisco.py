"""What IOS XR and IOS XE have in common."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from larda.config.classes import TeClass
from larda.routers.saved.dialects import values
from larda.routers.saved.model import Affinity, Hop, Interface, Limit, PathOption, Port, SavedRouter
from larda.routers.saved.syntax.statements import Block

DEFAULT_PRIORITIES = (7, 7)
_DEFAULT_TE_CLASSES: dict[int, TeClass | None] = {0: (0, 7), 1: (1, 7), 4: (0, 0), 5: (1, 0)}
_DEFAULT_RESERVABLE = Limit(75, is_percent=True)
_DEFAULT_MASK = 0xFFFF
_KBPS_PER_UNIT = {"kbps": 1, "mbps": 1000, "gbps": 10**6}
# What IOS takes for ports whose name does not tell their rate.
_USUAL_KBPS = {"ethernet": 10_000, "serial": 1544}
_PERCENT = ("percent", "percentage")
_TOTAL = ("rdm", "mam", "max-reservable", "max-reservable-bw", "max-reservable-bc0")
Paths = Mapping[str, tuple[Hop, ...] | None]


def ports(blocks: Mapping[str, Block], membership: str, bundle_name: str, most_active: str) -> dict[str, Port]:
    """Return the ports and bundles by name. A member names its bundle's number after the words `membership`."""
    found = {}
    members = defaultdict(list)
    for name, block in blocks.items():
        mbps = block.number("speed", 10**7) if block.word("speed").isdigit() else None
        found[name] = Port(name, mbps * 1000) if mbps else _port_by_name(name)
        if (number := block.word(membership)) and not block.at("shutdown"):
            members[f"{bundle_name}{number}".casefold()].append(found[name])
    for name, block in blocks.items():
        if name.casefold() in members:
            found[name] = values.bundle(name, members[name.casefold()], block.number(most_active, 1000))
    return found


def _port_by_name(name: str) -> Port:
    usual_kbps = _USUAL_KBPS.get(re.split("[0-9]", name.casefold())[0])
    return Port(name, usual_kbps or values.rate_by_name_kbps(name), is_guess=bool(usual_kbps))


def interface(name: str, blocks: Mapping[str, Block], known_ports: Mapping[str, Port], family: str) -> Interface:
    block = blocks[name]
    port_name = name.partition(".")[0]
    port = blocks.get(port_name, block)
    is_in_vrf = block.at("vrf") or block.at("ip vrf forwarding")
    # Other lines begin with the word too, such as `bandwidth qos-reference`.
    levels = [port.at("bandwidth"), *([] if port is block else [port.at("bandwidth inherit"), block.at("bandwidth")])]
    stated = [line for level in levels for line in level.lines() if line.word().isdigit()]
    return Interface(
        name,
        block.opening,
        known_ports.get(port_name) or _port_by_name(port_name),
        [] if is_in_vrf else values.stated_addresses(block.at(f"{family} address"), "secondary"),
        is_unnumbered=bool(block.at(f"{family} unnumbered")) and not is_in_vrf,
        is_up=not (block.at("shutdown") or port.at("shutdown") or port.at("bundle shutdown")),
        is_loopback=name.casefold().startswith("lo"),
        is_vlan="." in name,
        description=" ".join(block.words("description")),
        bandwidth_kbps=stated[-1].number(most=values.MAX_KBPS) if stated else None,
    )


def doubt_shapers(interface: Interface, config: Block) -> None:
    """Only a shaper of the default class, with a policy beneath it or no other class, holds back all traffic."""
    for name in (interface.name, interface.port.name):
        policy = config.at("policy-map").named(config.at("interface").named(name).word("service-policy output"))
        default = policy.at("class class-default")
        if interface.runs_rsvp and (default.at("service-policy") or len(policy.each("class")) == 1):
            default.at("shape").doubt(values.SHAPED)


def doubt_overload(overload: Block) -> None:
    if not overload.after("on-startup"):
        overload.doubt(values.OVERLOADED)


def add_reservable(interface: Interface, bandwidth: Block, ds_te: Block) -> None:
    """Read an RSVP bandwidth in any of its forms: plain, with a sub-pool, rdm or mam; in a unit or in percent."""
    if not bandwidth:
        return
    lines = [line for line in bandwidth.lines() if line.word() != "ingress"]
    # An interface may have the BCs of both models, and those of the router's hold.
    lines = [line for line in lines if ("mam" in line.words()) == (ds_te.word("bc-model") == "mam")] or lines
    words = lines[-1].words() if lines else ()
    is_percent = False
    stated: dict[str, Limit] = {}
    key = "total"
    for word, following in zip(words, (*words[1:], ""), strict=False):
        if re.fullmatch("[0-9]{1,12}", word):
            size = int(word) * _KBPS_PER_UNIT.get(following.lower(), 1)
            # A second number is the largest single flow.
            stated.setdefault(key, Limit(min(size, values.MAX_KBPS), is_percent))
        elif word in ("bc0", "global-pool", "bc1", "sub-pool", "ingress"):
            key = {"global-pool": "bc0", "sub-pool": "bc1"}.get(word, word)
        elif word in _PERCENT:
            # After a number it is of the largest single flow alone.
            is_percent |= key not in stated
        elif word.lower() not in (*_TOTAL, *_KBPS_PER_UNIT):
            bandwidth.doubt("an RSVP bandwidth is not understood, and is ignored")
            return
    if not stated:
        bandwidth.doubt("an RSVP bandwidth has no number, which means 75% of the interface's")
    interface.bc_model = "mam" if "mam" in words else "rdm"
    total = stated.get("total", stated.get("bc0", _DEFAULT_RESERVABLE))
    interface.reservable = total
    interface.bcs = (stated.get("bc0", total), stated.get("bc1", Limit(0)))


def add_ds_te(router: SavedRouter, ds_te: Block) -> None:
    if ds_te.word("mode") in ("ietf", "migration"):
        router.bc_model = "mam" if ds_te.word("bc-model") == "mam" else "rdm"
        stated = values.te_class_map(ds_te.at("te-classes te-class"), "", "class-type")
        router.te_classes = values.used(_DEFAULT_TE_CLASSES | stated)


def explicit_paths(paths: Block) -> Paths:
    """Return the paths by `name X` or `identifier N`."""
    kinds = ("name", "identifier")
    return {f"{kind} {name}": _hops(block) for kind in kinds for name, block in paths.each(kind).items()}


def _hops(path: Block) -> tuple[Hop, ...] | None:
    states = [line.word() for line in path.lines() if line.word() in ("enable", "disable")]
    if states[-1:] == ["disable"]:
        return None
    # On IOS XE the line that opens a path ends in its state, so that word heads the hops too.
    body = Block(
        [own._replace(words=own.words[own.words[:1] == ("enable",) :]) for own in path.statements], path.doubts
    )
    entries: dict[int, Block] = {}
    index = 0
    # A file may hold a path twice, and no path has a hop twice.
    for line in {line.words(): line for line in body.lines()}.values():
        if line.word() != "index":
            index += 1
            entries[index] = line
        elif numbered := [own for entry in values.by_number(line.at("index")) for own in entry.lines()]:
            index = int(line.word("index"))
            entries[index] = numbered[0]
    return values.whole_path(_hop(entries[index]) for index in sorted(entries))


def _hop(line: Block) -> Hop:
    words = line.words()
    if words[0] == "exclude-address":
        return Hop(values.address(line, words[-1]), "exclude")
    if words[0] == "next-address":
        return Hop(values.address(line, words[-1]), "loose" if "loose" in words else "strict")
    line.doubt("a hop is not an address, so its path is not understood")
    return Hop("")


def bandwidth(block: Block) -> tuple[int, int]:
    """Return the kbit/s and the class type of `N`, `N class-type C` or `sub-pool N`."""
    if not block.lines():
        return 0, 0
    line = block.lines()[-1]
    if line.word() == "sub-pool":
        return line.number("sub-pool", values.MAX_KBPS) or 0, 1
    ct = 1 if "sub-pool" in line.words() else line.after("class-type").number(most=1) or 0
    kbps_per_unit = _KBPS_PER_UNIT.get("".join(line.words()[1:2]).lower(), 1)
    return (line.number(most=values.MAX_KBPS // kbps_per_unit) or 0) * kbps_per_unit, ct


def path_option(option: Block, paths: Paths, tunnel: PathOption) -> PathOption:
    """Return the tunnel's values with the hops of one path option."""
    explicit = option.after("explicit").words()
    is_dynamic = option.word() == "dynamic" or not explicit
    return tunnel._replace(hops=() if is_dynamic else paths.get(" ".join(explicit[:2])))


def is_announced(tunnel: Block) -> bool:
    return any(map(tunnel.at, ("autoroute announce", "autoroute destination", "forwarding-adjacency")))


def masked_affinity(affinity: Block) -> Affinity:
    value = affinity.number(most=values.MAX_MASK) or 0
    mask = affinity.after("mask").number(most=values.MAX_MASK)
    return values.masked_affinity(value, _DEFAULT_MASK if mask is None else mask)


def automatic_tunnels(auto_tunnel: Block) -> list[range]:
    """Return each range that is given as `min A max B`."""
    ranges = []
    for kind, block in auto_tunnel.children.items():
        first, last = (block.after(end).number(most=values.MAX_TUNNEL) for end in ("min", "max"))
        if first is not None and last is not None:
            ranges.append(range(first, last + 1))
        if kind != "backup":
            block.doubt("automatic tunnels are in no config, so what they reserve is not counted")
    return ranges


def tunnel_number(name: str, prefix: str) -> int | None:
    match = re.fullmatch(f"{prefix}([0-9]{{1,9}})", name, re.IGNORECASE)
    return int(match[1]) if match else None


def router_id(stated: Iterable[Block], interfaces: Mapping[str, Interface]) -> str:
    """Return the first TE router id that is stated, as an address or by its interface; or else a loopback's address."""
    by_folded_name = {name.casefold(): own for name, own in interfaces.items()}
    for block in stated:
        named = by_folded_name.get("".join(block.words()).casefold())
        if named and named.addresses:
            return str(named.addresses[0].ip)
        if block.word()[:1].isdigit():
            return values.address(block)
    return values.loopback_address(interfaces.values())
