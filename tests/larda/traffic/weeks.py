"""A clean week of traffic, to be rewritten as collectors would store it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from larda.network.read import read_network
from larda.traffic.archive import scan
from tests import support
from tests.support import SHARED, THREE_CLASSES, TRIANGLE, WEEK, WEEK_END, project, series

LINKS = TRIANGLE.replace(",100,", ",5000,")
CLASSES = [c | {"dscp": dscp} for c, dscp in zip(THREE_CLASSES, ([], [10, 18], [46]), strict=True)]
STEP = pd.Timedelta(minutes=5)
BYTES_PER_MBPS = 1e6 / 8 * 300
SLABS = pytest.mark.parametrize("slabs", [1, 4], ids=["whole", "in slabs"])
_NETWORKS = {}


def estimate(config, as_of=WEEK_END):
    """Each network is read once, since that takes longer than a small week of traffic."""

    def read_once(settings):
        key = (settings.network.nodes.read_bytes(), settings.network.links.read_bytes())
        if key not in _NETWORKS:
            _NETWORKS[key] = read_network(settings)
        return _NETWORKS[key]

    with mock.patch.object(support, "read_network", read_once):
        return support.estimate(config, as_of)


@dataclass
class Week:
    """Routers have the alias `NAME.example.net` and the address 10.0.0.N, counted from 1."""

    rows: pd.DataFrame
    links: str
    demands: dict | None = None

    @cached_property
    def names(self):
        return sorted({*self.rows.src, *self.rows.dst})

    def read(self, folder, files, **traffic):
        """`files` is one table, or tables and bytes by file name."""
        nodes = "name,aliases,router_id\n"
        nodes += "".join(f"{name},{name}.example.net,10.0.0.{n}\n" for n, name in enumerate(self.names, 1))
        config = project(folder, self.links, classes=CLASSES, nodes=nodes, traffic=traffic)
        write(folder / "traffic", files if isinstance(files, dict) else {"week.parquet": files})
        return estimate(config, (self.rows.timestamp.max() + pd.Timedelta(days=1)).isoformat())

    def assert_same(self, folder, files, **traffic):
        found, demands = self.read(folder, files, **traffic)
        assert found == pytest.approx(self.demands, rel=0, abs=0.0011)  # rounding up may turn on the last digit
        assert demands.quality.interval_s == 300
        return demands


def write(folder: Path, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            (folder / name).write_bytes(content)
        elif isinstance(content, pa.Table):
            pq.write_table(content, folder / name)
        else:
            content.to_parquet(folder / name, index=False, row_group_size=len(content) // 3 + 1)


def parquet_bytes(table, **options):
    sink = pa.BufferOutputStream()
    pq.write_table(table if isinstance(table, pa.Table) else pa.table(table), sink, **options)
    return sink.getvalue().to_pybytes()


def cut_into(slabs, rows, monkeypatch):
    if slabs > 1:
        monkeypatch.setattr(scan, "SLAB_ROWS", len(rows) // slabs)


def synthetic_week():
    """Rates have three decimals, and suit a 32-bit counter."""
    random = np.random.default_rng(1)
    streams = [(0, "A", "C"), (1, "A", "C"), (2, "A", "C"), (0, "C", "B"), (2, "B", "A")]
    parts = [series(random.uniform(0.5, 90, len(WEEK)).round(3), src, dst, ct=ct) for ct, src, dst in streams]
    return _with_demands(pd.concat(parts).sort_values("timestamp", kind="stable"), LINKS)


def abilene_week():
    """What three of the routers exchange, with one class per destination."""
    rows = pd.read_parquet(SHARED / "data/abilene/traffic/2004-W15.parquet").astype({"rate_mbps": float})
    ends = ["ATLAM5", "CHINng", "LOSAng"]
    rows = rows[rows.src.isin(ends) & rows.dst.isin(ends)]
    links = "name,a,b,capacity_mbps\nx,ATLAM5,CHINng,9920\ny,CHINng,LOSAng,9920\n"
    return _with_demands(rows.assign(ct=rows.dst.map(ends.index)), links)


def _with_demands(rows, links):
    """Worked out by pandas, so that the reader is not measured against itself."""
    rates = rows.groupby(["ct", "src", "dst"]).rate_mbps
    mbps = rates.mean() + rates.std() * [CLASSES[ct]["alpha"] for ct, _, _ in rates.mean().index]
    return Week(rows.reset_index(drop=True), links, (np.ceil(mbps * 1000) / 1000).to_dict())


def counters(rows, start=0, bits=64):
    """A reading at the start of each interval, and one at the end of the last."""
    parts = []
    for _, own in rows.groupby([name for name in rows if name not in ("timestamp", "rate_mbps")]):
        counts = np.append(0, (own.rate_mbps * BYTES_PER_MBPS).round().cumsum()).astype(np.uint64) + np.uint64(start)
        own = pd.concat([own, own.tail(1).assign(timestamp=own.timestamp.max() + STEP)])
        parts.append(own.drop(columns="rate_mbps").assign(bytes=counts & np.uint64(2**bits - 1)))
    return pd.concat(parts).sort_values("timestamp", kind="stable")


def halves(rows, **columns):
    """Each row as two of half the rate, which take the first and the second of each column's values."""
    half = rows.assign(rate_mbps=rows.rate_mbps / 2)
    both = [half.assign(**{name: values[n] for name, values in columns.items()}) for n in (0, 1)]
    return pd.concat(both).sort_values("timestamp", kind="stable")


def read_rows(folder, rows, **traffic):
    """Return the demand from A to C in a single class, and the whole result."""
    config = project(folder, TRIANGLE.replace(",100,", ",10000,"), traffic={"window_days": 7} | traffic)
    write(folder / "traffic", rows if isinstance(rows, dict) else {"week.parquet": rows})
    found, demands = estimate(config)
    return found.get((0, "A", "C")), demands


def warns(demands, text):
    return any(text in warning for warning in demands.warnings)
