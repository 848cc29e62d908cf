"""The dashboard in a real Chromium. Set HUSHCAST_TEST_SCREENSHOTS to a folder to keep pictures."""

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import ADMIN_TOKEN, ok

HOSTILE = "<script>alert(1)</script>"
TABS = ["Watchlist", "Past picks", "Scorecard", "Reports", "Privacy"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if found is None:
        pytest.skip("install Chromium to test the dashboard in a browser")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture(params=[1200, 360], ids=["wide", "narrow"])
def page(browser, sqlite_server, request):
    """A page that must end with no console error, dialog or request to another host."""
    url, faults = sqlite_server.url, []
    opened = browser.new_page(base_url=url, viewport={"width": request.param, "height": 800})
    opened.on("console", lambda note: note.type == "error" and faults.append(note.text))
    for event in ("pageerror", "dialog"):
        opened.on(event, lambda fault: faults.append(fault))
    opened.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
    yield opened
    opened.close()
    assert faults == []


def sign_in(page, token):
    """With the keyboard alone."""
    page.goto("/")
    expect(page.get_by_label("Token or invite")).to_be_focused()
    look(page, "sign-in")
    page.keyboard.type(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def visit(page, link, study="s"):
    with page.expect_navigation():
        page.get_by_role("link", name=link, exact=True).press("Enter")
    look(page, f"{study}-{link}")
    return page.locator("main").inner_text()


def look(page, name):
    width = page.viewport_size["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    if folder := os.environ.get("HUSHCAST_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)


def busy_study(server):
    """300 hospitals, of which the leader has a hostile name and the second goes quiet."""
    names = [HOSTILE, "=1+1", "W" * 200, *(f"County hospital {n}" for n in range(297))]
    server.now = datetime(2020, 9, 1, tzinfo=UTC)
    ok(server.create(experts=names, deadline={"days_after": 30}, timezone="America/Chicago"))
    token, rng = server.enrol("network", names), np.random.default_rng(0)
    levels = np.array([0.5, 0.45, 0.4, *rng.uniform(0, 0.3, 297)])
    for number in range(3):
        values = dict(zip(names, rng.normal(levels, 0.014), strict=True))
        if number == 2:
            del values["=1+1"]
        ok(server.report(token, number, values))
    return token


def test_the_coordinator_sees_every_page_of_a_large_study(page, sqlite_server):
    busy_study(sqlite_server)
    sign_in(page, ADMIN_TOKEN)
    assert page.evaluate("document.cookie") == ""
    visit(page, "s")
    text = {tab: visit(page, tab) for tab in TABS}
    assert all(HOSTILE in text[tab] for tab in TABS[:4])
    assert f"Watch {HOSTILE}" in text["Watchlist"]
    assert "=1+1 may not report" in text["Watchlist"]
    assert "Due by Mon 2020-10-05 23:59 CDT" in text["Reports"]
    assert "9.24%" in text["Privacy"]
    expect(page.locator("svg.chart polyline")).to_have_count(4)
    page.emulate_media(media="print")
    expect(page.get_by_role("button", name="Print")).to_be_hidden()
    page.emulate_media(media="screen")

    visit(page, "Watchlist")
    expect(page.locator("tbody tr")).to_have_count(25)
    assert "26" in visit(page, "Next →")
    page.get_by_label("Find by name").fill("=1+")
    page.keyboard.press("Enter")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody th")).to_contain_text("likely to report")


def test_a_short_name_stays_on_one_line(page, sqlite_server):
    values = {"Lakeside": 0.4, "Hillcrest": 0.1}
    ok(sqlite_server.create(experts=list(values)))
    ok(sqlite_server.report(sqlite_server.enrol("network", list(values)), 0, values))
    sign_in(page, ADMIN_TOKEN)
    visit(page, "s", "short")
    names = page.locator("tbody th bdi")
    assert names.evaluate_all("names => names.map(name => name.getClientRects().length)") == [1, 1]


def test_a_hospital_sees_its_own_pages_and_signs_out(page, sqlite_server):
    sign_in(page, busy_study(sqlite_server))
    expect(page.get_by_label("Study").get_by_role("link")).to_have_text(TABS[:3])
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to content")).to_be_focused()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token or invite")).to_be_visible()
    assert page.context.cookies() == []


def test_empty_pages_say_what_comes_next(page, sqlite_server):
    sign_in(page, ADMIN_TOKEN)
    expect(page.locator("main")).to_contain_text("No studies yet")
    ok(sqlite_server.create("new"))
    page.reload()
    assert "this pick is arbitrary" in visit(page, "new", "new")
    assert "No round has closed yet" in visit(page, "Past picks", "new")
    assert "starts when the first round closes" in visit(page, "Scorecard", "new")
    assert "still to enrol" in visit(page, "Reports", "new")


def test_a_batched_study_shows_its_pick_alone_and_its_conditions(page, sqlite_server):
    ok(sqlite_server.create("batched", algorithm="rw-adabatch", noise={"calibration": "vector"}))
    sign_in(page, ADMIN_TOKEN)
    assert "releases its pick alone" in visit(page, "batched", "batched")
    assert "has no scorecard" in visit(page, "Scorecard", "batched")
    assert "The server is honest" in visit(page, "Privacy", "batched")
