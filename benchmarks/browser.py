"""The frames that a drag draws in headless Chromium, beside the server and far from it."""

import re
import time

from playwright.sync_api import Browser

from . import release
from .harness.chromium import chromium, settle, until
from .harness.lanes import PATIENCE
from .harness.servers import Explorer
from .timing import heading, row

_SECONDS, _OPEN_FOR = 2, 3
_DISTANT = {"offline": False, "latency": 100, "downloadThroughput": 20e6 / 8, "uploadThroughput": 20e6 / 8}
# The page, its slider, and the plot that is watched.
_DRAGS = {
    "Compare, SNR": ("", "SNR", "efficiency"),
    "Compare, a": ("", "Correlation a", "efficiency"),
    "Lesson, SNR": ("view=learn", "SNR", "lesson"),
}
# A frame counts when the browser produces it with something new in the plot, however many answers it has had.
_WATCH = """(name) => {
    Object.assign(window, { frames_: 0, changed: false });
    const changes = { subtree: true, childList: true, attributeFilter: ["d", "transform"] };
    new MutationObserver(() => (changed = true)).observe(explorer.plots[name].canvas.parentElement, changes);
    (function count() {
        frames_ += changed && Boolean(explorer.dragging);
        changed = false;
        requestAnimationFrame(count);
    })();
}"""


def _drag(browser: Browser, server: Explorer, query: str, label: str, plot: str, distant: bool) -> str:
    """From one end of the slider to the other, on a page that a new visitor has just opened."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        session = context.new_cdp_session(page)
        if distant:
            session.send("Network.enable")
            session.send("Network.emulateNetworkConditions", _DISTANT)
        opened = time.monotonic()
        page.goto(f"{server.url}?{query}", timeout=1000 * PATIENCE)
        settle(page)
        track = page.get_by_role("slider", name=re.compile(f"^{label}")).bounding_box()
        assert track
        start, length, y = track["x"] + 9, track["width"] - 18, track["y"] + track["height"] / 2
        page.evaluate(_WATCH, plot)
        page.wait_for_timeout(1000 * max(opened + _OPEN_FOR - time.monotonic(), 0))
        page.mouse.move(start, y)
        page.mouse.down()
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        began = time.monotonic()
        while (elapsed := time.monotonic() - began) < _SECONDS:
            page.mouse.move(start + length * elapsed / _SECONDS, y)
        metrics = {each["name"]: each["value"] for each in session.send("Performance.getMetrics")["metrics"]}
        frames = page.evaluate("frames_")
        return f"{frames} ({1000 * metrics['TaskDuration'] / max(frames, 1):.1f} ms)"


def _wait_until_warm(browser: Browser, server: Explorer, query: str) -> None:
    """A server makes the opening settings' tables in its first seconds."""
    with browser.new_page() as page:
        page.goto(f"{server.url}?{query}", timeout=1000 * PATIENCE)
        settle(page)
        until(page, "() => explorer.isTabulated()")


def main() -> None:
    heading(f"Frames in a {_SECONDS} s drag (the page’s CPU for each)", "Release", "Today", "Target")
    with Explorer() as today, release.server() as released, chromium() as browser:
        for name, drag in _DRAGS.items():
            _wait_until_warm(browser, today, drag[0])
            for distant in (False, True):
                found = [_drag(browser, each, *drag, distant) if each else "–" for each in (released, today)]
                row(name + ", at 100 ms and 20 Mbit/s" * distant, *found, "100")
