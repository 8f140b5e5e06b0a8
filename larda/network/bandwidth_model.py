"""The bandwidth model: which classes count against which bandwidth constraint (BC), and which arcs a class may use.

    bc_load[bc, arc] = sum of load[class, arc] over the classes with counts[bc, class]
    bc_load[bc, arc] + kept[bc, arc] <= ceiling_percent[bc] / 100 * capacity[arc]
    gamma[arc] * (bc_load[0, arc] + kept[0, arc]) <= capacity[arc]                      the cushion

BC 0 counts every class. Every stage reads the model from here, except the validator, which states it for itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from larda.config.classes import ClassType, lowest_guarded
from larda.network.model import Network
from larda.units import Flags, Floats, Ints, Number

# A quotient that is exact on paper must not fail by a float's last digit.
CUSHION_TOLERANCE_KBPS = 1e-4
# In place of a class, for the limit on the total under Maximum Allocation: RFC 4125's maximum reservable bandwidth.
TOTAL = -1


@dataclass(frozen=True)
class BandwidthModel:
    """The BCs are sorted by the lowest class that they count."""

    counts: Flags
    """[bc, class]"""
    ceiling_percent: tuple[float, ...]
    """Per BC."""
    names: tuple[str, ...]
    """Per BC."""
    owner: Ints
    """Per BC: the class whose BC on the routers enforces it, or TOTAL."""
    kept_kbps: Ints
    """[bc, arc]: what the kept LSPs hold."""

    @property
    def class_bcs(self) -> list[int]:
        """Return each class's own BC, which the routers are given."""
        return [self.owner.tolist().index(class_index) for class_index in range(self.counts.shape[1])]

    @property
    def is_nested(self) -> bool:
        """Tell whether BC b counts just the classes b and above."""
        return np.array_equal(self.counts, np.triu(np.ones((self.counts.shape[1],) * 2, np.bool_)))

    def bc_loads(self, class_load: NDArray[Number]) -> NDArray[Number]:
        """Return [bc, arc] for a load of [class, arc]. It is summed in a fixed order, unlike a matrix product."""
        bc_load = np.zeros((len(self.counts), *class_load.shape[1:]), class_load.dtype)
        for class_index in reversed(range(len(class_load))):
            bc_load[self.counts[:, class_index]] += class_load[class_index]
        return bc_load

    def class_prices(self, multipliers: Floats) -> Floats:
        """Return [class, arc]: the sum of multipliers[bc, arc] over the BCs that the class counts against."""
        return (self.counts[:, :, None] * multipliers[:, None]).sum(axis=0)

    def class_residuals(self, residual: NDArray[Number]) -> NDArray[Number]:
        """Return [class, arc]: the least of residual[bc, arc] over the BCs that the class counts against."""
        return np.array([residual[counted].min(axis=0) for counted in self.counts.T])

    def ceilings_kbps(self, capacity_kbps: Ints) -> Ints:
        """Return [bc, arc]: the most that each BC may be set to."""
        return np.array([percent_of(capacity_kbps, percent) for percent in self.ceiling_percent])

    def room_kbps(self, capacity_kbps: Ints, class_bcs_kbps: Ints | None = None) -> Ints:
        """Return [bc, arc]: what the kept LSPs leave of the ceilings, or of the routers' BCs by [class, arc]."""
        if class_bcs_kbps is None:
            return np.maximum(self.ceilings_kbps(capacity_kbps) - self.kept_kbps, 0)
        return np.maximum(np.vstack([class_bcs_kbps, capacity_kbps])[self.owner] - self.kept_kbps, 0)

    def class_needs_kbps(self, bc_load_kbps: Ints) -> Ints:
        """Return [class, arc]: the least BCs on the routers that admit these loads beside the kept LSPs."""
        held_kbps = bc_load_kbps + self.kept_kbps
        return np.array([held_kbps[self.owner == own].max(axis=0) for own in range(self.counts.shape[1])])

    def limits_kbps(self, capacity_kbps: Ints, arc_gamma: Floats) -> Floats:
        """Return [bc, arc]: the most that may be reserved under the ceilings and the cushion."""
        limits_kbps = self.ceilings_kbps(capacity_kbps).astype(np.float64)
        limits_kbps[0] = np.minimum(limits_kbps[0], np.floor((capacity_kbps + CUSHION_TOLERANCE_KBPS) / arc_gamma))
        return np.maximum(limits_kbps - self.kept_kbps, 0)

    def shares(self, arc_gamma: Floats) -> Floats:
        """Return [bc, arc]: the ceilings and the cushion as shares of a capacity that is yet to be chosen."""
        share = np.outer(np.array(self.ceiling_percent) / 100, np.ones(len(arc_gamma)))
        share[0] = np.minimum(share[0], 1 / arc_gamma)
        return share

    def limit_name(self, bc: int, gamma: float) -> str:
        """Return the BC's name, or "cushion" where that is the tighter limit."""
        return "cushion" if bc == 0 and gamma * self.ceiling_percent[0] > 100 else self.names[bc]


class _Constraint(NamedTuple):
    counts: Flags
    percent: float
    owner: int
    kept_kbps: Ints


def bandwidth_model(network: Network, classes: Sequence[ClassType]) -> BandwidthModel:
    """Return Russian Dolls (RFC 4127), or Maximum Allocation (RFC 4125), in which a BC counts its class alone."""
    index = np.arange(len(classes))
    kept_kbps = network.kept_kbps([c.ct for c in classes])
    bcs = [_Constraint(index >= 0, 100.0, TOTAL, kept_kbps.sum(axis=0))] if network.bc_model == "mam" else []
    for owner, class_type in enumerate(classes):
        counts = index == owner if network.bc_model == "mam" else index >= owner
        bcs.append(_Constraint(counts, class_type.bc_percent, owner, kept_kbps[counts].sum(axis=0)))
    parts = [part for lowest in set(lowest_guarded(classes).values()) for part in _guarded_parts(bcs, index >= lowest)]
    ordered = sorted([*bcs, *parts], key=lambda bc: int(bc.counts.argmax()))
    return BandwidthModel(
        np.array([bc.counts for bc in ordered]),
        tuple(bc.percent for bc in ordered),
        tuple("capacity" if bc.owner == TOTAL else f"BC{classes[bc.owner].ct}" for bc in ordered),
        np.array([bc.owner for bc in ordered]),
        np.array([bc.kept_kbps for bc in ordered]),
    )


def _guarded_parts(bcs: list[_Constraint], is_guarded: Flags) -> list[_Constraint]:
    """Return what a BC that counts unguarded classes too asks of the guarded ones, unless their own BCs imply that.

    In a failure the unguarded classes are preempted, but the kept LSPs are not.
    """
    own = [bc for bc in bcs if not (bc.counts & ~is_guarded).any()]
    outermost = own[:1] if (own[0].counts == is_guarded).all() else own
    percent = sum(bc.percent for bc in outermost)
    kept_kbps = sum(bc.kept_kbps for bc in outermost)
    return [
        bc._replace(counts=is_guarded)
        for bc in bcs
        if bc.counts[is_guarded].all() and bc.counts[~is_guarded].any()
        if bc.percent < percent or (bc.kept_kbps > kept_kbps).any()
    ]


def allowed_arcs(network: Network, classes: Sequence[ClassType]) -> Flags:
    """Return [class, arc]: where its admin groups let a class go."""
    is_allowed = [[c.may_use(link.admin_groups) for link in network.links] for c in classes]
    return np.array(is_allowed, np.bool_)[:, network.arc_link].copy()


def percent_of(capacity_kbps: Ints, percent: float) -> Ints:
    """Return floor(percent / 100 * capacity), computed exactly."""
    share = Fraction(str(percent)) / 100
    return np.array([kbps * share.numerator // share.denominator for kbps in capacity_kbps.tolist()], np.int64)
