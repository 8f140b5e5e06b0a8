"""How each platform tells the packets of a class: by DSCP, by EXP, or by a forwarding class."""

from collections.abc import Sequence

from larda.config.classes import ClassType

JUNOS_QUEUES = ("best-effort", "expedited-forwarding", "assured-forwarding", "network-control")
# What a scheduler map of larda's leaves to Junos's queue 3, if no class has that.
CONTROL_PERCENT = 5
# The forwarding classes of these platforms have fixed names.
_NAMES = {
    "sros": ("be", "l2", "af", "l1", "h2", "ef", "h1", "nc"),
    "vrp": ("be", "af1", "af2", "af3", "af4", "ef", "cs6", "cs7"),
}
# Where SR OS's default network policy puts each DSCP value. It puts any other in be.
_SROS_DSCPS = {
    "l2": (8,),
    "af": (10, 12, 14),
    "l1": (18, 20, 22, 26, 28, 30),
    "h2": (34, 36, 38),
    "ef": (46,),
    "h1": (48,),
    "nc": (56,),
}


def marks_of(platform: str | None, class_type: ClassType) -> tuple[str, ...]:
    """Return what selects a class's packets; nothing if the config does not say."""
    name = class_type.forwarding_class
    if platform == "junos" or name in _NAMES.get(platform or "", ()):
        return (name,) if name else ()
    return tuple(dict.fromkeys(_mark_of_dscp(platform, dscp) for dscp in sorted(class_type.dscp)))


def _mark_of_dscp(platform: str | None, dscp: int) -> str:
    precedence = dscp >> 3
    if platform == "sros":
        return next((name for name, dscps in _SROS_DSCPS.items() if dscp in dscps), "be")
    if platform == "vrp":
        return _NAMES["vrp"][precedence]
    return str(precedence if platform == "iosxe" else dscp)


def junos_queues(classes: Sequence[ClassType]) -> tuple[str, ...]:
    """Return the forwarding class of each of the four queues: the config's, or else the default."""
    stated = {c.ct: c.forwarding_class for c in classes}
    return tuple(stated.get(queue) or default for queue, default in enumerate(JUNOS_QUEUES))
