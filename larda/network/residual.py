"""Residual bandwidth under each bandwidth constraint (BC), for kernels that place LSPs one by one."""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import lean_kernel
from larda.units import Flags, Floats, Indices


class Residual(NamedTuple):
    kbps: Floats  # [bc, arc]
    counts: Flags  # [bc, class]


@lean_kernel
def reserve(residual: Residual, arcs: Indices, class_index: int, kbps: float) -> None:
    """Take bandwidth along a path from every BC that the class counts against. A negative amount releases it."""
    for bc in range(len(residual.counts)):
        if residual.counts[bc, class_index]:
            for arc in arcs:
                residual.kbps[bc, arc] -= kbps


@lean_kernel
def residual_along(residual: Residual, arcs: Indices, class_index: int) -> float:
    """Return the most that a class can add to a path: the least residual of its BCs on any of the arcs."""
    least_kbps = np.inf
    for bc in range(len(residual.counts)):
        if residual.counts[bc, class_index]:
            for arc in arcs:
                least_kbps = min(least_kbps, residual.kbps[bc, arc])
    return least_kbps
