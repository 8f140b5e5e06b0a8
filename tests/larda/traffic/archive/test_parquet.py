"""Parquet as Spark, DuckDB, Polars and pandas write it."""

import pandas as pd
import pyarrow as pa
import pytest

from larda import InputError
from tests.larda.traffic.weeks import parquet_bytes, synthetic_week, warns

WEEK = synthetic_week()
TABLE = pa.table(WEEK.rows)
TIMES = WEEK.rows.timestamp
SECONDS = TIMES.dt.as_unit("s").astype("int64")
LOCAL = TIMES.dt.tz_convert("Asia/Kolkata")


def with_columns(**columns):
    return pa.table({name: TABLE[name] for name in TABLE.column_names} | columns)


TIME_COLUMNS = {
    **{
        f"{unit} in {zone}": TABLE["timestamp"].cast(pa.timestamp(unit, zone))
        for unit in ("s", "ms", "us", "ns")
        for zone in (None, "America/New_York")
    },
    "fixed offset": TABLE["timestamp"].cast(pa.timestamp("us", "+05:30")),
    **{f"epoch times {factor}": SECONDS * factor for factor in (1, 10**3, 10**6, 10**9, 1.0)},
    "epoch int32": SECONDS.astype("int32"),
    "epoch decimal": pa.array(SECONDS).cast(pa.decimal128(22, 3)),
    "epoch text": SECONDS.astype(str),
    "text": TIMES.dt.strftime("%Y-%m-%dt%H:%M:%Sz"),
    "text in UTC": TIMES.dt.strftime("%Y-%m-%d %H:%M:%S.000 UTC"),
    "text with an offset": LOCAL.astype(str),
    "text views": pa.array(LOCAL.astype(str)).cast(pa.string_view()),
    "dictionary": TABLE["timestamp"].dictionary_encode(),
}


def assert_same(tmp_path, files, **traffic):
    quality = WEEK.assert_same(tmp_path, files, **traffic).quality
    assert (quality.newest_sample, quality.left_out) == (TIMES.max().isoformat(), {})


@pytest.mark.parametrize("kind", TIME_COLUMNS)
def test_types_of_time(tmp_path, kind):
    assert_same(tmp_path, with_columns(timestamp=TIME_COLUMNS[kind]))


@pytest.mark.parametrize("times", [LOCAL.dt.tz_localize(None), LOCAL.dt.tz_localize(None).astype(str), TIMES, SECONDS])
def test_the_zone_applies_only_to_times_without_one(tmp_path, times):
    assert_same(tmp_path, with_columns(timestamp=times), timezone="Asia/Kolkata")


@pytest.mark.parametrize(
    "kind",
    [pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view(), pa.dictionary(pa.uint8(), pa.string())],
    ids=str,
)
def test_types_of_text(tmp_path, kind):
    """The old row makes the reader filter each column."""
    table = pa.concat_tables([pa.table(WEEK.rows[:1].assign(timestamp=TIMES[0] - pd.Timedelta(days=99))), TABLE])
    texts = {name: table[name].cast(pa.string()).cast(kind) for name in ("src", "dst", "ct")}
    assert_same(tmp_path, pa.table({"timestamp": table["timestamp"], "rate_mbps": table["rate_mbps"], **texts}))


@pytest.mark.parametrize("kind", [pa.float32(), pa.decimal128(9, 3), pa.decimal128(38, 18), pa.string()], ids=str)
def test_types_of_number(tmp_path, kind):
    table = with_columns(rate_mbps=TABLE["rate_mbps"].cast(kind), ct=TABLE["ct"].cast(pa.string()).cast(kind))
    assert_same(tmp_path, {"a.parquet": parquet_bytes(table, store_decimal_as_integer=True)})


def test_a_spark_folder(tmp_path):
    files = {"_SUCCESS": b"", "_temporary/0/part-0.parquet": b"PAR1", "_metadata": b"PAR1", "README.md": b"Hello"}
    for (day, ct), rows in WEEK.rows.groupby([TIMES.dt.date, "ct"]):
        table = pa.table(rows.drop(columns="ct").reset_index(drop=True))
        files[f"date={day}/ct={ct}/part-0.snappy.parquet"] = parquet_bytes(table, flavor="spark", store_schema=False)
        files[f"date={day}/ct={ct}/.part-0.snappy.parquet.crc"] = b"crc"
    files["part-empty.parquet"] = TABLE[:0]
    demands = WEEK.assert_same(tmp_path, files)
    assert demands.quality.files == 21
    assert warns(demands, "were not read: 1, such as README.md")


@pytest.mark.parametrize("day", ["2026-02-01", "2026-04-01"], ids=["the start of a period", "a late delivery"])
def test_a_date_folder_need_not_be_the_date_of_its_rows(tmp_path, day):
    is_early = TIMES < "2026-03-05T00:00Z"
    files = {f"date={day}/a.parquet": WEEK.rows[is_early], "date=2026-03-05/a.parquet": WEEK.rows[~is_early]}
    WEEK.assert_same(tmp_path, files, window_days=8)


def test_times_and_routers_in_folder_names(tmp_path):
    rows = WEEK.rows[TIMES < "2026-03-02T01:00Z"]
    files = {
        f"timestamp={str(time).replace(':', '%3A')}/src={src}/000000_0": own.drop(columns=["timestamp", "src"])
        for (time, src), own in rows.groupby(["timestamp", "src"])
    }
    assert WEEK.read(tmp_path / "folders", files)[0] == WEEK.read(tmp_path / "clean", rows)[0]


@pytest.mark.parametrize("name", ["timestamp", None])
def test_the_time_as_a_pandas_index(tmp_path, name):
    assert_same(tmp_path, {"a.parquet.gzip": WEEK.rows.set_index("timestamp").rename_axis(name).to_parquet()})


def test_types_that_differ_between_files(tmp_path):
    files = {
        "a.parquet": TABLE[:3000],
        "b.parquet": with_columns(timestamp=SECONDS, ct=TABLE["ct"].cast(pa.int8()))[3000:6000],
        "c.parquet": parquet_bytes(
            TABLE[6000:].rename_columns(["Timestamp", "SRC", "DST", "Rate_Mbps", "CT"]), write_statistics=False
        ),
    }
    assert_same(tmp_path, files)


def test_nested_and_empty_columns_are_ignored(tmp_path):
    meta = pa.StructArray.from_arrays([pa.array(SECONDS - 10**8), pa.array(WEEK.rows.dst)], ["timestamp", "src"])
    assert_same(tmp_path, TABLE.add_column(0, "lsp_meta", meta).append_column("slot", pa.nulls(len(TABLE))))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rate_mbps": [[1.0]] * len(TABLE)}, "'rate_mbps' holds values of type list"),
        ({"src": [{"name": "A"}] * len(TABLE)}, "'src' holds values of type struct"),
        ({"rate_mbps": [True] * len(TABLE)}, "'rate_mbps' holds values of type bool"),
        (
            {"timestamp": pa.array(SECONDS.replace(SECONDS[0], 253402300799)).cast(pa.timestamp("s"))},
            "holds 9999-12-31",
        ),
        ({"timestamp": pa.array(SECONDS).cast(pa.timestamp("ms"))}, "holds 1970-01-21"),
        ({"timestamp": SECONDS % 86400}, "holds 0, which is not a time"),
        ({"timestamp": TIMES.dt.strftime("%d/%m %H:%M")}, "holds '02/03 00:00'. Write times as"),
        ({"SRC": TABLE["dst"]}, "'src' appears twice"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, columns, message):
    with pytest.raises(InputError, match=f"week.parquet(, row 1)?: .*{message}"):
        WEEK.read(tmp_path, with_columns(**columns))
