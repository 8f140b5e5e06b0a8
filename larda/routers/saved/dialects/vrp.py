"""Huawei VRP, versions 5 and 8."""

import re
from collections import defaultdict
from collections.abc import Mapping

from larda.routers.saved.dialects import values
from larda.routers.saved.model import Affinity, Hop, Interface, Limit, PathOption, Port, SavedLsp, SavedRouter
from larda.routers.saved.syntax.statements import Block

_DEFAULT_PRIORITIES = (7, 7)
_DEFAULT_TE_CLASSES = {index: (index % 4, 0 if index < 4 else 7) for index in range(8)}
_TUNNEL_KEYWORDS = """affinity auto-bandwidth backup bandwidth bfd bypass-attributes bypass-tunnel commit cspf detour
    entropy-label fast-reroute hop-limit igp lsp-tp path priority protected-interface record-route reoptimization
    reserved-for-binding resv-style route-pinning self-ping service-class signal-protocol signalled soft-preemption
    tie-breaking tunnel-id"""


def read(config: Block) -> SavedRouter:
    blocks = config.each("interface")
    ports = _ports(blocks)
    paths = {name: _hops(block) for name, block in config.each("explicit-path").items()}
    router = SavedRouter("vrp", " ".join(values.public_words(config.at("sysname"))))
    for keys in ("mpls te auto-primary-tunnel", "mpls te p2mp-template"):
        config.at(keys).doubt("automatic tunnels are in no config, so what they reserve is not counted")
    for name, block in blocks.items():
        match = re.fullmatch("tunnel([0-9]{1,9})", name, re.IGNORECASE)
        number = int(match[1]) if match else None
        tunnel_id = block.number("mpls te tunnel-id", values.MAX_TUNNEL)
        is_lsp = block.words("tunnel-protocol") == ("mpls", "te")
        if is_lsp and block.word("mpls te signal-protocol") in ("", "rsvp-te"):
            router.lsps.append(_lsp(name, number, block, paths))
            others = {tunnel_id} - {number}
        else:
            block.at("mpls te signal-protocol").doubt("a tunnel that RSVP does not signal is left out")
            router.interfaces[name] = _interface(name, blocks, ports)
            others = {tunnel_id, number}
        router.taken_tunnels += [range(own, own + 1) for own in others if own is not None]
    router.router_id = values.address(config.at("mpls lsr-id")) or values.loopback_address(router.interfaces.values())
    if mbps := config.at("ospf").after("bandwidth-reference").number(most=values.MAX_METRIC):
        router.ospf_reference_kbps = mbps * 1000
    names = config.at("path-constraint affinity-mapping attribute")
    router.admin_group_bits = values.numbers_by_name(names, "bit-sequence")
    if config.word("mpls te ds-te mode") == "ietf":
        router.bc_model = "rdm" if config.word("mpls te ds-te bcm") in ("", "rdm") else "mam"
        stated = values.te_class_map(config.at("te-class-mapping"), "te-class", "class-type")
        router.te_classes = values.used(stated) or dict(_DEFAULT_TE_CLASSES)
    _add_igps(router, config)
    return router


def _add_igps(router: SavedRouter, config: Block) -> None:
    isis, ospf = config.at("isis"), config.at("ospf")
    if isis.after("auto-cost"):
        router.isis_reference_kbps = 1000 * (isis.after("bandwidth-reference").number(most=values.MAX_METRIC) or 100)
    if not (overload := isis.after("set-overload")).after("on-startup"):
        overload.doubt(values.OVERLOADED)
    for name, interface in router.interfaces.items():
        block = config.at("interface").named(name)
        if interface.igp:
            interface.is_passive = bool(block.at("isis silent"))
            if interface.metric is None:
                interface.metric = values.level_2_metric(isis.after("circuit-cost"))
        elif ospf and (block.at("ospf enable") or values.is_covered(interface, ospf.after("network"))):
            interface.igp = "ospf"
            interface.is_passive = bool(ospf.after("silent-interface").named(name))


def _ports(blocks: Mapping[str, Block]) -> dict[str, Port]:
    ports = {}
    members = defaultdict(list)
    for name, block in blocks.items():
        mbps = block.number("speed", 10**7) if block.word("speed").isdigit() else None
        if mode := re.fullmatch("([0-9]{1,3})GE", block.word("port-mode") or block.word("port mode"), re.IGNORECASE):
            mbps = mbps or 1000 * int(mode[1])
        # The NE series calls its 10G ports GigabitEthernet too.
        # It names others after all their rates, as in 50|100GE.
        is_guess = not mbps and (name.casefold().startswith("gigabitethernet") or "|" in name)
        ports[name] = Port(name, mbps * 1000 if mbps else values.rate_by_name_kbps(name.split("|")[-1]), is_guess)
        if block.word("eth-trunk") and not block.at("shutdown"):
            members[f"eth-trunk{block.word('eth-trunk')}"].append(ports[name])
    for name, block in blocks.items():
        if name.casefold() in members:
            most = block.at("max active-linknumber") + block.at("lacp max active-linknumber")
            is_standing_by = block.words("mode") == ("manual", "backup")
            ports[name] = values.bundle(name, members[name.casefold()], 1 if is_standing_by else most.number())
    return ports


def _interface(name: str, blocks: Mapping[str, Block], ports: Mapping[str, Port]) -> Interface:
    block = blocks[name]
    port_name = name.partition(".")[0]
    te = block.at("mpls te")
    is_in_vrf = block.at("ip binding vpn-instance")
    is_isis = block.at("isis enable")
    groups = te.at("link administrative group")
    size = block.number("bandwidth", 10**9)
    stated_kbps = size and size * (1 if "kbps" in block.words("bandwidth") else 1000)
    interface = Interface(
        name,
        block.opening,
        ports.get(port_name, Port(port_name, values.rate_by_name_kbps(port_name))),
        [] if is_in_vrf else values.stated_addresses(block.at("ip address"), "sub"),
        is_unnumbered=bool(block.at("ip address unnumbered")),
        is_up=not (block.at("shutdown") or blocks.get(port_name, block).at("shutdown")),
        is_loopback=name.casefold().startswith("loopback"),
        is_vlan="." in name,
        runs_rsvp=bool(block.at("mpls rsvp-te")),
        description=" ".join(block.words("description")),
        bandwidth_kbps=te.number("max-link-bandwidth", values.MAX_KBPS) or stated_kbps,
        igp="isis" if is_isis else None,
        metric=values.level_2_metric(block.at("isis cost"))
        if is_isis
        else block.number("ospf cost", values.MAX_METRIC),
        te_metric=te.number("metric", values.MAX_METRIC),
        srlgs=values.all_words(te.at("srlg")),
        admin_groups=values.all_words(groups.at("name")) or values.bits_of(_hexadecimal(groups)),
    )
    if interface.addresses and not (te or interface.is_loopback):
        values.doubt_te(interface, block.at("mpls rsvp-te"))
    if interface.runs_rsvp:
        for level in (block, blocks.get(port_name, block)):
            (level.at("port shaping") + level.at("qos lr")).doubt(values.SHAPED)
    bandwidth = te.at("bandwidth")
    # Early releases of version 5 have one line for the reservable bandwidth, which is BC0 too, and BC1.
    early = te.at("max-reservable-bandwidth")
    interface.reservable = _limit(early + bandwidth.at("max-reservable-bandwidth"))
    stated = [line for line in (early + bandwidth).lines() if line.word() != "max-reservable-bandwidth"]
    bcs = {
        ct: Limit(size, is_percent=line.word() == "dynamic")
        for line in stated
        for ct in range(8)
        if (size := line.after(f"bc{ct}").number(most=values.MAX_KBPS)) is not None
    }
    if early and interface.reservable:
        bcs.setdefault(0, interface.reservable)
    interface.bcs = tuple(bcs.get(ct, Limit(0)) for ct in range(max(bcs, default=-1) + 1))
    return interface


def _limit(block: Block) -> Limit | None:
    is_percent = block.word() == "dynamic"
    size = block.number(most=values.MAX_KBPS, position=int(is_percent))
    return None if size is None else Limit(size, is_percent)


def _hexadecimal(block: Block) -> int:
    if re.fullmatch("(0x)?[0-9a-fA-F]{1,8}", block.word()):
        return int(block.word(), 16)
    block.doubt("a mask is not hexadecimal, and is ignored")
    return 0


def _hops(path: Block) -> tuple[Hop, ...] | None:
    if path.at("disable"):
        return None
    hops = {}
    for line in path.lines():
        words = line.words()[line.word() == "enable" :]
        if words[:2] == ("next", "hop") and len(words) > 2:
            address = values.address(line, words[2])
            hops[address] = Hop(address, "exclude" if "exclude" in words else "loose" if "loose" in words else "strict")
        elif words:
            line.doubt("a hop is not an address, so its path is not understood")
            return None
    return values.whole_path(hops.values())


def _lsp(name: str, number: int | None, block: Block, paths: Mapping[str, tuple[Hop, ...] | None]) -> SavedLsp:
    te = block.at("mpls te")
    te.doubt_all_but(_TUNNEL_KEYWORDS.split(), "a tunnel")
    te.at("fast-reroute bandwidth").doubt(values.BYPASSES)
    te.at("bypass-attributes bandwidth").doubt(values.BYPASSES)
    tunnel = PathOption((), *_bandwidth(te.at("bandwidth")), *values.priority_pair(te, _DEFAULT_PRIORITIES))
    tunnel = values.with_least(tunnel, te.at("auto-bandwidth adjustment").after("min-bw").number(most=values.MAX_KBPS))
    lines = [line.words() for line in te.at("path explicit-path").lines()]
    hops = {"secondary" in words[1:]: paths.get(words[0]) for words in lines}
    options = [tunnel._replace(hops=hops.get(False, ()))]
    standby = te.at("backup hot-standby")
    ordinary = [own.words for own in te.at("backup ordinary").statements]
    if standby or any("best-effort" not in words for words in ordinary):
        kbps = 0 if standby.after("dynamic-bandwidth") else tunnel.kbps
        options.append(tunnel._replace(hops=hops.get(True, ()), kbps=kbps, is_standby=bool(standby)))
    if any("best-effort" in words for words in ordinary):
        options.append(tunnel._replace(kbps=0))
    return SavedLsp(
        te.word("signalled tunnel-name") or name,
        block.opening,
        values.address(block.at("destination")),
        options,
        is_up=not block.at("shutdown") and bool(te.at("tunnel-id")),
        tunnel=number,
        affinity=_affinity(te.at("affinity")),
        has_fast_reroute=bool(te.at("fast-reroute")),
        has_auto_bandwidth=bool(te.at("auto-bandwidth")),
        makes_before_break=te.word("resv-style") != "ff",
        open_to=(bool(te.at("igp shortcut") or te.at("igp advertise")), not te.at("reserved-for-binding")),
        marks=te.words("service-class"),
        is_replaceable=number is not None and not (te.at("bypass-tunnel") or te.at("bidirectional")),
        has_dependants=bool(block.at("mpls ldp")),
    )


def _bandwidth(bandwidth: Block) -> tuple[int, int]:
    """Return the kbit/s and the class type."""
    if not bandwidth.lines():
        return 0, 0
    line = bandwidth.lines()[-1]
    # Early releases name the BC in the place of the class type.
    keys = [word for word in line.words() if re.fullmatch("(ct|bc)[0-7]", word)]
    cts = [int(key[-1]) for key in keys]
    if len(cts) > 1:
        line.doubt("an LSP has several class types, and all its bandwidth is counted in the highest")
    sizes = [line.after(key) for key in keys] or [line]
    return min(sum(own.number(most=values.MAX_KBPS) or 0 for own in sizes), values.MAX_KBPS), max(cts, default=0)


def _affinity(affinity: Block) -> Affinity:
    primary = [line for line in affinity.at("property").lines() if not {"secondary", "best-effort"} & set(line.words())]
    if primary:
        value, mask = (_hexadecimal(own) for own in (primary[-1], primary[-1].after("mask")))
        return Affinity(exclude=values.bits_of(~value & mask), include_any=values.bits_of(value & mask))
    keys = ("exclude", "include-any", "include-all")
    return Affinity(*(values.all_words(affinity.at(f"primary {key}")) for key in keys))
