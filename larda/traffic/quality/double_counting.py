"""Concerns about traffic that may be counted twice."""

from collections.abc import Iterator, Sequence

import numpy as np

from larda.concerns import Concern
from larda.traffic.archive.catalog import Piece
from larda.traffic.archive.double_counts import ADDED, ADDED_ALIKE, COINCIDING, SHIFTED, TOTAL, UNEVEN
from larda.traffic.archive.roles import class_column
from larda.traffic.quality.assessment import Assessment
from larda.traffic.series.flows import NAMES_AN_ID
from larda.traffic.window import to_us
from larda.units import Flags

# Doubling this share of a steady series adds 14% to its mean plus two sigmas.
_MAX_REPEATED_SHARE = 0.005
_MIN_ALIKE_SHARE = 0.8


def double_counting_concerns(found: Assessment) -> Iterator[Concern]:
    """Find rows and series that were added up, and may be copies of each other."""
    if text := _uneven(found) or _coinciding(found) or _unsettled(found):
        yield Concern("counted_twice", text)
    if not found.has_flow_records and (text := _added_up(found) or _shifted(found)):
        yield Concern("counted_twice", text)


def _repeated(found: Assessment, column: int) -> Flags:
    amounts = found.statistics.diagnostics.double_counts
    return amounts[:, column] > _MAX_REPEATED_SHARE * amounts[:, TOTAL]


def _matters(found: Assessment, flagged: Flags) -> bool:
    """Tell whether the flagged streams matter. In a large network none is sizeable, so an average one is enough."""
    min_mbps = min(found.sizeable_mbps, found.demand_mbps.mean())
    return bool(flagged.any() and found.demand_mbps[flagged].sum() >= min_mbps)


def _guessed_columns(found: Assessment) -> list[str]:
    archive = found.archive
    if archive.settings.traffic.columns.series is not None:
        return []
    return sorted({key for piece in archive.catalog.pieces for key in piece.series_columns})


def _uneven(found: Assessment) -> str | None:
    if not _matters(found, flagged := _repeated(found, UNEVEN)):
        return None
    archive = found.archive
    window = found.statistics.window
    pieces = archive.catalog.touching(to_us(window.start), to_us(window.end))
    keys = _guessed_columns(found)
    if overlap := _uneven_overlap(pieces, [*keys, class_column(archive.settings.traffic)]):
        cause = "{} and {} overlap in time, and only one has the column {!r}".format(*overlap)
    else:
        cause = f"Only some rows of one time fill {' or '.join(map(repr, keys))}"
    return (
        f"{cause}, so the traffic {found.streams_text(flagged)} may be counted twice. Remove the copies, or give "
        "all files the same columns and list those that tell series apart in traffic.columns.series."
    )


def _uneven_overlap(pieces: Sequence[Piece], keys: Sequence[str]) -> tuple[str, str, str] | None:
    """Find two files that overlap in time, and one of `keys` that is a column of only one."""
    for key in keys:
        latest: dict[bool, Piece] = {}
        for piece in sorted(pieces, key=lambda piece: piece.first_us):
            has_it = piece.survey.has_column(key)
            if (other := latest.get(not has_it)) and other.last_us >= piece.first_us:
                return other.file.path, piece.file.path, key
            latest[has_it] = max(latest.get(has_it, piece), piece, key=lambda piece: piece.last_us)
    return None


def _coinciding(found: Assessment) -> str | None:
    if not _matters(found, flagged := _repeated(found, COINCIDING)):
        return None
    labels = " or ".join([*map(repr, _guessed_columns(found)), "a router's name"])
    return (
        f"The traffic {found.streams_text(flagged)} is the sum of series that nearly coincide and differ only in "
        f"{labels}. If they are copies, choose one in traffic.where; if they add up, name their column in "
        "traffic.columns.series."
    )


def _unsettled(found: Assessment) -> str | None:
    """Describe series that were added up, although their column may mean something else."""
    added = found.statistics.scan.findings.added
    flagged = np.isin(found.statistics.diagnostics.streams, [stream for _, stream in added])
    if not _matters(found, flagged):
        return None
    return (
        f"The traffic {found.streams_text(flagged)} is the sum of series that differ in "
        f"{' or '.join(map(repr, sorted({key for key, _ in added})))}. If they add up, name the column in "
        "traffic.columns.series, or set that to [] if they take turns. If they are copies or other metrics, choose one "
        "in traffic.where; if they are routers along an LSP, list their names as aliases in the nodes file."
    )


def _added_up(found: Assessment) -> str | None:
    """Describe rows of one time that were summed. Flow records and named series count only if nearly equal."""
    traffic = found.archive.settings.traffic
    amounts = found.statistics.diagnostics.double_counts
    flagged = _repeated(found, ADDED)
    if traffic.columns.series or traffic.unit == "bytes/interval":
        flagged &= amounts[:, ADDED_ALIKE] >= _MIN_ALIKE_SHARE * amounts[:, ADDED]
    if traffic.columns.series == () or not _matters(found, flagged):
        return None
    if ids := [key for key in found.archive.catalog.detail_columns if NAMES_AN_ID.fullmatch(key)]:
        return (
            f"The traffic {found.streams_text(flagged)} is the sum of rows that nearly coincide but for {ids[0]!r}. If "
            "they are flows, name that column in traffic.columns.series; if they are copies, set it to []."
        )
    return (
        f"{found.statistics.scan.counts['added_up']:,} rows differ from another only in their rate, and were "
        f"added to it, in the traffic {found.streams_text(flagged)}. If they are corrections or copies, remove the "
        "older rows; if they are line cards or flows, name their column in traffic.columns.series, or set it to []."
    )


def _shifted(found: Assessment) -> str | None:
    if not _matters(found, flagged := _repeated(found, SHIFTED)):
        return None
    return (
        f"The traffic {found.streams_text(flagged)} has the same bytes twice within an interval, under times that "
        "are moments apart, and they were added up. Remove the copies."
    )
