"""Which span of time a run looks at."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from larda.config.settings import Settings
from larda.errors import InputError
from larda.units import Flags, Ints

US_PER_S = 1_000_000
US_PER_HOUR = 3600 * US_PER_S
US_PER_DAY = 24 * US_PER_HOUR
_MIN_COUNTED_STEP_US = 60 * US_PER_S
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Window:
    """The half-open span [start, end)."""

    start: datetime
    end: datetime

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M %Z}"


class Span(NamedTuple):
    """A half-open span in microseconds since 1970."""

    first_us: int
    stop_us: int

    @property
    def length_us(self) -> int:
        return self.stop_us - self.first_us

    def holds(self, time_us: Ints) -> Flags:
        return (time_us >= self.first_us) & (time_us < self.stop_us)


def window_ending(end: datetime, days: int) -> Window:
    """Return the last `days` days on the clock of `end`'s time zone, so a week may have 167 or 169 hours."""
    return Window(end - timedelta(days=days), end)


def moment(when: date | datetime | str, timezone: str) -> datetime:
    """Return a time in `timezone`. A date is its midnight, and a time without a zone is local."""
    if isinstance(when, str):
        try:
            when = datetime.fromisoformat(when)
        except ValueError:
            raise InputError(f"{when!r} is not a date. Write it as 2026-01-31, or as 2026-01-31T06:00.") from None
    if not 1970 < when.year < 2200:
        raise InputError(f"The year {when.year} is out of range. Write the date as 2026-01-31.")
    if not isinstance(when, datetime):
        when = datetime.combine(when, time())
    return when.astimezone(ZoneInfo(timezone)) if when.tzinfo else when.replace(tzinfo=ZoneInfo(timezone))


def to_us(when: datetime) -> int:
    return (when - _EPOCH) // timedelta(microseconds=1)


def from_us(epoch_us: int, timezone: str = "UTC") -> datetime:
    return (_EPOCH + timedelta(microseconds=epoch_us)).astimezone(ZoneInfo(timezone))


def busy_intervals(settings: Settings, window: Window, interval_s: int) -> int:
    """Count the window's intervals that start in the busy hours, without listing them: there may be 300 million."""
    start_us = to_us(window.start)
    end_us = to_us(window.end)
    interval_us = interval_s * US_PER_S
    step_us = max(interval_us, _MIN_COUNTED_STEP_US // interval_us * interval_us)
    steps_us = np.arange(start_us, end_us, step_us)
    intervals = -(-np.minimum(step_us, end_us - steps_us) // interval_us)
    return int(intervals[in_busy_hours(settings, steps_us)].sum())


def in_busy_hours(settings: Settings, time_us: Ints) -> Flags:
    """Flag the times in the busy hours. All hours are busy unless the config says otherwise."""
    busy = settings.traffic.busy_hours
    if busy is None:
        return np.ones(len(time_us), np.bool_)
    local = pd.to_datetime(time_us, unit="us", utc=True).tz_convert(settings.timezone)
    since_start = (np.asarray(local.hour + local.minute / 60) - busy.start) % 24
    is_busy_day = np.asarray(local.day_of_week < 5) | (not busy.weekdays_only)
    return is_busy_day & (since_start < ((busy.end - busy.start) % 24 or 24))
