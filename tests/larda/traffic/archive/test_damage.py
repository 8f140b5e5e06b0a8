"""However a measurement file is damaged, the outcome is demands or a message."""

import contextlib
import gzip
import os
import random

import pyarrow as pa
import pytest

from larda import LardaError
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.traffic.estimate import estimate_demands
from tests.larda.traffic.weeks import parquet_bytes
from tests.support import WEEK, project, series

TRIALS = int(os.environ.get("LARDA_DAMAGE_TRIALS", "25"))
ROWS = series([1.5 * n for n in range(24)], times=WEEK[:24], ct=0, lsp="x")
TEXT = ROWS.to_csv(index=False)
FILES = {
    "plain.parquet": parquet_bytes(ROWS, compression="none", store_schema=False),
    "packed.parquet": parquet_bytes(ROWS, row_group_size=10),
    "spark.parquet": parquet_bytes(ROWS, flavor="spark", compression="none", store_schema=False),
    "plain.csv": TEXT.encode(),
    "wide.csv": TEXT.encode("utf-16"),
    "packed.csv.gz": gzip.compress(TEXT.encode(), mtime=0),
}
ODD_CELLS = [
    "",
    "-1",
    "1e999",
    "1e300",
    "0",
    "NaN",
    "9999-12-31",
    "0001-01-01",
    "2026-02-30",
    "2026",
    "1,5",
    "٣",
    "²",
    '"',
    "\0",
    "2026-03-02T00:00+99",
    "9" * 30,
]


def damaged(content, chance):
    at = chance.randrange(len(content))
    size = chance.choice([1, 1, 2, 8])
    return chance.choice(
        [
            content[:at],
            content[:at] + content[at + size :],
            content[:at] + chance.randbytes(size) + content[at:],
            *[content[:at] + chance.randbytes(size) + content[at + size :]] * 5,
        ]
    )


def survive(tmp_path, name, contents, **traffic):
    settings = read_settings(project(tmp_path, traffic=traffic))
    network = read_network(settings)
    for content in contents:
        (tmp_path / "traffic" / name).write_bytes(content)
        with contextlib.suppress(LardaError):
            estimate_demands(settings, network, None)


@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes(tmp_path, name):
    chance = random.Random(name)
    survive(tmp_path, name, (damaged(FILES[name], chance) for _ in range(TRIALS)))


@pytest.mark.parametrize("traffic", [{}, {"unit": "counter32", "timezone": "Europe/Paris"}])
def test_odd_cells(tmp_path, traffic):
    chance = random.Random(1)

    def with_an_odd_cell():
        cells = [line.split(",") for line in TEXT.splitlines()]
        chance.choice(cells)[chance.randrange(6)] = chance.choice(ODD_CELLS)
        return "\n".join(map(",".join, cells)).encode()

    survive(tmp_path, "a.csv", (with_an_odd_cell() for _ in range(TRIALS)), **traffic)


@pytest.mark.parametrize("column", ROWS.columns)
def test_odd_types(tmp_path, column):
    kinds = [pa.date32(), pa.time32("s"), pa.duration("s"), pa.bool_(), pa.float16(), pa.uint64(), pa.timestamp("s")]
    odd = [
        pa.array([1] * 24, pa.int32()).cast(pa.int64() if kind.bit_width == 64 else pa.int32()).cast(kind)
        for kind in kinds
    ]
    odd += [pa.nulls(24), pa.array([b"\xff"] * 24), pa.array([b"abcd"] * 24, pa.binary(4)), pa.array([[]] * 24)]
    odd += [pa.array([2**62] * 24, pa.timestamp("ms")), pa.array([b"a" * 16] * 24, pa.uuid()), pa.array([-1e308] * 24)]
    table = pa.table(ROWS)
    survive(
        tmp_path, "a.parquet", (parquet_bytes(table.drop_columns(column).append_column(column, own)) for own in odd)
    )
