"""The main path through the page, in a second browser."""

import pytest
from pytest import approx

from detection_core import GaussMarkov, design_banded
from tests.browser.dragging import SHOWN, Hand, assert_as_plotly_draws, tabulated
from tests.browser.firefox import PATH, Tab, firefox
from tests.browser.gestures import drawn, pixel
from tests.browser.holding import Hold
from tests.browser.test_looks import OVERFLOWING, PLACES
from tests.chromium import settle, until
from tests.servers import ROOT, eventually

pytestmark = pytest.mark.skipif(not PATH, reason="Firefox is not installed")
RIGHT, END, BACKSPACE, ENTER = "\ue014", "\ue010", "\ue003", "\ue007"
MARKS = """() => explorer.all(".canvas").filter((plot) => plot.checkVisibility())
    .map((plot) => plot.querySelectorAll(".trace path, .hm image, .contour path").length)"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    pytest.importorskip("websockets")
    with firefox(tmp_path_factory.mktemp("firefox")) as launched:
        yield launched


@pytest.fixture
def visit(browser, server):
    tabs = []
    browser.faults.clear()

    def open_tab(query="", width=1366, height=768):
        tabs.append(Tab(browser, f"{server.url}?{query}", width, height))
        settle(tabs[-1])
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.close()
    assert browser.faults == []


def test_settings_follow_a_drag_a_key_a_box_and_a_click_on_a_plot(visit):
    page = visit()
    tabulated(page)
    Hold(page)
    hand = Hand(page, page.rectangle("[type=range][data-setting=snr]"), 0.5)
    hand.move(0.4, 10)
    held = page.evaluate(SHOWN)
    assert "at 4 dB" in page.text("#compare-sentence")
    assert page.evaluate("() => explorer.plots.exponents.steady")
    assert_as_plotly_draws(page, held=True)
    hand.release()
    assert_as_plotly_draws(page, held=False)
    assert page.evaluate("() => holding.asked") == 0 and visit("snr=4").evaluate(SHOWN) == held
    page.evaluate("() => holding.isOn = false")
    page.type(RIGHT)
    page.click("[type=number][data-setting=m]")
    page.type(f"{END}{BACKSPACE}2{ENTER}")
    settle(page)
    page.move(*pixel(page, "efficiency", 0.5, 0.9))
    until(page, "() => document.querySelector('[data-plot=efficiency] .hoverlayer > *')")
    page.down()
    page.up()
    settle(page)
    assert "a = 0.5 at 4.5 dB" in page.text("#compare-sentence")
    marked = drawn(page, "efficiency")["Tuned, m = 2, marked point"]["y"]
    assert marked == approx([design_banded(GaussMarkov(0.5), 4.5, 2).are])


@pytest.mark.parametrize(("theme", "width", "height"), [("light", 1366, 768), ("dark", 390, 844)])
def test_every_view_draws_and_fits(visit, screenshot, theme, width, height):
    page, marks = visit(f"theme={theme}", width, height), []
    for name, settings in PLACES.items():
        page.evaluate("explorer.change", settings)
        settle(page)
        screenshot(page, f"firefox-{theme}-{name}")
        assert page.evaluate(OVERFLOWING) == [], name
        marks += page.evaluate(MARKS)
    assert len(marks) > 15 and all(marks)


def test_the_lesson_is_typeset(visit):
    page = visit("view=learn")
    assert page.rectangle(".lesson mjx-container[display] svg")["width"] > 50


def test_an_upload_reaches_the_downloads_and_a_link(visit, browser):
    page = visit("view=signal")
    page.choose("[data-file=upload]", ROOT / "tests/data/co2.csv")
    until(page, "() => document.querySelector('#upload-report').innerText.includes('2,225')")
    page.click(".views [data-current='view=compare']")
    settle(page)
    for kind, mark in (("csv", b"Simple"), ("svg", b"</svg>"), ("png", b"IEND")):
        page.click(f"[data-plot=exponents] [data-format={kind}]")
        eventually(lambda path=browser.downloads / f"exponents.{kind}", mark=mark: mark in path.read_bytes())
    until(page, "() => location.search.includes('model=') && !location.search.includes('view=')")
    colleague = visit(page.evaluate("() => location.search")[1:])
    assert drawn(colleague, "exponents") == drawn(page, "exponents")
