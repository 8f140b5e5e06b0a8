"""Dates as people and spreadsheets write them, and whether the day or the month comes first."""

import re
from collections.abc import Iterable
from datetime import date

from larda.config.traffic import DateOrder

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?P<seconds>:\d\d(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
_TIME = rf"(?:(?:,? +(?:@ |at )?|T){_CLOCK} ?(?P<zone>Z|[-+]\d\d(?::?\d\d)?)?)?"
_EITHER_ORDER = re.compile(rf"(?P<one>\d\d?)[/-](?P<other>\d\d?)[/-](?P<year>\d{{4}}|\d\d){_TIME}", re.IGNORECASE)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_TIME}",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{{4}}|\d\d){_TIME}",
        rf"{_WEEKDAY}(?P<day>\d\d?)\.?[ -]{_MONTH}[ -](?P<year>\d{{4}}|\d\d){_TIME}",
        rf"{_WEEKDAY}{_MONTH} +(?P<day>\d\d?),? (?P<year>\d{{4}}){_TIME}",
        rf"{_WEEKDAY}{_MONTH} +(?P<day>\d\d?) {_CLOCK} ?(?:UTC |GMT )?(?P<year>\d{{4}})",
    )
]
DateParts = tuple[int, int, int]
"""The two numbers as they are written, and the year."""


def needs_date_order(text: str) -> bool:
    return bool(_EITHER_ORDER.fullmatch(text))


def time_within(text: str) -> str | None:
    """Return the first date in a text that has a time of day."""
    matches = (match for spelling in (*_SPELLINGS, _EITHER_ORDER) for match in spelling.finditer(text))
    timed = [match for match in matches if match["hour"] and not text[: match.start()][-1:].isdigit()]
    if not timed:
        return None
    time = min(timed, key=re.Match.start)[0].strip()
    return re.sub(r"( [\d:]+) ?-\d\d:\d\d$", r"\1", time)  # in 08:00-08:05, that is the end and no zone


def in_iso_spelling(text: str, order: DateOrder | None) -> str:
    """Respell a date and time as ISO 8601. Text that is none is returned as it is."""
    plain = " ".join(text.split())
    if match := _EITHER_ORDER.fullmatch(plain):
        day, month = ("one", "other") if order == "day-first" else ("other", "one")
        parts = match.groupdict() | {"day": match[day], "month": match[month]}
    elif match := next(filter(None, (spelling.fullmatch(plain) for spelling in _SPELLINGS)), None):
        parts = match.groupdict()
    else:
        return text
    month_number = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.index(parts["month"].casefold()) + 1
    hour = int(parts["hour"] or 0)
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"].casefold() == "pm")
    clock = f"{hour:02}:{parts['minute'] or '00'}{(parts['seconds'] or '').replace(',', '.')}{parts.get('zone') or ''}"
    return f"{_year(parts['year'])}-{month_number:02}-{int(parts['day']):02}T{clock}"


def date_parts(texts: Iterable[str]) -> set[DateParts]:
    """Return the dates among the texts that depend on the order."""
    matches = (_EITHER_ORDER.match(text.strip()) for text in texts)
    return {(int(match["one"]), int(match["other"]), _year(match["year"])) for match in matches if match}


def date_order(dates: set[DateParts]) -> DateOrder | None:
    """Return the only order in which all are dates; or else the only one in which two of them follow each other."""
    readings: dict[DateOrder, set[int]] = {
        "day-first": _days((day, month, year) for day, month, year in dates),
        "month-first": _days((day, month, year) for month, day, year in dates),
    }
    possible = [order for order, days in readings.items() if days]
    if len(possible) == 2 and any(one != other for one, other, _ in dates):
        possible = [order for order, days in readings.items() if any(day + 1 in days for day in days)]
        return possible[0] if len(possible) == 1 else None
    return next(iter(possible), None)


def _days(dates: Iterable[DateParts]) -> set[int]:
    try:
        return {date(year, month, day).toordinal() for day, month, year in dates}
    except ValueError:
        return set()


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)
