"""Traffic that is read from S3, or on a Dask cluster, and reads that fail."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import fs

import larda
from larda.errors import InputError, StorageError
from larda.pipeline import demands
from larda.traffic.archive import listing, scan
from larda_flows.planning import redimension
from tests.support import WEEK, project, series

SAMPLES = series(np.random.default_rng(0).uniform(50, 120, len(WEEK)))


@pytest.fixture(scope="module")
def bucket():
    """The URI of SAMPLES on a local S3 server."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"127.0.0.1:{server.get_host_and_port()[1]}"
    options = {"endpoint_override": endpoint, "scheme": "http", "region": "us-east-1"}
    s3 = fs.S3FileSystem(access_key="key", secret_key="hush", allow_bucket_creation=True, **options)
    s3.create_dir("noc")
    for part, rows in enumerate((SAMPLES[:1000], SAMPLES[1000:])):
        pq.write_table(pa.Table.from_pandas(rows), f"noc/traffic/part-{part}.parquet", filesystem=s3)
    yield f"s3://key:hush@noc/traffic?{'&'.join(f'{key}={value}' for key, value in options.items())}"
    server.stop()


def test_s3_gives_the_same_plan_as_a_folder_and_its_secret_stays_out(tmp_path, bucket):
    local = larda.redimension(project(tmp_path / "local", samples=SAMPLES))
    config = project(tmp_path / "remote", traffic={"measurements": bucket})
    remote = larda.redimension(config)
    assert (remote.demands, remote.lsps, remote.summary.traffic.files) == (local.demands, local.lsps, 2)
    assert not [path for path in remote.folder.rglob("*.*") if b"hush" in path.read_bytes()]
    with pytest.raises(InputError, match="is empty") as refusal:
        larda.redimension(config, as_of="2020-01-01")
    assert "hush" not in str(refusal.value), "the message goes into notifications"


def test_old_date_folders_are_not_opened_and_no_file_is_surveyed_twice(tmp_path, bucket, monkeypatch):
    s3, _ = fs.FileSystem.from_uri(bucket)
    hours = pd.date_range("2026-02-15", "2026-03-08 23:00", freq="1h", tz="UTC")
    before_the_trend = pd.date_range("2025-09-01", "2025-09-12 23:00", freq="1h", tz="UTC")
    hours = before_the_trend.append(hours)
    rows = pd.concat([series(5.0, *pair, hours) for pair in ("AB", "BA", "AC", "CA")])
    for day, own in rows.groupby(rows.timestamp.dt.date):
        pq.write_table(pa.Table.from_pandas(own), f"noc/daily/date={day}/part.parquet", filesystem=s3)
    survey, surveyed = listing.survey, []
    monkeypatch.setattr(listing, "survey", lambda file, traffic: surveyed.append(file.path) or survey(file, traffic))
    traffic = {"measurements": bucket.replace("/traffic", "/daily"), "window_days": 7}
    assert larda.redimension(project(tmp_path, traffic=traffic)).summary.traffic.rows_read == 7 * 24 * 4
    assert len(surveyed) == len(set(surveyed))
    assert sum("date=2025" in path for path in surveyed) <= 3


def test_a_missing_folder_on_s3_is_bad_input(tmp_path, bucket):
    with pytest.raises(InputError, match="does not exist"):
        larda.redimension(project(tmp_path, traffic={"measurements": bucket.replace("/traffic", "/other")}))


@pytest.mark.parametrize(
    ("error", "failures", "attempts", "outcome"),
    [(StorageError, 2, 3, "Completed"), (StorageError, 9, 3, "Failed"), (InputError, 1, 1, "Failed")],
)
def test_reads_are_retried_but_bad_input_is_not(tmp_path, prefect_url, monkeypatch, error, failures, attempts, outcome):
    estimate_demands, calls = demands.estimate_demands, []

    def flaky(*arguments):
        calls.append(arguments)
        if len(calls) <= failures:
            raise error("not this time")
        return estimate_demands(*arguments)

    monkeypatch.setattr(demands, "estimate_demands", flaky)
    config = project(tmp_path, demands=[(0, "A", "C", 1)], service={"read_retries": 2, "retry_delay_s": 0.01})
    assert (redimension(str(config), return_state=True).name, len(calls)) == (outcome, attempts)


@pytest.fixture
def dask_scheduler(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_a_dask_cluster_gives_the_same_plan(tmp_path, prefect_url, monkeypatch, dask_scheduler):
    monkeypatch.setattr(scan, "SLAB_ROWS", 500)
    config = project(tmp_path, samples=SAMPLES, service={"dask_scheduler": dask_scheduler.scheduler_address})
    spread = larda.load_plan(redimension(str(config), out=str(tmp_path / "spread")))
    assert spread.summary.id == larda.redimension(config).summary.id
    assert dask_scheduler.scheduler.n_tasks >= 4
