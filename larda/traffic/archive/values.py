"""Convert a column of numbers, whatever its type and spelling."""

import re
from collections import Counter
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.quantities import PLAIN_NUMBER, DecimalMark
from larda.config.traffic import Unit
from larda.errors import InputError
from larda.traffic.archive.files import Finder, Place
from larda.traffic.archive.texts import Labels, is_text
from larda.traffic.formats.part import with_unit
from larda.units import Floats

NUMBER = f"^{PLAIN_NUMBER}$"
NOT_A_VALUE = r"^(|nan|null|none|na|n/a|#n/a|-|\\n|[-+]?inf(inity)?)$"
_UNIT = r"\s*[A-Za-z/]+$"
_LEADING_GROUP = "^[-+]?[1-9][0-9]{0,2}"
_BITS_PER_S = {"bit/s": 1.0, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "bytes/s": 8.0}
_PREFIXED = re.compile(
    r"([kmgtKMGTP]?)(i?)(?:((?i:bits?(?:/s|/sec)?)|bps|b/s|b)|(Bps|(?:B|[Bb]ytes?)/s(?:ec)?)|(B|[Bb]ytes))?"
)


def numbers(column: pa.Array, place: Place, mark: DecimalMark | None = None, unit: Unit | None = None) -> Floats:
    """Convert to floats. An empty cell gives NaN. With `unit`, a cell may have one of its own, and is converted."""
    if is_text(column.type):
        return _from_text(_filled(column), place, mark, unit)
    plain = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    if not any(is_kind(plain) for is_kind in kinds):
        raise place.fault(f"holds values of type {column.type}. Name a column of numbers under traffic.columns.")
    return _floats(column)


def in_own_units(cells: pa.Array, units: Labels, unit: Unit) -> pa.Array | None:
    """Return cells that carry their row's unit, where it is not `unit`. Return None if some unit is no rate's."""
    names = units.in_use()
    factors = [_factor(name, names, unit) for name in names]
    if unit not in _BITS_PER_S or np.isnan(factors).any():
        return None
    return cells if set(factors) <= {1.0} else with_unit(cells, pa.array(units.texts).take(units.codes))


def has_words(column: pa.Array) -> bool:
    text = pc.replace_substring(_filled(column.unique()), ",", ".")
    return bool(pc.any(pc.invert(pc.match_substring_regex(text, NUMBER))).as_py())


def decimal_marks(column: pa.Array) -> Counter[DecimalMark]:
    """Count the numbers that show each mark to be decimal: by having it last, or the other one twice."""
    text = _with_marks(column)
    is_grouped = pc.match_substring_regex(text, _LEADING_GROUP + r"((,[0-9]{3})+|(\.[0-9]{3})+)$")
    counts: Counter[DecimalMark] = Counter()
    for mark, other in zip(get_args(DecimalMark), ",.", strict=True):
        is_last = pc.match_substring_regex(text, rf"[{mark}][0-9][^.,]*$")
        counts[mark] = pc.if_else(is_grouped, pc.greater(pc.count_substring(text, other), 1), is_last).true_count
    return +counts


def usual_mark(marks: Counter[DecimalMark]) -> DecimalMark:
    """Where both marks are in use, it is the rarer one that is refused."""
    return "," if marks[","] > marks["."] else "."


def ambiguous_number(column: pa.Array, marks: str) -> str | None:
    """Return the first cell such as 1,250, whose one mark is among `marks` and may be of thousands or of decimals."""
    text = column.cast(pa.string())
    found = text.filter(pc.match_substring_regex(text, rf"^\s*[-+]?[1-9][0-9]{{0,2}}[{marks}][0-9]{{3}}[ A-Za-z/]*$"))
    return found[0].as_py().strip() if len(found) else None


def ambiguous_mark(place: Place, cell: str) -> InputError:
    complaint = (
        f"holds {cell!r}, whose mark may be of thousands or of decimals. Set traffic.decimal_mark to '.' or ','."
    )
    return place.fault(complaint, text_finder(cell))


def text_finder(text: str) -> Finder:
    return lambda cells: np.asarray(pc.equal(_filled(cells), text.strip()).fill_null(False))


def numbers_among(cells: pa.Array) -> Floats:
    """Convert to floats, with NaN for words."""
    if is_text(cells.type):
        text = _filled(cells)
        cells = pc.if_else(pc.match_substring_regex(text, NUMBER), text, None)
    return _floats(cells)


def _floats(column: pa.Array) -> Floats:
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _filled(column: pa.Array) -> pa.Array:
    """Return trimmed text, with null for every spelling of "no value" that collectors use."""
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    return pc.if_else(pc.match_substring_regex(text, NOT_A_VALUE, ignore_case=True), None, text)


def _with_marks(column: pa.Array) -> pa.Array:
    """Return the numbers that have a point or a comma, without their units."""
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    text = text.filter(pc.or_(pc.match_substring(text, "."), pc.match_substring(text, ",")))
    return text if pc.all(pc.ascii_is_decimal(pc.utf8_slice_codeunits(text, -1))).as_py() else _without_unit(text)


def _without_unit(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, _UNIT, "")


def _from_text(text: pa.Array, place: Place, mark: DecimalMark | None, unit: Unit | None) -> Floats:
    if mark != "," and pc.all(pc.match_substring_regex(text, NUMBER), min_count=0).as_py():
        return _floats(text)
    if mark is None:
        marks = decimal_marks(text)
        if not marks and (cell := ambiguous_number(text, ",")):
            raise ambiguous_mark(place, cell)
        mark = usual_mark(marks)
    plain = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "\u2212", "-")
    number = _without_unit(plain)
    separator = f"[{',' if mark == '.' else '.'} '\u2019]"
    is_grouped = pc.match_substring_regex(number, rf"{_LEADING_GROUP}({separator}[0-9]{{3}})+([{mark}][0-9]*)?$")
    number = pc.if_else(is_grouped, pc.replace_substring_regex(number, separator, ""), number)
    is_right = pc.match_substring_regex(number, NUMBER.replace(r"\.", f"[{mark}]"))
    if len(wrong := text.filter(pc.invert(is_right))):
        cell = wrong[0].as_py()
        raise place.fault(f"holds {cell!r}. Write a number, with {mark!r} as the decimal mark.", text_finder(cell))
    own_units = pc.replace_substring_regex(plain, r"^.*[^A-Za-z/]", "").fill_null("").dictionary_encode()
    names = own_units.dictionary.to_pylist()
    factors = np.array([_factor(name, names, unit) for name in names])[own_units.indices.to_numpy()]
    if np.isnan(factors).any():
        cell = text[int(np.isnan(factors).argmax())].as_py()
        remedy = f"Its unit cannot be turned into {unit}. Check traffic.unit." if unit else "Write it without a unit."
        raise place.fault(f"holds {cell!r}. {remedy}", text_finder(cell))
    return _floats(pc.replace_substring(number, ",", ".")) * factors


def _factor(name: str, all_names: list[str], unit: Unit | None) -> float:
    """Return what turns a cell's own unit into `unit`; NaN if nothing does. A lone M or G scales the base unit."""
    if not name:
        return 1.0
    if not unit or not (match := _PREFIXED.fullmatch(name)):
        return np.nan
    prefix, is_binary, in_bits, in_bytes_per_s, in_bytes = match.groups()
    scale = (1024.0 if is_binary else 1000.0) ** " kmgtp".index(prefix.lower() or " ")
    if name == "mb/s":  # Grafana's millibits, or a person's megabits
        scale = 1e-3 if {"b/s", "kb/s", "Mb/s", "Gb/s"}.intersection(all_names) else np.nan
    if unit in _BITS_PER_S:
        is_bytes = in_bytes_per_s or (unit == "bytes/s" and not in_bits)
        return np.nan if in_bytes else scale * (8 if is_bytes else 1) / _BITS_PER_S[unit]
    # A counter that is rounded to a few digits has lost its rises.
    return np.nan if in_bits or in_bytes_per_s or (prefix and unit != "bytes/interval") else scale
