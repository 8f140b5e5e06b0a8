"""Choose the routers of the project, and the settings that follow from them."""

from collections.abc import Sequence
from dataclasses import replace

from larda.errors import InputError
from larda.importers.routers.findings import Findings
from larda.importers.routers.links import distinct
from larda.importers.routers.lsps import Row
from larda.importers.routers.pairing import rsvp_interfaces
from larda.routers.saved.model import SavedRouter
from larda.routers.saved.names import cell_text

_TUNNEL_STARTS = range(1000, 32_001, 1000)
_TUNNELS_WANTED = 5000
_PLATFORMS_WITH_TUNNELS = ("iosxe", "iosxr", "vrp")


def te_routers(saved: Sequence[SavedRouter], findings: Findings) -> list[SavedRouter]:
    """Return the routers that run RSVP, each once, under safe and distinct names and in their order."""
    by_identity: dict[str, SavedRouter] = {}
    for router in saved:
        if not (rsvp_interfaces(router) or router.lsps):
            findings.about(router.name, "A router with no RSVP interface and no LSP is left out.")
            continue
        first = by_identity.setdefault(router.router_id or f"{router.place}", router)
        if first is not router and first != router:
            raise InputError(
                f"{router.place.path}: has the router id {router.router_id}, as {first.place.path} has, but is another "
                "config. Keep one file for each router."
            )
        if first is not router:
            findings.about(router.place.path.name, "A file that says the same of a router as another is read once.")
        if not router.router_id:
            findings.about(router.name, "A router has no router id. Add it to nodes.csv, or no LSP can end there.")
        for doubt in router.doubts:
            findings.doubt(doubt)
    routers = list(by_identity.values())
    names = distinct(cell_text(router.name) for router in routers)
    changed = (name for name, router in zip(names, routers, strict=True) if name != router.name)
    findings.about_each(changed, "A host name that is unsafe in a table, or that two routers have, is changed.")
    return sorted((replace(own, name=name) for own, name in zip(routers, names, strict=True)), key=lambda own: own.name)


def loopbacks(routers: Sequence[SavedRouter]) -> dict[str, str]:
    """Return the interface that has the router id, for the routers whose tunnels borrow its address."""
    return {
        router.name: interface.name
        for router in routers
        for interface in router.interfaces.values()
        if router.platform in _PLATFORMS_WITH_TUNNELS and interface.is_loopback and interface.name.isalnum()
        if any(str(address.ip) == router.router_id for address in interface.addresses)
    }


def first_tunnel(routers: Sequence[SavedRouter], rows: Sequence[Row], findings: Findings) -> int:
    """Return a number from which the planner's count meets no automatic tunnel, and none that the table lacks."""
    listed = {(row.lsp.src, row.lsp.tunnel) for row in rows}
    taken, highest = [], []
    for src, router in enumerate(routers):
        numbers = [lsp.tunnel for lsp in router.lsps if lsp.tunnel is not None]
        unlisted = [range(number, number + 1) for number in numbers if (src, number) not in listed]
        taken.append([*router.taken_tunnels, *unlisted])
        highest.append(max((number for number in numbers if (src, number) in listed), default=0))

    def free_numbers(first: int) -> int:
        # The planner counts on from a router's highest listed tunnel.
        starts = (max(first, own + 1) for own in highest)
        gaps = (
            own.start - start for start, ranges in zip(starts, taken, strict=True) for own in ranges if own.stop > start
        )
        return min([_TUNNELS_WANTED, *gaps])

    first = max(_TUNNEL_STARTS, key=free_numbers)
    if free_numbers(first) < _TUNNELS_WANTED:
        findings.add(
            f"From routers.first_tunnel on, some router has only {max(free_numbers(first), 0):,} numbers before those "
            "of automatic or unlisted tunnels. Check the plan's tunnel numbers before you apply it."
        )
    return first
