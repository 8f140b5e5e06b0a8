"""Choose the bandwidth constraints (BCs) for a load, per arc and for the whole network. Arrays are [level, arc]."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from larda.network.bandwidth_model import CUSHION_TOLERANCE_KBPS, BandwidthModel, allowed_arcs, bandwidth_model, percent_of
from larda.config.classes import ClassType
from larda.network.model import Network
from larda.network.platforms import platform_of
from larda.units import Flags, Floats, Ints


@dataclass(frozen=True)
class BandwidthConstraints:
    bcs_kbps: Ints
    ceilings_kbps: Ints
    network_wide_percent: list[float]


def choose_bcs(
    network: Network,
    classes: Sequence[ClassType],
    gamma: Floats,
    load_kbps: Ints,
    worst_bc_load_kbps: Ints,
    deployed_kbps: Ints | None,
) -> BandwidthConstraints:
    """need = min(ceiling, max(gamma * nested, the worst load in a failure, bc_min_percent, the doll inside)).

    A deployed BC that meets its need stays. Any other gets the share of BC0 that nested_y has of nested_0, within its
    need and its ceiling, so that spare capacity is divided as the load is. An idle arc keeps its ceilings.
    """
    capacity_kbps = network.arc_capacity_kbps
    model = bandwidth_model(classes)
    bc_load_kbps = model.bc_loads(load_kbps)
    ceilings = model.ceilings_kbps(capacity_kbps)
    floors = np.array([-percent_of(-capacity_kbps, c.bc_min_percent) for c in classes])
    cushioned = np.ceil(gamma[network.arc_link] * bc_load_kbps - CUSHION_TOLERANCE_KBPS).astype(np.int64)
    for_traffic = np.minimum(np.maximum(cushioned, worst_bc_load_kbps), ceilings)
    needs = _enclosing(np.maximum(for_traffic, np.minimum(floors, ceilings)))

    whole_numbers = bc_load_kbps.astype(object)  # the product may not fit 64 bits
    shares = (ceilings[0] * whole_numbers // np.maximum(whole_numbers[0], 1)).astype(np.int64)
    bcs_kbps = np.where(bc_load_kbps[0] > 0, np.clip(shares, needs, ceilings), ceilings)
    if deployed_kbps is not None:
        still_serves = (deployed_kbps >= needs) & (deployed_kbps <= ceilings)
        bcs_kbps[1:] = np.where(still_serves, deployed_kbps, bcs_kbps)[1:]
    in_percent = _whole_percent(bcs_kbps, capacity_kbps) * capacity_kbps // 100
    bcs_kbps = _enclosing(np.where(_takes_percent(network), in_percent, bcs_kbps))
    return BandwidthConstraints(bcs_kbps, ceilings, _network_wide_percent(for_traffic, capacity_kbps, classes))


def _enclosing(values: Ints) -> Ints:
    """Raise each doll to the one inside it."""
    return np.ascontiguousarray(np.maximum.accumulate(values[::-1])[::-1])


def _whole_percent(kbps: Ints, capacity_kbps: Ints) -> Ints:
    return -(-100 * kbps // np.maximum(capacity_kbps, 1))


def _takes_percent(network: Network) -> Flags:
    """Per arc: whether a router that holds its BCs takes only whole percentages."""
    by_router = np.array([platform_of(router).has_percent_bcs for router in network.routers])
    return by_router[network.arc_src] | (network.shared & by_router[network.arc_dst])


def _network_wide_percent(needs: Ints, capacity_kbps: Ints, classes: Sequence[ClassType]) -> list[float]:
    """The paper's BC vector: BC0's ceiling, then the least whole percentages that meet every arc's need."""
    least = _whole_percent(needs, capacity_kbps).max(axis=1).tolist()
    percents = [min(max(own, math.ceil(c.bc_min_percent)), c.bc_percent) for own, c in zip(least, classes, strict=True)]
    percents[0] = max(percents[0], math.floor(classes[0].bc_percent))
    return [max(percents[class_index:]) for class_index in range(len(percents))]
