"""What the user feels at the opening view, in headless Chromium: a key press and a drag."""

import re
import statistics
import time
from typing import Any

from .harness.chromium import chromium, settle
from .harness.servers import Explorer
from .timing import heading, row

_ONE = ("--workers", "1")
# A repaint counts once the frame after the last plot's redraw has been produced.
_WATCH = """() => {
    Object.assign(window, { paints: [], gesture: 0 });
    for (const kind of ["keydown", "pointerup"])
        addEventListener(kind, (event) => (gesture = event.timeStamp));
    explorer.plots.coefficients.canvas.on("plotly_afterplot", () =>
        requestAnimationFrame(() => setTimeout(() => paints.push(performance.now()))));
}"""


def _opened(browser: Any, server: Explorer) -> Any:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(server.url)
    settle(page)
    page.evaluate(_WATCH)
    return page


def _snr_slider(page: Any) -> Any:
    return page.get_by_role("slider", name=re.compile("^SNR"))


def _key_to_paint(page: Any, key: str) -> float:
    page.bring_to_front()
    _snr_slider(page).press(key)
    page.wait_for_timeout(300)
    settle(page)
    return page.evaluate("paints.at(-1) - gesture")


def _drag(page: Any) -> tuple[int, float]:
    """Repaints during a 2 s drag from 10 dB down to −17 dB, and the wait for the last one."""
    page.evaluate("explorer.change({ snr: 10 })")
    settle(page)
    track = _snr_slider(page).bounding_box()
    x, y = track["x"] + track["width"] / 2, track["y"] + track["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.evaluate("paints.length = 0")
    start = time.monotonic()
    while (elapsed := time.monotonic() - start) < 2:
        page.mouse.move(x - 0.21 * track["width"] * elapsed, y)
    page.mouse.up()
    settle(page)
    return page.evaluate("[paints.filter((at) => at < gesture).length, Math.max(paints.at(-1) - gesture, 0)]")


def main() -> None:
    with Explorer(*_ONE, "--cache-size", "0") as cold, Explorer(*_ONE) as warm, chromium() as browser:
        pages = [_opened(browser, server) for server in (cold, warm)]
        keys = ["ArrowRight", "ArrowLeft", "ArrowLeft", "ArrowRight"]
        times = [[_key_to_paint(page, key) for page in pages] for key in keys * 11][len(keys) :]
        uncached, cached = map(statistics.median, zip(*times, strict=True))
        heading("Key press to paint", "Uncached", "Cached", "Ratio", "Target")
        row("Median of 40", f"{uncached:.0f} ms", f"{cached:.0f} ms", f"{uncached / cached:.2f}×", "1.3×")
        pages[1].close()
        repaints, waits = zip(*(_drag(pages[0]) for _ in range(9)), strict=True)
        heading("A 2 s drag, uncached", "Repaints", "Release to final plot", "Target")
        row(
            "9 drags",
            f"{min(repaints)} to {max(repaints)}, median {statistics.median(repaints)}",
            f"{min(waits):.0f} to {max(waits):.0f} ms",
            "15, 300 ms",
        )
