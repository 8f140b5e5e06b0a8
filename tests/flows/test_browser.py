"""An operator's walk through the Prefect UI, in headless Chromium."""

from datetime import timedelta

import pytest
from playwright.sync_api import expect

import larda
from tests.browser import chromium, needs_browser
from tests.flows.served import ODD_ROUTER, TODAY
from tests.support import larda_command

pytestmark = needs_browser


@pytest.fixture
def page(service):
    login = {"username": service.login[0], "password": service.login[1], "origin": service.download_url}
    with chromium() as browser:
        page = browser.new_page(http_credentials=login)
        page.set_default_timeout(90_000)
        expect.set_options(timeout=90_000)
        yield page


def test_a_run_from_the_form_ends_in_a_download_that_passes_check(service, page, tmp_path):
    day = (TODAY - timedelta(days=2)).date().isoformat()
    page.goto(service.ui_url)
    page.locator("input[type=password]").fill(":".join(service.login))
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Deployments").first.click()
    page.get_by_role("link", name="lab-weekly").click()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Custom run").click()
    expect(page.get_by_text("For example: AMS-LON")).to_be_visible()
    expect(page.get_by_text("None")).to_have_count(0)
    page.get_by_role("button", name="Pick a date").click()
    page.get_by_placeholder("yyyy-MM-dd").fill(day)
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Submit").click()
    page.get_by_role("button", name="View run").click()
    page.wait_for_url("**/runs/flow-run/*")
    run = service.finished({"id": page.url.split("/")[-1].partition("?")[0]})
    assert run["state_type"] == "COMPLETED", run["state"]["message"]

    page.reload()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_role("heading", name="lab-redimension-summary").click()
    expect(page.get_by_role("img", name="Map of the network")).to_be_visible()
    headline = "Lab: safe to apply: all demand fits, and the plan passed validation."
    expect(page.get_by_role("heading", name=headline)).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the bundle").click()
    bundle = tmp_path / download.value.suggested_filename
    download.value.save_as(bundle)
    expect(page.get_by_role("link", name=bundle.stem)).to_be_visible()
    checked = larda_command("check", bundle, service.config)
    assert (checked.returncode, checked.stdout.splitlines()[1]) == (0, headline)
    assert larda.load_plan(bundle).summary.as_of == f"{day}T00:00:00+09:00"

    page.go_back()
    page.get_by_role("heading", name="lab-redimension-router-configs").click()
    with page.expect_download() as download:
        page.get_by_role("row").filter(has_text=ODD_ROUTER).get_by_role("link", name="JSON").click()
    assert ODD_ROUTER in download.value.path().read_text()

    page.get_by_role("link", name="Report").click()
    page.wait_for_url("**/report.html")
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.reload()
    expect(page.get_by_role("heading", name=headline)).to_be_visible()
    expect(page.locator("#panel h3")).to_contain_text("take a detour")
    assert errors == []

    page.goto(service.download_url)
    expect(page.get_by_role("row").filter(has_text=bundle.stem)).to_contain_text(f"{day}weekly{headline}")
