"""Each LSP's name and tunnel number. It keeps both for life, whatever becomes of its path and bandwidth."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.plan.build.names import lsp_names
from larda.plan.build.previous import Previous
from larda.errors import InputError
from larda.network.model import Network
from larda.network.paths import Paths, fingerprints
from larda.network.platforms import platform_of
from larda.traffic.demands import Demands
from larda.units import Indices, Ints

NEW = -1


def identities(
    network: Network,
    labels: list[str],
    cts: Ints,
    demands: Demands,
    paths: Paths,
    first_tunnel: int,
    previous: Previous | None,
) -> tuple[pa.Array, Ints]:
    """Return the names and the tunnel numbers."""
    demand = paths.demand
    src = demands.src[paths.demand]
    heir_of = np.full(len(demand), NEW)
    last_number = np.zeros(len(demands.kbps), np.int64)
    old_names = pa.array([], pa.string())
    old_tunnels = np.zeros(0, np.int64)
    old_src = np.zeros(0, np.int64)
    if previous is not None:
        heir_of = _match(previous.paths, paths)
        old_names = previous.lsps["name"].combine_chunks()
        old_tunnels = previous.lsps["tunnel"].to_numpy()
        old_src = pc.index_in(previous.lsps["src"], pa.array(network.router_names)).fill_null(-1).to_numpy()
        numbers = pc.extract_regex(old_names, r"-(?P<n>\d+)$").field("n").cast(pa.int64()).to_numpy()
        np.maximum.at(
            last_number, previous.paths.demand[previous.paths.demand >= 0], numbers[previous.paths.demand >= 0]
        )

    new = np.flatnonzero(heir_of == NEW)
    number = last_number[demand[new]] + _rank_among_equals(demand[new]) + 1
    new_names = lsp_names(labels, cts[demands.class_index[demand[new]]], src[new], demands.dst[demand[new]], number)
    new_tunnels = _new_tunnels(network, src[new], first_tunnel, old_src, old_tunnels)
    heir_of[new] = len(old_names) + np.arange(len(new))
    return pa.concat_arrays([old_names, new_names]).take(heir_of), np.append(old_tunnels, new_tunnels)[heir_of]


def _match(old: Paths, new: Paths) -> Ints:
    """Per new path: the old LSP that it continues. First those that kept their path; then, per demand, any left."""
    heir_of = _positions(_path_keys(new), _path_keys(old))
    movers = np.flatnonzero(heir_of == NEW)
    has_heir = np.bincount(heir_of[heir_of != NEW], minlength=len(old.demand)) > 0
    left = np.flatnonzero((old.demand >= 0) & ~has_heir)
    keys = [
        demand.astype(np.int64) << 24 | _rank_among_equals(demand) for demand in (new.demand[movers], old.demand[left])
    ]
    heir_of[movers] = np.append(left, NEW)[_positions(keys[0], keys[1])]
    return heir_of


def _path_keys(paths: Paths) -> Ints:
    """Hash each LSP's path, and tell apart the LSPs of one demand that share it."""
    keys = fingerprints(paths)
    return keys ^ _rank_among_equals(keys)


def _positions(values: Ints, among: Ints) -> Ints:
    return pc.index_in(pa.array(values), pa.array(among)).fill_null(NEW).to_numpy().astype(np.int64)


def _rank_among_equals(values: Indices | Ints) -> Ints:
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks


def _new_tunnels(network: Network, src: Indices, first_tunnel: int, old_src: Ints, old_tunnels: Ints) -> Ints:
    """Count on from each router's highest number. A number of the deployed plan is never given to another LSP."""
    highest = np.full(len(network.routers) + 1, first_tunnel - 1)
    np.maximum.at(highest, old_src, old_tunnels)
    tunnels = highest[src] + _rank_among_equals(src) + 1
    last_tunnel = np.array([platform_of(router).last_tunnel for router in network.routers])
    for router in np.unique(src[tunnels > last_tunnel[src]]):
        unused = np.setdiff1d(np.arange(first_tunnel, last_tunnel[router] + 1), old_tunnels[old_src == router])
        if len(unused) < (src == router).sum():
            raise InputError(
                f"{network.router_names[router]} needs more tunnel numbers than there are from {first_tunnel} to "
                f"{last_tunnel[router]}. Lower routers.first_tunnel."
            )
        tunnels[src == router] = unused[: (src == router).sum()]
    return tunnels
