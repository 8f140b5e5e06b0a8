"""Read the rows of a span of time into flat arrays."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import groupby

import numpy as np
import pyarrow as pa

from larda.config.settings import Settings
from larda.errors import InputError
from larda.network.header import column_key
from larda.traffic.archive.catalog import Catalog, Piece
from larda.traffic.archive.files import File, Place, UnreadableFileError
from larda.traffic.archive.labels import LabelDecoder, series_terms
from larda.traffic.archive.records import Records
from larda.traffic.archive.roles import (
    NAMES_AN_LSP,
    Kind,
    class_column,
    end_column,
    is_additive,
    kind_of,
    lsp_column,
    needed_columns,
)
from larda.traffic.archive.shape import Batch
from larda.traffic.archive.survey import Survey
from larda.traffic.archive.texts import EMPTY, UNKNOWN, Labels, Memo, folded, is_text, label_finder, label_hash
from larda.traffic.archive.times import times_us
from larda.traffic.archive.values import in_own_units, numbers
from larda.traffic.series.flows import record_hashes
from larda.traffic.series.label_table import LabelTable, are_cards, check_is_traffic, choice_needed
from larda.traffic.window import Span
from larda.units import Flags, Floats, Indices, Ints

# Where a description names the tail end, the tunnel's own name is that of its interface.
_NAMES_AN_INTERFACE = re.compile(r"if_?(name|descr)|interface")
_UNIT_COLUMNS = ("unit", "units")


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
            f"{settings.traffic.source or settings.traffic.demands} has samples without a class, so every class needs "
            f"a 'share', and the shares must add up to 1; {stated}. Mend the shares, or "
            + ("add the column 'ct'." if settings.traffic.demands else "name the class column under traffic.columns.")
        )
    return np.array(shares, np.float64)


@dataclass(frozen=True)
class Reading:
    """One pass over a span: what it asks for, and what it notes on the way."""

    span: Span
    counted: Span
    """The rows in it are counted, and so are the reasons for leaving some out."""
    labels: LabelTable
    with_details: bool = False
    """Whether to give each row its record's hash, and its flow's start and end."""
    counts: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class RowReader:
    settings: Settings
    catalog: Catalog
    decoder: LabelDecoder
    node_count: int
    _memos: dict[tuple[str, str], Memo] = field(default_factory=dict, repr=False, compare=False)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return RowReader, (self.settings, self.catalog, self.decoder, self.node_count)

    def _remembered(self, role: str, key: str, meaning: Callable[[str], int]) -> Callable[[str], int]:
        return self._memos.setdefault((role, key), Memo(meaning)).__getitem__

    def read(self, reading: Reading) -> list[Records]:
        """Return the usable rows in the span."""
        parts: list[Records] = []
        for path, of_file in groupby(self.catalog.touching(*reading.span), key=lambda piece: piece.file.path):
            try:
                own = list(of_file)
                with own[0].file.reading():
                    parts += self._read_file(own, reading)
            except UnreadableFileError:
                if self.settings.traffic.unreadable_files == "refuse":
                    raise
                reading.counts[f"unreadable:{path}"] = 1
        return parts

    def _read_file(self, pieces: Sequence[Piece], reading: Reading) -> Iterator[Records]:
        traffic = self.settings.traffic
        survey = pieces[0].survey
        file = survey.file
        timezone = traffic.timezone or "UTC"
        time_key = column_key(traffic.columns.timestamp)
        rate_key = column_key(traffic.columns.rate)
        columns = list(dict.fromkeys([*needed_columns(traffic), class_column(traffic), *pieces[0].series_columns]))
        label_keys = [key for key in columns if key not in (time_key, rate_key)]
        details = self.catalog.detail_columns if reading.with_details else ()
        columns += [*survey.flows.keys, *details]
        from_folders = [key for key in columns if key in file.partitions]
        for batch in file.batches(columns, label_keys + from_folders, [piece.row_group for piece in pieces]):
            time_us = times_us(batch[time_key], timezone, Place(file, time_key))
            inside = reading.span.holds(time_us)
            if not inside.any():
                continue
            if not inside.all():
                time_us = time_us[inside]
                batch = {key: column.filter(inside) for key, column in batch.items()}
            labels = {key: Labels(batch[key]) for key in label_keys if key in batch}
            value = self._values(batch, labels, survey)
            extras: tuple[Ints, ...] = ()
            if reading.with_details:
                hashes = record_hashes((batch.get(key, pa.nulls(len(value))) for key in details), len(value))
                extras = (hashes, *survey.flows.spans_us(batch, time_us, timezone, file))
            yield from self._identify(labels, time_us, value, extras, reading, file)

    def _values(self, batch: Batch, labels: dict[str, Labels], survey: Survey) -> Floats:
        traffic = self.settings.traffic
        place = Place(survey.file, column_key(traffic.columns.rate))
        cells = batch[place.key]
        mark = traffic.decimal_mark or survey.decimal_mark
        unit = traffic.unit or "Mbit/s"
        for key in labels.keys() & set(self.catalog.series_columns):
            if key in _UNIT_COLUMNS and (with_units := in_own_units(cells, labels[key], unit)) is not None:
                mark = mark if is_text(cells.type) else "."
                cells = with_units
                del labels[key]  # a series may change its unit from row to row
            else:
                check_is_traffic(traffic, key, labels[key])
        try:
            value = numbers(cells, place, mark, unit)
        except InputError:  # the words may be another field's
            for key in self.catalog.doubtful_columns:
                if kind_of(key) is Kind.METRIC and key in labels and len(texts := labels[key].in_use()) > 1:
                    raise choice_needed(traffic, key, texts) from None
            raise
        if not (self.catalog.uses_sampling and survey.flows.sampling):
            return value
        return value * np.nan_to_num(survey.flows.sampling_rates(batch, survey.file) / traffic.sampling, nan=1.0)

    def _identify(
        self,
        labels: dict[str, Labels],
        time_us: Ints,
        value: Floats,
        extras: tuple[Ints, ...],
        reading: Reading,
        file: File,
    ) -> Iterator[Records]:
        """Give each row its stream and series, and leave out those that join no two known routers."""
        src, dst = (self._routers(labels, end, file) for end in ("src", "dst"))
        class_index = self._class_indices(labels, file, len(src))
        series = self._series(labels, len(src), reading.labels)
        rows = Records(src * np.int32(self.node_count) + dst, series, time_us, value, extras)
        counts = reading.counts
        counted = reading.counted.holds(time_us)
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
            rows = rows.only(usable)
            class_index = class_index[usable]
        if not self.catalog.has_class:
            yield rows
            return
        pairs = np.int32(self.node_count**2)
        if (classless := class_index == EMPTY).any():
            whole = rows.only(classless)
            rows = rows.only(~classless)
            class_index = class_index[~classless]
            np.invert(whole.series, out=whole.series)
            for own_class in range(len(self.settings.classes)):
                yield replace(whole, stream=whole.stream + np.int32(own_class) * pairs)
        yield replace(rows, stream=rows.stream + class_index * pairs)

    def _of_kept_lsps(self, labels: dict[str, Labels], src: Indices) -> Flags:
        traffic = self.settings.traffic
        others = [*map(column_key, (traffic.columns.src, traffic.columns.dst)), class_column(traffic)]
        is_kept = np.zeros(len(src), np.bool_)
        for key, column in labels.items():
            names_lsps = NAMES_AN_LSP.search(key) or (traffic.lsp_pattern and _NAMES_AN_INTERFACE.search(key))
            if key == lsp_column(traffic) or (key not in others and names_lsps):
                is_kept |= self.decoder.of_kept_lsps(column, src)
        return is_kept

    def _series(self, labels: dict[str, Labels], rows: int, table: LabelTable) -> Ints:
        traffic = self.settings.traffic
        class_key = class_column(traffic)
        named = {*needed_columns(traffic), class_key}
        ends = {end_column(traffic, "src"), end_column(traffic, "dst")} - {lsp_column(traffic)}
        terms = []
        hashes = {}
        for key, column in labels.items():
            # Two names of one router do not make two parts of its traffic.
            adds_up = key not in ends if key in named else is_additive(key, traffic) or are_cards(column)
            hash_of = self._remembered("hash", key, partial(self._hash, key, key == class_key, key in ends))
            hashes[key] = np.fromiter(map(hash_of, column.texts), np.int64, len(column.texts))
            if hashes[key].any():
                terms.append(column.per_row(series_terms(hashes[key], adds_up=adds_up, is_guessed=key not in named)))
        series = reduce(np.add, terms) & np.iinfo(np.int64).max if terms else np.zeros(rows, np.int64)
        if table.keys:
            table.add(labels, hashes, series)
        return series

    def _hash(self, key: str, is_class: bool, is_end: bool, text: str) -> int:
        """An empty cell gives 0, like a missing column. So does a router's own name, which saves a pass over rows."""
        meaning = (self.decoder.class_code if is_class else self.decoder.plain)(folded(text)) if text else ""
        return 0 if not text or (is_end and self.decoder.is_own_name(str(meaning))) else label_hash(key, meaning)

    def _routers(self, labels: dict[str, Labels], end: str, file: File) -> Indices:
        traffic = self.settings.traffic
        key = end_column(traffic, end)
        is_in_name = traffic.is_in_lsp_name(end)

        def name_in(text: str) -> str | None:
            return self.decoder.part_of_lsp_name(text, end) if is_in_name and text else text

        def router(text: str) -> int:
            return UNKNOWN if (name := name_in(text)) is None else self.decoder.router(name)

        routers, unknown = labels[key].decode(self._remembered(end, key, router))
        for text in unknown:
            name = name_in(text)
            if is_in_name and self.decoder.is_kept_name(text):
                continue
            if complaint := self.decoder.lsp_complaint(text) if name is None else self.decoder.router_complaint(name):
                raise Place(file, key).fault(complaint, label_finder(text))
        return routers

    def _class_indices(self, labels: dict[str, Labels], file: File, count: int) -> Indices:
        traffic = self.settings.traffic
        key = class_column(traffic)
        meaning: Callable[[str], int] = self.decoder.class_index
        if traffic.has_class_in_lsp_name:
            key = lsp_column(traffic) or ""
            meaning = self.decoder.class_in_lsp_name
        if key not in labels:
            return np.full(count, EMPTY, np.int32)
        class_index, unknown = labels[key].decode(self._remembered("class", key, meaning))
        if unknown:
            raise Place(file, key).fault(self.decoder.class_complaint(unknown[0]), label_finder(unknown[0]))
        return class_index
