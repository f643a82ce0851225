"""What is drawn while a slider is held, against what Plotly draws from nothing and what the library says."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from detection_core import GaussMarkov, Simple, error_exponents
from layouts.plotting import NAMES, axis, bars, colour, dots, figure, line, rule, tagged
from tests.browser.dragging import SHOWN, Hand, assert_as_plotly_draws, tabulated
from tests.browser.gestures import box, copied, enter, pixel, slider
from tests.browser.holding import Hold
from tests.chromium import settle, until

UNTABULATED = "a_low=0.85"
COUNT_REDRAWS = """() => {
    const react = Plotly.react;
    window.redraws = 0;
    Plotly.react = (...given) => (redraws++, react(...given));
}"""


def y_range(page, plot):
    return page.evaluate("name => explorer.plots[name].canvas.layout.yaxis.range", plot)


@pytest.mark.parametrize(
    "query",
    [
        "",
        "paper=1&scale=log&m=2",
        "x=snr&signal=triangular",
        "view=design",
        "view=design&task=bandwidth",
        "view=design&task=coefficients",
        "view=design&task=mismatch",
        "view=samples&snr=0",
        "view=signal",
        "view=learn&topic=chain",
        *(f"view=learn&step={step}" for step in (1, 2, 3, 4, 5)),
    ],
)
def test_every_slider_draws_what_plotly_would(visit, query):
    page = visit(query)
    sliders = page.get_by_role("slider").all()
    assert len(sliders) >= 3  # The sidebar alone has these.
    for control in sliders:
        control.scroll_into_view_if_needed()
        hand = Hand.on(control)
        for shift in (0.07, 0.14):
            hand.move(hand.share + (shift if hand.share < 0.5 else -shift), 1)
            assert_as_plotly_draws(page, held=True)
        hand.release()
        assert_as_plotly_draws(page, held=False)


def sampler(seed, log=False, **more):
    """A figure with one of everything that can move."""
    random = np.random.default_rng(seed)
    count = int(random.integers(5, 30))
    x = np.linspace(1, 9, count)

    def heights(size=count):
        return random.uniform(2, 8, size)

    traces = [
        line("muted", "Filled", x, heights(), fill="tozeroy", fillcolor=colour("wash")),
        line("optimal", "Gaps", x, np.where(np.arange(count) == 2, np.nan, heights())),
        tagged(line("simple", f"Tagged {seed}", x, heights()), "tag", 0.5),
        *(dots(role, role, x, heights()) for role in (*NAMES, "energy")),
        dots("ink", "Sometimes absent", [5], [None if seed % 2 else 5]),
        *(bars(role, role, range(2, 4 + seed % 4), heights(2 + seed % 4)) for role in ("simple", "banded")),
    ]
    left, level = heights(2).tolist()
    band = {"type": "rect", "x0": left, "x1": left + level / 9, "y0": 0, "y1": 1, "yref": "y domain"}
    layout = {"shapes": [rule(x=left, text="here"), rule(y=level, text=f"level {level:.3g}"), band]}
    y = axis("y", range=[0, 1]) | {"type": "log"} if log else axis("y", range=[0, 10])
    return figure("Sampler", "", traces, axis("x", range=[0, 10]), y, **layout | more)


def draw(page, described):
    """The number of full redraws that this took."""
    return page.evaluate(
        "text => (redraws = 0, explorer.draw({ exponents: JSON.parse(text) }, {}), redraws)",
        json.dumps(described),
    )


@pytest.mark.parametrize("log", [False, True])
def test_each_kind_of_mark_moves_without_a_redraw_but_only_in_a_drag(visit, log):
    page = visit()
    page.evaluate(COUNT_REDRAWS)
    draw(page, sampler(1, log))
    settle(page)
    assert draw(page, sampler(0, log)) == 1
    hand = Hand.on(slider(page, "SNR"))
    for seed in range(1, 7):
        assert draw(page, sampler(seed, log)) == (seed == 1)  # Plotly first clears its axes.
        settle(page)
        assert_as_plotly_draws(page, held=True)
    hand.release()
    assert page.evaluate("redraws") >= 1
    assert_as_plotly_draws(page, held=False)


def test_any_other_change_is_left_to_plotly(visit):
    page = visit()
    page.evaluate(COUNT_REDRAWS)
    Hand.on(slider(page, "SNR"))
    changes = [
        lambda each: each["data"][1]["line"].update(shape="hv"),
        lambda each: each["data"][1].update(error_y={"array": [1, 1]}),
        lambda each: each["data"][3]["marker"].update(symbol="hexagon"),
        lambda each: each["layout"]["shapes"][0]["label"].update(text="10<sup>3</sup>"),
        lambda each: each["layout"]["xaxis"]["title"].update(text="Other"),
        lambda each: each["layout"]["xaxis"].update(tickvals=[3], ticktext=["three"]),
        lambda each: each["layout"]["yaxis"].update(type="log", range=[0, 1]),
    ]
    for change in changes:
        draw(page, sampler(0))
        settle(page)
        change(changed := sampler(1))
        assert draw(page, changed) == 1
        settle(page)
        assert_as_plotly_draws(page, held=True)


def test_an_axis_in_other_units_never_lags(visit):
    page = visit()
    Hand.on(slider(page, "SNR"))
    page.evaluate(COUNT_REDRAWS)
    for top in (100, 90):
        twin = axis("Seconds", range=[0, top], overlaying="y", side="right")
        traces = [line("simple", "Curve", [0, 1], [0, 1])]
        draw(page, figure("Twins", "", traces, axis("x"), axis("Samples", range=[0, 1]), yaxis2=twin))
        assert page.evaluate("explorer.plots.exponents.canvas.layout.yaxis2.range") == [0, top]


def test_axes_stay_until_a_curve_would_be_cut_off_or_too_small_to_read(visit):
    page = visit()
    opening, ranges = y_range(page, "exponents"), []
    hand = Hand.on(slider(page, "SNR"))
    shares = [*np.linspace(0.48, 0, 25), *np.linspace(0.02, 1, 25)]
    for share in shares:
        hand.move(share, 1)
        ranges.append(y_range(page, "exponents"))
        peak = page.evaluate("Math.max(...explorer.plots.exponents.figure.data.flatMap((each) => each.y))")
        assert 0.2 * ranges[-1][1] <= peak <= ranges[-1][1] and ranges[-1][0] <= 0
    assert ranges[:4] == [opening] * 4
    assert len(set(map(tuple, ranges))) < len(shares) / 2
    hand.release()
    assert y_range(page, "exponents") == y_range(visit("snr=40"), "exponents")


def test_a_zoom_outlasts_a_drag(visit):
    page = visit()
    page.locator("[data-plot=exponents] .canvas").press("+")
    zoomed = y_range(page, "exponents")
    Hand.on(slider(page, "SNR")).move(0.9)
    assert y_range(page, "exponents") == zoomed
    assert_as_plotly_draws(page, held=True)


def test_each_frame_is_one_true_answer(visit):
    page = visit()
    page.evaluate("""() => {
        window.seen = new Set();
        (function watch() {
            const { canvas, sketch, area, figure } = explorer.plots.efficiency;
            const mark = sketch.querySelector(".mark") ?? canvas.querySelector(".trace .point");
            const { y, height } = mark.getBoundingClientRect();
            const depth = y + height / 2 - canvas.getBoundingClientRect().y - area.y;
            seen.add(JSON.stringify([
                document.querySelector("#compare-sentence").textContent,
                document.querySelector("#compare-values tr:nth-child(2) td:last-child").textContent,
                (1 - depth / area.height) * canvas.layout.yaxis.range[1],
                figure.data.find(({ name }) => name === "Simple"),
            ]));
            requestAnimationFrame(watch);
        })();
    }""")
    hand = Hand.on(slider(page, "SNR"))
    for share in (0.1, 0.4, 0.9):
        hand.move(share, 25)
    hand.release()
    frames = [json.loads(each) for each in page.evaluate("[...seen]")]
    assert len(frames) > 3
    for sentence, cell, marker, curve in frames:
        snr_db = float(re.search(r"at (\S+) dB", sentence)[1].replace("−", "-"))
        are = error_exponents(GaussMarkov(0.9), snr_db, Simple()).are
        assert float(cell) == approx(are, abs=6e-4)
        assert marker == approx(are, abs=1e-3)
        assert curve["y"][curve["x"].index(0.9)] == approx(are)


def test_a_held_key_is_a_drag(visit):
    page = visit()
    slider(page, "SNR").focus()
    page.keyboard.down("ArrowLeft")
    settle(page)
    first = y_range(page, "exponents")
    for _ in range(3):
        page.keyboard.down("ArrowLeft")
        settle(page)
    assert (box(page, "SNR").input_value(), y_range(page, "exponents")) == ("8", first)
    page.keyboard.up("ArrowLeft")
    assert_as_plotly_draws(page, held=False)


def test_a_drag_that_ends_before_its_answers_still_ends_in_a_full_drawing(visit):
    page = visit(UNTABULATED)
    hand = Hand.on(slider(page, "SNR"))
    hand.move(0.47)
    hold = Hold(page)
    page.mouse.move(hand.track["x"] + 0.4 * hand.track["width"], hand.track["y"], steps=4)
    page.mouse.up()
    until(page, "() => document.querySelector('[data-lane=compare]').dataset.status === 'busy'")
    hold.release()
    settle(page)
    assert f"At {box(page, 'SNR').input_value()} dB" in page.locator("#compare-sentence").inner_text()
    assert_as_plotly_draws(page, held=False)


def test_a_drag_says_that_it_is_computing_only_when_an_answer_is_late(visit):
    page = visit(UNTABULATED)
    Hand.on(slider(page, "SNR"))
    hold = Hold(page)
    status = "document.querySelector('[data-lane=compare]').dataset.status"
    in_the_next_frame = f"new Promise(requestAnimationFrame).then(() => {status})"
    assert page.evaluate(f"explorer.change({{ snr: 9 }}), {in_the_next_frame}") == "following"
    until(page, f"() => {status} === 'busy'")
    expect(page.locator("[data-lane=compare]")).to_have_class(re.compile("outdated"))
    hold.release()
    settle(page)


@pytest.mark.parametrize(
    ("query", "label", "name"),
    [
        ("", "SNR", "snr"),
        ("rule=false_alarm", "Correlation a", "a"),
        ("", "Bandwidth m", "m"),
        ("signal=triangular", "Correlation length M", "M"),
        ("view=learn&step=2", "SNR", "snr"),
    ],
)
def test_a_drag_asks_nothing_and_has_the_numbers_of_the_final_plot(visit, query, label, name):
    page = visit(query)
    hand = Hand.on(slider(page, label))
    tabulated(page)
    hold = Hold(page)
    hand.move(0.3, 10)
    assert page.locator(".sketch .curve, .sketch .bar").count()
    held, value = page.evaluate(SHOWN), page.evaluate("name => explorer.state[name]", name)
    hand.release()
    assert hold.asked == 0 and page.evaluate(SHOWN) == held
    hold.release()
    assert visit(f"{query}&{name}={value}").evaluate(SHOWN) == held


def test_python_is_that_of_the_stop_on_show(visit):
    tabulated(page := visit())
    slider(page, "SNR").press("End")
    assert ", 40.0, " in copied(page, "Copy Python")


def test_a_table_overtakes_a_late_answer(visit):
    tabulated(page := visit())
    hold = Hold(page)
    enter(page, "SNR", 3.3)
    hold.wait()
    enter(page, "SNR", 5)
    settle(page)
    hold.release()
    hold.wait_for_the_answers()
    assert "at 5 dB" in page.locator("#compare-sentence").inner_text() and hold.asked == 1


def test_a_finger_drags_on_a_phone_with_the_plot_in_sight(visit):
    tabulated(page := visit(viewport={"width": 390, "height": 740}, has_touch=True, is_mobile=True))
    hold, session = Hold(page), page.context.new_cdp_session(page)
    track = slider(page, "SNR").bounding_box()

    def touch(kind, *shares):
        places = [
            {"x": track["x"] + 9 + share * (track["width"] - 18), "y": track["y"] + 12} for share in shares
        ]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": places})
        settle(page)

    touch("touchStart", 0.5)
    for share in (0.6, 0.7, 0.8):
        touch("touchMove", share)
    assert "at 28 dB" in page.locator("#compare-sentence").inner_text()
    plot = page.locator("[data-plot=exponents] .sketch > svg").bounding_box()
    assert plot["y"] >= 0 and plot["y"] + plot["height"] <= page.locator("aside").bounding_box()["y"]
    assert_as_plotly_draws(page, held=True)
    touch("touchEnd")
    assert_as_plotly_draws(page, held=False)
    assert hold.asked == 0


def test_a_plot_can_be_dragged_to_move_a_setting(visit):
    page = visit("view=learn&topic=figures")
    traces = [line("simple", "Curve", [0, 20], [0, 1])]
    described = figure(
        "Drag", "", traces, axis("x", range=[0, 20]), axis("y"), drag="snr", shapes=[rule(x=10)]
    )
    page.evaluate("figure => explorer.draw({ 'panel-a': figure }, {})", described)
    page.mouse.move(*pixel(page, "panel-a", 10, 0.5))
    page.mouse.down()
    page.mouse.move(*pixel(page, "panel-a", 15, 0.5), steps=3)
    page.mouse.up()
    assert page.evaluate("explorer.state.snr") == approx(15, abs=0.05)
    page.locator("[data-plot=panel-a] .canvas").press("ArrowLeft")
    assert page.evaluate("explorer.state.snr") == approx(14.8, abs=0.05)
