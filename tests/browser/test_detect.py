"""The Detect view in a browser: marks, zoom, uploads and what goes wrong with them."""

import base64
import json
import re
import runpy
import tarfile

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.gestures import box, copied, downloaded, enter, pixel, press, slider
from tests.captures import capture, cf32, sigmf_meta
from tests.chromium import settle, until
from tests.servers import Explorer


def choose(page, files):
    given = [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    page.get_by_label("Open a recording").set_input_files(given)


def opened(page, name):
    expect(page.locator("#detect-name strong")).to_have_text(name)
    settle(page)


def drop(page, name, content):
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            const bytes = Uint8Array.from(atob(text), (each) => each.charCodeAt(0));
            dataTransfer.items.add(new File([bytes], name));
            const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
            document.querySelector("main").dispatchEvent(event);
        }""",
        [name, base64.b64encode(content).decode()],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()
    settle(page)


def middle(locator):
    place = locator.bounding_box()
    return place["x"] + place["width"] / 2, place["y"] + place["height"] / 2


def state(page, *names):
    return page.evaluate("names => names.map((name) => explorer.state[name])", names)


def times(page, plot):
    return page.evaluate("name => explorer.plots[name].canvas.layout.xaxis.range", plot)


def sentence(page):
    return page.locator("#detect-sentence")


def test_it_opens_on_a_result_with_a_sidebar_of_its_own(visit):
    page = visit()
    tabs = page.locator("nav.views button").all_inner_texts()
    assert tabs[-3:] == ["Your signal", "Detect", "Learn"]
    press(page, "Detect")
    expect(sentence(page)).to_contain_text("The ratio detector finds 3 events")
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_in_viewport(ratio=0.95)
    for name in ("SNR", "Lags", "Correlation"):
        expect(slider(page, name)).to_have_count(0)
    page.get_by_label("A model").check()
    expect(slider(page, "Correlation")).to_be_visible()
    slider(page, "Block length").press("ArrowRight")
    settle(page)
    expect(page.locator("#detect-promise")).to_contain_text("583 blocks")
    assert state(page, "n", "m") == [50, 1] and "detect_n=128" in copied(page, "Copy link")


@pytest.mark.parametrize(("width", "look"), [(360, ""), (360, "present=1"), (1024, ""), (1280, "present=1")])
def test_the_views_fit_on_one_line(visit, width, look):
    page = visit(look, viewport={"width": width, "height": 740})
    tabs = page.locator("nav.views button").all() + page.locator(".actions button").all() * (width > 1000)
    assert max(middle(each)[1] for each in tabs) - min(middle(each)[1] for each in tabs) < 3


def test_the_plots_zoom_together_and_gain_detail(visit):
    page = visit("view=detect")
    drag(page, pixel(page, "spectrogram", 0.26, -20), pixel(page, "spectrogram", 0.29, -200))
    assert times(page, "spectrogram") == times(page, "statistic") == approx([0.26, 0.29], abs=1e-3)
    assert pixel(page, "spectrogram", 0.27, 0)[0] == approx(pixel(page, "statistic", 0.27, 0)[0])
    heat = page.evaluate("explorer.plots.spectrogram.canvas.data[0]")
    assert heat["x"][1] - heat["x"][0] < 5e-5 and heat["y"][1] - heat["y"][0] < 2.6
    page.locator("[data-plot=statistic] .canvas").press("ArrowRight")
    press(page, "Zoom in")
    assert times(page, "spectrogram") == times(page, "statistic") == approx([0.272, 0.287], abs=1e-3)
    press(page, "Mark this as signal")
    expect(page.locator("#detect-events")).to_contain_text("0.265")
    press(page, "Reset zoom")
    assert times(page, "spectrogram") == times(page, "statistic") == [0, 0.42]
    page.get_by_role("button", name="Show the event at 0.265").click()
    settle(page)
    assert times(page, "spectrogram") == approx([0.257, 0.289], abs=2e-3)
    assert "0.2" not in copied(page, "Copy link").partition("?")[2]


def test_stretches_move_by_pointer_keyboard_and_box(visit):
    page, asked = visit("view=detect"), []
    page.on("request", lambda sent: "answer-detect_scan" in (sent.post_data or "") and asked.append(1))
    tab = slider(page, "The whole signal stretch")
    x, y = middle(tab)
    drag(
        page,
        (x, y),
        (x + pixel(page, "spectrogram", 0.074, 0)[0] - pixel(page, "spectrogram", 0.3008, 0)[0], y),
    )
    assert state(page, "signal_from", "signal_to") == approx([0.074, 0.1508], abs=1e-3) and len(asked) == 1
    expect(sentence(page)).to_contain_text("The two stretches overlap")
    edge = middle(slider(page, "End of the signal stretch"))
    drag(
        page,
        edge,
        (edge[0] - pixel(page, "spectrogram", 0.031, 0)[0] + pixel(page, "spectrogram", 0, 0)[0], edge[1]),
    )
    assert state(page, "signal_to") == approx([0.12], abs=1e-3)
    expect(sentence(page)).not_to_contain_text("overlap")
    for _ in range(2):
        slider(page, "Start of the noise stretch").press("Shift+ArrowRight")
    until(page, "() => explorer.state.noise_from > 0.16")
    assert state(page, "noise_from", "noise_to") == approx([0.1248 + 0.042, 0.2424])
    page.get_by_text("Stretches", exact=True).click()
    expect(box(page, "Noise from")).to_have_value("0.1668")
    enter(page, "Noise to", 0.2)
    expect(slider(page, "End of the noise stretch")).to_have_attribute("aria-valuetext", "0.2 s")
    press(page, "Use the proposed stretches")
    expect(page.locator("#detect-promise")).to_contain_text("1,171 blocks")
    slider(page, "The whole noise stretch").dblclick()
    settle(page)
    assert times(page, "statistic") == approx([0.0072, 0.36]) and state(page, "noise_from") == [None]


def test_a_drag_is_followed_and_the_weak_signal_plot_waits_for_its_end(visit):
    page, steps = visit("view=detect"), []
    page.on("request", lambda sent: '"token":[' in (sent.post_data or "") and steps.append(1))
    x, y = middle(slider(page, "Lags m"))
    page.mouse.move(x - 50, y)
    page.mouse.down()
    page.mouse.move(x + 300, y, steps=8)
    expect(page.locator("[data-plot=statistic] .key-list")).to_contain_text("Ratio, m = 16")
    expect(page.locator("#detect-weak")).to_have_text("Adding the signal to the noise…")
    assert not steps
    page.mouse.up()
    expect(page.locator("#detect-weak")).to_contain_text("nine blocks in ten")
    expect(page.locator("[data-plot=weak] .key")).to_have_text(["Simple", "Tuned, m = 16", "Ratio, m = 16"])


def test_a_dropped_file_is_asked_about_scanned_and_kept_private(visit, server, tmp_path, monkeypatch):
    page, other, addresses = visit("view=detect"), visit("view=detect"), []
    page.on("request", lambda sent: addresses.append(sent.url))
    name = "<b>secret.bin"
    drop(page, name, content := cf32(capture()))
    page.get_by_role("button", name=re.compile("^cf32")).click()
    page.get_by_label("Another rate").fill("0.1M")
    expect(sentence(page)).to_contain_text("3 events")
    page.get_by_label("Another rate").press("Enter")
    opened(page, name)
    enter(page, "False-alarm rate", 1e-3)
    settle(page)
    expect(page.locator("#detect-events tbody th")).to_have_text(["0.6400", "1.2800"])
    assert addresses.count(f"{server.url}recording") == 1

    key = json.loads(state(page, "recording")[0])["data"]
    saved = [
        downloaded(page, each).read_text()
        for each in ("CSV download of Statistic", "SVG download of Spec", "design as JSON")
    ]
    for shared in (copied(page, "Copy link"), *saved, *addresses, server.log):
        assert key not in shared and "secret" not in shared
    assert "\n64000," in downloaded(page, "events as CSV").read_text()
    (tmp_path / name).write_bytes(content)
    (tmp_path / "script.py").write_text(copied(page, "Copy Python"), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert len(runpy.run_path("script.py")["plots"]) == 3
    enter(other, "Lags m", 5)
    settle(other)
    expect(other.locator("#detect-name strong")).to_have_text("Example")


def test_sigmf_comes_as_two_files_in_any_order(visit):
    page, data = visit("view=detect"), cf32(capture())
    label = "<b>$x$</b> &amp;"
    meta = sigmf_meta(
        annotations=[{"core:sample_start": 64_000, "core:sample_count": 900, "core:label": label}]
    )
    choose(page, {"a.sigmf-meta": meta, "a.sigmf-data": data})
    opened(page, "a.sigmf-data")
    expect(page.locator("[data-plot=spectrogram] .annotation-text")).to_have_text(label)
    choose(page, {"b.sigmf-meta": meta})
    expect(page.locator("#detect-question")).to_contain_text("Now open or drop its samples")
    choose(page, {"b.sigmf-data": data})
    opened(page, "b.sigmf-data")
    choose(page, {"c.sigmf-data": data})
    expect(page.locator("#detect-question")).to_contain_text(".sigmf-meta file that describes these")
    choose(page, {"c.sigmf-meta": meta})
    opened(page, "c.sigmf-data")
    expect(page.locator("#detect-name")).to_contain_text("100 kS/s")


def test_a_bad_file_loses_nothing_and_a_wrong_rate_can_be_corrected(visit):
    page = visit()
    drop(page, "a_100k.cf32", cf32(capture()))
    opened(page, "a_100k.cf32")
    before = sentence(page).inner_text()
    choose(page, {"b_250k.cu8": b""})
    expect(page.locator("[data-banner=recording]")).to_contain_text(
        "b_250k.cu8 was not opened. The file is empty."
    )
    press(page, "Reset to defaults")
    assert sentence(page).inner_text() == before
    press(page, "Details")
    page.get_by_label("Samples a second").fill("200 kHz")
    press(page, "Read it so")
    expect(page.locator("#detect-name")).to_contain_text("1 s at 200 kS/s")


def test_the_last_recordings_results_never_stand_under_a_new_one(visit):
    page = visit("view=detect")
    choose(page, {"a_100k.cf32": cf32(capture(size=1000, bursts=[]))})
    expect(page.locator("[data-banner=error]").first).to_have_text(re.compile("^No steady.*mark there.$"))
    expect(sentence(page)).to_be_hidden()
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_hidden()
    expect(slider(page, "The whole noise stretch")).to_have_text("Drag to the noise")
    slider(page, "End of the noise stretch").press("PageUp")
    expect(sentence(page)).to_contain_text("The simple detector finds no event")
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_visible()


def test_a_lost_recording_is_sent_again_unnoticed_and_a_closed_one_is_deleted(visit, tmp_path):
    with Explorer("--recordings-folder", str(kept := tmp_path / "kept")) as own:
        page, sent = visit("view=detect", url=own.url), []
        page.on("request", lambda each: each.url.endswith("/recording") and sent.append(each.method))
        choose(page, {"a_100k.cf32": cf32(capture())})
        opened(page, "a_100k.cf32")
        page.evaluate("""() => new MutationObserver(() => (window.alarmed = true)).observe(
            document.querySelector("[data-banner=error]"), { childList: true })""")
        for path in kept.iterdir():
            path.unlink()
        enter(page, "Block length", 128)
        settle(page)
        expect(sentence(page)).to_contain_text("2 events")
        assert sent == ["POST", "POST"]
        with page.expect_response(re.compile("/recording$")):
            press(page, "Back to the example")
        opened(page, "Example")
        assert [path for path in kept.glob("recording-*") if not path.suffix] == []
        assert not page.evaluate("window.alarmed") and "Traceback" not in own.log


@pytest.mark.parametrize("name", ["big one_100k.cf32", "big.sigmf"])
def test_a_file_over_the_limit_offers_its_first_part(visit, tmp_path, name):
    page, data = visit("view=detect"), cf32(capture(size=400_000))
    page.evaluate("explorer.spec.recording.bytes = 1_600_000")
    (tmp_path / "big.sigmf-data").write_bytes(data)
    (tmp_path / "big.sigmf-meta").write_bytes(sigmf_meta())
    with tarfile.open(tmp_path / "big.sigmf", "w") as tar:
        for member in ("big.sigmf-data", "big.sigmf-meta"):
            tar.add(tmp_path / member, f"big/{member}")
    choose(page, {name: (tmp_path / name).read_bytes() if name.endswith("sigmf") else data})
    command = f"detection-explorer scan {name if ' ' not in name else repr(name)} -o events.csv"
    expect(page.locator(".offer code")).to_have_text(command)
    page.get_by_role("button", name="Open the first").click()
    expect(page.locator("#detect-name")).to_contain_text("200,000 I/Q samples")
    expect(page.locator("#detect-faults code")).to_have_text(command)


def test_an_upload_shows_progress_and_can_be_cancelled(visit):
    page = visit("view=detect")
    slow = {"offline": False, "latency": 0, "downloadThroughput": -1, "uploadThroughput": 200_000}
    page.context.new_cdp_session(page).send("Network.emulateNetworkConditions", slow)
    choose(page, {"a_100k.cf32": cf32(capture())})
    expect(page.locator(".sending")).to_contain_text(re.compile(r"Sending a_100k.cf32: [1-9]\d? %"))
    page.locator(".sending").get_by_role("button", name="Cancel").click()
    expect(page.locator(".sending")).to_be_hidden()
    assert state(page, "recording") == [""] and not page.locator("[data-banner=recording]").inner_text()


def test_the_fits_go_to_the_other_views(visit):
    page = visit("view=detect")
    page.get_by_role("button", name="Send to the other views").click()
    expect(page.locator("[data-banner=notice]")).to_contain_text("The other views now use the fitted signal")
    press(page, "Compare")
    expect(page.locator("aside .changed:visible")).to_contain_text(
        "I/Q · Noise from a file · Uncertainty ± 1.07 dB"
    )
