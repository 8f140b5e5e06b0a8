"""What the measurement files hold, as far as is known before their rows are read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from larda.config.traffic import TrafficSettings
from larda.network.csv_table import column_key
from larda.traffic.archive.files import File, UnreadableFileError, find_files
from larda.traffic.archive.series import names_series
from larda.traffic.archive.survey import Survey, class_column, required_columns, survey
from larda.traffic.archive.values import NO_TIME, is_text

_CLASS_LIKE = ("class", "class_type", "classtype", "traffic_class", "cos", "qos", "dscp", "tos")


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


@dataclass(frozen=True)
class Catalog:
    pieces: tuple[Piece, ...]
    has_class: bool
    has_series: bool
    """Whether a column tells several series of one class and pair apart."""
    has_times_without_zone: bool
    unplaced_rows: int
    """Those of row groups and files in which no row has a time."""
    unreadable: tuple[str, ...]
    warnings: tuple[str, ...]

    def touching(self, first_us: int, stop_us: int) -> list[Piece]:
        """The pieces that may have rows from `first_us` up to `stop_us`."""
        return [piece for piece in self.pieces if piece.first_us < stop_us and piece.last_us >= first_us]

    def timeless_rows(self, first_us: int, stop_us: int) -> int:
        """Such a row belongs to no span, so it is counted with every span that its piece touches."""
        return self.unplaced_rows + sum(piece.timeless_rows for piece in self.touching(first_us, stop_us))


def make_catalog(traffic: TrafficSettings, encoding: str | None = None) -> Catalog:
    """`encoding` is the code page of CSV files that are not Unicode."""
    files, others = find_files(str(traffic.measurements), encoding)
    surveys, unreadable = [], []
    for file in files:
        try:
            surveys += [found] if (found := survey(file, traffic)) else []
        except UnreadableFileError:
            if traffic.unreadable_files == "refuse":
                raise
            unreadable.append(file.path)
    series = _series_columns(surveys, traffic)
    pieces = [
        Piece(own, group, *extent, tuple(key for key in series if key in own.types or key in own.file.partitions))
        for own in surveys
        for group, extent in enumerate(own.extents)
    ]
    timed = tuple(piece for piece in pieces if piece.last_us != NO_TIME)
    names = {key for own in surveys for key in (*own.types, *own.file.partitions)}
    has_class = class_column(traffic) in names or traffic.has_class_in_lsp_name
    time_types = {own.types.get(column_key(traffic.columns.timestamp), pa.string()) for own in surveys}
    warnings = [f"{path} cannot be read, and was skipped." for path in unreadable[:5]]
    if others:
        warnings.append(f"Files that are neither parquet nor CSV were not read: {len(others):,}, such as {others[0]}.")
    if not has_class and (unused := sorted(names.intersection(_CLASS_LIKE))):
        warnings.append(f"The column {unused[0]!r} is not used as the class. If it is one, name it in traffic.columns.")
    return Catalog(
        timed,
        has_class,
        bool(series or traffic.columns.lsp or traffic.columns.dscp or traffic.columns.tos),
        any(is_text(kind) or (pa.types.is_timestamp(kind) and kind.tz is None) for kind in time_types),
        sum(piece.rows for piece in pieces if piece.last_us == NO_TIME),
        tuple(unreadable),
        (*warnings, *_uneven_series_warnings(timed, series)),
    )


def _series_columns(surveys: Sequence[Survey], traffic: TrafficSettings) -> list[str]:
    """Chosen for all files at once, so that a row is of the same series in whichever format it comes."""
    if traffic.columns.series is not None:
        return sorted(map(column_key, traffic.columns.series))
    columns = {column for own in surveys for column in (dict.fromkeys(own.file.partitions) | dict(own.types)).items()}
    guessed = {key for key, kind in columns if names_series(key, kind)}
    return sorted(guessed - {*required_columns(traffic), class_column(traffic)})


def _uneven_series_warnings(pieces: Sequence[Piece], series: Sequence[str]) -> Iterator[str]:
    for key in series:
        latest: dict[bool, Piece] = {}
        for piece in sorted(pieces, key=lambda piece: piece.first_us):
            has_it = key in piece.series_columns
            if (other := latest.get(not has_it)) and other.last_us >= piece.first_us:
                yield (
                    f"{other.file.path} and {piece.file.path} overlap in time, and only one has the column {key!r}, "
                    "so their rows were added up. If they are the same rows, set traffic.columns.series."
                )
                break
            latest[has_it] = max(latest.get(has_it, piece), piece, key=lambda piece: piece.last_us)
