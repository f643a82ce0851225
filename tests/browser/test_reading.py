from pathlib import Path

import numpy as np
from playwright.sync_api import expect
from pytest import approx

from detection_core import IQ, GaussMarkov
from tests.browser.gestures import choose_file, copied, drawn, enter, press

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def test_a_code_shows_among_the_rows_and_one_click_keeps_or_drops_it(visit):
    page = visit("view=signal")
    report, rows = page.locator("#upload-report"), page.locator(".file-rows")
    content = b"<img src=x>,7\n" + (FAULTS / "missing_code.csv").read_bytes()
    choose_file(page, "Choose a file", "log.csv", content)
    expect(report).to_contain_text("Lines 53, 54 and 336 hold −999")
    expect(report).to_contain_text("0.80")
    expect(rows.locator("th.chosen")).to_have_text("datatemp")
    expect(rows.locator(".dropped .chosen")).to_have_text(["-999"] * 3)
    expect(rows.locator(".skipped")).to_contain_text("<img src=x> 7Skipped: a title or a setting")
    press(page, "Keep them")
    expect(report).to_contain_text("kept, as asked")
    assert drawn(page, "data")["Data"]["y"][50] == -999
    press(page, "Drop them")
    expect(report).to_contain_text("dropped, as asked")
    assert drawn(page, "data")["Data"]["y"][50] is None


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
    choose_file(page, "Choose a file", "quiet.mat", (FAULTS / "saved.mat").read_bytes())
    expect(page.locator("#upload-report")).to_contain_text("AR(1)")
    enter(page, "AR order", 2)
    expect(page.locator("#upload-report")).to_contain_text("AR(2)")
    fitted = page.evaluate("explorer.state.model")
    press(page, "Use as the noise")
    state = page.evaluate("explorer.state")
    assert [state[name] for name in ("signal", "model", "noise", "noise_model")] == [
        "triangular",
        "",
        "file",
        fitted,
    ]
    expect(page.locator("#signal-sentence")).to_contain_text("Triangular")
