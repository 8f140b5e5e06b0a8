"""Keep the traffic of kept LSPs out of the demands, where the measurements do not name the LSPs."""

from dataclasses import replace

import numpy as np

from larda.concerns import Concern
from larda.config.settings import Settings
from larda.errors import some
from larda.network.model import Network
from larda.traffic.archive.roles import NAMES_AN_LSP
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.units import mbps_text


def without_kept_traffic(demands: Demands, network: Network, settings: Settings) -> Demands:
    """Take each kept LSP's bandwidth off the demand of its class and pair."""
    includes_kept = settings.traffic.includes_kept_lsps
    kept = [lsp for lsp in network.existing if lsp.is_kept and lsp.kbps]
    if not kept or includes_kept is False or (includes_kept is None and _is_by_lsp(demands, settings)):
        return demands
    cts = [c.ct for c in settings.classes]
    keys = demand_keys(*np.array([(cts.index(lsp.ct), lsp.src, lsp.dst) for lsp in kept], np.int32).T)
    demand = positions_of(keys, demand_keys(demands.class_index, demands.src, demands.dst))
    held_kbps = np.bincount(demand + 1, [lsp.kbps for lsp in kept], len(demands.kbps) + 1)[1:].astype(np.int64)
    taken_kbps = np.minimum(held_kbps, demands.kbps)
    estimates = demands.estimates._replace(on_kept_lsps_kbps=held_kbps)
    demands = replace(demands, kbps=demands.kbps - taken_kbps, stated_estimates=estimates)
    if includes_kept or not taken_kbps.any():
        return demands
    names = some([lsp.name for lsp, own in zip(kept, demand, strict=True) if own >= 0], 3)
    doubt = (
        f"The measurements do not name LSPs, so they were taken to include the traffic of the kept {names}, and "
        f"{mbps_text(taken_kbps.sum())} Mbit/s came off the demands. Set traffic.includes_kept_lsps to true or false."
    )
    return replace(demands, concerns=(*demands.concerns, Concern("kept_traffic", doubt)))


def _is_by_lsp(demands: Demands, settings: Settings) -> bool:
    """Tell whether the rows name their LSPs. Those of the kept ones have then been left out."""
    pieces = demands.catalog.pieces if demands.catalog else ()
    has_column = any(NAMES_AN_LSP.search(name) for piece in pieces for name in piece.series_columns)
    return bool(settings.traffic.lsp_pattern or has_column)
