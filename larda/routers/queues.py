"""Junos has no BC statement. It takes each class's bandwidth from the interface's scheduler map."""

from collections.abc import Iterator, Sequence

import numpy as np

from larda.concerns import Concern
from larda.errors import some
from larda.network.paths import take_paths
from larda.routers.parts import Interface
from larda.routers.state import RouterView


def queue_concerns(old: RouterView | None, new: RouterView, queue_percent: Sequence[float]) -> Iterator[Concern]:
    routers = [name for name in new.configured if new.routers[name].platform == "junos"]
    if not (routers and new.te_classes):
        return
    did_write = bool(old and old.setup.writes_schedulers)
    if new.setup.writes_schedulers:
        yield from _of_larda(new, routers, replaces_the_operators=bool(old) and not did_write)
        return
    if did_write:
        yield Concern(
            "manual_step",
            f"larda no longer writes the schedulers of {some(routers)}, and leaves its last ones in place. Put yours "
            "back before the first step.",
        )
    yield from _of_the_operator(new, routers, queue_percent)


def _of_larda(state: RouterView, routers: list[str], *, replaces_the_operators: bool) -> Iterator[Concern]:
    if replaces_the_operators:
        yield Concern(
            "junos_queues",
            f"The scheduler files replace your scheduler maps on the links of {some(routers)}, and no step puts those "
            "back. Save them first.",
        )
    elif unnamed := [f"CT{c.ct}" for c in state.classes[1:] if not c.forwarding_class]:
        yield Concern(
            "junos_queues",
            f"The scheduler files of {some(routers)} take Junos's default name for the queue of {some(unnamed)}. If "
            "you mark packets otherwise, they get another class's share. Give each class its forwarding_class.",
        )


def _of_the_operator(state: RouterView, routers: list[str], queue_percent: Sequence[float]) -> Iterator[Concern]:
    """Under Russian Dolls, BC0 is the interface's own `bandwidth`, so only the higher classes depend on queues."""
    is_nested = state.network.bc_model == "rdm"
    short: dict[str, int] = {}
    for class_type in state.classes[is_nested:]:
        ct = class_type.ct
        percent = sum(queue_percent[ct:] if is_nested else queue_percent[ct : ct + 1])
        for interface in _crossed_by(state, ct, routers):
            if 100 * interface.bcs_kbps[ct] > percent * interface.capacity_kbps:
                short[f"{interface.name} of {interface.router}"] = ct
    if not short:
        return
    if queue_percent:
        finding = f"routers.queue_percent gives less than the plan's BC{min(short.values())}"
        remedy = "Raise the queues' shares, or lower bc_percent to what they give."
    else:
        finding = "larda leaves your schedulers alone, and does not know whether they give the plan's BCs"
        remedy = "State the shares of queues 0 to 3 in routers.queue_percent, or set routers.write_schedulers."
    yield Concern(
        "junos_queues",
        f"Junos takes its BCs from the queues. {finding} on {some(sorted(short), 3)}, so LSPs may be refused there; by "
        f"default queues 1 and 2 have nothing. {remedy}",
    )


def _crossed_by(state: RouterView, ct: int, routers: list[str]) -> list[Interface]:
    """Return the routers' interfaces that a primary or a backup of a class leaves by."""
    rows = np.flatnonzero(state.deployed.lsps["ct"].to_numpy() == ct)
    is_crossed = np.zeros(len(state.network.arc_link), np.bool_)
    for paths in (state.primary, state.backup):
        is_crossed[state.network.direction_arc[take_paths(paths, rows).directions]] = True
    return [interface for router in routers for interface in state.interfaces[router] if is_crossed[interface.arc]]
