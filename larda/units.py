"""Array types, and the step from the Mbit/s that people write to the whole kbit/s that plans hold."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]
Number = TypeVar("Number", np.float64, np.int64)

KBPS_PER_MBPS = 1000
# 1 Pbit/s. Below it, sums of kbit/s are exact in a float and far from the end of an int64.
MAX_MBPS = 1e9
# 2.007 * 1000 is 2007.0000000000002, which must not round up to 2008.
_FLOAT_NOISE = 1e-13


def kbps_rounded_up(mbps: Floats) -> Ints:
    """For demands: any traffic at all gets at least 1 kbit/s."""
    return np.ceil(mbps * KBPS_PER_MBPS * (1 - _FLOAT_NOISE)).astype(np.int64)


def kbps_rounded_down(mbps: Floats) -> Ints:
    """For capacities."""
    return np.floor(mbps * KBPS_PER_MBPS * (1 + _FLOAT_NOISE)).astype(np.int64)


def mbps_text(kbps: float) -> str:
    """Write a bandwidth for people, in Mbit/s, without letting a small one read as zero."""
    return f"{kbps / KBPS_PER_MBPS:,.{3 if 0 < abs(kbps) < KBPS_PER_MBPS else 1}f}"
