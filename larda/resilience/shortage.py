"""The room that each link and SRLG failure leaves under each BC, and what a backup would lack of it:

shortage = sum over the failures f that it serves in, and the BCs b, of
           weight[b] * lacking(the least room[b, f, arc] along the backup)
"""

from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inlined, inner_kernel
from larda.units import Floats, Indices, Singles


class Room(NamedTuple):
    kbps: Singles  # [bc, failure, arc]. Single precision halves the memory that each search reads.
    ceiling_kbps: Floats  # [bc, arc]
    weight: Floats  # Per BC. The higher its classes, the more it counts.
    grain_kbps: Singles  # Per BC. LSPs are lost whole, so the least overload costs about this much.
    direction_arc: Indices


@inner_kernel
def reserve(room: Room, failures: Indices, backup: Indices, size_kbps: Singles, sign: float) -> None:
    """Take a backup's size under each BC from the room, or with a sign of -1 give it back."""
    for bc, kbps in enumerate(size_kbps):
        for failure in failures[: len(failures) * (kbps > 0)]:
            for direction in backup:
                room.kbps[bc, failure, room.direction_arc[direction]] -= np.float32(sign * kbps)


@inlined
def _lacking(room_kbps: np.float32, kbps: np.float32, grain_kbps: np.float32) -> np.float32:
    """Return min(kbps, kbps - room + grain) if this much does not fit, and else 0."""
    return min(kbps, kbps - room_kbps + grain_kbps) if room_kbps < kbps else np.float32(0)


@inner_kernel
def path_shortage(room: Room, failures: Indices, backup: Indices, size_kbps: Singles, held_share: float) -> float:
    """Return the shortage of a backup. `held_share` is 1 if it has its room already, and else 0."""
    total = 0.0
    for bc, kbps in enumerate(size_kbps):
        for failure in failures[: len(failures) * (kbps > 0)]:
            least_kbps = np.inf
            for direction in backup:
                arc = np.uint32(room.direction_arc[np.uint32(direction)])
                can_fit = kbps <= room.ceiling_kbps[bc, arc]
                least_kbps = min(least_kbps, room.kbps[bc, failure, arc] + held_share * kbps if can_fit else 0.0)
            total += room.weight[bc] * _lacking(np.float32(least_kbps), kbps, room.grain_kbps[bc])
    return total


@inner_kernel
def arc_shortages(room: Room, failures: Indices, size_kbps: Singles, shortage: Singles) -> None:
    """Set each arc's shortage, as if it were the backup's only one."""
    for arc in range(len(shortage)):
        shortage[arc] = 0
    for bc, kbps in enumerate(size_kbps):
        if kbps == 0:
            continue
        weight = np.float32(room.weight[bc])
        grain_kbps = room.grain_kbps[bc]
        never_fits = np.float32(weight * kbps * len(failures))
        for arc in range(len(shortage)):
            shortage[arc] += never_fits if kbps > room.ceiling_kbps[bc, arc] else np.float32(0)
        # The loop waits for memory, and two rows at once arrive faster. A last, odd failure is paired with itself.
        for first in range(0, len(failures), 2):
            second = min(first + 1, len(failures) - 1)
            first_kbps = room.kbps[bc, failures[first]]
            second_kbps = room.kbps[bc, failures[second]]
            second_weight = weight if second > first else np.float32(0)
            for arc in range(len(shortage)):
                so_far = shortage[arc] + weight * _lacking(first_kbps[arc], kbps, grain_kbps)
                shortage[arc] = so_far + second_weight * _lacking(second_kbps[arc], kbps, grain_kbps)
