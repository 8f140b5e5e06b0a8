"""The manual's recipes for inventories, and the reference cases, give the values that they state."""

import re

import pytest
import yaml

from larda.importers.convert import import_files
from larda.pipeline.request import Request, read_inputs
from tests.larda.network.inventories import capacities_mbps, codes
from tests.support import ROOT, SHARED, estimate, needs_shared, project

RECIPES = (ROOT / "docs" / "inventories.md").read_text().split("\n## ")[1].split("\n### ")[1:]
RING = {"ams-ber": 10_000, "ber-cph": 10_000, "ams-cph": 10_000}
CIRCUITS = {"C-101": 10_000, "C-102": 10_000, "C-103": 10_000}
TWO_DEMANDS = {"ams>ber": 1000, "ber>cph": 300}
CASES = {
    "demands-without-ct": RING | TWO_DEMANDS,
    "links-from-both-ends": RING | {"ams>ber": 25_000},
    "netbox-as-exported": CIRCUITS | {"ams>ber": 25_000},
    "netbox-status": CIRCUITS | {"ams>ber": 25_000},
    "square-matrix": RING | TWO_DEMANDS | {"ams>cph": 200, "ber>ams": 400, "cph>ber": 50},
    "xlsx-links": RING | TWO_DEMANDS,
    "pyntm-mixed-spaces": {"ams-ber": 1000, "ams>ber": 80},
    "pyntm-unreachable-demand": {"ams-ber": 1000, "ams>ber": 80, "ams>cph": 20},
    "totem-infinite-link": {"ams-ber": 1000, "ber-exit": 1000},
    "wae-bundle": RING | {"ams-ber": 200_000, "ams>ber": 18_000},
    "wae-collected-plan": dict.fromkeys(RING, 7500) | TWO_DEMANDS,
    "zoo-speed-labels": {"ams-ber": 40_000, "ber-cph": 45, "ams-cph": 9953.28, "cph-dub": 20_000, "ams-dub": 155},
}


def read_mbps(config, *, with_demands):
    """Return the links' capacities by name and the demands by 'src>dst', which must have been read without doubt."""
    inputs = read_inputs(Request(config))
    found = capacities_mbps(inputs)
    assert codes(inputs) == []
    if with_demands:
        mbps, demands = estimate(config, None)
        found |= {f"{src}>{dst}": own for (_, src, dst), own in mbps.items()}
        assert codes(demands) == []
    return {name: own for name, own in found.items() if own}


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.partition("\n")[0])
def test_a_recipe_gives_what_the_manual_says(tmp_path, recipe):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", recipe, re.DOTALL))
    stated = {name: int(mbps.replace(",", "")) for name, mbps in re.findall(r"`(\S+)` with ([0-9,]+)", recipe)}
    is_matrix = ">" in next(iter(stated))
    nodes = "name,aliases\nams,Amsterdam_1\nber,\ncph,\n"
    keys = yaml.safe_load(blocks.get("yaml", "{}"))
    config = project(tmp_path, "name,a,b,capacity_mbps\nx,ams,ber,0\n", [], nodes=nodes, **keys)
    (tmp_path / ("demands.csv" if is_matrix else "links.csv")).write_text(blocks["csv"])
    assert read_mbps(config, with_demands=is_matrix) == stated


@needs_shared
@pytest.mark.parametrize("case", CASES)
def test_a_reference_case_needs_no_added_key(tmp_path, case):
    folder = SHARED / "cases" / "inputs" / case
    config = folder / "larda.yaml"
    if not config.exists():
        config = import_files([path for path in folder.iterdir() if path.name != "expect.txt"], tmp_path).config
    assert read_mbps(config, with_demands=any(">" in name for name in CASES[case])) == CASES[case]
