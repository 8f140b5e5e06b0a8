"""Refuse the settings that a platform in the network cannot express."""

from collections.abc import Iterator

from larda.config.settings import Settings
from larda.errors import did_you_mean
from larda.network.affinities import affinity_on
from larda.network.marks import CONTROL_PERCENT, junos_queues, marks_of
from larda.network.model import Network
from larda.network.router_setup import RouterSetup

_MAX_SROS_FORWARDING_SETS = 4
_MARKED_BY = {"junos": "a forwarding_class", "sros": "dscp or one of its forwarding classes"}
_MARKED_BY["vrp"] = _MARKED_BY["sros"]


def setup_faults(platform: str, settings: Settings, setup: RouterSetup) -> Iterator[str]:
    """Yield sentences that go on from the platform's name."""
    if setup.steering == "by_class":
        yield from _steering_faults(platform, settings)
    if platform == "junos" and settings.routers.write_schedulers:
        yield from _scheduler_faults(settings)
    yield from _protection_faults(platform, settings)


def _steering_faults(platform: str, settings: Settings) -> Iterator[str]:
    """CT0 takes the packets that no other class does, and so needs no mark."""
    owners: dict[str, int] = {}
    for class_type in settings.classes:
        marks = marks_of(platform, class_type)
        if class_type.ct and not marks:
            yield (
                f"cannot tell the packets of CT{class_type.ct} for steering by_class. Give that class "
                f"{_MARKED_BY.get(platform, 'dscp')}, or set routers.steering to none."
            )
        if shared := [mark for mark in marks if owners.setdefault(mark, class_type.ct) != class_type.ct]:
            yield (
                f"cannot steer CT{owners[shared[0]]} and CT{class_type.ct} apart, since it knows both as "
                f"{'EXP ' * (platform == 'iosxe')}{shared[0]}. Change dscp or forwarding_class of one."
            )
    if platform == "sros" and len(settings.classes) > _MAX_SROS_FORWARDING_SETS:
        yield (
            f"steers at most {_MAX_SROS_FORWARDING_SETS} classes, but the config has {len(settings.classes)}. Merge "
            "classes, or set routers.steering to none."
        )


def _scheduler_faults(settings: Settings) -> Iterator[str]:
    classes = settings.classes
    if unnamed := [c.ct for c in classes[1:] if not c.forwarding_class]:
        yield (
            f"needs for routers.write_schedulers the name of the forwarding class on queue {unnamed[0]}. Give it as "
            f"forwarding_class of CT{unnamed[0]}."
        )
    elif len(set(queues := junos_queues(classes)[: classes[-1].ct + 1])) < len(queues):
        yield f"would have one forwarding class on two queues: {', '.join(queues)}. Correct forwarding_class."
    is_mam = settings.network.bc_model == "mam"
    needed_percent = sum(c.bc_percent for c in (classes if is_mam else classes[1:2]))
    most_percent = 100 - CONTROL_PERCENT * (classes[-1].ct < 3)
    if needed_percent > most_percent:
        yield (
            f"has {most_percent}% of a link for the classes' queues, but their bc_percent may ask for "
            f"{needed_percent:g}%. Lower that, or turn routers.write_schedulers off."
        )


def _protection_faults(platform: str, settings: Settings) -> Iterator[str]:
    stated = settings.routers
    if platform == "iosxe" and stated.fast_reroute and stated.standby:
        yield "signals no standby with fast reroute. Turn routers.fast_reroute or routers.standby off."
    if platform in ("iosxe", "vrp") and stated.soft_preemption:
        yield "has no soft preemption with DS-TE. Turn routers.soft_preemption off."
    if platform == "vrp" and stated.last_resort and not stated.standby:
        yield "has a last resort only beside a standby. Turn routers.standby on, or routers.last_resort off."
    for class_type in settings.classes if stated.last_resort else ():
        affinity = affinity_on(platform, class_type)
        if affinity is None or (platform == "vrp" and any(affinity)):
            yield (
                f"cannot hold a path of its own choice to the admin groups of CT{class_type.ct}. Turn "
                "routers.last_resort off."
            )


def key_faults(settings: Settings, network: Network, platforms: list[str]) -> Iterator[str]:
    """Yield the keys of the `routers` section's tables that name nothing."""
    stated = settings.routers
    known = [*network.router_names, *platforms]
    for key in stated.loopback if isinstance(stated.loopback, dict) else ():
        if key not in known:
            yield f"routers.loopback: {key!r} is no router and no platform.{did_you_mean(key, known)} Correct it."
