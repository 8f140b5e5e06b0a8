"""Make the rows of the LSPs file: which LSPs run between the known routers, and over which links."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from larda.config.classes import MAX_CLASSES
from larda.importers.routers.findings import Findings
from larda.importers.routers.links import GroupNames
from larda.importers.routers.pairing import Pair
from larda.network.existing import with_guessed_paths
from larda.network.model import ExistingLsp, Network
from larda.routers.saved.hops import AddressMap, Cost, Walk
from larda.routers.saved.model import SavedLsp, SavedRouter
from larda.routers.saved.names import lsps_by_name
from larda.routers.saved.syntax.statements import Doubt
from larda.units import Ints

_REMOVABLE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _.:/<>+=@,()-]*")
# What the table says of an LSP in short, and the import in full.
_SENTENCES = {
    "continues outside": "An LSP that reserves on known links and then leaves these routers is listed up to the last "
    "one that it passes, and is never replaced.",
    "hops lead nowhere": "An LSP whose hops do not lead to its destination over these links may be down. It is "
    "counted all the same, on a path that is a guess.",
    "path guessed": "An LSP whose router computes its path, or a part of it, is counted on a guess: the shortest that "
    "its hops and affinities allow, and that has room. Put the links that the routers show in lsps.csv.",
    "auto-bandwidth": "An LSP with auto-bandwidth is counted at its configured size, which may be stale. Put in what "
    "it reserves today.",
    "standby not counted": "A standby path that reserves bandwidth is not counted. Add a kept row for it to lsps.csv.",
    "cannot be replaced": "A bypass, a branch of a tree, a bidirectional LSP, or one that no command of larda's can "
    "name stays kept.",
    "affinity not adopted": "The affinities of replaced LSPs do not pass to the plan. Give the class "
    "exclude_admin_groups or include_admin_groups if they matter.",
    "fast reroute not adopted": "The fast reroute of replaced LSPs does not pass to the plan. Set "
    "routers.fast_reroute to have it on all of the plan's.",
    "others depend on it": "A route, a policy, a service or LDP relies on a replaced LSP, and would lose it. Mark the "
    "LSP keep and take it out of demands.csv, or point those lines at the plan's LSP before the step that removes it.",
}


@dataclass
class Row:
    lsp: ExistingLsp
    """With `is_guess`, the table leaves its links to the planner, which arrives at the same."""
    saved: SavedLsp
    remarks: list[str] = field(default_factory=list)


def rows_of(
    network: Network, pairs: Sequence[Pair], routers: Sequence[SavedRouter], findings: Findings, *, adopt: bool
) -> list[Row]:
    addresses = AddressMap(network, dict(enumerate(routers)))
    rows = list(_listed(addresses, routers, findings))
    _Placement(addresses, pairs, routers).guess(rows)
    for row in rows:
        if row.lsp.kbps and not row.lsp.links:
            reason = "an LSP reserves bandwidth, but no known links lead to its destination, so it is left out"
            findings.doubt(Doubt(row.saved.place, reason))
    rows = [row for row in rows if row.lsp.links or not row.lsp.kbps]
    for row in rows:
        if row.saved.has_auto_bandwidth:
            row.remarks.append("auto-bandwidth")
        if adopt and row.lsp.kbps and "continues outside" not in row.remarks:
            _adopt(row)
        if row.lsp.is_kept and any(option.is_standby and option.kbps for option in row.saved.options):
            row.remarks.append("standby not counted")
        for remark in row.remarks:
            findings.about(f"{row.lsp.name} at {routers[row.lsp.src].name}", _SENTENCES[remark])
    return rows


def load_kbps(network: Network, rows: Sequence[Row]) -> Ints:
    """Return [ct, direction]: what the LSPs reserve."""
    kbps = np.zeros((MAX_CLASSES, 2 * len(network.links)), np.int64)
    for lsp in (row.lsp for row in rows):
        kbps[lsp.ct, network.arcs_along(lsp.src, lsp.links)] += lsp.kbps
    return kbps


def _adopt(row: Row) -> None:
    saved = row.saved
    is_named = row.lsp.name == saved.name and _REMOVABLE_NAME.fullmatch(saved.name)
    if not (saved.is_replaceable and is_named):
        row.remarks.append("cannot be replaced")
        return
    row.lsp = replace(row.lsp, is_kept=False)
    is_confined = saved.affinity.include_any or saved.affinity.include_all
    if is_confined or any(not group.isdigit() for group in saved.affinity.exclude):
        row.remarks.append("affinity not adopted")
    if saved.has_fast_reroute:
        row.remarks.append("fast reroute not adopted")
    if saved.has_dependants:
        row.remarks.append("others depend on it")


def _listed(addresses: AddressMap, routers: Sequence[SavedRouter], findings: Findings) -> Iterator[Row]:
    """Yield the LSPs that belong in the table. Only those whose hops leave no choice have their links yet."""
    for src, router in enumerate(routers):
        for name, saved in lsps_by_name(router).items():
            primary = saved.primary
            dst = addresses.owner.get(saved.destination)
            walk = Walk((), src, "breaks" if primary.hops is None else "arrives", is_guess=True)
            if primary.hops:
                walk = addresses.walk(src, primary.hops, saved.destination)
            if not saved.is_up or not saved.destination or dst == src:
                reason = "an LSP that is shut down, or lacks a destination or a path, is left out"
                findings.doubt(Doubt(saved.place, reason), is_harmless=True)
            elif dst is None and not (primary.kbps and walk.links):
                reserves = "; what it reserves is not counted" if primary.kbps else ""
                reason = f"an LSP to an address that none of these routers has is left out{reserves}"
                findings.doubt(Doubt(saved.place, reason), is_harmless=not reserves)
            else:
                yield _row(name, saved, src, dst, walk)


def _row(name: str, saved: SavedLsp, src: int, dst: int | None, walk: Walk) -> Row:
    primary = saved.primary
    is_followed = dst is None or walk.outcome == "arrives"
    is_exact = is_followed and not walk.is_guess
    remarks = ["continues outside"] if dst is None else []
    if primary.kbps and not is_exact:
        remarks.append("path guessed" if is_followed else "hops lead nowhere")
    has_links = is_exact or dst is None
    lsp = ExistingLsp(
        name,
        primary.ct,
        src,
        walk.end if dst is None else dst,
        primary.kbps,
        walk.links if has_links else (),
        is_guess=not has_links,
        setup_priority=primary.setup_priority,
        hold_priority=primary.hold_priority,
        tunnel=saved.tunnel,
    )
    return Row(lsp, saved, remarks)


class _Placement:
    """Place the LSPs that have a choice much as their routers would: one by one, the strongest first."""

    def __init__(self, addresses: AddressMap, pairs: Sequence[Pair], routers: Sequence[SavedRouter]) -> None:
        self._addresses = addresses
        self._network = network = addresses.network
        self._groups = GroupNames([router.admin_group_bits for router in routers])
        stated = (end.interface.te_metric for pair in pairs for end in pair)
        self._metrics = [own or igp for own, igp in zip(stated, network.direction_metric.tolist(), strict=True)]
        self._room_kbps = network.arc_capacity_kbps.copy()

    def guess(self, rows: Sequence[Row]) -> None:
        self._room_kbps -= load_kbps(self._network, rows).sum(axis=0)
        unplaced = [row for row in rows if row.lsp.is_guess and row.lsp.kbps]
        unplaced.sort(key=lambda row: (row.saved.primary.hold_priority, -row.lsp.kbps))
        shortest = with_guessed_paths(self._network, [row.lsp for row in unplaced])
        for row, lsp in zip(unplaced, shortest, strict=True):
            row.lsp = lsp if "hops lead nowhere" in row.remarks else self._constrained(lsp, row.saved)
            self._room_kbps[self._network.arcs_along(lsp.src, row.lsp.links)] -= lsp.kbps

    def _constrained(self, shortest: ExistingLsp, saved: SavedLsp) -> ExistingLsp:
        """Return the planner's own guess, unless the LSP's constraints ask for another path."""
        hops = saved.primary.hops or ()
        for needs_kbps in (shortest.kbps, None):
            cost = self._cost(shortest.src, saved, needs_kbps)
            walk = self._addresses.walk(shortest.src, hops, saved.destination, cost)
            if walk.outcome == "arrives":
                own = [cost(direction) for direction in self._network.arcs_along(shortest.src, shortest.links)]
                is_as_good = all(own) and sum(filter(None, own)) <= sum(self._metrics[d] for d in walk.directions)
                is_same = walk.links == shortest.links or (is_as_good and not hops)
                return shortest if is_same else replace(shortest, links=walk.links, is_guess=False)
        return shortest

    def _cost(self, src: int, saved: SavedLsp, needs_kbps: int | None) -> Cost:
        exclude, include_any, include_all = (self._groups.of(src, own) for own in saved.affinity)
        avoided = self._addresses.directions_at(h.address for h in saved.primary.hops or () if h.kind == "exclude")

        def cost(direction: int) -> float | None:
            groups = set(self._network.links[direction // 2].admin_groups)
            is_allowed = not groups & exclude and include_all <= groups and (not include_any or groups & include_any)
            has_room = needs_kbps is None or self._room_kbps[direction] >= needs_kbps
            return self._metrics[direction] if is_allowed and has_room and direction not in avoided else None

        return cost
