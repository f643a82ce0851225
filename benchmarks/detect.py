"""The Detect view on a 64 MB recording: from the upload to the plots, and each slider on the server."""

import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser

from .harness.captures import capture
from .harness.chromium import chromium, settle, until
from .harness.servers import Explorer
from .timing import heading, row

_UPLOADS = 3
_SLIDERS: dict[str, tuple[str, list[float]]] = {
    "Block length n": ("detect_n", [2**power for power in range(14, 5, -1)]),
    "Lags m": ("detect_m", [1, 2, 3, 5, 6, 8, 12, 16]),
    "False-alarm rate": ("detect_alpha", [1e-9, 1e-6, 1e-4, 1e-3, 0.005, 0.02, 0.05, 0.1]),
    "Tuned for": ("detect_snr", [-20, -15, -10, -3, 0, 5, 10, 20]),
}
# Whether Plotly holds this plot of a recording that is longer than the example.
_DRAWN = "name => explorer.plots[name].canvas.layout.xaxis.range[1] > 1"


def _upload(browser: Browser, server: Explorer, path: Path) -> tuple[list[float], str]:
    """The seconds to the spectrogram, to the statistic and to the whole view, and the open recording."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(f"{server.url}?view=detect")
    settle(page)
    start, times = time.perf_counter(), []
    page.get_by_label("Open a recording").set_input_files(path)
    for plot in ("spectrogram", "statistic"):
        until(page, _DRAWN, plot)
        times.append(time.perf_counter() - start)
    settle(page)
    return [*times, time.perf_counter() - start], page.evaluate("explorer.state.recording")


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
            stages = {"the first plot": "5 s", "the statistic and events": "", "the whole view": ""}
            for at, (stage, target) in enumerate(stages.items()):
                times = [each[at] for each, _ in runs]
                row(f"Upload to {stage}", f"{statistics.median(times):.2f} s", f"{max(times):.2f} s", target)
            for label, (setting, values) in _SLIDERS.items():
                waits = [1e3 * _slider(server, {"recording": runs[-1][1], setting: each}) for each in values]
                row(
                    f"Slider: {label}", f"{statistics.median(waits):.0f} ms", f"{max(waits):.0f} ms", "150 ms"
                )
