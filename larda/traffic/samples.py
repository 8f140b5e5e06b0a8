"""Look up the stored samples of given demands."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from larda.network.model import Network
from larda.traffic.archive.rows import class_shares, split_streams
from larda.traffic.archive.scan import Archive
from larda.traffic.archive.slab import Slab
from larda.traffic.demands import Demands, demand_keys, positions_of
from larda.traffic.window import Window
from larda.units import Floats, Indices, Ints

_MAX_PROFILES = 6


class ClassSamples(NamedTuple):
    demand: Ints
    """-1 for a pair that is not among the demands."""
    interval: Indices
    mbps: Floats
    """NaN where unknown."""


class Matcher:
    """Matches a slab's samples to sorted demands. It can be pickled, and so run on another machine."""

    def __init__(self, archive: Archive, class_index: Indices, src: Indices, dst: Indices) -> None:
        self.settings = archive.settings
        self._node_count = archive.node_count
        self._keys = demand_keys(class_index, src, dst)

    def __call__(self, slab: Slab) -> Iterator[ClassSamples]:
        """Yield each class's samples in turn."""
        streams, start, interval, mbps = slab.samples
        stored_class, src, dst = split_streams(streams, self._node_count)
        shares = np.ones(len(self.settings.classes)) if slab.has_class else class_shares(self.settings)
        for class_index, share in enumerate(shares):
            wanted_class = class_index if slab.has_class else 0
            first, stop = np.searchsorted(stored_class, [wanted_class, wanted_class + 1])
            keys = demand_keys(np.full(stop - first, class_index), src[first:stop], dst[first:stop])
            demand = np.repeat(positions_of(keys, self._keys), np.diff(start[first : stop + 1]))
            samples = slice(start[first], start[stop])
            yield ClassSamples(demand, interval[samples], mbps[samples] * share)


def profile_table(archive: Archive, network: Network, demands: Demands, span: Window) -> pa.Table | None:
    """Return the samples of the largest demands, for the report; None if the span has no rows."""
    largest = np.sort(np.argsort(-demands.kbps, kind="stable")[:_MAX_PROFILES])
    matcher = Matcher(archive, demands.class_index[largest], demands.src[largest], demands.dst[largest])
    scan = archive.scan(span, partial(_matched_samples, matcher), lambda one, other: np.hstack([one, other]))
    if scan is None:
        return None
    position, time_us, mbps = scan.result
    order = np.lexsort((time_us, position))
    demand = largest[position[order].astype(np.int64)]
    routers = pa.array(network.router_names)
    return pa.table(
        {
            "ct": np.array([c.ct for c in archive.settings.classes])[demands.class_index[demand]],
            "src": routers.take(demands.src[demand]),
            "dst": routers.take(demands.dst[demand]),
            "timestamp": pa.array(time_us[order].astype(np.int64), pa.timestamp("us", "UTC")),
            "rate_mbps": mbps[order],
        }
    )


def _matched_samples(matcher: Matcher, slab: Slab) -> Floats:
    """Return the demand, time and rate of each known sample."""
    parts = []
    for demand, interval, mbps in matcher(slab):
        kept = np.flatnonzero((demand >= 0) & ~np.isnan(mbps))
        parts.append(np.array([demand[kept], slab.interval_start_us[interval[kept]], mbps[kept]], np.float64))
    return np.hstack(parts)
