"""Tell from the gaps between rows how often the collector polls."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from larda.kernels.kernel import inner_kernel, lean_kernel, plain_int
from larda.traffic.archive.sort import Readings
from larda.traffic.window import US_PER_DAY, US_PER_S
from larda.units import Floats

_USUAL_PERIODS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 3600, 7200, 86400])
# A series polls *steadily* where this many gaps in a row agree within this share. Lost rows never look like that.
_MIN_STEADY_GAPS = 8
_STEADY_TOLERANCE = 0.3
_BINS_PER_DOUBLING = 4
_BINS = 20 * _BINS_PER_DOUBLING
# A period counts if it makes up this share of the steady time.
_MIN_NOTABLE_SHARE = 0.05


class Polling(NamedTuple):
    interval_s: int
    """The one interval that all samples are brought to."""
    fastest_s: int


@dataclass(frozen=True)
class Gaps:
    steady_s: Floats
    """[day, bin of period]: the time that series spent polling steadily."""
    steady_count: Floats
    shortest_s: float

    def __add__(self, other: "Gaps") -> "Gaps":
        shortest_s = min(self.shortest_s, other.shortest_s)
        return Gaps(self.steady_s + other.steady_s, self.steady_count + other.steady_count, shortest_s)

    @property
    def are_steady(self) -> bool:
        return bool(self.steady_s.any())

    def polling(self, idle_has_no_row: bool, interval_s: int | None) -> Polling:
        """Choose the slowest notable period as the interval, since an average cannot be split up again."""
        if not self.are_steady:
            fastest_s = _nearest_usual_s(self.shortest_s) if self.shortest_s < np.inf else interval_s or 1
            return Polling(interval_s or fastest_s, min(fastest_s, interval_s or fastest_s))
        steady_s = self.steady_s
        if idle_has_no_row:  # then a slow series is only an idle one, and each day's fastest sets that day's period
            is_fastest = np.arange(_BINS) == (steady_s > 0).argmax(axis=1, keepdims=True)
            steady_s = is_fastest & (steady_s > 0)
        notable = steady_s.sum(axis=0) >= _MIN_NOTABLE_SHARE * steady_s.sum() / 2
        mean_periods_s = self.steady_s.sum(axis=0)[notable] / self.steady_count.sum(axis=0)[notable]
        periods_s = list(map(_nearest_usual_s, mean_periods_s))
        interval_s = interval_s or max(periods_s)
        return Polling(interval_s, min(*periods_s, interval_s))


def measure_gaps(readings: Readings, first_us: int, stop_us: int) -> Gaps:
    """Return a histogram of the polling periods by day. `first_us` and `stop_us` are those of the whole window."""
    steady_s, steady_count = np.zeros((2, (stop_us - first_us) // US_PER_DAY + 1, _BINS))
    return Gaps(steady_s, steady_count, _measure(readings, first_us, steady_s, steady_count) / US_PER_S)


def _nearest_usual_s(period_s: float) -> int:
    nearest = int(_USUAL_PERIODS_S[np.abs(np.log(_USUAL_PERIODS_S / period_s)).argmin()])
    return nearest if abs(nearest / period_s - 1) < 0.06 else max(round(period_s), 1)


@lean_kernel
def _measure(readings: Readings, first_us: int, steady_s: Floats, steady_count: Floats) -> float:
    """Add each steady run of gaps to the days that it covers. Return the shortest gap."""
    _, start, series, time_us, _ = readings
    shortest_us = np.inf
    for stream in range(len(start) - 1):
        run_start_us = time_us[start[stream]]
        gaps = plain_int(0)
        for row in range(start[stream] + 1, start[stream + 1] + 1):
            same_series = row < start[stream + 1] and series[row] == series[row - 1]
            gap_us = time_us[row] - time_us[row - 1] if same_series else -1
            if gap_us == 0:
                continue
            run_us = time_us[row - 1] - run_start_us
            if same_series:
                shortest_us = min(shortest_us, gap_us)
                if abs(gap_us * gaps - run_us) <= _STEADY_TOLERANCE * run_us:
                    gaps += 1
                    continue
            if gaps >= _MIN_STEADY_GAPS:
                _add_run(run_start_us - first_us, run_us, gaps, steady_s, steady_count)
            if row < start[stream + 1]:
                run_start_us = time_us[row - 1] if same_series else time_us[row]
                gaps = plain_int(same_series)
    return shortest_us


@inner_kernel
def _add_run(start_us: int, run_us: int, gaps: int, steady_s: Floats, steady_count: Floats) -> None:
    doublings = np.log2(max(run_us / gaps / US_PER_S, 1.0))
    period_bin = min(int(doublings * _BINS_PER_DOUBLING), _BINS - 1)
    for day in range(start_us // US_PER_DAY, (start_us + run_us) // US_PER_DAY + 1):
        own_us = min(start_us + run_us, (day + 1) * US_PER_DAY) - max(start_us, day * US_PER_DAY)
        steady_s[day, period_bin] += own_us / US_PER_S
        steady_count[day, period_bin] += gaps * own_us / run_us
