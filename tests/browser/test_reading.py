from pathlib import Path

from playwright.sync_api import expect

from tests.browser.gestures import choose_file, drawn, press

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
    expect(report).to_contain_text("set aside, as asked")
    assert drawn(page, "data")["Data"]["y"][50] is None


def test_an_axis_that_ends_at_one_is_asked_about(visit):
    page = visit("view=signal")
    page.get_by_role("radio", name="Spectrum").check()
    content = (FAULTS / "times_pi.csv").read_bytes().partition(b"\n")[2]
    choose_file(page, "Choose a file", "freqz.csv", content)
    press(page, "×π rad/sample")
    expect(page.locator("#upload-report")).to_contain_text("0.80")
