"""The Detect view’s scan in a browser: marks, zoom, uploads and what goes wrong with them."""

import base64
import json
import os
import re
import runpy
import tarfile
import time

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.detecting import SCAN, choose, opened, rows, state, times
from tests.browser.gestures import box, copied, downloaded, enter, pixel, press, slider
from tests.captures import capture, cf32, sigmf_meta
from tests.chromium import settle, until
from tests.servers import Explorer

# A store of 4 MB, in which an upload stays in use for ten minutes and a newcomer does not wait for room.
CROWDED = """
from callbacks.views.detect import store, uploads
uploads._IN_USE_SECONDS, store._PATIENCE = 600, 0
uploads.Store = lambda folder, size, *times: store.Store(folder, 4 * 2**20, *times)
"""
NEVER_READS = """
import threading
from callbacks.views.detect.store import Store
Store.add = lambda *_: threading.Event().wait()
"""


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


def sentence(page):
    return page.locator("#detect-sentence")


def test_it_opens_on_a_result_with_a_sidebar_of_its_own(visit):
    page = visit()
    tabs = page.locator("nav.views button").all_inner_texts()
    assert tabs[-3:] == ["Your signal", "Detect", "Learn"]
    press(page, "Detect")
    expect(slider(page, "Block length")).to_have_count(0)
    press(page, "One signal")
    expect(sentence(page)).to_contain_text("The ratio detector finds")
    for name, count in {"SNR": 0, "Correlation": 0, "Bandwidth": 1}.items():
        expect(slider(page, name)).to_have_count(count)
    page.get_by_label("A model").check()
    expect(slider(page, "Correlation")).to_be_visible()
    counted = page.locator("#detect-promise p").first.inner_text()
    slider(page, "Block length").press("ArrowRight")
    expect(page.locator("#detect-promise p").first).not_to_have_text(counted)
    assert state(page, "n", "m") == [50, 1] and "detect_n=128" in copied(page, "Copy link")


@pytest.mark.parametrize(("width", "look"), [(360, ""), (360, "present=1"), (1024, ""), (1280, "present=1")])
def test_the_views_fit_on_one_line(visit, width, look):
    page = visit(look, viewport={"width": width, "height": 740})
    tabs = page.locator("nav.views button").all() + page.locator(".actions button").all() * (width > 1000)
    assert max(middle(each)[1] for each in tabs) - min(middle(each)[1] for each in tabs) < 3


def test_the_plots_zoom_together_and_gain_detail(visit):
    page = visit(SCAN)
    drag(page, pixel(page, "spectrogram", 0.8, -20), pixel(page, "spectrogram", 0.9, -200))
    assert times(page, "spectrogram") == times(page, "statistic") == approx([0.8, 0.9], abs=5e-3)
    assert pixel(page, "spectrogram", 0.85, 0)[0] == approx(pixel(page, "statistic", 0.85, 0)[0])
    heat = page.evaluate("explorer.plots.spectrogram.canvas.data[0]")
    assert heat["x"][1] - heat["x"][0] < 1.5e-4 and heat["y"][1] - heat["y"][0] < 2.6
    page.locator("[data-plot=statistic] .canvas").press("ArrowRight")
    press(page, "Zoom in")
    assert times(page, "spectrogram") == times(page, "statistic") == approx([0.84, 0.89], abs=5e-3)
    press(page, "Mark this as signal")
    assert state(page, "signal_from", "signal_to") == approx(times(page), abs=1e-4)
    assert "0.8" not in copied(page, "Copy link").partition("?")[2]
    press(page, "Reset zoom")
    assert times(page, "spectrogram") == times(page, "statistic") == [0, 1.5]


def test_stretches_move_by_pointer_keyboard_and_box(visit):
    page, asked = visit(SCAN), []
    proposed = page.evaluate("explorer.plots.spectrogram.figure.timeline.proposed")
    (first, last), (start, stop) = proposed["noise"], proposed["signal"]
    second = pixel(page, "spectrogram", 1, 0)[0] - pixel(page, "spectrogram", 0, 0)[0]
    first_step = '"lane":"detect_scan".*"token":null'
    page.on("request", lambda sent: re.search(first_step, sent.post_data or "") and asked.append(1))
    x, y = middle(slider(page, "The whole signal stretch"))
    drag(page, (x, y), (x + (first - 0.04 - start) * second, y))
    moved = [first - 0.04, first - 0.04 + stop - start]
    assert state(page, "signal_from", "signal_to") == approx(moved, abs=4e-3) and len(asked) == 1
    expect(sentence(page)).to_contain_text("The two stretches overlap")
    x, y = middle(slider(page, "End of the signal stretch"))
    drag(page, (x, y), (x + (first - 0.01 - moved[1]) * second, y))
    assert state(page, "signal_to") == approx([first - 0.01], abs=6e-3)
    expect(sentence(page)).not_to_contain_text("overlap")
    slider(page, "Start of the noise stretch").press("Shift+ArrowRight")
    until(page, "() => explorer.state.noise_from")
    assert state(page, "noise_from", "noise_to") == approx([first + 0.075, last], abs=1e-3)
    page.get_by_text("Stretches", exact=True).click()
    assert float(box(page, "Noise from").input_value()) == state(page, "noise_from")[0]
    enter(page, "Noise to", 1.15)
    expect(slider(page, "End of the noise stretch")).to_have_attribute("aria-valuetext", "1.15 s")
    press(page, "Use the proposed stretches")
    slider(page, "The whole noise stretch").dblclick()
    settle(page)
    assert times(page, "statistic") == approx([2 * first - last, 2 * last - first])
    assert state(page, "noise_from") == [None]


def test_a_drag_is_followed_and_the_weak_signal_plot_waits_for_its_end(visit):
    page, steps = visit(SCAN), []
    later_step = r'"lane":"detect_weak".*"token":\d'
    page.on("request", lambda sent: re.search(later_step, sent.post_data or "") and steps.append(1))
    x, y = middle(slider(page, "Bandwidth m"))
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
    page, other, addresses = visit(SCAN), visit(SCAN), []
    page.on("request", lambda sent: addresses.append(sent.url))
    name = "<b>secret.bin"
    drop(page, name, content := cf32(capture()))
    expect(page.get_by_label("Another rate")).to_be_visible()
    page.get_by_role("button", name=re.compile("^cf32")).click()
    expect(page.get_by_label("Another type")).to_have_count(0)
    page.get_by_label("Another rate").fill("0.1M")
    expect(page.locator("#detect-name strong")).to_have_text("Simulated example")
    page.get_by_label("Another rate").press("Enter")
    opened(page, name)
    enter(page, "False-alarm rate", 1e-3)
    settle(page)
    expect(rows(page).locator("td:nth-child(2)")).to_have_text(["0.640", "1.280"])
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
    assert runpy.run_path("script.py").keys() >= {"picture", "ratio_events", "ratio_curve"}
    enter(other, "Bandwidth m", 5)
    settle(other)
    expect(other.locator("#detect-name strong")).to_have_text("Simulated example")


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
    page = visit("detect_task=weaker")
    drop(page, "a_100k.cf32", cf32(capture()))
    opened(page, "a_100k.cf32")
    choose(page, {"b_250k.cu8": b""})
    expect(page.locator("[data-banner=recording]")).to_contain_text(
        "b_250k.cu8 was not opened. The file is empty."
    )
    press(page, "Reset to defaults")
    expect(page.locator("#detect-count")).to_contain_text("2 bursts")
    press(page, "Details")
    page.get_by_label("Samples a second").fill("200 kHz")
    press(page, "Read it again")
    expect(page.locator("#detect-name")).to_contain_text("1 s at 200 kS/s")
    page.get_by_label("Sample type").select_option("rf32_le")
    press(page, "Read it again")
    expect(page.locator("#detect-name")).to_contain_text("400,000 real samples")
    page.get_by_label("Sample type").select_option(label="As the file says")
    page.get_by_label("Samples a second").fill("")
    press(page, "Read it again")
    expect(page.locator("#detect-name")).to_contain_text("200,000 I/Q samples (cf32_le) · 2 s at 100 kS/s")


@pytest.mark.parametrize("way", ["reload", "back"])
def test_a_recording_that_was_left_is_not_swapped_for_the_example_unsaid(visit, server, way):
    page = visit("view=detect")
    choose(page, {"a_100k.cf32": cf32(capture())})
    opened(page, "a_100k.cf32")
    page.locator("#set-find_low").fill("40 kHz")
    page.locator("#set-find_low").press("Enter")
    until(page, "() => location.search.includes('find_low')")
    if way == "back":
        page.goto(f"{server.url}health")
    page.reload() if way == "reload" else page.go_back()
    expect(page.locator("[data-banner=recording]")).to_contain_text("a_100k.cf32 was closed")
    expect(page.locator("#detect-count")).to_contain_text("8 bursts")
    assert state(page, "find_low") == [""]
    until(page, "() => !location.search.includes('find_low')")
    page.reload()
    expect(page.locator("#detect-count")).to_contain_text("8 bursts")
    expect(page.locator("[data-banner=recording]")).to_be_empty()


def test_a_sigmf_list_asks_for_the_file_that_it_names_and_old_notices_go(visit):
    page, meta = visit(SCAN), json.loads(sigmf_meta())
    page.get_by_role("button", name="Send to the other views").click()
    expect(page.locator("[data-banner=notice]")).not_to_be_empty()
    meta["global"]["core:dataset"] = "take 1.bin"
    choose(page, {"found.sigmf-meta": json.dumps(meta).encode()})
    expect(page.locator("#detect-question")).to_contain_text("which are in take 1.bin.")
    choose(page, {"take 1.bin": cf32(capture())})
    opened(page, "take 1.bin")
    expect(page.locator("[data-banner=notice]")).to_be_empty()


def test_the_last_recordings_results_never_stand_under_a_new_one(visit):
    page = visit(SCAN)
    choose(page, {"a_100k.cf32": cf32(capture(size=1000, bursts=[]))})
    expect(page.locator("[data-banner=error]").first).to_have_text(re.compile("^No steady.*mark there.$"))
    expect(sentence(page)).to_be_hidden()
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_hidden()
    expect(slider(page, "The whole noise stretch")).to_have_text("Drag to the noise")
    slider(page, "End of the noise stretch").press("PageUp")
    expect(sentence(page)).to_contain_text("The simple detector finds no event")
    expect(page.locator("[data-plot=statistic] .canvas")).to_be_visible()


def test_a_lost_recording_is_sent_again_unnoticed_and_a_closed_one_is_deleted(visit, running, tmp_path):
    own = running(Explorer("--recordings-folder", str(kept := tmp_path / "kept")))
    page, sent = visit(SCAN, url=own.url), []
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
    opened(page, "Simulated example")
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
    command = f"detection-explorer find {name if ' ' not in name else repr(name)} -o bursts.csv"
    expect(page.locator(".offer code")).to_have_text(command)
    page.get_by_role("button", name="Open the first").click()
    expect(page.locator("#detect-name")).to_contain_text("200,000 I/Q samples")
    expect(page.locator("#detect-faults code")).to_have_text(command)


def test_users_who_do_not_all_fit_each_get_their_own_file_or_a_refusal(visit, running, tmp_path):
    own = running(Explorer("--recordings-folder", str(kept := tmp_path / "kept"), patch=CROWDED))
    pages, refused = [visit("view=detect", url=own.url, outage=True) for _ in range(3)], []
    for count, page in enumerate(pages, 1):
        bursts = [(50_000 * at, 50_000 * at + 9000) for at in range(1, count + 1)]
        choose(page, {f"{count}_100k.cf32": cf32(capture(size=200_000, bursts=bursts))})
    for count, page in enumerate(pages, 1):
        refusal = page.locator("[data-banner=recording]")
        expect(
            page.locator("#detect-name").get_by_text(".cf32").or_(refusal.get_by_text("fill"))
        ).to_be_visible()
        settle(page)
        name, found = ("Simulated example", 8) if refusal.inner_text() else (f"{count}_100k.cf32", count)
        expect(page.locator("#detect-name strong")).to_have_text(name)
        expect(rows(page)).to_have_count(found)
        if found != count:
            refused.append(page)
    (page,) = refused

    for path in kept.iterdir():  # The others have not used their files for a while.
        os.utime(path, (time.time() - 1000,) * 2)
    choose(page, {"big_100k.cf32": cf32(capture(size=550_000))})
    page.get_by_role("button", name="Open the first 2 MB").click()
    expect(page.locator("#detect-name")).to_contain_text("262,144 I/Q samples")


def test_an_upload_shows_progress_and_can_be_cancelled(visit, running, tmp_path):
    page = visit("view=detect", url=running(Explorer("--workers", "1", patch=NEVER_READS)).url)
    with open(tmp_path / "a_100k.cf32", "wb") as file:
        file.truncate(2**25)  # The upload stalls once the sockets are full, which takes a few megabytes.
    page.get_by_label("Open a recording").set_input_files(file.name)
    expect(page.locator(".sending")).to_contain_text(re.compile(r"Sending a_100k.cf32: [1-9]\d? %"))
    page.locator(".sending").get_by_role("button", name="Cancel").click()
    expect(page.locator(".sending")).to_be_hidden()
    assert state(page, "recording") == [""] and not page.locator("[data-banner=recording]").inner_text()


def test_the_fits_go_to_the_other_views(visit):
    page = visit(SCAN)
    page.get_by_role("button", name="Send to the other views").click()
    expect(page.locator("[data-banner=notice]")).to_contain_text("The other views now use the fitted signal")
    press(page, "Compare")
    expect(page.locator("aside .changed:visible")).to_contain_text(
        re.compile(r"I/Q · Noise from a file · .*ncertainty ± 0\.\d+ dB")
    )


def test_escape_puts_a_mark_back_and_the_wheel_zooms_about_the_pointer(visit):
    page = visit(SCAN)
    x, y = middle(tab := slider(page, "The whole noise stretch"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 80, y, steps=2)
    assert middle(tab)[0] == approx(x - 80, abs=2)
    page.keyboard.press("Escape")
    page.mouse.up()
    assert middle(tab) == (x, y) and state(page, "noise_from") == [None]
    page.mouse.move(*pixel(page, "spectrogram", 0.6, 0))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    until(page, "() => explorer.state.detect_times")
    low, high = times(page)
    assert high - low < 1.2 and (0.6 - low) / (high - low) == approx(0.4, abs=0.01)


def test_an_upload_that_a_login_on_another_site_turns_away_says_so(visit):
    page = visit("view=detect", outage=True)
    # A browser blocks the redirect of an upload to another site, and shows only that it failed.
    page.route("**/recording", lambda route: route.abort())
    page.route("**/limits", lambda route: route.fulfill(status=302, headers={"Location": "/login"}))
    choose(page, {"a_100k.cf32": cf32(capture())})
    expect(page.locator("[data-banner=recording]")).to_contain_text("log in again")
