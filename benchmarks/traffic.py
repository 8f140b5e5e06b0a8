"""Demands from parquet beside DuckDB. Usage: python -m benchmarks.traffic [MILLIONS OF ROWS]

Each side runs in a process of its own, so that its peak memory can be told.
"""

import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.instances import topology, unbuilt, write_project
from benchmarks.timing import in_own_process, print_table
from larda.config.read import read_settings
from larda.network.read import read_network
from larda.traffic.estimate import estimate_demands
from larda.traffic.window import moment

DAYS = 28
INTERVALS_A_DAY = 288
END = pd.Timestamp("2026-03-02", tz="UTC")
DELIVERED_TWICE = 0.01
# A row delivered twice counts once, and other rows of one time add up.
QUERY = """
    SELECT ct, src, dst, avg(mbps) + 2 * stddev_samp(mbps) AS mbps
    FROM (
        SELECT ct, src, dst, sum(DISTINCT rate_mbps::DOUBLE) AS mbps
        FROM read_parquet($files) WHERE timestamp >= $start AND timestamp < $stop
        GROUP BY ct, src, dst, timestamp
    )
    GROUP BY ALL ORDER BY ALL
"""


def write_days(folder, names):
    """Write a file a day, in order of time, for three classes and all pairs."""
    ct, src, dst = (axis.ravel() for axis in np.indices((3, len(names), len(names))))
    is_pair = src != dst
    ct = ct[is_pair].astype(np.int8)
    src = src[is_pair].astype(np.int32)
    dst = dst[is_pair].astype(np.int32)
    for day in range(DAYS):
        random = np.random.default_rng(day)
        rows = np.arange(INTERVALS_A_DAY * len(ct))
        interval, stream = np.divmod(np.repeat(rows, 1 + (random.random(len(rows)) < DELIVERED_TWICE)), len(ct))
        time_us = (END - pd.Timedelta(days=day + 1)).value // 1000 + interval * 300_000_000
        columns = {
            "timestamp": pa.array(time_us, pa.timestamp("us", "UTC")),
            "src": pa.DictionaryArray.from_arrays(src[stream], names),
            "dst": pa.DictionaryArray.from_arrays(dst[stream], names),
            "ct": ct[stream],
            "rate_mbps": (20 * random.random(len(rows), np.float32))[interval * len(ct) + stream],
        }
        pq.write_table(pa.table(columns), folder / f"day-{day:03}.parquet", store_schema=False)


def with_larda(config, days):
    settings = read_settings(config)
    settings = settings.model_copy(update={"traffic": settings.traffic.model_copy(update={"window_days": days})})
    return estimate_demands(settings, read_network(settings), moment(END.date(), "UTC")).kbps / 1000


def with_duckdb(folder):
    database = duckdb.connect(config={"temp_directory": str(folder / "_spill"), "preserve_insertion_order": False})
    database.execute("SET enable_progress_bar = false")
    span = {"start": END - pd.Timedelta(days=DAYS), "stop": END}
    return database.execute(QUERY, {"files": str(folder / "*.parquet"), **span}).fetchnumpy()["mbps"]


def rows(folder, millions):
    nodes = round((millions * 1e6 / (3 * DAYS * INTERVALS_A_DAY)) ** 0.5 + 1)
    instance = unbuilt(topology("gabriel/300/0"))
    instance = instance.with_capacities([10**7] * len(instance.network.links))
    classes = [{"ct": c.ct, "name": c.name, "bc_percent": c.bc_percent, "alpha": 2} for c in instance.classes]
    config = write_project(instance, folder, traffic={"measurements": "traffic"}, classes=classes)
    traffic = folder / "traffic"
    traffic.mkdir()
    write_days(traffic, instance.network.router_names[:nodes])
    count = sum(pq.read_metadata(path).num_rows for path in traffic.iterdir())
    with_larda(config, 1)  # compiles the kernels
    ours = in_own_process(with_larda, config, DAYS)
    theirs = in_own_process(with_duckdb, traffic)
    runs = {
        f"larda, {count:,} rows": ours,
        "DuckDB, the same": theirs,
        "larda, under a tenth of the history (2 days of 28)": in_own_process(with_larda, config, DAYS // 10),
    }
    for name, run in runs.items():
        difference = f"{abs(run.result - theirs.result).max() * 1000:.2f} kbit/s" if "tenth" not in name else ""
        yield {
            "Run": name,
            "Time": f"{run.seconds:.1f} s",
            "Peak memory": f"{run.peak_gb:.2f} GB",
            "Largest difference from DuckDB": difference,
        }


def main(millions=200):
    with tempfile.TemporaryDirectory() as folder:
        print_table("Demands from parquet", rows(Path(folder), millions))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
