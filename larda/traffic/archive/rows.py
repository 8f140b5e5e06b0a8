"""Read the rows of a span of time into flat arrays."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.csv_table import column_key
from larda.traffic.archive.catalog import Catalog, Piece
from larda.traffic.archive.files import File, Place, UnreadableFileError
from larda.traffic.archive.labels import (
    EMPTY,
    NAMES_A_PART,
    NAMES_AN_LSP,
    UNKNOWN,
    LabelDecoder,
    Labels,
    label_finder,
    series_terms,
)
from larda.traffic.archive.survey import class_column, required_columns
from larda.traffic.archive.values import numbers, times_us
from larda.traffic.window import Span
from larda.units import Flags, Floats, Indices, Ints


class Rows(NamedTuple):
    """A *stream* is (class * nodes + src) * nodes + dst. It may be the sum of several *series*, such as LSPs."""

    stream: Indices
    series: Ints
    """Negative for a row without a class among rows that may have one. It is in each class's stream, undivided."""
    time_us: Ints
    value: Floats


def split_streams(streams: Indices, node_count: int) -> tuple[Indices, Indices, Indices]:
    """Return each stream's class, source and destination."""
    return streams // node_count**2, streams // node_count % node_count, streams % node_count


def class_shares(settings: Settings) -> Floats:
    """Return each class's share of the samples that have no class."""
    shares = [1.0 if c.share is None and len(settings.classes) == 1 else c.share for c in settings.classes]
    total = sum(share or 0.0 for share in shares)
    if None in shares or abs(total - 1) > 0.0011:
        stated = ", ".join(f"CT{c.ct} has {'none' if c.share is None else f'{c.share:g}'}" for c in settings.classes)
        raise InputError(
            f"{settings.traffic.source} has samples without a class, so every class needs a 'share', and the "
            f"shares must add up to 1; {stated}. Mend the shares, or name the class column under traffic.columns."
        )
    return np.array(shares, np.float64)


@dataclass(frozen=True)
class RowReader:
    settings: Settings
    catalog: Catalog
    decoder: LabelDecoder
    node_count: int

    def read(self, span: Span, counted: Span, counts: Counter[str]) -> list[Rows]:
        """Return the usable rows in `span`. Add to `counts` those in `counted`, and why some are left out."""
        parts: list[Rows] = []
        for path, of_file in groupby(self.catalog.touching(*span), key=lambda piece: piece.file.path):
            try:
                own = list(of_file)
                with own[0].file.reading():
                    parts += self._read_file(own, span, counted, counts)
            except UnreadableFileError:
                if self.settings.traffic.unreadable_files == "refuse":
                    raise
                counts[f"unreadable:{path}"] = 1
        return parts

    def _read_file(self, pieces: Sequence[Piece], span: Span, counted: Span, counts: Counter[str]) -> Iterator[Rows]:
        traffic = self.settings.traffic
        file = pieces[0].file
        time_key = column_key(traffic.columns.timestamp)
        rate_key = column_key(traffic.columns.rate)
        columns = list(dict.fromkeys([*required_columns(traffic), class_column(traffic), *pieces[0].series_columns]))
        label_keys = [key for key in columns if key not in (time_key, rate_key)]
        from_folders = [key for key in (time_key, rate_key) if key in file.partitions]
        for batch in file.batches(columns, label_keys + from_folders, [piece.row_group for piece in pieces]):
            time_us = times_us(batch[time_key], traffic.timezone or "UTC", Place(file, time_key))
            inside = span.holds(time_us)
            if not inside.any():
                continue
            if not inside.all():
                time_us = time_us[inside]
                batch = {key: column.filter(inside) for key, column in batch.items()}
            value = numbers(batch[rate_key], Place(file, rate_key), pieces[0].survey.has_decimal_commas)
            labels = {key: Labels(batch[key]) for key in label_keys if key in batch}
            yield from self._identify(labels, time_us, value, counted.holds(time_us), counts, file)

    def _identify(
        self, labels: dict[str, Labels], time_us: Ints, value: Floats, counted: Flags, counts: Counter[str], file: File
    ) -> Iterator[Rows]:
        """Give each row its stream and series, and leave out those that join no two known routers."""
        src, dst = (self._routers(labels, end, file) for end in ("src", "dst"))
        class_index = self._class_indices(labels, file, len(src))
        rows = Rows(src * np.int32(self.node_count) + dst, self._series(labels, len(src)), time_us, value)
        counts["rows_read"] += int(np.count_nonzero(counted))
        lower_end = np.minimum(src, dst)
        is_kept = self._of_kept_lsps(labels, src)
        usable = (lower_end >= 0) & (src != dst) & ~is_kept
        if not usable.all():
            counts["kept_lsp"] += int((counted & is_kept).sum())
            counted = counted & ~is_kept
            counts["unknown_router"] += int((counted & (lower_end == UNKNOWN)).sum())
            counts["no_router"] += int((counted & (lower_end == EMPTY)).sum())
            counts["to_itself"] += int((counted & (lower_end >= 0) & (src == dst)).sum())
            rows = _subset(rows, usable)
            class_index = class_index[usable]
        if not self.catalog.has_class:
            yield rows
            return
        pairs = np.int32(self.node_count**2)
        if (classless := class_index == EMPTY).any():
            whole = _subset(rows, classless)
            rows = _subset(rows, ~classless)
            class_index = class_index[~classless]
            np.invert(whole.series, out=whole.series)
            for own_class in range(len(self.settings.classes)):
                yield whole._replace(stream=whole.stream + np.int32(own_class) * pairs)
        yield rows._replace(stream=rows.stream + class_index * pairs)

    def _of_kept_lsps(self, labels: dict[str, Labels], src: Indices) -> Flags:
        traffic = self.settings.traffic
        others = [*map(column_key, (traffic.columns.src, traffic.columns.dst)), class_column(traffic)]
        is_kept = np.zeros(len(src), np.bool_)
        for key, column in labels.items():
            if key == column_key(traffic.columns.lsp or "") or (key not in others and NAMES_AN_LSP.search(key)):
                is_kept |= self.decoder.of_kept_lsps(column, src)
        return is_kept

    def _series(self, labels: dict[str, Labels], count: int) -> Ints:
        traffic = self.settings.traffic
        class_key = class_column(traffic)
        ends = [] if traffic.columns.lsp else [column_key(traffic.columns.src), column_key(traffic.columns.dst)]
        series = np.zeros(count, np.int64)
        for key, column in labels.items():
            is_guessed = key not in (*required_columns(traffic), class_key)
            # Two names of one router do not make two parts of its traffic.
            adds_up = bool(NAMES_A_PART.search(key)) if is_guessed else key not in ends
            hashes = column.hashes(key, self.decoder.class_code if key == class_key else str)
            series += series_terms(hashes, adds_up=adds_up, is_guessed=is_guessed)[column.codes]
        series &= np.iinfo(np.int64).max
        return series

    def _routers(self, labels: dict[str, Labels], end: str, file: File) -> Indices:
        columns = self.settings.traffic.columns
        key = column_key(columns.lsp or getattr(columns, end))

        def name_in(text: str) -> str | None:
            return self.decoder.part_of_lsp_name(text, end) if columns.lsp and text else text

        def router(text: str) -> int:
            return UNKNOWN if (name := name_in(text)) is None else self.decoder.router(name)

        routers, unknown = labels[key].decode(router)
        for text in unknown:
            name = name_in(text)
            if columns.lsp and self.decoder.is_kept_name(text):
                continue
            if complaint := self.decoder.lsp_complaint(text) if name is None else self.decoder.router_complaint(name):
                raise Place(file, key).fault(complaint, label_finder(text))
        return routers

    def _class_indices(self, labels: dict[str, Labels], file: File, count: int) -> Indices:
        traffic = self.settings.traffic
        key = class_column(traffic)
        meaning: Callable[[str], int] = self.decoder.class_index
        if traffic.has_class_in_lsp_name:
            key = column_key(traffic.columns.lsp or "")
            meaning = self.decoder.class_in_lsp_name
        if key not in labels:
            return np.full(count, EMPTY, np.int32)
        class_index, unknown = labels[key].decode(meaning)
        if unknown:
            raise Place(file, key).fault(self.decoder.class_complaint(unknown[0]), label_finder(unknown[0]))
        return class_index


def _subset(rows: Rows, kept: Flags) -> Rows:
    return Rows(rows.stream[kept], rows.series[kept], rows.time_us[kept], rows.value[kept])
