"""What the user feels at the opening view, in headless Chromium: a key press and a drag."""

import re
import statistics
import time
from dataclasses import dataclass

from playwright.sync_api import Browser, Locator, Page

from . import release
from .harness.chromium import chromium, settle
from .harness.servers import Explorer
from .timing import heading, row

_ONE = ("--workers", "1")
_UNCACHED = (*_ONE, "--cache-size", "0")
_DRAGS = 5
# From and to, in dB. The slider has a position each 0.5 dB, which bounds the count of new curves.
_SWEEPS = ((35, -15), (10, -17))
# A frame counts when the browser has produced it, however many answers were drawn into it. Its curves are
# new if those of the efficiency plot are, whose axes never move.
_WATCH = """() => {
    Object.assign(window, { paints: [], gesture: 0 });
    for (const kind of ["keydown", "pointerup"])
        addEventListener(kind, (event) => (gesture = event.timeStamp), true);
    const lines = () => explorer.all("[data-plot=efficiency] .js-line");
    const curves = () => lines().map((line) => line.getAttribute("d")).join();
    let last = curves(), waiting = false;
    const observer = new MutationObserver(() => {
        if (waiting) return;
        waiting = true;
        requestAnimationFrame(() => {
            const isNew = last !== (last = curves());
            waiting = false;
            setTimeout(() => paints.push({ isNew, at: performance.now() }));
        });
    });
    for (const canvas of explorer.all(".compare .canvas"))
        observer.observe(canvas, { subtree: true, childList: true, attributeFilter: ["d"] });
}"""


@dataclass(frozen=True)
class Drag:
    frames: int
    wait_ms: float
    cpu_ms: float


def _opened(browser: Browser, server: Explorer) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(server.url)
    settle(page)
    page.evaluate(_WATCH)
    return page


def _slider(page: Page) -> Locator:
    page.bring_to_front()
    return page.get_by_role("slider", name=re.compile("^SNR"))


def _wait_ms(page: Page) -> float:
    """From the last gesture to the last frame in which a plot changed."""
    page.wait_for_timeout(300)
    settle(page)
    return page.evaluate("Math.max(paints.at(-1).at - gesture, 0)")


def _key_to_paint(page: Page, key: str) -> float:
    _slider(page).press(key)
    return _wait_ms(page)


def _drag(page: Page, start_db: float, end_db: float) -> Drag:
    track = _slider(page).bounding_box()
    assert track
    page.evaluate("snr => explorer.change({ snr })", start_db)
    settle(page)
    thumb, y = 18, track["y"] + track["height"] / 2
    start, end = (
        track["x"] + thumb / 2 + (db + 20) / 60 * (track["width"] - thumb) for db in (start_db, end_db)
    )
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    page.mouse.move(start, y)
    page.mouse.down()
    page.evaluate("paints.length = 0")
    began = time.monotonic()
    while (elapsed := time.monotonic() - began) < 2:
        page.mouse.move(start + (end - start) * elapsed / 2, y)
    page.mouse.up()
    wait_ms = _wait_ms(page)
    metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
    session.detach()
    frames = page.evaluate("paints.filter(({ isNew, at }) => isNew && at < gesture).length")
    return Drag(frames, wait_ms, 1000 * metrics["TaskDuration"] / max(frames, 1))


def _spread(values: list[float]) -> str:
    return f"{min(values):.0f} to {max(values):.0f}, median {statistics.median(values):.0f}"


def _keys(cold: Page, warm: Page) -> None:
    keys = ["ArrowRight", "ArrowLeft", "ArrowLeft", "ArrowRight"]
    times = [[_key_to_paint(page, key) for page in (cold, warm)] for key in keys * 6][len(keys) :]
    uncached, cached = map(statistics.median, zip(*times, strict=True))
    heading("Key press to paint", "Uncached", "Cached", "Ratio", "Target")
    row(
        f"Median of {len(times)}",
        f"{uncached:.0f} ms",
        f"{cached:.0f} ms",
        f"{uncached / cached:.2f}×",
        "1.3×",
    )


def _drags(pages: dict[str, Page]) -> None:
    heading(
        f"{_DRAGS} drags of 2 s, uncached",
        "Frames with new curves (target 40)",
        "Release to final plot, ms (target 300)",
        "Page’s CPU time for each such frame, ms",
    )
    for start_db, end_db in _SWEEPS:
        turns = [[_drag(page, start_db, end_db) for page in pages.values()] for _ in range(_DRAGS)]
        for name, drags in zip(pages, zip(*turns, strict=True), strict=True):
            row(
                f"{start_db} to {end_db} dB ({2 * (start_db - end_db)} positions), {name}",
                _spread([each.frames for each in drags]),
                _spread([each.wait_ms for each in drags]),
                _spread([each.cpu_ms for each in drags]),
            )


def main() -> None:
    with Explorer(*_UNCACHED) as cold, release.server(*_UNCACHED) as released, chromium() as browser:
        page = _opened(browser, cold)
        with Explorer(*_ONE) as warm, _opened(browser, warm) as cached:
            _keys(page, cached)
        _drags({"today": page} | ({"release": _opened(browser, released)} if released else {}))
