"""The Receiver group, and the views that it changes."""

import csv

from playwright.sync_api import expect
from pytest import approx

from detection_core import IQ, GaussMarkov, Noise, Robust, error_exponents
from tests.browser.gestures import choose_file, copied, downloaded, drawn, enter, press, slider
from tests.chromium import settle

SUMMARY = ".changed[data-summary*=uncertainty]"


def test_the_group_starts_closed_and_its_settings_travel_in_the_link(visit):
    page = visit()
    expect(slider(page, "Uncertainty")).to_be_hidden()
    expect(page.locator(SUMMARY)).to_be_empty()
    page.get_by_text("Receiver", exact=True).click()
    page.get_by_role("radio", name="I/Q").check()
    enter(page, "Centre$", 0.1)
    page.get_by_label("Noise colour", exact=True).first.select_option("markov")
    enter(page, "Uncertainty", 0.5)
    settle(page)
    noise = Noise(GaussMarkov(0.5), uncertainty_db=0.5)
    b = error_exponents(IQ(GaussMarkov(0.9), 0.1), 10, Robust(1), noise=noise).coefficients
    assert drawn(page, "coefficients")["Imaginary part"]["y"] == approx(b.imag.tolist(), rel=1e-4)

    colleague = visit(copied(page, "Copy link").partition("?")[2])
    assert drawn(colleague, "exponents") == drawn(page, "exponents")
    expect(colleague.locator(SUMMARY)).to_have_text(
        "I/Q · Centre 0.1 · Gauss–Markov noise · Uncertainty ± 0.5 dB"
    )
    press(colleague, "Reset to defaults")
    assert copied(colleague, "Copy link").endswith("/?v=1")


def test_one_drag_of_the_noise_breaks_a_sized_detector(visit):
    page = visit("view=design&task=mismatch&drift=level")
    press(page, "Try a weak signal")
    for _ in range(10):
        slider(page, "True noise level").press("ArrowRight")
    expect(page.locator("#noise-mismatch-sentence")).to_contain_text("1.0 (simple)")
    page.get_by_role("radio", name="Noise colour").check()
    enter(page, "Added noise correlation", 0.2)
    expect(page.locator("#noise-mismatch-sentence")).to_contain_text("0.93 (tuned)")


def test_the_lessons_last_step_leads_to_the_walls(visit):
    page = visit("view=learn&step=6")
    press(page, "Try ±0.5 dB at −10 dB")
    assert set(drawn(page, "lesson")) >= {"Optimal", "Simple", "Tuned, m = 4", "Ratio, m = 4"}
    press(page, "Samples")
    expect(page.locator("#wall-reading")).to_contain_text("pick the robust detector")
    press(page, "Fix the false alarms")
    expect(page.locator("#samples-sentence")).to_contain_text("at false alarms of")


def test_a_design_brings_its_receiver_with_it_and_an_old_one_takes_it_away(visit):
    page = visit("view=design&task=export")
    plain = downloaded(page, "Download JSON").read_bytes()
    radio = downloaded(
        visit("view=design&task=export&samples=iq&uncertainty=1&use=ratio"), "Download JSON"
    ).read_bytes()
    choose_file(page, "Load a saved design", "design.json", radio)
    expect(page.locator(SUMMARY)).to_contain_text("I/Q")
    assert downloaded(page, "Download JSON").read_bytes() == radio
    choose_file(page, "Load a saved design", "design.json", plain)
    expect(page.locator(SUMMARY)).to_be_empty()


def test_the_maps_contours_are_labelled_and_its_csv_holds_the_are(visit):
    page = visit("view=design&task=map")
    labels = page.locator("[data-plot=map] .textpoint").all_text_contents()
    assert labels == ["0.5", "0.8", "0.9", "0.99", "0.999", "0.9999"]
    lines = downloaded(page, "CSV download of ARE").read_text(encoding="utf-8-sig").splitlines()
    cells = [row for row in csv.reader(lines) if len(row) == 4 and row[1:3] == ["0.9", "10"] and row[3]]
    assert [(row[0], float(row[3])) for row in cells] == [("ARE", approx(0.9955, abs=5e-5))]
