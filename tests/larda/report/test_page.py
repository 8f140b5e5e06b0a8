import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import larda
from benchmarks.instances import topology
from larda.report.answers import dwarfing_grid
from larda.report.layout import positions
from tests.support import ONE_CLASS, WEEK_END, project, series, unwritten_plan

HOSTILE = "<script>alert('$x$')</script>東京"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_has_every_part_needs_no_network_and_keeps_names_as_text(tmp_path):
    links = pd.DataFrame({"name": ["<i>", "BC"], "a": [HOSTILE, "B"], "b": ["B", "C"], "capacity_mbps": 100}).to_csv(
        index=False
    )
    options = {"name": HOSTILE, "network": {"modules": [{"capacity_mbps": 10, "cost": 1}]}}
    larda.accept(
        larda.redimension(project(tmp_path, links, samples=series(60.0, HOSTILE), **options), as_of=WEEK_END).folder
    )
    plan = larda.redimension(tmp_path / "larda.yaml", as_of=WEEK_END, growth=2)
    text = (plan.folder / "report.html").read_text(encoding="utf-8")
    page = Page(text)
    parts = [attributes["id"] for tag, attributes in page.tags if tag == "h2" and "id" in attributes]
    assert parts == ["purchase", "filling", "map", "dolls", "changes", "failures", "traffic", "convergence", "data"]
    verdict = "review before applying: SHORTFALL. 20.0 Mbit/s of demand does not fit."
    assert f"{HOSTILE} (what-if at growth 2): {verdict}" in page.texts
    assert [tag for tag, _ in page.tags if tag in ("script", "i")] == ["script"]
    assert not re.search(r"(src|href)=\"(?!data:)", text)
    assert f"CT0 {HOSTILE} > C" in page.texts
    assert Image.open(plan.folder / "map.png").width > 500


def test_a_reservation_that_dwarfs_its_traffic_is_flagged(tmp_path):
    mbps = np.where(np.arange(2016) == 7, 190.0, 0.1)
    samples = pd.concat([series(mbps), series(20.0, dst="B")])
    plan = unwritten_plan(project(tmp_path, samples=samples, classes=[ONE_CLASS[0] | {"alpha": 3}]), as_of=WEEK_END)
    assert [row[0] for row in dwarfing_grid(plan, 5).rows] == ["A > C"]


@pytest.mark.parametrize(("nodes", "placed"), [(20, 0), (150, 0), (20, 15)])
def test_routers_without_coordinates_are_laid_out_near_their_neighbours(nodes, placed):
    network = topology(f"gabriel/{nodes}/0")
    routers = [
        router if index < placed else replace(router, lon=None, lat=None)
        for index, router in enumerate(network.routers)
    ]
    places = positions(replace(network, routers=tuple(routers)))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert len(np.unique(places, axis=0)) == nodes
    assert distances[tuple(network.link_ends.T)].mean() < 0.5 * distances.mean()
