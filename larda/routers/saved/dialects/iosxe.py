"""IOS XE, and the IOS that it comes from."""

from larda.routers.saved.dialects import cisco, values
from larda.routers.saved.model import Interface, PathOption, SavedLsp, SavedRouter
from larda.routers.saved.names import PLANNED_NAME
from larda.routers.saved.syntax.statements import Block

_TUNNEL_KEYWORDS = """affinity auto-bw autoroute backup-bw bandwidth bfd exp exp-bundle fast-reroute
    forwarding-adjacency interface load-share name path-option path-selection priority record-route"""
# Where the router numbers its automatic tunnels unless it is told otherwise.
_DEFAULT_AUTOMATIC_TUNNELS = range(64_336, 65_536)


def read(config: Block) -> SavedRouter:
    te = config.at("mpls traffic-eng")
    blocks = config.each("interface")
    ports = cisco.ports(blocks, "channel-group", "Port-channel", "lacp max-bundle")
    paths = cisco.explicit_paths(config.at("ip explicit-path"))
    protected = (block.at("mpls traffic-eng backup-path").lines() for block in blocks.values())
    bypasses = {"".join(line.words()).casefold() for lines in protected for line in lines}
    masters = filter(cisco.is_announced, (block.at("tunnel mpls traffic-eng") for block in blocks.values()))
    members = (master.at("exp-bundle member").lines() for master in masters)
    announced = {"".join(line.words()).casefold() for lines in members for line in lines}
    config.at("interface range").doubt("a range of interfaces, as it may be typed, is ignored. Save the running config")
    router = SavedRouter("iosxe", config.word("hostname"))
    if te.at("auto-tunnel"):
        router.taken_tunnels = [_DEFAULT_AUTOMATIC_TUNNELS, *cisco.automatic_tunnels(te.at("auto-tunnel"))]
    for name, block in blocks.items():
        number = cisco.tunnel_number(name, "tunnel")
        is_master = block.at("tunnel mpls traffic-eng exp-bundle master")
        if number is not None and block.words("tunnel mode") == ("mpls", "traffic-eng") and not is_master:
            lsp = _lsp(name, block, te, paths)
            lsp.tunnel = number
            lsp.is_replaceable = name.casefold() not in bypasses
            lsp.open_to = (cisco.is_announced(block.at("tunnel mpls traffic-eng")) or name.casefold() in announced,)
            router.lsps.append(lsp)
            continue
        if number is not None:
            router.taken_tunnels.append(range(number, number + 1))
        elif not name.casefold().startswith("auto-template"):
            block.at("tunnel mode mpls").doubt("a tunnel's name is not Tunnel and a number, so it is left out")
        block.at("tunnel mode mpls traffic-eng point-to-multipoint").doubt("what a tree reserves is not counted")
        router.interfaces[name] = cisco.interface(name, blocks, ports, "ip")
        _add_attributes(router.interfaces[name], block, config)
    igps = [config.at("router isis"), config.at("router ospf")]
    router.router_id = cisco.router_id((own.after("traffic-eng").at("router-id") for own in igps), router.interfaces)
    if mbps := config.at("router ospf").after("reference-bandwidth").number(most=values.MAX_METRIC):
        router.ospf_reference_kbps = mbps * 1000
    cisco.doubt_overload(config.at("router isis").after("set-overload-bit"))
    cisco.add_ds_te(router, te.at("ds-te"))
    return router


def _add_attributes(interface: Interface, block: Block, config: Block) -> None:
    te = block.at("mpls traffic-eng")
    # The router adds a bare RSVP statement to the port of each subinterface that has one.
    is_numbered = interface.addresses or interface.is_unnumbered
    is_stated = block.words("ip rsvp bandwidth")
    if (
        is_stated
        and not is_numbered
        and any(name.startswith(f"{interface.name}.") for name in config.each("interface"))
    ):
        for line in block.at("ip rsvp bandwidth").lines():
            line.doubt("a port's own RSVP bandwidth may limit its subinterfaces together, and is not counted")
    elif is_numbered or is_stated:
        interface.runs_rsvp = bool(te.at("tunnels") or block.at("ip rsvp bandwidth"))
        cisco.add_reservable(interface, block.at("ip rsvp bandwidth"), config.at("mpls traffic-eng ds-te"))
        cisco.doubt_shapers(interface, config)
        if is_numbered and not te.at("tunnels"):
            values.doubt_te(interface, block.at("ip rsvp bandwidth"))
    if interface.runs_rsvp:
        block.at("source template").doubt("what an RSVP interface takes from a template is not read")
    interface.admin_groups = values.bits_of(te.number("attribute-flags", values.MAX_MASK))
    interface.srlgs = values.all_words(te.at("srlg"))
    interface.te_metric = te.number("administrative-weight", values.MAX_METRIC)
    if block.at("ip router isis"):
        interface.igp = "isis"
        interface.metric = values.level_2_metric(block.at("isis metric") or config.at("router isis").after("metric"))
    elif (ospf := config.at("router ospf")) and (
        block.at("ip ospf").after("area") or values.is_covered(interface, ospf.after("network"))
    ):
        interface.igp = "ospf"
        interface.is_passive = bool(ospf.after("passive-interface").named(interface.name))
        interface.metric = block.number("ip ospf cost", values.MAX_METRIC)


def _lsp(name: str, block: Block, router_te: Block, paths: cisco.Paths) -> SavedLsp:
    te = block.at("tunnel mpls traffic-eng")
    te.doubt_all_but(_TUNNEL_KEYWORDS.split(), "a tunnel")
    # Without a bandwidth of its own, a tunnel signals none, whatever the interface's `bandwidth` says.
    priorities = values.priority_pair(te, cisco.DEFAULT_PRIORITIES)
    tunnel = PathOption(None, *cisco.bandwidth(te.at("bandwidth")), *priorities)
    tunnel = values.with_least(tunnel, te.at("auto-bw").after("min-bw").number(most=values.MAX_KBPS))
    options, standbys = (
        [_option(option, router_te, paths, tunnel) for option in values.by_number(te.at(keys))]
        for keys in ("path-option", "path-option protect")
    )
    first = _attributes(next(iter(values.by_number(te.at("path-option"))), te.at("path-option")), router_te)
    standbys = [option._replace(is_standby=True) for option in standbys]
    is_segment_routed = bool(te.at("path-option").after("segment-routing"))
    te.at("path-option").after("segment-routing").doubt("a segment-routed tunnel is no RSVP LSP, and is left out")
    # larda names a tunnel in its description. Any other description is free text, and stays unread.
    description = block.word("description")
    return SavedLsp(
        te.word("name") or (description if PLANNED_NAME.fullmatch(description) else name),
        block.opening,
        values.address(block.at("tunnel destination")),
        [*options[:1], *standbys, *options[1:]] or [tunnel],
        is_up=not block.at("shutdown") and bool(options) and not is_segment_routed,
        affinity=cisco.masked_affinity(first.at("affinity") or te.at("affinity")),
        has_fast_reroute=bool(te.at("fast-reroute")),
        has_auto_bandwidth=bool(te.at("auto-bw") or first.at("auto-bw")),
        has_dependants=bool(block.at("mpls ip")),
        marks=values.all_words(te.at("exp")),
    )


def _attributes(option: Block, router_te: Block) -> Block:
    line = (option.lines() or [option])[-1]
    return router_te.at("lsp attributes").named(line.after("attributes").word())


def _option(option: Block, router_te: Block, paths: cisco.Paths, tunnel: PathOption) -> PathOption:
    line = (option.lines() or [option])[-1]
    attributes = _attributes(option, router_te)
    if stated := attributes.at("bandwidth") + line.after("bandwidth"):
        kbps, ct = cisco.bandwidth(stated)
        tunnel = tunnel._replace(kbps=kbps, ct=ct)
    tunnel = values.with_least(tunnel, attributes.at("auto-bw").after("min-bw").number(most=values.MAX_KBPS))
    setup, hold = values.priority_pair(attributes, (tunnel.setup_priority, tunnel.hold_priority))
    return cisco.path_option(line, paths, tunnel._replace(setup_priority=setup, hold_priority=hold))
