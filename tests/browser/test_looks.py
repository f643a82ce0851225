"""Accessibility and layout of every view. With --screenshots, it leaves pictures to be looked at."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from layouts.controls.settings import SETTINGS
from tests.browser.gestures import press
from tests.chromium import settle

PLACES = {
    "compare": {"view": "compare"},
    **{f"design-{task}": {"view": "design", "task": task} for task in SETTINGS["task"].options},
    "samples": {"view": "samples"},
    **{f"learn-{topic}": {"view": "learn", "topic": topic} for topic in SETTINGS["topic"].options},
    "detect": {"view": "detect"},
    "signal": {"view": "signal"},
}
# What sticks out of the window or its card, other than inside something made to scroll or clip.
OVERFLOWING = """() => explorer.all("header *, aside *, main *").filter((part) => {
    if (!part.checkVisibility()) return false;
    if (part.parentElement.closest(".scroller, .canvas, pre, mjx-container")) return false;
    const limit = part.parentElement.closest(".card")?.getBoundingClientRect().right ?? innerWidth;
    const { left, right } = part.getBoundingClientRect();
    return right > limit + 1 || left < -1;
}).map((part) => part.outerHTML.slice(0, 100))"""
# Axe judges nothing that is hidden, but most of its time would go on the results in views visited earlier.
# So those are taken out of the page while it runs.
SERIOUS_FAULTS = """async (options) => {
    const hidden = explorer.all(".canvas, .slot").filter((part) => part.parentElement.closest("[hidden]"));
    const contents = hidden.map((part) => [...part.childNodes]);
    hidden.forEach((part) => part.replaceChildren());
    const { violations } = await axe.run({ resultTypes: ["violations"], ...options });
    hidden.forEach((part, at) => part.replaceChildren(...contents[at]));
    return violations
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .map(({ id, nodes }) => [id, nodes[0].html]);
}"""


def tour(page):
    """Stops at each place, and again where a button adds to it."""
    for name, settings in PLACES.items():
        page.evaluate("explorer.change", settings)
        settle(page)
        yield name
        if name == "samples":
            press(page, "Simulate")
            expect(page.locator("#simulation-progress")).to_contain_text("2,000 of 2,000")
            yield "simulation"
    press(page, "Load the example: Yearly sunspot numbers")
    expect(page.locator("#upload-report")).to_be_visible()
    settle(page)
    yield "upload"


@pytest.mark.parametrize(
    ("theme", "options"),
    # A theme changes only colours, so axe's other rules need to run in only one.
    [("light", {}), ("dark", {"runOnly": ["color-contrast", "link-in-text-block"]})],
    ids=["light", "dark"],
)
def test_axe_finds_no_serious_fault(visit, theme, options):
    page, faults = visit("trials=2000&typed=5&paper=1", color_scheme=theme), []
    page.evaluate(Axe().axe_script)
    for name in tour(page):
        faults += [(name, *each) for each in page.evaluate(SERIOUS_FAULTS, options)]
    assert faults == []
    page.evaluate("document.querySelector('#upload-report').style.opacity = 0.2")
    assert [rule for rule, _ in page.evaluate(SERIOUS_FAULTS, options)] == ["color-contrast"]


@pytest.mark.parametrize(
    ("width", "height", "look"),
    [
        (360, 740, "theme=light"),
        (360, 740, "theme=dark&present=1"),
        (768, 1024, "theme=light"),
        (1024, 768, "theme=dark&present=1"),
        (1280, 720, "theme=light&present=1"),
        (1920, 1080, "theme=dark"),
    ],
)
def test_nothing_overflows(visit, screenshot, width, height, look):
    page, faults = visit(f"trials=2000&m=8&{look}", viewport={"width": width, "height": height}), {}
    for name in tour(page):
        screenshot(page, f"{width}-{look[6:].partition('&')[0]}-{name}")
        if found := page.evaluate(OVERFLOWING):
            faults[name] = found[:3]
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
    assert faults == {}


def test_the_tab_key_reaches_every_control(visit):
    page = visit("trials=2000")
    controls = """explorer.all("a, button, input, select, textarea, summary, .canvas").filter(
        (part) => part.checkVisibility() && (part.type !== "radio" || part.checked))"""
    page.evaluate("addEventListener('focusin', ({ target }) => (target.reached = true))")
    for name in tour(page):
        count = page.evaluate(f"{controls}.length")
        assert count > 12, name  # The header alone has these.
        for _ in range(count + 12):
            page.keyboard.press("Tab")
        assert (
            page.evaluate(f"{controls}.filter((part) => !part.reached).map((part) => part.outerHTML)") == []
        ), name
