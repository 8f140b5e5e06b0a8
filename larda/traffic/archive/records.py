"""Rows as they are read, and the step from flow records to bytes per interval."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from larda.errors import InputError
from larda.traffic.archive.sort import Rows
from larda.traffic.series.flows import piece_counts, pieces
from larda.traffic.window import US_PER_S, Span
from larda.units import Flags, Floats, Indices, Ints

_PIECES_AT_ONCE = 2_000_000
MAX_PIECES = 30_000_000


@dataclass(frozen=True)
class Records:
    """The first four are as in `Rows`."""

    stream: Indices
    series: Ints
    time_us: Ints
    value: Floats
    extras: tuple[Ints, ...] = ()
    """If they were asked for: a hash of the row's other cells, and its flow's start and end."""

    @property
    def rows(self) -> Rows:
        return Rows(self.stream, self.series, self.time_us, self.value)

    def only(self, kept: Flags | slice) -> "Records":
        extras = tuple(column[kept] for column in self.extras)
        return Records(self.stream[kept], self.series[kept], self.time_us[kept], self.value[kept], extras)


def distinct_records(parts: list[Records], counted: Span, streams_per_class: int, counts: Counter[str]) -> Records:
    """Join the parts, and leave out each row that equals an earlier one in every cell."""
    stream, series, time_us, value, *extras = map(
        np.concatenate, zip(*((*part.rows, *part.extras) for part in parts), strict=True)
    )
    parts.clear()
    # A copy may hold its bytes in single precision.
    with np.errstate(over="ignore"):
        cells = pd.DataFrame(dict(enumerate([stream, series, time_us, value.astype(np.float32), *extras])), copy=False)
    is_repeat = cells.duplicated().to_numpy()
    is_original = (series >= 0) | (stream < streams_per_class)
    counts["duplicate"] += int(np.count_nonzero(is_repeat & is_original & counted.holds(time_us)))
    return Records(stream, series, time_us, value, tuple(extras)).only(~is_repeat)


def spread(records: Records, interval_us: int, span: Span, source: str) -> list[Rows]:
    """Divide each flow's bytes among the intervals of `span`, by the time that it lasted in each."""
    ends = np.cumsum(piece_counts(records.extras[1], records.extras[2], interval_us, span)[1])
    total = int(ends[-1]) if len(ends) else 0
    if total > MAX_PIECES:
        raise InputError(
            f"{source}: spreading the flows over intervals of {interval_us // US_PER_S} s makes {total:,} rows at "
            f"once, and the limit is {MAX_PIECES:,}. Raise traffic.interval_s, or aggregate the flows by router."
        )
    edges = [0, *np.searchsorted(ends, np.arange(_PIECES_AT_ONCE, total, _PIECES_AT_ONCE)).tolist(), len(ends)]
    parts = []
    for first, stop in pairwise(edges):
        own = records.only(slice(first, stop))
        flow, time_us, share = pieces(own.extras[1], own.extras[2], interval_us, span)
        parts.append(Rows(own.stream[flow], own.series[flow], time_us, own.value[flow] * share))
    return parts
