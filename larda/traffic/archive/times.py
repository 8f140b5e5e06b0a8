"""Convert a column of times, whatever its type and spelling."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from larda.traffic.archive.dates import in_iso_spelling, needs_date_order
from larda.traffic.archive.files import Place
from larda.traffic.archive.texts import is_text
from larda.traffic.archive.values import NOT_A_VALUE, NUMBER, numbers, numbers_among, text_finder
from larda.traffic.window import US_PER_S
from larda.units import Floats, Ints

NO_TIME = np.iinfo(np.int64).min
_MIN_TIME_US = 631_152_000 * US_PER_S  # 1990
_MAX_TIME_US = 4_102_444_800 * US_PER_S  # 2100
# A spreadsheet counts days from 1899-12-30.
_SERIAL_OF_1970 = 25_569
_MIN_SERIAL = 32_874
_MAX_SERIAL = 73_051
_HAS_OFFSET = r"\d[T ]\d.*(?:Z|[-+]\d\d(?::?\d\d)?)$"


class DateOrderNeededError(Exception):
    """A file has dates such as 02/03/2026, and it is not yet known which number is the day."""

    def __init__(self, place: Place) -> None:
        self.place = place


def times_us(column: pa.Array, timezone: str, place: Place) -> Ints:
    """Convert to microseconds since 1970, UTC. An empty cell, or a local time that is ambiguous, gives NO_TIME."""
    if is_text(column.type) or pa.types.is_dictionary(column.type):
        encoded = column.dictionary_encode()
        convert = _times_from_text if is_text(column.type) else times_us
        distinct = np.append(convert(encoded.dictionary, timezone, place), NO_TIME)
        return distinct[encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy()]
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("us"))
    if not pa.types.is_timestamp(column.type):
        return _times_from_numbers(numbers(column, place), timezone, place)
    column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    if column.type.tz is None and timezone != "UTC":
        early = pc.assume_timezone(column, timezone, ambiguous="earliest", nonexistent="earliest")
        late = pc.assume_timezone(column, timezone, ambiguous="latest", nonexistent="latest")
        column = pc.if_else(pc.equal(early, late), early, None)
    return column.cast(pa.int64()).fill_null(NO_TIME).to_numpy()


def check_times(time_us: Ints, timezone: str, place: Place) -> None:
    """Refuse a placeholder such as 9999-12-31, which would otherwise become the end of the window."""
    wrong = time_us[(time_us < _MIN_TIME_US) | (time_us > _MAX_TIME_US)]
    if len(wrong):
        raise place.fault(
            f"holds {wrong.astype('datetime64[us]')[0]}, which is not a time between 1990 and 2100. "
            "Correct it, or leave the cell empty.",
            lambda cells: times_us(cells, timezone, place) == wrong[0],
        )


def _times_from_numbers(number: Floats, timezone: str, place: Place) -> Ints:
    """Convert times since 1970, a spreadsheet's days, or digits such as 202611020800. Their ranges do not overlap."""
    is_serial = (number >= _MIN_SERIAL) & (number <= _MAX_SERIAL)
    is_digits = ((number >= 1990e8) & (number < 2100e8)) | ((number >= 1990e10) & (number < 2100e10))
    is_local = is_serial | is_digits
    if not is_local.any():
        return _times_from_epoch(number, place)
    seconds = np.round((number - _SERIAL_OF_1970) * 86_400)
    digits = pd.Series(number[is_digits]).map("{:.0f}".format).astype("str").str.ljust(14, "0")
    dates = pd.to_datetime(digits, format="%Y%m%d%H%M%S", errors="coerce")
    seconds[is_digits] = (dates - pd.Timestamp(0)).dt.total_seconds()
    is_local &= ~np.isnan(seconds)
    times = _times_from_epoch(np.where(is_local, np.nan, number), place)
    times[is_local] = times_us(pa.array(seconds[is_local].astype(np.int64), pa.timestamp("s")), timezone, place)
    return times


def _times_from_epoch(epoch: Floats, place: Place) -> Ints:
    """Convert seconds, milli-, micro- or nanoseconds, which since 1990 can be told apart by size."""
    epoch_us = np.maximum(epoch, 0) * np.select([epoch < 1e11, epoch < 1e14, epoch < 1e17], [1e6, 1e3, 1.0], 1e-3)
    wrong = (epoch_us < _MIN_TIME_US) | (epoch_us > _MAX_TIME_US)
    if wrong.any():
        raise place.fault(
            f"holds {epoch[wrong][0]:.15g}, which is not a time between 1990 and 2100. "
            "Write seconds, milli-, micro- or nanoseconds since 1970, or ISO 8601 text.",
            lambda cells: numbers_among(cells) == epoch[wrong][0],
        )
    return np.where(np.isnan(epoch_us), NO_TIME, np.round(np.nan_to_num(epoch_us)).astype(np.int64))


def _times_from_text(column: pa.Array, timezone: str, place: Place) -> Ints:
    text = pd.Series(column.cast(pa.string()).to_pylist(), dtype="str").fillna("").str.strip()
    text = text.str.replace(r"( [-+]\d{4}) [A-Z]+$", r"\1", regex=True)  # as Go writes times
    text = text.str.replace(r"\s*(UTC|GMT|z)$", "Z", regex=True).str.replace(r"(\d)t(\d)", r"\1T\2", regex=True)
    text = text.str.replace(r"^(\d+),(\d+)$", r"\1.\2", regex=True)
    times = np.full(len(text), NO_TIME)
    is_number = text.str.match(NUMBER).to_numpy()
    times[is_number] = _times_from_numbers(text[is_number].to_numpy(np.float64), timezone, place)
    is_date = ~is_number & ~text.str.match(NOT_A_VALUE, case=False).to_numpy()
    if (is_unusual := is_date & ~text.str.match(r"\d{4}-\d\d-\d\d(?:[T ]\d\d[^mM]*)?$").to_numpy()).any():
        order = place.file.date_order
        if order is None and any(needs_date_order(" ".join(own.split())) for own in text[is_unusual]):
            raise DateOrderNeededError(place)
        text[is_unusual] = np.array([in_iso_spelling(own, order) for own in text[is_unusual]], object)
    has_offset = text.str.contains(_HAS_OFFSET).to_numpy()
    for chosen, zone in ((is_date & has_offset, "UTC"), (is_date & ~has_offset, timezone)):
        if not chosen.any():
            continue
        parsed = pd.to_datetime(text[chosen], format="ISO8601", utc=True, errors="coerce")
        wrong = parsed.isna() | ~text[chosen].str.match(r"\d{4}")
        if wrong.any():
            cell = column.cast(pa.string()).filter(chosen).filter(wrong.to_numpy())[0].as_py().strip()
            raise place.fault(f"holds {cell!r}. Write times as 2026-01-31T06:00:00Z.", text_finder(cell))
        times[chosen] = times_us(pa.array(parsed.dt.tz_localize(None)), zone, place)
    return times
