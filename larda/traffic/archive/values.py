"""Convert a column of times or rates, whatever its type."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.quantities import PLAIN_NUMBER
from larda.traffic.archive.files import Finder, Place
from larda.traffic.window import US_PER_S
from larda.units import Floats, Ints

NO_TIME = np.iinfo(np.int64).min
_MIN_TIME_US = 631_152_000 * US_PER_S  # 1990
_MAX_TIME_US = 4_102_444_800 * US_PER_S  # 2100
_NUMBER = f"^{PLAIN_NUMBER}$"
_NOT_A_VALUE = r"^(|nan|null|none|na|n/a|#n/a|-|\\n|[-+]?inf(inity)?)$"
_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+$"
_HAS_OFFSET = r"\d[T ]\d.*(?:Z|[-+]\d\d(?::?\d\d)?)$"


def is_text(data_type: pa.DataType) -> bool:
    plain = data_type.value_type if pa.types.is_dictionary(data_type) else data_type
    return plain in (pa.string(), pa.large_string(), pa.string_view(), pa.binary_view(), pa.binary(), pa.large_binary())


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
        return _times_from_epoch(numbers(column, place), place)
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


def numbers(column: pa.Array, place: Place, has_decimal_commas: bool = False) -> Floats:
    """Convert to floats. An empty cell gives NaN."""
    if is_text(column.type):
        column = _with_decimal_points(_filled(column), place, has_decimal_commas)
    plain = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null, pa.types.is_string)
    if not any(is_kind(plain) for is_kind in kinds):
        raise place.fault(f"holds values of type {column.type}. Name a column of numbers under traffic.columns.")
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def has_words(column: pa.Array) -> bool:
    text = pc.replace_substring(_filled(column.unique()), ",", ".")
    return bool(pc.any(pc.invert(pc.match_substring_regex(text, _NUMBER))).as_py())


def decimal_marks(column: pa.Array) -> set[str]:
    """Return the points and commas that occur where they cannot be marks of thousands."""
    text = pc.utf8_trim_whitespace(column)
    clear = text.filter(pc.invert(pc.match_substring_regex(text, _THOUSANDS)))
    return {mark for mark in ".," if pc.any(pc.match_substring(clear, mark)).as_py()}


def number_with_point(column: pa.Array) -> str | None:
    found = column.filter(pc.match_substring(column, "."))
    return found[0].as_py() if len(found) else None


def text_finder(text: str) -> Finder:
    return lambda cells: np.asarray(pc.equal(_filled(cells), text.strip()).fill_null(False))


def _numbers_among(cells: pa.Array) -> Floats:
    """Convert to floats, with NaN for words."""
    if is_text(cells.type):
        text = _filled(cells)
        cells = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None)
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _filled(column: pa.Array) -> pa.Array:
    """Return trimmed text, with null for every spelling of "no value" that collectors use."""
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    return pc.if_else(pc.match_substring_regex(text, _NOT_A_VALUE, ignore_case=True), None, text)


def _with_decimal_points(text: pa.Array, place: Place, has_decimal_commas: bool) -> pa.Array:
    """Turn commas into points, if some cell cannot be read as thousands. Then no cell may have a point."""
    with_points = text
    if has_decimal_commas or (pc.any(pc.match_substring(text, ",")).as_py() and decimal_marks(text) == {","}):
        if with_point := number_with_point(text):
            raise place.fault(
                f"holds {with_point!r} among decimal commas. Write no mark of thousands.", text_finder(with_point)
            )
        with_points = pc.replace_substring(text, ",", ".", max_replacements=1)
    wrong = text.filter(pc.invert(pc.match_substring_regex(with_points, _NUMBER)))
    if len(wrong):
        cell = wrong[0].as_py()
        raise place.fault(f"holds {cell!r}. Write plain numbers, with a decimal point and no unit.", text_finder(cell))
    return with_points


def _times_from_epoch(epoch: Floats, place: Place) -> Ints:
    """Convert seconds, milli-, micro- or nanoseconds, which since 1990 can be told apart by size."""
    epoch_us = np.maximum(epoch, 0) * np.select([epoch < 1e11, epoch < 1e14, epoch < 1e17], [1e6, 1e3, 1.0], 1e-3)
    wrong = (epoch_us < _MIN_TIME_US) | (epoch_us > _MAX_TIME_US)
    if wrong.any():
        raise place.fault(
            f"holds {epoch[wrong][0]:.15g}, which is not a time between 1990 and 2100. "
            "Write seconds, milli-, micro- or nanoseconds since 1970, or ISO 8601 text.",
            lambda cells: _numbers_among(cells) == epoch[wrong][0],
        )
    return np.where(np.isnan(epoch_us), NO_TIME, np.round(np.nan_to_num(epoch_us)).astype(np.int64))


def _times_from_text(column: pa.Array, timezone: str, place: Place) -> Ints:
    text = pd.Series(column.cast(pa.string()).to_pylist(), dtype="str").fillna("").str.strip()
    text = text.str.replace(r"\s*(UTC|GMT|z)$", "Z", regex=True).str.replace(r"(\d)t(\d)", r"\1T\2", regex=True)
    times = np.full(len(text), NO_TIME)
    is_number = text.str.match(_NUMBER).to_numpy()
    times[is_number] = _times_from_epoch(text[is_number].to_numpy(np.float64), place)
    is_date = ~is_number & ~text.str.match(_NOT_A_VALUE, case=False).to_numpy()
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
