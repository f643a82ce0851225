"""The list of bursts in a browser: choosing, sorting, downloading, playing, and finding weaker ones."""

import bz2
import gzip

import numpy as np
import pytest
import sigmf
from playwright.sync_api import expect
from pytest import approx

from detection_core import recordings as rec
from tests.browser.detecting import choose, opened, rows, state, times
from tests.browser.gestures import copied, drawn, pixel, press
from tests.captures import sigmf_meta
from tests.chromium import settle, until
from tests.recordings import writers

# Keeps what is about to be played, and lets it play on.
LISTEN = """() => {
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function () {
        const rate = this.buffer.sampleRate * this.playbackRate.value;
        window.heard = { rate, samples: [...this.buffer.getChannelData(0)] };
        this.loop = true;
        start.call(this);
    };
}"""
# Half-typed text counts after 500 ms, which could pass between two keys on a busy machine.
NO_PAUSE_IN_TYPING = """() => {
    const later = setTimeout;
    window.setTimeout = (action, time) => (time === 500 ? 0 : later(action, time));
}"""


def chosen(page):
    return page.locator(".chosen strong")


def saved_burst(page, folder):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download", exact=True).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def cut(x):
    """The first burst with its margin, as the library reads it."""
    burst = rec.find_bursts(x)[0]
    margin = max((burst.stop - burst.start) // 4, 1024)
    return x[burst.start - margin : burst.stop + margin]


def test_it_opens_on_boxes_and_leads_to_the_weak_copies(visit):
    page = visit("view=detect")
    expect(page.locator("#detect-count")).to_contain_text("8 bursts")
    expect(page.locator("[data-plot=spectrogram] .canvas")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Play")).to_be_hidden()
    traces = drawn(page, "spectrogram")
    assert len(traces["Bursts"]["x"]) == 8 * 6 and traces["Steady carriers"]["y"] == approx([-226], abs=3)

    page.get_by_role("button", name="Find weaker ones like this").click()
    expect(page.locator("#detect-sentence")).to_contain_text("3 of them new")
    settle(page)
    assert drawn(page, "spectrogram")["New events"]["x"][::6] == approx([0.262, 0.69, 1.372], abs=0.007)
    expect(page.locator(".listing td.new")).to_have_count(3)
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_in_viewport(ratio=0.95)
    assert "ratio_events = " in copied(page, "Copy Python")
    key, colours = page.locator("[data-plot=spectrogram] .key[data-group=boxes]"), set()
    # With no allowance for the drift, the tuned detector has new events too.
    page.evaluate("explorer.change({ detect_doubt: 0 })")
    for name in ("Tuned", "Ratio"):
        page.get_by_role("radio", name=name).check()
        settle(page)
        colours.add(key.evaluate("key => getComputedStyle(key, '::before').borderColor"))
    assert len(colours) == 2

    other = visit(copied(page, "Copy link").partition("?")[2])
    expect(other.locator("#detect-sentence")).to_contain_text("3 of them new")
    press(page, "‹ All bursts")
    expect(rows(page)).to_have_count(8)
    until(page, "() => !location.search.includes('weaker')")
    page.reload()
    expect(page.locator("#detect-count")).to_contain_text("8 bursts")


def test_pulses_show_inside_their_group_and_one_click_lists_either(visit):
    page, x = visit("view=detect"), rec.example_recording()
    pulses = rec.find_bursts(x, longest_gap=0)
    inside = [part.time for each in rec.find_bursts(x) for part in each.parts]
    assert drawn(page, "spectrogram")["Pulses"]["x"][::6] == approx(inside) and len(inside) == 8
    press(page, f"List the {len(pulses)} pulses")
    expect(chosen(page)).to_have_text(f"Burst 1 of {len(pulses)}")
    expect(page.get_by_label("Longest gap to join", exact=True)).to_have_value("0")
    assert "Pulses" not in drawn(page, "spectrogram")
    press(page, "List the groups")
    expect(rows(page)).to_have_count(8)


def test_a_quake_in_counts_is_not_saved_as_sound(visit, tmp_path):
    page, x = visit("view=detect"), np.round(1e5 * writers.scene().real).astype("i4")
    choose(page, {"quake.npy": (content := writers.npy(x))})
    page.get_by_label("Another rate").fill("100")
    page.get_by_label("Another rate").press("Enter")
    expect(page.locator("#detect-name")).to_contain_text("100 S/s")
    settle(page)
    whole = rec.read_recording(writers.written(tmp_path / "quake.npy", content), sample_rate=100)
    path = saved_burst(page, tmp_path)
    assert path.suffix == ".sigmf" and np.array_equal(rec.read_recording(path)[:], cut(whole))


def test_bursts_are_chosen_by_button_key_row_and_box(visit):
    page = visit("view=detect")
    page.mouse.click(*pixel(page, "spectrogram", 0.9, 60))
    expect(chosen(page)).to_have_text("Burst 5 of 8")
    assert times(page) == [0, 1.5]
    press(page, "Next")
    assert times(page) == approx([0.862 - 0.0675, 0.952 + 0.0675], abs=0.002)
    expect(rows(page)).to_have_count(8)
    for key, number in (("p", 5), ("N", 6), ("n", 7), ("n", 8), ("n", 1)):
        page.keyboard.press(key)
        expect(chosen(page)).to_have_text(f"Burst {number} of 8")

    page.get_by_role("button", name="Length").click()
    expect(rows(page).locator("th")).to_have_text(list("25637418"))
    rows(page).first.click()
    page.keyboard.press("ArrowDown")
    expect(page.locator(".listing [aria-current=true] th")).to_have_text("5")
    expect(page.locator(".boxes .selected")).to_have_text("5")

    field = page.get_by_label("Shortest burst", exact=True)
    page.evaluate(NO_PAUSE_IN_TYPING)
    field.press_sequentially("0.001 min")
    field.fill("80 ms")
    field.press("Enter")
    expect(chosen(page)).to_have_text("Burst 2 of 3")
    assert "n" not in state(page, "find_shortest")[0]


def test_ten_thousand_bursts_put_few_rows_in_the_page(visit):
    page = visit("view=detect")
    page.evaluate("""() => {
        const many = (value) => Array.from({ length: 10000 }, (_, at) => value(at));
        explorer.listing.take("detect_bursts", { figures: {}, listing: {
            ...explorer.listing.shown(), start: many((at) => 75 * at), stop: many((at) => 75 * at + 50),
            low: many((at) => at % 200), high: many((at) => (at % 200) + 9),
            level: many((at) => (7 * at) % 10000), margin: many(() => 1),
            pulses: many(() => 1), quieting: many(() => false),
        } });
    }""")
    expect(chosen(page)).to_have_text("Burst 1 of 10,000")
    page.locator(".listing .rows").press("End")
    expect(rows(page).last).to_be_in_viewport(ratio=0.9)
    expect(rows(page).last.locator("th")).to_have_text("10,000")
    page.get_by_role("button", name="SNR").click()
    expect(rows(page).first).to_contain_text("9,999.0")
    page.evaluate("document.querySelector('.listing .rows').scrollTop = 5000 * 28")
    expect(page.locator(".listing [aria-rowindex='5002']")).to_contain_text("4,999.0")
    expect(page.locator(".listing [aria-rowindex='5002']")).to_be_in_viewport()
    assert rows(page).count() < 40


def test_a_burst_downloads_from_the_browsers_own_copy_in_every_kind_of_file(visit, tmp_path):
    page, asked, x = visit("view=detect"), [], writers.scene()
    burst = rec.read_recording(path := saved_burst(page, tmp_path))
    assert np.array_equal(burst[:], cut(rec.example_recording()))
    assert (burst.sample_rate, burst.centre, len(burst.annotations)) == (5e5, 433.92e6, 1)
    assert np.array_equal(sigmf.fromfile(str(path)).read_samples(), burst[:])

    files = {
        "a_250k.cu8": writers.stored(x, "u8"),
        "b_250k.cs16.gz": gzip.compress(writers.stored(x, "i16")),
        "c.sigmf-data": writers.stored(x, "i32_be"),
        "kiwi.wav": writers.kiwi(x),
        "d.aiff": writers.by_soundfile(x.real, "AIFF", "PCM_24"),
        "e.flac": writers.by_soundfile(np.c_[0 * x.real, x.real], "FLAC", "PCM_16"),
        "f.npy": writers.npy(x.real),
    }
    meta = sigmf_meta().replace(b"cf32_le", b"ci32_be")
    (tmp_path / "c.sigmf-meta").write_bytes(meta)
    page.on("request", lambda sent: asked.append(sent.url))
    for name, content in files.items():
        choose(page, {name: content} | ({"c.sigmf-meta": meta} if name == "c.sigmf-data" else {}))
        opened(page, name)
        whole, before = rec.read_recording(writers.written(tmp_path / name, content)), len(asked)
        burst = rec.read_recording(saved_burst(page, tmp_path))
        # A browser's decoder may scale 16-bit values by 32,767.
        assert burst[:] == approx(cut(whole), rel=4e-5 if name == "e.flac" else 0, abs=0), name
        assert burst.sample_rate == whole.sample_rate and not burst.warnings
        assert not [url for url in asked[before:] if url.startswith("http")]

    choose(page, {"g_250k.cs16.bz2": bz2.compress(writers.stored(x, "i16"))})
    opened(page, "g_250k.cs16.bz2")
    press(page, "Download")
    expect(page.locator("[data-banner=excerpt]")).to_contain_text("find g_250k.cs16.bz2 --cut bursts")


@pytest.mark.parametrize(
    ("rate", "label", "speed"),
    [(16_000, "Play", 1), (384_000, "Play 10× slower", 0.1), (100, "Play 100× faster", 100)],
)
def test_a_burst_of_sound_plays_at_a_speed_that_can_be_heard(visit, tmp_path, rate, label, speed):
    page = visit("view=detect")
    choose(page, {"a.wav": (content := writers.wav(writers.scene().real, rate=rate))})
    opened(page, "a.wav")
    page.evaluate(LISTEN)
    press(page, label)
    until(page, "() => window.heard")
    heard, wanted = (
        page.evaluate("window.heard"),
        cut(rec.read_recording(writers.written(tmp_path / "a.wav", content))),
    )
    assert heard["rate"] == approx(rate * speed) and np.abs(heard["samples"]).max() == approx(0.5)
    # The margins fade in and out.
    assert np.corrcoef(heard["samples"][1024:-1024], wanted[1024:-1024])[0, 1] == approx(1)
    press(page, "Stop")
    expect(page.get_by_role("button", name=label, exact=True)).to_be_visible()
    press(page, "Find weaker ones like this")
    expect(chosen(page)).to_contain_text("Event")
    expect(page.get_by_role("button", name=label, exact=True)).to_be_visible()
