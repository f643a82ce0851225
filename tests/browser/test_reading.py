from pathlib import Path

import numpy as np
from playwright.sync_api import expect
from pytest import approx

from detection_core import IQ, GaussMarkov
from tests.browser.gestures import choose_file, copied, drawn, enter, press

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def lines(values):
    return "".join(f"{value}\n" for value in values).encode()


def test_a_code_is_asked_about_and_one_click_keeps_or_drops_it(visit):
    page = visit("view=signal")
    report, rows = page.locator("#upload-report"), page.locator(".file-rows")
    content = b"<img src=x>,7\n" + (FAULTS / "missing_code.csv").read_bytes()
    choose_file(page, "Choose a file", "log.csv", content)
    expect(page.locator("#upload-question")).to_contain_text("log.csv: Lines 53, 54, 336 hold −999")
    press(page, "They are not data: drop them")
    expect(report).to_contain_text("0.80")
    expect(rows.locator("th.chosen")).to_have_text("datatemp")
    expect(rows.locator(".skipped").first).to_contain_text("<img src=x> 7Skipped: a title or a setting")
    assert drawn(page, "data")["Data"]["y"][50] is None
    press(page, "Keep the suspect values")
    expect(report).to_contain_text("Kept, as asked")
    assert drawn(page, "data")["Data"]["y"][50] == -999


def test_a_failed_load_changes_nothing(visit):
    page = visit("view=signal")
    report = page.locator("#upload-report")
    choose_file(page, "Choose a file", "good.csv", lines(GaussMarkov(0.5).draw(500) + np.arange(500) / 50))
    expect(report).to_contain_text("has a trend")
    before = page.evaluate("explorer.state")
    choose_file(page, "Choose a file", "bad.csv", b"no numbers here")
    expect(page.locator("[data-banner=upload]")).to_contain_text("No column of numbers")
    assert page.evaluate("explorer.state") == before
    page.get_by_label("Remove a straight-line trend").check()
    expect(report).to_contain_text("Removed the mean and a straight-line trend")
    expect(report).to_contain_text("good.csv")
    expect(page.locator("[data-banner=upload]")).to_be_empty()


def test_the_kind_of_the_next_file_leaves_the_last_alone(visit):
    page = visit("view=signal")
    choose_file(page, "Choose a file", "a.csv", lines(np.exp(GaussMarkov(0.5).draw(99) / 4) / 9))
    expect(page.locator("#upload-report")).to_contain_text("AR(")
    model, sent = page.evaluate("explorer.state.model"), []
    page.on("request", lambda request: "upload" in request.url and sent.append(request))
    page.get_by_role("radio", name="Spectrum").check()
    enter(page, "Sample rate", 8000)
    assert page.evaluate("explorer.state.model") == model and not sent
    press(page, "Read a.csv as this")
    expect(page.locator("#upload-report")).to_contain_text("Straight lines through 99 points")
    assert len(sent) == 1


def test_the_sidebar_follows_an_iq_file_and_the_next_real_one(visit):
    page = visit("view=signal")
    choose_file(page, "Choose a file", "iq.txt", lines(IQ(GaussMarkov(0.9), 0.1).draw(500)))
    expect(page.locator("#upload-report")).to_contain_text("500, I/Q")
    assert page.evaluate("explorer.state.samples") == "iq"
    choose_file(page, "Choose a file", "real.txt", lines(GaussMarkov(0.9).draw(500)))
    expect(page.locator("#upload-report")).to_contain_text("real.txt")
    assert page.evaluate("explorer.state.samples") == "real"


def test_an_axis_that_ends_at_one_is_asked_about(visit):
    page = visit("view=signal")
    page.get_by_role("radio", name="Spectrum").check()
    content = (FAULTS / "times_pi.csv").read_bytes().partition(b"\n")[2]
    choose_file(page, "Choose a file", "freqz.csv", content)
    press(page, "×π rad/sample")
    expect(page.locator("#upload-report")).to_contain_text("0.80")


def test_two_columns_become_iq_and_travel_in_a_link(visit):
    page, samples = visit("view=signal"), IQ(GaussMarkov(0.9), centre=-0.2).draw(1000)
    choose_file(page, "Choose a file", "pair.txt", "".join(f"{z.real} {z.imag}\n" for z in samples).encode())
    press(page, "The two are I and Q")
    expect(page.locator("#upload-report")).to_contain_text("1,000, I/Q")
    assert drawn(page, "data")["Q"]["y"] == samples.imag.tolist()
    model = drawn(page, "fitted-spectrum")["Model"]
    assert model["x"][np.argmax(model["y"])] == approx(-0.2, abs=0.01)
    colleague = visit(copied(page, "Copy link").partition("?")[2])
    assert drawn(colleague, "spectrum")["Model"]["y"] == model["y"]


def test_a_file_becomes_the_noise_and_the_signal_is_put_back(visit):
    page = visit("v=1&view=signal&signal=triangular")
    quiet = GaussMarkov(0.6).draw(4000, seed=1) * np.repeat([1, 3], 2000)
    choose_file(page, "Choose a file", "quiet.txt", lines(quiet))
    press(page, "Use as the noise")
    notice = page.locator("[data-banner=notice]")
    expect(notice).to_contain_text("The level of the noise strays")
    state = page.evaluate("explorer.state")
    assert [state[name] for name in ("signal", "model", "noise")] == ["triangular", "", "file"]
    assert state["noise_samples"] == 4000 and state["noise_model"].startswith("ar.")
    expect(page.locator("#signal-sentence")).to_contain_text("Triangular")
    # What was said of one file does not stay over the next.
    press(page, "Load the example: Yearly sunspot numbers")
    expect(page.locator("#upload-report")).to_contain_text("sunspots.csv")
    expect(notice).to_be_empty()
