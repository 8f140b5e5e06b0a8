"""Compare two series that differ only in who observed them."""

from dataclasses import dataclass

import numpy as np

from larda.traffic.series.thinning import nearest
from larda.units import Flags, Floats, Ints

# Rows are of one poll if they are less than this share of the period apart.
_SAME_POLL_SHARE = 0.55
_MIN_STEADY_RATIO = 0.8
_MAX_ALIKE_DIFFERENCE = 0.05
# Collectors that share the flows between them count nearly the same bytes, and copies count the very same.
_MAX_SAME_DIFFERENCE = 0.001
_MIN_ALIKE_SHARE = 0.8
_MIN_ALIKE_POLLS = 4


@dataclass(frozen=True)
class Track:
    """The rows of one series that have a value, in order of time."""

    time_us: Ints
    value: Floats


@dataclass(frozen=True)
class Comparison:
    is_counter: bool
    is_volume: bool
    interval_us: int | None
    """As the config states it."""

    def repeats(self, kept: Track, other: Track) -> Flags:
        """Flag the other's rows that belong to a poll which the kept series has."""
        distance_us = np.abs(other.time_us - kept.time_us[nearest(kept.time_us, other.time_us)])
        return distance_us <= _SAME_POLL_SHARE * self._period_us(kept, other)

    def are_alike(self, kept: Track, other: Track, repeats: Flags) -> bool:
        """Tell whether the two report the same traffic in nearly all polls that both have."""
        if self.is_counter:
            return self.is_one_counter(kept, other) or _rise_alike(kept, other)
        if not repeats.any():
            return True
        own = other.value[repeats]
        theirs = kept.value[nearest(kept.time_us, other.time_us[repeats])]
        is_busy = (own > 0) | (theirs > 0)
        tolerance = _MAX_SAME_DIFFERENCE if self.is_volume else _MAX_ALIKE_DIFFERENCE
        alike = np.count_nonzero(_agree(own, theirs, tolerance) & is_busy)
        min_polls = _MIN_ALIKE_POLLS if self.is_volume else 0
        return bool(alike >= max(_MIN_ALIKE_SHARE * np.count_nonzero(is_busy), min_polls)) or self._lags(kept, other)

    def is_one_counter(self, kept: Track, other: Track) -> bool:
        """Tell whether the readings of both, in order of time, fall no more often than those of either."""
        time_us = np.append(kept.time_us, other.time_us)
        value = np.append(kept.value, other.value)
        order = np.lexsort((value, time_us))
        falls = [np.count_nonzero(np.diff(own) < 0) for own in (value[order], kept.value, other.value)]
        is_apart = kept.time_us[-1] < other.time_us[0] or other.time_us[-1] < kept.time_us[0]
        if is_apart and len(value) > 2:  # then only a leap at the handover gives another counter away
            rises = np.diff(value[order]) / np.maximum(np.diff(time_us[order]), 1)
            handover = np.flatnonzero(np.diff(order < len(kept.value)))[0]
            return bool(0 <= rises[handover] <= 4 * np.delete(rises, handover).max())
        return bool(falls[0] <= max(falls[1:]))

    def _period_us(self, kept: Track, other: Track) -> float:
        """Return the period of the polls. Pollers that take turns keep a steady one together."""
        own_gaps_us = np.diff(kept.time_us)
        own_gaps_us = np.sort(own_gaps_us[own_gaps_us > 0])
        # Turns may be taken at random, and then only the short gaps show the period.
        own_us = float(own_gaps_us[len(own_gaps_us) // 8]) if len(own_gaps_us) else self.interval_us or 0
        if self.is_volume and self.interval_us:
            return min(own_us, self.interval_us)
        gaps_us = np.diff(np.sort(np.append(kept.time_us, other.time_us)))
        short_us, usual_us, long_us = np.sort(gaps_us)[np.array([1, 2, 3]) * len(gaps_us) // 4]
        is_steady = short_us >= _MIN_STEADY_RATIO * long_us > 0
        return float(usual_us if is_steady and not self._lags(kept, other) else own_us)

    def _lags(self, kept: Track, other: Track) -> bool:
        """Tell whether the other only repeats the kept one's values, which do change, a little earlier or later."""
        if min(len(kept.value), len(other.value)) < _MIN_ALIKE_POLLS:
            return False
        if _agree(kept.value[1:], kept.value[:-1], _MAX_SAME_DIFFERENCE).mean() > 1 - _MIN_ALIKE_SHARE:
            return False
        after = np.searchsorted(kept.time_us, other.time_us)
        neighbours = (kept.value[np.clip(own, 0, len(kept.value) - 1)] for own in (after - 1, after))
        tolerance = 0 if self.is_counter else _MAX_SAME_DIFFERENCE
        return any(_agree(other.value, own, tolerance).mean() >= _MIN_ALIKE_SHARE for own in neighbours)


def _agree(one: Floats, other: Floats, tolerance: float) -> Flags:
    return np.abs(one - other) <= tolerance * np.maximum(one, other)


def _rise_alike(kept: Track, other: Track) -> bool:
    """Compare two counters' rises between the other's readings."""
    is_inside = (other.time_us >= kept.time_us[0]) & (other.time_us <= kept.time_us[-1])
    own = np.diff(other.value[is_inside])
    theirs = np.diff(np.interp(other.time_us[is_inside], kept.time_us, kept.value))
    is_busy = ((own > 0) | (theirs > 0)) & (own >= 0) & (theirs >= 0)
    alike = np.count_nonzero(_agree(own, theirs, _MAX_ALIKE_DIFFERENCE) & is_busy)
    return bool(alike >= _MIN_ALIKE_SHARE * np.count_nonzero(is_busy))
