"""JSON, workbooks and Delta tables, and their limits."""

import gzip
import json

import pyarrow as pa
import pytest

from larda.traffic.formats import delta, json_records
from tests.larda.traffic.exports import (
    RATES,
    ROWS,
    assert_asks,
    assert_right,
    cells_of,
    csv,
    times,
    with_columns,
    workbook,
)
from tests.larda.traffic.weeks import warns

LINES = ROWS.to_json(orient="records", lines=True, date_format="iso")
WRONG = times(ROWS, 0.5)
PROTOCOL = {"protocol": {"minReaderVersion": 1}}


def commit(version, *actions):
    return {f"_delta_log/{version:020}.json": "\n".join(map(json.dumps, actions))}


def add(path, **more):
    return {"add": {"path": path, "partitionValues": {}, **more}}


def remove(path):
    return {"remove": {"path": path}}


OVERWRITTEN = {"a.parquet": WRONG, "b.parquet": ROWS, "uncommitted.parquet": WRONG}
OVERWRITTEN |= commit(0, PROTOCOL, add("a.parquet")) | commit(1, add("b.parquet"), remove("a.parquet"))
CHECKPOINT = pa.table({"add": [{"path": "a.parquet"}, {"path": "b.parquet"}]})
FORMATS = {
    "JSON lines": {"m.jsonl": LINES},
    "packed JSON lines": {"m.ndjson.gz": gzip.compress(LINES.encode())},
    "a JSON array": {"m.json": ROWS.to_json(orient="records", indent=2, date_format="iso")},
    "JSON with pmacct's markers": {"m.json": f'{{"event_type": "purge_init"}}\n{LINES}{{"event_type": "purge_close"}}'},
    "a workbook": {"m.xlsx": workbook(About=[["Weekly report"]], Data=[["Traffic"], [], *cells_of(ROWS)])},
    "a sheet per day": {"m.xlsx": workbook(Monday=cells_of(ROWS[:30]), Tuesday=cells_of(ROWS[30:].iloc[:, ::-1]))},
    "a workbook with a total": {"m.xlsx": workbook(Data=[*cells_of(ROWS), ["Total", None, "=SUM(C2:C97)"]])},
    "all at once": {
        "a.csv": csv(ROWS[:50]),
        "b.json": LINES,
        "c.parquet": ROWS[40:],
        "d.xlsx": workbook(x=cells_of(ROWS)),
    },
    "an overwritten Delta table": OVERWRITTEN,
    "a Delta table in a folder": {f"lake/{name}": own for name, own in OVERWRITTEN.items()},
    "a Delta checkpoint": {"a.parquet": WRONG, "b.parquet": ROWS, f"_delta_log/{10:020}.checkpoint.parquet": CHECKPOINT}
    | commit(11, remove("a.parquet")),
    "Delta partitions": {f"{lsp} x/0.parquet": rows.drop(columns="lsp") for lsp, rows in ROWS.groupby("lsp")}
    | commit(0, *(add(f"{lsp}%20x/0.parquet", partitionValues={"lsp": lsp}) for lsp in ROWS.lsp.unique())),
}


@pytest.mark.parametrize("case", FORMATS)
def test_formats(tmp_path, case):
    assert_right(tmp_path, FORMATS[case], RATES)


@pytest.mark.parametrize(("name", "text"), [("m.log", LINES), ("m.dat", csv(ROWS)), ("m", csv(ROWS))], ids=range(3))
def test_a_file_that_the_config_names_may_have_any_ending(tmp_path, name, text):
    assert_right(tmp_path, {name: text}, RATES | {"measurements": f"traffic/{name}"})


def test_nested_json_keys_are_paths(tmp_path):
    records = ({"t": str(time), "tags": {"lsp": lsp}, "fields": {"bps": bps}} for time, lsp, bps in ROWS.to_numpy())
    traffic = with_columns(RATES, timestamp="t", lsp="tags.lsp", rate="fields.bps")
    assert_right(tmp_path, {"m.json": "\n".join(map(json.dumps, records))}, traffic)


def test_documents_among_the_measurements_are_passed_over(tmp_path):
    others = {"schema.json": '{"fields": ["a"]}', "report.xlsx": workbook(x=[["week", "cost"], [1, 2]]), "a.txt": "Hi"}
    assert warns(assert_right(tmp_path, {"m.parquet": ROWS} | others, RATES), "were not read: 3")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"m.json": LINES[:-20]}, ["line 96", "truncated"]),
        ({"m.json": LINES.replace("ber-to-cph", "ber-to-osl")}, ["line 49", "'osl'"]),
        ({"m.json": '{"a":' * 40 + "1" + "}" * 40}, ["32 levels"]),
        ({"m.json": '{"status": "success", "data": {"result": [{"values": [[1, "2"]]}]}}'}, ["an object per sample"]),
        ({"m.xlsx": workbook(Data=[*cells_of(ROWS), [ROWS.timestamp[0], "ams-to-ber", "lots"]])}, ["'Data', row 98"]),
        ({"m.xlsx": b"PK\x03\x04 cut short"}, ["Excel workbook"]),
        (OVERWRITTEN | commit(3), ["lacks some commits"]),
        (OVERWRITTEN | commit(2, add("c.parquet")), ["lists c.parquet"]),
        (OVERWRITTEN | commit(2, add("b.parquet", deletionVector={"cardinality": 3})), ["deletion vectors"]),
        (OVERWRITTEN | commit(2, {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}), ["mapping"]),
        (OVERWRITTEN | commit(2, {"add": 5}), ["not a valid part of a Delta log"]),
        ({"data/a.parquet": ROWS, "metadata/v1.metadata.json": "{}"}, ["Iceberg"]),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, files, words):
    assert_asks(tmp_path, files, RATES, *words)


@pytest.mark.parametrize(
    ("module", "limit", "case"),
    [
        (json_records, "MAX_JSON_BYTES", "JSON lines"),
        (json_records, "MAX_JSON_BYTES", "packed JSON lines"),
        (delta, "MAX_DELTA_LOG_BYTES", "an overwritten Delta table"),
    ],
)
def test_limits_of_size(tmp_path, monkeypatch, module, limit, case):
    monkeypatch.setattr(module, limit, 2000 if "packed" in case else 100)
    assert_asks(tmp_path, FORMATS[case], RATES, "the limit")


def test_json_longer_than_one_read(tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "MAX_JSON_RECORD_BYTES", 200)
    monkeypatch.setattr(json_records, "PART_CELLS", 50)
    assert_right(tmp_path, FORMATS["a JSON array"], RATES)
