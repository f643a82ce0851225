"""Design, Samples, Your signal and Learn."""

import csv
import json
import re
import struct

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from detection_core import __version__
from tests.browser.gestures import (
    box,
    choose_file,
    click_plot,
    copied,
    downloaded,
    drawn,
    enter,
    press,
    slider,
)
from tests.browser.holding import LATER_STEPS, SHORTEST_STEPS, Hold
from tests.chromium import settle, until
from tests.routes import DATA, markov_exponents
from tests.servers import Explorer, eventually


def test_the_map_shows_progress_yields_to_the_sliders_and_takes_a_click(visit, running):
    page = visit("view=design&task=map&signal=triangular", url=running(Explorer(patch=SHORTEST_STEPS)).url)
    hold = Hold(page, LATER_STEPS)
    page.get_by_role("radio", name="Smallest m").check()
    expect(page.get_by_role("progressbar", name="Computing the map")).to_be_visible()
    page.get_by_role("radio", name="ARE", exact=True).check()
    slider(page, "Bandwidth m").press("ArrowRight")
    hold.release()
    expect(page.get_by_role("heading", name="with m = 2")).to_be_visible()
    settle(page)
    click_plot(page, "map", 10, -10)  # The eleventh column.
    expect(box(page, "Correlation length M")).to_have_value("20")
    expect(box(page, "SNR")).to_have_value("-10")


def test_a_design_is_exported_and_loaded_back(visit):
    page = visit("view=design&task=export&a=0.7&m=3&n=200&variance=2")
    saved = downloaded(page, "Download JSON").read_bytes()
    other = visit("view=design&task=export")
    choose_file(other, "Load a saved design", "cut.json", saved[:99])
    expect(other.locator("[data-banner=notice]")).to_contain_text("nothing has changed")
    expect(box(other, "Correlation a")).to_have_value("0.9")
    choose_file(other, "Load a saved design", "design.json", saved)
    expect(box(other, "Noise variance")).to_have_value("2")
    for tab in ("Target", "Detector", "Export"):  # Looking at a tab changes nothing.
        press(other, tab)
    assert downloaded(other, "Download JSON").read_bytes() == saved


def test_the_threshold_is_dragged_across_the_densities(visit):
    page = visit("view=samples&snr=-5")
    plot = page.locator("[data-plot=densities] .canvas")
    plot.scroll_into_view_if_needed()
    before, area = drawn(page, "detection")["This threshold"], plot.bounding_box()
    page.mouse.move(area["x"] + 0.4 * area["width"], area["y"] + area["height"] / 2)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.55 * area["width"], area["y"] + area["height"] / 2, steps=3)
    page.mouse.up()
    settle(page)
    after = drawn(page, "detection")["This threshold"]
    assert after["x"][0] < before["x"][0] / 10 and after["y"][0] < before["y"][0]
    press(page, "Back to its own threshold")
    assert drawn(page, "detection")["This threshold"] == before


def test_a_test_that_ends_by_itself_is_exported_and_loaded_back(visit):
    page = visit("view=samples&snr=0&error=0.01")
    page.get_by_role("radio", name="When it is sure").check()
    expect(page.locator("#sure-sentence")).to_contain_text("stops when it is sure")
    assert "sequential_test(" in copied(page, "Copy Python")
    saved = downloaded(page, "Download JSON").read_bytes()
    other = visit("view=design&task=export")
    choose_file(other, "Load a saved design", "test.json", saved)
    expect(other.locator("#sure-sentence")).to_have_text(page.locator("#sure-sentence").inner_text())


def test_a_simulation_adds_points_and_histograms_and_leaves_when_the_settings_move(visit):
    page = visit("view=samples&trials=20000")
    press(page, "Simulate")
    expect(page.locator("#simulation-progress")).to_contain_text("20,000 of 20,000")
    expect(page.locator("#simulation-table")).to_contain_text("none seen")
    until(page, "() => explorer.plots.histograms.canvas.data?.length === 6")
    assert drawn(page, "errors")["Simple, simulated"]["error_y"]["array"]
    assert "problem.tally(" in copied(page, "Copy Python")
    enter(page, "SNR", 9)
    settle(page)
    assert "Simple, simulated" not in drawn(page, "errors")


def test_a_simulation_can_be_cancelled_or_refused(visit, running):
    page = visit("view=samples&trials=2000000", url=running(Explorer(patch=SHORTEST_STEPS)).url)
    hold = Hold(page, LATER_STEPS)
    press(page, "Simulate")
    expect(page.locator("#simulation-progress")).to_contain_text("of 2,000,000")
    hold.wait()
    press(page, "Cancel")
    stopped_at = page.locator("#simulation-progress").inner_text()
    hold.release()
    hold.wait_for_the_answers()
    assert page.locator("#simulation-progress").inner_text() == stopped_at and hold.asked == 2
    enter(page, "Record length n", 200000)
    press(page, "Simulate")
    expect(page.locator("[data-banner=simulation]")).to_contain_text("at most 100,000 samples")


def test_an_upload_is_reported_refitted_and_shared_by_link(visit):
    page = visit("view=signal")
    report = page.locator("#upload-report")
    choose_file(page, "Choose a file", "<b>co2.csv", (DATA / "co2.csv").read_bytes())
    for words in ("<b>co2.csv", "2,225", "59 missing", "has a trend"):
        expect(report).to_contain_text(words)
    page.get_by_role("switch", name="Remove a straight-line trend").check()
    enter(page, "AR order", 3)
    expect(report).to_contain_text("AR(3), order as given")
    expect(report).not_to_contain_text("has a trend")
    model = page.evaluate("explorer.state.model")
    for content, words in ((b"1\n2\n", "unchanged"), (b"\x80\x04K\x01.", "never opened")):
        choose_file(page, "Choose a file", "bad.csv", content)
        expect(page.locator("[data-banner=upload]")).to_contain_text(words)
    assert page.evaluate("explorer.state.model") == model
    press(page, "Compare detectors on it")
    colleague = visit(copied(page, "Copy link").partition("?")[2])
    assert drawn(colleague, "exponents") == drawn(page, "exponents")


def test_an_oversized_file_is_refused_in_the_browser(visit, tmp_path):
    page = visit("view=signal")
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(2**26 + 1)
    page.get_by_label("Choose a file").set_input_files(file.name)
    expect(page.locator("[data-banner=upload]")).to_contain_text("larger than 64 MB")


def test_pasted_columns_are_asked_about(visit):
    page, rows = visit("view=signal"), np.random.default_rng(0).standard_normal((40, 2))
    page.get_by_label("Pasted values").fill("left\tright\n" + "".join(f"{x}\t{y}\n" for x, y in rows))
    press(page, "Read pasted values")
    press(page, "right")
    expect(page.locator("#upload-report")).to_contain_text("“right”")
    assert drawn(page, "data")["Data"]["y"] == rows[:, 1].tolist()


def test_questions_lead_from_a_recording_to_a_spectrum_in_kilohertz(visit):
    page = visit("view=signal")
    for top in (4, 20):
        rows = "".join(f"{top * k / 50},{1 / (9 + k)}\n" for k in range(51))
        choose_file(page, "Choose a file", f"{top}.csv", f"Frequency (kHz),PSD\n{rows}".encode())
        if top == 4:
            press(page, "Read it as a spectrum")
        page.get_by_role("button", name=f"{2000 * top} Hz").click()
        expect(page.locator("#upload-report")).to_contain_text(f"in kHz, sampled at {2000 * top} Hz")


def test_each_example_loads(visit):
    page = visit("view=signal")
    for title, words in (("Yearly", "0.82"), ("A damped", "0.74"), ("Two peaks", "read as dB")):
        page.get_by_role("button", name=f"Load the example: {title}").click()
        expect(page.locator("#upload-report")).to_contain_text(words)


def test_a_model_too_large_for_a_link_is_offered_as_a_file(visit):
    page = visit("view=signal")
    page.get_by_role("radio", name="Spectrum").check()
    choose_file(
        page, "Choose a file", "psd.txt", "".join(f"{k / 1600} {1 / (9 + k)}\n" for k in range(801)).encode()
    )
    expect(page.get_by_text("too large for a link")).to_be_visible()
    saved = downloaded(page, "Download the design").read_bytes()
    page.reload()
    settle(page)
    assert page.evaluate("explorer.state.model") == json.loads(saved)["settings"]["model"]
    colleague = visit(page.url.partition("?")[2])
    expect(colleague.locator("[data-banner=notice]")).to_contain_text("Ask the sender for the design file")
    press(colleague, "Design")
    press(colleague, "Export")
    choose_file(colleague, "Load a saved design", "design.json", saved)
    until(colleague, "model => explorer.state.model === model", json.loads(saved)["settings"]["model"])


def test_the_lesson_turns_by_keyboard_and_each_step_has_a_link(visit):
    page = visit("view=learn")
    for key, step in (
        ("ArrowRight", 2),
        ("PageDown", 3),
        ("ArrowRight", 4),
        ("ArrowRight", 5),
        ("ArrowLeft", 4),
    ):
        page.keyboard.press(key)
        expect(page.locator("#lesson-text")).to_contain_text(f"Step {step} of 7")
        expect(page.locator("#lesson-text mjx-container[display] svg")).to_be_visible()
        until(page, f"() => location.search.includes('step={step}')")
    formulas = "explorer.all('#lesson-text mjx-container svg').map((svg) => svg.getAttribute('viewBox'))"
    direct = visit("view=learn&step=4")
    for each in (direct, page):
        expect(each.locator("#lesson-text mjx-container svg")).to_have_count(2)
    assert page.evaluate(formulas) == direct.evaluate(formulas)
    press(page, "Reset to defaults")
    page.get_by_role("button", name="Back").press("Enter")
    expect(page.locator("#lesson-text")).to_contain_text("Step 3 of 7")
    press(page, "Try a = 0")
    expect(box(page, "Correlation a")).to_have_value("0")


def test_the_lesson_can_be_turned_before_its_formulas_have_loaded(visit):
    page, held = visit(), []
    page.route("**/async-mathjax*", lambda route: held.append(route))
    page.get_by_role("button", name="Learn").click()
    expect(page.locator("#lesson-text .prose")).to_be_visible()
    page.keyboard.press("PageDown")
    expect(page.locator("#lesson-text")).to_contain_text("Step 2 of 7")
    eventually(lambda: page.evaluate("true") and held)[0].continue_()  # Playwright hears only during a call.
    expect(page.locator("#lesson-text mjx-container svg")).to_have_count(2)


def test_a_figure_of_the_paper_opens_in_compare(visit):
    page = visit("view=learn&topic=figures&figure=triangular&snr=-5&x=snr")
    panel = drawn(page, "panel-b")["Simple, 30 dB"]["y"]
    press(page, "Open in Compare")
    assert drawn(page, "efficiency")["Simple, 30 dB"]["y"] == panel and panel[9] == approx(0.8725, abs=5e-5)


def test_the_sensor_chain_plays_to_its_decision(visit):
    page = visit("view=learn&topic=chain&sensor=13")
    press(page, "Step on")
    expect(page.locator("#chain-sentence")).to_contain_text("Sensor 14")
    press(page, "Play")
    expect(page.locator("#chain-sentence")).to_contain_text("it decides “signal”")


def test_a_plot_downloads_on_white_and_its_data_at_full_precision(visit):
    page = visit("theme=dark&snr=3")
    svg = downloaded(page, "SVG download of Error exponents").read_text(encoding="utf-8")
    assert "fill: rgb(255, 255, 255)" in svg[:900] and "font-size: 17px" in svg and "snr = 3" in svg
    assert struct.unpack(
        ">4sII", downloaded(page, "PNG download of Error exponents").read_bytes()[12:24]
    ) == (b"IHDR", 2400, 1680)
    lines = downloaded(page, "CSV download of Error exponents").read_text(encoding="utf-8-sig").splitlines()
    assert __version__ in lines[0] and "# snr = 3" in lines
    value = next(row[2] for row in csv.reader(lines) if row[:2] == ["Simple E₁", "0.5"])
    assert float(value) == approx(markov_exponents(0.5, 3)[2], rel=1e-12)


@pytest.mark.parametrize(
    "query", ["view=design&task=map", "view=samples", "view=learn&step=4", "view=signal"]
)
@pytest.mark.parametrize("kind", ["SVG", "PNG", "CSV"])
def test_every_kind_of_plot_downloads(visit, query, kind):
    page = visit(query)
    buttons = page.get_by_role("button", name=f"{kind} download of ").all()
    # Chromium drops a page's eleventh download within a second, so each format has a page of its own.
    assert 0 < len(buttons) <= 10
    for button in buttons:
        with page.expect_download() as download:
            button.click()
        start = {"SVG": b"<svg", "PNG": b"\x89PNG", "CSV": "\ufeff# Detection".encode()}[kind]
        content = download.value.path().read_bytes()
        assert content.startswith(start) and not re.search(rb"\bundefined\b", content)


def test_presentation_mode_theme_and_help(visit):
    page = visit()
    width = drawn(page, "efficiency")["Simple"]["line"]["width"]
    press(page, "Present")
    assert drawn(page, "efficiency")["Simple"]["line"]["width"] > 1.5 * width
    page.get_by_role("button", name="Theme").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_label("Help on SNR").press("Enter")
    expect(page.get_by_text("in decibels")).to_be_visible()
    press(page, "Help")
    expect(page.get_by_role("dialog", name="Symbols")).to_contain_text("Asymptotic relative efficiency")


def test_the_lessons_ends_disable_back_and_next(visit):
    page = visit("view=learn")
    back, onward = (page.get_by_role("button", name=name, exact=True) for name in ("Back", "Next"))
    expect(back).to_be_disabled()
    expect(onward).to_be_enabled()
    press(page, "Step 7")
    expect(back).to_be_enabled()
    expect(onward).to_be_disabled()


def test_on_a_phone_the_settings_leave_the_lessons_plot_in_sight(visit):
    page = visit("view=learn&step=2", viewport={"width": 360, "height": 740})
    plot, settings = page.locator("[data-plot=lesson]"), page.locator("aside")
    for label in ("Try −10 dB and m = 4", "Signal and detector"):
        page.get_by_role("button", name=label).click()
        settle(page)
        place = plot.bounding_box()
        assert place["y"] >= 0 and place["y"] + place["height"] <= settings.bounding_box()["y"]
    expect(slider(page, "SNR")).to_be_in_viewport()
