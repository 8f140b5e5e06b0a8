"""The manual's recipes read their samples, and `larda check` arrives at them by itself."""

import re
import shutil

import pytest
import yaml

from larda import InputError
from larda.pipeline.inspection import inspect_inputs
from larda.pipeline.request import Request
from larda.traffic.collectors.known import COLLECTORS
from larda.traffic.collectors.lsp_names import LspNames
from tests.larda.traffic.exports import RATES, ROWS, assert_right, both, doubts, export_project, times
from tests.larda.traffic.weeks import estimate
from tests.support import ROOT, SHARED, needs_shared

# 800 and 1,200: the mean, and twice the sample deviation.
RIGHT = {(0, "ams", "ber"): 1000 + 2 * 200 * 2**0.5}
CASES = sorted(path.parent for path in SHARED.glob("cases/inputs/*/larda.yaml") if "measurements:" in path.read_text())


def recipes():
    """Yield each recipe's collector, its files and its keys."""
    for section in (ROOT / "docs" / "collectors.md").read_text().split("\n## ")[1:]:
        files = {}
        for name, text in re.findall(r"^```\w+ ?(\S*)\n(.*?)^```", section, re.MULTILINE | re.DOTALL):
            if name:
                files[name] = text
                continue
            traffic = yaml.safe_load(text)["traffic"]
            traffic["measurements"] = f"traffic/{traffic['measurements']}"
            yield pytest.param(section.partition("\n")[0], files, traffic, id=f"{section.split()[0]} {min(files)}")
            files = {}


def suggested(config):
    """Return what the check says after its refusal: the line that names the collector, and the keys."""
    with pytest.raises(InputError) as refusal:
        inspect_inputs(Request(config))
    _, naming, block = str(refusal.value).split("\n", 2)
    return naming, yaml.safe_load(block)["traffic"]


@pytest.mark.parametrize(("collector", "files", "traffic"), list(recipes()))
def test_recipes(tmp_path, collector, files, traffic):
    assert_right(tmp_path, files, traffic, RIGHT)
    naming, keys = suggested(export_project(tmp_path, files, {"measurements": traffic["measurements"]}))
    assert collector.casefold() in naming.casefold()
    assert_right(tmp_path, files, keys, RIGHT)


def test_every_known_collector_has_a_recipe():
    assert {own.values[0].casefold() for own in recipes()} == {own.name.casefold() for own in COLLECTORS}


def test_the_block_keeps_the_configs_other_keys(tmp_path):
    traffic = {"window_days": 7, "timezone": "Europe/Paris", "columns": {"timestamp": "wrong", "series": []}}
    _, keys = suggested(export_project(tmp_path, ROWS, traffic))
    assert (keys["window_days"], keys["timezone"], keys["columns"]["series"]) == (7, "Europe/Paris", [])
    assert_right(tmp_path, ROWS, keys)


@pytest.mark.parametrize(
    ("routers", "name", "ends"),
    [
        (["ams", "ber"], "LSP_ams_ber_10", ("ams", "ber")),
        (["ams", "ber"], "AMS->BER (gold)", ("AMS", "BER")),
        (["pe-1.ams", "pe-1.ber", "ams"], "pe-1.ams-to-pe-1.ber.2", ("pe-1.ams", "pe-1.ber")),
    ],
)
def test_the_pattern_of_lsp_names(routers, name, ends):
    assert re.fullmatch(LspNames(routers).naming([name, "bypass"]).pattern, name).groups() == ends


def test_the_check_shows_how_it_read_the_measurements(tmp_path):
    rows = both(both(ROWS, replica="ab", job="jj"), both(times(ROWS, 2), replica="ab", job="jj"), _field=("bps", "max"))
    facts = inspect_inputs(Request(export_project(tmp_path, rows, RATES | {"where": {"_field": "bps"}}))).facts
    assert facts[3:-2] == [
        "48 of 8,064 intervals of 300 s; an absent row is unknown",
        "Time from 'timestamp', in UTC unless it has a zone; routers from the LSP name in 'lsp'",
        "Rate from 'value' in bit/s, times 1",
        "No class column: samples are divided by share",
        "2 series",
        "Series that differ in 'replica' are copies, and count once",
        f"Total traffic: {ROWS.value.sum() / 48e6:,.1f} Mbit/s on average",
        "Rows left out: 96 that a replica or another poller also reported; 192 that traffic.where does not choose",
    ]
    assert yaml.safe_load(facts[-1].partition("\n")[2])["traffic"]["where"] == {"_field": ["bps"]}


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_reference_cases(tmp_path, case):
    expected = re.search(r"ams>ber ([\d,.]*\d).*ber>cph (\d+)", (case / "expect.txt").read_text())
    config = shutil.copytree(case, tmp_path / "case") / "larda.yaml"
    if field := {"influx-two-counters": "bytes", "influx-two-fields": "bps"}.get(case.name):
        with pytest.raises(InputError, match=f"where: {{_field: {field}}}"):
            estimate(config, None)
        config.write_text(config.read_text().replace("traffic:\n", f"traffic:\n  where: {{_field: {field}}}\n"))
    found, demands = estimate(config, None)
    right = {(0, "ams", "ber"): float(expected[1].replace(",", "")), (0, "ber", "cph"): float(expected[2])}
    assert (found, doubts(demands)) == (pytest.approx(right, abs=0.05), "")
