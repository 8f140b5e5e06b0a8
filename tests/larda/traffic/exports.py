"""Four hours of two LSPs, to be rewritten as collectors export them. The right demands are worked out by pandas."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from larda import InputError
from tests.larda.traffic.weeks import estimate, write
from tests.support import ONE_CLASS, project

LINKS = "name,a,b,capacity_mbps\nx,ams,ber,100000\ny,ber,cph,100000\nz,ams,cph,100000\n"
ADDRESSES = {"ams": "192.0.2.1", "ber": "192.0.2.2", "cph": "192.0.2.3"}
NODES = "name,router_id,aliases\n" + "".join(f"{name},{ip},{name}-r1 {name}-r2\n" for name, ip in ADDRESSES.items())
POLLS = pd.date_range("2025-11-20 08:00", periods=48, freq="5min")
PATTERN = r"(?P<src>\w+)-to-(?P<dst>\w+)"
RATES = {"columns": {"lsp": "lsp", "rate": "value"}, "lsp_pattern": PATTERN, "unit": "bit/s"}
COUNTERS = RATES | {"unit": "counter64"}
VOLUMES = {"columns": {"rate": "bytes"}, "unit": "bytes/interval", "interval_s": 300, "missing": "zero"}

_MBPS = np.random.default_rng(7).integers(80, 160, (len(POLLS), 2)) * [10, 2]
WIDE_MBPS = pd.DataFrame(_MBPS, POLLS.rename("timestamp"), ["ams-to-ber", "ber-to-cph"])
ROWS = (WIDE_MBPS * 10**6).melt(var_name="lsp", ignore_index=False).reset_index()
"""In bit/s, LSP by LSP."""
HEAD_END = ROWS.lsp.str[:3]
FLOWS = ROWS.assign(src=HEAD_END, dst=ROWS.lsp.str[-3:], bytes=ROWS.value * 300 // 8).drop(columns=["lsp", "value"])


def demands_of(wide_mbps):
    mbps = wide_mbps.mean() + 2 * wide_mbps.std()
    return {(0, *name.split("-to-")): own for name, own in mbps.items()}


RIGHT = demands_of(WIDE_MBPS)


def counter_rows(rows=ROWS, start=7 * 10**12):
    """Return a reading at the start of each interval, and one at the end of the last."""
    parts = []
    for _, own in rows.groupby([name for name in rows if name not in ("timestamp", "value")]):
        count = start + np.append(0, (own.value * 300 / 8).round().astype(np.int64).cumsum())
        parts.append(pd.concat([own, later(own.tail(1), 300)]).assign(value=count))
    return pd.concat(parts, ignore_index=True)


def later(rows, seconds):
    return rows.assign(timestamp=rows.timestamp + pd.to_timedelta(seconds, unit="s"))


def times(rows, factor):
    return rows.assign(value=rows.value * factor)


def both(rows, other=None, **labels):
    """Return the rows with the first value of each label, and the `other` rows, or the same, with the second."""
    parts = enumerate([rows, rows if other is None else other])
    labelled = (own.assign(**{name: values[n] for name, values in labels.items()}) for n, own in parts)
    return pd.concat(labelled, ignore_index=True)


def with_columns(traffic, **columns):
    return traffic | {"columns": traffic.get("columns", {}) | columns}


def csv(rows, **options):
    return rows.to_csv(index=False, **options)


def workbook(**sheets):
    """Return an .xlsx file with these rows of cells, by sheet."""
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for cells in rows:
            sheet.append(list(cells))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def cells_of(rows):
    return [list(rows), *rows.to_numpy(object).tolist()]


def export_project(folder, files, traffic, classes=ONE_CLASS):
    """`files` is a table, the text of a CSV file, or tables, text and bytes by file name."""
    if not isinstance(files, dict):
        files = {"m.csv": files if isinstance(files, str) else csv(files)}
    config = project(folder, LINKS, nodes=NODES, classes=classes, traffic=traffic)
    write(folder / "traffic", {name: own.encode() if isinstance(own, str) else own for name, own in files.items()})
    return config


def read(folder, files, traffic):
    return estimate(export_project(folder, files, traffic), None)


def doubts(demands):
    """Return the concerns' text. Four hours are always thin."""
    return " ".join(concern.text for concern in demands.concerns if concern.code != "thin_data")


def assert_right(folder, files, traffic, right=RIGHT, rel=0):
    found, demands = read(folder, files, traffic)
    assert (found, doubts(demands)) == (pytest.approx(right, rel=rel, abs=0.0011), ""), (found, doubts(demands))
    return demands


def assert_asks(folder, files, traffic, *words):
    """Check that a refusal or a concern has these words. A warning is not enough."""
    try:
        text = doubts(read(folder, files, traffic)[1])
    except InputError as error:
        text = str(error)
    assert [word for word in words if word not in text] == [], text
