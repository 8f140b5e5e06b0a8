"""Choose the bandwidth constraints (BCs) for a load, per arc and for the whole network. Arrays are [class, arc]."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from larda.config.classes import ClassType
from larda.network.bandwidth_model import CUSHION_TOLERANCE_KBPS, bandwidth_model, percent_of
from larda.network.model import Network
from larda.network.platforms import platform_of
from larda.resilience.protection import Protection
from larda.units import Flags, Floats, Ints


@dataclass(frozen=True)
class BandwidthConstraints:
    bcs_kbps: Ints
    network_wide_percent: list[float]


def ceiling_bcs(network: Network, classes: Sequence[ClassType]) -> BandwidthConstraints:
    """Return the BCs at the given percentages, as the monthly run has them."""
    model = bandwidth_model(network, classes)
    ceilings_kbps = model.ceilings_kbps(network.arc_capacity_kbps)[model.class_bcs]
    return BandwidthConstraints(ceilings_kbps, [c.bc_percent for c in classes])


def choose_bcs(
    network: Network, classes: Sequence[ClassType], gamma: Floats, protection: Protection, deployed_kbps: Ints | None
) -> BandwidthConstraints:
    """Give each BC its need: min(ceiling, max(gamma * load, the worst load in a failure, bc_min_percent, the next BC)).

    A deployed BC that meets its need stays. Any other gets the share of the arc that its load has of the total,
    within its need and its ceiling, so that spare capacity is divided as the load is. An idle arc keeps its ceilings.
    """
    capacity_kbps = network.arc_capacity_kbps
    model = bandwidth_model(network, classes)
    held_kbps = model.bc_loads(protection.groups.load_kbps.astype(np.int64)) + model.kept_kbps
    total_kbps = held_kbps[0]
    bc_load_kbps = held_kbps[model.class_bcs]
    ceilings = model.ceilings_kbps(capacity_kbps)[model.class_bcs]
    floors = np.array([-percent_of(-capacity_kbps, c.bc_min_percent) for c in classes])
    cushioned = np.ceil(gamma[network.arc_link] * bc_load_kbps - CUSHION_TOLERANCE_KBPS).astype(np.int64)
    for_traffic = np.minimum(np.maximum(cushioned, model.class_needs_kbps(protection.worst_bc_load_kbps)), ceilings)
    needs = _enclosing(network, np.maximum(for_traffic, np.minimum(floors, ceilings)))

    whole_kbps = ceilings[0] if network.bc_model == "rdm" else capacity_kbps
    whole_numbers = bc_load_kbps.astype(object)  # the product may not fit 64 bits
    shares = (whole_kbps * whole_numbers // np.maximum(total_kbps, 1)).astype(np.int64)
    bcs_kbps = np.where(total_kbps > 0, np.clip(shares, needs, ceilings), ceilings)
    if deployed_kbps is not None:
        still_serves = (deployed_kbps >= needs) & (deployed_kbps <= ceilings)
        bcs_kbps = np.where(still_serves, deployed_kbps, bcs_kbps)
    bcs_kbps[0] = ceilings[0]
    in_percent = _whole_percent(bcs_kbps, capacity_kbps) * capacity_kbps // 100
    bcs_kbps = _enclosing(network, np.where(_takes_percent(network), in_percent, bcs_kbps))
    return BandwidthConstraints(bcs_kbps, _network_wide_percent(network, for_traffic, classes))


def _enclosing(network: Network, values: Ints) -> Ints:
    """Under Russian Dolls, raise each BC to the next, which it must enclose."""
    return np.ascontiguousarray(np.maximum.accumulate(values[::-1])[::-1]) if network.bc_model == "rdm" else values


def _whole_percent(kbps: Ints, capacity_kbps: Ints) -> Ints:
    return -(-100 * kbps // np.maximum(capacity_kbps, 1))


def _takes_percent(network: Network) -> Flags:
    """Tell per arc whether a router that holds its BCs takes only whole percentages."""
    by_router = np.array([platform_of(router).has_percent_bcs for router in network.routers])
    return by_router[network.arc_src] | (network.shared & by_router[network.arc_dst])


def _network_wide_percent(network: Network, needs: Ints, classes: Sequence[ClassType]) -> list[float]:
    """Return the paper's BC vector: BC0's ceiling, then the least whole percentages that meet every arc's need."""
    least = _whole_percent(needs, network.arc_capacity_kbps).max(axis=1).tolist()
    percents = [min(max(own, math.ceil(c.bc_min_percent)), c.bc_percent) for own, c in zip(least, classes, strict=True)]
    percents[0] = max(percents[0], math.floor(classes[0].bc_percent))
    return [max(percents[bc:]) for bc in range(len(percents))] if network.bc_model == "rdm" else percents
