"""Starting a browser and opening the page in it."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from .lanes import PATIENCE

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# The font and the formulas of Learn come late, and move what lies below them.
_SETTLED = """() => document.querySelector("html.ready") && document.fonts.status === "loaded" &&
    (!explorer.matches("view=learn&topic=lesson|chain") ||
        explorer.all(".prose mjx-container[display] svg").some((formula) => !formula.closest("[hidden]"))) &&
    explorer.all("[data-lane]").every(
    (lane) => lane.closest("[hidden]") || (lane.dataset.status === "fresh" &&
        explorer.all(".canvas", lane).every((plot) => plot.closest("[hidden]") || plot.data)))"""


@contextmanager
def chromium(*flags):
    """The browser named by CHROMIUM, else the one on PATH, else Playwright's own.

    The headless shell is preferred. It has the same engine, and opens a page with half the work.
    """
    with sync_playwright() as playwright:
        path = (
            os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell") or shutil.which("chromium")
        )
        browser = playwright.chromium.launch(executable_path=path, args=[*_QUIET, *flags])
        try:
            yield browser
        finally:
            browser.close()


_WAIT = """async (argument) => {
    const holds = CONDITION, deadline = Date.now() + 1000 * PATIENCE;
    await new Promise(requestAnimationFrame);
    while (!holds(argument)) {
        if (Date.now() > deadline) throw new Error("Never came true: " + holds);
        await new Promise((wake) => setTimeout(wake, 16));
    }
    for (let frame = 0; frame < FRAMES; frame++) await new Promise(requestAnimationFrame);
}""".replace("PATIENCE", str(PATIENCE))


def until(page, condition, argument=None, frames=0):
    """Wait for a JavaScript function to hold, and then for `frames` frames.

    Playwright's own wait needs eval, which the page forbids.
    """
    page.evaluate(_WAIT.replace("FRAMES", str(frames)).replace("CONDITION", condition), argument)


def settle(page):
    """Wait until everything on show has been computed for the present settings, and drawn."""
    until(page, _SETTLED, frames=2)
