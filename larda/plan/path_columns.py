"""Columns of paths: `coded` within a run, and plain lists of link names in files and in the public interface."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from larda.kernels.kernel import kernel
from larda.network.name_columns import coded, numbers_of
from larda.units import Flags, Indices, Ints

_PLAIN = pa.list_(pa.string())
_CODED = pa.list_(pa.dictionary(pa.int32(), pa.string()))
Bytes = np.ndarray[tuple[int], np.dtype[np.uint8]]


def with_plain_paths(table: pa.Table) -> pa.Table:
    columns = [column.cast(_PLAIN) if column.type == _CODED else column for column in table.columns]
    return pa.table(columns, table.column_names)


def paths_differ(one: pa.ChunkedArray, rows: Ints, other: pa.ChunkedArray, other_rows: Ints) -> Flags:
    """Tell where one[rows] differs from other[other_rows]."""
    one = coded(one)
    other = coded(other)
    links = numbers_of(one.values.dictionary, other.values.dictionary)[one.values.indices.to_numpy()]
    other_links = other.values.indices.to_numpy()
    return _differ(one.offsets.to_numpy(), links, rows, other.offsets.to_numpy(), other_links, other_rows)


@kernel
def _differ(
    start: Indices, links: Indices, rows: Ints, other_start: Indices, other_links: Indices, other_rows: Ints
) -> Flags:
    differs = np.empty(len(rows), np.bool_)
    for pair, (row, other_row) in enumerate(zip(rows, other_rows)):  # noqa: B905
        differs[pair] = start[row + 1] - start[row] != other_start[other_row + 1] - other_start[other_row]
        for hop in range(0 if differs[pair] else start[row + 1] - start[row]):
            differs[pair] |= links[start[row] + hop] != other_links[other_start[other_row] + hop]
    return differs


def path_texts(
    paths: pa.Array | pa.ChunkedArray, separator: str = " ", spelt: Callable[[pa.Array], pa.Array] = lambda names: names
) -> pa.Array:
    """Join each path's names, as `spelt`. Arrow's own join would first have to decode them."""
    paths = coded(paths)
    words = [f"{name}{separator}".encode() for name in spelt(paths.values.dictionary).to_pylist()]
    word_start = np.cumsum([0, *map(len, words)], dtype=np.int32)
    letters = np.frombuffer(b"".join(words), np.uint8)
    links = paths.values.indices.to_numpy()
    start, text = _joined(paths.offsets.to_numpy(), links, word_start, letters, len(separator.encode()))
    return pa.LargeStringArray.from_buffers(len(paths), pa.py_buffer(start), pa.py_buffer(text)).cast(pa.string())


@kernel
def _joined(
    path_start: Indices, links: Indices, word_start: Indices, letters: Bytes, separator_length: int
) -> tuple[Ints, Bytes]:
    """Return each text's start, and all letters. Words end in the separator; the next path overwrites the last."""
    length = 0
    for link in links:
        length += word_start[link + 1] - word_start[link]
    start = np.zeros(len(path_start), np.int64)
    text = np.empty(length, np.uint8)
    for path in range(len(path_start) - 1):
        end = start[path]
        for link in links[path_start[path] : path_start[path + 1]]:
            for letter in range(np.uint32(word_start[link]), np.uint32(word_start[link + 1])):
                text[np.uint64(end)] = letters[letter]
                end += 1
        start[path + 1] = max(end - separator_length, start[path])
    return start, text
