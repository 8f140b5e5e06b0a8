"""Answer questions about the rows' times, reading the time column only of pieces whose extent does not tell."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from larda.config.traffic import TrafficSettings
from larda.network.csv_table import column_key
from larda.traffic.archive.catalog import Piece
from larda.traffic.archive.files import UnreadableFileError
from larda.traffic.archive.values import times_us
from larda.traffic.window import US_PER_DAY
from larda.units import Floats, Ints

_MAX_EVEN_PIECE_US = 2 * US_PER_DAY


@dataclass(frozen=True)
class FileRows:
    """A file's rows within some span of time."""

    path: str
    rows: int
    first_us: int
    last_us: int


def newest_before(pieces: Sequence[Piece], stop_us: int, traffic: TrafficSettings) -> int | None:
    """Return the time of the last row before `stop_us`, if there is one."""
    cut = [piece for piece in pieces if piece.first_us < stop_us <= piece.last_us]
    known_us = [piece.last_us for piece in pieces if piece.last_us < stop_us]
    return max(known_us + [own.last_us for own in rows_between(cut, 0, stop_us, traffic)], default=None)


def oldest_from(pieces: Sequence[Piece], first_us: int, traffic: TrafficSettings) -> int | None:
    """Return the time of the first row at or after `first_us`, if there is one."""
    cut = [piece for piece in pieces if piece.first_us < first_us <= piece.last_us]
    known_us = [piece.first_us for piece in pieces if piece.first_us >= first_us]
    return min(known_us + [own.first_us for own in rows_between(cut, first_us, 2**62, traffic)], default=None)


def rows_between(pieces: Sequence[Piece], first_us: int, stop_us: int, traffic: TrafficSettings) -> list[FileRows]:
    """Count each file's rows from `first_us` up to `stop_us`."""
    found = []
    for path, of_file in groupby(pieces, key=lambda piece: piece.file.path):
        parts = [part for piece in of_file for part in _parts_between(piece, first_us, stop_us, traffic)]
        if parts:
            rows, firsts_us, lasts_us = zip(*parts, strict=True)
            found.append(FileRows(path, sum(rows), min(firsts_us), max(lasts_us)))
    return found


def rows_before(pieces: Sequence[Piece], edges_us: Floats, traffic: TrafficSettings) -> Floats:
    """Estimate how many rows lie before each edge. A long piece is read, since one stray row may make it long."""
    rows = np.zeros(len(edges_us))
    for piece in pieces:
        length_us = piece.last_us + 1 - piece.first_us
        if length_us <= _MAX_EVEN_PIECE_US:
            rows += piece.rows * np.clip((edges_us - piece.first_us) / length_us, 0, 1)
            continue
        for time_us in _times(piece, traffic):
            rows[1:] += np.cumsum(np.histogram(time_us, len(edges_us) - 1, (edges_us[0], edges_us[-1]))[0])
    return rows


def _parts_between(
    piece: Piece, first_us: int, stop_us: int, traffic: TrafficSettings
) -> Iterator[tuple[int, int, int]]:
    """Yield counts of rows, each with its first and last time."""
    if first_us <= piece.first_us and piece.last_us < stop_us:
        yield piece.rows - piece.timeless_rows, piece.first_us, piece.last_us
    elif piece.first_us < stop_us and piece.last_us >= first_us:
        for time_us in _times(piece, traffic):
            if len(inside_us := time_us[(time_us >= first_us) & (time_us < stop_us)]):
                yield len(inside_us), int(inside_us.min()), int(inside_us.max())


def _times(piece: Piece, traffic: TrafficSettings) -> Iterator[Ints]:
    key = column_key(traffic.columns.timestamp)
    if key not in piece.survey.own_names:  # a folder's name gives all rows one time
        yield np.full(piece.rows, piece.first_us)
        return
    forgiven = [UnreadableFileError] if traffic.unreadable_files == "skip" else []
    with suppress(*forgiven), piece.file.reading():
        for batch in piece.survey.batches([key], [key], [piece.row_group]):
            yield times_us(batch[key], traffic.timezone or "UTC", piece.survey.place(key))
