"""The bandwidth model: which classes count against which bandwidth constraint (BC), and which arcs a class may use.

    bc_load[bc, arc] = sum of load[class, arc] over the classes with counts[bc, class]
    bc_load[bc, arc] <= ceiling_percent[bc] / 100 * capacity[arc]
    gamma[arc] * bc_load[0, arc] <= capacity[arc]                      the cushion

BC 0 counts every class. Every stage reads the model from here, except the validator, which states it for itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from larda.config.classes import ClassType
from larda.network.model import Network
from larda.units import Flags, Floats, Ints, Number

# A quotient that is exact on paper must not fail by a float's last digit.
CUSHION_TOLERANCE_KBPS = 1e-4


@dataclass(frozen=True)
class BandwidthModel:
    counts: Flags
    """[bc, class]"""
    ceiling_percent: tuple[float, ...]
    """Per BC."""
    names: tuple[str, ...]
    """Per BC."""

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

    def limits_kbps(self, capacity_kbps: Ints, arc_gamma: Floats) -> Floats:
        """Return [bc, arc]: the most that may be reserved under the ceilings and the cushion."""
        limits_kbps = self.ceilings_kbps(capacity_kbps).astype(np.float64)
        limits_kbps[0] = np.minimum(limits_kbps[0], np.floor((capacity_kbps + CUSHION_TOLERANCE_KBPS) / arc_gamma))
        return limits_kbps

    def shares(self, arc_gamma: Floats) -> Floats:
        """Return [bc, arc]: those limits as shares of a capacity that is yet to be chosen."""
        share = np.outer(np.array(self.ceiling_percent) / 100, np.ones(len(arc_gamma)))
        share[0] = np.minimum(share[0], 1 / arc_gamma)
        return share

    def limit_name(self, bc: int, gamma: float) -> str:
        """Return the BC's name, or "cushion" where that is the tighter limit."""
        return "cushion" if bc == 0 and gamma * self.ceiling_percent[0] > 100 else self.names[bc]


def bandwidth_model(classes: Sequence[ClassType]) -> BandwidthModel:
    """Return the Russian Dolls model (RFC 4127), in which BC b counts the classes b and above."""
    counts = np.triu(np.ones((len(classes), len(classes)), np.bool_))
    return BandwidthModel(counts, tuple(c.bc_percent for c in classes), tuple(f"BC{c.ct}" for c in classes))


def allowed_arcs(network: Network, classes: Sequence[ClassType]) -> Flags:
    """Return [class, arc]: where a class may go, given capacity. No setting bars a class from an arc."""
    return np.ones((len(classes), len(network.arc_link)), np.bool_)


def percent_of(capacity_kbps: Ints, percent: float) -> Ints:
    """Return floor(percent / 100 * capacity), computed exactly."""
    share = Fraction(str(percent)) / 100
    return np.array([kbps * share.numerator // share.denominator for kbps in capacity_kbps.tolist()], np.int64)
