"""How the pages look and behave in a real Chromium."""

import re

from playwright.sync_api import expect

from tests.browsers import serious_faults
from tests.server.web.seasons import HOSTILE
from tests.server.web.visitors import STUDY
from tests.servers import ok, week

TABS = [
    *("", "/hospital?name=typo", "/hospitals", "/reports", "/flags", "/punctuality", "/rounds"),
    *("/picks", "/scorecard", "/privacy", "/settings", "/people", "/alerts", "/audit", "/brief"),
    f"?round={week(3)}",
]
PAGES = [
    *(STUDY + tab for tab in TABS),
    *("/dashboard", "/dashboard/compare?study=s&study=flu", "/dashboard/new"),
    "/dashboard/studies/empty",
]
OVERFLOWING = """() => [document.documentElement, ...document.querySelectorAll("nav, .scroll")]
    .filter(box => !box.closest("figure") && box.scrollWidth > box.clientWidth + 1)
    .map(box => box.ariaLabel ?? box.tagName)"""


def test_every_page_passes_axe_and_fits_a_phone(winter, open_page):
    page = open_page(winter.server.url)
    for number, address in enumerate(PAGES):
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        # Axe is slow, so each page meets it at one width and in one scheme of colours.
        page.emulate_media(color_scheme="dark" if number % 3 == 1 else "light")
        for width in (360, 1200) if number % 2 == 0 else (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(OVERFLOWING) == [], (address, width)
        assert serious_faults(page) == [], address


def test_a_chart_gives_its_values_on_hover_and_focus_and_as_a_table(winter, open_page):
    points = ok(winter.server.get("/v1/studies/s/series"))["items"]
    page = open_page(winter.server.url)
    page.goto(STUDY)
    expect(page.get_by_role("banner")).to_contain_text(HOSTILE)
    readings, shown = page.locator(".reading"), page.locator(".reading text:visible")

    def says(index):
        expect(shown).to_have_count(1)
        expect(shown).to_contain_text(f"{points[index]['cases']:.0f} patients")

    says(-1)
    readings.nth(2).locator("rect").hover()
    says(2)
    page.mouse.move(0, 0)
    page.get_by_role("link", name="Its page").press("Tab")
    page.keyboard.press("ArrowLeft")
    says(-2)
    page.keyboard.press("End")
    expect(shown).to_contain_text("25 Oct 2020 · forecast")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("figure tbody tr:visible")).to_have_count(len(points) + 4)


def test_the_brief_prints_on_one_page(winter, open_page):
    page = open_page(winter.server.url)
    page.goto(f"{STUDY}/brief")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_a_hospital_sees_its_own_pages_and_signs_out(winter, open_page):
    page = open_page(winter.server.url, winter.tokens["big"], width=360)
    assert page.evaluate("document.cookie") == ""
    tabs = page.get_by_role("navigation", name="Study").get_by_role("link")
    expect(tabs).to_have_text(["Overview", "Accuracy", "Privacy"])
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to content")).to_be_focused()
    tabs.last.click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Privacy statement")
    page.get_by_role("link", name="Overview").click()
    page.get_by_role("link", name="Your page: St Mary’s").click()
    expect(page.get_by_role("heading", name="Reports received")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token or invite")).to_be_visible()
    assert page.context.cookies() == []
