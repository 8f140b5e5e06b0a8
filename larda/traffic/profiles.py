"""The last week's samples of the largest demands, for the report."""

from functools import partial

import numpy as np
import pyarrow as pa

from larda.network.model import Network
from larda.traffic.archive.scan import Archive, Slab
from larda.traffic.by_class import Matcher, matcher_for
from larda.traffic.demands import Demands
from larda.traffic.window import Window
from larda.units import Floats

LARGEST = 6


def profile_table(archive: Archive, network: Network, demands: Demands, span: Window) -> pa.Table | None:
    largest = np.sort(np.argsort(-demands.kbps, kind="stable")[:LARGEST])
    class_index = demands.class_index[largest]
    src = demands.src[largest]
    dst = demands.dst[largest]
    scan = archive.scan(
        span, partial(_rows, matcher_for(archive, class_index, src, dst)), lambda a, b: np.hstack([a, b])
    )
    if scan is None:
        return None
    which, time_us, mbps = scan.result[:, np.lexsort(scan.result[1::-1])]
    which = which.astype(np.int64)
    routers = pa.array(network.router_names)
    return pa.table(
        {
            "ct": np.array([c.ct for c in archive.settings.classes])[class_index[which]],
            "src": routers.take(src[which]),
            "dst": routers.take(dst[which]),
            "timestamp": pa.array(time_us.astype(np.int64), pa.timestamp("us", "UTC")),
            "rate_mbps": mbps,
        }
    )


def _rows(matcher: Matcher, slab: Slab) -> Floats:
    parts = []
    for _, demand, interval, mbps in matcher(slab):
        kept = np.flatnonzero((demand >= 0) & ~np.isnan(mbps))
        parts.append(np.array([demand[kept], slab.interval_start_us[interval[kept]], mbps[kept]], np.float64))
    return np.hstack(parts)
