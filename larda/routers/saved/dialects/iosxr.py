"""IOS XR, as `show running-config` prints it, nested or formal."""

from itertools import count

from larda.routers.saved.dialects import cisco, values
from larda.routers.saved.model import Affinity, Interface, PathOption, Port, SavedLsp, SavedRouter
from larda.routers.saved.syntax.groups import XR_GROUPS, with_groups_applied
from larda.routers.saved.syntax.statements import Block, Statement

_TUNNEL_KEYWORDS = """affinity apply-group auto-bw auto-capacity autoroute backup-bw bandwidth bfd bidirectional
    binding-sid cost-limit delay-limit description destination exclude-group fast-reroute flow forward-class
    forwarding-adjacency hop-limit ipv4 ipv6 load-interval load-share logging mpls mtu path-option path-protection
    path-selection pce policy-class priority record-route self-ping service-policy shutdown signalled-bandwidth
    signalled-name soft-preemption"""
_MOVES_OR_STEERS = ("affinity", "auto-bw", "autoroute", "forward-class", "forwarding-adjacency", "path-option", "pce")
_RSVP_KEYWORDS = ("apply-group", "authentication", "bandwidth", "exclude-group", "signalling")


def read(config: Block) -> SavedRouter:
    config = _with_groups(config)
    te = config.at("mpls traffic-eng")
    blocks = {name: block for name, block in config.each("interface").items() if name != "preconfigure"}
    ports = cisco.ports(blocks, "bundle id", "Bundle-Ether", "bundle maximum-active links")
    links = [name for name in blocks if not name.casefold().startswith("tunnel-te")]
    router = SavedRouter(
        "iosxr",
        config.word("hostname"),
        interfaces={name: cisco.interface(name, blocks, ports, "ipv4") for name in links},
        lsps=_lsps(config),
        taken_tunnels=cisco.automatic_tunnels(te.at("auto-tunnel")),
        srlg_values=values.numbers_by_name(config.at("srlg name"), "value"),
    )
    for name, block in te.each("affinity-map").items():
        bits = values.bits_of(block.number(most=values.MAX_MASK)) if block.word() != "bit-position" else ()
        if (bit := int(bits[0]) if bits else block.number("bit-position", 255)) is not None:
            router.admin_group_bits[name] = bit
    _add_rsvp(router, config)
    config.at("controller").after("wanmode").at("on").doubt(values.WAN_PHY)
    te.at("attribute-set auto-backup").after("signalled-bandwidth").doubt(values.BYPASSES)
    cisco.doubt_overload(config.at("router isis").after("set-overload-bit"))
    igps = [*config.each("router isis").values(), *config.each("router ospf").values()]
    stated_ids = (own.at("mpls traffic-eng router-id") for igp in igps for own in (igp, _ipv4(igp)))
    router.router_id = cisco.router_id(stated_ids, router.interfaces)
    _add_metrics(router, config)
    cisco.add_ds_te(router, te.at("ds-te"))
    return router


def _with_groups(config: Block) -> Block:
    """Apply them to a tunnel that the router lacks too, to learn what they would give one of a plan."""
    if not config.at("group"):
        return with_groups_applied(config, XR_GROUPS)
    name = next(own for number in count(1000) if (own := f"tunnel-te{number}") not in config.each("interface"))
    new = Block([Statement(("interface", name), config.place)], config.doubts)
    applied = with_groups_applied(config + new, XR_GROUPS)
    for key in _MOVES_OR_STEERS:
        applied.at("interface").named(name).at(key).doubt(values.INHERITED)
    return Block([own for own in applied.statements if own.words[:2] != ("interface", name)], config.doubts)


def _ipv4(isis: Block) -> Block:
    return isis.at("address-family ipv4 unicast")


def _add_rsvp(router: SavedRouter, config: Block) -> None:
    """RSVP runs on the interfaces under `rsvp`, and with no bandwidth on those under `mpls traffic-eng`."""
    ds_te = config.at("mpls traffic-eng ds-te")
    te_interfaces = config.at("mpls traffic-eng interface")
    for name, block in (te_interfaces.children | config.each("rsvp interface")).items():
        interface = router.interfaces.setdefault(name, Interface(name, block.place, Port(name)))
        interface.runs_rsvp = True
        rsvp = config.at("rsvp interface").named(name)
        rsvp.doubt_all_but(_RSVP_KEYWORDS, "an RSVP interface")
        cisco.add_reservable(interface, rsvp.at("bandwidth") or config.at("rsvp bandwidth"), ds_te)
        cisco.doubt_shapers(interface, config)
        te = te_interfaces.named(name)
        if interface.addresses and not (te or interface.is_loopback):
            values.doubt_te(interface, rsvp)
        flags = values.bits_of(te.number("attribute-flags", values.MAX_MASK))
        lines = te.at("attribute-names").lines()
        names = [values.public_words(line)[2 * (line.word() == "index") :] for line in lines]
        interface.admin_groups = (*flags, *(group for line in names for group in line))
        interface.te_metric = te.number("admin-weight", values.MAX_METRIC)
        srlg = config.at("srlg interface").named(name)
        shared = [config.at("srlg group").named(own.word()) for own in srlg.after("group").lines()]
        lists = [te.at("srlg"), srlg.at("name"), *(own.after("value") for own in (srlg, *shared))]
        interface.srlgs = tuple(line.word() for own in lists for line in own.lines())


def _add_metrics(router: SavedRouter, config: Block) -> None:
    for ospf in config.each("router ospf").values():
        if mbps := ospf.number("auto-cost reference-bandwidth", values.MAX_METRIC):
            router.ospf_reference_kbps = mbps * 1000
        for area in ospf.each("area").values():
            for name, block in area.each("interface").items():
                if interface := router.interfaces.get(name):
                    interface.igp = "ospf"
                    passive = ospf.at("passive") + area.at("passive") + block.at("passive")
                    interface.is_passive = bool(passive) and passive.statements[-1].words != ("disable",)
                    interface.metric = (ospf.at("cost") + area.at("cost") + block.at("cost")).number(most=65_535)
    for isis in config.each("router isis").values():
        for name, block in isis.each("interface").items():
            if interface := router.interfaces.get(name):
                interface.igp = "isis"
                interface.is_passive = bool(block.at("passive") or block.at("shutdown"))
                interface.metric = values.level_2_metric(_ipv4(block).at("metric") or _ipv4(isis).at("metric"))


def _lsps(config: Block) -> list[SavedLsp]:
    te = config.at("mpls traffic-eng")
    te.at("pce stateful-client instantiation").doubt(values.CONTROLLED)
    paths = cisco.explicit_paths(config.at("explicit-path"))
    bypasses = {line.words()[-1].removeprefix("tunnel-te") for line in te.at("interface").after("backup-path").lines()}
    lsps = []
    for name, block in config.each("interface").items():
        if (number := cisco.tunnel_number(name, "tunnel-te")) is not None:
            lsp = _lsp(name, block, te, paths)
            lsp.tunnel = number
            lsp.is_replaceable = str(number) not in bypasses
            lsps.append(lsp)
        elif name.casefold().startswith("tunnel-mte"):
            block.doubt("what a point-to-multipoint tunnel reserves is not counted")
    return lsps + [_lsp(name, block, te, paths) for name, block in te.each("named-tunnels tunnel-te").items()]


def _lsp(name: str, block: Block, te: Block, paths: cisco.Paths) -> SavedLsp:
    block.doubt_all_but(_TUNNEL_KEYWORDS.split(), "a tunnel")
    block.at("auto-capacity").doubt("the clones of a tunnel are in no config, so what they reserve is not counted")
    block.at("pce delegation").doubt(values.CONTROLLED)
    priorities = values.priority_pair(block, cisco.DEFAULT_PRIORITIES)
    tunnel = PathOption(None, *cisco.bandwidth(block.at("signalled-bandwidth")), *priorities)
    tunnel = values.with_least(tunnel, block.at("auto-bw bw-limit").after("min").number(most=values.MAX_KBPS))
    stated = [own for own in block.each("path-option").values() if own.at("preference")]
    # A named tunnel's options have names, and a preference for their order.
    stated.sort(key=lambda option: option.number("preference") or 0)
    stated = stated or values.by_number(block.at("path-option"))
    options = [_option(option, te, paths, tunnel) for option in stated]
    first = stated[0] if stated else block.at("path-option")
    if block.at("path-protection"):
        named = first.after("protected-by").word()
        protecting = block.at("path-option").named(named)
        at = stated.index(protecting) if protecting in stated else len(stated) if named else 1
        options[at : at + 1] = [option._replace(is_standby=True) for option in options[at : at + 1]]
    is_segment_routed = bool(block.at("path-option").after("segment-routing"))
    block.at("path-option").after("segment-routing").doubt("a segment-routed tunnel is no RSVP LSP, and is left out")
    return SavedLsp(
        block.word("signalled-name") or name,
        block.opening,
        values.address(block.at("destination")),
        options or [tunnel],
        is_up=not block.at("shutdown") and bool(options) and not is_segment_routed,
        affinity=_affinity(_attributes(first, te).at("affinity") or block.at("affinity")),
        has_fast_reroute=bool(block.at("fast-reroute")),
        has_auto_bandwidth=bool(block.at("auto-bw")),
        has_soft_preemption=bool(block.at("soft-preemption")),
        open_to=(cisco.is_announced(block),),
        marks=block.words("forward-class"),
        is_replaceable=False,
    )


def _attributes(option: Block, te: Block) -> Block:
    line = (option.lines() or [option])[-1]
    return te.at("attribute-set path-option").named(line.after("attribute-set").word())


def _option(option: Block, te: Block, paths: cisco.Paths, tunnel: PathOption) -> PathOption:
    if computation := option.words("computation"):
        return tunnel._replace(hops=paths.get(f"name {computation[-1]}") if computation[0] == "explicit" else ())
    line = (option.lines() or [option])[-1]
    attributes = _attributes(option, te)
    if attributes.at("signalled-bandwidth"):
        kbps, ct = cisco.bandwidth(attributes.at("signalled-bandwidth"))
        tunnel = tunnel._replace(kbps=kbps, ct=ct)
    return cisco.path_option(line, paths, tunnel)


def _affinity(affinity: Block) -> Affinity:
    if affinity.at("ignore"):
        return Affinity()
    if not affinity or affinity.word()[:1].isdigit():
        return cisco.masked_affinity(affinity)
    required = values.all_words(affinity.at("include") + affinity.at("include-strict"))
    return Affinity(values.all_words(affinity.at("exclude")), values.all_words(affinity.at("include-any")), required)
