"""What the page does when an upload meets a login, and when Python is asked for before the results."""

import pytest
from playwright.sync_api import expect

from tests.browser.detecting import choose
from tests.browser.gestures import enter, press
from tests.browser.holding import Hold
from tests.servers import eventually

REFUSALS = {
    "401": {"status": 401},
    "redirect": {"status": 302, "headers": {"Location": "/login"}},
    "login page": {"status": 200, "content_type": "text/html", "body": "<form>"},
}


@pytest.mark.parametrize("refusal", REFUSALS)
def test_an_upload_says_when_the_login_has_expired(visit, refusal):
    page = visit("view=signal", outage=True)
    for path in ("**/upload?*", "**/recording"):
        page.route(path, lambda route: route.fulfill(**REFUSALS[refusal]))
    press(page, "Load the example: Yearly sunspot numbers")
    expect(page.locator(".view.signal")).to_contain_text("Your login has expired")
    assert page.evaluate("explorer.state.signal") == "gauss_markov"
    press(page, "Detect")
    choose(page, {"capture_250k.cu8": bytes(range(256)) * 100})
    expect(page.locator(".view.detect")).to_contain_text("Your login has expired")


def test_copy_python_waits_for_the_results_of_the_present_settings(visit):
    page = visit("view=design")
    page.evaluate("navigator.clipboard.writeText('')")
    hold = Hold(page)
    enter(page, "SNR", 3.21)
    hold.wait()
    page.get_by_role("button", name="Copy Python").click()
    expect(page.locator(".toast")).to_contain_text("Waiting for the results")
    assert page.evaluate("navigator.clipboard.readText()") == ""
    hold.release()
    assert "3.21" in eventually(lambda: page.evaluate("navigator.clipboard.readText()"))
