"""The lines of larda's that no field of a saved router holds: its policies, load sharing and local protection.

They are compared as text, in one form for what larda writes and what a router prints.
"""

import re
from collections.abc import Iterator, Sequence

from larda.routers.saved.syntax.statements import Statement

# Each takes only the words that must agree. A router may print more of them.
_PATTERNS = {
    "iosxe": (
        r"mpls traffic-eng auto-tunnel backup",
        r"interface tunnel\d+ ip unnumbered \S+",
        r"interface tunnel6\d{4} (shutdown|tunnel (mode|destination|mpls traffic-eng exp-bundle) .+)",
        r"interface tunnel6\d{4} tunnel mpls traffic-eng autoroute announce",
    ),
    "iosxr": (
        r"mpls traffic-eng (load-share unequal|soft-preemption|auto-tunnel backup tunnel-id .+)",
        r"mpls traffic-eng interface \S+ auto-tunnel backup",
        r"ipv4 unnumbered mpls traffic-eng \S+",
        r"interface tunnel-te\d+ (ipv4 unnumbered|load-share) \S+",
        r"class-map type traffic match-any larda-\S+ match .+",
        r"policy-map type pbr larda-\S+ class type traffic \S+ set .+",
    ),
    "junos": (
        r"protocols rsvp (load-balance bandwidth|interface \S+ link-protection(?! disable))",
        r"class-of-service forwarding-policy next-hop-map larda-\S+ .*lsp-next-hop .+",
        r"policy-options policy-statement larda-\S+ (from|then) .+",
        r"routing-options forwarding-table export larda-\S+",
        r"class-of-service schedulers larda-\S+ (priority|(buffer-size|transmit-rate) percent) \S+",
        r"class-of-service scheduler-maps larda-\S+ forwarding-class \S+ scheduler larda-control",
    ),
    "sros": (
        r"router base class-forwarding true",
        r"router base mpls class-forwarding-policy larda-\S+ (default-set|fc \S+ forwarding-set) \S+",
        r"router base mpls lsp \S+ (path-computation-method|class-forwarding forwarding-set policy) \S+",
    ),
    "vrp": (
        r"(load-balance unequal-cost enable|mpls te auto-frr.*)",
        r"interface tunnel\d+ (ip address unnumbered interface|(isis|ospf) enable|mpls te tunnel-id) \S+",
        r"interface tunnel\d+ mpls te (igp metric .+|backup hot-standby overlap-path)",
    ),
}
_REGEXES = {platform: re.compile(f"(?:{'|'.join(own)})(?= |$)") for platform, own in _PATTERNS.items()}
_DSCP_OF_NAME = (
    {"default": 0, "ef": 46}
    | {f"cs{selector}": 8 * selector for selector in range(8)}
    | {f"af{selector}{drop}": 8 * selector + 2 * drop for selector in range(1, 5) for drop in range(1, 4)}
)


def fixed_lines(platform: str, statements: Sequence[Statement]) -> frozenset[str]:
    matches = (_REGEXES[platform].match(" ".join(own.words).casefold()) for own in statements)
    return frozenset(line for match in matches if match for line in _in_one_form(match[0]))


def _in_one_form(line: str) -> Iterator[str]:
    start, _, dscps = line.replace(" match dscp ipv4 ", " match dscp ").partition(" match dscp ")
    if dscps:
        yield from (f"{start} match dscp {_DSCP_OF_NAME.get(dscp, dscp)}" for dscp in dscps.split())
    else:
        yield line.replace(".0 link-protection", " link-protection").replace("balance per-flow", "balance per-packet")
