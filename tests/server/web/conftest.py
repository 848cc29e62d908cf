import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browsers import chromium
from tests.databases import empty_database
from tests.server.web import seasons
from tests.server.web.visitors import Visitor
from tests.servers import ADMIN_TOKEN, Server


@pytest.fixture(scope="session")
def winter(tmp_path_factory):
    """A season that tests read, and never change."""
    folder = tmp_path_factory.mktemp("winter")
    with empty_database("sqlite", folder) as url, Server(url) as server:
        yield seasons.winter(server)


@pytest.fixture
def admin(winter):
    return Visitor(winter.server)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(**chromium())
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """Opens pages that must end with no script error, dialog or request to another host."""
    faults, contexts = [], []

    def opening(url, token=ADMIN_TOKEN, width=1200):
        contexts.append(browser.new_context(base_url=url, viewport={"width": width, "height": 800}))
        page = contexts[-1].new_page()
        page.on("console", lambda note: note.type == "error" and faults.append(note.text))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        # With the keyboard alone.
        page.goto("/")
        expect(page.get_by_label("Token or invite")).to_be_focused()
        page.keyboard.insert_text(token)
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        return page

    yield opening
    for context in contexts:
        context.close()
    assert faults == []
