"""A planner's questions, each answered by the demo's reports in three clicks or fewer."""

import re
from itertools import combinations

import pandas as pd
import pytest
from playwright.sync_api import expect

import larda
from benchmarks.instances import congested, write_project
from larda.report import explorer
from larda.report.explain import explanation
from larda.samples.project import write_project as write_demo
from tests.browser import chromium, needs_browser
from tests.support import project

pytestmark = [needs_browser, pytest.mark.xdist_group("report")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    config = write_demo(tmp_path_factory.mktemp("demo"))
    return larda.redimension(config), larda.dimension(config)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_report(browser):
    errors = []
    page = browser.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or errors.append(request.url))

    def opened(plan):
        page.goto((plan.folder / "report.html").as_uri())
        page.wait_for_selector("#panel h3")
        return page, page.locator("#panel")

    yield opened
    page.close()
    assert errors == []


def test_which_link_fills_first_what_crosses_it_and_what_if_it_fails(demo, open_report):
    plan = demo[0]
    links = plan.links.to_pandas().sort_values("growth_left", kind="stable")
    first = links.link.iloc[0]
    page, panel = open_report(plan)
    rows = page.locator("#filling ~ .grid").first.locator("tbody tr")
    expect(rows.first).to_contain_text(f"{first}{links.src.iloc[0]} > {links.dst.iloc[0]}full now")
    expect(rows.last).to_contain_text(re.compile(r"about \d{4}-\d\d-\d\d"))

    rows.first.get_by_role("button").click()
    crossing = [lsp["name"] for lsp in plan.lsps.to_pylist() if first in lsp["path"]]
    assert sorted(panel.locator("td .pick").all_inner_texts()) == sorted(crossing)
    expect(panel.locator(".doll")).to_have_count(6)

    panel.get_by_role("button", name="What if it fails?").click()
    expect(panel).to_contain_text("The guarded classes survive it")
    expect(page.locator("#network .down")).to_have_count(1)
    link, direction, *percents = explanation(plan, first, None, 1).grids[-1].rows[0]
    expect(panel.get_by_role("row").filter(has_text=f"{link} {direction}")).to_contain_text("".join(percents))


def test_why_an_lsp_takes_a_detour(demo, open_report):
    page, panel = open_report(demo[0])
    panel.locator("td .pick").first.click()
    expect(panel).to_contain_text(re.compile(r"It leaves the shortest path, .*? is full for CT\d"))
    assert page.locator("#network .primary").count() > 0 < page.locator("#network .backup").count()
    page.locator("#search").fill("madrid to war")
    expect(panel.locator("h3")).to_have_text("Madrid > Warsaw")
    expect(panel).to_contain_text("Madrid-Warsaw-ct2-1")


def test_what_to_buy_is_on_the_first_screen_and_on_the_map(demo, open_report):
    additions = demo[1].tables["additions"].to_pylist()
    page, _ = open_report(demo[1])
    for row in additions:
        listed = page.locator("#purchase ~ .grid").first.get_by_role("row").filter(has_text=row["link"])
        expect(listed).to_be_in_viewport()
        expect(listed).to_contain_text(re.compile(f"{row['needed_by']}.*{row['price']:.2f}"))
    expect(page.locator("#network .bought")).to_have_count(len(additions))


def test_the_map_zooms_takes_clicks_and_fits_a_phone(demo, open_report):
    page, panel = open_report(demo[0])
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    page.locator('[data-link="MAD-PAR"]').click()
    expect(panel.locator("h3")).to_have_text("Link MAD-PAR")
    width = page.locator('[data-link="MAD-PAR"]').bounding_box()["height"]
    page.get_by_role("button", name="Zoom in").click()
    assert page.locator('[data-link="MAD-PAR"]').bounding_box()["height"] > 1.3 * width


@pytest.mark.parametrize("width", [400, 1280])
def test_no_label_on_the_map_covers_another(demo, open_report, width):
    page, _ = open_report(demo[1])
    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_role("button", name="Show all").click()
    boxes = [text.bounding_box() for text in page.locator("#network text:not(.covered)").all()]
    assert len(boxes) > 8
    for one, other in combinations(boxes, 2):
        # A box has a few pixels of margin round its letters.
        assert any(
            min(one[at] + one[size], other[at] + other[size]) - max(one[at], other[at]) < 5
            for at, size in (("x", "width"), ("y", "height"))
        )


def test_names_stay_text(tmp_path, open_report):
    odd = "</script><img/src=x>"
    links = pd.DataFrame({"name": [odd, "BC"], "a": [odd, "B"], "b": ["B", "C"], "capacity_mbps": 100})
    page, panel = open_report(larda.redimension(project(tmp_path, links.to_csv(index=False), [(0, odd, "C", 5)])))
    page.locator("#search").fill(f"{odd} > C")
    expect(panel.locator("h3")).to_have_text(f"{odd} > C")
    panel.get_by_role("button", name=odd, exact=True).click()
    expect(panel.locator("h3")).to_have_text(f"Link {odd}")
    assert page.locator("img").count() == 0


def test_what_does_not_fit_the_file_is_named(tmp_path, open_report, monkeypatch):
    monkeypatch.setattr(explorer, "_MAX_HOPS", 300)
    monkeypatch.setattr(explorer, "_MAX_FAILURE_LOADS", 100)
    plan = larda.redimension(write_project(congested("gabriel/10/0"), tmp_path))
    page, panel = open_report(plan)
    expect(page.locator("#left-out")).to_contain_text(re.compile(r"of the \d+ LSPs. Left out are .* mildest of"))
    src, dst = plan.demands.to_pandas().groupby(["src", "dst"]).demand_kbps.sum().idxmin()
    page.locator("#search").fill(f"{src} {dst}")
    expect(panel).to_contain_text("It is not in this file")
