"""Concerns about demands that differ grossly from the deployed ones, where the total would not show it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from larda.concerns import Concern
from larda.config.classes import ClassType
from larda.errors import some
from larda.network.model import Network
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.traffic.quality.assessment import pairs_text, sizeable_share
from larda.traffic.quality.units import MIN_UNIT_FACTOR
from larda.units import Flags, Floats, Ints

_MAX_USUAL_GROWTH = 1.7
_MAX_CLASS_FACTOR = 2
# Real routers' traffic doubles and halves from week to week. Bytes read as bits are a factor of 8.
_MAX_ROUTER_FACTOR = 6
_MIN_SHARE_OF_MEAN_ROUTER = 0.02


def change_concerns(
    demands: Demands, deployed: Demands, network: Network, classes: tuple[ClassType, ...]
) -> Iterator[Concern]:
    """Find classes, routers and pairs whose demand is gone, or far off the deployed one."""
    count = len(network.routers)
    growth = demands.kbps.sum() / max(deployed.kbps.sum(), 1)
    if not 1 / _MAX_USUAL_GROWTH < growth < _MAX_USUAL_GROWTH:  # a concern of its own, so parts are held against it
        deployed = replace(deployed, kbps=np.round(growth * deployed.kbps).astype(np.int64))
    now_kbps, then_kbps = (np.bincount(own.class_index, own.kbps, len(classes)) for own in (demands, deployed))
    parts = [f"of CT{classes[c].ct}" for c in np.flatnonzero(_is_off(now_kbps, then_kbps, _MAX_CLASS_FACTOR))]
    for word, end, deployed_end in (("from", demands.src, deployed.src), ("to", demands.dst, deployed.dst)):
        now_kbps = np.bincount(end, demands.kbps, count)
        then_kbps = np.bincount(deployed_end, deployed.kbps, count)
        matters = np.maximum(now_kbps, then_kbps) >= _MIN_SHARE_OF_MEAN_ROUTER * then_kbps.mean()
        is_off = _is_off(now_kbps, then_kbps, _MAX_ROUTER_FACTOR) & matters
        parts += [f"{word} {network.router_names[router]}" for router in np.flatnonzero(is_off)]
    if parts := parts or _far_off_pairs(demands, deployed, network):
        yield Concern(
            "demand_jump",
            f"The demand {some(parts, 3)} is gone, or is a multiple or a fraction of the deployed plan's. "
            "Check the collector or the demand table, and the unit.",
        )


def _far_off_pairs(demands: Demands, deployed: Demands, network: Network) -> list[str]:
    keys = demand_keys(demands.class_index, demands.src, demands.dst)
    position = positions_of(keys, demand_keys(deployed.class_index, deployed.src, deployed.dst))
    then_kbps = np.append(deployed.kbps, 0.0)[position]
    is_off = _is_off(demands.kbps, then_kbps, MIN_UNIT_FACTOR)
    larger_kbps = np.maximum(demands.kbps, then_kbps)[is_off]
    if not is_off.any() or larger_kbps.sum() < sizeable_share(len(network.routers)) * deployed.kbps.sum():
        return []
    return [pairs_text(network.router_names, np.array([demands.src, demands.dst])[:, is_off], larger_kbps)]


def _is_off(now_kbps: Floats | Ints, then_kbps: Floats | Ints, factor: float) -> Flags:
    """Flag what had traffic, and now has more than `factor` times as much, or less by that factor."""
    return (then_kbps > 0) & (np.maximum(now_kbps, then_kbps) > factor * np.minimum(now_kbps, then_kbps))
