"""What each router platform can express. These limits shape a plan before it is solved."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from larda.config.settings import Settings
from larda.errors import InputError, listed
from larda.network.model import Network, Router
from larda.network.router_setup import BUNDLE_TUNNELS, RouterSetup, router_setup
from larda.network.setup_limits import key_faults, setup_faults
from larda.units import mbps_text


@dataclass(frozen=True)
class Platform:
    title: str
    class_types: int = 8
    step_kbps: int = 1
    """An LSP's bandwidth is a multiple of this."""
    has_percent_bcs: bool = False
    max_link_kbps: int = 10**12
    max_lsp_kbps: int = 10**12
    last_tunnel: int = 65_535
    max_hops: int | None = None
    standby_reserves: bool = False
    """Whether a backup that is signalled in advance holds the LSP's bandwidth a second time."""
    mam_may_overlap: bool = True
    """Whether under Maximum Allocation the BCs may add up to more than the link."""
    has_tunnel_numbers: bool = False
    """Whether its commands know an LSP by its number, and not by its name."""
    splits_a_steered_class: bool = True
    """Whether one of several steered classes can have LSPs of unequal sizes to one destination."""


PLATFORMS = {
    "iosxe": Platform(
        "Cisco IOS XE",
        class_types=2,
        max_lsp_kbps=2**32 - 1,
        last_tunnel=BUNDLE_TUNNELS[0] - 1,
        standby_reserves=True,
        has_tunnel_numbers=True,
        splits_a_steered_class=False,
    ),
    "iosxr": Platform(
        "Cisco IOS XR", class_types=2, max_lsp_kbps=2**32 - 1, standby_reserves=True, has_tunnel_numbers=True
    ),
    "junos": Platform("Junos", class_types=4),
    "sros": Platform(
        "Nokia SR OS",
        step_kbps=1000,
        has_percent_bcs=True,
        max_lsp_kbps=6_400_000_000,
        max_hops=255,
        mam_may_overlap=False,
        splits_a_steered_class=False,
    ),
    "vrp": Platform(
        "Huawei VRP",
        max_link_kbps=4 * 10**9,
        max_lsp_kbps=4 * 10**9,
        last_tunnel=32_768,
        max_hops=32,
        mam_may_overlap=False,
        has_tunnel_numbers=True,
        splits_a_steered_class=False,
    ),
}
ANY_PLATFORM = Platform("no platform")
# An interface's name goes into commands as it is, so it may hold nothing that ends or quotes one.
_INTERFACE = re.compile(r"[A-Za-z0-9][A-Za-z0-9/._:-]{0,63}")
_OTHER_INTERFACES = {
    # The operator's own words, which its commands have between quotes.
    "sros": re.compile(r"[A-Za-z0-9][A-Za-z0-9/._: -]{0,62}[A-Za-z0-9]"),
    # A port that has several rates, as in 50|100GE0/1/0.
    "vrp": re.compile(r"([0-9]{1,3}\|){1,3}[0-9]{1,3}GE[0-9/.:]{1,30}"),
}


def is_writable_interface(platform: str | None, name: str) -> bool:
    return any(own.fullmatch(name) for own in (_INTERFACE, _OTHER_INTERFACES.get(platform or "", _INTERFACE)))


def platform_of(router: Router) -> Platform:
    return PLATFORMS.get(router.platform or "", ANY_PLATFORM)


def check_platforms(settings: Settings, network: Network) -> None:
    """Refuse classes, interfaces and addresses that the routers could not be configured with."""
    checks = (_class_faults, _interface_faults, _address_faults)
    if faults := [fault for check in checks for fault in check(settings, network)]:
        raise InputError(listed(faults))
    checked_setup(settings, network, None)


def checked_setup(settings: Settings, network: Network, deployed: RouterSetup | None) -> RouterSetup:
    """Return how the routers are to be set up, or refuse what one of their platforms cannot express."""
    setup = router_setup(settings, network, deployed)
    faults = list(key_faults(settings, network, list(PLATFORMS)))
    for name, router in {r.platform: r for r in reversed(network.routers) if r.platform}.items():
        faults += [f"{_place(settings, router)} {fault}" for fault in setup_faults(name, settings, setup)]
    if faults:
        raise InputError(listed(faults))
    return setup


def _place(settings: Settings, router: Router) -> str:
    title = platform_of(router).title
    return f"{settings.network.nodes}: {router.name} has the platform {router.platform}, and {title}"


def _class_faults(settings: Settings, network: Network) -> Iterator[str]:
    for router in {router.platform: router for router in reversed(network.routers)}.values():
        platform = platform_of(router)
        place = _place(settings, router)
        if settings.classes[-1].ct >= platform.class_types:
            yield (
                f"{place} has only the class types 0 to {platform.class_types - 1}, but the config has "
                f"CT{settings.classes[-1].ct}. Merge classes, or leave the platform empty to get neutral JSON."
            )
        total_percent = round(sum(c.bc_percent for c in settings.classes), 9)
        if settings.network.bc_model == "mam" and total_percent > 100 and not platform.mam_may_overlap:
            yield (
                f"{place} takes under Maximum Allocation no BCs that add up to more than the link, but the classes' "
                f"bc_percent add up to {total_percent:g}. Lower them to 100 in all, or set network.bc_model to rdm."
            )
        for class_type in settings.classes:
            if platform.has_percent_bcs and class_type.bc_percent % 1:
                yield (
                    f"{place} takes whole percentages, but CT{class_type.ct} has bc_percent "
                    f"{class_type.bc_percent:g}. Round it."
                )


def _interface_faults(settings: Settings, network: Network) -> Iterator[str]:
    seen = set()
    for link in network.links:
        place = f"{settings.network.links}, link {link.name}"
        for column, end, name in (("a_interface", link.a, link.a_interface), ("b_interface", link.b, link.b_interface)):
            router = network.routers[end]
            platform = platform_of(router)
            if link.capacity_kbps > platform.max_link_kbps:
                yield (
                    f"{place}: {platform.title} takes no BC above {mbps_text(platform.max_link_kbps)} Mbit/s. Split "
                    "the link."
                )
            is_unnumbered = link.capacity_kbps and not (link.a_address or link.b_address)
            if is_unnumbered and name and router.platform == "junos" and settings.routers.fast_reroute:
                yield f"{place}: Junos protects no unnumbered link. Number it, or turn routers.fast_reroute off."
            if not (name and router.platform):
                continue
            if not is_writable_interface(router.platform, name):
                yield f"{place}: {column} is {name!r}. Use only letters, digits and / . _ : - in an interface's name."
            if (end, name) in seen:
                yield f"{place}: {column} is {name!r}, which another link of {router.name} has too. Correct one."
            seen.add((end, name))


def _address_faults(settings: Settings, network: Network) -> Iterator[str]:
    """Find addresses that two routers have. A strict hop names an address, and would then mislead an LSP."""
    for router_id, count in Counter(router.router_id for router in network.routers).items():
        if router_id and count > 1:
            yield f"{settings.network.nodes}: {count} routers have the router_id {router_id}. Give each its own."
    owners: dict[str, int] = {}
    for link in network.links:
        for end, address in ((link.a, link.a_address), (link.b, link.b_address)):
            if address and owners.setdefault(address, end) != end:
                yield f"{settings.network.links}, link {link.name}: another router has {address} too. Correct one."
