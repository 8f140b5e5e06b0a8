"""JSON objects, one to a line or in an array. The key of a nested value is its path, as in tags.source.

Arrow's reader is not used: it takes neither arrays nor a key whose type changes, and rounds what it infers.
"""

import io
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from larda.config.limits import MAX_COLUMNS, MAX_JSON_BYTES, MAX_JSON_RECORD_BYTES, MAX_NESTING
from larda.errors import InputError
from larda.network.header import column_key
from larda.traffic.formats.delimited import head_text
from larda.traffic.formats.part import PART_CELLS, DamageError, Opener, Part, Wanted

_BETWEEN_RECORDS = re.compile(r"(?:[\s,\[\]\x1a]+|(?://|```).*)*")
# Numbers stay text, as in every other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_Record = dict[str, str | None]


@dataclass(frozen=True)
class JsonLayout:
    path: str
    encoding: str
    header: Sequence[str] = ()
    """The keys of the first few thousand objects."""
    uses_points: bool = True

    def line_by_line(self) -> "JsonLayout":
        return self

    def parts(self, opener: Opener, wanted: Wanted) -> Iterator[Part]:
        names = dict.fromkeys(self.header)
        held: list[tuple[int, _Record]] = []
        for line, record in self._records(opener):
            held.append((line, record))
            if not record.keys() <= names.keys():
                names |= dict.fromkeys(record)
                if len(names) > MAX_COLUMNS:
                    raise InputError(f"{self.path}: has over {MAX_COLUMNS:,} keys, the limit. Write a row per sample.")
            if len(held) * len(names) >= PART_CELLS:
                yield _part(held, list(names), wanted)
                held = []
        if held:
            yield _part(held, list(names), wanted)

    def _records(self, opener: Opener) -> Iterator[tuple[int, _Record]]:
        line = 1
        characters = 0
        rest = ""
        with io.TextIOWrapper(opener(), self.encoding) as stream:
            for more in chain(iter(lambda: stream.read(MAX_JSON_RECORD_BYTES), ""), [""]):
                characters += len(more)
                check_json_size(self.path, characters)
                text = rest + more
                done = 0
                # A record that starts before this is whole, unless it is over the limit.
                while (start := _start_of_record(text, done)) < len(text) - MAX_JSON_RECORD_BYTES * bool(more):
                    line += text.count("\n", done, start)
                    record, done = _decoded(text, start, line)
                    yield line, record
                    line += text.count("\n", start, done)
                rest = text[done:]


def check_json_size(path: str, size_bytes: int) -> None:
    if size_bytes > MAX_JSON_BYTES:
        raise InputError(f"{path}: has over {MAX_JSON_BYTES:,} bytes, the limit for JSON. Split it, or write parquet.")


def json_layout(path: str, opener: Opener, legacy_encoding: str | None) -> JsonLayout:
    encoding, _ = head_text(opener, legacy_encoding)
    first = next(JsonLayout(path, encoding).parts(opener, lambda _: True), None)
    return JsonLayout(path, encoding, first.names if first else ())


def _start_of_record(text: str, position: int) -> int:
    between = _BETWEEN_RECORDS.match(text, position)
    return between.end() if between else position


def _decoded(text: str, start: int, line: int) -> tuple[_Record, int]:
    try:
        value, stop = _DECODER.raw_decode(text, start)
        if not isinstance(value, dict):
            raise DamageError(f"line {line} has a value that is no object", "not hold samples", "Write an object a row")
        return dict(_flattened(value, "", 1)), stop
    except (json.JSONDecodeError, RecursionError):
        limits = f"{MAX_JSON_RECORD_BYTES:,} bytes and {MAX_NESTING} levels"
        raise DamageError(f"line {line} does not start a whole JSON object of at most {limits}") from None


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str | None]]:
    if depth > MAX_NESTING:
        raise RecursionError
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.", depth + 1)
        else:
            yield prefix + name, value or None if value is None or isinstance(value, str) else json.dumps(value)


def _part(held: Sequence[tuple[int, _Record]], names: Sequence[str], wanted: Wanted) -> Part:
    chosen = [name for name in names if wanted(column_key(name))]
    columns = [pa.array([record.get(name) for _, record in held], pa.string()) for name in chosen]
    return Part(chosen, list(map(column_key, chosen)), columns, len(held), np.array([line for line, _ in held]))
