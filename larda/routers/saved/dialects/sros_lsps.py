"""SR OS: the LSPs and their paths."""

from collections.abc import Mapping

from larda.routers.saved.dialects import values
from larda.routers.saved.model import Affinity, Hop, PathOption, SavedLsp
from larda.routers.saved.syntax.statements import Block

_DEFAULT_PRIORITIES = (7, 0)
_USES = ("bgp-shortcut", "bgp-transport-tunnel", "ldp-over-rsvp", "vprn-auto-bind")
_LSP_LEAVES = ("type", "to", "from", "class-type", "admin-state", "adaptive", "path-computation-method", "metric")
_PATH_LEAVES = ("bandwidth", "class-type", "admin-state", "standby", "adaptive", "hop-limit", "srlg")
_OTHER_LSP_KEYWORDS = """admin-tag adspec apply-groups apply-groups-exclude auto-bandwidth bfd bgp-shortcut
    bgp-transport-tunnel bypass-only class-forwarding cspf description egress-statistics entropy-label exclude
    exclude-admin-group exclude-node fast-reroute hop-limit igp-shortcut include include-admin-group ldp-over-rsvp
    least-fill load-balancing-weight lsp-self-ping main-ct-retry-limit metric-type path-profile pce-computation
    pce-control pce-report primary propagate-admin-group retry-limit retry-timer revert-timer rsvp-resv-style secondary
    soft-preemption vprn-auto-bind"""
_OTHER_TYPES = ("sr-te", "p2p-sr-te", "mpls-tp", "p2mp-lsp", "p2mp-rsvp")
_MOVES_OR_RESIZES = "auto-bandwidth exclude-admin-group hop-limit include-admin-group pce-control primary secondary"
_Paths = Mapping[str, tuple[Hop, ...] | None]


def is_disabled(block: Block) -> bool:
    return block.word("admin-state") == "disable"


def lsps_of(mpls: Block) -> list[SavedLsp]:
    mpls.at("auto-lsp").doubt("the LSPs of a template are in no config, so what they reserve is not counted")
    paths = {name: _hops(block) for name, block in mpls.each("path").items()}
    lsps = []
    blocks = dict(mpls.each("lsp"))
    inherited = blocks.pop(values.NEW_LSP, mpls.at("lsp").named(values.NEW_LSP))
    for key in _MOVES_OR_RESIZES.split():
        inherited.at(key).doubt(values.INHERITED)
    for name, stated in blocks.items():
        is_bypass = bool(stated.at("bypass-only")) or stated.after("type").word() == "p2p-rsvp-bypass"
        # In the classic CLI the type is part of the line that opens the block.
        block = (stated.at("bypass-only") + stated).with_leaves_apart((*_LSP_LEAVES, *_USES))
        if block.word("type") in _OTHER_TYPES or any(map(block.at, _OTHER_TYPES)):
            block.doubt("an LSP that is not point-to-point RSVP is left out")
            continue
        lsps.append(_lsp(name, block, paths))
        lsps[-1].is_up &= not is_disabled(mpls)
        lsps[-1].is_replaceable = not is_bypass
    return lsps


def _hops(path: Block) -> tuple[Hop, ...] | None:
    if path.word("admin-state") != "enable":
        return None
    return values.whole_path(
        Hop(
            values.address(hop, hop.after("ip-address").word() or hop.word()),
            "loose" if (hop.after("type").words() or hop.words())[-1:] == ("loose",) else "strict",
        )
        for hop in values.by_number(path.at("hop"))
    )


def _lsp(name: str, block: Block, paths: _Paths) -> SavedLsp:
    block.doubt_all_but([*_LSP_LEAVES, *_OTHER_LSP_KEYWORDS.split()], "an LSP")
    if block.word("pce-control") != "false":
        block.at("pce-control").doubt(values.CONTROLLED)
    block.at("fast-reroute").after("bandwidth").doubt(values.BYPASSES)
    ct = block.number("class-type", 7) or 0
    named = [*list(block.each("primary").items())[-1:], *block.each("secondary").items()]
    enabled = [(path, own.with_leaves_apart(_PATH_LEAVES)) for path, own in named]
    enabled = [(path, own) for path, own in enabled if not is_disabled(own)]
    options = [_option(paths.get(path), own, ct) for path, own in enabled]
    least_mbps = block.at("auto-bandwidth").after("min-bandwidth").number(most=values.MAX_KBPS // 1000)
    options[:1] = [values.with_least(option, 1000 * (least_mbps or 0)) for option in options[:1]]
    levels = sum((own for _, own in enabled[:1]), block)
    excluded = levels.at("exclude") + levels.at("exclude-admin-group group") + block.at("exclude-admin-group")
    included = levels.at("include") + levels.at("include-admin-group group") + block.at("include-admin-group")
    return SavedLsp(
        name,
        block.opening,
        values.address(block.at("to")),
        options or [PathOption(None, 0, ct, *_DEFAULT_PRIORITIES)],
        is_up=block.word("admin-state") == "enable" and bool(options),
        affinity=Affinity(values.all_words(excluded), values.all_words(included)),
        has_fast_reroute=bool(block.at("fast-reroute")),
        has_auto_bandwidth=bool(block.at("auto-bandwidth")),
        has_soft_preemption=block.word("soft-preemption") == "true",
        makes_before_break=block.word("adaptive") != "false",
        open_to=(not is_disabled(block.at("igp-shortcut")), *(block.word(use) != "false" for use in _USES)),
        marks=block.at("class-forwarding").after("set").words()[:1],
        weight=block.number("load-balancing-weight", values.MAX_METRIC),
    )


def _option(hops: tuple[Hop, ...] | None, block: Block, lsp_ct: int) -> PathOption:
    if block.word("priority")[:1].isdigit():
        setup, hold = values.priority_pair(block, _DEFAULT_PRIORITIES)
    else:
        stated = (block.after(key).number(most=7) for key in ("setup-priority", "hold-priority"))
        setup, hold = (usual if own is None else own for own, usual in zip(stated, _DEFAULT_PRIORITIES, strict=True))
    ct = block.number("class-type", 7)
    kbps = 1000 * (block.number("bandwidth", values.MAX_KBPS // 1000) or 0)
    is_standby = bool(block.at("standby")) and block.word("standby") != "false"
    return PathOption(hops, kbps, lsp_ct if ct is None else ct, setup, hold, is_standby)
