"""How the routers are set up, besides their BCs and LSPs. A plan stores this, and the next one starts from it."""

from dataclasses import dataclass, field

from larda.config.routers import Steering
from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.model import Network

# Above larda's own tunnels on IOS XE, and below that platform's automatic ones.
BUNDLE_TUNNELS = range(60_000, 64_336)
# Where IOS XR is told to number its automatic bypasses.
BYPASS_TUNNELS = range(64_336, 65_536)
_LOOPBACKS = {"iosxe": "Loopback0", "iosxr": "Loopback0", "vrp": "LoopBack0"}


@dataclass(frozen=True)
class RouterSetup:
    steering: Steering = "none"
    writes_schedulers: bool = False
    fast_reroute: bool = False
    last_resort: bool = False
    soft_preemption: bool = False
    igp: str | None = None
    loopbacks: dict[str, str] = field(default_factory=dict)
    """By router, where the config states one."""
    bundle_tunnels: dict[str, int] = field(default_factory=dict)
    """By destination: the number of the master tunnel through which IOS XE steers classes."""
    has_router_id_hops: bool = True
    """Whether a hop without an address may name the next router."""

    def loopback(self, router: str, platform: str | None) -> str:
        """Return the interface that lends a router's tunnels their address; none where they need none."""
        return self.loopbacks.get(router, _LOOPBACKS[platform]) if platform in _LOOPBACKS else ""


SETUP_OF_FORMAT_1 = RouterSetup("legacy", writes_schedulers=True, has_router_id_hops=False)


def router_setup(settings: Settings, network: Network, deployed: RouterSetup | None) -> RouterSetup:
    """Return the config's set-up. Where steering or schedulers are not stated, they stay as they are deployed."""
    stated = settings.routers
    held = deployed or RouterSetup()
    steering = stated.steering or held.steering
    has_own_scheduler = bool(stated.templates and (stated.templates / "junos" / "scheduler.j2").is_file())
    writes_schedulers = held.writes_schedulers or has_own_scheduler
    has_bundles = steering == "by_class" and any(router.platform == "iosxe" for router in network.routers)
    return RouterSetup(
        steering,
        writes_schedulers if stated.write_schedulers is None else stated.write_schedulers,
        stated.fast_reroute,
        stated.last_resort,
        stated.soft_preemption,
        stated.igp,
        _loopbacks(stated.loopback, network),
        _bundle_tunnels(network, held.bundle_tunnels) if has_bundles else {},
    )


def _loopbacks(stated: str | dict[str, str] | None, network: Network) -> dict[str, str]:
    """A router's own name comes before its platform's."""
    if not isinstance(stated, dict):
        return dict.fromkeys(network.router_names, stated) if stated else {}
    found = {router.name: stated.get(router.name) or stated.get(router.platform or "") for router in network.routers}
    return {router: name for router, name in found.items() if name}


def _bundle_tunnels(network: Network, held: dict[str, int]) -> dict[str, int]:
    taken = {*held.values(), *(lsp.tunnel for lsp in network.existing)}
    free = [number for number in reversed(BUNDLE_TUNNELS) if number not in taken]
    if len(free) < len(set(network.router_names) - held.keys()):
        raise InputError(
            f"routers.steering is by_class, for which IOS XE needs a tunnel number per destination from "
            f"{BUNDLE_TUNNELS[0]} to {BUNDLE_TUNNELS[-1]}, and too few are free. Set it to none."
        )
    return {name: held.get(name) or free.pop() for name in network.router_names}
