"""Concerns about traffic that may be counted twice."""

from collections.abc import Iterator

from larda.concerns import Concern
from larda.traffic.archive.catalog import uneven_overlap
from larda.traffic.archive.repeats import ADDED, ADDED_ALIKE, COINCIDING, SHIFTED, TOTAL, UNEVEN
from larda.traffic.archive.survey import class_column
from larda.traffic.doubts.measured import Measured
from larda.traffic.window import to_us
from larda.units import Flags

# Doubling this share of a steady series adds 14% to its mean plus two sigmas.
_MAX_REPEATED_SHARE = 0.005
_MIN_ALIKE_SHARE = 0.8


def twice_concerns(found: Measured) -> Iterator[Concern]:
    """Find rows and series that were added up, and may be copies of each other."""
    if text := _uneven(found) or _coinciding(found):
        yield Concern("counted_twice", text)
    if text := _added_up(found) or _shifted(found):
        yield Concern("counted_twice", text)


def _repeated(found: Measured, column: int) -> Flags:
    repeats = found.evidence.repeats
    return repeats[:, column] > _MAX_REPEATED_SHARE * repeats[:, TOTAL]


def _matter(found: Measured, flagged: Flags) -> bool:
    """In a large network no single demand is a sizeable share of the total, so an average one is enough."""
    return bool(
        flagged.any() and found.demand_mbps[flagged].sum() >= min(found.sizeable_mbps, found.demand_mbps.mean())
    )


def _guessed_columns(found: Measured) -> list[str]:
    archive = found.delivery.archive
    if archive.settings.traffic.columns.series is not None:
        return []
    return sorted({key for piece in archive.catalog.pieces for key in piece.series_columns})


def _uneven(found: Measured) -> str | None:
    if not _matter(found, flagged := _repeated(found, UNEVEN)):
        return None
    archive = found.delivery.archive
    window = found.delivery.window
    pieces = archive.catalog.touching(to_us(window.start), to_us(window.end))
    keys = _guessed_columns(found)
    if overlap := uneven_overlap(pieces, [*keys, class_column(archive.settings.traffic)]):
        cause = "{} and {} overlap in time, and only one has the column {!r}".format(*overlap)
    else:
        cause = f"Only some rows of one time fill {' or '.join(map(repr, keys))}"
    return (
        f"{cause}, so the traffic {found.streams_text(flagged)} may be counted twice. Remove the copies, or give "
        "all files the same columns and list those that tell series apart in traffic.columns.series."
    )


def _coinciding(found: Measured) -> str | None:
    if not _matter(found, flagged := _repeated(found, COINCIDING)):
        return None
    labels = " or ".join([*map(repr, _guessed_columns(found)), "a router's name"])
    return (
        f"The traffic {found.streams_text(flagged)} is the sum of series that nearly coincide and differ only in "
        f"{labels}. If they are copies, remove one; if they add up, name their column in traffic.columns.series."
    )


def _added_up(found: Measured) -> str | None:
    """Flow records, and rows of a user who has named the series, add up, unless they are as alike as corrections."""
    traffic = found.delivery.archive.settings.traffic
    repeats = found.evidence.repeats
    flagged = _repeated(found, ADDED)
    if traffic.columns.series or traffic.unit == "bytes/interval":
        flagged &= repeats[:, ADDED_ALIKE] >= _MIN_ALIKE_SHARE * repeats[:, ADDED]
    if traffic.columns.series == () or not _matter(found, flagged):
        return None
    return (
        f"{found.delivery.statistics.scan.counts['added_up']:,} rows differ from another only in their rate, and were "
        f"added to it, in the traffic {found.streams_text(flagged)}. If they are corrections or copies, remove the "
        "older rows; if they are line cards or flows, name their column in traffic.columns.series, or set it to []."
    )


def _shifted(found: Measured) -> str | None:
    if not _matter(found, flagged := _repeated(found, SHIFTED)):
        return None
    return (
        f"The traffic {found.streams_text(flagged)} has the same bytes twice within an interval, under times that "
        "are moments apart, and they were added up. Remove the copies."
    )
