import re
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.dragging import Hand
from tests.browser.gestures import box, click_plot, copied, downloaded, drawn, enter, pixel, press, slider
from tests.browser.holding import LATER_STEPS, Hold
from tests.chromium import settle, until
from tests.lanes import PATH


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


def test_the_latest_value_wins_over_a_slow_answer(visit):
    hold = Hold(page := visit())
    for snr_db in (10.1, 10.2, 10.3):
        enter(page, "SNR", snr_db)
    assert hold.asked == 1
    hold.release()
    settle(page)
    expect(page.locator("#compare-sentence")).to_contain_text("at 10.3 dB")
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
    page.go_back()
    until(page, "link => location.href === link", link)
    page.get_by_role("button", name="A: ").dblclick(delay=150)
    expect(page.locator("#compare-pins button")).to_have_text([re.compile(" 0 dB"), re.compile(" 5 dB")])
    press(page, "Pin this scenario")
    expect(page.locator("#compare-pins button")).to_have_count(3)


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
    enter(page, "SNR", 3.1)
    expect(page.locator("#compare-sentence")).to_contain_text("at 3.1 dB")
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
    page.on("request", lambda sent: sent.url.endswith(PATH) and lanes.append(sent.post_data_json["lane"]))
    enter(page, "SNR", 9.9)
    settle(page)
    assert lanes == ["compare"]


def test_a_double_click_only_undoes_the_zoom(visit):
    page = visit(timezone_id="UTC")  # A clock belongs to a context, so this page needs its own.
    page.locator("[data-plot=efficiency] .canvas").press("+")
    page.mouse.move(*(place := pixel(page, "efficiency", 0.5, 0.8)))
    page.locator("[data-plot=efficiency] .hoverlayer > *").first.wait_for(state="attached")
    page.clock.install(time=0)
    page.clock.pause_at(3600)  # No time passes between the two clicks.
    page.mouse.dblclick(*place)
    page.clock.run_for(2000)
    assert page.evaluate("[explorer.state.plots, explorer.state.a]") == ["", 0.9]


def test_a_pasted_number_reads_as_the_page_prints_it(visit):
    page = visit("view=samples")
    for name, pasted, value in [
        ("SNR", "−3", "-3"),
        ("SNR", "–2,5\xa0dB", "-2.5"),
        ("Target error", "2.5×10⁻³", "2.5e-3"),
        ("Target error", "10⁻²", "1e-2"),
        ("Record length", "1,792", "1792"),
        ("Record length", "5 or 6", "1792"),
    ]:
        page.evaluate("text => navigator.clipboard.writeText(text)", pasted)
        box(page, name).press("Control+a")
        box(page, name).press("Control+v")
        expect(box(page, name)).to_have_value(value)


def test_downloads_and_python_wait_for_every_detector(visit):
    hold = Hold(page := visit(), LATER_STEPS)
    page.evaluate("explorer.change({ uncertainty: 0.35, snr: 1.1 })")
    hold.wait()
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV download of Worst-case efficiency").click()
        expect(page.locator(".toast")).to_contain_text("Waiting")
        hold.release()
    assert download.value.path().read_text("utf-8").count('"Robust, m = 1",') > 20


def test_a_legend_follows_its_curves_colour(visit):
    page = visit()
    recolour = """() => {
        const { figure } = explorer.plots.efficiency;
        figure.data.find(({ name }) => name === "Simple").line.color = "rgb(1, 2, 3)";
        explorer.draw({ efficiency: figure }, {});
    }"""
    page.evaluate(recolour)
    entry = page.locator("[data-plot=efficiency] [data-group=simple]")
    expect(entry).to_have_attribute("style", re.compile(r"rgb\(1, 2, 3\)"))


def test_pins_leave_the_plots_their_height_and_are_named_in_a_picture(visit):
    page = visit()
    before = page.locator("[data-plot=exponents] .stage").bounding_box()["height"]
    press(page, "Pin this scenario")
    expect(page.locator("#pins-table")).to_contain_text("Samples")
    assert page.locator("[data-plot=exponents] .stage").bounding_box()["height"] > 0.95 * before
    picture = ElementTree.parse(downloaded(page, "SVG download of Error exponents"))
    assert "A: a = 0.9, 10 dB, m = 1" in picture.getroot().itertext()


def test_a_picture_gives_long_settings_whole(visit):
    typed = "1, -0.51234, 0.21234, -0.11234, 0.05123"
    page = visit(f"signal=arma&ar={typed}")
    page.evaluate("""() => {
        const toImage = Plotly.toImage;
        Plotly.toImage = (figure, options) => toImage(window.pictured = figure, options);
    }""")
    downloaded(page, "PNG download of Error exponents")
    assert typed in page.evaluate("pictured.layout.title.subtitle.text").replace("\xa0", " ")


def test_a_remote_turns_the_page_after_a_drag(visit):
    page = visit("view=learn&present=1")
    (hand := Hand.on(slider(page, "SNR"))).move(0.4)
    hand.release()
    for step, key in enumerate(("PageDown", "ArrowRight"), 2):
        page.keyboard.press(key)
        assert page.evaluate("[explorer.state.step, explorer.state.snr]") == [step, 4]


@pytest.mark.parametrize("look", ["", "&present=1"])
def test_the_lessons_plot_fits_an_old_projector(visit, look):
    page = visit(f"view=learn&step=6{look}", viewport={"width": 1024, "height": 768})
    expect(page.locator("[data-plot=lesson] .stage")).to_be_in_viewport(ratio=1)


def test_a_lesson_csv_says_never(visit):
    page = visit("view=learn&step=4&uncertainty=0.5&snr=-10&m=4")
    rows = downloaded(page, "CSV download").read_text("utf-8").splitlines()
    assert {row.rpartition(",")[2] for row in rows if row.startswith('"Simple')} == {'"never"'}
