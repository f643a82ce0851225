import pytest
from playwright.sync_api import expect
from pytest import approx

from detection_core import GaussMarkov, design_banded
from tests.browser.gestures import box, click_plot, copied, drawn, enter, pixel, press, slider
from tests.browser.holding import Hold
from tests.chromium import settle, until
from tests.lanes import PATH

HERE = "Tuned, m = 1, marked point"


@pytest.mark.parametrize("query", ["", "signal=triangular&m=16&paper=1", "a=0.999&snr=-20&m=6"])
def test_it_fits_one_screen(visit, query):
    page = visit(query)
    assert (
        page.evaluate(
            "[...document.querySelectorAll('html, main, aside')].map(e => e.scrollHeight - e.clientHeight)"
        )
        == [0] * 3
    )
    assert page.locator(".compare .main-svg .trace").count() > 8


def test_plots_follow_a_drag_with_one_request_in_flight(visit):
    page = visit()
    page.evaluate("""() => {
        Object.assign(window, { flying: 0, most: 0, emptiest: 99 });
        const send = window.fetch;
        window.fetch = (...given) => {
            if (given[0].endsWith("health")) return send(...given);
            most = Math.max(most, ++flying);
            return send(...given).finally(() => flying--);
        };
        (function watch() {
            emptiest = Math.min(emptiest, explorer.all("[data-plot=efficiency] .js-line").length);
            requestAnimationFrame(watch);
        })();
    }""")
    track = slider(page, "SNR").bounding_box()
    page.mouse.move(track["x"] + track["width"] / 2, y := track["y"] + track["height"] / 2)
    page.mouse.down()
    for share in (0.35, 0.1, 0.8):
        page.mouse.move(track["x"] + share * track["width"], y, steps=15)
        settle(page)  # The thumb is still held.
        snr_db = float(box(page, "SNR").input_value())
        assert snr_db == approx(60 * share - 20, abs=2.5)
        assert drawn(page, "efficiency")[HERE]["y"] == approx(
            [design_banded(GaussMarkov(0.9), snr_db, 1).are]
        )
    assert page.evaluate("[most, emptiest]") == [1, 3]


def test_the_latest_value_wins_over_a_slow_answer(visit):
    hold = Hold(page := visit())
    for _ in range(8):
        slider(page, "SNR").press("ArrowRight")
    assert hold.asked == 1
    hold.release()
    settle(page)
    expect(page.locator("#compare-sentence")).to_contain_text("at 14 dB")
    assert hold.asked == 2


def test_each_slider_works_by_keyboard(visit):
    page = visit()
    for name, key, words in (("Correlation a", "End", "a = 0.999"), ("Bandwidth m", "ArrowRight", "m = 2")):
        slider(page, name).press(key)
        expect(page.locator("#compare-sentence")).to_contain_text(words)
    page.get_by_label("Signal family", exact=True).select_option("triangular")
    slider(page, "Correlation length M").press("Home")
    expect(page.locator("#compare-sentence")).to_contain_text("M = 1 at 10 dB, the signal is white")


def test_a_click_on_a_curve_moves_the_point(visit):
    page = visit()
    click_plot(page, "efficiency", 0.5, 0.9)
    expect(box(page, "Correlation a")).to_have_value("0.5")
    expect(page.locator("#compare-sentence")).to_contain_text("a = 0.5 ")


def test_zoom_hidden_curves_and_pins_outlast_a_change_and_travel_in_the_link(visit):
    page = visit("m=2")
    page.mouse.move(*pixel(page, "exponents", 0.4, 0.3))
    page.mouse.down()
    page.mouse.move(*pixel(page, "exponents", 0.8, 0.1), steps=5)
    page.mouse.up()
    press(page, "Simple E₁")
    for snr_db in (0, 5, 8):
        page.get_by_role("button", name="Pin this scenario").click()
        expect(
            page.get_by_role("button", name=f", {page.evaluate('explorer.state.snr')} dB, m = 2 ×")
        ).to_be_visible()
        enter(page, "SNR", snr_db)
        settle(page)
    expect(page.get_by_role("button", name="Pin this scenario")).to_have_count(0)
    link = copied(page, "Copy link")
    assert link == page.url
    for each in (page, visit(link.partition("?")[2])):
        assert each.evaluate("explorer.plots.exponents.canvas.layout.xaxis.range") == approx(
            [0.4, 0.8], abs=0.01
        )
        traces = drawn(each, "exponents")
        assert not traces["Simple E₁"]["visible"] and traces["Pin C, tuned"]["opacity"] < 1
        assert each.evaluate("explorer.state") == page.evaluate("explorer.state")
    press(page, "Reset to defaults")
    assert copied(page, "Copy link").endswith("/?v=1")


@pytest.mark.parametrize("typed", ["99", ""])
def test_a_bad_typed_value_marks_the_plots_stale_until_it_is_mended(visit, typed):
    page = visit()
    before = drawn(page, "efficiency")
    enter(page, "SNR", typed)
    expect(page.locator("[data-banner=error]")).to_contain_text("SNR must be a number from -20 to 40 dB")
    expect(page.locator("[data-lane=compare]")).to_have_attribute("data-status", "stale")
    assert drawn(page, "efficiency") == before
    enter(page, "SNR", 98)
    enter(page, "Correlation a", 0.5)
    expect(page.locator("[data-lane=compare]")).to_have_attribute("aria-busy", "false")
    expect(box(page, "SNR")).to_have_attribute("aria-invalid", "true")
    enter(page, "SNR", 20.25)
    settle(page)
    expect(page.locator("[data-banner=error]")).to_be_hidden()
    expect(page.locator("#compare-sentence")).to_contain_text("at 20.25 dB")


def test_one_dropped_request_is_sent_again(visit):
    page = visit(outage=True)
    page.route(f"**/{PATH}*", lambda route: route.abort(), times=1)
    enter(page, "SNR", 3)
    expect(page.locator("#compare-sentence")).to_contain_text("at 3 dB")
    expect(page.locator("[data-banner=error]")).to_be_hidden()


def test_a_damaged_link_opens_with_a_note_and_its_text_stays_text(visit):
    page = visit("snr=3&a=<img src=x>&m=2.5")
    expect(page.locator("[data-banner=notice]")).to_contain_text("<img src=x>")
    expect(page.locator("#compare-sentence")).to_contain_text("a = 0.9 at 3 dB")
    until(page, "() => location.search === '?v=1&snr=3'")


def test_back_and_forward_move_between_views(visit):
    page = visit()
    for name in ("Design", "Samples"):
        press(page, name)
        until(page, "view => location.search.includes(view)", name.lower())
    enter(page, "SNR", 7)
    until(page, "() => location.search.includes('snr=7')")
    for move, view in ((page.go_back, "design"), (page.go_back, "compare"), (page.go_forward, "design")):
        move()
        expect(page.locator(f".view.{view}")).to_be_visible()
        until(page, "() => location.search.includes('snr=7')")


def test_only_the_visible_view_computes(visit):
    page, lanes = visit(), []
    page.on("request", lambda sent: PATH in sent.url and lanes.append(sent.post_data_json["output"]))
    slider(page, "SNR").press("ArrowLeft")
    settle(page)
    assert lanes == ["answer-compare.data"]
