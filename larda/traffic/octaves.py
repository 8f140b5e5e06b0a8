"""Count samples by octave, the power of two that their rate lies in: per stream, and for each router's total."""

import numpy as np

from larda.kernels.kernel import inlined, kernel
from larda.traffic.archive.resample import Samples
from larda.units import Flags, Indices, Ints

OCTAVES = 40
"""From 2^-20 Mbit/s, about 1 bit/s. The first and the last also take all beyond them."""
_MIN_FLOAT_EXPONENT = 1023 - 20


@kernel
def stream_octaves(samples: Samples, wanted: Flags) -> Indices:
    """Return [stream, octave] for the rates above zero in the intervals flagged in `wanted`."""
    _, start, interval, mbps = samples
    bits = mbps.view(np.int64)
    counts = np.zeros((len(start) - 1, OCTAVES), np.int32)
    for stream in range(len(start) - 1):
        for slot in range(start[stream], start[stream + 1]):
            if mbps[slot] > 0 and wanted[interval[slot]]:
                counts[stream, _octave(bits[slot])] += 1
    return counts


@kernel
def router_octaves(
    samples: Samples, order: Ints, router_start: Ints, wanted: Flags
) -> tuple[Indices, Indices, Indices]:
    """Sum each router's streams, which are order[router_start[r] : router_start[r + 1]].

    Return [router, octave]; per router, the wanted intervals in which it has a row; and per interval, such routers.
    """
    _, start, interval, mbps = samples
    counts = np.zeros((len(router_start) - 1, OCTAVES), np.int32)
    intervals = np.zeros(len(router_start) - 1, np.int32)
    routers = np.zeros(len(wanted), np.int32)
    total_mbps = np.empty(len(wanted))
    bits = total_mbps.view(np.int64)
    for router in range(len(router_start) - 1):
        if router_start[router] == router_start[router + 1]:
            continue
        total_mbps[:] = -1.0
        for stream in order[router_start[router] : router_start[router + 1]]:
            for slot in range(start[stream], start[stream + 1]):
                own_mbps = mbps[slot] if mbps[slot] > 0 else 0.0
                total_mbps[interval[slot]] = max(total_mbps[interval[slot]], 0.0) + own_mbps
        for own in range(len(wanted)):
            routers[own] += total_mbps[own] >= 0
            intervals[router] += total_mbps[own] >= 0 and wanted[own]
            if total_mbps[own] > 0 and wanted[own]:
                counts[router, _octave(bits[own])] += 1
    return counts, intervals, routers


@inlined
def _octave(float_bits: int) -> int:
    """Read the float's exponent, which is many times quicker than a logarithm."""
    return min(max((float_bits >> 52) - _MIN_FLOAT_EXPONENT, 0), OCTAVES - 1)
