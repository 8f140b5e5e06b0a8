"""What the routers hold, by name. A plan is only one way to know it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from larda.config.classes import ClassType, TeClass, te_classes
from larda.network.model import Network
from larda.network.renames import matched_by_label, matched_links, names_today
from larda.network.router_setup import RouterSetup
from larda.network.stored import links_renamed
from larda.units import Flags


@dataclass(frozen=True)
class PlanFacts:
    """What is known of a state only if a plan made it. The tables are the plan's own."""

    id: str
    demands: pa.Table
    multipliers: pa.Table | None
    move_saving_percent: float
    retired_routers: frozenset[str]


@dataclass(frozen=True)
class DeployedState:
    network: Network
    """As it was when the routers were set up."""
    classes: tuple[ClassType, ...]
    lsps: pa.Table
    """name (any, but unique), tunnel, ct, src, dst, bandwidth_kbps, and path and backup_path as lists of link names.

    The columns path_name and backup_path_name may name the explicit paths, which otherwise have larda's names.
    The column is_standby may flag the backups that are signalled in advance.
    """
    bcs: pa.Table
    """A row per arc of the network, in its order: link, src, dst, and bc<n>_kbps for each CT n."""
    router_labels: Mapping[str, str] = field(default_factory=dict)
    """By router: what stands for it in the names that larda gives."""
    plan: PlanFacts | None = None
    stated_te_classes: list[TeClass] | None = None
    is_set_up: bool = True
    """Otherwise the routers have nothing of larda's yet, and what BCs they have is unknown."""
    setup: RouterSetup = field(default_factory=RouterSetup)
    drained_links: tuple[int, ...] = ()
    """Those of its links that the next plan does without, although they still work."""

    @property
    def te_classes(self) -> list[TeClass]:
        """Return the TE-class map, which is empty under plain TE. Unless it is stated, it follows from the classes."""
        return te_classes(self.classes) if self.stated_te_classes is None else self.stated_te_classes

    def without_own_lsps(self, today: Network) -> Network:
        """Return a network whose existing LSPs lack this state's, which an import of the routers lists too."""
        if not today.existing:
            return today
        own = set(zip(self.lsps["src"].to_pylist(), self.lsps["name"].to_pylist(), strict=True))
        others = (lsp for lsp in today.existing if (today.router_names[lsp.src], lsp.name) not in own)
        return replace(today, existing=tuple(others))

    def retired_routers(self, today: Network) -> frozenset[str]:
        """Return the routers that are gone, now or earlier. Their samples stay in the window for weeks."""
        earlier = self.plan.retired_routers if self.plan else frozenset()
        return earlier.union(self.network.router_names).difference(today.router_names)

    def draining(self, filed: Network, rest: Network) -> "DeployedState":
        """Note the links that a what-if takes out of the files' network, if they are still as they were deployed."""
        then = self.network
        left = set(rest.link_names)
        pairs = ((old, then.links[old], filed.links[new]) for old, new in sorted(matched_links(then, filed).items()))
        drained = tuple(
            old
            for old, was, now in pairs
            if now.name not in left and (was.capacity_kbps, was.srlgs) == (now.capacity_kbps, now.srlgs)
        )
        return replace(self, drained_links=drained)

    def in_names_of(self, today: Network, matches: dict[int, int] | None = None) -> "DeployedState":
        """Return the state in today's link names, so that a new name is not taken for a change.

        Without `matches` from its links to today's, `today` must have inherited its labels.
        """
        then = self.network
        names = names_today(then, today, matched_by_label(then, today) if matches is None else matches)
        links = tuple(
            replace(link, name=names.get(link.name, link.name), label=link.label or link.name) for link in then.links
        )
        lsps = links_renamed(self.lsps, names)
        return replace(self, network=replace(then, links=links), lsps=lsps, bcs=links_renamed(self.bcs, names))


def standby_flags(lsps: pa.Table) -> Flags:
    """Tell per LSP whether its backup is signalled in advance."""
    return lsps["is_standby"].to_numpy() if "is_standby" in lsps.column_names else np.zeros(len(lsps), np.bool_)
