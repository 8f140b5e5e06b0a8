"""What the traffic stage hands on."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from larda.concerns import Concern
from larda.traffic.archive.catalog import Catalog
from larda.traffic.series.findings import Findings
from larda.traffic.window import Window
from larda.units import KBPS_PER_MBPS, Floats, Indices, Ints, kbps_rounded_up

LEFT_OUT_BECAUSE = {
    "impossible": "above the capacity attached to their source or destination",
    "duplicate": "delivered twice",
    "copy": "that a replica or another poller also reported",
    "transit": "of routers downstream of the head end",
    "other_fields": "that hold only other fields",
    "no_value": "without a rate",
    "negative": "with a negative rate",
    "counter_reset": "at a counter reset",
    "counter_gap": "of a counter before a missed poll",
    "to_itself": "from a router to itself",
    "kept_lsp": "of kept LSPs",
    "unknown_router": "of unknown routers",
    "no_router": "without a source or destination",
    "no_time": "without a time, or in the hour that the clocks repeat",
    "stray": "dated in the future, or apart from the rest",
}


@dataclass(frozen=True)
class Quality:
    """What became of the window's rows. A *sample* is the rate of one class and pair in one interval."""

    files: int
    unreadable_files: int
    rows_read: int
    left_out: dict[str, int]
    """Rows, by the reason for which they were not used."""
    interval_s: int
    intervals: int
    intervals_expected: int
    samples_used: int
    samples_missing: int
    newest_sample: str
    fingerprint: str
    """SHA-256 of the window's statistics: it changes with the data, and not with how files divide it."""

    @property
    def end_of_data(self) -> datetime:
        return datetime.fromisoformat(self.newest_sample) + timedelta(seconds=self.interval_s)

    @property
    def coverage_percent(self) -> float:
        return 100 * self.samples_used / (self.samples_used + self.samples_missing)


class Estimates(NamedTuple):
    """Per demand, what its size was made from: kbps = growth * base, rounded up, less what kept LSPs carry."""

    base_mbps: Floats
    on_kept_lsps_kbps: Ints
    mean_mbps: Floats
    """As measured; NaN for a table of demands."""


@dataclass(frozen=True)
class Demands:
    """One entry per class and ordered pair, sorted by (class, src, dst). A class's index is its place in the config."""

    class_index: Indices
    src: Indices
    dst: Indices
    kbps: Ints
    window: Window | None = None
    quality: Quality | None = None
    warnings: tuple[str, ...] = ()
    alphas: tuple[float | None, ...] = ()
    """Per class, if the demands were estimated: as stated, or as calibrated; None for a percentile."""
    concerns: tuple[Concern, ...] = ()
    """What is doubtful in the input."""
    catalog: Catalog | None = field(default=None, repr=False, compare=False)
    """The measurement files, less the stray rows, so that later stages need not list and open them again."""
    findings: Findings = field(default=Findings(), repr=False, compare=False)
    mean_mbps: float | None = None
    """The measured traffic of all pairs together."""
    stated_estimates: Estimates | None = field(default=None, repr=False, compare=False)

    @property
    def estimates(self) -> Estimates:
        unknown_mbps = np.full(len(self.kbps), np.nan)
        return self.stated_estimates or Estimates(self.kbps / KBPS_PER_MBPS, np.zeros_like(self.kbps), unknown_mbps)

    def at_growth(self, growth: float) -> "Demands":
        base_mbps, on_kept_lsps_kbps, _ = self.estimates
        return replace(self, kbps=np.maximum(kbps_rounded_up(growth * base_mbps) - on_kept_lsps_kbps, 0))

    def take(self, which: Ints) -> "Demands":
        """Return these demands. -1 stands for one that is zero throughout."""
        columns = self.class_index, self.src, self.dst, self.kbps, *self.estimates
        taken: list[Any] = [np.append(column, column.dtype.type(0))[which] for column in columns]
        class_index, src, dst, kbps, *estimates = taken
        return replace(
            self, class_index=class_index, src=src, dst=dst, kbps=kbps, stated_estimates=Estimates(*estimates)
        )


def demand_keys(class_index: Indices, src: Indices, dst: Indices) -> Ints:
    """Return one number per demand, which sorts as demands do."""
    return (class_index.astype(np.int64) << 48) | (src.astype(np.int64) << 24) | dst


def demands_with_keys(keys: Ints, kbps: Ints) -> Demands:
    class_index, src, dst = ((keys >> shift & 0xFFFFFF).astype(np.int32) for shift in (48, 24, 0))
    return Demands(class_index, src, dst, kbps)


def positions_of(keys: Ints, among_sorted: Ints) -> Ints:
    """Return each key's position among the others, or -1."""
    known = np.append(among_sorted, 2**62)
    position = np.searchsorted(known, keys)
    return np.where(known[position] == keys, position, -1)
