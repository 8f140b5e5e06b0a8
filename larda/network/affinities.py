"""A class's admin groups, in the form in which a platform can put them on a tunnel."""

import re
from typing import NamedTuple

from larda.config.classes import ClassType

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._-]{0,31}")
_BIT = re.compile(r"[12]?[0-9]|3[01]")


class Affinity(NamedTuple):
    """Either names, or a value under a mask. The default allows any link."""

    exclude: tuple[str, ...] = ()
    include: tuple[str, ...] = ()
    value: int = 0
    mask: int = 0


ANY_LINK = Affinity()


def affinity_on(platform: str | None, class_type: ClassType) -> Affinity | None:
    """Return None if the platform cannot say it. The strict paths keep to the groups all the same."""
    exclude = tuple(sorted(set(class_type.exclude_admin_groups)))
    include = tuple(sorted(set(class_type.include_admin_groups) - set(exclude)))
    if not (exclude or include):
        return ANY_LINK
    # Cisco asks a link for all the groups that a tunnel includes, and the class asks for any.
    if platform in ("iosxr", "iosxe") and len(include) > 1:
        return None
    if platform in ("iosxr", "iosxe", "vrp") and all(map(_BIT.fullmatch, exclude + include)):
        value, mask = (sum(1 << int(bit) for bit in bits) for bits in (include, exclude + include))
        return Affinity(value=value, mask=mask)
    if platform != "iosxe" and all(map(_NAME.fullmatch, exclude + include)):
        return Affinity(exclude, include)
    return None
