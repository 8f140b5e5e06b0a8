"""Junos: the LSPs and their paths."""

import re

from larda.routers.saved.dialects import values
from larda.routers.saved.model import Affinity, Hop, PathOption, SavedLsp
from larda.routers.saved.syntax.statements import Block

_DEFAULT_PRIORITIES = (7, 0)
_LSP_KEYWORDS = """adaptive admin-down admin-group admin-group-extended apply-groups apply-groups-except
    associate-backup-pe-groups associate-lsp auto-bandwidth backup bandwidth class-of-service conditional-metric
    corouted-bidirectional corouted-bidirectional-passive cross-credibility-cspf description disable egress-protection
    entropy-label exclude-srlg fast-reroute from hop-limit in-place-lsp-bandwidth-update install inter-domain
    ldp-tunneling least-fill link-protection lsp-attributes lsp-external-controller metric most-fill no-cspf
    no-decrement-ttl no-install-to-address no-record no-self-ping node-link-protection oam optimize-hold-dead-delay
    optimize-timer p2mp policing preference primary priority random record retry-limit retry-timer revert-timer
    secondary self-ping-duration soft-preemption standby template to traceoptions track-igp-metric
    ultimate-hop-popping"""
# What follows one of these on a line is its own. After any other keyword, a line may go on with the LSP's next.
_BLOCKS = """admin-group admin-group-extended associate-lsp auto-bandwidth fast-reroute lsp-attributes oam p2mp policing
    primary secondary traceoptions"""
_KEYWORDS = frozenset(_LSP_KEYWORDS.split())
_LEAF_KEYWORDS = _KEYWORDS - set(_BLOCKS.split())
_PROTECTIONS = ("fast-reroute", "link-protection", "node-link-protection")
GROUP_KEYS = ("admin-group", "admin-group-extended")
_MOVES_OR_RESIZES = (
    *GROUP_KEYS,
    "auto-bandwidth",
    "hop-limit",
    "lsp-external-controller",
    "primary",
    "secondary",
    "standby",
)


def lsps_of(mpls: Block) -> list[SavedLsp]:
    mpls.at("container-label-switched-path").doubt("the members of a container LSP are in no config")
    mpls.at("lsp-external-controller").doubt(values.CONTROLLED)
    mpls.at("static-label-switched-path").after("bandwidth").doubt("what a static LSP reserves is not counted")
    paths = {name: _hops(block) for name, block in mpls.each("path").items()}
    blocks = dict(mpls.each("label-switched-path"))
    for key, inherited in blocks.pop(values.NEW_LSP).children.items():
        if key in _MOVES_OR_RESIZES:
            inherited.doubt(values.INHERITED)
    for key in (*GROUP_KEYS, "hop-limit", "standby"):
        mpls.at(key).doubt(values.INHERITED)
    return [_lsp(name, block, mpls, paths) for name, block in blocks.items() if not block.at("template")]


def _hops(path: Block) -> tuple[Hop, ...] | None:
    return values.whole_path(
        Hop(values.address(hop, text), "loose" if hop.word() == "loose" else "strict")
        for text, hop in path.children.items()
        if not text.startswith("apply-groups")
    )


def _lsp(name: str, stated: Block, mpls: Block, paths: dict[str, tuple[Hop, ...] | None]) -> SavedLsp:
    lsp = _with_leaves_apart(stated)
    lsp.doubt_all_but(_KEYWORDS, "an LSP")
    detours = lsp.at("fast-reroute")
    (detours.after("bandwidth") + detours.after("bandwidth-percent")).doubt(values.BYPASSES)
    both_ways = lsp.at("corouted-bidirectional")
    both_ways.doubt("what a bidirectional LSP reserves on its way back is not counted")
    primaries = list(lsp.each("primary").items())[-1:]
    named = [(path, _with_leaves_apart(own)) for path, own in (*primaries, *lsp.each("secondary").items())]
    options = [
        _option(paths.get(path), [mpls, lsp, own], is_secondary=position >= len(primaries))
        for position, (path, own) in enumerate(named)
    ]
    levels = (mpls, lsp, *(own for _, own in named[:1]))
    plain, extended = (
        next((own.at(key) for own in reversed(levels) if own.at(key)), lsp.at(key)) for key in GROUP_KEYS
    )
    groups = plain + extended
    return SavedLsp(
        name,
        lsp.opening,
        values.address(lsp.at("to")),
        options or [_option((), [mpls, lsp], is_secondary=False)],
        is_up=not (lsp.at("disable") or mpls.at("disable")),
        affinity=Affinity(*(values.all_words(groups.at(key)) for key in ("exclude", "include-any", "include-all"))),
        has_fast_reroute=any(map(lsp.at, _PROTECTIONS)),
        has_auto_bandwidth=bool(lsp.at("auto-bandwidth")),
        has_soft_preemption=bool(lsp.at("soft-preemption")),
        makes_before_break=any(level.at("adaptive") for level in levels),
        open_to=(not lsp.at("no-install-to-address"),),
        is_replaceable=not (lsp.at("p2mp") or both_ways),
        has_dependants=bool(lsp.at("ldp-tunneling") or lsp.at("install")),
    )


def _with_leaves_apart(block: Block) -> Block:
    """A line that was typed may set several things: `to 192.0.2.1 bandwidth 10m no-cspf primary east`."""
    return block.split_after(_LEAF_KEYWORDS, _KEYWORDS)


def _option(hops: tuple[Hop, ...] | None, levels: list[Block], *, is_secondary: bool) -> PathOption:
    """Take each value from the innermost level that states it: the path, the LSP, or the protocol."""

    def innermost(key: str) -> Block:
        return next((level for level in reversed(levels) if level.at(key)), levels[-1])

    kbps, ct = _bandwidth(innermost("bandwidth").at("bandwidth"))
    least_kbps = values.rate_kbps(levels[1].at("auto-bandwidth minimum-bandwidth")) or 0
    priorities = values.priority_pair(innermost("priority"), _DEFAULT_PRIORITIES)
    is_standby = is_secondary and bool(innermost("standby").after("standby"))
    return PathOption(hops, max(kbps, least_kbps), ct, *priorities, is_standby)


def _bandwidth(bandwidth: Block) -> tuple[int, int]:
    """Return the kbit/s and the class type."""
    kbps_by_ct = {}
    for line in bandwidth.with_leaves_apart(("ct0", "ct1", "ct2", "ct3")).lines():
        ct = re.fullmatch("ct([0-3])", line.word())
        kbps_by_ct[int(ct[1]) if ct else 0] = values.rate_kbps(line.at(ct[0]) if ct else line) or 0
    if len(kbps_by_ct) > 1:
        bandwidth.doubt("an LSP has several class types, and all its bandwidth is counted in the highest")
    return min(sum(kbps_by_ct.values()), values.MAX_KBPS), max(kbps_by_ct, default=0)
