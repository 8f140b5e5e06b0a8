"""The classes, the bandwidth model and the TE-class map, as the routers have them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from larda.config.classes import MAX_CLASSES, SPARE_TE_CLASSES, TeClass
from larda.importers.routers.capacity import reservable_kbps
from larda.importers.routers.findings import Findings
from larda.importers.routers.lsps import Row
from larda.importers.routers.pairing import End, Pair
from larda.network.platforms import PLATFORMS
from larda.routers.saved.model import PathOption, SavedRouter
from larda.units import Floats, Ints, Number


class ClassRow(NamedTuple):
    ct: int
    bc_percent: float
    setup_priority: int
    hold_priority: int


@dataclass(frozen=True)
class DsTe:
    bc_model: str
    classes: tuple[ClassRow, ...]
    te_classes: tuple[TeClass, ...]
    set_up_otherwise: frozenset[str]
    """The routers that have another mode, model or map."""

    def needed_kbps(self, load_kbps: Ints) -> list[int]:
        """Return per link the least capacity under whose BCs these loads of [ct, direction] fit."""
        counted = _counted(load_kbps, self.bc_model)
        by_bc = [load_kbps.sum(axis=0), *(np.ceil(counted[c.ct] * 100 / c.bc_percent) for c in self.classes)]
        return [int(kbps) for kbps in np.max(by_bc, axis=0).reshape(-1, 2).max(axis=1)]


def ds_te_of(
    routers: Sequence[SavedRouter], pairs: Sequence[Pair], rows: Sequence[Row], load_share: Floats, findings: Findings
) -> DsTe:
    """`load_share` is [ct, direction]: the part of each link's capacity that the LSPs reserve."""
    bc_model, te_classes, others = _common_settings(routers, findings)
    percents = [own for pair in pairs for end in pair if (own := _bc_percents(end, pair, routers[end.router]))]
    fewest_cts = min(PLATFORMS[router.platform].class_types for router in routers)
    provided = {ct for own in percents for ct in range(fewest_cts) if _has_room(own, ct, bc_model)}
    mapped = {ct for ct, _ in te_classes}
    classes: list[ClassRow] = []
    for ct in sorted({0, *(row.lsp.ct for row in rows), *(provided & mapped)}, reverse=True):
        stated = [own[ct] for own in percents]
        needed = 100 * float(_counted(load_share, bc_model)[ct].max(initial=0))
        # LSPs that exceed every stated BC cannot all be up, and raise none.
        needed = min(needed, max(stated, default=0) or 100)
        inner = classes[-1].bc_percent if classes and bc_model == "rdm" else 0
        step = 1 if any(PLATFORMS[router.platform].has_percent_bcs for router in routers) else 0.01
        percent = _bc_percent(ct, stated, max(needed, inner), step, findings)
        classes.append(ClassRow(ct, percent, *_priorities(ct, rows, te_classes)))
    if bc_model == "mam" and not all(PLATFORMS[router.platform].mam_may_overlap for router in routers):
        classes = _within_the_link(classes, 100 * load_share.max(axis=1, initial=0), findings)
    pairs_needed = () if te_classes else _pairs_for_unlisted(routers, rows, classes)
    if pairs_needed and len(classes) == 1:
        # Plain TE knows every priority, and a stated map would turn DS-TE on.
        findings.add(
            "Some LSPs that lsps.csv lacks have priorities of their own. If you add a class, set routers.te_classes "
            f"to {[list(pair) for pair in pairs_needed]}, or the new map drops them."
        )
        pairs_needed = ()
    return DsTe(bc_model, tuple(reversed(classes)), te_classes or pairs_needed, others)


def _within_the_link(classes: list[ClassRow], needed_percent: Floats, findings: Findings) -> list[ClassRow]:
    """Cut the percentages to 100 in all: first what no LSP needs today, and in proportion."""
    total = sum(own.bc_percent for own in classes)
    if total <= 100:
        return classes
    findings.add(
        f"Under Maximum Allocation, SR OS and VRP take no BCs that add up to more than the link. The classes' "
        f"bc_percent add up to {total:g}, and are cut to fit. Divide them as you see fit."
    )
    floors = [min(max(math.ceil(needed_percent[own.ct]), 1), own.bc_percent) for own in classes]
    floors = floors if sum(floors) <= 100 else [1] * len(classes)
    share = (100 - sum(floors)) / (total - sum(floors))
    cut = (floor + math.floor(share * (own.bc_percent - floor)) for own, floor in zip(classes, floors, strict=True))
    return [own._replace(bc_percent=percent) for own, percent in zip(classes, cut, strict=True)]


def _counted(load: NDArray[Number], bc_model: str) -> NDArray[Number]:
    """Return [bc, direction] for a load of [ct, direction]."""
    return np.cumsum(load[::-1], axis=0)[::-1] if bc_model == "rdm" else load


def _has_room(percents: list[float], ct: int, bc_model: str) -> bool:
    """Tell whether a class has room of its own. A BC that only equals the next one merely holds that class."""
    return percents[ct] > (percents[ct + 1] if bc_model == "rdm" and ct + 1 < MAX_CLASSES else 0)


def _common_settings(
    routers: Sequence[SavedRouter], findings: Findings
) -> tuple[str, tuple[TeClass, ...], frozenset[str]]:
    """Return the model and the map that most routers with DS-TE have, and the routers that differ."""
    settings = {own.name: (own.bc_model, tuple(own.te_classes.items())) for own in routers if own.bc_model}
    if not settings:
        return "rdm", (), frozenset()
    (bc_model, entries), _ = Counter(settings.values()).most_common(1)[0]
    findings.about_each(
        (router.name for router in routers if not router.bc_model),
        "Some routers do not run the IETF's DS-TE, though others do. They need a plan's one-time set-up.",
    )
    findings.about_each(
        (name for name, own in settings.items() if own != (bc_model, entries)),
        "The routers differ in their model or their TE-class map, and the project has the most common. The others "
        "need a plan's one-time set-up.",
    )
    if [index for index, _ in entries] != list(range(len(entries))):
        findings.add(
            "The routers' TE-class map has unused slots between its entries, and routers.te_classes closes them up. "
            "Give a plan's one-time set-up to all routers or to none."
        )
    others = frozenset(own.name for own in routers if settings.get(own.name) != (bc_model, entries))
    return bc_model, tuple(dict.fromkeys(pair for _, pair in entries)), others


def _bc_percents(end: End, pair: Pair, router: SavedRouter) -> list[float]:
    """Return each BC in percent of what the end may reserve in all; nothing if it states no BC for DS-TE."""
    bcs = end.interface.bcs
    whole_kbps = reservable_kbps(end, pair)
    if not whole_kbps or not any(bc.value for bc in bcs[0 if router.bc_model else 1 :]):
        return []
    base_kbps = whole_kbps if router.platform in ("sros", "vrp") else end.interface.rate_kbps
    percents = [min(100 * (bc.kbps(base_kbps) or 0) / whole_kbps, 100) for bc in bcs]
    return percents + [0] * (MAX_CLASSES - len(percents))


def _bc_percent(ct: int, stated: list[float], needed: float, step: float, findings: Findings) -> float:
    """Return the least percentage that any link states, or more if today's LSPs need it."""
    least = min(filter(None, stated), default=100)
    if ct and not any(stated):
        findings.add(f"No interface states a BC for CT{ct} (Junos has no such statement), so its bc_percent is 100.")
    elif len({round(own, 2) for own in stated}) > 1:
        findings.add(
            f"BC{ct} is from {min(stated):.4g}% to {max(stated):.4g}% of the reservable bandwidth, and a class has "
            "one bc_percent: the least above 0, or more if today's LSPs need it."
        )
    steps = max(math.floor(least / step + 1e-6), math.ceil(needed / step - 1e-6), 1)
    return round(steps * step, 2)


def _priorities(ct: int, rows: Sequence[Row], te_classes: Sequence[TeClass]) -> tuple[int, int]:
    """Return those of most of the class's LSPs that reserve; or else the weakest that the map has."""
    mapped = [priority for own_ct, priority in te_classes if own_ct == ct]
    options = (row.saved.primary for row in rows if row.lsp.ct == ct and row.lsp.kbps)
    pairs = Counter((option.setup_priority, option.hold_priority) for option in options)
    usable = (pair for pair, _ in pairs.most_common() if pair[0] >= pair[1] and (not mapped or {*pair} <= {*mapped}))
    return next(usable, (max(mapped, default=7),) * 2)


def _pairs_for_unlisted(
    routers: Sequence[SavedRouter], rows: Sequence[Row], classes: Sequence[ClassRow]
) -> tuple[TeClass, ...]:
    """Return a map, if the one that the planner would make could drop an LSP or a path that is not in the table."""
    listed: list[ClassRow | PathOption] = [*classes, *(row.saved.primary for row in rows)]
    planned = {(own.ct, p) for own in listed for p in (own.setup_priority, own.hold_priority)}
    options = (option for router in routers for lsp in router.lsps if lsp.is_up for option in lsp.options)
    needed = planned | {(option.ct, p) for option in options for p in (option.setup_priority, option.hold_priority)}
    with_spares = planned | set(SPARE_TE_CLASSES)
    is_covered = needed <= (with_spares if len(with_spares) <= MAX_CLASSES else planned)
    return () if is_covered else tuple(sorted(needed))[:MAX_CLASSES]
