"""Nokia SR OS. The MD-CLI and the classic CLI have the same hierarchy, and differ in some keywords."""

import re
from collections import defaultdict
from itertools import accumulate

from larda.routers.saved.dialects import values
from larda.routers.saved.dialects.sros_lsps import is_disabled, lsps_of
from larda.routers.saved.model import Interface, Limit, Port, SavedRouter
from larda.routers.saved.syntax.groups import MD_CLI_GROUPS, with_groups_applied
from larda.routers.saved.syntax.statements import Block, Statement

_SECTIONS = ("system", "card", "port", "lag", "router", "routing-options", "groups", "apply-groups")
_ROUTER_KEYWORDS = ("interface", "mpls", "rsvp", "isis", "ospf", "router-id", "if-attribute")
_CTS = tuple(f"ct{ct}" for ct in range(8))
_RSVP_KEYWORDS = """admin-state apply-groups apply-groups-exclude auth-keychain authentication-key
    authentication-keychain bfd-enable bfd-liveness class-type-bw description gr-helper graceful-restart-helper-mode
    graceful-shutdown hello-interval implicit-null-label refresh-reduction subscription te-down-threshold
    te-up-threshold"""


def with_router_named(statement: Statement) -> Statement:
    """The classic CLI may leave out the name of the base router, and its flat form says `no` in mid-line."""
    words = statement.words
    if words[0] == "router" and words[1:2] and words[1] in _ROUTER_KEYWORDS:
        words = ("router", "Base", *words[1:])
    if words[-1] == "shutdown":
        is_enabled = words[-2:-1] == ("no",)
        words = (*words[: -1 - is_enabled], "admin-state", "enable" if is_enabled else "disable")
    return statement._replace(words=words)


def read(config: Block) -> SavedRouter:
    relevant = [own for own in config.statements if own.words[0] in _SECTIONS]
    relevant += [Statement(("router", "Base", "mpls", "lsp", values.NEW_LSP), own.place) for own in relevant[:1]]
    config = with_groups_applied(Block(relevant, config.doubts), MD_CLI_GROUPS)
    base = config.at("router Base")
    attributes = config.at("routing-options if-attribute") + base.at("if-attribute")
    router = SavedRouter(
        "sros",
        config.word("system name"),
        interfaces={name: _interface(name, block, config) for name, block in base.each("interface").items()},
        lsps=lsps_of(base.at("mpls")),
        admin_group_bits=values.numbers_by_name(attributes.at("admin-group"), "value"),
        srlg_values=values.numbers_by_name(attributes.at("srlg-group"), "value"),
        ospf_reference_kbps=base.at("ospf").after("reference-bandwidth").number() or 100_000_000,
        isis_reference_kbps=base.at("isis").after("reference-bandwidth").number(),
    )
    # LSPs end at the system address, whatever `router-id` says.
    system = [own for name, own in router.interfaces.items() if name == "system"]
    router.router_id = values.loopback_address(system) or values.address(base.at("router-id"))
    ds_te = _ds_te(base.at("rsvp diffserv-te"))
    if ds_te:
        router.bc_model = "rdm" if ds_te.word("admission-control-model") == "rdm" else "mam"
        router.te_classes = values.used(values.te_class_map(ds_te.at("te-class"), "", "class-type"))
    _add_rsvp(router, base, ds_te)
    _add_metrics(router, base)
    return router


def _ds_te(stated: Block) -> Block:
    """In the classic CLI the model is part of the line that opens the block."""
    statements = []
    for own in stated.statements:
        if own.words[:1] in (("rdm",), ("mam",)):
            statements.append(own._replace(words=("admission-control-model", own.words[0])))
            own = own._replace(words=own.words[1:])
        statements.append(own)
    return Block(statements, stated.doubts)


def _interface(name: str, block: Block, config: Block) -> Interface:
    port_name, _, vlan = block.word("port").partition(":")
    primary = block.at("ipv4 primary")
    if text := primary.after("address").word():
        addresses = values.subnet_address(primary, text, primary.after("prefix-length").word())
    else:
        addresses = values.stated_addresses(block.at("address"), "secondary")
    port = _port_block(port_name, config)
    return Interface(
        name,
        block.opening,
        _port(port_name, config) if port_name else Port(name),
        addresses,
        is_unnumbered=bool(block.at("ipv4 unnumbered") or block.at("unnumbered")),
        is_up=not (is_disabled(block) or is_disabled(block.at("ipv4")) or _is_down(port_name, config)),
        is_loopback=name == "system" or bool(block.at("loopback")),
        is_vlan=bool(vlan),
        description=block.word("description") or port.word("description"),
    )


def _port_block(name: str, config: Block) -> Block:
    if name.startswith("lag-"):
        return config.at("lag").named(name) + config.at("lag").named(name.removeprefix("lag-"))
    return config.at("port").named(name)


def _is_down(name: str, config: Block) -> bool:
    """The MD-CLI leaves out that a port or a LAG is disabled, as that is the default. An excerpt may enable none."""
    block = _port_block(name, config)
    if block.at("admin-state") or not (block and config.at("router Base interface system ipv4")):
        return is_disabled(block)
    kind = config.each("lag" if name.startswith("lag-") else "port").values()
    return any(own.word("admin-state") == "enable" for own in kind)


def _port(name: str, config: Block) -> Port:
    block = _port_block(name, config)
    if name.startswith("lag-"):
        # The classic CLI takes several ports on a line.
        further = (word for line in block.at("port").lines() for word in line.words()[1:] if "/" in word)
        members = [own for own in dict.fromkeys((*block.each("port"), *further)) if not own.startswith("lag-")]
        sub_groups = defaultdict(list)
        for member in members:
            if not _is_down(member, config):
                sub_groups[block.at("port").after(member).after("sub-group").word() or "1"].append(member)
        # One sub-group is active at a time, and any may be.
        bundles = (values.bundle(name, [_port(member, config) for member in own]) for own in sub_groups.values())
        return min(bundles, key=lambda bundle: bundle.kbps or 0, default=Port(name))
    (block.at("ethernet egress-rate") + block.at("ethernet egress rate")).doubt("a port's egress rate is not counted")
    if block.word("ethernet speed").isdigit():
        return Port(name, (block.number("ethernet speed", 10**7) or 0) * 1000 or None)
    breakout = config.at("port").named(name.rpartition("/")[0]).word("connector breakout")
    if channel := re.match(r"c\d+-(\d{1,4})g", breakout):
        return Port(name, int(channel[1]) * 10**6)
    return Port(name, _rate_by_adapter_kbps(name, config), is_guess=True)


def _rate_by_adapter_kbps(port: str, config: Block) -> int | None:
    """Read an adapter's type, such as m6-10g-sfp++1-100g-qsfp28: six ports of 10G, then one of 100G."""
    if not (slot := re.fullmatch(r"(\d+)/(\d+)/(\d{1,4})", port)):
        return None
    adapter = config.at(f"card {slot[1]} mda {slot[2]}").word("mda-type")
    ports_so_far = 0
    for count, gbps in re.findall(r"(?:^[a-z]+|\+)(\d{1,3})-(\d{1,3})g", adapter):
        ports_so_far += int(count)
        if int(slot[3]) <= ports_so_far:
            return int(gbps) * 10**6
    return None


def _add_rsvp(router: SavedRouter, base: Block, ds_te: Block) -> None:
    for name, stated in base.each("rsvp interface").items():
        block = stated.with_leaves_apart(("admin-state", "subscription"))
        block.doubt_all_but(_RSVP_KEYWORDS.split(), "an RSVP interface")
        interface = router.interfaces.setdefault(name, Interface(name, block.place, Port(name)))
        mpls = base.at("mpls interface").named(name)
        interface.runs_rsvp = not any(map(is_disabled, (block, mpls, base.at("rsvp"), base.at("mpls"))))
        if block.word("graceful-shutdown") != "false":
            block.at("graceful-shutdown").doubt("an RSVP interface is drained, but counts as a link")
        if (percent := block.number("subscription", 1000)) is not None:
            interface.reservable = Limit(percent, is_percent=True)
        if shares := block.at("class-type-bw") or ds_te.at("class-type-bw"):
            percents = [shares.after(ct).number(most=100) or 0 for ct in _CTS]
            nested = list(accumulate(reversed(percents)))[::-1]
            interface.bcs = tuple(Limit(own, True) for own in (percents if router.bc_model == "mam" else nested))
        own = base.at("interface").named(name).at("if-attribute")
        interface.admin_groups = values.all_words(own.at("admin-group") + mpls.at("admin-group"))
        interface.srlgs = values.all_words(own.at("srlg-group") + mpls.at("srlg-group"))
        interface.te_metric = mpls.number("te-metric", values.MAX_METRIC)


def _is_passive(block: Block) -> bool:
    return is_disabled(block) or (bool(block.at("passive")) and block.word("passive") != "false")


def _add_metrics(router: SavedRouter, base: Block) -> None:
    for igp in ("isis", "ospf"):
        overload = base.at(igp).after("overload")
        if overload.word() != "false" and not overload.after("timeout"):
            overload.doubt(values.OVERLOADED)
    ospf = base.at("ospf").after("interface")
    isis = base.at("isis").after("interface")
    for name, interface in router.interfaces.items():
        if block := isis.named(name):
            interface.igp = "isis"
            interface.is_passive = _is_passive(block)
            interface.metric = (block.at("level 1") + block.at("level 2")).number("metric", values.MAX_METRIC)
        elif block := ospf.named(name):
            interface.igp = "ospf"
            interface.is_passive = _is_passive(block)
            interface.metric = block.number("metric", values.MAX_METRIC)
