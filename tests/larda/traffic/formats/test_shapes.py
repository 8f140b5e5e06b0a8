"""Wide tables, names and titles, blocks and footers."""

import numpy as np
import pandas as pd
import pytest

from tests.larda.traffic.exports import (
    FLOWS,
    HEAD_END,
    PATTERN,
    RATES,
    ROWS,
    VOLUMES,
    WIDE_MBPS,
    assert_asks,
    assert_right,
    both,
    cells_of,
    counter_rows,
    csv,
    demands_of,
    with_columns,
    workbook,
)

WIDE = (WIDE_MBPS * 10**6).reset_index()
BY_NAME = {"lsp_pattern": PATTERN, "unit": "bit/s"}
ONE_LSP = with_columns(BY_NAME, rate="value")
BY_LSP = {lsp: rows.drop(columns="lsp") for lsp, rows in ROWS.groupby("lsp")}
FIRST, SECOND = (rows for _, rows in ROWS.groupby("lsp"))
TEXT = csv(ROWS)
ANNOTATIONS = "#group,false,false,true\n#datatype,dateTime:RFC3339,string,double\n#default,,,\n"
POLLS = {time: csv(rows.drop(columns="timestamp")) for time, rows in FLOWS[FLOWS.index % 48 < 12].groupby("timestamp")}
FIRST_HOUR = demands_of(WIDE_MBPS[:12])

SHAPES = {
    "wide": (WIDE, BY_NAME),
    "wide parquet": ({"m.parquet": WIDE}, BY_NAME),
    "wide JSON": ({"m.jsonl": WIDE.to_json(orient="records", lines=True, date_format="iso")}, BY_NAME),
    "wide workbook": ({"m.xlsx": workbook(Data=cells_of(WIDE))}, BY_NAME),
    "wide with a total": (WIDE.assign(Total=WIDE["ams-to-ber"] + WIDE["ber-to-cph"]), BY_NAME),
    "wide with row numbers and a note": (WIDE.assign(note="fine").to_csv(), BY_NAME),
    "wide with Grafana's separator line": ("sep=,\n" + csv(WIDE), BY_NAME),
    "wide with a row per LSP": (
        ROWS.reset_index().pivot_table("value", ["timestamp", "index"], "lsp").droplevel(1).to_csv(),
        BY_NAME,
    ),
    "wide with units in the header": (csv(WIDE_MBPS.add_suffix(" (Mbit/s)").reset_index()), BY_NAME),
    "wide counters": (
        counter_rows().pivot(index="timestamp", columns="lsp", values="value").to_csv(),
        BY_NAME | {"unit": "counter64"},
    ),
    "wide, with the config of a long table": (WIDE, RATES),
    "the LSP in the name": ({f"{lsp}.csv": csv(rows) for lsp, rows in BY_LSP.items()}, ONE_LSP),
    "the LSP within the name": (
        {f"lsp_{lsp}_2025-11-20.csv": csv(rows) for lsp, rows in BY_LSP.items()},
        ONE_LSP | {"lsp_pattern": "(?P<src>[a-z]+)-to-(?P<dst>[a-z]+)"},
    ),
    "the LSP in a parquet file's name": ({f"{lsp}.parquet": rows for lsp, rows in BY_LSP.items()}, ONE_LSP),
    "the LSP in a folder's name": ({f"{lsp}/2025-11-20.csv": csv(rows) for lsp, rows in BY_LSP.items()}, ONE_LSP),
    "the LSP in the title": (
        {
            f"{n}.csv": f'"Title:","Traffic - {lsp}"\n"Step:","300"\n""\n{csv(BY_LSP[lsp])}'
            for n, lsp in enumerate(BY_LSP)
        },
        ONE_LSP,
    ),
    "the LSP in each block's title": ("\n".join(f"{lsp}\n{csv(rows)}" for lsp, rows in BY_LSP.items()), ONE_LSP),
    "the LSP in each block's comment": ("".join(f"# {lsp}\n{csv(rows)}" for lsp, rows in BY_LSP.items()), ONE_LSP),
    "the LSP in a sheet's name": (
        {"m.xlsx": workbook(**{lsp: cells_of(rows) for lsp, rows in BY_LSP.items()})},
        ONE_LSP,
    ),
    "the head end in a column": (
        ROWS.assign(router=HEAD_END, lsp=ROWS.lsp.str[4:]),
        with_columns(RATES, src="router") | {"lsp_pattern": r"to-(?P<dst>\w+)"},
    ),
    "a repeated header": (csv(FIRST) + csv(SECOND), RATES),
    "a repeated header with its byte-order mark": (f"\ufeff{csv(FIRST)}\ufeff{csv(SECOND)}", RATES),
    "annotated blocks": (f"{ANNOTATIONS}{csv(FIRST)}\n{ANNOTATIONS}{csv(SECOND)}\n", RATES),
    "blocks with other columns": (csv(FIRST) + "\n" + csv(SECOND.assign(site="ber").iloc[:, ::-1]), RATES),
    "nfdump's summary": (TEXT + "Summary\nflows,bytes,packets,avg_bps\n96,1,2,3\n", RATES),
    "a summary after each block": (
        "".join(f"{csv(own)}Summary\nflows,bytes\n48,1\n" for own in (FIRST, SECOND)),
        RATES,
    ),
    "nfdump's long summary": (
        TEXT + "Summary: total flows: 96, total bytes: 1.2 G\nTime window: a - b\nSys: 0.1s\n",
        RATES,
    ),
    "a total": (TEXT + "Total,,123456\n", RATES),
    "several totals": (TEXT + "\nMinimum,,1\nMaximum,,2\nAverage,,3\n95th Percentile,,4\n", RATES),
    "a count of rows": (TEXT + "(96 rows)\n", RATES),
    "a closing comment": (TEXT + "#exported by nms, 96 rows\n", RATES),
    "a closing line": (TEXT + "\nGenerated on 2025-11-20 12:00 by nms\n", RATES),
}


@pytest.mark.parametrize("case", SHAPES)
def test_shapes(tmp_path, case):
    assert assert_right(tmp_path, *SHAPES[case]).quality.left_out == {}


@pytest.mark.parametrize(
    "name",
    [
        "matrix-%Y%m%d-%H%M.csv",
        "nfcapd.%Y%m%d%H%M.csv",
        "%Y-%m-%dT%H:%M:%SZ.csv",
        "tm_%Y_%m_%d_%H_%M.txt",
        "%Y/%m/%d/%H%M.csv",
        "%Y-%m-%d/matrix-%H%M.csv",
        "date=%Y-%m-%d/hour=%H/minute=%M/part-0.csv",
        "%Y%m%d-%H%M/matrix.csv",
        "acct-{epoch}.csv",
    ],
)
def test_the_time_in_the_name(tmp_path, name):
    files = {time.strftime(name).format(epoch=time.value // 10**9): text for time, text in POLLS.items()}
    demands = assert_right(tmp_path, files, VOLUMES, FIRST_HOUR)
    assert demands.quality.newest_sample == "2025-11-20T08:55:00+00:00"


@pytest.mark.parametrize(
    "title", ["Traffic at %Y-%m-%d %H:%M", "# %Y-%m-%dT%H:%M:%SZ", "Time:,%d.%m.%Y %H:%M", "%a %b %d %H:%M:%S %Y"]
)
def test_the_time_in_each_blocks_title(tmp_path, title):
    text = "".join(f"{time.strftime(title)}\n{rows}\n" for time, rows in POLLS.items())
    assert_right(tmp_path, text, VOLUMES, FIRST_HOUR)


def test_the_titles_of_several_blocks_come_before_the_name(tmp_path):
    text = "".join(f"Traffic at {time}\n{rows}" for time, rows in POLLS.items())
    assert_right(tmp_path, {"export-20251120-0900.csv": text}, VOLUMES, FIRST_HOUR)


def test_an_empty_cell_of_a_wide_table_is_unknown(tmp_path):
    mbps = WIDE_MBPS.mask(np.arange(WIDE_MBPS.size).reshape(-1, 2) % 7 == 0)
    assert_right(tmp_path, mbps.to_csv(), BY_NAME | {"unit": "Mbit/s"}, demands_of(mbps))


@pytest.mark.parametrize(
    ("files", "traffic", "words"),
    [
        (WIDE.assign(bypass=5), BY_NAME, ["'bypass'", "traffic.lsp_pattern"]),
        (WIDE, {"unit": "bit/s"}, ["a column per LSP", "traffic.lsp_pattern"]),
        (WIDE, {"lsp_pattern": PATTERN}, ["traffic.unit"]),
        ({"ams-to-ber.csv": "ber-to-ams\n" + csv(BY_LSP["ams-to-ber"])}, ONE_LSP, ["traffic.columns.lsp"]),
        (BY_LSP["ams-to-ber"], ONE_LSP, ["name or title", "traffic.columns.lsp"]),
        ({"matrix-20251120.csv": POLLS[ROWS.timestamp[0]]}, VOLUMES, ["no time", "traffic.columns.timestamp"]),
        ({"20251120-0800.csv": csv(FLOWS.rename(columns={"timestamp": "when"}))}, VOLUMES, ["'timestamp' is missing"]),
        (TEXT + "2025-11-20 12:00:00,ams-to", RATES, ["line 98", "truncated"]),
        (TEXT + "2025-11-20 1", RATES, ["line 98", "truncated"]),
        (csv(FIRST) + "Summary\n" + csv(SECOND, header=False), RATES, ["follows the summary"]),
        (csv(FIRST) + "Summary\n" + csv(SECOND[:3], header=False), RATES, ["follows the summary"]),
        (csv(FIRST) + "connection lost\n" + csv(SECOND, header=False), RATES, ["line 50", "connection lost"]),
        (both(WIDE, _field=("bps", "limit")), BY_NAME, ["traffic.where"]),
        (pd.concat([WIDE, WIDE.iloc[:, 1:] * 1.3], axis=1), BY_NAME, ["were added"]),
    ],
)
def test_what_cannot_be_told_is_asked(tmp_path, files, traffic, words):
    assert_asks(tmp_path, files, traffic, *words)
