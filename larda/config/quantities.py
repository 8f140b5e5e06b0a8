"""Numbers as people write them: with decimal commas, thousands marks and units."""

import re
import unicodedata
from decimal import Decimal
from typing import Literal

DecimalMark = Literal[".", ","]

# Digits can match in only one way, so a long run of them is refused in linear time.
PLAIN_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RATE = re.compile(r"(?:([0-9]{1,4}) ?[x*] ?)?(.*?) ?([kKmMgGtT]?)((?i:bit/s|bits?|bps)|b/s|b|[eE])?")
_TO_MBPS = {"": Decimal("1e-6"), "k": Decimal("1e-3"), "m": Decimal(1), "g": Decimal(1000), "t": Decimal(10**6)}


def mbps_per_unit(unit: str) -> float | None:
    """Return the size of a unit such as kbps or Gbit/s; None for anything else, bytes included."""
    match = re.fullmatch("([kKmMgGtT]?)(?:(?i:bits?/s(?:ec)?)|bps|BPS|b/s)", unit)
    return float(_TO_MBPS[match[1].lower()]) if match else None


def pattern_showing(mark: str) -> re.Pattern[str]:
    """Return a pattern for numbers that show `mark` to be the decimal mark, since it cannot be one of thousands."""
    other = "," if mark == "." else "."
    ungrouped = rf"(?![1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}(?![0-9]))[0-9]*"
    grouped = rf"[0-9]{{1,3}}(?:[{other}][0-9]{{3}})+"
    with_decimals = rf"(?:{ungrouped}|{grouped})[{mark}][0-9]+(?:[eE][-+]?[0-9]+)?"
    millions = rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}}){{2,}}"
    return re.compile(rf"[-+]?(?:{with_decimals}|{millions})(?: ?[A-Za-z/]+)?")


def _plain(text: str) -> str:
    """Replace full-width digits, no-break spaces and the typographic minus. A raised digit is no digit."""
    plain = (own if unicodedata.category(own) == "No" else unicodedata.normalize("NFKC", own) for own in text)
    return text if text.isascii() else "".join(plain).replace("\u2212", "-")


def number_in(text: str, mark: DecimalMark | None) -> Decimal | None:
    """Read a number. Return None if it is none, or is one like 1,000 and the decimal mark is not known."""
    text = re.sub(r"(?<=[0-9])[ '\u2019_](?=[0-9]{3}(?![0-9]))", "", _plain(text))
    readings = set()
    for decimal in [mark] if mark else [".", ","]:
        thousands = "," if decimal == "." else "."
        is_grouped = re.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+(?:[{decimal}][0-9]*)?", text)
        plain = text.replace(thousands, "").replace(decimal, ".")
        is_number = re.fullmatch(PLAIN_NUMBER, plain) and not re.search("[eE][-+]?[0-9]{4}", plain)
        if is_number and (is_grouped or thousands not in text):
            readings.add(Decimal(plain))
    return readings.pop() if len(readings) == 1 else None


def mbps_in(text: str, mark: DecimalMark | None) -> Decimal | None:
    """Read a rate such as 100, 10G, 2.5 Gbit/s, 100GE or 4x10G. A capital B may mean bytes, and is not read."""
    match = _RATE.fullmatch(_plain(text))
    if not match or "Bps" in text or not (match[3] or (match[4] or "e") not in "eE"):
        return number_in(text, mark)
    number = number_in(match[2], mark)
    return None if number is None else int(match[1] or 1) * number * _TO_MBPS[match[3].lower()]
