"""The Detect view on a 64 MB recording: from the upload to the boxes and on, its sliders, and a long list."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from .harness.captures import capture
from .harness.chromium import chromium, settle, until
from .harness.servers import Explorer
from .timing import heading, row

_UPLOADS = 3
_SLIDERS: dict[str, tuple[str, list[float]]] = {
    "Block length n": ("detect_n", [2**power for power in range(14, 5, -1)]),
    "Bandwidth m": ("detect_m", [1, 2, 3, 5, 6, 8, 12, 16]),
    "False-alarm rate": ("detect_alpha", [1e-9, 1e-6, 1e-4, 1e-3, 0.005, 0.02, 0.05, 0.1]),
    "Tuned for": ("detect_snr", [-20, -15, -10, -3, 0, 5, 10, 20]),
}
_MANY = 10_000
# Whether Plotly holds this trace, on the plot of a recording that is longer than the example.
_DRAWN = """([plot, trace]) => explorer.plots[plot]?.canvas.layout?.xaxis.range[1] > 2
    && explorer.plots[plot].canvas.data.some(({ name }) => name.startsWith(trace))"""
# The milliseconds from running a script to the frame that shows its result.
_TO_THE_FRAME = """async () => {{
    const start = performance.now();
    {};
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - start;
}}"""
_GESTURES = {
    "sort": "explorer.commands.sortListing({ key: 'level' })",
    "scroll": "document.querySelector('.listing .rows').scrollTop += 20000",
    "next burst": "explorer.commands.stepListing({ by: 1 })",
}


def _open(browser: Browser, server: Explorer, path: Path) -> tuple[Page, float]:
    """The page with this recording, and the seconds from choosing the file to its boxes."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(f"{server.url}?view=detect")
    settle(page)
    start = time.perf_counter()
    page.get_by_label("Open a recording").set_input_files(path)
    until(page, _DRAWN, ["spectrogram", "Bursts"])
    return page, time.perf_counter() - start


def _upload(browser: Browser, server: Explorer, path: Path) -> tuple[list[float], str]:
    """The seconds to the boxes, from the button to the events and to the whole view; and the recording."""
    page, to_boxes = _open(browser, server, path)
    start = time.perf_counter()
    page.get_by_role("button", name="Find weaker ones like this").click()
    until(page, _DRAWN, ["statistic", "Ratio"])
    to_events = time.perf_counter() - start
    settle(page)
    return [to_boxes, to_events, time.perf_counter() - start], page.evaluate("explorer.state.recording")


def _crowded() -> bytes:
    """16-bit I/Q with a short tone in every 1,600 samples, each at a frequency of its own."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((_MANY, 3200), np.float32).view(np.complex64)
    x[:, 600:1000] += 4 * np.hanning(400) * np.exp(1j * rng.uniform(-3, 3, (_MANY, 1)) * np.arange(400))
    return (100 * x.view(np.float32)).astype("<i2").tobytes()


def _long_list(browser: Browser, server: Explorer, path: Path) -> None:
    path.write_bytes(_crowded())
    page, to_boxes = _open(browser, server, path)
    count = page.evaluate("explorer.listing.shown().start.length")
    row(f"Upload to the boxes of {count:,} bursts", f"{to_boxes:.2f} s", "", "5 s")
    for name, script in _GESTURES.items():
        waits = []
        for _ in range(5):
            settle(page)
            waits.append(page.evaluate(_TO_THE_FRAME.format(script)))
        row(f"That list: {name}", f"{statistics.median(waits):.0f} ms", f"{max(waits):.0f} ms", "")


def _slider(server: Explorer, state: dict[str, object]) -> float:
    """The round trip for the statistic, the events and the counts, at a value that is new to the server."""
    start = time.perf_counter()
    answer = server.lanes.ask("detect_scan", state)
    assert answer["figures"]["statistic"]
    return time.perf_counter() - start


def main() -> None:
    heading("64 MB, 16-bit I/Q, two workers", "Median", "Slowest", "Target")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        name, content = capture()
        (path := Path(folder, name)).write_bytes(content)
        with Explorer("--recordings-folder", str(Path(folder, "kept"))) as server:
            runs = [_upload(browser, server, path) for _ in range(_UPLOADS)]
            stages = {
                "Upload to the boxes": "5 s",
                "Find weaker, to the events": "",
                "… and the whole view": "",
            }
            for at, (stage, target) in enumerate(stages.items()):
                times = [each[at] for each, _ in runs]
                row(stage, f"{statistics.median(times):.2f} s", f"{max(times):.2f} s", target)
            for label, (setting, values) in _SLIDERS.items():
                waits = [1e3 * _slider(server, {"recording": runs[-1][1], setting: each}) for each in values]
                row(
                    f"Slider: {label}", f"{statistics.median(waits):.0f} ms", f"{max(waits):.0f} ms", "150 ms"
                )
            _long_list(browser, server, path)
