"""Which files hold which columns and times. Times are read only from pieces whose extent does not tell."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from larda.config.traffic import TrafficSettings
from larda.errors import did_you_mean, some
from larda.network.header import column_key
from larda.traffic.archive.files import File, Place, UnreadableFileError
from larda.traffic.archive.listing import MAX_FOLDER_SPAN_US, Listing, list_files, opened_from
from larda.traffic.archive.roles import Kind, class_column, kind_of, names_series, needed_columns
from larda.traffic.archive.survey import Survey
from larda.traffic.archive.texts import folded, is_text
from larda.traffic.archive.times import NO_TIME, times_us
from larda.traffic.series.flows import is_detail
from larda.traffic.series.label_table import is_doubtful
from larda.traffic.window import US_PER_DAY, Span
from larda.units import Floats, Ints

_CLASS_LIKE = ("class", "class_type", "classtype", "traffic_class", "cos", "qos", "dscp", "tos")
_MAX_EVEN_PIECE_US = 2 * US_PER_DAY


@dataclass(frozen=True)
class Piece:
    """A row group, or a whole file of another format."""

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
    series_columns: tuple[str, ...]
    detail_columns: tuple[str, ...]
    longest_flow_us: int
    flow_reach_us: int
    has_sampling: bool
    """Whether a column has sampling rates. One that never exceeds 1 is of an exporter that does not tell."""
    last_us: int | None = None
    """If set, later rows are not read."""
    is_prescaled: bool = False
    """Whether the data has shown that the collector already multiplied by the sampling rates."""

    @property
    def uses_sampling(self) -> bool:
        return self.has_sampling and not self.is_prescaled

    @property
    def doubtful_columns(self) -> list[str]:
        return [key for key in self.series_columns if is_doubtful(key, self.traffic)]

    @property
    def where_complaint(self) -> str | None:
        """Describe a value of traffic.where that no row has, or a choice that leaves no row."""
        for name, values in self.traffic.where.items():
            seen = sorted({text for own in self.listing.surveys for text in own.choices.get(column_key(name), ())})
            if unseen := [value for value in values if folded(value) not in map(folded, seen)]:
                return (
                    f"traffic.where asks for {unseen[0]!r} in the column {name!r}, which holds only "
                    f"{some(list(map(repr, seen))) or 'empty cells'}.{did_you_mean(unseen[0], seen)} Correct it."
                )
        return (
            "no row has all the values of traffic.where. Correct it."
            if self.traffic.where and not self.pieces
            else None
        )

    def reaching(self, first_us: int) -> "Catalog":
        """Return a catalog that has every piece with rows at or after `first_us`."""
        listing = opened_from(self.listing, first_us, self.traffic)
        if listing is self.listing:
            return self
        return replace(_catalog_of(listing, self.traffic), last_us=self.last_us, is_prescaled=self.is_prescaled)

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
        if key not in piece.survey.types:  # a folder's name gives all rows one time
            yield np.full(piece.rows, piece.first_us)
            return
        forgiven = [UnreadableFileError] if self.traffic.unreadable_files == "skip" else []
        with suppress(*forgiven), piece.file.reading():
            for batch in piece.file.batches([key], [key], [piece.row_group]):
                yield times_us(batch[key], self.traffic.timezone or "UTC", Place(piece.file, key))


def make_catalog(traffic: TrafficSettings, encoding: str | None = None) -> Catalog:
    """List the files and survey them; of date folders, only the newest. `encoding` is for CSV that is not Unicode."""
    listing = list_files(traffic, encoding)
    newest_us = max((day_us for file in listing.unopened if (day_us := file.folder_day_us) is not None), default=0)
    listing = opened_from(listing, newest_us + MAX_FOLDER_SPAN_US, traffic)
    catalog = _catalog_of(listing, traffic)
    return catalog if catalog.pieces else catalog.reaching(0)


def _catalog_of(listing: Listing, traffic: TrafficSettings) -> Catalog:
    surveys = listing.surveys
    others = listing.others
    series = _series_columns(surveys, traffic)
    pieces = [
        Piece(
            own,
            group,
            extent.rows,
            extent.timeless_rows,
            extent.first_us,
            extent.last_us,
            tuple(key for key in series if own.has_column(key)),
        )
        for own in surveys
        for group, extent in enumerate(own.extents)
    ]
    names = {key for own in surveys for key in (*own.types, *own.file.partitions)}
    has_class = class_column(traffic) in names or traffic.has_class_in_lsp_name
    time_types = {own.types.get(column_key(traffic.columns.timestamp), pa.string()) for own in surveys}
    warnings = []
    if others:
        warnings.append(f"Files that hold no measurements were not read: {len(others):,}, such as {others[0]}.")
    if not has_class and (unused := sorted(names.intersection(_CLASS_LIKE))):
        warnings.append(f"The column {unused[0]!r} is not used as the class. If it is one, name it in traffic.columns.")
    return Catalog(
        traffic,
        listing,
        pieces=tuple(piece for piece in pieces if piece.last_us != NO_TIME),
        has_class=has_class,
        has_series=bool(series or traffic.lsp_pattern or traffic.columns.dscp or traffic.columns.tos),
        has_times_without_zone=any(is_text(t) or (pa.types.is_timestamp(t) and t.tz is None) for t in time_types),
        unplaced_rows=sum(piece.rows for piece in pieces if piece.last_us == NO_TIME),
        has_uneven_class=len({own.has_column(class_column(traffic)) for own in surveys}) > 1,
        warnings=tuple(warnings),
        series_columns=tuple(series),
        detail_columns=tuple(_detail_columns(surveys, traffic, series)),
        longest_flow_us=max((own.longest_flow_us for own in surveys), default=0),
        flow_reach_us=max((own.flow_reach_us for own in surveys), default=0),
        has_sampling=any(own.max_sampling > 1 for own in surveys),
    )


def _series_columns(surveys: Sequence[Survey], traffic: TrafficSettings) -> list[str]:
    """Choose the series' columns for all files at once, so that a row's series does not depend on its format."""
    columns = {column for own in surveys for column in (dict.fromkeys(own.file.partitions) | own.types).items()}
    taken = {*needed_columns(traffic), class_column(traffic), *(key for own in surveys for key in own.flows.keys)}
    guessed = {key for key, kind in columns if names_series(key, kind)} - taken
    if traffic.columns.series is None:
        return sorted(guessed)
    # To leave out a column of metrics or observers says nothing about whether its rows add up.
    telling = {key for key in guessed if kind_of(key) not in (Kind.PART, Kind.OTHER)}
    return sorted({*map(column_key, traffic.columns.series), *telling})


def _detail_columns(surveys: Sequence[Survey], traffic: TrafficSettings, series: Sequence[str]) -> list[str]:
    """Return the further columns that tell flow records apart. One that a file lacks would set its copy apart."""
    if traffic.unit != "bytes/interval" or not surveys:
        return []
    plain = ({key for key, kind in own.types.items() if not pa.types.is_nested(kind)} for own in surveys)
    common = set.intersection(*plain) - {*needed_columns(traffic), class_column(traffic), *series}
    return sorted(key for key in common if is_detail(key, traffic))
