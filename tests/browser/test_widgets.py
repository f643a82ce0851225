"""The `data-` attributes of layouts/widgets.py, links that hold models, and the CSV of a plot."""

import csv
from urllib.parse import parse_qs, urlsplit
from xml.etree import ElementTree

from playwright.sync_api import expect

from layouts.plotting import axis, figure, line
from tests.browser.gestures import downloaded, pixel, press
from tests.chromium import settle


def add(page, markup):
    page.evaluate("markup => document.querySelector('main').insertAdjacentHTML('afterbegin', markup)", markup)


def change(page, **settings):
    page.evaluate("patch => explorer.change(patch)", settings)


def test_only_help_closes_by_itself(visit):
    page = visit()
    add(page, "<details class='group' id='added' open><summary>Group</summary>Controls</details>")
    for leave in (lambda: page.keyboard.press("Escape"), page.locator("h1").click):
        page.get_by_label("Help on SNR", exact=True).click()
        expect(page.locator("details.help[open]")).to_have_count(1)
        leave()
        expect(page.locator("details.help[open]")).to_have_count(0)
        expect(page.locator("#added")).to_have_attribute("open", "")


def test_conditions_have_negation_and_alternatives(visit):
    truths = {
        "m=1|2": True,
        "m!=1|2": False,
        "m!=2|3": True,
        "m=1&snr!=10": False,
        "m=2 or snr=10": True,
        "m=2 or snr=9": False,
        "m=2&snr=10 or view=compare": True,
        "view=compare or m=2&snr=9": True,
        "pins=": True,
        "pins!=": False,
    }
    assert visit().evaluate("all => all.map(explorer.matches)", list(truths)) == list(truths.values())


def test_a_summary_names_what_is_changed_and_applies(visit):
    page = visit()
    summary = page.locator("[data-summary]").last
    summary.evaluate("place => place.dataset.summary = 'signal,snr,a'")
    for settings, words in (
        ({"m": 2}, ""),
        ({"snr": -3.5, "a": 0.5}, "SNR −3.5 dB · Correlation a 0.5"),
        ({"signal": "triangular"}, "Triangular · SNR −3.5 dB"),
        ({"signal": "gauss_markov", "snr": 10, "a": 0.9}, ""),
    ):
        change(page, **settings)
        assert summary.text_content() == words


def test_a_link_holds_each_model_in_use_that_fits_and_reset_keeps_both(visit):
    page = visit()

    def linked(**settings):
        change(page, **settings)
        query = parse_qs(urlsplit(page.evaluate("explorer.writeLink()")).query)
        return [query.get(name, [None])[0] for name in ("model", "noise_model")]

    long = "x" * page.evaluate("explorer.spec.longestLink")
    assert linked(model="s", noise_model="n") == [None, None]
    assert linked(noise="file") == [None, "n"]
    assert linked(signal="file") == ["s", "n"]
    assert linked(noise_model=long) == ["s", "omitted"]
    assert linked(model=long) == ["omitted", "omitted"]
    assert linked(noise_model="n") == ["omitted", "n"]
    press(page, "Reset to defaults")
    assert page.evaluate("[explorer.state.model, explorer.state.noise_model]") == [long, "n"]


def test_a_csv_holds_a_map_once_and_names_as_text(visit):
    page = visit()

    def rows(*traces):
        page.evaluate("data => { explorer.plots.efficiency.figure.data = data; }", list(traces))
        text = downloaded(page, "CSV download of Asymptotic").read_text("utf-8-sig")
        lines = [line for line in text.splitlines() if not line.startswith("#")]
        return list(csv.reader(lines[1:], quoting=csv.QUOTE_NONNUMERIC))

    grid = {"x": [1, 2], "y": [3], "z": [[0.5, 0.25]]}
    heat, contours = {"type": "heatmap", "name": "ARE"} | grid, {"type": "contour", "name": "Lines"} | grid
    assert rows(heat, contours) == [["ARE", 1, 3, 0.5], ["ARE", 2, 3, 0.25]]
    assert len(rows(contours)) == 2
    assert len(rows(heat, contours | {"z": [[7, 8]]})) == 2
    names = {"1e3": "1e3", "-3": "'-3", "=A1": "'=A1", 'a, "b"': 'a, "b"'}
    assert rows(*({"name": name, "x": [1], "y": [2]} for name in names)) == [
        [written, 1, 2] for written in names.values()
    ]


def test_a_name_stays_text_in_a_hover_and_in_a_picture(visit):
    page, name = visit(), "<b>x</b> &amp; var(--ink)"
    traces = [line("simple", name, [0, 1, 2], [0, 1, 2]), line("banded", "Other", [0, 2], [2, 2])]
    page.evaluate(
        "efficiency => explorer.draw({ efficiency }, {})", figure("Named", "", traces, axis("x"), axis("y"))
    )
    settle(page)
    page.mouse.move(*pixel(page, "efficiency", 1, 1))
    expect(page.locator("[data-plot=efficiency] .hoverlayer")).to_contain_text(name)
    assert name in ElementTree.parse(downloaded(page, "SVG download of Named")).getroot().itertext()
    assert f'"{name}"' in downloaded(page, "CSV download of Named").read_text("utf-8")


def test_a_long_table_scrolls_to_its_marked_row(visit):
    page = visit("view=design&task=bandwidth&present=1")
    for snr_db in (-10, 10):  # A weak signal needs many lags.
        change(page, snr=snr_db)
        settle(page)
        expect(page.locator("tr.marked")).to_be_in_viewport(ratio=0.9)
        scrolled = page.locator(".scrolls .scroller:visible").evaluate("list => list.scrollTop > 0")
        assert scrolled == (snr_db < 0)
