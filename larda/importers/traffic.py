"""Turn matrices into one table of demands, or into a series of measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from larda.config.limits import MAX_WINDOW_DAYS
from larda.errors import InputError
from larda.importers.model import Matrix, Topology
from larda.importers.normalise import unknown_node
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Place
from larda.units import KBPS_PER_MBPS, MAX_MBPS, Floats, Indices

ALPHA = 2


@dataclass(frozen=True)
class Traffic:
    """One entry per demand or sample. `src` and `dst` are positions among the topology's nodes."""

    ct: Indices
    src: Indices
    dst: Indices
    mbps: Floats
    times: tuple[datetime, ...] = ()
    """Of each matrix in a series, in order. Demands have none."""
    samples_per_time: tuple[int, ...] = ()

    @property
    def window_days(self) -> int:
        return min((self.times[-1] - self.times[0]).days + 2, MAX_WINDOW_DAYS)


def traffic_of(matrices: Sequence[Matrix], topology: Topology, notes: Notes) -> Traffic:
    """Join the matrices under the topology's node positions. Several make a series."""
    times: tuple[datetime, ...] = ()
    if len(matrices) > 1:
        times, matrices = zip(*_in_order(matrices), strict=True)
    position = {node.key: index for index, node in enumerate(topology.nodes)}
    no_rows = np.empty(0, np.int32)
    parts = [(no_rows, no_rows, no_rows, np.empty(0))]
    for matrix in matrices:
        for key, line in matrix.node_lines.items():
            if key not in position:
                raise unknown_node(Place(matrix.path, line), key, topology)
        if (matrix.mbps > MAX_MBPS).any():
            raise InputError(f"{matrix.path}: the demands of one pair add up to over 1 Pbit/s. Check their unit.")
        nodes = np.array([position[key] for key in matrix.node_lines], np.int32)
        parts.append((matrix.ct, nodes[matrix.src], nodes[matrix.dst], matrix.mbps))
    ct, src, dst, mbps = (np.concatenate(column) for column in zip(*parts, strict=True))
    if not times or not len(mbps):
        if small := np.count_nonzero((mbps > 0) & (mbps * KBPS_PER_MBPS < 1)):
            notes.add(f"A plan rounds each demand up to whole kbit/s, and {small:,} of these are below 1 kbit/s.")
        return Traffic(ct, src, dst, mbps)
    traffic = Traffic(ct, src, dst, mbps, times, tuple(len(matrix.mbps) for matrix in matrices))
    notes.add("A matrix's time is read as UTC unless it states a zone.")
    notes.add("A pair that a matrix leaves out had no traffic at that time (missing: zero).")
    notes.about_each(
        (matrix.path.name for matrix in matrices if not len(matrix.mbps)),
        "A matrix with no demands counts as a gap in the measurements, not as an idle network.",
    )
    notes.add(
        f"Demand is the mean plus {ALPHA} deviations (alpha) over the last {traffic.window_days:,} days of the series."
    )
    return traffic


def _in_order(matrices: Sequence[Matrix]) -> list[tuple[datetime, Matrix]]:
    timed = []
    for matrix in matrices:
        if matrix.time is None or not 1970 < matrix.time.year < 2200:
            raise InputError(
                f"{matrix.path}: states no usable time, so it cannot be one of a series of {len(matrices):,} matrices. "
                "Import one such matrix at a time, with its network."
            )
        timed.append((matrix.time, matrix))
    timed.sort(key=lambda entry: entry[0])
    for (time, earlier), (next_time, later) in pairwise(timed):
        if time == next_time:
            raise InputError(f"{later.path}: has the time {time:%Y-%m-%d %H:%M}, as {earlier.path} has. Keep one.")
    return timed
