"""The system's Chromium, and axe's verdict on a page."""

import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def chromium():
    """The options with which Playwright launches it."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if found is None:
        pytest.skip("install Chromium to test the pages in a browser")
    return {"executable_path": found, "args": QUIET}


def serious_faults(page):
    """What axe finds on a page as it stands."""
    return [
        (one["id"], one["nodes"][0]["html"])
        for one in Axe().run(page).response["violations"]
        if one["impact"] in ("serious", "critical")
    ]
