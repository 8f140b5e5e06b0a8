"""Junos: the router and its interfaces."""

import re
from pathlib import Path

from larda.routers.saved.dialects import values
from larda.routers.saved.dialects.junos_lsps import GROUP_KEYS, lsps_of
from larda.routers.saved.dialects.junos_ports import port_blocks, ports_of
from larda.routers.saved.model import Interface, Limit, Port, SavedRouter
from larda.routers.saved.syntax.groups import JUNOS_GROUPS, with_groups_applied
from larda.routers.saved.syntax.statements import NAMELESS, Block, Place, Statement

_SECTIONS = (
    *("system", "chassis", "interfaces", "protocols", "routing-options", "class-of-service"),
    *("logical-systems", "routing-instances", "apply-groups"),
)
_MANAGEMENT = re.compile(r"(fxp|em|me|vme|re\d:mgmt-)\d*\.")
_DEFAULT_TE_CLASSES = {index: (index % 4, 7 if index < 4 else 0) for index in range(8)}
_RSVP_KEYWORDS = """aggregate apply-groups apply-groups-except authentication-key authentication-key-chain bandwidth
    disable hello-interval link-protection no-aggregate no-reliable reliable subscription update-threshold
    update-threshold-max-reservable"""
_RSVP_LEAVES = frozenset(_RSVP_KEYWORDS.split()) - {"link-protection", "update-threshold-max-reservable"}
_UNIT_LEAVES = ("bandwidth", "description", "disable", "encapsulation", "vlan-id", "vlan-tags")
_IGP_LEAVES = ("hello-interval", "hold-time", "interface-type", "metric", "point-to-point", "priority", "te-metric")


def read(config: Block) -> SavedRouter:
    for keyword in ("mpls", "rsvp", "label-switched-path"):
        config.at(keyword).doubt("a part of the config is shown without the levels above it, and is ignored")
    for name in config.after("apply-groups").children:
        group = config.at("groups").named(name)
        if any(map(group.at, ("protocols rsvp", "protocols mpls", "chassis"))) or group.after("802.3ad"):
            group.at("when").doubt("a group has a condition, and is applied whether that holds or not")
    has_two_engines = bool(config.at("groups re0 system host-name") or config.at("groups re1 system host-name"))
    relevant = [_with_unit_apart(own) for own in config.statements if _is_relevant(own)]
    relevant.append(Statement(("protocols", "mpls", "label-switched-path", values.NEW_LSP), Place(Path(), 1)))
    # Such a block has lost its pattern, so any unit may have the family.
    hides_labels = any(NAMELESS in own.words and "mpls" in own.words for own in config.at("groups").statements)
    config = with_groups_applied(Block(relevant, config.doubts), JUNOS_GROUPS)
    protocols = config.at("protocols")
    mpls = protocols.at("mpls")
    host_name = config.word("system host-name")
    router = SavedRouter(
        "junos",
        re.sub(r"(?i)^re[01][._-]|[._-]re[01]\b", "", host_name) if has_two_engines else host_name,
        interfaces=_interfaces(config),
        lsps=lsps_of(mpls),
        admin_group_bits=values.numbers_by_name(mpls.at("admin-groups"))
        | values.numbers_by_name(config.at("routing-options admin-groups-extended"), "group-value"),
        srlg_values=values.numbers_by_name(config.at("routing-options srlg"), "srlg-value"),
    )
    stated_id = values.address(config.at("routing-options router-id"))
    router.router_id = stated_id or values.loopback_address(router.interfaces.values())
    router.ospf_reference_kbps = values.rate_kbps(protocols.at("ospf reference-bandwidth")) or 100_000
    router.isis_reference_kbps = values.rate_kbps(protocols.at("isis reference-bandwidth"))
    _add_rsvp(router, config, set() if hides_labels else _labelled_units(config))
    _add_attributes(router, protocols)
    _add_queue_rates(router, config.at("class-of-service"))
    if model := mpls.word("diffserv-te bandwidth-model"):
        router.bc_model = "rdm" if model == "rdm" else "mam"
        stated = values.te_class_map(mpls.at("diffserv-te te-class-matrix"), "te", "traffic-class")
        router.te_classes = values.used(stated) or dict(_DEFAULT_TE_CLASSES)
    for section in ("logical-systems", "routing-instances"):
        for inner in config.each(section).values():
            inner.at("protocols rsvp").doubt(f"RSVP under {section} is not read")
    for igp in ("isis", "ospf"):
        overload = protocols.at(f"{igp} overload")
        if not overload.after("timeout"):
            overload.doubt(values.OVERLOADED)
    config.at("routing-options dynamic-tunnels").after("rsvp-te").doubt("automatic LSPs are in no config")
    return router


def _is_relevant(statement: Statement) -> bool:
    words = statement.words[2:] if statement.words[0] == "groups" else statement.words
    if "apply-macro" in words or "apply-flags" in words:
        return False
    return not words or (words[0] in _SECTIONS and words[:2] != ("protocols", "bgp"))


def _with_unit_apart(statement: Statement) -> Statement:
    """Spell out `interfaces ge-0/0/0.5`."""
    words = statement.words
    if words[0] == "interfaces" and len(words) > 1 and "." in words[1]:
        port, _, unit = words[1].partition(".")
        return statement._replace(words=("interfaces", port, "unit", unit, *words[2:]))
    return statement


def _interfaces(config: Block) -> dict[str, Interface]:
    blocks = port_blocks(config)
    ports = ports_of(blocks, config)
    instances = config.each("routing-instances").values()
    in_a_vrf = {name for instance in instances for name in _by_unit(instance.at("interface"))}
    interfaces = {}
    for port_name, port in blocks.items():
        for number, typed in port.each("unit").items():
            unit = typed.split_after(_UNIT_LEAVES, (*_UNIT_LEAVES, "family"))
            stated = sorted(unit.each("family inet address").items(), key=lambda own: not own[1].at("primary"))
            interface = Interface(
                f"{port_name}.{number}",
                unit.opening,
                ports.get(port_name, Port(port_name)),
                [own for text, block in stated for own in values.subnet_address(block, text)],
                is_unnumbered=bool(unit.at("family inet unnumbered-address")),
                is_up=not (port.at("disable") or unit.at("disable")),
                is_loopback=port_name == "lo0",
                is_vlan=bool(unit.at("vlan-id") or unit.at("vlan-tags")),
                description=unit.word("description") or port.word("description"),
                bandwidth_kbps=values.rate_kbps(unit.at("bandwidth")),
            )
            if interface.name in in_a_vrf:
                interface.addresses, interface.is_unnumbered = [], False
            interfaces[interface.name] = interface
    return interfaces


def _by_unit(interfaces: Block) -> dict[str, Block]:
    """Return a protocol's interfaces by their full names. One without a unit is unit 0."""
    units: dict[str, Block] = {}
    for name, block in interfaces.children.items():
        unit = name if "." in name or name == "all" else f"{name}.0"
        units[unit] = units[unit] + block if unit in units else block
    return units


def _labelled_units(config: Block) -> set[str]:
    units = ((port, block.each("unit")) for port, block in port_blocks(config).items())
    return {f"{port}.{number}" for port, own in units for number, unit in own.items() if unit.at("family mpls")}


def _add_rsvp(router: SavedRouter, config: Block, labelled: set[str]) -> None:
    rsvp = config.at("protocols rsvp")
    typed = _by_unit(rsvp.at("interface"))
    stated = {name: block.split_after(_RSVP_LEAVES, _RSVP_KEYWORDS.split()) for name, block in typed.items()}
    if every := stated.pop("all", None):
        names = sorted(labelled) or [name for name in router.interfaces if not _MANAGEMENT.match(name)]
        stated = dict.fromkeys(names, every) | stated
    for name, block in stated.items():
        absent = Interface(name, block.place, Port(name.partition(".")[0]))
        interface = router.interfaces.setdefault(name, absent)
        block.doubt_all_but(_RSVP_KEYWORDS.split(), "an RSVP interface")
        interface.runs_rsvp = not (block.at("disable") or rsvp.at("disable"))
        interface.reservable = _reservable(block)
        interface.has_subscription = block is not every and bool(block.at("subscription"))
        settings = block.children.keys() - {"bandwidth", "subscription"}
        interface.inherits_rsvp_settings = block is every and bool(settings)
        if labelled and name not in labelled and interface.addresses and not interface.is_loopback:
            values.doubt_te(interface, block)
        block.at("link-protection").after("bandwidth").doubt(values.BYPASSES)


def _reservable(rsvp: Block) -> Limit | None:
    kbps = values.rate_kbps(rsvp.at("bandwidth"))
    percent = None
    for line in rsvp.at("subscription").lines():
        if line.word()[:1].isdigit():
            percent = line.number(most=65_000)
        else:
            line.doubt("a subscription by class or priority is not counted")
    if kbps is not None:
        return Limit(kbps * (100 if percent is None else percent) // 100)
    return None if percent is None else Limit(percent, is_percent=True)


def _add_queue_rates(router: SavedRouter, service: Block) -> None:
    for name, interface in router.interfaces.items():
        port_name, _, unit = name.partition(".")
        port = service.at("interfaces").named(port_name)
        if interface.runs_rsvp:
            for level in (port, port.at("unit").named(unit)):
                profile = service.at("traffic-control-profiles").named(level.word("output-traffic-control-profile"))
                (level.at("shaping-rate") + profile.at("shaping-rate")).doubt(values.SHAPED)
        map_name = port.at("unit").named(unit).word("scheduler-map") or port.word("scheduler-map")
        for queue, entry in service.at("scheduler-maps").named(map_name).each("forwarding-class").items():
            rate = service.at("schedulers").named(entry.word("scheduler")).at("transmit-rate")
            stated = [line for line in rate.lines() if line.word() not in ("exact", "rate-limit")][-1:]
            if interface.runs_rsvp and stated and stated[0].word()[:1].isdigit():
                interface.queue_rates_kbps[queue] = values.rate_kbps(stated[0]) or 0


def _add_attributes(router: SavedRouter, protocols: Block) -> None:
    mpls = _by_unit(protocols.at("mpls interface"))
    isis = _by_unit(protocols.at("isis interface"))
    areas = protocols.each("ospf area").values()
    ospf = {name: block for area in areas for name, block in _by_unit(area.at("interface")).items()}
    for name, interface in router.interfaces.items():
        if block := mpls.get(name) or mpls.get("all"):
            interface.admin_groups = tuple(own for key in GROUP_KEYS for own in values.all_words(block.at(key)))
            interface.srlgs = values.all_words(block.at("srlg"))
            interface.runs_rsvp &= not block.at("disable")
        elif mpls and interface.addresses and not interface.is_loopback:
            values.doubt_te(interface, Block([Statement((), interface.place)], protocols.doubts))
        if block := isis.get(name) or isis.get("all"):
            block = block.split_after(_IGP_LEAVES, ("level",))
            is_level_1 = block.at("level 2 disable") or protocols.at("isis level 2 disable")
            interface.igp = "isis"
            level = block.at("level 1" if is_level_1 else "level 2")
            interface.is_passive = any(own.at(key) for own in (block, level) for key in ("passive", "disable"))
            block = level
        elif block := ospf.get(name) or ospf.get("all"):
            interface.igp = "ospf"
            interface.is_passive = bool(block.at("passive") or block.at("disable"))
        if block:
            block = block.split_after(_IGP_LEAVES, _IGP_LEAVES)
            interface.metric = block.number("metric", values.MAX_METRIC)
            interface.te_metric = block.number("te-metric", values.MAX_METRIC)
