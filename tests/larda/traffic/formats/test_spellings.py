"""Numbers, units, dates and addresses, however they are written."""

from ipaddress import ip_address

import pandas as pd
import pyarrow as pa
import pytest

from tests.larda.traffic.exports import ADDRESSES, FLOWS, RATES, ROWS, VOLUMES, assert_asks, assert_right, csv, later

NUMBERS = {
    "Grafana": lambda bps: f"{bps / 1e9:.2f} Gb/s" if bps >= 1e9 else f"{bps / 1e6:.0f} Mb/s",
    "no space": lambda bps: f"{bps / 1e6:g}Mbps",
    "a prefix alone": lambda bps: f"{bps / 1e9:g} G",
    "bytes": lambda bps: f"{bps / 8e6:g} MB/s",
    "bytes in words": lambda bps: f"{bps / 8e6:g} MBytes/sec",
    "binary": lambda bps: f"{bps / 2**20:.6f} Mib/s",
    "a decimal comma": lambda bps: f"{bps / 1e9:.4f} Gbit/s".replace(".", ","),
    "thousands and a unit": lambda bps: f"{bps // 1000:,} kbit/s",
    "commas": "{:,}".format,
    "commas and a point": "{:,.2f}".format,
    "points": lambda bps: f"{bps:,}".replace(",", "."),
    "narrow spaces": lambda bps: f"{bps:,}".replace(",", "\u202f"),
    "apostrophes": lambda bps: f"{bps:,}".replace(",", "'"),
    "an exponent": "{:.4E}".format,
}


@pytest.mark.parametrize("spelling", NUMBERS)
def test_numbers(tmp_path, spelling):
    assert_right(tmp_path, ROWS.assign(value=ROWS.value.map(NUMBERS[spelling])), RATES)


def test_a_lone_mark_needs_a_key(tmp_path):
    rows = ROWS.assign(value=(ROWS.value // 10**6).map("{:,}".format))
    traffic = RATES | {"unit": "Mbit/s"}
    assert_asks(tmp_path, rows, traffic, "line 2", "traffic.decimal_mark")
    assert_right(tmp_path, rows, traffic | {"decimal_mark": "."})


@pytest.mark.parametrize("cell", ["5 GB", "12 kpps", "40%", "5 mb/s"])
def test_a_unit_that_is_no_sure_rate_is_refused(tmp_path, cell):
    assert_asks(tmp_path, ROWS.assign(value=cell), RATES, "line 2", repr(cell))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%m-%Y %H:%M",
        "%Y/%m/%d %H:%M",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %I:%M %p",
        "%b %d, %Y @ %H:%M:%S.000",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S UTC %Y",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%SZ",
    ],
)
def test_dates(tmp_path, spelling):
    demands = assert_right(tmp_path, ROWS.assign(timestamp=ROWS.timestamp.dt.strftime(spelling)), RATES)
    assert demands.quality.newest_sample == "2025-11-20T11:55:00+00:00"


def test_a_spreadsheets_days(tmp_path):
    days = (ROWS.timestamp - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    demands = assert_right(tmp_path, ROWS.assign(timestamp=days.round(6)), RATES)
    assert demands.quality.newest_sample == "2025-11-20T11:55:00+00:00"


def test_the_order_of_day_and_month(tmp_path):
    def written(hours):
        rows = later(ROWS, hours * 3600 - 18 * 86_400)
        return csv(rows, date_format="%d/%m/%Y %H:%M")

    assert_asks(tmp_path, written(0), RATES, "line 2", "'02/11/2025 08:00'", "traffic.date_order")
    stated = assert_right(tmp_path, written(0), RATES | {"date_order": "day-first"})
    assert stated.quality.newest_sample.startswith("2025-11-02")
    assert assert_right(tmp_path, written(14), RATES).quality.newest_sample.startswith("2025-11-03")


@pytest.mark.parametrize(
    ("spell", "data_type"),
    [
        ("::ffff:{}".format, pa.string()),
        (lambda text: ip_address(f"::FFFF:{text}").exploded.upper(), pa.string()),
        ("{}/32".format, pa.string()),
        (lambda text: ip_address(text).packed, pa.binary()),
        (lambda text: ip_address(text).packed, pa.binary(4)),
        (lambda text: ip_address(f"::ffff:{text}").packed, pa.binary(16)),
        (lambda text: ip_address(text).packed + bytes(12), pa.binary(16)),
        (lambda text: int(ip_address(text)), pa.uint32()),
    ],
)
def test_an_address_in_any_form(tmp_path, spell, data_type):
    ends = {end: pa.array([spell(ADDRESSES[name]) for name in FLOWS[end]], data_type) for end in ("src", "dst")}
    again = FLOWS[:10].assign(src=FLOWS.src.map(ADDRESSES), dst=FLOWS.dst.map(ADDRESSES))
    files = {
        "m.parquet": pa.table({"timestamp": FLOWS.timestamp, "bytes": FLOWS.bytes, **ends}),
        "again.csv": csv(again),
    }
    assert_right(tmp_path, files, VOLUMES)
