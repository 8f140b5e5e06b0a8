"""Which files hold which columns and times. Times are read only from pieces whose extent does not tell."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from larda.config.traffic import TrafficSettings
from larda.network.csv_table import column_key
from larda.traffic.archive.files import File, Place, UnreadableFileError, find_files
from larda.traffic.archive.labels import names_series
from larda.traffic.archive.survey import Survey, class_column, required_columns, survey
from larda.traffic.archive.values import NO_TIME, is_text, times_us
from larda.traffic.window import US_PER_DAY, Span
from larda.units import Floats, Ints

_CLASS_LIKE = ("class", "class_type", "classtype", "traffic_class", "cos", "qos", "dscp", "tos")
# A footer is mostly a wait for the storage.
_MAX_SURVEYS_AT_ONCE = 8
# A folder's day may be a local one, and so end up to half a day late.
_MAX_FOLDER_SPAN_US = 2 * US_PER_DAY
_MAX_EVEN_PIECE_US = 2 * US_PER_DAY


@dataclass(frozen=True)
class Piece:
    """A row group, or a whole CSV file."""

    survey: Survey
    row_group: int
    rows: int
    timeless_rows: int
    first_us: int
    last_us: int
    series_columns: tuple[str, ...]

    @property
    def file(self) -> File:
        return self.survey.file


class FileRows(NamedTuple):
    """A file's rows within some span of time."""

    path: str
    rows: int
    first_us: int
    last_us: int


class Listing(NamedTuple):
    """The files, by how far they have been looked at."""

    surveys: tuple[Survey, ...]
    unreadable: tuple[File, ...]
    unopened: tuple[File, ...]
    """Those in date folders that are older than any span asked for so far."""
    others: tuple[str, ...]


@dataclass(frozen=True)
class Catalog:
    traffic: TrafficSettings
    listing: Listing
    pieces: tuple[Piece, ...]
    has_class: bool
    has_series: bool
    """Whether a column tells several series of one class and pair apart."""
    has_times_without_zone: bool
    unplaced_rows: int
    """Those of row groups and files in which no row has a time."""
    has_uneven_class: bool
    """Whether only some files have the class column."""
    warnings: tuple[str, ...]
    last_us: int | None = None
    """If set, later rows are not read."""

    def reaching(self, first_us: int) -> "Catalog":
        """Return a catalog that has every piece with rows at or after `first_us`."""
        listing = _opened_from(self.listing, first_us, self.traffic)
        return self if listing is self.listing else replace(_catalog_of(listing, self.traffic), last_us=self.last_us)

    def touching(self, first_us: int, stop_us: int) -> list[Piece]:
        """Return the pieces that may have rows from `first_us` up to `stop_us`."""
        return [piece for piece in self.pieces if piece.first_us < stop_us and piece.last_us >= first_us]

    def timeless_rows(self, first_us: int, stop_us: int) -> int:
        """Count the rows without a time. They belong to no span, so count with every span that their piece touches."""
        return self.unplaced_rows + sum(piece.timeless_rows for piece in self.touching(first_us, stop_us))

    def rows_between(self, first_us: int, stop_us: int) -> list[FileRows]:
        """Count each file's rows from `first_us` up to `stop_us`."""
        found = []
        for path, of_file in groupby(self.touching(first_us, stop_us), key=lambda piece: piece.file.path):
            parts = [part for piece in of_file for part in self._parts_within(piece, Span(first_us, stop_us))]
            if parts:
                rows, firsts_us, lasts_us = zip(*parts, strict=True)
                found.append(FileRows(path, sum(rows), min(firsts_us), max(lasts_us)))
        return found

    def rows_before(self, span: Span, bins: int) -> Floats:
        """Estimate the cumulative histogram of the rows' times, at the edges of equal bins."""
        edges_us = np.linspace(span.first_us, span.stop_us, bins + 1)
        rows = np.zeros(len(edges_us))
        for piece in self.touching(*span):
            length_us = piece.last_us + 1 - piece.first_us
            if length_us <= _MAX_EVEN_PIECE_US:
                rows += piece.rows * np.clip((edges_us - piece.first_us) / length_us, 0, 1)
                continue
            for time_us in self._times(piece):  # one stray row may be all that makes it long
                rows[1:] += np.cumsum(np.histogram(time_us, bins, (edges_us[0], edges_us[-1]))[0])
        return rows

    def _parts_within(self, piece: Piece, span: Span) -> Iterator[tuple[int, int, int]]:
        """Yield counts of rows, each with its first and last time."""
        if span.first_us <= piece.first_us and piece.last_us < span.stop_us:
            yield piece.rows - piece.timeless_rows, piece.first_us, piece.last_us
            return
        for time_us in self._times(piece):
            if len(inside_us := time_us[span.holds(time_us)]):
                yield len(inside_us), int(inside_us.min()), int(inside_us.max())

    def _times(self, piece: Piece) -> Iterator[Ints]:
        key = column_key(self.traffic.columns.timestamp)
        if key not in piece.file.own_names:  # a folder's name gives all rows one time
            yield np.full(piece.rows, piece.first_us)
            return
        forgiven = [UnreadableFileError] if self.traffic.unreadable_files == "skip" else []
        with suppress(*forgiven), piece.file.reading():
            for batch in piece.file.batches([key], [key], [piece.row_group]):
                yield times_us(batch[key], self.traffic.timezone or "UTC", Place(piece.file, key))


def make_catalog(traffic: TrafficSettings, encoding: str | None = None) -> Catalog:
    """List the files and survey them; of date folders, only the newest. `encoding` is for CSV that is not Unicode."""
    files, others = find_files(str(traffic.measurements), encoding)
    listing = Listing((), (), tuple(files), tuple(others))
    newest_us = max((day_us for file in files if (day_us := file.folder_day_us) is not None), default=0)
    listing = _opened_from(listing, newest_us + _MAX_FOLDER_SPAN_US, traffic)
    catalog = _catalog_of(listing, traffic)
    return catalog if catalog.pieces else catalog.reaching(0)


def _opened_from(listing: Listing, first_us: int, traffic: TrafficSettings) -> Listing:
    """Survey all files but those of older date folders. A newer folder may hold late deliveries, and is never spared.

    The folder before the span is surveyed too. If any file has rows after its folder's day, the names are not trusted.
    """
    days_us = [file.folder_day_us for file in listing.unopened]
    opened_us = [day_us for own in listing.surveys if (day_us := own.file.folder_day_us) is not None]
    older_us = [day_us for day_us in (*days_us, *opened_us) if day_us and day_us + _MAX_FOLDER_SPAN_US <= first_us]
    from_us = max(older_us, default=0)
    is_due = [day_us is None or day_us >= from_us for day_us in days_us]
    if not any(is_due):
        return listing
    due = [file for file, own in zip(listing.unopened, is_due, strict=True) if own]
    with ThreadPoolExecutor(_MAX_SURVEYS_AT_ONCE) as pool:
        found = list(pool.map(partial(_survey_or_file, traffic), due))
    surveys = [*listing.surveys, *(own for own in found if isinstance(own, Survey))]
    listing = Listing(
        tuple(sorted(surveys, key=lambda own: own.file.path)),
        (*listing.unreadable, *(own for own in found if isinstance(own, File))),
        tuple(file for file, own in zip(listing.unopened, is_due, strict=True) if not own),
        listing.others,
    )
    return _opened_from(listing, 0, traffic) if any(map(_outlasts_its_folder, surveys)) else listing


def _survey_or_file(traffic: TrafficSettings, file: File) -> Survey | File | None:
    """Return the file itself if it is damaged and may be skipped."""
    try:
        return survey(file, traffic)
    except UnreadableFileError:
        if traffic.unreadable_files == "refuse":
            raise
        return file


def _outlasts_its_folder(own: Survey) -> bool:
    day_us = own.file.folder_day_us
    return day_us is not None and any(extent.last_us >= day_us + _MAX_FOLDER_SPAN_US for extent in own.extents)


def _catalog_of(listing: Listing, traffic: TrafficSettings) -> Catalog:
    surveys = listing.surveys
    others = listing.others
    series = _series_columns(surveys, traffic)
    pieces = [
        Piece(own, group, *extent, tuple(key for key in series if own.has_column(key)))
        for own in surveys
        for group, extent in enumerate(own.extents)
    ]
    names = {key for own in surveys for key in (*own.types, *own.file.partitions)}
    has_class = class_column(traffic) in names or traffic.has_class_in_lsp_name
    time_types = {own.types.get(column_key(traffic.columns.timestamp), pa.string()) for own in surveys}
    warnings = []
    if others:
        warnings.append(f"Files that are neither parquet nor CSV were not read: {len(others):,}, such as {others[0]}.")
    if not has_class and (unused := sorted(names.intersection(_CLASS_LIKE))):
        warnings.append(f"The column {unused[0]!r} is not used as the class. If it is one, name it in traffic.columns.")
    return Catalog(
        traffic,
        listing,
        pieces=tuple(piece for piece in pieces if piece.last_us != NO_TIME),
        has_class=has_class,
        has_series=bool(series or traffic.columns.lsp or traffic.columns.dscp or traffic.columns.tos),
        has_times_without_zone=any(is_text(t) or (pa.types.is_timestamp(t) and t.tz is None) for t in time_types),
        unplaced_rows=sum(piece.rows for piece in pieces if piece.last_us == NO_TIME),
        has_uneven_class=len({own.has_column(class_column(traffic)) for own in surveys}) > 1,
        warnings=tuple(warnings),
    )


def _series_columns(surveys: Sequence[Survey], traffic: TrafficSettings) -> list[str]:
    """Choose the series' columns for all files at once, so that a row's series does not depend on its format."""
    if traffic.columns.series is not None:
        return sorted(map(column_key, traffic.columns.series))
    columns = {column for own in surveys for column in (dict.fromkeys(own.file.partitions) | dict(own.types)).items()}
    guessed = {key for key, kind in columns if names_series(key, kind)}
    return sorted(guessed - {*required_columns(traffic), class_column(traffic)})
