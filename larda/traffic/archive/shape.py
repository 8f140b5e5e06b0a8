"""Bring a file's rows into one shape: a row per sample, with a column for everything that the config names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.config.traffic import TrafficSettings
from larda.errors import InputError
from larda.network.header import column_key, is_total_label
from larda.traffic.archive.dates import time_within
from larda.traffic.archive.roles import NAMES_A_TIME, class_column, lsp_column, required_columns
from larda.traffic.archive.texts import Labels, folded, is_text
from larda.traffic.formats.part import Part, is_rate_unit, with_unit
from larda.units import Flags, Ints

FILE_NAME = "file_name"
TITLE = "title"
Batch = dict[str, pa.Array]
_DATE_AND_TIME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_/.]?(\d\d)[-_/.]?(\d\d)(?:[-_/.T ]|/(?!part|chunk)[a-z]+[-_.])?"
    r"([01]\d|2[0-3])[-_/.:h]?([0-5]\d)(?:[-_.:m]?(\d\d))?(?!\d)(Z|\+\d\d:?\d\d(?!\d))?"
)
_UNIT_IN_HEADER = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]\s*$")
_EPOCH = re.compile(r"(?<!\d)[1-3]\d{9}(?:\d{3})?(?!\d)")
_ENDINGS = re.compile(r"\.[a-z]+(\.(gz|gzip|snappy|zstd))?$", re.IGNORECASE)


@dataclass(frozen=True)
class Shape:
    time_key: str = ""
    rate_key: str = ""
    lsp_key: str = ""
    lsp_pattern: str = ""
    outside: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a column that the file lacks: whether its name or its title, or either, gives the value."""
    fixed_keys: frozenset[str] | None = None
    """In a wide table, the columns that are not LSPs."""
    where: Mapping[str, frozenset[str]] = field(default_factory=dict)

    @property
    def is_wide(self) -> bool:
        return self.fixed_keys is not None

    def batch(self, part: Part, path: str, name: str) -> tuple[Batch, Ints | None]:
        """Return a part's columns by key; and for a wide table, the part's row that each sample comes from.

        `name` is the part of the path below traffic.measurements.
        """
        batch = dict(zip(part.keys, part.columns, strict=True))
        for key in self.outside:
            value = self._outside_value(key, path, name, part.titles)
            batch[key] = pa.repeat(pa.scalar(value, pa.string()), part.rows)
        if self.fixed_keys is None:
            return batch, None
        chosen = [own for own, key in enumerate(part.keys) if key and key not in self.fixed_keys]
        headers = [lsp_and_unit(part.names[own], self.lsp_pattern) for own in chosen]
        rates = [
            with_unit(part.columns[own], unit) if unit else part.columns[own]
            for own, (_, unit) in zip(chosen, headers, strict=True)
        ]
        common = pa.string() if any(is_text(own.type) for own in rates) else pa.float64()
        values = pa.concat_arrays([pa.array([], common), *(own.cast(common, False) for own in rates)])
        column, row = np.divmod(np.flatnonzero(np.asarray(values.is_valid())), part.rows)
        batch = {key: cells.take(row) for key, cells in batch.items() if key in self.fixed_keys or key in self.outside}
        names = pa.array([lsp for lsp, _ in headers], pa.string())
        return batch | {self.lsp_key: names.take(column), self.rate_key: values.drop_null()}, row

    def selects(self, batch: Batch) -> Flags:
        """Flag the rows that traffic.where chooses."""
        rows = len(next(iter(batch.values())))
        chosen = np.ones(rows, np.bool_)
        for key, values in self.where.items():
            labels = Labels(batch.get(key, pa.nulls(rows)))
            chosen &= np.array([folded(text) in values for text in labels.texts])[labels.codes]
        return chosen

    def _outside_value(self, key: str, path: str, name: str, titles: Sequence[str]) -> str:
        is_time = key == self.time_key
        own_name = PurePosixPath(name).name
        names = [own_name, re.sub(r"\w+=", "", name)] if is_time else name_parts(name)
        texts = {FILE_NAME: names, TITLE: [*titles, ", ".join(titles)]}
        find = times_in if is_time else self._lsps_in
        found = {source: own for source in self.outside[key] if (own := next(find(texts[source]), None))}
        what, config_key = ("time", "timestamp") if is_time else ("LSP that fits traffic.lsp_pattern", "lsp")
        if not found:
            raise InputError(
                f"{path}: the column {key!r} is missing, and no {what} is in the file's name or title. "
                f"Name the column in traffic.columns.{config_key}."
            )
        # A title's time is often that of the export, so the name's comes first.
        if not is_time and len({self._ends(name) for name in found.values()}) > 1:
            raise InputError(
                f"{path}: its name says {found[FILE_NAME]!r}, but its title says {found[TITLE]!r}. "
                f"Set traffic.columns.lsp to {FILE_NAME} or {TITLE}."
            )
        return found.get(FILE_NAME) or found[TITLE] if is_time else found.get(TITLE) or found[FILE_NAME]

    def _lsps_in(self, texts: Sequence[str]) -> Iterator[str]:
        """Yield the texts that are an LSP's name, then the names within longer texts."""
        for find in (re.fullmatch, re.search):
            yield from (match[0] for text in texts if (match := find(self.lsp_pattern, text.strip(" #"))))

    def _ends(self, name: str) -> str:
        match = re.search(self.lsp_pattern, name)
        return str(match and match.groupdict()).casefold()


def shape_of(first: Part, partitions: Sequence[str], traffic: TrafficSettings) -> Shape:
    """Tell from a file's first rows where each thing is. A column that is nowhere is left for the survey to miss."""
    columns = traffic.columns
    time_key = column_key(columns.timestamp)
    rate_key = column_key(columns.rate)
    lsp_key = lsp_column(traffic) or ""
    present = {*first.keys, *partitions}
    named_outside = {time_key, lsp_key} & {FILE_NAME, TITLE} - present
    outside: dict[str, tuple[str, ...]] = {key: (key,) for key in sorted(named_outside)}
    if time_key == "timestamp" and time_key not in present and not _has_times(first):
        outside[time_key] = (FILE_NAME, TITLE)
    fixed_keys = None
    if lsp_key and lsp_key not in present and lsp_key not in outside:
        if rate_key not in present:
            fixed_keys = _fixed_keys(first, traffic)
        elif not columns.lsp:
            outside[lsp_key] = (FILE_NAME, TITLE)
    where = {column_key(name): frozenset(map(folded, values)) for name, values in traffic.where.items()}
    return Shape(time_key, rate_key, lsp_key, traffic.lsp_pattern or "", outside, fixed_keys, where)


def _has_times(part: Part) -> bool:
    """Tell whether some column may be the time, under a name that the config does not give."""
    if any(NAMES_A_TIME.search(key) for key in part.keys) or any(pa.types.is_temporal(c.type) for c in part.columns):
        return True
    cells = (Labels(column[:1]).in_use() for column in part.columns if is_text(column.type))
    return any(re.search(r"\d{4}.*\d:\d\d", text) and " " in text.replace("T", " ") for own in cells for text in own)


def _fixed_keys(part: Part, traffic: TrafficSettings) -> frozenset[str] | None:
    """Return the columns of a wide table that are no LSPs: those that the config names, totals and words."""
    named = {*required_columns(traffic), class_column(traffic)}
    pattern = traffic.lsp_pattern or ""
    fits = [bool(re.fullmatch(pattern, lsp_and_unit(name, pattern)[0])) for name in part.names]
    if not any(fit and key not in named for key, fit in zip(part.keys, fits, strict=True)):
        return None
    others = (own for own, fit in enumerate(fits) if not fit)
    no_lsps = (own for own in others if is_total_label(part.names[own]) or not _has_numbers(part.columns[own]))
    return frozenset(named | {part.keys[own] for own in no_lsps})


def lsp_and_unit(header: str, pattern: str = "") -> tuple[str, str | None]:
    """Split a header such as 'ams-to-ber (Mbit/s)'. Like any heading, it may have been put in capitals."""
    match = _UNIT_IN_HEADER.search(header)
    name, unit = (header[: match.start()], match[1]) if match and is_rate_unit(match[1]) else (header, None)
    forms = (name.strip(), name.strip().lower())
    return next((form for form in forms if re.fullmatch(pattern, form)), forms[0]), unit


def _has_numbers(column: pa.Array) -> bool:
    if is_text(column.type):
        return bool(pc.any(pc.match_substring_regex(column.cast(pa.string()), r"^\s*\d")).as_py())
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def name_parts(name: str) -> list[str]:
    """Return a file's name without its ending, and then those of its folders, from the inside out."""
    return list(PurePosixPath(_ENDINGS.sub("", name)).parts[::-1])


def times_in(texts: Sequence[str]) -> Iterator[str]:
    """Yield each text's first time."""
    for text in texts:
        if spelt := time_within(text):
            yield spelt
        elif match := _DATE_AND_TIME.search(text):
            year, month, day, hour, minute, second, zone = match.groups()
            yield f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{zone or ''}"
        elif epoch := _EPOCH.search(text):
            yield epoch[0]
