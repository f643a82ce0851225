"""Ranges in the Receiver group, the way from a target to a design, and the table of pins."""

import csv
import json

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.gestures import box, copied, downloaded, drawn, enter, press, slider
from tests.browser.test_looks import OVERFLOWING, SERIOUS_FAULTS
from tests.chromium import settle


def thumb(page, name):
    """The middle of one end's thumb."""
    track = slider(page, name).bounding_box()
    share = slider(page, name).evaluate("input => (input.value - input.min) / (input.max - input.min)")
    return track["x"] + 7 + share * (track["width"] - 14), track["y"] + track["height"] / 2


def test_a_range_opens_from_the_nominal_value_travels_in_the_link_and_clears(visit):
    page = visit("snr=0")
    expect(slider(page, "Lowest a")).to_be_hidden()
    page.get_by_text("Receiver", exact=True).click()
    slider(page, "Lowest a").scroll_into_view_if_needed()
    expect(box(page, "Lowest a")).to_have_attribute("placeholder", "0.9")
    x, y = thumb(page, "Lowest a")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y, steps=2)
    page.mouse.up()
    assert 0.4 < page.evaluate("explorer.state.a_low") < 0.7
    slider(page, "Highest a").press("ArrowRight")
    enter(page, "Lowest a", 0.5)
    expect(page.locator("#compare-sentence")).to_contain_text("worst case for 0.5 ≤ a ≤ 0.905")
    settle(page)
    assert {"Robust, m = 1", "Ratio, m = 1"} <= set(drawn(page, "efficiency"))

    colleague = visit(copied(page, "Copy link").partition("?")[2])
    assert drawn(colleague, "exponents") == drawn(page, "exponents")
    expect(colleague.locator(".changed[data-summary*=a_low]")).to_have_text("Lowest a 0.5 · Highest a 0.905")
    press(page, "Clear the range of a")
    assert copied(page, "Copy link").endswith("?v=1&snr=0")
    assert "Robust, m = 1" not in drawn(page, "efficiency")


def test_a_target_leads_to_a_design_that_meets_it_once_the_ripple_is_known(visit):
    page = visit("view=design&task=export&snr=0&uncertainty=1&error=0.01")
    verdict = page.locator("#export-verdict")
    expect(verdict).to_contain_text("misses its target")
    press(page, "Target")
    recommended = page.locator(".pick.best").inner_text()
    press(page, "Export this design")
    expect(verdict).to_contain_text(f"How flat is your noise?With n = {recommended} it meets")
    press(page, "±0.1 dB")
    press(page, "Find the best design")
    settle(page)
    press(page, "Export this design")
    expect(verdict).to_contain_text("Ready to implement")
    saved = json.loads(downloaded(page, "Download JSON").read_bytes())["settings"]
    assert (saved["use"], saved["error"], saved["ripple"]) == ("robust", 0.01, 0.1)
    enter(page, "Record length n", 20)
    expect(verdict).to_contain_text("misses its target")
    press(page, f"Use n = {saved['n']}")
    expect(verdict).to_contain_text("Ready to implement")


def test_the_worst_case_cards_go_when_a_range_closes(visit):
    page = visit("view=design&snr=0&a_low=0.7")
    expect(page.locator("#tolerances-cases")).to_contain_text("The signal with a =")
    page.evaluate("explorer.change", {"a_low": 0.9})
    expect(page.locator("#tolerances-cases")).to_be_hidden()
    expect(page.locator("#detector-sentence")).not_to_contain_text("worst case")


def test_pins_stand_side_by_side_and_download(visit):
    page = visit()
    expect(page.locator("#pins-table")).to_be_hidden()
    press(page, "Pin this scenario")
    expect(page.locator("#pins-table")).to_be_visible()
    enter(page, "SNR", 0)
    expect(page.locator("#pins-table mark")).to_have_text("10")
    lines = downloaded(page, "Download the pinned scenarios").read_text(encoding="utf-8-sig").splitlines()
    assert ["SNR (dB)", "0", "10"] in list(csv.reader(lines))


@pytest.mark.parametrize("ranges", ["", "&snr=-10&m=4&uncertainty=0.5"])
def test_on_a_projector_the_first_plots_axes_are_above_the_fold(visit, ranges):
    page = visit(f"present=1{ranges}", viewport={"width": 1280, "height": 720})
    places = [{"view": "compare"}, {"view": "learn", "step": 6}]
    places += [{"view": "samples", "ending": ending} for ending in ("sure", "onset", "fixed")]
    places += [{"view": "design", "task": task} for task in ("detector", "bandwidth", "target", "mismatch")]
    for place in places:
        page.evaluate("explorer.change", place)
        settle(page)
        title = page.locator(".xtitle:visible").first.bounding_box()
        assert title["y"] + title["height"] <= 720, place


def test_with_ranges_nothing_overflows_a_phone_and_axe_finds_no_serious_fault(visit):
    pins = json.dumps([{"snr": 3}])
    page = visit(
        f"snr=0&a_low=0.7&uncertainty=0.5&error=0.01&pins={pins}", viewport={"width": 360, "height": 740}
    )
    page.get_by_text("Receiver", exact=True).click()
    page.evaluate(Axe().axe_script)
    faults = {}
    places = [{"view": "design", "task": task} for task in ("detector", "target", "export")]
    places += [{"view": "samples", "ending": ending} for ending in ("fixed", "sure", "onset")]
    for at, place in enumerate([{"view": "compare"}, *places]):
        page.evaluate("explorer.change", place | {"theme": ("light", "dark")[at % 2]})
        settle(page)
        faults[str(place)] = page.evaluate(SERIOUS_FAULTS, {}) + page.evaluate(OVERFLOWING)[:3]
    assert faults == {place: [] for place in faults}
