"""Choose the bandwidth constraints (BCs) for a load, per arc and for the whole network."""

import math
from collections.abc import Sequence

import numpy as np

from larda.config.settings import ClassType
from larda.solver.problem import CUSHION_SLACK_KBPS, percent_of
from larda.units import Floats, Ints


def ceilings_kbps(capacity_kbps: Ints, classes: Sequence[ClassType]) -> Ints:
    """[level, arc]: the operator's bc_percent of the capacity, rounded down."""
    return np.array([percent_of(capacity_kbps, c.bc_percent) for c in classes])


def needs_kbps(nested_kbps: Ints, capacity_kbps: Ints, arc_gamma: Floats, classes: Sequence[ClassType]) -> Ints:
    """[level, arc]: min(ceiling, max(gamma * nested, bc_min_percent)), and no less than the doll inside."""
    cushioned = np.ceil(arc_gamma * nested_kbps - CUSHION_SLACK_KBPS).astype(np.int64)
    floors = np.array([-percent_of(-capacity_kbps, c.bc_min_percent) for c in classes])
    needs = np.minimum(np.maximum(cushioned, floors), ceilings_kbps(capacity_kbps, classes))
    return np.maximum.accumulate(needs[::-1])[::-1]


def choose_bcs_kbps(nested_kbps: Ints, needs: Ints, ceilings: Ints) -> Ints:
    """BCy = the share of BC0 that nested_y has of nested_0, within its need and its ceiling.

    Spare capacity is so divided as the load is. An idle arc has no shares, and keeps its ceilings.
    """
    whole_numbers = nested_kbps.astype(object)  # the product may not fit 64 bits
    shares = (ceilings[0] * whole_numbers // np.maximum(whole_numbers[0], 1)).astype(np.int64)
    return np.where(nested_kbps[0] > 0, np.clip(shares, needs, ceilings), ceilings)


def network_wide_percent(needs: Ints, capacity_kbps: Ints, classes: Sequence[ClassType]) -> list[float]:
    """The paper's BC vector: BC0's ceiling, then the least whole percentages that meet every arc's need."""
    built = capacity_kbps > 0
    # A need that comes from bc_min_percent was rounded up to a whole kbit/s, which must not cost a whole percent.
    percents = []
    for class_type, need in zip(classes, needs, strict=True):
        floor_kbps = -percent_of(-capacity_kbps, class_type.bc_min_percent)
        loaded = built & (need > floor_kbps)
        least = max(
            int((-(-100 * need[loaded] // capacity_kbps[loaded])).max(initial=0)), math.ceil(class_type.bc_min_percent)
        )
        percents.append(min(least, class_type.bc_percent))
    percents[0] = math.floor(classes[0].bc_percent)
    nested = np.maximum.accumulate(percents[::-1])[::-1].tolist()
    return [int(percent) if percent == int(percent) else percent for percent in nested]


def constraint_name(classes: Sequence[ClassType], level: int, gamma: float) -> str:
    """Level 0 has two limits, and the tighter one gives the name."""
    return "cushion" if level == 0 and gamma * classes[0].bc_percent > 100 else f"BC{classes[level].ct}"
