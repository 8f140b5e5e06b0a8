"""Take links, SRLGs and routers out of a network, as if the files lacked them."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from larda.errors import InputError, some
from larda.network.existing import with_guessed_paths
from larda.network.model import Network

# What a name may start with, as in "link:AB", where it alone would fit two things.
_KINDS = {"link": "link", "srlg": "srlg", "node": "node", "router": "node"}

Part = tuple[str, str]
"""A kind of failure, and a name."""


def parts_named(network: Network, texts: Sequence[str]) -> list[Part]:
    """Return what each name stands for, sorted, or raise."""
    return sorted({part_named(network, text.strip()) for text in texts if text.strip()})


def part_named(network: Network, text: str) -> Part:
    spellings = [
        *((("link", name), name) for name in network.link_names),
        *((("srlg", name), name) for link in network.links for name in link.srlgs),
        *((("node", r.name), name) for r in network.routers for name in (r.name, *r.aliases)),
    ]
    prefix, _, rest = text.partition(":")
    for kind, name in ((None, text), (_KINDS.get(prefix.casefold(), ""), rest)):
        for fold in (str, str.casefold):
            found = sorted({part for part, own in spellings if fold(own) == fold(name) and kind in (None, part[0])})
            if len(found) > 1:
                choices = " or ".join(repr(":".join(part)) for part in found)
                raise InputError(f"{text!r} names more than one thing. Write {choices}.")
            if found:
                return found[0]
    by_folded = {name.casefold(): name for _, name in spellings}
    nearest = (repr(by_folded[name]) for name in get_close_matches(text.casefold(), by_folded, n=3, cutoff=0))
    raise InputError(f"{text!r} is no link, SRLG or router of this network. The nearest are {', '.join(nearest)}.")


def links_of(network: Network, parts: Sequence[Part]) -> list[bool]:
    """Tell for each link whether it goes with one of these parts."""
    names = network.router_names
    return [
        not {
            ("link", link.name),
            ("node", names[link.a]),
            ("node", names[link.b]),
            *(("srlg", name) for name in link.srlgs),
        }.isdisjoint(parts)
        for link in network.links
    ]


def without(network: Network, parts: Sequence[Part]) -> Network:
    """Return the rest. An existing LSP goes with either of its ends, and one that loses a link gets a guessed path."""
    if not parts:
        return network
    is_gone = links_of(network, parts)
    routers = [index for index, name in enumerate(network.router_names) if ("node", name) not in parts]
    if all(is_gone):
        raise InputError(f"Without {some([name for _, name in parts])}, no link is left. Take less out.")
    new = {old: index for index, old in enumerate(routers)}
    existing = tuple(
        replace(lsp, links=(), is_guess=True) if any(is_gone[link] for link in lsp.links) else lsp
        for lsp in network.existing
        if lsp.src in new and lsp.dst in new
    )
    rest = replace(network, existing=existing).with_links([link for link, gone in enumerate(is_gone) if not gone])
    _refuse_lost_routes(network, rest, set(routers))
    rest = replace(
        rest,
        routers=tuple(network.routers[index] for index in routers),
        links=tuple(replace(link, a=new[link.a], b=new[link.b]) for link in rest.links),
        routes=tuple(replace(route, src=new[route.src], dst=new[route.dst]) for route in rest.routes),
        existing=tuple(replace(lsp, src=new[lsp.src], dst=new[lsp.dst]) for lsp in rest.existing),
    )
    routed = tuple(with_guessed_paths(rest, rest.existing))
    if cut_off := [lsp.name for lsp in routed if lsp.kbps and not lsp.links]:
        raise InputError(f"No path is left for the existing LSPs {some(cut_off)}. Take less out.")
    return replace(rest, existing=routed)


def _refuse_lost_routes(whole: Network, rest: Network, routers: set[int]) -> None:
    """Raise if a demand loses all its listed routes, since it would then be free to take any path."""
    left = {(route.class_index, route.src, route.dst) for route in rest.routes}
    for route in whole.routes:
        if {route.src, route.dst} <= routers and (route.class_index, route.src, route.dst) not in left:
            src, dst = whole.router_names[route.src], whole.router_names[route.dst]
            raise InputError(
                f"Every route that network.routes lists from {src} to {dst} needs a link that is taken out. List "
                "another."
            )
