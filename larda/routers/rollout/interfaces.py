"""The BCs of each interface during a rollout: raised in the first step, and lowered in the last."""

from collections import Counter
from dataclasses import replace

import numpy as np

from larda.network.platforms import platform_of
from larda.routers.edit import Edits
from larda.routers.parts import Interface
from larda.routers.state import RouterView
from larda.units import Ints


def change_interfaces(old: RouterView, new: RouterView, peak_kbps: Ints, first: Edits, last: Edits) -> None:
    """Raise each BC in the first step, and give it its new value in the last.

    A link that gets another interface has that on both, since either may be the one in use.
    """
    before = _interfaces_by_name(old) if old.deployed.is_set_up else {}
    after = _interfaces_by_name(new)
    by_link = {(i.router, i.link): i for i in after.values()}
    for key in sorted(before.keys() | after.keys()):
        was = before.get(key)
        wanted = after.get(key)
        successor = wanted or (was and by_link.get((was.router, was.link)))
        between = replace(_raised(was, successor, peak_kbps, new), name=key[1]) if successor else was
        for edits, pair in ((first, (was, between)), (last, (between, wanted))):
            if pair[0] != pair[1]:
                edits[key[0]].interfaces.append(pair)


def _interfaces_by_name(state: RouterView) -> dict[tuple[str, str, str], Interface]:
    """Key interfaces by router and name; also by link where those do not tell them apart, as without a platform."""
    interfaces = [interface for own in state.interfaces.values() for interface in own]
    uses = Counter((i.router, i.name) for i in interfaces)
    return {(i.router, i.name, "" if i.name and uses[i.router, i.name] == 1 else i.link): i for i in interfaces}


def _raised(was: Interface | None, wanted: Interface, peak_kbps: Ints, state: RouterView) -> Interface:
    """Return the interface with the largest of its old BCs, its new ones, and the most that is ever reserved.

    Where the BCs may not add up to more than the link, they may have to make do with the last.
    """
    ends = [own for own in (was, wanted) if own]
    count = max(len(own.bcs_kbps) for own in ends)
    needs_kbps = np.array([*(own.bcs_kbps + (0,) * (count - len(own.bcs_kbps)) for own in ends)])
    needs_kbps = np.vstack([needs_kbps, peak_kbps[:count, wanted.arc]])
    capacities_kbps = np.array([[own.capacity_kbps] for own in (*ends, wanted)])
    roomy = _covering(wanted, needs_kbps, capacities_kbps, state)
    if not is_overcommitted(roomy, state):
        return roomy
    needs_kbps[:-1] = 0
    return _covering(wanted, needs_kbps, capacities_kbps, state)


def _covering(wanted: Interface, needs_kbps: Ints, capacities_kbps: Ints, state: RouterView) -> Interface:
    """Return the interface with BCs that meet every row of needs, each at its own capacity."""
    capacity_kbps = int(capacities_kbps.max())
    if platform_of(state.routers[wanted.router]).has_percent_bcs:
        # The router applies a percentage to whichever capacity the link has at the time, so it must do for both.
        percents = np.minimum(-(-100 * needs_kbps // capacities_kbps), 100).max(axis=0)
        return replace(wanted, capacity_kbps=capacity_kbps, bcs_kbps=tuple((percents * capacity_kbps // 100).tolist()))
    # Under Maximum Allocation the capacity is a limit of its own, and so is lowered last too.
    capacity_kbps = capacity_kbps if wanted.bc_model == "mam" else wanted.capacity_kbps
    return replace(wanted, capacity_kbps=capacity_kbps, bcs_kbps=tuple(needs_kbps.max(axis=0).tolist()))


def is_overcommitted(interface: Interface, state: RouterView) -> bool:
    """Tell whether its BCs add up to more than the link, on a platform that refuses that."""
    platform = platform_of(state.routers[interface.router])
    if interface.bc_model != "mam" or platform.mam_may_overlap:
        return False
    if platform.has_percent_bcs:
        return sum(interface.shares_percent) > 100
    return sum(interface.bcs_kbps) > interface.capacity_kbps
