"""An open page while the server fails, behind a proxy, and beside other users."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.gestures import copied, downloaded, drawn, enter, press
from tests.browser.holding import LATER_STEPS, SHORTEST_STEPS, Hold
from tests.chromium import settle
from tests.lanes import PATH, fetch
from tests.servers import ROOT, Explorer, Nginx, reserved_port

# The page checks on a silent server a hundred times sooner, until `unhurry` is called.
HURRY = """() => {
    const [repeat, timeout] = [setInterval, AbortSignal.timeout];
    window.setInterval = (action, time) => repeat(action, time / 100);
    AbortSignal.timeout = (time) => timeout.call(AbortSignal, time / 100);
    window.unhurry = () => ([window.setInterval, AbortSignal.timeout] = [repeat, timeout]);
}"""
# As Chrome's translator does, this puts elements of its own in the place of text nodes.
TRANSLATE = """() => {
    const texts = explorer.all(".slot, .slot *").flatMap((each) => [...each.childNodes]);
    for (const text of texts.filter((node) => node instanceof Text))
        text.replaceWith(Object.assign(document.createElement("font"), { textContent: text.data }));
}"""


def test_a_page_survives_a_restart_of_the_server(visit):
    with Explorer(port=reserved_port()) as first:
        page = visit(url=first.url, outage=True)
    before = drawn(page, "efficiency")
    enter(page, "SNR", 3)
    expect(page.locator("[data-banner=error]")).to_contain_text("connection to the server is lost")
    expect(page.locator("[data-lane=compare]")).to_have_attribute("data-status", "stale")
    assert drawn(page, "efficiency") == before
    enter(page, "SNR", 4)
    with Explorer(port=first.port):
        expect(page.locator("#compare-sentence")).to_contain_text("at 4 dB")
        expect(page.locator("[data-banner=error]")).to_be_hidden()


def test_a_page_notices_a_silent_server_and_recovers(visit):
    with Explorer("--workers", "1") as server:
        page = visit(url=server.url, outage=True)
        server.workers[0].suspend()
        page.evaluate(HURRY)
        enter(page, "SNR", 3)
        expect(page.locator("[data-banner=error]")).to_contain_text("connection to the server is lost")
        page.evaluate("void unhurry()")
        server.workers[0].resume()
        expect(page.locator("#compare-sentence")).to_contain_text("at 3 dB")


def test_a_simulation_outlives_its_workers_with_the_same_result(visit):
    with Explorer(patch=SHORTEST_STEPS) as server:
        page = visit("view=samples&snr=0&trials=9000", url=server.url, outage=True)
        workers = server.workers
        hold, progress = Hold(page, LATER_STEPS), page.locator("#simulation-progress")
        press(page, "Simulate")
        expect(progress).to_contain_text(re.compile(r"^[\d,]+(?<!9,000) of"))
        hold.wait()
        for worker in workers:
            worker.suspend()
        with page.expect_request(f"**/{PATH}"):
            hold.release()
        for worker in workers:
            worker.kill()
        expect(progress).to_contain_text("9,000 of")
        interrupted = page.locator("#simulation-table").inner_text()
        press(page, "Simulate")
        expect(progress).to_contain_text("9,000 of")
        assert page.locator("#simulation-table").inner_text() == interrupted


def test_a_fault_of_the_server_is_shown_and_not_asked_about_again(visit):
    page, sent = visit(outage=True), []

    def fail(route):
        sent.append(route.request.post_data_json["state"]["snr"])
        route.fulfill(status=status, json={"error": {"message": f"Fault {status}.", "settings": []}})

    page.route(f"**/{PATH}", fail)
    for snr_db, status in ((0.1, 500), (0.2, 504)):
        enter(page, "SNR", snr_db)
        expect(page.locator("[data-banner=error]")).to_contain_text(f"Fault {status}.")
        expect(page.locator("[data-lane=compare]")).to_have_attribute("aria-busy", "false")
    assert sent == [0.1, 0.2]
    page.unroute(f"**/{PATH}")
    enter(page, "SNR", 3)
    settle(page)
    expect(page.locator("[data-banner=error]")).to_be_hidden()


@pytest.mark.parametrize(
    "refusal",
    [
        {"status": 401},
        {"status": 403},
        {"status": 302, "headers": {"Location": "/login"}},
        {"status": 200, "content_type": "text/html", "body": "<form>"},
    ],
    ids=["401", "403", "redirect", "login page"],
)
def test_an_expired_login_says_to_log_in_again(visit, refusal):
    page = visit(outage=True)
    page.route(f"**/{PATH}", lambda route: route.fulfill(**refusal))
    enter(page, "SNR", 3.1)
    expect(page.locator("[data-banner=error]")).to_contain_text("log in again")
    expect(page.locator("[data-lane=compare]")).to_have_attribute("data-status", "stale")
    page.wait_for_url(re.compile("snr=3.1"))
    page.unroute(f"**/{PATH}")
    page.reload()
    expect(page.locator("#compare-sentence")).to_contain_text("at 3.1 dB")


def test_a_translated_page_follows_the_settings(visit):
    page = visit()
    page.evaluate(TRANSLATE)
    enter(page, "SNR", 3)
    settle(page)
    fresh = visit("snr=3")
    for slot in ("#compare-sentence", "#compare-values"):
        assert page.locator(slot).inner_text() == fresh.locator(slot).inner_text()


def test_two_browsers_never_see_each_other(visit):
    first, second = visit("view=signal"), visit()
    before = drawn(second, "exponents")
    press(first, "Load the example: Yearly sunspot numbers")
    press(first, "Compare detectors on it")
    enter(first, "SNR", -7)
    for snr_db in (11, 10):
        enter(second, "SNR", snr_db)
        settle(second)
    assert drawn(second, "exponents") == drawn(visit(), "exponents") == before != drawn(first, "exponents")
    second.get_by_label("Signal family", exact=True).select_option("file")
    expect(second.locator("[data-banner=error]")).to_contain_text("No file is loaded")


@pytest.mark.parametrize("strips", [False, True], ids=["prefix kept", "prefix stripped"])
def test_under_a_prefix_behind_the_documented_nginx_with_a_login(visit, running, strips, tmp_path):
    example = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/hosting.md").read_text("utf-8"), re.DOTALL)[1]
    (tmp_path / "users").write_text("student:{PLAIN}chalk\n")
    server = running(Explorer(EXPLORER_PREFIX="/explorer/"))
    locations = example.replace("8050", f"{server.port}{'/' * strips}")
    proxy = running(Nginx(tmp_path, locations.replace("/etc/nginx/explorer.users", str(tmp_path / "users"))))
    url = f"http://127.0.0.1:{proxy.port}/explorer/"
    assert (fetch(url).status, fetch(url + "health").status) == (401, 200)
    page = visit("view=signal", url=url, http_credentials={"username": "student", "password": "chalk"})
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the example: Yearly").click()
    assert b"SUNACTIVITY" in download.value.path().read_bytes()
    press(page, "Load the example: Yearly sunspot numbers")
    press(page, "Compare detectors on it")
    assert b"Simple" in downloaded(page, "CSV download of Error exponents").read_bytes()
    sentence = page.locator("#compare-sentence").inner_text()
    page.goto(copied(page, "Copy link"))
    expect(page.locator("#compare-sentence")).to_have_text(sentence)
    press(page, "Learn")
    expect(page.locator("mjx-container[display] svg")).to_be_visible()
