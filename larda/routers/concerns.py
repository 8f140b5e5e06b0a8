"""What an operator must know of the routers' files, be they full configs or steps."""

import re
from collections.abc import Iterator

import numpy as np

from larda.concerns import Concern
from larda.config.classes import SPARE_TE_CLASSES
from larda.config.routers import RouterSettings
from larda.errors import some
from larda.network.affinities import affinity_on
from larda.network.platforms import PLATFORMS
from larda.network.router_setup import BYPASS_TUNNELS
from larda.plan.model import NO_BASELINE
from larda.routers.queues import queue_concerns
from larda.routers.state import RouterView, State
from larda.routers.steering import steering_concerns

_BUNDLE = re.compile(r"(ae|bundle-ether|be|port-channel|eth-trunk)[0-9]", re.IGNORECASE)
# Where the YANG model of IOS XE 17.15 stops.
_MAX_CONFIRMED_XE_BC_KBPS = 10_000_000


def router_concerns(old: RouterView | None, new: State, stated: RouterSettings) -> Iterator[Concern]:
    """`old` is None for a network without LSPs."""
    yield from _missing_configs(new)
    yield from steering_concerns(old, new)
    yield from queue_concerns(old, new, stated.queue_percent)
    yield from _bypass_numbers(old, new)
    lacking = [pair for pair in SPARE_TE_CLASSES if new.te_classes and pair not in new.te_classes]
    if new.setup.fast_reroute and lacking and new.configured:
        yield Concern(
            "te_class_map",
            f"The TE-class map lacks {lacking[0]}, which automatic bypasses may need, so fast reroute may protect "
            "nothing. Add it to routers.te_classes.",
        )
    what_if = new.plan.summary.what_if
    if what_if and what_if.baseline == NO_BASELINE and not stated.steering and new.configured:
        yield Concern(
            "steering",
            "Planned afresh, with routers.steering unset: these configs stop any deployed tunnel from attracting "
            "traffic. Set it to what the routers have, which after a plan of format 1 is legacy.",
        )
    on_xe = (own for name in _on(new, "iosxe") for own in new.interfaces[name])
    if large := sorted({own.link for own in on_xe if own.reservable_kbps > _MAX_CONFIRMED_XE_BC_KBPS}):
        yield Concern(
            "unconfirmed_limit",
            f"IOS XE may refuse a BC above 10 Gbit/s, as on {some(large, 3)}. Try such a line on your release first.",
        )


def router_warnings(state: State, stated: RouterSettings) -> Iterator[str]:
    if lacking := state.lacking:
        causes = {missing.split(" of ")[0]: f"{name} lacks {missing}" for name, missing in reversed(lacking.items())}
        yield f"{len(lacking):,} of {len(state.routers):,} routers get only neutral JSON: {'; '.join(causes.values())}."
    if state.configured and state.setup.steering == "none" and not (stated.steering or stated.templates):
        yield "The tunnels attract no traffic until routers.steering is by_class, or a policy of yours sends it."
    interfaces = (own for name in state.configured for own in state.interfaces[name])
    if bundles := sorted({own.link for own in interfaces if _BUNDLE.match(own.name)}):
        yield (
            f"BCs are absolute, and stay when a bundle loses a member, as on {some(bundles, 3)}. Set its minimum of "
            "links so that it goes down instead, or plan again with what is left."
        )
    yield from _affinity_warnings(state)


def _missing_configs(state: State) -> Iterator[Concern]:
    """Yield a concern if applying every config would leave out routers that have a platform."""
    left_out = [name for name in state.lacking if state.routers[name].platform]
    if left_out and state.configured:
        yield Concern(
            "missing_config",
            f"Other routers get a config, but not {some(left_out)}: {left_out[0]} lacks "
            f"{state.lacking[left_out[0]]}. Add what is missing, or configure them from their JSON files.",
        )


def _bypass_numbers(old: RouterView | None, new: State) -> Iterator[Concern]:
    routers = _on(new, "iosxr") if new.setup.fast_reroute else []
    tunnels = new.plan.lsps["tunnel"].to_numpy()
    clashing = [name for name in routers if np.any(tunnels[new.rows_of[name]] >= BYPASS_TUNNELS[0])]
    if affected := routers if old and not old.setup.fast_reroute else clashing:
        yield Concern(
            "tunnel_numbers",
            f"Fast reroute numbers the bypasses of {some(affected)} from {BYPASS_TUNNELS[0]} to {BYPASS_TUNNELS[-1]}, "
            "in place of any range of yours. See that no other tunnel has such a number.",
        )


def _affinity_warnings(state: State) -> Iterator[str]:
    ruled = [c for c in state.classes if c.exclude_admin_groups or c.include_admin_groups]
    platforms = {state.routers[name].platform or "" for name in state.configured}
    forms = [(platform, affinity_on(platform, c)) for platform in sorted(platforms) for c in ruled]
    if any(affinity for _, affinity in forms):
        yield "Tunnels name their class's admin groups. The routers must know those, on the same links as the plan."
    if mute := list(dict.fromkeys(PLATFORMS[platform].title for platform, affinity in forms if affinity is None)):
        yield f"On {some(mute)} only the strict paths keep to some admin groups, since no statement can name them."


def _on(state: RouterView, platform: str) -> list[str]:
    return [name for name in state.configured if state.routers[name].platform == platform]
