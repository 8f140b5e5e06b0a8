"""Counters that a router refreshes less often than they are polled, so that their rates read 0, 0, 0, 0, 5x."""

from dataclasses import dataclass

import numpy as np

from larda.traffic.archive.sort import Readings, series_edges
from larda.traffic.series.pulses import (
    MAX_PERIOD_US,
    MIN_NOTABLE_SHARE,
    MIN_PULSES,
    MIN_SURE_REGULARITY,
    TOLERANCE,
    holds_whole,
    regularity,
)
from larda.traffic.series.thinning import only, usual_gap_us
from larda.units import Flags, Floats, Ints

_MIN_POLLS_PER_REFRESH = 1.04
# A clock keeps any few refreshes in a row within a poll of their mean. Traffic that comes and goes does not.
_REFRESHES_COMPARED = 4
_MIN_REGULAR_SHARE = 0.9
_MAX_IDLE_SHARE = 0.2
# Where most polls see a change, that test tells little, and the pauses must be regular by themselves.
_MIN_TELLING_POLLS_PER_REFRESH = 1.8
_MIN_REGULARITY = 0.5
_MIN_UNSURE_CHANGES = 12
_MIN_NEAR_SHARE = 0.7


@dataclass(frozen=True)
class _Held:
    rows: Ints
    """The rows that have a value."""
    changes: Ints
    """The positions among those at which the value is new."""
    poll_us: float
    refresh_us: float

    @property
    def is_whole_polls(self) -> bool:
        polls = self.refresh_us / self.poll_us
        return abs(polls / round(polls) - 1) < TOLERANCE


class HeldCounters:
    def __init__(self, readings: Readings, modulus: float) -> None:
        self._readings = readings
        self._modulus = modulus
        self._held: list[_Held] = []
        self.unsure_us = 0.0
        """The period of notable counters that pause by the clock, but too unevenly to be mended."""
        self.refresh_us = 0.0
        """The usual period, if such counters carry a notable share of the traffic."""
        if not (readings.value[1:] == readings.value[:-1]).any():
            return
        rise = np.diff(np.maximum(readings.value, 0), append=0.0)
        edges = series_edges(readings)
        rise[edges[1:] - 1] = 0
        changes = np.add.reduceat(rise != 0, edges[:-1], dtype=np.int64)
        is_telling = np.diff(edges) >= _MIN_TELLING_POLLS_PER_REFRESH * changes
        may_be_held = regularity(rise != 0, edges) >= np.where(is_telling, _MIN_REGULARITY, MIN_SURE_REGULARITY)
        found = {own: held for own in np.flatnonzero(may_be_held) if (held := self._find(edges[own], edges[own + 1]))}
        self._held = list(found.values())
        rises = np.add.reduceat(np.maximum(rise, 0), edges[:-1])
        if found and rises[list(found)].sum() >= MIN_NOTABLE_SHARE * rises.sum():
            self.refresh_us = float(np.median([held.refresh_us for held in self._held]))
        others = (own for own in np.flatnonzero(is_telling & (changes >= _MIN_UNSURE_CHANGES)) if own not in found)
        unsure = {own: period for own in others if (period := self._loose_period_us(edges[own], edges[own + 1]))}
        if unsure and rises[list(unsure)].sum() >= MIN_NOTABLE_SHARE * rises.sum():
            self.unsure_us = float(np.median(list(unsure.values())))

    def as_polled(self, stated_us: int | None) -> Readings:
        """Return readings to tell the period by: as if such counters were polled when they change."""
        if not self.refresh_us or (stated_us and not _is_one_refresh(stated_us, self.refresh_us)):
            return self._readings
        return self._mended(self.refresh_us, may_even_out=False)

    def for_interval(self, interval_us: int, *, is_stated: bool) -> Readings:
        """Return readings that give true rates in such intervals. They replace those that this was made from."""
        if is_stated:  # several whole refreshes even themselves out
            self._held = [
                held
                for held in self._held
                if _is_one_refresh(interval_us, held.refresh_us) or not holds_whole(interval_us, held.refresh_us)
            ]
        return self._mended(interval_us, may_even_out=True) if self._held else self._readings

    def _find(self, first: int, stop: int) -> _Held | None:
        rows = first + np.flatnonzero(self._readings.value[first:stop] >= 0)
        time_us = self._readings.time_us[rows]
        changes = np.flatnonzero(np.diff(self._readings.value[rows])) + 1
        lengths_us = np.diff(time_us[changes])
        poll_us = usual_gap_us(time_us)
        if len(changes) < MIN_PULSES or not poll_us or (time_us[changes] == time_us[changes - 1]).any():
            return None
        late_us = _late_us(time_us, changes, poll_us)
        is_idle = lengths_us - late_us[1:] > np.median(lengths_us) + 1.5 * poll_us
        refresh_us = float(lengths_us[~is_idle].mean())
        sums_us = np.convolve(np.where(is_idle, np.nan, lengths_us), np.ones(_REFRESHES_COMPARED), "valid")
        excess_us = sums_us - _REFRESHES_COMPARED * refresh_us
        errors_us = np.maximum(excess_us - late_us[_REFRESHES_COMPARED:], -excess_us - late_us[:-_REFRESHES_COMPARED])
        errors_us = errors_us[~np.isnan(sums_us)]
        if refresh_us < _MIN_POLLS_PER_REFRESH * poll_us or is_idle.mean() > _MAX_IDLE_SHARE or not len(errors_us):
            return None
        if (errors_us <= 1.1 * poll_us).mean() < _MIN_REGULAR_SHARE or not self._repeats(rows, changes):
            return None
        return _Held(rows, changes, poll_us, refresh_us)

    def _loose_period_us(self, first: int, stop: int) -> float:
        """Return the usual time between changes if most are near it, which those of random traffic are not; else 0."""
        rows = first + np.flatnonzero(self._readings.value[first:stop] >= 0)
        time_us = self._readings.time_us[rows]
        lengths_us = np.diff(time_us[np.flatnonzero(np.diff(self._readings.value[rows])) + 1])
        poll_us = usual_gap_us(time_us)
        if len(lengths_us) < MIN_PULSES or not poll_us:
            return 0.0
        usual_us = float(np.median(lengths_us))
        is_near = np.abs(lengths_us - usual_us) < 0.45 * usual_us
        is_slow = _MIN_TELLING_POLLS_PER_REFRESH * poll_us <= usual_us <= MAX_PERIOD_US
        return round(usual_us / poll_us) * poll_us if is_slow and is_near.mean() >= _MIN_NEAR_SHARE else 0.0

    def _repeats(self, rows: Ints, changes: Ints) -> bool:
        """Tell whether later polls read the same value. Lost polls and rows delivered twice are something else."""
        time_us = self._readings.time_us[rows]
        held = np.count_nonzero(time_us[changes[1:] - 1] > time_us[changes[:-1]])
        return bool(held >= (_MIN_POLLS_PER_REFRESH - 1) * len(changes))

    def _mended(self, interval_us: float, *, may_even_out: bool) -> Readings:
        readings = self._readings
        value = readings.value.copy() if may_even_out else readings.value
        kept = np.ones(len(value), np.bool_)
        for held in self._held:
            time_us = readings.time_us[held.rows]
            starts = _starts_of_runs(held, time_us)
            if may_even_out:
                value[held.rows] = self._evened_out(held, starts, time_us, value[held.rows])
            # What a counter stood at before its first change, or since its last, is known only once it has been idle.
            is_known = np.arange(len(time_us)) >= starts[0]
            if time_us[-1] - time_us[starts[-1]] < held.refresh_us + held.poll_us:
                is_known[starts[-1] + 1 :] = False
            if held.is_whole_polls and _is_one_refresh(interval_us, held.refresh_us):
                is_known &= _is_refresh(held, starts, time_us)
            kept[held.rows[0] : held.rows[-1] + 1] = False
            kept[held.rows[is_known]] = True
        return only(readings._replace(value=value), kept)

    def _evened_out(self, held: _Held, starts: Ints, time_us: Ints, value: Floats) -> Floats:
        """Return a counter that rises steadily through each run, at the rate that the run's refreshes show."""
        rise = np.diff(value[starts])
        wrapped = rise + self._modulus
        is_wrap = (rise < 0) & (wrapped <= 4 * rise.max())
        lengths_us = np.diff(time_us[starts])
        least_us = lengths_us - _late_us(time_us, starts[1:], held.poll_us) - 1.1 * held.poll_us
        refreshes = np.maximum(np.ceil(least_us / held.refresh_us), 1)
        period_us = held.refresh_us
        if held.is_whole_polls:
            period_us = round(held.refresh_us / held.poll_us) * held.poll_us
        steady = np.where(is_wrap, wrapped, rise.clip(0)) * lengths_us / (refreshes * period_us)
        evened = np.interp(time_us, time_us[starts], np.append(0, np.cumsum(steady))) % self._modulus
        for run in np.flatnonzero((rise < 0) & ~is_wrap):  # a reset
            evened[starts[run] + 1 : starts[run + 1] + 1] = -np.inf
        return evened


def _late_us(time_us: Ints, changes: Ints, poll_us: float) -> Floats:
    """Return how long each change may have gone unseen, because the polls before it were lost."""
    late_us = time_us[changes] - time_us[changes - 1] - poll_us
    return np.where(late_us < poll_us / 2, 0.0, late_us)


def _is_one_refresh(interval_us: float, refresh_us: float) -> bool:
    return abs(interval_us / refresh_us - 1) < 2 * TOLERANCE


def _starts_of_runs(held: _Held, time_us: Ints) -> Ints:
    """Return the first position of each run of equal readings whose start is known."""
    is_first_whole = time_us[held.changes[0]] - time_us[0] > held.refresh_us - held.poll_us / 2
    return np.append(0, held.changes) if is_first_whole else held.changes


def _is_refresh(held: _Held, starts: Ints, time_us: Ints) -> Flags:
    """Flag the first reading of each run, and within an idle run one reading per refresh."""
    run = np.maximum(np.searchsorted(starts, np.arange(len(time_us)), side="right") - 1, 0)
    left_us = np.append(time_us[starts[1:]], np.inf)[run] - time_us
    step = (time_us - time_us[starts][run] + held.poll_us / 2) // held.refresh_us
    is_refresh = (np.diff(step, prepend=-1) != 0) & (left_us > held.refresh_us / 2)
    is_refresh[starts] = True
    return is_refresh
