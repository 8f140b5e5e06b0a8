"""Some of the newest rows with all their columns, for the checks on what a scan does not read."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from larda.errors import InputError
from larda.network.header import column_key
from larda.traffic.archive.catalog import Catalog, Piece
from larda.traffic.archive.files import Place
from larda.traffic.archive.roles import class_column, end_column, lsp_column, needed_columns
from larda.traffic.archive.shape import Batch
from larda.traffic.archive.texts import Labels, is_text
from larda.traffic.archive.times import NO_TIME, times_us
from larda.traffic.window import Span
from larda.units import Ints

_MAX_PIECES = 48
_MAX_ROWS_READ = 500_000
_ROWS_KEPT = 20_000


@dataclass(frozen=True)
class Excerpt:
    cells: pd.DataFrame
    """As text, by key, without the time and the rate. Of many rows, it has those to a few destinations."""
    time_us: Ints
    lsp_names: frozenset[str]
    """Those of all rows that were read."""


def read_excerpt(catalog: Catalog, span: Span) -> Excerpt | None:
    """Return None if the files have only a time, two routers, a class and a rate."""
    traffic = catalog.traffic
    pieces = sorted(catalog.touching(*span), key=lambda piece: -piece.last_us)[:_MAX_PIECES]
    plain = {*needed_columns(traffic), class_column(traffic)}
    if not (catalog.has_series or any(piece.survey.types.keys() - plain for piece in pieces)):
        return None
    time_key, rate_key = column_key(traffic.columns.timestamp), column_key(traffic.columns.rate)
    frames, times, names = [], [], set[str]()
    destinations: set[str] = set()
    rows_read = 0
    for piece in pieces:
        for batch, time_us in _first_batch(piece, catalog):
            ends = Labels(batch[end_column(traffic, "dst")])
            if not destinations:
                texts = sorted(ends.in_use())
                destinations.update(texts[:: -(-min(sum(own.rows for own in pieces), _MAX_ROWS_READ) // _ROWS_KEPT)])
            is_chosen = ends.flags(destinations.__contains__) if len(time_us) > _ROWS_KEPT // _MAX_PIECES else True
            rows = np.flatnonzero(is_chosen & (time_us != NO_TIME))[:_ROWS_KEPT]
            cells = {key: _texts(own.take(rows)) for key, own in batch.items() if key not in (time_key, rate_key)}
            frames.append(pd.DataFrame(cells))
            times.append(time_us[rows])
            if key := lsp_column(traffic):
                names.update(Labels(batch[key]).in_use())
            rows_read += len(time_us)
        if rows_read >= _MAX_ROWS_READ:
            break
    if not sum(map(len, times)):
        return None
    return Excerpt(pd.concat(frames, ignore_index=True).fillna(""), np.concatenate(times), frozenset(names))


def _first_batch(piece: Piece, catalog: Catalog) -> Iterator[tuple[Batch, Ints]]:
    traffic = catalog.traffic
    file = piece.file
    time_key = column_key(traffic.columns.timestamp)
    keys = [key for key, kind in piece.survey.types.items() if not pa.types.is_nested(kind)]
    labels = [key for key in keys if is_text(piece.survey.types[key])]
    with suppress(InputError), file.reading():  # it is for the scan to refuse a file, or to skip it
        for batch in file.batches([*keys, *file.partitions], [*labels, *file.partitions], [piece.row_group]):
            if len(batch[time_key]):
                yield batch, times_us(batch[time_key], traffic.timezone or "UTC", Place(file, time_key))
                return


def _texts(column: pa.Array) -> pd.Series:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or column.type == pa.string():
        return pd.Series(column.cast(pa.string()).fill_null("").to_pandas(), dtype="str")
    labels = Labels(column)
    return pd.Series(pa.array(labels.texts).take(labels.codes).to_pandas(), dtype="str")
