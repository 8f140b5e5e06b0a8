"""Read a link's speed from a label that was written for people, such as '2x10Gb/s' or 'OC192/STM64'."""

import math
import re
from typing import NamedTuple

MBPS_PER_PREFIX = {"K": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}
_MBPS_PER_CARRIER = {"OC": 51.84, "STS": 51.84, "STM": 155.52}
_MBPS_OF_LINE = {"T1": 1.544, "DS1": 1.544, "E1": 2.048, "E3": 34.368, "T3": 44.736, "DS3": 44.736}
_MBPS_OF_LINE |= {"FE": 100.0, "FASTETHERNET": 100.0, "GE": 1e3, "GBE": 1e3, "GIGE": 1e3, "GIGABITETHERNET": 1e3}
_MAX_LABEL_LENGTH = 200
_TIMES = "[X*\u00d7]"
_INEXACT = re.compile(r"[<>]|[0-9] ?(-|to) ?[0-9]")
_COUNT = re.compile(rf"(?<![\w.-])([0-9]{{1,3}}) ?{_TIMES} ?|(?<=[\w/]) ?\(?{_TIMES} ?([0-9]{{1,3}})\b")
_RATE = re.compile(r"(?<![\w.,])([0-9]+(?:[.,][0-9]{1,2})?) ?([KMGT])(?:B/S|BPS|BITS?(?:/S)?|B?E|IGE?|B)?\b")
_CARRIER = re.compile(r"\b(OC|STS|STM)[- ]?([0-9]{1,3})C?\b")
_LINE = re.compile(r"\b((?:T|DS|E)-?[13]|FE|GB?E|GIGE|(?:FAST|GIGABIT) ?ETHERNET)\b")


class Speed(NamedTuple):
    member_mbps: float | None
    members: int


def is_inexact(label: str) -> bool:
    return bool(_INEXACT.search(label))


def speed_in(label: str) -> Speed:
    """Return what the label says of one line, and how many are bundled. Two rates that differ say nothing."""
    text = label[:_MAX_LABEL_LENGTH].upper()
    counts = [int(before or after) for before, after in _COUNT.findall(text)]
    text = _COUNT.sub(" ", text)
    if len(counts) > 1 or is_inexact(text.casefold()):
        return Speed(None, 1)
    rates_mbps = [float(size.replace(",", ".")) * MBPS_PER_PREFIX[prefix] for size, prefix in _RATE.findall(text)]
    rates_mbps += [_MBPS_PER_CARRIER[carrier] * int(level) for carrier, level in _CARRIER.findall(text)]
    rates_mbps = rates_mbps or [_MBPS_OF_LINE[re.sub("[- ]", "", line)] for line in _LINE.findall(text)]
    is_one_rate = bool(rates_mbps) and is_same_rate(min(rates_mbps), max(rates_mbps))
    return Speed(rates_mbps[0] if is_one_rate else None, max([1, *counts]))


def is_same_rate(one_mbps: float, other_mbps: float) -> bool:
    """Allow for rounding: an OC-48 is called 2.4 or 2.5 Gbit/s."""
    return math.isclose(one_mbps, other_mbps, rel_tol=0.05)
