"""A window's measurements, arranged for judging them."""

from dataclasses import dataclass

import numpy as np

from larda.errors import some
from larda.network.model import Network
from larda.traffic.demands import Quality
from larda.traffic.evidence import Evidence
from larda.traffic.strays import Delivery
from larda.units import Flags, Floats, Indices

MIN_SIZEABLE_SHARE = 0.01
"""Of the total demand. A doubt about less is no concern."""
END_WORDS = ("from", "to")


@dataclass(frozen=True)
class Measured:
    """The arrays have one entry per stream. Without a class column, a stream is all of its pair's traffic."""

    delivery: Delivery
    quality: Quality
    router_names: tuple[str, ...]
    ends: Indices
    """[end, stream]: source and destination."""
    samples: Floats
    demand_mbps: Floats

    @property
    def evidence(self) -> Evidence:
        return self.delivery.statistics.evidence

    @property
    def sizeable_mbps(self) -> float:
        """Above 0, even if there is no traffic."""
        return max(MIN_SIZEABLE_SHARE * float(self.demand_mbps.sum()), 1e-9)

    def by_router(self, values: Floats) -> Floats:
        """Sum values of the streams as [end, router]."""
        return np.array([np.bincount(end, values, len(self.router_names)) for end in self.ends], np.float64)

    def by_pair(self, values: Floats) -> Floats:
        """Sum values of the streams as [source, destination]."""
        count = len(self.router_names)
        return np.bincount(self.ends[0] * count + self.ends[1], values, count**2).reshape(count, count).astype(float)

    def streams_text(self, flagged: Flags) -> str:
        """Name the pairs of the flagged streams."""
        return pairs_text(self.router_names, self.ends[:, flagged], self.demand_mbps[flagged])

    def routers_text(self, flagged: Flags) -> str:
        """Name the routers that are flagged as [end, router]."""
        names = [f"{END_WORDS[end]} {self.router_names[router]}" for end, router in np.argwhere(flagged)]
        return some(names, 3)


def measured(delivery: Delivery, quality: Quality, network: Network, demand_mbps: Floats) -> Measured:
    """Arrange a window. `demand_mbps` has one entry per entry of its statistics."""
    statistics = delivery.statistics
    count = len(statistics.evidence.streams)
    ends = np.array([statistics.src[:count], statistics.dst[:count]])
    by_stream_mbps = demand_mbps.reshape(-1, count).sum(axis=0)
    return Measured(delivery, quality, tuple(network.router_names), ends, statistics.samples[:count], by_stream_mbps)


def pairs_text(router_names: tuple[str, ...], ends: Indices, size: Floats) -> str:
    """Name the largest of some pairs, given as [end, pair], and count the others."""
    src, dst = ends[:, np.argmax(size)]
    others = np.unique(ends, axis=1).shape[1] - 1
    more = f" and of {others:,} other {'pair' if others == 1 else 'pairs'}" if others else ""
    return f"from {router_names[src]} to {router_names[dst]}{more}"
