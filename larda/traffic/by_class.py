"""A slab's samples per class, matched to a list of demands."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from larda.config.settings import Settings
from larda.traffic.archive.rows import class_shares
from larda.traffic.archive.scan import Archive, Slab
from larda.traffic.demands import demand_keys, positions_of
from larda.units import Floats, Indices, Ints


class ClassSamples(NamedTuple):
    class_index: int
    demand: Ints
    """-1 for a pair that is not among the demands."""
    interval: Indices
    mbps: Floats
    """NaN where unknown."""


@dataclass(frozen=True)
class Matcher:
    """It can be pickled, so that slabs can be summarised on other machines."""

    settings: Settings
    node_count: int
    keys: Ints

    def __call__(self, slab: Slab) -> Iterator[ClassSamples]:
        streams, start, interval, mbps = slab.samples
        nodes = self.node_count
        shares = None if slab.has_class else class_shares(self.settings)
        for class_index in range(len(self.settings.classes)):
            stored_class = class_index if shares is None else 0
            first, stop = np.searchsorted(streams, [stored_class * nodes**2, (stored_class + 1) * nodes**2])
            own = streams[first:stop]
            samples = slice(start[first], start[stop])
            demand = positions_of(
                demand_keys(np.full_like(own, class_index), own // nodes % nodes, own % nodes), self.keys
            )
            share = 1.0 if shares is None else shares[class_index]
            yield ClassSamples(
                class_index,
                np.repeat(demand, np.diff(start[first : stop + 1])),
                interval[samples],
                mbps[samples] * share,
            )


def matcher_for(archive: Archive, class_index: Indices, src: Indices, dst: Indices) -> Matcher:
    return Matcher(archive.settings, archive.node_count, demand_keys(class_index, src, dst))
