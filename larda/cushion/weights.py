"""Cushion weights, Fig. 2 of the paper: gamma(l) = 1 + (second paths on l) / (demands)."""

from dataclasses import dataclass

import numpy as np

from larda.compiled.astar import Exits
from larda.compiled.kernel import in_slices
from larda.cushion.second_paths import count_second_paths
from larda.network.model import Network
from larda.traffic.demands import Demands
from larda.units import Flags, Floats


@dataclass(frozen=True)
class Cushion:
    gamma: Floats
    """Per link."""
    warnings: tuple[str, ...]


def cushion_weights(network: Network, demands: Demands, exists: Flags | None = None) -> Cushion:
    """Weigh each link, by paths over those that exist: all, unless `exists` says which.

    A link's own `gamma`, where it has one, replaces the computed value.
    """
    node_count = len(network.routers)
    wanted = demands.kbps > 0
    # The classes of a pair share both paths, so each pair is searched once and counted once per class.
    pair = demands.dst[wanted].astype(np.int64) * node_count + demands.src[wanted]
    demands_to_from = np.bincount(pair, minlength=node_count**2).reshape(node_count, node_count)
    exits = Exits(network.graph.first_exit, network.graph.exit_node, network.exit_way)
    metric = network.way_metric if exists is None else np.where(np.repeat(exists, 2), network.way_metric, np.inf)
    unprotected = np.zeros(demands_to_from.shape, dtype=np.bool_)
    second_paths = sum(
        in_slices(
            node_count, lambda first, stop: count_second_paths(exits, metric, demands_to_from, first, stop, unprotected)
        )
    )
    computed = 1 + np.asarray(second_paths) / max(len(pair), 1)
    gamma = np.array([link.gamma or value for link, value in zip(network.links, computed, strict=True)], np.float64)

    count = int(demands_to_from[unprotected].sum())
    if not count:
        return Cushion(gamma, ())
    src, dst = (network.router_names[end] for end in np.argwhere(unprotected.T)[0])
    warning = (
        f"{count:,} of {len(pair):,} demands, such as {src} to {dst}, have no second path once their shortest one "
        "is removed; they add nothing to the cushion."
    )
    return Cushion(gamma, (warning,))
